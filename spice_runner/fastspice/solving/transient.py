"""Runs circuits in batches, and streams their waveforms."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import SimulatorError
from spice_runner.fastspice.absurd import refuse_absurd
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.counters import Counters
from spice_runner.fastspice.planning.plan import plan
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.batch import Batch, State
from spice_runner.fastspice.solving.start import failure, initial_state
from spice_runner.fastspice.solving.timeline import MIN_STEP_TICKS, TICKS_PER_STEP, Steps, Timeline

_VALUES_PER_PIECE, _FIRST_STEPS, _MIN_STEPS, _MAX_STEPS = 1 << 20, 100, 500, 4000
"""The sizes of the pieces in which a waveform is computed.

A long piece spreads Python's overhead over more steps. A short piece can be interrupted sooner.
"""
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
    """The circuit's work so far."""


StateListener = Callable[[int, float, Callable[[], State]], None]
"""Is told a circuit's number and a time that it has reached, with a function that returns its state then."""


class _Run(NamedTuple):
    number: int
    circuit: Circuit
    timeline: Timeline
    state: State
    must_share: frozenset[int] = frozenset()
    restarts: int = 0


def _failed(number: int, error: SimulatorError) -> Piece:
    return Piece(number, np.zeros(0), np.zeros((0, 0)), error)


def _check_finite(circuit: Circuit, times: Floats, values: Floats) -> None:
    if np.isfinite(values).all():
        refuse_absurd(circuit, [variable for variable, _ in circuit.saved], times, values)
        return
    row, column = np.argwhere(~np.isfinite(values))[0]
    raise SimulatorError(
        f"At {times[row]:.6g} s {circuit.describe(circuit.saved[column][0])} is no longer a finite number. "
        "Look for a source whose formula breaks there, or for a part that makes the circuit unstable."
    )


def _restarted(run: _Run, batch: Batch, index: int, steps: Steps, last: int) -> _Run:
    """Return the run with which a circuit continues after a failed step, or raise if it cannot.

    The run takes shorter steps for a while. If its couplers were too strong, their nodes join the
    shared unknowns, which is slower but exact.
    """
    coefficients, start, end = (
        steps.coefficients[last],
        int(steps.starts[last]),
        int(steps.ends[last]),
    )
    retry = run._replace(
        state=batch.state_before(index), timeline=replace(run.timeline, restart=start)
    )
    if batch.status(index) == constants.COUPLING_TOO_STRONG:
        strong = batch.strongly_coupled(index, coefficients[constants.MAX_CONTRACTION])
        return retry._replace(must_share=run.must_share | strong)
    if (
        end - start <= MIN_STEP_TICKS
        or run.restarts > _BASE_RESTARTS + _RESTARTS_PER_STEP * end / TICKS_PER_STEP
    ):
        raise failure(batch, index, steps.times[last], "Shorten the step in .tran, or use ngspice.")
    return retry._replace(restarts=run.restarts + 1)


def _run_batch(
    runs: list[_Run], threads: int, waiting: dict[int, list[_Run]], on_state: StateListener | None
) -> Iterator[Piece]:
    """Yield the waveforms of one batch, in which each circuit keeps its own time grid.

    A run that must restart leaves the batch, and is added to `waiting`.
    """
    plans = [plan(run.circuit, 2 / run.timeline.analysis.step, run.must_share) for run in runs]
    batch, active = Batch(plans, runs[0].timeline.period, threads), dict(enumerate(runs))
    batch.start_from([run.state for run in runs])
    reached, length = [(run.timeline.restart, 0.0) for run in runs], _FIRST_STEPS
    max_length = min(max(_VALUES_PER_PIECE // (batch.columns[-1] + 1), _MIN_STEPS), _MAX_STEPS)
    while active:
        next_steps = {
            k: run.timeline.steps(reached[k][0], length, reached[k][1]) for k, run in active.items()
        }
        count = min(len(steps.times) for steps in next_steps.values())
        # The lanes of a circuit that has ended borrow an active circuit's steps.
        steps_by_circuit = [
            next_steps.get(k, next_steps[min(next_steps)]) for k in range(len(runs))
        ]
        coefficients = np.stack([steps.coefficients[:count] for steps in steps_by_circuit], axis=1)
        waveform = batch.advance(
            coefficients, np.array([steps.times[:count] for steps in steps_by_circuit])
        )
        last, length = len(waveform) - 1, min(4 * length, max_length)
        for index, steps in next_steps.items():
            run, has_failed = runs[index], batch.status(index) != constants.RUNNING
            reached[index] = int(steps.ends[last]), steps.coefficients[last, constants.ALPHA]
            kept = np.flatnonzero(steps.is_kept[: last + 1 - has_failed])
            values = waveform[:, batch.columns[index] : batch.columns[index + 1]]
            times, values = steps.times[kept], values if len(kept) == len(values) else values[kept]
            try:
                _check_finite(run.circuit, times, values)
                if len(kept):
                    yield Piece(run.number, times, values)
                if on_state and last > 0 and not has_failed:
                    on_state(run.number, steps.times[last - 1], partial(batch.state_before, index))
                if has_failed:
                    waiting[run.timeline.period].append(_restarted(run, batch, index, steps, last))
                elif reached[index][0] < run.timeline.end:
                    continue
            except SimulatorError as error:
                yield _failed(run.number, error)
            batch.retire(index)
            del active[index]


def transients(
    circuits: Sequence[Circuit], threads: int = 1, *, on_state: StateListener | None = None
) -> Iterator[Piece]:
    """Yield the pieces of all waveforms, interleaved, with each circuit's pieces in time order.

    No circuit's result depends on the other circuits.
    """
    waiting: dict[int, list[_Run]] = defaultdict(list)
    for number, circuit in enumerate(circuits):
        try:
            values, state = initial_state(circuit)
        except SimulatorError as error:
            yield _failed(number, error)
            continue
        timeline = Timeline.of(circuit)
        waiting[timeline.period].append(_Run(number, circuit, timeline, state))
        if not (circuit.analysis.uic or circuit.analysis.start):
            yield Piece(
                number, np.zeros(1), np.array([[values[a] - values[b] for a, b in circuit.saved]])
            )
    while waiting:
        yield from _run_batch(waiting.popitem()[1], threads, waiting, on_state)
