"""The stamps that assemble the equations of each circuit's shared unknowns."""

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Ints
from spice_runner.fastspice.planning.cells import CAPACITANCE, CONDUCTANCE
from spice_runner.fastspice.planning.plan import Plan
from spice_runner.fastspice.solving.loop.arrays import (
    ADDRESS_OF_ONE,
    CHARGES,
    TERM,
    VALUES,
    SharedUnknowns,
    Terms,
)
from spice_runner.fastspice.solving.memory.groups import Group
from spice_runner.fastspice.solving.memory.memory_map import MemoryMap, SharedBlock


class _Term(NamedTuple):
    """The fields of TERM."""

    target: int
    source: int
    weight: float = 0.0
    alpha_weight: float = 0.0


class _SharedEquations:
    """The stamps of one circuit's matrix, right side and charges."""

    def __init__(
        self, plan: Plan, block: SharedBlock, addresses: Ints, groups: list[Group]
    ) -> None:
        self.entries: list[_Term] = []
        self.right_sides: list[_Term] = []
        self.charges: list[_Term] = []
        self._block = block
        self._addresses = addresses
        self._positions = {variable: k for k, variable in enumerate(plan.shared)}
        for (row, column), siemens in plan.matrices[CONDUCTANCE].items():
            self._add_linear(row, column, siemens=siemens)
        for (row, column), farads in plan.matrices[CAPACITANCE].items():
            self._add_linear(row, column, farads=farads)
            charge = block.address(CHARGES, self._positions[row])
            self.charges.append(_Term(charge, addresses[column], weight=farads))
        # In the circuit's own order, so that a sum's rounding does not depend on the other circuits.
        by_first_cell = {group.seats[0].member: group for group in groups}
        for _, member in plan.cells:
            if member in by_first_cell:
                self._add_cells(by_first_cell[member])

    def _add_linear(self, row: int, column: int, siemens: float = 0.0, farads: float = 0.0) -> None:
        """Add an entry that belongs to no cell. If its column is an input, it goes to the right side."""
        if column in self._positions:
            target = self._block.matrix_address(self._positions[row], self._positions[column])
            self.entries.append(_Term(target, ADDRESS_OF_ONE, siemens, farads))
        else:
            target = self._block.address(VALUES, self._positions[row])
            self.right_sides.append(_Term(target, self._addresses[column], -siemens, -farads))

    def _add_cells(self, group: Group) -> None:
        """Add what is left of the cells' equations after their own unknowns are eliminated."""
        rows = group.vectors[0].layout.rows
        positions = {
            index: self._positions[variable]
            for variable, index in group.seats[0].member.local_indices.items()
            if variable in self._positions
        }
        for (row, column), memory_row in rows.schur.items():
            if row in positions and column in positions:
                target = self._block.matrix_address(positions[row], positions[column])
                self.entries.append(_Term(target, group.addresses[memory_row], weight=1.0))
        for row, memory_row in rows.right_side.items():
            if row in positions:
                target = self._block.address(VALUES, positions[row])
                self.right_sides.append(_Term(target, group.addresses[memory_row], weight=1.0))


def _packed(circuits: list[list[_Term]]) -> Terms:
    """Return the stamps of all circuits as flat arrays, which the compiled loop can read."""
    return Terms(
        first_terms=np.array([0, *accumulate(map(len, circuits))], np.uint64),
        terms=np.array(list(chain.from_iterable(circuits)), TERM),
    )


def shared_unknowns(plans: Sequence[Plan], places: MemoryMap) -> SharedUnknowns:
    circuits = [
        _SharedEquations(plan, block, variables.value_addresses, groups)
        for plan, block, variables, groups in zip(
            plans, places.shared_blocks, places.variables, places.groups, strict=True
        )
    ]
    return SharedUnknowns(
        sizes=np.array([block.size for block in places.shared_blocks], np.int64),
        starts=np.array([block.start for block in places.shared_blocks], np.int64),
        entries=_packed([circuit.entries for circuit in circuits]),
        right_sides=_packed([circuit.right_sides for circuit in circuits]),
        charges=_packed([circuit.charges for circuit in circuits]),
    )
