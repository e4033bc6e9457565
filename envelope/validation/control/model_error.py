"""Learns what the model misses in one equation, as a function of each oscillator's own state.

It is a ridge regression on the equation's `basis`, in two steps: first what all spins have in
common, and then what is each spin's own. The trials choose how strongly each step is held back.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from circuitgen.support.arrays import Complexes, Floats
from envelope.validation.balance.equations import Equation

_PENALTIES = 10.0 ** np.arange(-9, 4)
"""The ridge penalties that are tried, as fractions of each basis function's power."""


@dataclass(frozen=True, eq=False)
class ModelError:
    coefficients: Complexes
    """The weight of each basis function, of shape (n, functions)."""
    reach: float
    """The largest error that was learned. Far from the training's states, a polynomial runs away."""

    def taken_off(self, equation: Equation) -> Equation:
        error = _predicted(equation, self.coefficients)
        size = np.abs(error)
        error *= np.minimum(1, self.reach / np.maximum(size, 1e-300))
        return replace(equation, residual=equation.residual - error)


def _predicted(equation: Equation, coefficients: Complexes) -> Complexes:
    return np.asarray((equation.basis @ coefficients[:, :, None])[..., 0].T)


class _NormalEquations:
    """The sums that least squares needs of some runs, for each spin."""

    def __init__(self, runs: Sequence[Equation]) -> None:
        n, _, functions = runs[0].basis.shape
        self.gram = np.zeros((n, functions, functions), complex)
        self.projections = np.zeros((n, functions), complex)
        for run in runs:
            for spin in range(n):
                basis = run.basis[spin].astype(complex)
                self.gram[spin] += basis.conj().T @ basis
                self.projections[spin] += basis.conj().T @ run.residual[:, spin]

    def unexplained(self, coefficients: Complexes) -> Complexes:
        """Return the projections of what these coefficients leave of the residual."""
        return np.asarray(self.projections - (self.gram @ coefficients[:, :, None])[..., 0])

    def squared_error(self, coefficients: Complexes) -> float:
        """Return the sum of squares that these coefficients leave, apart from a constant."""
        both = self.projections + self.unexplained(coefficients)
        return -float(np.vdot(coefficients, both).real)


def _ridge(gram: Complexes, projections: Complexes, penalties: Floats) -> Complexes:
    return np.asarray(np.linalg.solve(gram + np.diag(penalties), projections[..., None])[..., 0])


def learn(training: Sequence[Equation], trials: Sequence[Equation]) -> ModelError:
    sums = _NormalEquations(training)
    trial_sums = _NormalEquations(trials)
    powers = np.maximum(np.diagonal(sums.gram.mean(axis=0)).real, 1e-30)

    def common(penalty: float) -> Complexes:
        shared = _ridge(sums.gram.mean(axis=0), sums.projections.mean(axis=0), penalty * powers)
        return np.broadcast_to(shared, sums.projections.shape)

    shared = min(map(common, _PENALTIES), key=trial_sums.squared_error)
    remaining = sums.unexplained(shared)

    def own(penalty: float) -> Complexes:
        return np.asarray(shared + _ridge(sums.gram, remaining, penalty * powers))

    coefficients = min(map(own, _PENALTIES), key=trial_sums.squared_error)
    reach = max(np.abs(run.residual).max(initial=0) for run in (*training, *trials))
    return ModelError(coefficients, 2 * float(reach))
