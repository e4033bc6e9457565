"""The semidefinite relaxation, in which each spin is a unit vector: its bound, and its rounding."""

import math
from typing import Any

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.lanes import kernel
from parametron.baselines.quadratic_form import QuadraticForm
from parametron.running.threads import Progress

HYPERPLANES = 100
_MAX_RANK = 64
_MAX_SWEEPS = 2000
_TOLERANCE = 1e-9
_CHEBYSHEV_DEGREE = 3000
_FAILURE_PROBABILITY = 1e-12
"""The probability that the bound may fail. A standard normal number is this close to 0 less often."""


def relax(form: QuadraticForm, seed: int, progress: Progress, sweeps: int = _MAX_SWEEPS) -> Floats:
    """Return the relaxation's unit vectors, one per row.

    Burer and Monteiro's low-rank form keeps the memory linear in the number of spins.
    """
    matrix = form.matrix
    size = form.matrix.shape[0]
    rank = min(math.ceil(math.sqrt(2 * size)) + 1, _MAX_RANK)
    vectors = np.random.default_rng([seed, 0]).standard_normal((size, rank))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    negligible = _TOLERANCE * np.abs(matrix.data).sum()
    for sweep in range(sweeps):
        progress(sweep / sweeps)
        if _sweep(matrix.indptr, matrix.indices, matrix.data, vectors) <= negligible:
            break
    return vectors


@kernel
def _sweep(starts: Any, columns: Any, weights: Floats, vectors: Floats) -> float:
    """Align each vector with the weighted sum of its neighbours, and return the gain in the objective."""
    local_field = np.empty(vectors.shape[1])
    gain = 0.0
    for spin in range(len(vectors)):
        local_field[:] = 0
        for entry in range(starts[spin], starts[spin + 1]):
            weight = weights[entry]
            neighbour = vectors[columns[entry]]
            for axis in range(len(local_field)):
                local_field[axis] += weight * neighbour[axis]
        length = np.sqrt(np.sum(local_field * local_field))
        if length > 0:
            gain += length - np.sum(local_field * vectors[spin])
            vectors[spin] = local_field / length
    return gain


def goemans_williamson(form: QuadraticForm, vectors: Floats, seed: int) -> float:
    """Return the best of the states into which random hyperplanes cut the vectors."""
    normals = np.random.default_rng([seed, 1]).standard_normal((vectors.shape[1], HYPERPLANES))
    return float(form.objectives(vectors @ normals)[0])


def bound(form: QuadraticForm, vectors: Floats, seed: int) -> float:
    """Return an objective that no state beats. It holds for any vectors, and good ones make it tight.

    For any y and positive d, s . W s <= sum(y) + sum(d) top, where top is the largest eigenvalue
    of (W - diag y) / sqrt(d d'). The vectors suggest y, and d is each spin's sum of magnitudes.
    """
    from scipy.sparse import diags_array

    matrix = form.matrix
    sums = abs(matrix).sum(axis=1)
    multipliers = ((matrix @ vectors) * vectors).sum(axis=1)
    scaling = diags_array(1 / np.sqrt(np.where(sums > 0, sums, 1)))
    top = _eigenvalue_bound((scaling @ (matrix - diags_array(multipliers)) @ scaling).tocsr(), seed)
    value = min(multipliers.sum() + sums.sum() * top, sums.sum())
    rounding = 1e-12 * (sums.sum() + abs(form.constant) / form.unit)
    return form.objective(float(value + rounding))


def _eigenvalue_bound(matrix: Any, seed: int) -> float:
    """Return an upper bound on the eigenvalues of a matrix that has none below -2.

    The bound fails with a probability of at most _FAILURE_PROBABILITY. An eigensolver that stops early
    would underestimate the largest eigenvalue, top. This method does not: the Chebyshev polynomial T
    stretches a random vector by at least T(1 + top) times its component along the top eigenvector.
    """
    old = np.random.default_rng([seed, 2]).standard_normal(matrix.shape[0])
    new = matrix @ old + old
    logarithm = 0.0
    for _ in range(_CHEBYSHEV_DEGREE - 1):
        old, new = new, 2 * (matrix @ new + new) - old
        if (length := np.linalg.norm(new)) > 1e100:
            old = old / length
            new = new / length
            logarithm = logarithm + math.log(length)
    logarithm += math.log(max(float(np.linalg.norm(new)), 1.0) / _FAILURE_PROBABILITY)
    return math.cosh((logarithm + math.log(2)) / _CHEBYSHEV_DEGREE) - 1
