"""Handles waveforms stored as text with few digits, so that rounding is not blamed on the circuit."""

import itertools
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import InputError
from spice_runner.waveforms.columns import BLOCK_BYTES, Table

_MAX_DIGITS = 12
_ENOUGH_TIME_DIGITS = 9
_ENOUGH_VOLT_DIGITS = 7
# The value of a time's last digit, in time steps. Rounding under the first is not worth correcting.
# Rounding at the second adds about 0.3% to the envelopes' error.
_NEGLIGIBLE_TIME_ROUNDING = 0.02
_MAX_TIME_ROUNDING = 0.5
# The value of a voltage's last digit, as a fraction of the node's swing. At twice this, a correct
# circuit fails validation.
_MAX_VOLT_ROUNDING = 0.005
# These rows may be off the grid: simulators start with short steps, and shorten the last to end on time.
_HEAD_ROWS = 24
_TAIL_ROWS = 3
TANK_NODE = re.compile(r"(v\()?[tbpq]\d+\)?", re.I)
READ_NODE = re.compile(r"(v\()?(([tbpqm]|out)\d+|vee)\)?", re.I)
"""The names of all nodes that are read: the tanks' nodes, and those that only a board has."""


class _Precision:
    """The precision to which some numbers were rounded: in significant digits, or in decimal places."""

    def __init__(self) -> None:
        self.digits = 0
        self._min_exponent = np.inf

    def add(self, values: Floats) -> "_Precision":
        sizes = np.abs(values[np.isfinite(values) & (np.abs(values) > 1e-200)])
        if len(sizes):
            exponents = _exponents(sizes)
            mantissas = np.round(sizes / 10 ** (exponents + 1 - _MAX_DIGITS)).astype(np.int64)
            digits = _MAX_DIGITS - sum(mantissas % 10**k == 0 for k in range(1, _MAX_DIGITS))
            self.digits = max(self.digits, int(np.max(digits)))
            self._min_exponent = min(self._min_exponent, float(np.min(exponents + 1 - digits)))
        return self

    def resolution(self, values: Floats) -> Floats:
        """Return the value of one unit in the last digit of each number."""
        places = np.maximum(
            _exponents(np.abs(values) + 1e-200) + 1 - self.digits, self._min_exponent
        )
        return np.asarray(10.0**places)


def _exponents(sizes: Floats) -> Floats:
    return np.asarray(np.floor(np.log10(sizes) + 1e-13))


def with_enough_digits(table: Table) -> Table:
    """Return the table with rounded times put back on their uniform grid.

    Reading its blocks raises if the times or the voltages are rounded too coarsely.
    """
    return replace(table, blocks=_blocks(table))


def _blocks(table: Table) -> Iterator[Floats]:
    nodes = [k for k, name in enumerate(table.names) if TANK_NODE.fullmatch(name)]
    blocks = (block for block in table.blocks if len(block))
    if (first := next(blocks, None)) is None:
        return
    time_precision = _Precision().add(first[:, 0])
    volt_precision = _Precision().add(first[:, nodes])
    blocks = (block for block in itertools.chain([first], blocks))
    if (
        time_precision.digits >= _ENOUGH_TIME_DIGITS
        and volt_precision.digits >= _ENOUGH_VOLT_DIGITS
    ):
        yield from blocks
        return
    # Finding the grid needs the whole time column, so the rows are spooled to disk meanwhile.
    with tempfile.TemporaryFile() as spool:
        columns = []
        extremes = first[:2, nodes]
        for block in blocks:
            spool.write(block.tobytes())
            columns.append(block[:, 0].copy())
            time_precision.add(block[:, 0])
            if volt_precision.digits < _ENOUGH_VOLT_DIGITS:
                volt_precision.add(block[:, nodes])
            both = np.vstack([extremes, block[:, nodes]])
            extremes = np.array([both.min(axis=0), both.max(axis=0)])
        _check_volts(table.origin, [table.names[k] for k in nodes], extremes, volt_precision)
        times, kept = _restored_times(table.origin, np.concatenate(columns), time_precision)
        spool.seek(0)
        width = first.shape[1]
        step = max(1, BLOCK_BYTES // (8 * width))
        for k in range(0, len(times), step):
            block = np.frombuffer(spool.read(8 * width * step)).reshape(-1, width)
            yield np.column_stack([times[k : k + step], block[:, 1:]])[kept[k : k + step]]


def _check_volts(
    origin: str, names: list[str], extremes: Floats, volt_precision: _Precision
) -> None:
    if not volt_precision.digits or not np.isfinite(extremes).all():
        return
    resolutions = volt_precision.resolution(np.abs(extremes).max(axis=0))
    swings = extremes[1] - extremes[0]
    for name, resolution, swing in zip(names, resolutions, swings, strict=True):
        # A constant node is allowed, unless it has so few digits that rounding could hide its swing.
        if resolution > _MAX_VOLT_ROUNDING * swing and (swing or volt_precision.digits < 4):
            raise InputError(
                f"In {origin}, {name} has too few digits: it is rounded to {resolution:.0e} V, and swings "
                f"by {swing:.2g} V. Export it with {_ENOUGH_VOLT_DIGITS} significant digits or more."
            )


def _restored_times(
    origin: str, times: Floats, time_precision: _Precision
) -> tuple[Floats, Floats]:
    """Return the times, put back on a uniform grid where one fits, and a mask of the rows to keep."""
    kept = np.ones(len(times), bool)
    # Other checks report a run that is very short, or that goes back in time.
    if len(times) < 4 * _HEAD_ROWS or not np.isfinite(times).all() or (np.diff(times) < 0).any():
        return times, kept
    step = (times[-1] - times[0]) / (len(times) - 1)
    resolutions = time_precision.resolution(times) if time_precision.digits else np.ones(len(times))
    coarse = resolutions > _NEGLIGIBLE_TIME_ROUNDING * step
    body = slice(_HEAD_ROWS, -_TAIL_ROWS)
    if not coarse.any():
        return times, kept
    if step and (fit := _fit_grid(times[body], resolutions[body] / 2, step)):
        grid = fit[0] + fit[1] * (np.arange(len(times)) - _HEAD_ROWS)
        on_grid = np.abs(grid - times) <= resolutions / 2 + _NEGLIGIBLE_TIME_ROUNDING * step
        on_grid[:_HEAD_ROWS] = False
        kept[:_HEAD_ROWS] = not coarse[:_HEAD_ROWS].any()
        restored = np.where(on_grid, grid, times)
        restored[kept] = np.maximum.accumulate(restored[kept])
        return restored, kept
    if resolutions.max() > _MAX_TIME_ROUNDING * step:
        raise InputError(
            f"In {origin}, time has too few digits: it is rounded to {resolutions.max():.0e} s, against "
            f"steps of {step:.2g} s, and no uniform step fits it. Export it with "
            f"{_MAX_DIGITS} significant digits, or as a binary raw file."
        )
    return times, kept


def _fit_grid(times: Floats, margins: Floats, step: float) -> tuple[float, float] | None:
    """Return the start and the step of a uniform grid that rounds to these times, or None."""
    rows = np.arange(len(times))
    low = 0.5 * step
    high = 1.5 * step
    earliest, latest = times - margins, times + margins
    # Bisect on the step: the gap between the lower and upper bounds on the start is convex in the step.
    for _ in range(50):
        step = (low + high) / 2
        floor = earliest - step * rows
        ceiling = latest - step * rows
        low, high = (step, high) if floor.argmax() > ceiling.argmin() else (low, step)
    if floor.max() - ceiling.min() > _NEGLIGIBLE_TIME_ROUNDING * step:
        return None
    return float(floor.max() + ceiling.min()) / 2, step
