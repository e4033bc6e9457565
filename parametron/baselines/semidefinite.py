"""The semidefinite relaxation, in which each spin is a unit vector: its bound, and its rounding."""

import math
from typing import Any

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.lanes import kernel
from parametron.baselines.quadratic_form import QuadraticForm
from parametron.running.threads import Progress

HYPERPLANES = 100
_MAX_RANK, _MAX_SWEEPS, _TOLERANCE = 64, 2000, 1e-9
_DEGREE = 3000
_RISK = 1e-12
"""The chance that a normal number is smaller than this is under it."""


def relax(form: QuadraticForm, seed: int, progress: Progress, sweeps: int = _MAX_SWEEPS) -> Floats:
    """The vectors, one a row. Burer and Monteiro's low rank keeps the memory linear."""
    matrix, size = form.matrix, form.matrix.shape[0]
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
    """Turn each vector along its neighbours' pull, and give the gain."""
    pull, gain = np.empty(vectors.shape[1]), 0.0
    for spin in range(len(vectors)):
        pull[:] = 0
        for entry in range(starts[spin], starts[spin + 1]):
            weight, neighbour = weights[entry], vectors[columns[entry]]
            for axis in range(len(pull)):
                pull[axis] += weight * neighbour[axis]
        length = np.sqrt(np.sum(pull * pull))
        if length > 0:
            gain += length - np.sum(pull * vectors[spin])
            vectors[spin] = pull / length
    return gain


def goemans_williamson(form: QuadraticForm, vectors: Floats, seed: int) -> float:
    """The best of the states into which random hyperplanes cut the vectors."""
    normals = np.random.default_rng([seed, 1]).standard_normal((vectors.shape[1], HYPERPLANES))
    return float(form.objectives(vectors @ normals)[0])


def bound(form: QuadraticForm, vectors: Floats, seed: int) -> float:
    """An objective that no state beats, whatever the vectors. Good ones only make it tight.

    For any y and positive d, s . W s <= sum(y) + sum(d) top, where top is the largest eigenvalue
    of (W - diag y) / sqrt(d d'). The vectors suggest y, and d is each spin's sum of magnitudes.
    """
    from scipy.sparse import diags_array

    matrix = form.matrix
    sums, multipliers = abs(matrix).sum(axis=1), ((matrix @ vectors) * vectors).sum(axis=1)
    scaling = diags_array(1 / np.sqrt(np.where(sums > 0, sums, 1)))
    top = _above_spectrum((scaling @ (matrix - diags_array(multipliers)) @ scaling).tocsr(), seed)
    value = min(multipliers.sum() + sums.sum() * top, sums.sum())
    rounding = 1e-12 * (sums.sum() + abs(form.constant) / form.unit)
    return form.objective(float(value + rounding))


def _above_spectrum(matrix: Any, seed: int) -> float:
    """A number above all eigenvalues, for a matrix that has none under -2, but for a chance of _RISK.

    An eigensolver that stops early errs on the wrong side. This cannot: Chebyshev's polynomial T
    stretches a random vector by at least T(1 + top) times its share of the top eigenvector.
    """
    old = np.random.default_rng([seed, 2]).standard_normal(matrix.shape[0])
    new, logarithm = matrix @ old + old, 0.0
    for _ in range(_DEGREE - 1):
        old, new = new, 2 * (matrix @ new + new) - old
        if (length := np.linalg.norm(new)) > 1e100:
            old, new, logarithm = old / length, new / length, logarithm + math.log(length)
    logarithm += math.log(max(float(np.linalg.norm(new)), 1.0) / _RISK)
    return math.cosh((logarithm + math.log(2)) / _DEGREE) - 1
