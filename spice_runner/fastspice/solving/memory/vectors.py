"""A vector: cells of one kind, side by side in the SIMD lanes, so that one instruction serves them all.

The value in row r and lane l has the offset r * lanes + l from the vector's own address. The
kernels' tables hold such offsets.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from circuitgen.support.arrays import Floats, Ints
from spice_runner.fastspice.algebra.machine_code import lane_count
from spice_runner.fastspice.devices.law import Pair
from spice_runner.fastspice.planning.cells import KNOWN, Member
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.kernels import loading
from spice_runner.fastspice.solving.kernels.builder import Sources
from spice_runner.fastspice.solving.memory.couplers import couplers_into, summing_table
from spice_runner.fastspice.solving.memory.layout import Layout
from spice_runner.fastspice.solving.memory.program import Call, program_of

Number = TypeVar("Number", bound=np.generic)


class CircuitCell(NamedTuple):
    """A cell, with the index of its circuit in the batch."""

    circuit: int
    member: Member


class Variables(NamedTuple):
    """What the vectors need to know of one circuit's variables. Each array is indexed by variable."""

    value_addresses: Ints
    """The address of each input, each shared unknown and each saved unknown."""
    guess_addresses: Ints
    """The address of each interface unknown's guess."""
    units: Floats
    """The size, in volts or amperes, in which each variable's error is measured."""


class Vector:
    """Cells of one kind, one in each SIMD lane, from the address `base` on."""

    def __init__(self, layout: Layout, cells: list[CircuitCell], base: int) -> None:
        self.layout = layout
        self.cells = cells
        self.base = base
        self.lanes = lane_count()
        self.lane_cells = cells + [cells[-1]] * (self.lanes - len(cells))
        """The cell in each lane. Spare lanes repeat the last cell."""
        self._members = [cell.member for cell in self.lane_cells]

        # Devices of one model have most constants in common. Storing equal rows once saves cache.
        constants_by_lane = np.array([layout.constants_of(member) for member in self._members])
        self._constants, positions = _distinct_rows(constants_by_lane.T)
        self._stored_row = np.r_[: layout.first_constant, layout.first_constant + positions]
        """The row in which this vector stores each of the layout's rows."""

        self._couplers = couplers_into(layout.kind, self._members)
        self._first_weight_row: dict[Pair, int] = {}
        row_count = layout.first_constant + len(self._constants)
        for key, couplers in self._couplers.items():
            self._first_weight_row[key] = row_count
            row_count += len(couplers.weights)
        self.size = row_count * self.lanes

    def address(self, lane: int, row: int) -> int:
        return self.base + row * self.lanes + lane

    def addresses(self, lane: int, rows: Iterable[int]) -> list[int]:
        return [self.address(lane, row) for row in rows]

    def rows_in(self, memory: Floats) -> Floats:
        """Return the vector's part of the memory, as a view of shape (rows, lanes)."""
        return memory[self.base : self.base + self.size].reshape(-1, self.lanes)

    def guessed_pairs(self, lane: int) -> list[Pair]:
        """Return, for each guess of a lane, the two circuit variables whose difference is guessed."""
        ends = self._members[lane].variables(chain(*self.layout.kind.guessed))
        return list(zip(ends[::2], ends[1::2], strict=True))

    def look_up(self, arrays: Sequence[NDArray[Number]], indices: Iterable[int]) -> NDArray[Number]:
        """Return the entries for some local indices, in the shape (indices, lanes).

        `arrays` has an array for each circuit, which is indexed by that circuit's variables.
        """
        wanted = list(indices)
        variables = np.array([member.variables(wanted) for member in self._members], np.int64)
        return self._by_lane(arrays, variables.T)

    def _by_lane(self, arrays: Sequence[NDArray[Number]], variables: Ints) -> NDArray[Number]:
        """Return the variables' entries, each from the array of its lane's circuit."""
        columns = [
            arrays[cell.circuit][variables[:, lane]] for lane, cell in enumerate(self.lane_cells)
        ]
        return np.stack(columns, axis=-1)

    def write_values(self, memory: Floats, circuits: Sequence[Variables]) -> None:
        """Write the values that never change: those of the linear elements, devices and couplers."""
        values = self.rows_in(memory)
        rows = self.layout.rows
        units = [circuit.units for circuit in circuits]
        for lane, member in enumerate(self._members):
            entries = [member.matrices[matrix].get(at, 0.0) for matrix, at in rows.entry]
            values[list(rows.entry.values()), lane] = entries
        values[list(rows.unit.values())] = self.look_up(units, rows.unit)
        values[self.layout.first_constant :][: len(self._constants)] = self._constants
        for key, (far_ends, weights) in self._couplers.items():
            values[self._first_weight_row[key] :][: len(weights)] = weights
            values[rows.coupling_bound[key]] = sum(np.abs(weights) * self._by_lane(units, far_ends))

    def calls(self, circuits: Sequence[Variables], group_calls: list[Call]) -> list[Call]:
        """Return the vector's calls and those of its groups, by phase, with offsets in their tables."""
        calls = [*self._port_calls(circuits), *self._coupler_calls(circuits), *group_calls]
        for call in program_of(self.layout):
            calls.append(call._replace(table=self.lanes * self._stored_row[call.table]))
        calls.sort(key=lambda call: call.phase)
        return [
            call._replace(table=np.ascontiguousarray(call.table, np.int32))
            for call in calls
            if len(call.table)
        ]

    def _port_calls(self, circuits: Sequence[Variables]) -> list[Call]:
        """Return the calls that copy the inputs and the shared unknowns into the cells."""
        ports = self.layout.rows.port
        addresses = self.look_up([circuit.value_addresses for circuit in circuits], ports)
        targets = self.lanes * np.array(list(ports.values()), np.int64)
        is_input = np.array([index >= KNOWN for index in ports], bool)
        calls = []
        for phase, chosen in ((constants.BEGIN, is_input), (constants.SOLVE_INTERFACE, ~is_input)):
            if chosen.any():
                offsets, sources = self._sources(addresses[chosen])
                table = np.column_stack([offsets, targets[chosen]])
                calls.append(Call(phase, loading.gather(sources).address, table))
        return calls

    def _coupler_calls(self, circuits: Sequence[Variables]) -> list[Call]:
        """Return the calls that add up the couplers' currents and charges."""
        guess_addresses = [circuit.guess_addresses for circuit in circuits]
        tables: dict[Sources, list[Ints]] = defaultdict(list)
        for key, couplers in self._couplers.items():
            offsets, sources = self._sources(self._by_lane(guess_addresses, couplers.far_ends))
            table = summing_table(
                sources=offsets,
                first_weight_row=self._first_weight_row[key],
                total_row=self.layout.rows.coupling[key],
            )
            tables[sources].append(table)
        return [
            Call(constants.GATHER, loading.sum_coupling(sources).address, np.concatenate(parts))
            for sources, parts in tables.items()
        ]

    def _sources(self, addresses: Ints) -> tuple[Ints, Sources]:
        """Return a table's columns of offsets, and the column that each lane reads.

        `addresses` has a column for each lane. Lanes whose columns are equal need only one load.
        """
        columns, sources = _distinct_rows(addresses.T)
        return columns.T - self.base, tuple(sources.tolist())


class Seat(NamedTuple):
    """The place of one cell."""

    vector: Vector
    lane: int

    @property
    def member(self) -> Member:
        return self.vector.cells[self.lane].member

    def values_in(self, memory: Floats) -> Floats:
        """Return the cell's value in each row."""
        return self.vector.rows_in(memory)[:, self.lane]


def _distinct_rows(rows: NDArray[Number]) -> tuple[NDArray[Number], Ints]:
    """Return the distinct rows in the order of their first use, and each row's position among them."""
    found: dict[bytes, int] = {}
    positions = [found.setdefault(row.tobytes(), len(found)) for row in rows]
    distinct = np.frombuffer(b"".join(found), rows.dtype).reshape(-1, rows.shape[1])
    return distinct, np.array(positions, np.int64)
