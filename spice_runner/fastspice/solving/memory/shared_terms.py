"""The stamps that assemble the equations of each circuit's shared unknowns."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Ints
from spice_runner.fastspice.planning.cells import CAPACITANCE, CONDUCTANCE
from spice_runner.fastspice.planning.plan import Plan
from spice_runner.fastspice.solving.loop.arrays import (
    ADDRESS_OF_ONE,
    ADDRESS_OF_ZERO,
    CHARGES,
    SUM,
    SUMMANDS,
    SUMMANDS_PER_RECORD,
    TERM,
    VALUES,
    SharedUnknowns,
    Terms,
)
from spice_runner.fastspice.solving.memory.memory_map import MemoryMap, Seat, SharedBlock


class _Term(NamedTuple):
    """The fields of TERM."""

    target: int
    source: int
    weight: float = 0.0
    alpha_weight: float = 0.0


@dataclass
class _Stamps:
    """The additions that assemble one array of one circuit. Targets and sources are addresses."""

    terms: list[_Term] = field(default_factory=list)
    summands: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """For each target, the addresses of the cells' values that are added to it with no weight."""


class _SharedEquations:
    """The stamps of one circuit's matrix, right side and charges."""

    def __init__(self, plan: Plan, block: SharedBlock, addresses: Ints, seats: list[Seat]) -> None:
        self.entries = _Stamps()
        self.right_sides = _Stamps()
        self.charges = _Stamps()
        self._block = block
        self._addresses = addresses
        self._positions = {variable: k for k, variable in enumerate(plan.shared)}
        for (row, column), siemens in plan.matrices[CONDUCTANCE].items():
            self._add_linear(row, column, siemens=siemens)
        for (row, column), farads in plan.matrices[CAPACITANCE].items():
            self._add_linear(row, column, farads=farads)
            charge = block.address(CHARGES, self._positions[row])
            self.charges.terms.append(_Term(charge, addresses[column], weight=farads))
        # In the circuit's own order, so that a sum's rounding does not depend on the other circuits.
        seat_of = {seat.member: seat for seat in seats}
        for _, member in plan.cells:
            self._add_cell(seat_of[member])

    def _add_linear(self, row: int, column: int, siemens: float = 0.0, farads: float = 0.0) -> None:
        """Add an entry that belongs to no cell. If its column is an input, it goes to the right side."""
        if column in self._positions:
            target = self._block.matrix_address(self._positions[row], self._positions[column])
            self.entries.terms.append(_Term(target, ADDRESS_OF_ONE, siemens, farads))
        else:
            target = self._block.address(VALUES, self._positions[row])
            self.right_sides.terms.append(_Term(target, self._addresses[column], -siemens, -farads))

    def _add_cell(self, seat: Seat) -> None:
        """Add what is left of a cell's equations after its own unknowns are eliminated."""
        vector, lane = seat
        positions = {
            index: self._positions[variable]
            for variable, index in seat.member.local_indices.items()
            if variable in self._positions
        }
        for (row, column), memory_row in vector.layout.rows.schur.items():
            if row in positions and column in positions:
                target = self._block.matrix_address(positions[row], positions[column])
                self.entries.summands[target].append(vector.address(lane, memory_row))
        for row, memory_row in vector.layout.rows.right_side.items():
            if row in positions:
                target = self._block.address(VALUES, positions[row])
                self.right_sides.summands[target].append(vector.address(lane, memory_row))


def _packed(circuits: list[_Stamps]) -> Terms:
    """Return the stamps of all circuits as flat arrays, which the compiled loop can read."""
    terms: list[_Term] = []
    sums: list[tuple[int, int, int]] = []
    summands: list[int] = []
    first_terms = [0]
    first_sums = [0]
    for stamps in circuits:
        terms += stamps.terms
        for target, addresses in stamps.summands.items():
            first = len(summands) // SUMMANDS_PER_RECORD
            summands += addresses + [ADDRESS_OF_ZERO] * (-len(addresses) % SUMMANDS_PER_RECORD)
            sums.append((target, first, len(summands) // SUMMANDS_PER_RECORD))
        first_terms.append(len(terms))
        first_sums.append(len(sums))
    return Terms(
        first_terms=np.array(first_terms, np.uint64),
        terms=np.array(terms, TERM),
        first_sums=np.array(first_sums, np.uint64),
        sums=np.array(sums, SUM),
        summands=np.array(summands, np.uint32).view(SUMMANDS),
    )


def shared_unknowns(plans: Sequence[Plan], places: MemoryMap) -> SharedUnknowns:
    circuits = [
        _SharedEquations(plan, block, variables.value_addresses, seats)
        for plan, block, variables, seats in zip(
            plans, places.shared_blocks, places.variables, places.seats, strict=True
        )
    ]
    return SharedUnknowns(
        sizes=np.array([block.size for block in places.shared_blocks], np.int64),
        starts=np.array([block.start for block in places.shared_blocks], np.int64),
        entries=_packed([circuit.entries for circuit in circuits]),
        right_sides=_packed([circuit.right_sides for circuit in circuits]),
        charges=_packed([circuit.charges for circuit in circuits]),
    )
