"""Repeats a run with shorter steps, until its waveform no longer changes.

A bound on each step's error is no bound on the waveform's: an oscillator adds up the errors of its
period, and a chaotic circuit multiplies them. So a deck is run at least twice, each time with steps
half as long. That quarters the error, so the last run's is about a third of the last change.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import SimulatorError
from spice_runner.fastspice.adaptive.stability import hidden_growth
from spice_runner.fastspice.adaptive.start import Start, chance_warning, first_start
from spice_runner.fastspice.adaptive.system import System, system_of
from spice_runner.fastspice.adaptive.transient import BEND, TIME, Transient
from spice_runner.fastspice.adaptive.waveform import Waveform
from spice_runner.fastspice.circuit import Circuit, Tolerances
from spice_runner.fastspice.counters import Counters, total

_GOAL, _GOAL_SLACK = 0.005, 5e-6
"""A run is final if it changed by less than this fraction of each swing.

An edge may also have moved, by the slack, which is a fraction of the stop time.
"""
_WARNING, _WARNING_SLACK = 0.015, 5e-5
"""The change that gets a warning, if the runs end before they reach the goal."""
_MAX_RUNS = 8
_MAX_WORK = 1e9
"""No further run follows one whose iterations, times the matrix's entries, exceed this."""
_MIN_COARSENESS, _MAX_COARSENESS = 0.1, 2.0
_STABILITY_CHECKS = 5
_CHAOS = (
    "The circuit may be chaotic, or start from rounding errors. If it is not, give .tran an earlier "
    "stop, or lower reltol."
)


class Solution(NamedTuple):
    pieces: Iterator[tuple[Floats, Floats]]
    """The times, and the saved variables at those times."""
    counters: Counters
    """The work of all runs together."""
    warnings: list[str]


class _Outcome(NamedTuple):
    waveform: Waveform
    counters: Counters
    growth: str | None
    """Where a disturbance would have grown, had the steps not hidden it."""


def _coarseness(tolerances: Tolerances) -> float:
    """Return the factor on the steps. As in SPICE, a step's error is in proportion to reltol * trtol."""
    default = Tolerances()
    ratio = tolerances.reltol * tolerances.trtol / (default.reltol * default.trtol)
    return float(np.clip(ratio ** (1 / 3), _MIN_COARSENESS, _MAX_COARSENESS))


def _run(
    circuit: Circuit,
    system: System,
    start: Start,
    halvings: int,
    path: Path,
    progress: Callable[[float], None],
) -> _Outcome:
    """Run the circuit once, into the file at `path`."""
    analysis = circuit.analysis
    factor = 0.5**halvings
    coarseness = factor * _coarseness(circuit.tolerances)
    transient = Transient(circuit, system, start, coarseness, factor * analysis.step)
    growth = None
    with path.open("wb") as file:
        # With uic the initial conditions need not satisfy the circuit, so they are not saved.
        last = np.array(
            [[0.0, 1.0, *(start.values[a] - start.values[b] for a, b in circuit.saved)]]
        )
        for rows in transient.pieces(analysis.start, circuit.saved):
            last = rows[-1:]
            progress(last[0, TIME] / analysis.stop)
        if analysis.start or not analysis.uic:
            file.write(last.tobytes())
            transient.forget_swings()
        for until in _check_times(circuit):
            for rows in transient.pieces(until, circuit.saved):
                file.write(rows.tobytes())
                progress(rows[-1, TIME] / analysis.stop)
            if halvings >= 0 and not growth:
                growth = hidden_growth(circuit, system, until, transient.last_step)
    tolerances = circuit.tolerances
    floors = [
        1e3 * tolerances.abstol if variable in circuit.currents else 10 * tolerances.vntol
        for variable, _ in circuit.saved
    ]
    return _Outcome(Waveform(path, np.array(floors) + 1e-30), transient.counters, growth)


def _check_times(circuit: Circuit) -> list[float]:
    """Return a few multiples of the step, unevenly spread so as to miss no phase of a clock, and the stop."""
    step, stop, start = circuit.analysis.step, circuit.analysis.stop, circuit.analysis.start
    fractions = np.sort(np.arange(1, _STABILITY_CHECKS) * (5**0.5 - 1) / 2 % 1)
    times = step * np.round((start + fractions * (stop - start)) / step)
    return [*times[(times > start + step / 2) & (times < stop - step / 2)].tolist(), stop]


def _share_of_bar(halvings: int) -> float:
    """Return the progress at the start of a run. Most decks need two runs, so those get most of it."""
    return 0.0 if halvings < 0 else 1 - 0.7 * 0.3**halvings


def _doubt(circuit: Circuit, coarse: Waveform, fine: Waveform, cause: str) -> str | None:
    """Return a warning if the last two runs differ by more than a user can overlook."""
    change = fine.difference(coarse, _WARNING_SLACK * circuit.analysis.stop)
    if change.fraction <= _WARNING:
        return None
    place = circuit.describe(circuit.saved[change.column][0])
    return (
        f"The waveform is uncertain. With steps half as long, {place} still changed by "
        f"{change.fraction:.0%} of its swing, near {change.time:.4g} s. {cause}"
    )


def solve_transient(circuit: Circuit, folder: Path, progress: Callable[[float], None]) -> Solution:
    """Return the circuit's waveform, which is kept in `folder` until it has been read."""
    system = system_of(circuit)
    start = first_start(circuit, system)
    left_to_chance = chance_warning(circuit, system, start)
    counters: list[Counters] = []

    def run(halvings: int) -> _Outcome:
        begin = _share_of_bar(halvings)
        share = _share_of_bar(halvings + 1) - begin
        (folder / f"run{halvings - 3}").unlink(missing_ok=True)
        path = folder / f"run{halvings}"
        outcome = _run(
            circuit, system, start, halvings, path, lambda done: progress(begin + done * share)
        )
        counters.append(outcome.counters)
        return outcome

    coarseness = _coarseness(circuit.tolerances)
    goal = _GOAL * max(coarseness, 1.0) ** 2
    coarse = run(-1)
    fine = run(0)
    cause = _CHAOS
    for halvings in range(1, _MAX_RUNS):
        change = fine.waveform.difference(coarse.waveform, _GOAL_SLACK * circuit.analysis.stop)
        work = fine.counters.iterations * len(system.conductances)
        if change.fraction < goal or work > _MAX_WORK or halvings == _MAX_RUNS - 1:
            break
        try:
            coarse, fine = fine, run(halvings)
        except SimulatorError as error:
            cause = f"Shorter steps fail: {error}"
            break
    warnings = []
    if left_to_chance:
        warnings.append(left_to_chance)
    elif fine.growth:
        warnings.append(f"{fine.growth} To see it, give .tran such a step, and a start with .ic.")
    if change.fraction > _WARNING and (
        doubt := _doubt(circuit, coarse.waveform, fine.waveform, cause)
    ):
        warnings.append(doubt)
    work_done = total(counters)
    work_done.log(circuit.title)
    return Solution(fine.waveform.thinned(2 * BEND * coarseness**2), work_done, warnings)
