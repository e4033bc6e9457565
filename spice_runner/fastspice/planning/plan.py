"""Sorts a circuit's cells into kinds. Cells of one kind differ only in values, and share their code."""

import math
from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import dataclass, field, replace
from itertools import chain, product
from typing import NamedTuple

from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.devices.law import Device, Law, Pair
from spice_runner.fastspice.planning.partition import Partition, partition
from spice_runner.fastspice.planning.pivots import MAX_UNKNOWNS, pivot_order, too_large

SHARED, KNOWN, GROUND = 1 << 20, 2 << 20, 3 << 20
"""The bases of a cell's local indices.

A cell numbers its own unknowns from 0, its shared unknowns from SHARED, and its inputs from KNOWN.
"""
MAX_SHARED = 1000
_SAMPLE_SLOPE = 1e-30
"""The sample value of a device's slope. A slope may vanish, and so makes a poor pivot."""


class LocalDevice(NamedTuple):
    """A device whose connections are given as a cell's local indices."""

    law: Law
    controls: tuple[Pair, ...]
    branches: tuple[Pair, ...]


@dataclass(frozen=True)
class Kind:
    """The structure of a cell, in local indices: everything that the cell's code depends on."""

    size: int
    devices: tuple[LocalDevice, ...]
    conductances: tuple[Pair, ...]
    capacitances: tuple[Pair, ...]
    coupled_rows: tuple[tuple[int, ...], tuple[int, ...]]
    """The equations into which other cells send a current, and those into which they send a charge."""
    interface: tuple[int, ...]
    """The unknowns that other cells read."""
    saved: tuple[int, ...]
    is_static: bool
    """Whether the kind is for an operating point, where devices hold no charge."""
    pivots: tuple[Pair, ...] = ()


def _two_matrices() -> tuple[dict[Pair, float], dict[Pair, float]]:
    return {}, {}


@dataclass(eq=False)
class Member:
    """The values of one cell, as opposed to the structure that it shares with its kind."""

    local_indices: dict[int, int]
    """The local index of each circuit variable that the cell touches."""
    devices: list[Device]
    matrices: tuple[dict[Pair, float], dict[Pair, float]] = field(default_factory=_two_matrices)
    """The cell's conductance and capacitance matrices."""
    couplers: tuple[dict[Pair, float], dict[Pair, float]] = field(default_factory=_two_matrices)
    """The conductances and capacitances from other cells, keyed by (local row, circuit variable)."""
    interface: set[int] = field(default_factory=set)
    saved: set[int] = field(default_factory=set)
    counts: dict[int, int] = field(default_factory=lambda: dict.fromkeys((0, SHARED, KNOWN), 0))
    """The number of local indices that have been given out from each base."""

    def local_index(self, variable: int, base: int) -> int:
        """Return the variable's local index. A new variable gets the next free index from `base`."""
        if variable not in self.local_indices:
            self.local_indices[variable] = base + self.counts[base]
            self.counts[base] += 1
        return self.local_indices[variable]

    def variables(self, indices: Set[int]) -> set[int]:
        return {variable for variable, index in self.local_indices.items() if index in indices}


@dataclass(frozen=True, eq=False)
class Plan:
    """A circuit, divided into cells and shared unknowns."""

    circuit: Circuit
    cells: list[tuple[Kind, Member]]
    shared: list[int]
    matrices: tuple[dict[Pair, float], dict[Pair, float]]
    """The conductances and capacitances that belong to no cell, keyed by the circuit's variables."""


def _members(
    circuit: Circuit, parts: Partition
) -> tuple[list[Member], tuple[dict[Pair, float], dict[Pair, float]]]:
    """Return each cell's values, and the matrices of the entries that belong to no cell."""
    owners, inputs, shared_matrices = parts.owners, circuit.inputs, _two_matrices()

    def base(variable: int) -> int:
        return 0 if variable in owners else KNOWN if variable in inputs else SHARED

    members = [Member({0: GROUND}, cell.devices) for cell in parts.cells]
    for member, cell in zip(members, parts.cells, strict=True):
        for variable in cell.variables:
            member.local_index(variable, base(variable))
    for matrix_index, matrix in enumerate((circuit.conductance, circuit.capacitance)):
        for (row, column), value in matrix.items():
            if row in inputs:
                continue
            owner = owners.get(row, owners.get(column))
            if owner is None:
                shared_matrices[matrix_index][row, column] = value
            elif (neighbour := owners.get(column, owner)) != owner:
                members[owner].couplers[matrix_index][members[owner].local_indices[row], column] = (
                    value
                )
                members[neighbour].interface.add(members[neighbour].local_indices[column])
            else:
                member = members[owner]
                local_indices = member.local_indices
                if row not in local_indices or column not in local_indices:
                    member.local_index(row, base(row))
                    member.local_index(column, base(column))
                member.matrices[matrix_index][local_indices[row], local_indices[column]] = value
    for variable in set(chain(*circuit.saved)) & owners.keys():
        members[owners[variable]].saved.add(members[owners[variable]].local_indices[variable])
    return members, shared_matrices


def _local_devices(member: Member) -> tuple[LocalDevice, ...]:
    local_indices = member.local_indices
    return tuple(
        LocalDevice(
            device.law,
            *(
                tuple((local_indices[a], local_indices[b]) for a, b in pairs)
                for pairs in (device.controls, device.branches)
            ),
        )
        for device in member.devices
    )


def _group_by_kind(members: list[Member], is_static: bool) -> Iterator[tuple[Kind, list[Member]]]:
    """Yield each kind, still without pivots, with its cells.

    Cells are of one kind if their devices and inner links are the same. Any other entry that only
    some of them have is zero in the rest.
    """
    alike: dict[object, list[Member]] = defaultdict(list)
    for member in members:
        inner = frozenset(p for p in chain(*member.matrices) if SHARED > p[0] != p[1] < SHARED)
        alike[member.counts[0], _local_devices(member), inner].append(member)
    for group in alike.values():
        conductances, capacitances = (
            tuple(sorted(set().union(*(member.matrices[matrix_index] for member in group))))
            for matrix_index in (0, 1)
        )
        currents, charges = (
            tuple(sorted({row for member in group for row, _ in member.couplers[matrix_index]}))
            for matrix_index in (0, 1)
        )
        interface = tuple(sorted(set().union(*(member.interface for member in group))))
        saved = tuple(sorted(set().union(*(member.saved for member in group))))
        size, devices = group[0].counts[0], _local_devices(group[0])
        yield (
            Kind(
                size,
                devices,
                conductances,
                capacitances,
                (currents, charges),
                interface,
                saved,
                is_static,
            ),
            group,
        )


def _pivots(kind: Kind, member: Member, alpha: float) -> list[Pair]:
    varying = {
        entry
        for device in kind.devices
        for entry in product(chain(*device.branches), chain(*device.controls))
        if max(entry) < KNOWN
    }
    sample = dict.fromkeys(varying, _SAMPLE_SLOPE)
    for pairs, values, factor in zip(
        (kind.conductances, kind.capacitances), member.matrices, (1.0, alpha), strict=True
    ):
        for pair in pairs:
            if pair[1] < KNOWN:
                sample[pair] = sample.get(pair, 0.0) + factor * values.get(pair, 0.0)
    return pivot_order(sample, varying, kind.size, {*chain(*kind.coupled_rows), *kind.interface})


def _magnitudes(kind: Kind, member: Member, alpha: float) -> tuple[int, ...]:
    """Return each diagonal entry's order of magnitude. Cells that agree in these can share pivots."""
    conductances, capacitances = member.matrices
    sizes = (
        conductances.get((k, k), 0.0) + alpha * capacitances.get((k, k), 0.0)
        for k in range(kind.size)
    )
    return tuple(math.frexp(abs(size) + _SAMPLE_SLOPE)[1] // 10 for size in sizes)


def plan(circuit: Circuit, alpha: float, must_share: Set[int]) -> Plan:
    """Return the plan for solving the circuit, with at least the unknowns in `must_share` shared.

    `alpha` turns a capacitance into its conductance over a step, and is 0 for an operating point.
    """
    parts = partition(circuit, must_share)
    members, shared_matrices = _members(circuit, parts)
    if len(parts.shared) > MAX_SHARED or any(m.counts[0] > MAX_UNKNOWNS for m in members):
        raise too_large()
    kinds: dict[Member, Kind] = {}
    unsolved: set[int] = set()
    for kind, group in _group_by_kind(members, not alpha):
        variants: dict[object, Kind] = {}
        for member in group:
            if (magnitudes := _magnitudes(kind, member, alpha)) not in variants:
                variants[magnitudes] = replace(kind, pivots=tuple(_pivots(kind, member, alpha)))
            kinds[member] = variants[magnitudes]
            if len(pivots := kinds[member].pivots) < kind.size:
                solved = {row for row, _ in pivots} & {column for _, column in pivots}
                unsolved |= member.variables(set(range(kind.size)) - solved)
    if unsolved:
        # Share the unknowns that a cell cannot solve alone, such as the current of a source between
        # shared nodes.
        return plan(circuit, alpha, must_share | unsolved)
    return Plan(
        circuit, [(kinds[member], member) for member in members], parts.shared, shared_matrices
    )
