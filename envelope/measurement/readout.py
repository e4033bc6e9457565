"""Reads the spins from sampled signals, as a comparator on each tank would."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from circuitgen.design.design import Design, symmetric_matrix
from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.lanes import kernel
from envelope.measurement.pins import PinReading
from envelope.measurement.threshold import Thresholds


@dataclass(frozen=True, eq=False)
class Run:
    """One run of the machine. One that did not oscillate has no objective and no spins."""

    objective: float | None
    """The best objective at any readout."""
    final_objective: float | None
    """The objective of the state in which the run ended."""
    oscillating: bool
    """Whether its signals rose clearly above what noise and fields alone give."""
    spins: Ints | None = field(repr=False)
    """The state of the best objective, as +1 and -1."""
    locked_power: float
    """The signals' mean in-phase power minus their quadrature power, in the second half. Nominally 1."""
    trace: Floats = field(repr=False)
    """The objective of the signs at each readout."""
    live: Ints = field(repr=False)
    """1 for each readout at which the machine oscillated, and else 0. Only readouts with a 1 count."""
    final_spins: Ints | None = field(default=None, repr=False)
    """The state in which the run ended."""
    pins: PinReading | None = field(default=None, repr=False)
    """What the readout pins showed, from the waveform of a board."""


class Readout:
    """A tracker of the objective of several runs, which keeps the best state of each."""

    def __init__(self, design: Design, runs: int, thresholds: Thresholds) -> None:
        problem = design.problem
        quadratic, linear, _ = problem.spin_polynomial()
        matrix = symmetric_matrix(problem.pairs, problem.sign * quadratic, problem.n)
        self._design = design
        self._thresholds = thresholds
        self._terms = (matrix.indptr, matrix.indices, matrix.data, problem.sign * linear)
        self._spins = np.ones((runs, problem.n), np.int8)
        self._best_spins = self._spins.copy()
        self._merit = np.full(runs, problem.sign * problem.objective(self._spins[0]))
        self._best = np.full(runs, -np.inf)
        self._chunks: list[tuple[Floats, Floats, Floats, Any]] = []

    def feed(self, times: Floats, signals: Floats, first_lane: int = 0) -> None:
        """Read the spins from `signals`: A / Asat, of shape (times, parts, n, lanes), the real part first."""
        merits, powers = np.empty((2, len(times), len(self._merit)))
        state = (self._spins, self._merit, self._best_spins, self._best)
        thresholds = self._thresholds.at_readouts(times)
        signals = np.ascontiguousarray(signals, np.float32)
        _track_runs(*self._terms, *state, signals, first_lane, thresholds, merits, powers)
        self._chunks.append((times, merits, powers, powers > thresholds[:, None]))

    def finish(self) -> tuple[Floats, list[Run]]:
        """Return the times of the readouts, and the runs."""
        problem = self._design.problem
        times, merits, powers, live = (
            np.concatenate(part) for part in zip(*self._chunks, strict=True)
        )
        runs = []
        for index, (final, best) in enumerate(zip(self._spins, self._best_spins, strict=True)):
            power = float(powers[times >= times[-1] / 2, index].mean())
            oscillating = power > self._thresholds.of_run and bool(live[:, index].any())
            runs.append(
                Run(
                    objective=float(problem.objective(best)) if oscillating else None,
                    final_objective=float(problem.objective(final)) if oscillating else None,
                    oscillating=oscillating,
                    spins=best if oscillating else None,
                    locked_power=power,
                    trace=problem.sign * merits[:, index],
                    live=(live[:, index] & oscillating).astype(np.int8),
                    final_spins=final if oscillating else None,
                )
            )
        return times, runs


@kernel
def _track_runs(
    starts: Any,
    columns: Any,
    weights: Floats,
    linear: Floats,
    spins: Ints,
    merit: Floats,
    best_spins: Ints,
    best: Floats,
    signals: Floats,
    first_lane: int,
    thresholds: Floats,
    merits: Floats,
    powers: Floats,
) -> None:
    """Update each run's spins, merit and best state from the samples, and fill `merits` and `powers`.

    The merit is the objective, signed so that larger is better. It changes only where a spin flips.
    """
    runs, n = spins.shape
    for sample in range(len(signals)):
        for run in range(runs):
            state = spins[run]
            lane = np.uint64(first_lane + run)
            power = 0.0
            for spin in range(n):
                value = signals[sample, 0, spin, lane]
                power += value * value
                if value * state[spin] < 0:
                    local_field = linear[spin]
                    for entry in range(np.uint64(starts[spin]), np.uint64(starts[spin + 1])):
                        local_field += weights[entry] * state[np.uint64(columns[entry])]
                    merit[run] -= 2 * state[spin] * local_field
                    state[spin] = -state[spin]
            if signals.shape[1] == 2:
                for spin in range(n):
                    power -= signals[sample, 1, spin, lane] ** 2
            merits[sample, run] = merit[run]
            powers[sample, run] = power / n
            if power / n > thresholds[sample] and merit[run] > best[run]:
                best[run] = merit[run]
                for spin in range(n):
                    best_spins[run, spin] = state[spin]
