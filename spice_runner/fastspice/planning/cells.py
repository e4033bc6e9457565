"""Hands each entry of a circuit's matrices to a cell, in that cell's own numbering."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.devices.law import Device, Pair
from spice_runner.fastspice.planning.partition import Partition

OWN, SHARED, KNOWN, GROUND = 0, 1 << 20, 2 << 20, 3 << 20
"""The bases of a cell's local indices.

A cell numbers its own unknowns from OWN, its shared unknowns from SHARED, and its inputs from KNOWN.
"""
Matrices: TypeAlias = tuple[dict[Pair, float], dict[Pair, float]]
CONDUCTANCE, CAPACITANCE = 0, 1
"""The two of `Matrices`."""
_MAX_FILL = 3
"""The factor by which zeros may lengthen the longest list of couplers into an equation."""


def is_own(index: int) -> bool:
    """Return whether a cell's local index is that of an unknown which no other cell has."""
    return index < SHARED


@dataclass(eq=False)
class Member:
    """The values of one cell, as opposed to the structure that it shares with its kind."""

    devices: list[Device]
    local_indices: dict[int, int] = field(default_factory=lambda: {0: GROUND})
    """The local index of each circuit variable that the cell touches."""
    matrices: Matrices = field(default_factory=lambda: ({}, {}))
    """The cell's conductance and capacitance matrices."""
    couplers: Matrices = field(default_factory=lambda: ({}, {}))
    """The conductances and capacitances from other cells, keyed by (local row, circuit variable)."""
    interface: set[int] = field(default_factory=set)
    saved: set[int] = field(default_factory=set)
    counts: dict[int, int] = field(default_factory=lambda: {OWN: 0, SHARED: 0, KNOWN: 0})
    """The number of local indices that have been given out from each base."""
    _variables: dict[int, int] = field(default_factory=dict)

    def add_variable(self, variable: int, base: int) -> None:
        """Give the variable the next free local index from `base`, unless it has one."""
        if variable not in self.local_indices:
            index = base + self.counts[base]
            self.counts[base] += 1
            self.local_indices[variable] = index
            self._variables[index] = variable

    def variables(self, indices: Iterable[int]) -> list[int]:
        """Return each local index's circuit variable; the ground for one that this cell does not use."""
        return [self._variables.get(index, 0) for index in indices]


def members_of(circuit: Circuit, parts: Partition) -> tuple[list[Member], Matrices]:
    """Return each cell's values, and the matrices of the entries that belong to no cell."""
    members = [Member(cell.devices) for cell in parts.cells]
    owners = {variable: members[number] for variable, number in parts.owners.items()}
    unowned: Matrices = ({}, {})

    def base(variable: int) -> int:
        if variable in owners:
            return OWN
        return KNOWN if variable in circuit.inputs else SHARED

    for member, cell in zip(members, parts.cells, strict=True):
        for variable in cell.variables:
            member.add_variable(variable, base(variable))

    for matrix, entries in ((CONDUCTANCE, circuit.conductance), (CAPACITANCE, circuit.capacitance)):
        for (row, column), value in entries.items():
            if row in circuit.inputs:  # An input has no equation.
                continue
            owner = owners.get(row) or owners.get(column)
            if owner is None:
                unowned[matrix][row, column] = value
                continue
            local = owner.local_indices
            neighbour = owners.get(column, owner)
            if neighbour is not owner:
                owner.couplers[matrix][local[row], column] = value
                neighbour.interface.add(neighbour.local_indices[column])
                continue
            if row not in local or column not in local:
                owner.add_variable(row, base(row))
                owner.add_variable(column, base(column))
            owner.matrices[matrix][local[row], local[column]] = value

    for pair in circuit.saved:
        for variable in pair:
            if variable in owners:
                owners[variable].saved.add(owners[variable].local_indices[variable])
    for matrix in (CONDUCTANCE, CAPACITANCE):
        _fill_dense_couplers([member.couplers[matrix] for member in members])
    return members, unowned


def _fill_dense_couplers(cells: list[dict[Pair, float]]) -> None:
    """Where an equation's couplers reach most cells, give all cells the same list, filled with zeros.

    One load of a far end then serves all lanes, which saves more than the zeros cost.
    """
    far_ends: dict[int, set[int]] = defaultdict(set)
    longest_lists: Counter[int] = Counter()
    for couplers in cells:
        longest_lists |= Counter(row for row, _ in couplers)
        for row, far_end in couplers:
            far_ends[row].add(far_end)
    for row, longest in longest_lists.items():
        if len(far_ends[row]) > _MAX_FILL * longest:
            continue
        entries = [(row, far_end) for far_end in sorted(far_ends[row])]
        for couplers in cells:
            if not couplers.keys().isdisjoint(entries):
                for entry in entries:
                    couplers[entry] = couplers.pop(entry, 0.0)
