"""Packs cells of one kind into the SIMD lanes of a vector, and builds their kernels' tables."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats
from spice_runner.fastspice.algebra.machine_code import processor
from spice_runner.fastspice.devices.law import Bounds, Law, Pair
from spice_runner.fastspice.planning.plan import GROUND, KNOWN, Kind, Member
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving import loop_kernels as kernels
from spice_runner.fastspice.solving.cell_code import cell_code
from spice_runner.fastspice.solving.loop_kernels import TERMS_PER_RECORD, Kernel

CURRENT_UNIT = 1e-3
"""The current, in amperes, that counts as one volt where errors in both are compared."""
_GUESS_STATE = (("previous", "slope", "curvature"), ("update", "max_update", "peak"))
"""The names of the rows that each guess keeps. The rows that every step uses are adjacent."""


class Call(NamedTuple):
    """A kernel's machine address, and the table to call it with."""

    address: int
    table: Any


class CircuitCell(NamedTuple):
    """A cell, with the index of its circuit in the batch."""

    circuit: int
    member: Member


@dataclass(frozen=True, eq=False)
class Addresses:
    """For each variable of a circuit: the addresses of its value and of its guess, and its unit."""

    value: Any
    guess: Any
    unit: Floats


class Layout:
    """The memory rows that all vectors of one kind have. A vector's own constants follow these rows."""

    def __init__(self, kind: Kind) -> None:
        self.kind, self.code = kind, cell_code(kind)
        self.rows = dict(self.code.rows)
        self.guess_count = len(self.code.guessed)
        # The sums of the couplers' currents are predicted too, so the first sweep can skip GATHER.
        self.predicted_count = self.guess_count + sum(map(len, kind.coupled_rows))
        keys = [("guess", k) for k in range(self.guess_count)]
        keys += [("start_charge", key[1]) for key in self.rows if key[0] == "charge"]
        for key in keys + [
            (name, k)
            for names in _GUESS_STATE
            for k in range(self.predicted_count)
            for name in names
        ]:
            self.rows[key] = constants.FIRST_FREE_ROW + len(self.rows)
        self.count = constants.FIRST_FREE_ROW + len(self.rows)
        self.named_rows: dict[str, dict[Any, int]] = defaultdict(dict)
        for (name, *indices), row in self.rows.items():
            self.named_rows[name][indices[0] if len(indices) == 1 else tuple(indices)] = row
        self.call_templates = list(self._call_templates())

    def _call_templates(self) -> Iterator[tuple[int, int, Any]]:
        """Yield the phase, address and table of each kernel call.

        Constants have no rows yet, so a table gives constant k as -1 - k. `Vector.fill` replaces
        these.
        """
        kind, lanes, guess_indices = self.kind, processor().lanes, range(self.guess_count)
        constant_count = len(Bounds._fields) * self.predicted_count

        def guess_offset(name: str, k: int) -> int:
            if name in Bounds._fields:
                return -1 - (k * len(Bounds._fields) + Bounds._fields.index(name))

            if k >= self.guess_count and name in ("solved", "guess"):
                return lanes * list(self.named_rows["coupling"].values())[k - self.guess_count]
            index = self.code.guessed[k][0] if name == "unit" else k
            return lanes * (k if name == "period_buffer" else self.rows[name, index])

        def table(kernel: Kernel, records: list[list[int]]) -> tuple[int, Any]:
            return kernel.address, np.array(records, np.int32).reshape(-1, len(kernel.columns))

        def for_guesses(kernel: Kernel, indices: Any) -> tuple[int, Any]:
            return table(
                kernel, [[guess_offset(str(name), k) for name in kernel.columns] for k in indices]
            )

        yield constants.PREDICT, *for_guesses(kernels.predict(), range(self.predicted_count))
        yield (
            constants.SOLVE_INTERFACE,
            *table(kernels.clear(), [[lanes * constants.INTERFACE_ERROR]]),
        )
        yield constants.FINISH, *table(kernels.clear(), [[lanes * constants.UNCONVERGED]])
        names = kernels.update_history().columns
        yield (
            constants.BEGIN,
            *table(
                kernels.update_history(),
                [
                    [lanes * self.rows[name, row] for name in names]
                    for row in self.named_rows["charge"]
                ],
            ),
        )

        def device_offset(column: Any, number: int, first: int, parameters: int) -> int:
            name, index = column
            if name == "parameter":
                return int(-1 - (parameters + index))
            return (
                lanes * self.rows[name, number, index]
                if name == "output"
                else guess_offset(name, first + index)
            )

        by_law: dict[Law, list[tuple[int, int, int]]] = defaultdict(list)
        first, junctions = 0, list[int]()
        for number, device in enumerate(kind.devices):
            by_law[device.law].append((number, first, constant_count))
            junctions += (
                [] if device.law.is_behavioural else range(first, first + device.law.controls)
            )
            first, constant_count = (
                first + device.law.controls,
                constant_count + device.law.parameters,
            )

        def for_devices(kernel: Kernel, law: Law) -> tuple[int, Any]:
            return table(
                kernel,
                [
                    [device_offset(column, *device) for column in kernel.columns]
                    for device in by_law[law]
                ],
            )

        yield from (
            (constants.EVALUATE, *for_devices(kernels.evaluate(law), law)) for law in by_law
        )
        for phase, functions in self.code.kernels.items():
            yield from ((phase, address, np.zeros((1, 1), np.int32)) for address in functions)
        yield from (
            (constants.FINISH, *for_devices(kernels.check_formula(law), law))
            for law in by_law
            if law.is_behavioural
        )
        junctions += junctions[-1:] * (-len(junctions) % TERMS_PER_RECORD)
        columns: Any = kernels.check_junctions().columns
        records = [
            [guess_offset(name, junctions[k + term]) for name, term in columns]
            for k in range(0, len(junctions), TERMS_PER_RECORD)
        ]
        yield constants.FINISH, *table(kernels.check_junctions(), records)
        yield (
            constants.SOLVE_INTERFACE,
            *for_guesses(kernels.check_interface(), guess_indices[first:]),
        )
        yield (
            constants.UPDATE_INTERFACE,
            *for_guesses(kernels.update_interface(), guess_indices[first:]),
        )
        yield constants.CORRECT, *for_guesses(kernels.correct(), guess_indices[:first])
        yield constants.DAMP, *for_guesses(kernels.damp(), guess_indices[:first])


layout_of = lru_cache(256)(Layout)


class Vector:
    """Cells of one kind, one in each SIMD lane. Spare lanes repeat the last cell."""

    def __init__(self, layout: Layout, cells: list[CircuitCell], base: int) -> None:
        self.layout, self.cells, self.base, self.lanes = layout, cells, base, processor().lanes
        self.lane_cells = cells + cells[-1:] * (self.lanes - len(cells))
        default_bounds = [Bounds()] * (
            len(layout.kind.interface) + layout.predicted_count - layout.guess_count
        )
        values = np.array(
            [
                [
                    *chain(*chain(*(device.bounds for device in member.devices)), *default_bounds),
                    *chain(*(device.parameters for device in member.devices)),
                ]
                for _, member in self.lane_cells
            ]
        ).T
        # Devices of one model have most constants in common. Storing equal rows once saves cache.
        distinct: dict[bytes, int] = {}
        self._constant_rows = np.array(
            [distinct.setdefault(row.tobytes(), len(distinct)) for row in values], np.int32
        )
        self._constants = np.frombuffer(b"".join(distinct)).reshape(-1, self.lanes)
        self._couplers = self._coupler_lists()
        self.size = self.lanes * (
            layout.count + len(distinct) + sum(len(w) for _, w in self._couplers.values())
        )

    def _coupler_lists(self) -> dict[tuple[int, int], tuple[Any, Floats]]:
        """Return the far-end variables and the weights of the couplers into each coupled equation.

        A key is (matrix, equation), with 0 for conductances and 1 for capacitances. Both arrays
        have the shape (terms, lanes).
        """
        lists = {}
        for matrix, coupled_rows in enumerate(self.layout.kind.coupled_rows):
            terms: dict[int, list[list[tuple[int, float]]]] = {
                row: [[] for _ in self.lane_cells] for row in coupled_rows
            }
            for lane, (_, member) in enumerate(self.lane_cells):
                for (row, variable), weight in member.couplers[matrix].items():
                    terms[row][lane].append((variable, weight))
            for row, lanes in terms.items():
                length = -(-max(map(len, lanes)) // TERMS_PER_RECORD) * TERMS_PER_RECORD
                padded = np.array(
                    [lane + [(0, 0.0)] * (length - len(lane)) for lane in lanes]
                ).reshape(self.lanes, length, 2)
                lists[matrix, row] = padded[..., 0].T.astype(np.int64), padded[..., 1].T
        return lists

    def address(self, lane: int, row: Any) -> Any:
        return self.base + row * self.lanes + lane

    def rows_in(self, memory: Floats) -> Floats:
        return memory[self.base : self.base + self.size].reshape(-1, self.lanes)

    def variables(self, indices: Any) -> Any:
        """Return the circuit variable of each local index in each lane, as (indices, lanes)."""
        inverses = (
            {index: k for k, index in member.local_indices.items()} for _, member in self.lane_cells
        )
        found = [[inverse.get(index, 0) for index in indices] for inverse in inverses]
        return np.array(found, np.int64).reshape(self.lanes, -1).T

    def guessed_pairs(self) -> list[list[Pair]]:
        """Return, for each lane and each guess, the two circuit variables whose difference is guessed."""
        ends = self.variables(list(chain(*self.layout.code.guessed))).T.tolist()
        return [list(zip(lane[::2], lane[1::2], strict=True)) for lane in ends]

    def by_lane(self, arrays: list[Any], variables: Any) -> Any:
        """Return the variables' entries, each from the array of its lane's circuit."""
        columns = [
            arrays[cell.circuit][variables[..., lane]] for lane, cell in enumerate(self.lane_cells)
        ]
        return np.stack(columns, axis=-1)

    def fill(self, memory: Floats, addresses: list[Addresses]) -> list[list[Call]]:
        """Return the calls of each phase, after writing the cells' values into the memory."""
        layout, lanes, named_rows, rows = (
            self.layout,
            self.lanes,
            self.layout.named_rows,
            self.rows_in(memory),
        )
        for lane, (_, member) in enumerate(self.lane_cells):
            rows[list(named_rows["entry"].values()), lane] = [
                member.matrices[k].get(pair, 0.0) for k, pair in named_rows["entry"]
            ]
        units = [each.unit for each in addresses]
        rows[list(named_rows["unit"].values())] = self.by_lane(
            units, self.variables(named_rows["unit"])
        )
        next_row = layout.count + len(self._constants)
        rows[layout.count : next_row] = self._constants

        phases: list[list[Call]] = [[] for _ in range(constants.PHASE_COUNT)]
        ports = (
            self.by_lane([each.value for each in addresses], self.variables(named_rows["port"]))
            - self.base
        )
        table = np.column_stack(
            [ports, lanes * np.array(list(named_rows["port"].values()), np.int64)]
        )
        is_known = np.array([KNOWN <= number < GROUND for number in named_rows["port"]], bool)
        phases[constants.BEGIN].append(Call(kernels.gather().address, table[is_known]))
        phases[constants.SOLVE_INTERFACE].append(Call(kernels.gather().address, table[~is_known]))

        records = []
        for key, (variables, weights) in self._couplers.items():
            rows[next_row : next_row + len(weights)] = weights
            rows[named_rows["coupling_bound"][key]] = sum(
                np.abs(weights) * self.by_lane(units, variables)
            )
            sources = self.by_lane([each.guess for each in addresses], variables) - self.base
            target = lanes * named_rows["coupling"][key]
            terms = np.column_stack(
                [lanes * (next_row + np.arange(len(weights))), sources]
            ).reshape(-1, TERMS_PER_RECORD * (lanes + 1))
            partial_sum = np.where(np.arange(len(terms)), target, lanes * constants.ZERO)
            records.append(np.column_stack([partial_sum, terms, np.full(len(terms), target)]))
            next_row += len(weights)
        if records:
            phases[constants.GATHER].append(
                Call(kernels.sum_coupling().address, np.concatenate(records))
            )

        for phase, address, template in layout.call_templates:
            table = template.copy()
            table[template < 0] = lanes * (
                layout.count + self._constant_rows[-1 - template[template < 0]]
            )
            phases[phase].append(Call(address, table))
        return [
            [Call(a, np.ascontiguousarray(t, np.int32)) for a, t in calls if len(t)]
            for calls in phases
        ]
