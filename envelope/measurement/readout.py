"""Reads the spins from sampled signals, as a comparator on each tank would."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from circuitgen.design.design import Design, symmetric_matrix
from circuitgen.physics.network_modes import passive_power
from circuitgen.physics.stimulus import injected_density
from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.lanes import kernel

MIN_LOCKED_POWER = 0.05
"""Of Asat^2. Below it, signs are those of noise and are no answer."""
_MAX_PASSIVE_POWER = 0.5
"""Fields alone can hold a lossless tank at Asat, where a pump would hold it too."""


@dataclass(frozen=True, eq=False)
class Run:
    """One run of the machine. One that did not oscillate has no objective and no spins."""

    objective: float | None
    """The best seen."""
    final_objective: float | None
    oscillating: bool
    spins: Ints | None
    """The state of the best objective, as +1 and -1."""
    locked_power: float
    """Re A^2 / Asat^2, averaged over the spins and the second half of the run."""
    trace: Floats
    """The objective of the signs at each readout."""
    live: Ints
    """1 for the readouts at which the signals stood clear of zero. Only those count."""


def oscillation_threshold(design: Design) -> float:
    """The least `locked_power`: above what injected noise and the fields give without oscillation."""
    density = injected_density(design, np.linspace(design.duration / 2, design.duration))
    charge = 2 * design.signal_capacitance * design.amplitude
    squeezed_noise = float(np.mean((density / charge) ** 2)) * design.spin_time / 2
    return MIN_LOCKED_POWER + squeezed_noise + min(passive_power(design), _MAX_PASSIVE_POWER)


class Readout:
    """Follows the objective of some runs, and keeps the best state of each."""

    def __init__(self, design: Design, runs: int) -> None:
        problem = design.problem
        quadratic, linear, _ = problem.spin_polynomial()
        matrix = symmetric_matrix(problem.pairs, problem.sign * quadratic, problem.n)
        self._design = design
        self._terms = (matrix.indptr, matrix.indices, matrix.data, problem.sign * linear)
        self._spins = np.ones((runs, problem.n), np.int8)
        self._best_spins = self._spins.copy()
        self._merit = np.full(runs, problem.sign * problem.objective(self._spins[0]))
        self._best = np.full(runs, -np.inf)
        self._chunks: list[tuple[Floats, Floats, Floats]] = []

    def feed(self, times: Floats, signals: Floats) -> None:
        """`signals` is A / Asat, of shape (times, parts, n, at least the runs); real part first."""
        merits, powers = np.empty((2, len(times), len(self._merit)))
        state = (self._spins, self._merit, self._best_spins, self._best)
        _follow(*self._terms, *state, np.ascontiguousarray(signals, np.float32), merits, powers)
        self._chunks.append((times, merits, powers))

    def finish(self) -> tuple[Floats, list[Run]]:
        """The times of the readouts, and the runs."""
        problem = self._design.problem
        times, merits, powers = (np.concatenate(part) for part in zip(*self._chunks, strict=True))
        threshold, runs = oscillation_threshold(self._design), []
        for index, (final, best) in enumerate(zip(self._spins, self._best_spins, strict=True)):
            power = float(powers[times >= times[-1] / 2, index].mean())
            alive = power > threshold
            runs.append(
                Run(
                    objective=float(problem.objective(best)) if alive else None,
                    final_objective=float(problem.objective(final)) if alive else None,
                    oscillating=alive,
                    spins=best if alive else None,
                    locked_power=power,
                    trace=problem.sign * merits[:, index],
                    live=_live(powers[:, index], alive),
                )
            )
        return times, runs


def _live(powers: Floats, alive: bool) -> Ints:
    return ((powers > MIN_LOCKED_POWER) & alive).astype(np.int8)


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
    merits: Floats,
    powers: Floats,
) -> None:
    """The merit, which is the objective with larger being better, changes only where spins flip."""
    runs, n = spins.shape
    for sample in range(len(signals)):
        for run in range(runs):
            state, power = spins[run], 0.0
            for spin in range(n):
                value = signals[sample, 0, spin, run]
                power += value * value
                if value * state[spin] < 0:
                    pull = linear[spin]
                    for entry in range(np.uint64(starts[spin]), np.uint64(starts[spin + 1])):
                        pull += weights[entry] * state[np.uint64(columns[entry])]
                    merit[run] -= 2 * state[spin] * pull
                    state[spin] = -state[spin]
            if signals.shape[1] == 2:
                for spin in range(n):
                    power -= signals[sample, 1, spin, run] ** 2
            merits[sample, run], powers[sample, run] = merit[run], power / n
            if power / n > MIN_LOCKED_POWER and merit[run] > best[run]:
                best[run] = merit[run]
                for spin in range(n):
                    best_spins[run, spin] = state[spin]
