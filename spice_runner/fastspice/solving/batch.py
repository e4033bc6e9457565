"""A batch: several circuits in one block of memory, with their cells packed into SIMD vectors."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats
from spice_runner.fastspice.algebra.expressions import Tape, record
from spice_runner.fastspice.algebra.machine_code import processor
from spice_runner.fastspice.devices.behavioural import TIME
from spice_runner.fastspice.devices.law import Pair
from spice_runner.fastspice.planning.plan import SHARED, Kind, Plan
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.intrinsics import new_barrier
from spice_runner.fastspice.solving.shared_terms import ADDRESS_OF_ONE, packed, shared_terms
from spice_runner.fastspice.solving.stepping import (
    CHARGES,
    HAS_FAILED,
    INPUTS_START,
    MATRIX,
    START_CHARGES,
    SolverArrays,
    ThreadState,
    advance,
)
from spice_runner.fastspice.solving.thread_tuning import ThreadTuner, run_on_threads
from spice_runner.fastspice.solving.vectors import (
    CURRENT_UNIT,
    Addresses,
    CircuitCell,
    Vector,
    layout_of,
)

_DOUBLES_PER_CACHE_LINE = 8
_MIN_VECTORS_PER_THREAD = 4
"""With fewer vectors than this, a thread would wait for the others longer than it works."""


class State(NamedTuple):
    """The state of a circuit from which a time step can start."""

    difference: Callable[[Pair], float]
    """A function that returns the first guess for the difference of two variables."""
    charges: Floats
    """The charge in each variable's equation, indexed by variable."""


class Batch:
    """Circuits that are stepped together. `period` is the predictor's period, in steps."""

    def __init__(self, plans: Sequence[Plan], period: int, threads: int = 1) -> None:
        self.plans = plans
        # The memory holds each circuit's distinct inputs, one circuit after another.
        self._input_tapes, slots, count = list[Tape](), list[int](), 0
        for plan in plans:
            tape = record(list(plan.circuit.inputs.values()))
            slot_of = {step: count + k for k, step in enumerate(dict.fromkeys(tape.outputs))}
            self._input_tapes.append(Tape(tape.steps, tuple(slot_of)))
            slots, count = slots + [slot_of[step] for step in tape.outputs], count + len(slot_of)
        self._steps_done = 0

        sizes = [len(plan.shared) for plan in plans]
        *starts, end = accumulate(
            (size * (size + MATRIX) for size in sizes), initial=INPUTS_START + count
        )
        self._shared_blocks = np.column_stack([sizes, starts])
        self._vectors = list(self._pack_vectors(end))
        memory = np.zeros(
            self._vectors[-1].base + self._vectors[-1].size + _DOUBLES_PER_CACHE_LINE
            if self._vectors
            else end + _DOUBLES_PER_CACHE_LINE
        )
        self._memory = memory[-(memory.ctypes.data // 8) % _DOUBLES_PER_CACHE_LINE :]
        self._memory[ADDRESS_OF_ONE] = 1
        self._addresses = self._variable_addresses(iter(slots))

        # The loop holds only the tables' addresses, so this attribute keeps the tables alive.
        self._calls = [vector.fill(self._memory, self._addresses) for vector in self._vectors]
        phases = list(chain(*self._calls))
        calls = [(call.address, call.table.ctypes.data, len(call.table)) for call in chain(*phases)]
        first_calls = np.array([0, *accumulate(map(len, phases))])
        *period_offsets, period_width = accumulate(
            (v.layout.predicted_count * v.lanes for v in self._vectors), initial=0
        )
        self.columns = [0, *accumulate(len(plan.circuit.saved) for plan in plans)]
        lane_of = {cell.member: (vector, lane) for vector, lane, cell in self._cells_with_lanes()}
        terms = [
            shared_terms(
                plan, start, addresses.value, (lane_of[member] for _, member in plan.cells)
            )
            for plan, start, addresses in zip(plans, starts, self._addresses, strict=True)
        ]
        self._arrays = SolverArrays(
            self._memory,
            np.zeros((period, period_width), np.float32),
            np.array(calls, np.int64).reshape(-1, 3),
            first_calls[
                constants.PHASE_COUNT * np.arange(len(period_offsets))[:, None]
                + np.arange(constants.PHASE_COUNT + 1)
            ],
            np.array(
                [(v.base, offset) for v, offset in zip(self._vectors, period_offsets, strict=True)],
                np.int64,
            ).reshape(-1, 2),
            np.array(
                [[cell.circuit for cell in v.lane_cells] for v in self._vectors], np.uint32
            ).reshape(-1, processor().lanes),
            self._shared_blocks,
            packed([stamps.entries for stamps in terms]),
            packed([stamps.right_sides for stamps in terms]),
            packed([stamps.charges for stamps in terms]),
            any(vector.layout.kind.interface for vector in self._vectors),
            np.zeros((len(plans), 2), np.int64),
            np.concatenate(
                [
                    a.value[np.array(p.circuit.saved, np.int64).reshape(-1, 2)]
                    for a, p in zip(self._addresses, plans, strict=True)
                ]
            ).astype(np.uint32),
        )
        stale, pending, flags = (
            np.zeros(count, np.int64) for count in (len(self._vectors), len(plans), 2)
        )
        self._tuner = ThreadTuner(
            max(1, min(threads, len(self._vectors) // _MIN_VECTORS_PER_THREAD))
        )
        self._sync = ThreadState(new_barrier(), stale, pending, flags, np.zeros((len(plans), 2)))

    def _pack_vectors(self, base: int) -> Iterator[Vector]:
        """Yield vectors that each hold cells of one kind, laid out from the address `base` on."""
        cells_by_kind: dict[Kind, list[CircuitCell]] = defaultdict(list)
        cells_by_id: dict[int, list[CircuitCell]] = {}
        for circuit, plan in enumerate(self.plans):
            for kind, member in plan.cells:
                if id(kind) not in cells_by_id:  # Hashing a kind is slow.
                    cells_by_id[id(kind)] = cells_by_kind[kind]
                cells_by_id[id(kind)].append(CircuitCell(circuit, member))
        lanes = processor().lanes
        for kind, cells in cells_by_kind.items():
            for first in range(0, len(cells), lanes):
                vector = Vector(
                    layout_of(kind),
                    cells[first : first + lanes],
                    base + -base % _DOUBLES_PER_CACHE_LINE,
                )
                base = vector.base + vector.size
                yield vector

    def _cells_with_lanes(self) -> Iterator[tuple[Vector, int, CircuitCell]]:
        return ((v, lane, cell) for v in self._vectors for lane, cell in enumerate(v.cells))

    def _variable_addresses(self, slots: Iterator[int]) -> list[Addresses]:
        """Return each circuit's addresses. `slots` gives each input's position among all the inputs."""
        by_circuit = []
        for plan, (size, start) in zip(self.plans, self._shared_blocks, strict=True):
            circuit, count = plan.circuit, len(plan.circuit.names)
            addresses = Addresses(
                np.zeros(count, np.int64), np.zeros(count, np.int64), np.ones(count)
            )
            addresses.value[list(circuit.inputs)] = [
                INPUTS_START + next(slots) for _ in circuit.inputs
            ]
            addresses.value[plan.shared] = start + np.arange(size)
            addresses.unit[list(circuit.currents)] = CURRENT_UNIT
            by_circuit.append(addresses)
        for vector in self._vectors:
            named_rows, interface = vector.layout.named_rows, vector.layout.kind.interface
            guess_rows = list(named_rows["guess"].values())[
                vector.layout.guess_count - len(interface) :
            ]
            saved_variables, interface_variables = (
                vector.variables(named_rows["x"]),
                vector.variables(interface),
            )
            for lane, cell in enumerate(vector.cells):
                by_circuit[cell.circuit].value[saved_variables[:, lane]] = vector.address(
                    lane, np.array(list(named_rows["x"].values()), int)
                )
                by_circuit[cell.circuit].guess[interface_variables[:, lane]] = vector.address(
                    lane, np.array(guess_rows)
                )
        return by_circuit

    def start_from(self, states: Sequence[State]) -> None:
        charges = [state.charges for state in states]
        for vector in self._vectors:
            rows, named_rows = vector.rows_in(self._memory), vector.layout.named_rows
            guesses = [
                list(map(states[cell.circuit].difference, pairs))
                for cell, pairs in zip(vector.lane_cells, vector.guessed_pairs(), strict=True)
            ]
            previous_rows = list(named_rows["previous"].values())[: vector.layout.guess_count]
            rows[list(named_rows["solved"].values())] = rows[previous_rows] = np.transpose(guesses)
            charge_rows = {
                index: row for index, row in named_rows["charge"].items() if index < SHARED
            }
            rows[list(charge_rows.values())] = vector.by_lane(
                charges, vector.variables(charge_rows)
            )
        for plan, state, (size, start) in zip(self.plans, states, self._shared_blocks, strict=True):
            self._memory[start + CHARGES * size :][:size] = state.charges[plan.shared]

    def advance(self, coefficients: Floats, times: Floats) -> Floats:
        """Take the steps, and return the saved variables after each.

        The result ends with the first step in which a circuit fails. `coefficients` has the shape
        (steps, circuits, COEFFICIENT_COUNT), and `times` has the shape (circuits, steps).
        """
        inputs = np.empty((sum(len(tape.outputs) for tape in self._input_tapes), len(coefficients)))
        values = (
            tape.evaluate({TIME: circuit_times}.__getitem__)
            for tape, circuit_times in zip(self._input_tapes, times, strict=True)
        )
        for row, samples in zip(inputs, chain.from_iterable(values), strict=True):
            row[:] = samples
        is_changed = np.r_[True, (coefficients[1:] != coefficients[:-1]).any(axis=(1, 2))]
        waveform = np.empty((len(coefficients), self.columns[-1]))
        self._sync.flags[HAS_FAILED] = 0

        def run(steps: int, thread: int, threads: int) -> int:
            return advance(
                self._arrays,
                self._sync,
                coefficients[:steps],
                is_changed,
                self._steps_done,
                inputs,
                waveform,
                thread,
                threads,
            )

        run(0, 0, 1)  # The first call loads the machine code, so it must not be timed.
        with self._tuner.threads(len(coefficients)) as threads:
            taken = run_on_threads(partial(run, len(coefficients)), threads)
        self._steps_done += taken
        return waveform[:taken]

    def retire(self, circuit: int) -> None:
        """Stop solving this circuit, so that no later step waits for it to converge."""
        self._arrays.statuses[circuit, 0] = constants.RETIRED

    def status(self, circuit: int) -> int:
        return int(self._arrays.statuses[circuit, 0])

    def _cells_of(self, circuit: int) -> Iterator[tuple[Vector, int, Floats]]:
        """Yield the vector, the lane and the rows' values of each cell of the circuit."""
        for vector, lane, cell in self._cells_with_lanes():
            if cell.circuit == circuit:
                yield vector, lane, vector.rows_in(self._memory)[:, lane]

    def state_before(self, circuit: int) -> State:
        """Return the state from which the last step started."""
        plan, (size, start) = self.plans[circuit], self._shared_blocks[circuit]
        totals, guesses = np.zeros(len(plan.circuit.names)), dict[Pair, float]()
        totals[plan.shared] = self._memory[start + START_CHARGES * size :][:size]
        for vector, lane, cell_values in self._cells_of(circuit):
            charges, previous = (
                vector.layout.named_rows["start_charge"],
                vector.layout.named_rows["previous"],
            )
            totals[vector.variables(charges)[:, lane]] += cell_values[list(charges.values())]
            guesses |= zip(
                vector.guessed_pairs()[lane],
                cell_values[list(previous.values())].tolist(),
                strict=False,
            )
        return State(lambda pair: guesses.get(pair, 0.0), totals)

    def strongly_coupled(self, circuit: int, max_contraction: float) -> set[int]:
        """Return the coupled unknowns of every cell whose contraction bound is over the limit."""
        return {
            variable
            for vector, lane, cell_values in self._cells_of(circuit)
            if cell_values[constants.CONTRACTION] > max_contraction
            for variable in vector.cells[lane].member.variables(
                {*vector.layout.kind.interface, *chain(*vector.layout.kind.coupled_rows)}
            )
        }

    def failing_variable(self, circuit: int) -> int:
        """Return the variable at which the matrix was singular, or else the furthest from convergence."""
        plan = self.plans[circuit]
        if self.status(circuit) == constants.SINGULAR:
            return plan.shared[int(self._arrays.statuses[circuit, 1])]
        worst = (-1.0, 0)
        for vector, lane, cell_values in self._cells_of(circuit):
            named_rows, guessed = vector.layout.named_rows, vector.layout.code.guessed
            if cell_values[constants.UNCONVERGED] or cell_values[constants.INTERFACE_ERROR]:
                with np.errstate(invalid="ignore"):
                    errors = np.abs(
                        cell_values[list(named_rows["solved"].values())]
                        - cell_values[list(named_rows["guess"].values())]
                    )
                guess = int(np.argmax(errors := np.nan_to_num(errors, nan=np.inf)))
                ends = vector.variables(sorted(guessed[guess]))[:, lane]
                worst = max(worst, (float(errors[guess]), int(ends[0])))
        return worst[1]
