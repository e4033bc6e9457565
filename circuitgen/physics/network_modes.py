"""Quantities of a design that follow from the modes of its coupling network."""

import math
import warnings
from typing import Any

import numpy as np

from circuitgen.design.design import Design, symmetric_matrix
from circuitgen.physics.tanks import carrier_tanks, limiter_conductance

_PAPER_START_MODE = 50
_EXTRA_VECTORS = 8
# LOBPCG warns that it stops early, which is intended. Catching the warning would not be thread-safe.
warnings.filterwarnings("ignore", category=UserWarning, module=__name__)


def _eigenvalue(matrix: Any, rank: int) -> float:
    """Return the rank-th smallest eigenvalue of a sparse symmetric matrix, to about three digits."""
    from scipy.sparse.linalg import lobpcg

    n = matrix.shape[0]
    scale = float(np.abs(matrix).sum()) / matrix.shape[0] or 1.0
    start = np.random.default_rng(0).standard_normal((n, min(rank + _EXTRA_VECTORS, n)))
    values = lobpcg(matrix / scale, start, largest=False, tol=1e-2, maxiter=40)[0]
    return scale * round(float(np.sort(values)[rank - 1]), 3)


def largest_eigenvalue(matrix: Any) -> float:
    return -_eigenvalue(-matrix, 1)


def paper_mode_loss(design: Design) -> float:
    """Return the loss conductance of the 50th least lossy mode, in siemens.

    Below 800 spins, the mode's rank shrinks in proportion to the number of spins.
    """
    from scipy.sparse import diags_array

    rank = min(_PAPER_START_MODE, math.ceil(design.n * _PAPER_START_MODE / 800))
    return max(_eigenvalue(diags_array(design.load) - design.coupling_matrix(), rank), 0.0)


def max_coupling_eigenvalue(design: Design) -> float:
    """Return the largest eigenvalue of the couplings, in units of s.

    It is the strongest input that a mode gets from its neighbours. The reference counts as a spin.
    """
    n = design.n
    pairs = np.vstack([design.problem.pairs, np.column_stack([np.arange(n), np.full(n, n)])])
    conductances = np.concatenate([design.coupling_conductance, design.field_conductance])
    eigenvalue = largest_eigenvalue(symmetric_matrix(pairs, conductances, n + 1))
    return eigenvalue * design.spin_time / (2 * design.signal_capacitance)


def passive_power(design: Design) -> float:
    """Return the mean of (A / Asat)^2 that the reference alone would drive, with no pump."""
    from scipy.sparse.linalg import LinearOperator, cg

    if not design.field_conductance.any():
        return 0.0
    loss = design.load + carrier_tanks(design).signal.conductance + limiter_conductance(design, 0.0)
    coupling = design.coupling_matrix()
    network = LinearOperator(coupling.shape, lambda x: loss * x - coupling @ x, dtype=float)
    x = cg(network, design.field_conductance, maxiter=200)[0]
    return float(np.mean(x**2))
