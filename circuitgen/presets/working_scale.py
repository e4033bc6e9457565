"""The scale s on which a problem's good states differ. Its constants come from generated problems."""

from dataclasses import replace

import numpy as np

from circuitgen.design.design import incident_sum, symmetric_matrix
from circuitgen.design.scales import Scales
from circuitgen.design.weights import Weights
from circuitgen.physics.network_modes import largest_eigenvalue
from circuitgen.support.arrays import Ints

_MAX_UNSCALED_SPINS = 16
"""The most spins for which s is never lowered. Such a machine finds the optimum, and would only slow down."""
_MIN_COUPLING_FRACTION = 0.3
_MANY_NEIGHBOURS = 9
_MIN_SPARSITY_FACTOR = 0.4
_MIN_FACTOR = 0.03
"""The smallest factor on s. A run's cost goes as the inverse of the factor."""


def working_scale(pairs: Ints, weights: Weights, scales: Scales) -> Scales:
    """Return the scales with s lowered from the rms input, where that overstates the cost of a spin flip.

    A penalty is large weights that cancel in every feasible state. It adds much loss to infeasible
    states, but little gain to any: the couplings' largest eigenvalue is small, and most of the rms
    comes from the fields. A spin with few neighbours is also often left with little net input.

    So s is multiplied by the least of 1, a factor for penalties and a factor for few neighbours. Unequal
    weights count as (sum |J|)^2 / sum J^2 neighbours. The factor stays above the median field that a spin's
    couplings cannot cancel, and a second floor brings the rule in gradually above 16 spins.
    """
    n = len(weights.fields)
    rms = scales.typical_input
    couplings = weights.couplings.astype(float)
    if n <= _MAX_UNSCALED_SPINS or not couplings.any():
        return scales
    total, squares = (incident_sum(pairs, np.abs(couplings) ** power, n) for power in (1, 2))
    eigenvalue_ratio = largest_eigenvalue(symmetric_matrix(pairs, couplings, n)) / rms
    coupling_fraction = max(squares.mean() / rms**2, _MIN_COUPLING_FRACTION)
    neighbours = np.mean(total[total > 0] ** 2 / squares[total > 0])
    factor = min(
        1,
        eigenvalue_ratio * coupling_fraction,
        max(neighbours / _MANY_NEIGHBOURS, _MIN_SPARSITY_FACTOR),
    )
    uncancelled = np.median(np.abs(weights.fields) - total) / rms
    lower_bound = max(min(uncancelled, 1), (_MAX_UNSCALED_SPINS / n) ** 3, _MIN_FACTOR)
    # Two digits keep the eigenvalue's rounding out of the design.
    return replace(scales, typical_input=rms * float(f"{max(factor, lower_bound):.2g}"))
