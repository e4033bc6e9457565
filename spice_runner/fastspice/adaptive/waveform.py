"""A run's rows on disk, which can be compared with another run's, and thinned."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats, Ints
from spice_runner.fastspice.adaptive.transient import FIRST_VALUE, IS_LANDING, TIME

_VALUES_PER_BLOCK = 1 << 18
_BIAS_FRACTION = 1e-3
_CELLS_PER_SLACK = 4


class Difference(NamedTuple):
    """The largest difference of two waveforms, as a fraction of its column's swing."""

    fraction: float
    column: int
    time: float


class Waveform:
    """The rows in a file. `floors` is what each column's swing counts as, at the least."""

    def __init__(self, path: Path, floors: Floats) -> None:
        self._rows = np.asarray(np.memmap(path, np.float64, "r")).reshape(
            -1, FIRST_VALUE + len(floors)
        )
        self.times = np.ascontiguousarray(self._rows[:, TIME])
        self.values = self._rows[:, FIRST_VALUE:]
        low, high = self.values.min(axis=0), self.values.max(axis=0)
        self.swings = high - low + _BIAS_FRACTION * np.maximum(-low, high) + floors

    def _blocks(self) -> Iterator[slice]:
        length = _VALUES_PER_BLOCK // self._rows.shape[1] + 1
        return (slice(first, first + length) for first in range(0, len(self.times), length))

    def _between(self, before: Ints, after: Ints, times: Floats) -> Floats:
        """Return the values on the straight line between two rows, for each time."""
        lengths = np.maximum(self.times[after] - self.times[before], 1e-300)
        weights = np.clip((times - self.times[before]) / lengths, 0, 1)[:, None]
        return np.asarray((1 - weights) * self.values[before] + weights * self.values[after])

    def _range_near(self, times: Floats, slack: float) -> tuple[Floats, Floats]:
        """Return the lowest and the highest values within about `slack` of each time.

        Times in one cell share a window, or a burst of short steps would cost its length squared.
        """
        cell = slack / _CELLS_PER_SLACK
        cells, cell_of_time = np.unique(np.floor(times / cell), return_inverse=True)
        ends = []
        rows = []
        for edge in ((cells + 1) * cell - slack, cells * cell + slack):
            after = np.clip(np.searchsorted(self.times, edge), 1, len(self.times) - 1)
            ends.append(self._between(after - 1, after, edge))
            rows.append(after)
        low, high = np.minimum(*ends), np.maximum(*ends)
        has_rows = np.flatnonzero(rows[1] > rows[0])
        if len(has_rows):
            bounds = np.column_stack(rows)[has_rows].ravel()
            inner = self.values[: bounds[-1] + 1]
            low[has_rows] = np.minimum(low[has_rows], np.minimum.reduceat(inner, bounds)[::2])
            high[has_rows] = np.maximum(high[has_rows], np.maximum.reduceat(inner, bounds)[::2])
        return low[cell_of_time], high[cell_of_time]

    def difference(self, other: "Waveform", slack: float) -> Difference:
        """Return how far either waveform strays from the other, if it may be `slack` early or late.

        Without that slack, the slightest shift of a steep edge would be a difference of 100%.
        """
        worst = Difference(0.0, 0, 0.0)
        for one, another in ((self, other), (other, self)):
            for block in one._blocks():
                times, values = one.times[block], one.values[block]
                low, high = another._range_near(times, slack)
                fractions = np.maximum(low - values, values - high) / self.swings
                row, column = np.unravel_index(fractions.argmax(), fractions.shape)
                found = Difference(float(fractions[row, column]), int(column), float(times[row]))
                worst = max(worst, found)
        return worst

    def thinned(self, bend: float) -> Iterator[tuple[Floats, Floats]]:
        """Yield the times and values, without the rows between two landings that a straight line gives."""
        is_landing = self._rows[:, IS_LANDING] != 0
        is_landing[0] = True
        landings = np.flatnonzero(is_landing)
        next_landing = np.searchsorted(landings, np.arange(len(self.times)))
        is_bent = np.zeros(len(landings), bool)
        for block in self._blocks():
            after = next_landing[block]
            before = np.maximum(after - 1, 0)
            line = self._between(landings[before], landings[after], self.times[block])
            is_off = (np.abs(self.values[block] - line) > bend * self.swings).any(axis=1)
            is_bent[after[is_off]] = True
        for block in self._blocks():
            is_kept = is_landing[block] | is_bent[next_landing[block]]
            yield self.times[block][is_kept], self.values[block][is_kept]
