"""Groups of neighbouring cells whose parts of the shared equations are added up with SIMD instructions.

A group's sums do not depend on the lane in which it starts, and so not on the batch's other circuits.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby

import numpy as np

from circuitgen.support.arrays import Floats
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.kernels import loading
from spice_runner.fastspice.solving.kernels.builder import Operands
from spice_runner.fastspice.solving.memory.program import Call, call_of
from spice_runner.fastspice.solving.memory.vectors import Seat

_MAX_CELLS = 64
"""A large circuit has several groups, which threads can add up at the same time."""
_MASK_ROWS = 2


def grouped(seats: Sequence[Seat]) -> Iterator[list[Seat]]:
    """Yield one circuit's seats in groups: of one kind, and on the same shared unknowns."""

    def likeness(seat: Seat) -> Hashable:
        layout = seat.vector.layout
        return layout, seat.member.variables(layout.shared)

    for _, alike in groupby(seats, likeness):
        neighbours = list(alike)
        for first in range(0, len(neighbours), _MAX_CELLS):
            yield neighbours[first : first + _MAX_CELLS]


class Group:
    """Some cells in consecutive lanes, with the memory for their sums from the address `base` on.

    That memory starts with two rows, which mark the group's lanes in its first and its last vector.
    """

    def __init__(self, seats: list[Seat], base: int) -> None:
        self.seats = seats
        self.vectors = list(dict.fromkeys(seat.vector for seat in seats))
        self._base = base
        self._lanes = self.vectors[0].lanes
        self._summed: dict[int, list[int]] = {}
        """The rows that each phase adds up. The row of zeros fills them up to whole records."""
        self.size = 0
        self.addresses: dict[int, int] = {}
        """The address of each row's sum."""
        rows = self.vectors[0].layout.rows
        if len(seats) == 1:
            for row in (*rows.schur.values(), *rows.right_side.values()):
                self.addresses[row] = seats[0].vector.address(seats[0].lane, row)
        else:
            self.size = _MASK_ROWS * self._lanes
            self._allot_sums(constants.SUM_MATRIX, list(rows.schur.values()))
            self._allot_sums(constants.SUM_RIGHT_SIDE, list(rows.right_side.values()))

    def _allot_sums(self, phase: int, rows: list[int]) -> None:
        count = self._lanes * math.ceil(len(rows) / self._lanes)
        self._summed[phase] = rows + [constants.ZERO] * (count - len(rows))
        for position, row in enumerate(rows):
            self.addresses[row] = self._base + self.size + position
        self.size += count

    def write_masks(self, memory: Floats) -> None:
        if not self._summed:
            return
        masks = memory[self._base :][: _MASK_ROWS * self._lanes].reshape(_MASK_ROWS, -1)
        for mask, vector in zip(masks, (self.vectors[0], self.vectors[-1]), strict=True):
            mask[[seat.lane for seat in self.seats if seat.vector is vector]] = 1

    def calls(self) -> Iterator[Call]:
        """Yield the calls that add up the rows. They belong to the group's first vector."""
        for phase, rows in self._summed.items():
            records = [self._record(part) for part in np.reshape(rows, (-1, self._lanes)).tolist()]
            call = call_of(phase, loading.sum_cells(len(self.vectors)), records)
            yield call._replace(table=call.table - self.vectors[0].base)

    def _record(self, rows: list[int]) -> Operands:
        record: Operands = {
            "first mask": self._base,
            "last mask": self._base + self._lanes,
            "sums": self.addresses[rows[0]],
        }
        for number, vector in enumerate(self.vectors):
            for position, row in enumerate(rows):
                record["row", position, number] = vector.address(0, row)
        return record
