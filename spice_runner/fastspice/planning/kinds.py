"""Sorts a circuit's cells into kinds. Cells of one kind differ only in values, and share their code."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, product
from typing import NamedTuple, TypeVar

from spice_runner.fastspice.devices.law import Law, Pair
from spice_runner.fastspice.planning.cells import (
    CAPACITANCE,
    CONDUCTANCE,
    GROUND,
    KNOWN,
    OWN,
    SHARED,
    Member,
)
from spice_runner.fastspice.planning.pivots import pivot_order

_SAMPLE_SLOPE = 1e-30
"""The sample value of a device's slope. A slope may vanish, and so makes a poor pivot."""
_BITS_PER_MAGNITUDE = 10
"""The powers of two in one order of magnitude, which is then a factor of about 1000."""

Index = TypeVar("Index", int, Pair)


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
    mirrored: tuple[frozenset[Pair], frozenset[Pair]]
    """The positions below the diagonal of each matrix at which it equals its transpose."""
    coupled_rows: tuple[tuple[int, ...], tuple[int, ...]]
    """The equations into which other cells send a current, and those into which they send a charge."""
    interface: tuple[int, ...]
    """The unknowns that other cells read."""
    saved: tuple[int, ...]
    is_static: bool
    """Whether the kind is for an operating point, where devices hold no charge."""
    pivots: tuple[Pair, ...] = ()

    @cached_property
    def guessed(self) -> list[Pair]:
        """Return the pairs whose differences are guessed: the devices' controls, then the interface."""
        controls = [pair for device in self.devices for pair in device.controls]
        return controls + [(unknown, GROUND) for unknown in self.interface]


def kinds_of(members: list[Member], alpha: float) -> dict[Member, Kind]:
    """Return each cell's kind, with pivots that suit its values at this `alpha`."""
    kinds = {}
    for group in _alike(members):
        structure = _common_structure(group, is_static=alpha == 0)
        by_magnitudes: dict[tuple[int, ...], Kind] = {}
        for member in group:
            magnitudes = _magnitudes(member, alpha)
            if magnitudes not in by_magnitudes:
                pivots = _pivots(structure, member, alpha)
                by_magnitudes[magnitudes] = replace(structure, pivots=tuple(pivots))
            kinds[member] = by_magnitudes[magnitudes]
    return kinds


def _local_devices(member: Member) -> tuple[LocalDevice, ...]:
    indices = member.local_indices

    def local(pairs: tuple[Pair, ...]) -> tuple[Pair, ...]:
        return tuple((indices[plus], indices[minus]) for plus, minus in pairs)

    return tuple(
        LocalDevice(device.law, local(device.controls), local(device.branches))
        for device in member.devices
    )


def _alike(members: list[Member]) -> list[list[Member]]:
    """Return the groups of cells that have the same devices, and the same links between own unknowns."""
    groups: dict[Hashable, list[Member]] = defaultdict(list)
    for member in members:
        links = frozenset(
            (row, column)
            for row, column in chain(*member.matrices)
            if row != column and row < SHARED and column < SHARED
        )
        groups[member.counts[OWN], _local_devices(member), links].append(member)
    return list(groups.values())


def _union(collections: Iterable[Iterable[Index]]) -> tuple[Index, ...]:
    return tuple(sorted(set(chain.from_iterable(collections))))


def _mirrored(group: list[Member], matrix: int) -> frozenset[Pair]:
    below: set[Pair] = set()
    unequal: set[Pair] = set()
    for member in group:
        entries = member.matrices[matrix]
        for (row, column), value in entries.items():
            if row > column:
                below.add((row, column))
            if entries.get((column, row)) != value:
                unequal.add((max(row, column), min(row, column)))
    return frozenset(below - unequal)


def _common_structure(group: list[Member], *, is_static: bool) -> Kind:
    """Return the group's kind, without pivots. An entry that only some cells have is zero in the rest."""

    def coupled_rows(matrix: int) -> tuple[int, ...]:
        return tuple(sorted({row for member in group for row, _ in member.couplers[matrix]}))

    return Kind(
        size=group[0].counts[OWN],
        devices=_local_devices(group[0]),
        conductances=_union(member.matrices[CONDUCTANCE].keys() for member in group),
        capacitances=_union(member.matrices[CAPACITANCE].keys() for member in group),
        mirrored=(_mirrored(group, CONDUCTANCE), _mirrored(group, CAPACITANCE)),
        coupled_rows=(coupled_rows(CONDUCTANCE), coupled_rows(CAPACITANCE)),
        interface=_union(member.interface for member in group),
        saved=_union(member.saved for member in group),
        is_static=is_static,
    )


def _pivots(kind: Kind, member: Member, alpha: float) -> list[Pair]:
    varying = {
        entry
        for device in kind.devices
        for entry in product(chain(*device.branches), chain(*device.controls))
        if max(entry) < KNOWN
    }
    sample = dict.fromkeys(varying, _SAMPLE_SLOPE)
    for positions, values, factor in (
        (kind.conductances, member.matrices[CONDUCTANCE], 1.0),
        (kind.capacitances, member.matrices[CAPACITANCE], alpha),
    ):
        for row, column in positions:
            if column < KNOWN:
                value = factor * values.get((row, column), 0.0)
                sample[row, column] = sample.get((row, column), 0.0) + value
    coupled = {*chain(*kind.coupled_rows), *kind.interface}
    return pivot_order(sample, varying, kind.size, last=coupled)


def _magnitudes(member: Member, alpha: float) -> tuple[int, ...]:
    """Return each diagonal entry's order of magnitude. Cells that agree in these can share pivots."""
    conductances, capacitances = member.matrices
    magnitudes = []
    for k in range(member.counts[OWN]):
        siemens = conductances.get((k, k), 0.0) + alpha * capacitances.get((k, k), 0.0)
        _, exponent = math.frexp(abs(siemens) + _SAMPLE_SLOPE)
        magnitudes.append(exponent // _BITS_PER_MAGNITUDE)
    return tuple(magnitudes)
