"""Waveforms that were stored as text with few digits. Their rounding must not pass for the circuit's."""

import itertools
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import InputError
from spice_runner.waveforms.columns import BLOCK_BYTES, Table

_MOST_DIGITS = 12
_AMPLE_TIME_DIGITS, _AMPLE_VOLT_DIGITS = 9, 7
# Units of the last digit, in time steps. The first is not worth mending; the second adds about
# 0.3% to the envelopes' error.
_FINE_TIME, _COARSEST_TIME = 0.02, 0.5
# As a share of the node's swing. Twice this fails a right circuit.
_COARSEST_VOLTS = 0.005
# Simulators ease into their step, and shorten the last ones to end on time.
_HEAD, _TAIL = 24, 3
TANK_NODE = re.compile(r"(v\()?[tbpq]\d+\)?", re.I)
READ_NODE = re.compile(r"(v\()?(([tbpqm]|out)\d+|vee)\)?", re.I)
"""With those that only a board has."""


class _Precision:
    """How some numbers were rounded: to so many digits, or to so many decimals."""

    def __init__(self) -> None:
        self.digits, self._finest = 0, np.inf

    def add(self, values: Floats) -> "_Precision":
        sizes = np.abs(values[np.isfinite(values) & (np.abs(values) > 1e-200)])
        if len(sizes):
            exponents = _exponents(sizes)
            whole = np.round(sizes / 10 ** (exponents + 1 - _MOST_DIGITS)).astype(np.int64)
            digits = _MOST_DIGITS - sum(whole % 10**k == 0 for k in range(1, _MOST_DIGITS))
            self.digits = max(self.digits, int(np.max(digits)))
            self._finest = min(self._finest, float(np.min(exponents + 1 - digits)))
        return self

    def unit(self, values: Floats) -> Floats:
        """Of the last digit of each value."""
        places = np.maximum(_exponents(np.abs(values) + 1e-200) + 1 - self.digits, self._finest)
        return np.asarray(10.0**places)


def _exponents(sizes: Floats) -> Floats:
    return np.asarray(np.floor(np.log10(sizes) + 1e-13))


def with_enough_digits(table: Table) -> Table:
    """The table, with rounded times put back on their uniform grid. It refuses what is too coarse."""
    return replace(table, blocks=_blocks(table))


def _blocks(table: Table) -> Iterator[Floats]:
    nodes = [k for k, name in enumerate(table.names) if TANK_NODE.fullmatch(name)]
    blocks = (block for block in table.blocks if len(block))
    if (first := next(blocks, None)) is None:
        return
    clock, volts = _Precision().add(first[:, 0]), _Precision().add(first[:, nodes])
    blocks = (block for block in itertools.chain([first], blocks))
    if clock.digits >= _AMPLE_TIME_DIGITS and volts.digits >= _AMPLE_VOLT_DIGITS:
        yield from blocks
        return
    # The grid shows only in the whole column. Meanwhile the rows wait on disk.
    with tempfile.TemporaryFile() as spool:
        columns, extremes = [], first[:2, nodes]
        for block in blocks:
            spool.write(block.tobytes())
            columns.append(block[:, 0].copy())
            clock.add(block[:, 0])
            if volts.digits < _AMPLE_VOLT_DIGITS:
                volts.add(block[:, nodes])
            both = np.vstack([extremes, block[:, nodes]])
            extremes = np.array([both.min(axis=0), both.max(axis=0)])
        _check_volts(table.origin, [table.names[k] for k in nodes], extremes, volts)
        times, kept = _mended_times(table.origin, np.concatenate(columns), clock)
        spool.seek(0)
        width = first.shape[1]
        step = max(1, BLOCK_BYTES // (8 * width))
        for k in range(0, len(times), step):
            block = np.frombuffer(spool.read(8 * width * step)).reshape(-1, width)
            yield np.column_stack([times[k : k + step], block[:, 1:]])[kept[k : k + step]]


def _check_volts(origin: str, names: list[str], extremes: Floats, volts: _Precision) -> None:
    if not volts.digits or not np.isfinite(extremes).all():
        return
    units, swings = volts.unit(np.abs(extremes).max(axis=0)), extremes[1] - extremes[0]
    for name, unit, swing in zip(names, units, swings, strict=True):
        # A node may be held still, but with few digits it may only seem so.
        if unit > _COARSEST_VOLTS * swing and (swing or volts.digits < 4):
            raise InputError(
                f"In {origin}, {name} has too few digits: it is rounded to {unit:.0e} V, and swings "
                f"by {swing:.2g} V. Export it with {_AMPLE_VOLT_DIGITS} significant digits or more."
            )


def _mended_times(origin: str, times: Floats, clock: _Precision) -> tuple[Floats, Floats]:
    """The times, and which rows to keep."""
    kept = np.ones(len(times), bool)
    # Other checks name a run that is very short, or that goes back in time.
    if len(times) < 4 * _HEAD or not np.isfinite(times).all() or (np.diff(times) < 0).any():
        return times, kept
    step = (times[-1] - times[0]) / (len(times) - 1)
    units = clock.unit(times) if clock.digits else np.ones(len(times))
    coarse, body = units > _FINE_TIME * step, slice(_HEAD, -_TAIL)
    if not coarse.any():
        return times, kept
    if step and (line := _line_within(times[body], units[body] / 2, step)):
        grid = line[0] + line[1] * (np.arange(len(times)) - _HEAD)
        on_grid = np.abs(grid - times) <= units / 2 + _FINE_TIME * step
        on_grid[:_HEAD], kept[:_HEAD] = False, not coarse[:_HEAD].any()
        mended = np.where(on_grid, grid, times)
        mended[kept] = np.maximum.accumulate(mended[kept])
        return mended, kept
    if units.max() > _COARSEST_TIME * step:
        raise InputError(
            f"In {origin}, time has too few digits: it is rounded to {units.max():.0e} s, against "
            f"steps of {step:.2g} s, and no uniform step fits it. Export it with "
            f"{_MOST_DIGITS} significant digits, or as a binary raw file."
        )
    return times, kept


def _line_within(times: Floats, margins: Floats, step: float) -> tuple[float, float] | None:
    """The start and the step of a uniform grid that rounds to these times, if there is one."""
    rows, low, high = np.arange(len(times)), 0.5 * step, 1.5 * step
    earliest, latest = times - margins, times + margins
    # The gap between the latest and the earliest possible start is convex in the step.
    for _ in range(50):
        step = (low + high) / 2
        floor, ceiling = earliest - step * rows, latest - step * rows
        low, high = (step, high) if floor.argmax() > ceiling.argmin() else (low, step)
    if floor.max() - ceiling.min() > _FINE_TIME * step:
        return None
    return float(floor.max() + ceiling.min()) / 2, step
