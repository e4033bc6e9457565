"""A batch: several circuits in one block of memory, which take their time steps together.

A cell is one instance of a subcircuit, such as an oscillator. Cells of one kind stand side by side in
a vector, each in its own lane, so that one processor instruction computes them all. A cell's seat is
its vector and its lane. An unknown is a cell's own, or is shared by several cells, as a supply is.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats
from spice_runner.fastspice.devices.behavioural import TIME
from spice_runner.fastspice.devices.law import Pair
from spice_runner.fastspice.planning.cells import is_own
from spice_runner.fastspice.planning.plan import Plan
from spice_runner.fastspice.solving import constants, diagnosis
from spice_runner.fastspice.solving.loop.arrays import (
    CHARGES,
    FLAGS,
    PROGRESS,
    START_CHARGES,
    Solver,
)
from spice_runner.fastspice.solving.loop.intrinsics import new_barrier
from spice_runner.fastspice.solving.loop.stepping import Stretch, advance
from spice_runner.fastspice.solving.memory.memory_map import MemoryMap
from spice_runner.fastspice.solving.memory.packing import packed_cells, saved_addresses
from spice_runner.fastspice.solving.memory.shared_terms import shared_unknowns
from spice_runner.fastspice.solving.thread_tuning import ThreadTuner, run_on_threads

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

    def __init__(self, plans: Sequence[Plan], period: int) -> None:
        self.plans = plans
        self.columns = [0, *accumulate(len(plan.circuit.saved) for plan in plans)]
        """The column of the waveform at which each circuit starts. A last entry gives the end."""
        self._places = MemoryMap(plans)
        vectors = self._places.vectors
        self._calls = self._places.calls()
        self._solver = Solver(
            cells=packed_cells(self._places, self._calls, period),
            shared=shared_unknowns(plans, self._places),
            has_couplers=any(vector.layout.kind.interface for vector in vectors),
            progress=np.zeros(len(plans), PROGRESS),
            flags=np.zeros(1, FLAGS),
        )
        self._memory = self._solver.cells.memory
        self._saved = saved_addresses(plans, self._places)
        self._steps_done = 0
        self._barrier = new_barrier()
        self._useful_threads = max(1, len(vectors) // _MIN_VECTORS_PER_THREAD)
        self._tuner = ThreadTuner()

    def start_from(self, states: Sequence[State]) -> None:
        """Write each circuit's state into the memory, as if a step had just ended there."""
        charges = [state.charges for state in states]
        for vector in self._places.vectors:
            layout = vector.layout
            values = vector.rows_in(self._memory)
            for lane, cell in enumerate(vector.lane_cells):
                guesses = list(map(states[cell.circuit].difference, vector.guessed_pairs(lane)))
                values[layout.guess_rows("solved"), lane] = guesses
                values[layout.guess_rows("previous"), lane] = guesses
            # The whole charge of a shared unknown goes into the shared block, and none into the cells.
            own = {index: row for index, row in layout.rows.start_charge.items() if is_own(index)}
            values[list(own.values())] = vector.look_up(charges, own)
        for plan, state, block in zip(self.plans, states, self._places.shared_blocks, strict=True):
            self._memory[block.span(CHARGES)] = state.charges[plan.shared]

    def state_before(self, circuit: int) -> State:
        """Return the state from which the last step started."""
        plan = self.plans[circuit]
        charges = np.zeros(len(plan.circuit.names))
        charges[plan.shared] = self._memory[self._places.shared_blocks[circuit].span(START_CHARGES)]
        guesses: dict[Pair, float] = {}
        for seat in self._places.seats[circuit]:
            layout = seat.vector.layout
            values = seat.values_in(self._memory)
            rows = layout.rows.start_charge
            charges[seat.member.variables(rows)] += values[list(rows.values())]
            previous = values[layout.guess_rows("previous")].tolist()
            guesses.update(zip(seat.vector.guessed_pairs(seat.lane), previous, strict=True))
        return State(lambda pair: guesses.get(pair, 0.0), charges)

    def advance(self, coefficients: Floats, times: Floats, threads: int = 1) -> list[Floats]:
        """Take the steps on at most so many threads, and return each circuit's saved variables.

        A result has a row for each step, and ends with the first step in which a circuit fails.
        `coefficients` has the shape (steps, circuits, COEFFICIENT_COUNT), and `times` (circuits, steps).
        """
        steps = len(coefficients)
        has_changed = (coefficients[1:] != coefficients[:-1]).any(axis=(1, 2))
        stretch = Stretch(
            first_number=self._steps_done,
            coefficients=coefficients,
            has_new_coefficients=np.r_[True, has_changed],
            inputs=self._inputs_at(times),
            saved=self._saved,
            first_columns=np.array(self.columns, np.uint64),
            waveforms=np.empty(steps * self.columns[-1]),
        )
        self._solver.flags["has_failed"] = False
        self._solver.progress["iterations"] = 0
        if self._steps_done == 0:
            # The first call loads the machine code, which must not be timed. So it takes no steps.
            no_steps = stretch._replace(coefficients=coefficients[:0])
            advance(self._solver, no_steps, self._barrier, member=0, team_size=1)
        with self._tuner.threads(steps, min(threads, self._useful_threads)) as chosen:
            taken = run_on_threads(partial(advance, self._solver, stretch, self._barrier), chosen)
        self._steps_done += taken
        return [
            stretch.waveforms[steps * first : steps * end].reshape(steps, end - first)[:taken]
            for first, end in pairwise(self.columns)
        ]

    def _inputs_at(self, times: Floats) -> Floats:
        """Return the values of all circuits' inputs, in the shape (inputs, steps)."""
        waveforms = []
        for tape, own_times in zip(self._places.input_tapes, times, strict=True):
            waveforms += tape.evaluate({TIME: own_times}.__getitem__)
        inputs = np.empty((len(waveforms), times.shape[1]))
        for row, waveform in zip(inputs, waveforms, strict=True):
            row[:] = waveform  # A constant input is a single number.
        return inputs

    def retire(self, circuit: int) -> None:
        """Stop solving this circuit, so that no later step waits for it to converge."""
        self._solver.progress["status"][circuit] = constants.RETIRED

    def status(self, circuit: int) -> int:
        return int(self._solver.progress["status"][circuit])

    def iterations(self, circuit: int) -> int:
        """Return the circuit's Newton iterations in the last `advance`. Waiting for others is none."""
        return int(self._solver.progress["iterations"][circuit])

    def strongly_coupled(self, circuit: int, max_contraction: float) -> set[int]:
        """Return the coupled unknowns of every cell whose contraction bound is over the limit."""
        seats = self._places.seats[circuit]
        return diagnosis.strongly_coupled(seats, self._memory, max_contraction)

    def failing_variable(self, circuit: int) -> int:
        """Return the variable at which the matrix was singular, or else the furthest from convergence."""
        if self.status(circuit) == constants.SINGULAR:
            position = int(self._solver.progress["singular_unknown"][circuit])
            return self.plans[circuit].shared[position]
        return diagnosis.least_converged(self._places.seats[circuit], self._memory)
