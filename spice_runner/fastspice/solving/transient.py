"""Runs circuits in batches, and streams their waveforms."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import SimulatorError
from spice_runner.fastspice.absurd import ABSURD_SIZE, refuse_absurd
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.counters import Counters, total
from spice_runner.fastspice.planning.known_formulas import without_known_formulas
from spice_runner.fastspice.planning.plan import plan
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.batch import Batch, State
from spice_runner.fastspice.solving.start import failure, initial_state
from spice_runner.fastspice.solving.timeline import MIN_STEP_TICKS, TICKS_PER_STEP, Steps, Timeline

_FIRST_STEPS = 100
_GROWTH = 4
"""A waveform is computed in pieces. The first has _FIRST_STEPS, and each grows by this factor.

A long piece spreads Python's overhead over more steps. A short piece can be interrupted sooner.
"""
_VALUES_PER_PIECE = 1 << 20
_MIN_STEPS, _MAX_STEPS = 500, 4000
"""The growth ends when a piece has about _VALUES_PER_PIECE, but within these numbers of steps."""
_BASE_RESTARTS, _RESTARTS_PER_STEP = 100, 0.05
"""The restarts that a run is allowed: a base number, and more for each step. Beyond them it fails."""


class Piece(NamedTuple):
    """The next rows of one circuit's waveform, or the error that ends the waveform early."""

    circuit: int
    times: Floats
    values: Floats
    """The saved variables, of shape (times, variables)."""
    error: SimulatorError | None = None
    counters: Counters = Counters()
    """The circuit's work so far, without that of the operating point."""


Threads: TypeAlias = int | Callable[[], int]
"""The most threads to use, or a function that gives the most for the next piece."""
StateListener = Callable[[int, float, Callable[[], State]], None]
"""Is told a circuit's number and a time that it has reached, with a function that returns its state then."""


@dataclass(eq=False)
class _Run:
    """One circuit on its way. After a failed step it leaves its batch, and goes on in a new one."""

    number: int
    circuit: Circuit
    timeline: Timeline
    state: State
    """The state in which it enters a batch."""
    must_share: frozenset[int] = frozenset()
    restarts: int = 0
    """The steps that failed to converge."""
    tick: int = 0
    """The end of its last step."""
    alpha: float = 0.0
    """The coefficient ALPHA of that step, or 0 on entering a batch."""
    counters: Counters = field(default_factory=Counters)

    def next_steps(self, max_steps: int) -> Steps:
        return self.timeline.steps(self.tick, max_steps, previous_alpha=self.alpha)

    def piece(self, times: Floats, values: Floats) -> Piece:
        return Piece(self.number, times, values, counters=self.counters)


def _failed(number: int, error: SimulatorError, counters: Counters) -> Piece:
    return Piece(number, np.zeros(0), np.zeros((0, 0)), error, counters)


def _check_values(circuit: Circuit, times: Floats, values: Floats) -> None:
    if np.einsum("ij,ij", values, values) <= ABSURD_SIZE**2:  # One quick pass clears most.
        return
    if np.isfinite(values).all():
        refuse_absurd(circuit, [variable for variable, _ in circuit.saved], times, values)
        return
    row, column = np.argwhere(~np.isfinite(values))[0]
    raise SimulatorError(
        f"At {times[row]:.6g} s {circuit.describe(circuit.saved[column][0])} is no longer a finite number. "
        "Look for a source whose formula breaks there, or for a part that makes the circuit unstable."
    )


def _accept(run: _Run, batch: Batch, index: int, steps: Steps, values: Floats) -> Piece:
    """Move the run past the steps that the batch has just taken, and return the rows to keep."""
    accepted = len(values)
    if batch.status(index) != constants.RUNNING:
        accepted -= 1
    if accepted:
        run.tick = int(steps.ends[accepted - 1])
        run.alpha = steps.coefficients[accepted - 1, constants.ALPHA]
    work = Counters(steps=accepted, iterations=batch.iterations(index))
    run.counters = total([run.counters, work])

    kept = np.flatnonzero(steps.is_kept[:accepted])
    if len(kept) < len(values):  # Usually all rows are kept, which needs no copy.
        values = values[kept]
    _check_values(run.circuit, steps.times[kept], values)
    return run.piece(steps.times[kept], values)


def _reject(run: _Run, batch: Batch, index: int, steps: Steps, failed: int) -> None:
    """Prepare the run to take the step `failed` again, or raise if it cannot go on.

    The run takes shorter steps for a while. If its couplers were too strong, their nodes join the
    shared unknowns, which is slower but exact.
    """
    if batch.status(index) == constants.COUPLING_TOO_STRONG:
        max_contraction = steps.coefficients[failed, constants.MAX_CONTRACTION]
        run.must_share |= batch.strongly_coupled(index, max_contraction)
    else:
        end = int(steps.ends[failed])
        allowed_restarts = _BASE_RESTARTS + _RESTARTS_PER_STEP * end / TICKS_PER_STEP
        if end - run.tick <= MIN_STEP_TICKS or run.restarts > allowed_restarts:
            remedy = "Shorten the step in .tran, or use ngspice."
            raise failure(batch, index, steps.times[failed], remedy)
        run.restarts += 1
    run.state = batch.state_before(index)
    run.timeline = replace(run.timeline, restart=run.tick)
    run.alpha = 0.0
    run.counters = total([run.counters, Counters(rejections=1)])


def _advance(batch: Batch, next_steps: dict[int, Steps], threads: int = 1) -> list[Floats]:
    """Return the waveforms of as many steps as all active circuits have, or up to a failure."""
    count = min(len(steps.times) for steps in next_steps.values())
    # The lanes of a circuit that has ended borrow an active circuit's steps.
    borrowed = next_steps[min(next_steps)]
    by_circuit = [next_steps.get(index, borrowed) for index in range(len(batch.plans))]
    return batch.advance(
        coefficients=np.stack([steps.coefficients[:count] for steps in by_circuit], axis=1),
        times=np.array([steps.times[:count] for steps in by_circuit]),
        threads=threads,
    )


def _run_batch(
    runs: list[_Run], threads: Threads, on_state: StateListener | None
) -> Generator[Piece, None, list[_Run]]:
    """Yield the waveforms of one batch, and return the runs that must go on in another.

    Each circuit keeps its own time grid.
    """
    plans = [
        plan(without_known_formulas(run.circuit), 2 / run.timeline.analysis.step, run.must_share)
        for run in runs
    ]
    batch = Batch(plans, runs[0].timeline.period)
    batch.start_from([run.state for run in runs])
    active = dict(enumerate(runs))
    rejected: list[_Run] = []
    length = _FIRST_STEPS
    max_length = min(max(_VALUES_PER_PIECE // (batch.columns[-1] + 1), _MIN_STEPS), _MAX_STEPS)
    while active:
        next_steps = {index: run.next_steps(length) for index, run in active.items()}
        waveforms = _advance(batch, next_steps, threads if isinstance(threads, int) else threads())
        last = len(waveforms[0]) - 1
        length = min(_GROWTH * length, max_length)
        for index, steps in next_steps.items():
            run = runs[index]
            try:
                piece = _accept(run, batch, index, steps, waveforms[index])
                if len(piece.times):
                    yield piece
                if batch.status(index) != constants.RUNNING:
                    _reject(run, batch, index, steps, failed=last)
                    rejected.append(run)
                else:
                    if on_state and last > 0:
                        state = partial(batch.state_before, index)
                        on_state(run.number, steps.times[last - 1], state)
                    if run.tick < run.timeline.end:
                        continue
                    run.counters.log(run.circuit.title)
            except SimulatorError as error:
                run.counters.log(run.circuit.title)
                yield _failed(run.number, error, run.counters)
            batch.retire(index)
            del active[index]
    return rejected


def transients(
    circuits: Sequence[Circuit], threads: Threads = 1, *, on_state: StateListener | None = None
) -> Iterator[Piece]:
    """Yield the pieces of all waveforms, interleaved, with each circuit's pieces in time order.

    No circuit's result depends on the other circuits, and neither do its counters.
    """
    by_period: dict[int, list[_Run]] = defaultdict(list)
    for number, circuit in enumerate(circuits):
        try:
            values, state = initial_state(circuit)
        except SimulatorError as error:
            yield _failed(number, error, Counters())
            continue
        run = _Run(number=number, circuit=circuit, timeline=Timeline.of(circuit), state=state)
        by_period[run.timeline.period].append(run)
        if not circuit.analysis.uic and circuit.analysis.start == 0:
            operating_point = [values[plus] - values[minus] for plus, minus in circuit.saved]
            yield run.piece(np.zeros(1), np.array([operating_point]))
    for runs in by_period.values():
        while runs:
            runs = yield from _run_batch(runs, threads, on_state)
