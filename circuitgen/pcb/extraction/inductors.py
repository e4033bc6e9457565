"""The magnetic coupling of the signal inductors, from their places."""

from collections.abc import Sequence

import numpy as np

from circuitgen.pcb.extraction.copper import Pad
from circuitgen.support.arrays import Floats


def coupling_coefficients(inductors: Sequence[tuple[Pad, Pad]]) -> Floats:
    """Return an estimate of the coefficient between each two inductors, from the two pads of each.

    A dipole stores at least the energy of its field outside the sphere of radius a that holds it. So two
    at the distance r couple by at most 1.5 g (a / r)^3, where g is 1 side by side and 2 end to end. The
    sphere reaches from pad to pad, and the axis is taken along the pads or upright, whichever is worse.
    """
    first, second = np.array([[complex(*pad.centre) for pad in pads] for pads in inductors]).T
    centre = (first + second) / 2
    radius = np.abs(second - first) / 2
    axis = np.angle(second - first)
    apart = centre[:, None] - centre
    one = axis[:, None] - np.angle(apart)
    other = axis - np.angle(apart)
    geometry = np.maximum(np.abs(3 * np.cos(one) * np.cos(other) - np.cos(one - other)), 1)
    distance = np.maximum(np.abs(apart), radius[:, None] + radius)
    coefficients: Floats = 1.5 * geometry * (np.outer(radius, radius) / distance**2) ** 1.5
    np.fill_diagonal(coefficients, 0.0)
    return coefficients
