"""Divides a circuit into cells that can each be solved alone, and the unknowns that they share."""

from collections.abc import Set
from dataclasses import dataclass

from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.planning.cells import OWN, Matrices, Member, members_of
from spice_runner.fastspice.planning.kinds import Kind, kinds_of
from spice_runner.fastspice.planning.partition import partition
from spice_runner.fastspice.planning.pivots import MAX_UNKNOWNS, too_large

MAX_SHARED = 1000


@dataclass(frozen=True, eq=False)
class Plan:
    """A circuit, divided into cells and shared unknowns."""

    circuit: Circuit
    cells: list[tuple[Kind, Member]]
    shared: list[int]
    matrices: Matrices
    """The conductances and capacitances that belong to no cell, keyed by the circuit's variables."""


def _without_pivot(kind: Kind) -> set[int]:
    """Return the cell's own unknowns whose row or column has no pivot."""
    if len(kind.pivots) == kind.size:
        return set()
    rows = {row for row, _ in kind.pivots}
    columns = {column for _, column in kind.pivots}
    return set(range(kind.size)) - (rows & columns)


def plan(circuit: Circuit, alpha: float, must_share: Set[int]) -> Plan:
    """Return the plan for solving the circuit, with at least the unknowns in `must_share` shared.

    `alpha` turns a capacitance into its conductance over a step, and is 0 for an operating point.
    """
    parts = partition(circuit, must_share)
    members, unowned = members_of(circuit, parts)
    if len(parts.shared) > MAX_SHARED or any(m.counts[OWN] > MAX_UNKNOWNS for m in members):
        raise too_large()
    kinds = kinds_of(members, alpha)
    unsolved: set[int] = set()
    for member, kind in kinds.items():
        unsolved.update(member.variables(_without_pivot(kind)))
    if unsolved:
        # Share the unknowns that a cell cannot solve alone, such as the current of a source between
        # shared nodes.
        return plan(circuit, alpha, must_share | unsolved)
    cells = [(kinds[member], member) for member in members]
    return Plan(circuit=circuit, cells=cells, shared=parts.shared, matrices=unowned)
