"""Reads the spins from sampled signals, as a comparator on each tank would."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from circuitgen.design.design import Design, symmetric_matrix
from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.lanes import kernel
from envelope.measurement.pins import PinReading
from envelope.measurement.threshold import oscillation_threshold, quiet_threshold, squeezed_noise


@dataclass(frozen=True, eq=False)
class Run:
    """One run of the machine. One that did not oscillate has no objective and no spins."""

    objective: float | None
    """The best at any readout."""
    final_objective: float | None
    """That of the state in which it ended."""
    oscillating: bool
    """Whether its signals rose clearly above what noise and fields alone give."""
    spins: Ints | None = field(repr=False)
    """The state of the best objective, as +1 and -1."""
    locked_power: float
    """The signals' mean power in the second half, less that in quadrature. Nominally it is 1."""
    trace: Floats = field(repr=False)
    """The objective of the signs at each readout."""
    live: Ints = field(repr=False)
    """1 for the readouts at which the machine oscillated. Only those count."""
    final_spins: Ints | None = field(default=None, repr=False)
    """The state in which the run ended."""
    pins: PinReading | None = field(default=None, repr=False)
    """What the readout pins showed, from the waveform of a board."""


class Readout:
    """Follows the objective of some runs, and keeps the best state of each."""

    def __init__(self, design: Design, runs: int) -> None:
        problem = design.problem
        quadratic, linear, _ = problem.spin_polynomial()
        matrix = symmetric_matrix(problem.pairs, problem.sign * quadratic, problem.n)
        self._design, self._threshold = design, quiet_threshold(design)
        self._terms = (matrix.indptr, matrix.indices, matrix.data, problem.sign * linear)
        self._spins = np.ones((runs, problem.n), np.int8)
        self._best_spins = self._spins.copy()
        self._merit = np.full(runs, problem.sign * problem.objective(self._spins[0]))
        self._best = np.full(runs, -np.inf)
        self._chunks: list[tuple[Floats, Floats, Floats, Any]] = []

    def feed(self, times: Floats, signals: Floats, first_lane: int = 0) -> None:
        """`signals` is A / Asat, of shape (times, parts, n, lanes), with the real part first."""
        merits, powers = np.empty((2, len(times), len(self._merit)))
        state = (self._spins, self._merit, self._best_spins, self._best)
        least = self._threshold + squeezed_noise(self._design, times)
        signals = np.ascontiguousarray(signals, np.float32)
        _follow(*self._terms, *state, signals, first_lane, least, merits, powers)
        self._chunks.append((times, merits, powers, powers > least[:, None]))

    def finish(self) -> tuple[Floats, list[Run]]:
        """The times of the readouts, and the runs."""
        problem = self._design.problem
        times, merits, powers, live = (
            np.concatenate(part) for part in zip(*self._chunks, strict=True)
        )
        threshold, runs = oscillation_threshold(self._design, self._threshold), []
        for index, (final, best) in enumerate(zip(self._spins, self._best_spins, strict=True)):
            power = float(powers[times >= times[-1] / 2, index].mean())
            alive = power > threshold and bool(live[:, index].any())
            runs.append(
                Run(
                    objective=float(problem.objective(best)) if alive else None,
                    final_objective=float(problem.objective(final)) if alive else None,
                    oscillating=alive,
                    spins=best if alive else None,
                    locked_power=power,
                    trace=problem.sign * merits[:, index],
                    live=(live[:, index] & alive).astype(np.int8),
                    final_spins=final if alive else None,
                )
            )
        return times, runs


@kernel
def _follow(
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
    least: Floats,
    merits: Floats,
    powers: Floats,
) -> None:
    """The merit, which is the objective with larger being better, changes only where spins flip."""
    runs, n = spins.shape
    for sample in range(len(signals)):
        for run in range(runs):
            state, lane, power = spins[run], np.uint64(first_lane + run), 0.0
            for spin in range(n):
                value = signals[sample, 0, spin, lane]
                power += value * value
                if value * state[spin] < 0:
                    pull = linear[spin]
                    for entry in range(np.uint64(starts[spin]), np.uint64(starts[spin + 1])):
                        pull += weights[entry] * state[np.uint64(columns[entry])]
                    merit[run] -= 2 * state[spin] * pull
                    state[spin] = -state[spin]
            if signals.shape[1] == 2:
                for spin in range(n):
                    power -= signals[sample, 1, spin, lane] ** 2
            merits[sample, run], powers[sample, run] = merit[run], power / n
            if power / n > least[sample] and merit[run] > best[run]:
                best[run] = merit[run]
                for spin in range(n):
                    best_spins[run, spin] = state[spin]
