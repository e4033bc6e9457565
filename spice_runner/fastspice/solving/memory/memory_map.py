"""Gives every value of a batch its address.

The memory holds, in this order: the constants 0 and 1, each circuit's inputs, each circuit's block
of shared unknowns, the vectors of cells, and the sums of the cells' groups.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from circuitgen.support.processor import CACHE_LINE_BYTES
from spice_runner.fastspice.algebra.expressions import Tape, record
from spice_runner.fastspice.algebra.machine_code import lane_count
from spice_runner.fastspice.planning.kinds import Kind
from spice_runner.fastspice.planning.plan import Plan
from spice_runner.fastspice.solving.loop.arrays import INPUTS_START, MATRIX, VALUES
from spice_runner.fastspice.solving.memory.groups import Group, grouped
from spice_runner.fastspice.solving.memory.layout import layout_of
from spice_runner.fastspice.solving.memory.program import Call
from spice_runner.fastspice.solving.memory.vectors import CircuitCell, Seat, Variables, Vector

_CURRENT_UNIT = 1e-3
"""The current, in amperes, that counts as one volt where errors in both are compared."""
_DOUBLES_PER_CACHE_LINE = CACHE_LINE_BYTES // 8


class SharedBlock(NamedTuple):
    """The place of one circuit's shared unknowns and their equations."""

    start: int
    size: int
    """The count of shared unknowns."""

    def address(self, array: int, position: int = 0) -> int:
        """Return the address of an entry in one of the block's arrays, such as CHARGES."""
        return self.start + array * self.size + position

    def span(self, array: int) -> slice:
        return slice(self.address(array), self.address(array, self.size))

    def matrix_address(self, row: int, column: int) -> int:
        return self.address(MATRIX, row * self.size + column)


class MemoryMap:
    """The addresses of a batch. Its lists have an entry for each circuit, apart from `vectors`."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self.size = INPUTS_START
        self.variables = [_without_addresses(plan) for plan in plans]
        circuits = list(zip(plans, self.variables, strict=True))
        self.input_tapes = [self._place_inputs(plan, variables) for plan, variables in circuits]
        self.shared_blocks = [self._place_shared(plan, variables) for plan, variables in circuits]
        self.vectors: list[Vector] = []
        self.seats: list[list[Seat]] = [[] for _ in plans]
        """The places of each circuit's cells, in the order of the vectors."""
        lanes = lane_count()
        for kind, cells in _cells_by_kind(plans).items():
            for first in range(0, len(cells), lanes):
                self._place_vector(kind, cells[first : first + lanes])
        self.groups = [list(map(self._place_group, grouped(seats))) for seats in self.seats]

    def calls(self) -> list[list[Call]]:
        """Return the calls of each vector."""
        group_calls: dict[Vector, list[Call]] = defaultdict(list)
        for group in chain.from_iterable(self.groups):
            group_calls[group.vectors[0]] += group.calls()
        return [vector.calls(self.variables, group_calls[vector]) for vector in self.vectors]

    def _reserve(self, count: int) -> int:
        """Return the address of the next `count` free values."""
        self.size += count
        return self.size - count

    def _place_inputs(self, plan: Plan, variables: Variables) -> Tape:
        """Return the tape that computes the circuit's inputs. Equal inputs have one address."""
        inputs = plan.circuit.inputs
        tape = record(list(inputs.values()))
        addresses = {output: self._reserve(1) for output in dict.fromkeys(tape.outputs)}
        variables.value_addresses[list(inputs)] = [addresses[output] for output in tape.outputs]
        return Tape(tape.steps, outputs=tuple(addresses))

    def _place_shared(self, plan: Plan, variables: Variables) -> SharedBlock:
        size = len(plan.shared)
        block = SharedBlock(start=self._reserve(MATRIX * size + size * size), size=size)
        variables.value_addresses[plan.shared] = block.address(VALUES) + np.arange(size)
        return block

    def _place_vector(self, kind: Kind, cells: list[CircuitCell]) -> None:
        self._reserve(-self.size % _DOUBLES_PER_CACHE_LINE)  # A vector starts on a cache line.
        layout = layout_of(kind)
        vector = Vector(layout, cells, base=self.size)
        self._reserve(vector.size)
        self.vectors.append(vector)
        interface_rows = layout.guess_rows("guess")[layout.control_count :]
        for lane, (circuit, member) in enumerate(cells):
            self.seats[circuit].append(Seat(vector, lane))
            variables = self.variables[circuit]
            saved = member.variables(layout.rows.saved)
            variables.value_addresses[saved] = vector.addresses(lane, layout.rows.saved.values())
            interface = member.variables(kind.interface)
            variables.guess_addresses[interface] = vector.addresses(lane, interface_rows)

    def _place_group(self, seats: list[Seat]) -> Group:
        group = Group(seats, base=self.size)
        self._reserve(group.size)
        return group


def _without_addresses(plan: Plan) -> Variables:
    count = len(plan.circuit.names)
    units = np.ones(count)
    units[list(plan.circuit.currents)] = _CURRENT_UNIT
    return Variables(
        value_addresses=np.zeros(count, np.int64),
        guess_addresses=np.zeros(count, np.int64),
        units=units,
    )


def _cells_by_kind(plans: Sequence[Plan]) -> dict[Kind, list[CircuitCell]]:
    by_kind: dict[Kind, list[CircuitCell]] = defaultdict(list)
    by_identity: dict[int, list[CircuitCell]] = {}  # The same lists. Hashing a kind is slow.
    for circuit, plan in enumerate(plans):
        for kind, member in plan.cells:
            if id(kind) not in by_identity:
                by_identity[id(kind)] = by_kind[kind]
            by_identity[id(kind)].append(CircuitCell(circuit, member))
    return by_kind
