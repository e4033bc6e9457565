"""The charges on panels at given potentials, by Galerkin's method.

Each panel's charge is spread as a Gaussian. The medium is a sum of Gaussians too, so the mean potential
that one panel gives another is a sum of Gaussians whose covariances are those of all three added.
"""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, solve

from circuitgen.pcb.extraction.medium import VACUUM_PERMITTIVITY, Medium
from circuitgen.pcb.extraction.panels import CHARGE_SPREAD, Panels
from circuitgen.support.arrays import Floats

_BLOCK_ENTRIES = 20_000
"""The entries that are computed at once, so that their arrays stay in the processor's cache."""
_MIN_EXPONENT = -30.0
"""Smaller exponents would give denormal numbers, which are slow."""
_RIDGE = 1e-3
"""The fraction that is added to the diagonal. It keeps panels that overlap from being one unknown."""


def charges(panels: Panels, medium: Medium, volts: Floats) -> Floats:
    """Return each panel's charge in coulombs, for each column of the panels' potentials."""
    order = np.argsort(panels.level, kind="stable")
    panels = panels[order]
    given = volts[order].astype(np.float32)
    try:
        factor = cho_factor(_potentials(panels, medium).T, overwrite_a=True, check_finite=False)
        found = cho_solve(factor, given, check_finite=False)
    except LinAlgError:  # The medium's fit can leave a very fine mesh just short of definite.
        found = solve(_potentials(panels, medium).astype(float), given, lower=True, assume_a="sym")
    result = np.empty(volts.shape)
    result[order] = found
    return 2 * np.pi * VACUUM_PERMITTIVITY * result


def _potentials(panels: Panels, medium: Medium) -> Floats:
    """Return the lower triangle of 2 pi epsilon0 times the potentials. The panels are in order of level."""
    count = len(panels)
    x, y = (panels.centre - panels.centre.mean(axis=0)).T.astype(np.float32, order="C")
    xx, xy, yy = (CHARGE_SPREAD * panels.covariance).T.astype(np.float32, order="C")
    matrix = np.zeros((count, count), np.float32)
    first = 0
    for level, on_level in zip(*np.unique(panels.level, return_counts=True), strict=True):
        end = first + on_level
        weights = medium.weights[:, level, panels.level[:end]].astype(np.float32, order="C")
        height = max(_BLOCK_ENTRIES // end, 1)
        for top in range(first, end, height):
            stop = min(top + height, end)
            rows = np.s_[top:stop, None]
            dx = x[rows] - x[:stop]
            dy = y[rows] - y[:stop]
            a = xx[rows] + xx[:stop]
            b = xy[rows] + xy[:stop]
            c = yy[rows] + yy[:stop]
            # Adding v to the covariance's diagonal adds terms in v to these.
            determinant = a * c - b * b
            trace = a + c
            form = b * dx * dy - (c * dx * dx + a * dy * dy) / 2
            isotropic = -(dx * dx + dy * dy) / 2
            block = matrix[top:stop, :stop]
            for variance, weight in zip(medium.variances.tolist(), weights, strict=True):
                inverse = 1 / (determinant + variance * (trace + variance))
                exponent = np.maximum((form + variance * isotropic) * inverse, _MIN_EXPONENT)
                block += weight[:stop] * np.sqrt(inverse) * np.exp(exponent)
        first = end
    matrix[np.diag_indices(count)] *= 1 + _RIDGE
    return matrix
