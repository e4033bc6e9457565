"""The scale s on which a problem's good states differ. docs/model.md gives the reasons."""

from dataclasses import replace

import numpy as np

from circuitgen.design.design import incident_sum, symmetric_matrix
from circuitgen.design.scales import Scales
from circuitgen.design.weights import Weights
from circuitgen.physics.network_modes import largest_eigenvalue
from circuitgen.support.arrays import Ints

SMALL = 16
"""Up to this many spins the machine finds the optimum anyway, and a lower s only slows it."""
_LEAST_SHARE = 0.3
_MANY_NEIGHBOURS, _SPARSEST = 9, 0.4
_LEAST_FACTOR = 0.03
"""A run's cost goes as the inverse of the factor."""


def working_scale(pairs: Ints, weights: Weights, scales: Scales) -> Scales:
    """Lower s from the rms input, where that overstates what is at stake when a spin turns.

    A penalty is large weights that cancel in every feasible state. It can push hard, but it cannot
    pull: the couplings' largest eigenvalue is small, and most of the rms comes from the fields.
    A spin with few neighbours is also often left with little net input.
    """
    n, rms, couplings = len(weights.fields), scales.spectrum, weights.couplings.astype(float)
    if n <= SMALL or not couplings.any():
        return scales
    total, squares = (incident_sum(pairs, np.abs(couplings) ** power, n) for power in (1, 2))
    pull = largest_eigenvalue(symmetric_matrix(pairs, couplings, n)) / rms
    share = max(squares.mean() / rms**2, _LEAST_SHARE)
    neighbours = np.mean(total[total > 0] ** 2 / squares[total > 0])
    factor = min(1, pull * share, max(neighbours / _MANY_NEIGHBOURS, _SPARSEST))
    uncancelled = np.median(np.abs(weights.fields) - total) / rms
    least = max(min(uncancelled, 1), (SMALL / n) ** 3, _LEAST_FACTOR)
    # Two digits keep the eigenvalue's rounding out of the design.
    return replace(scales, spectrum=rms * float(f"{max(factor, least):.2g}"))
