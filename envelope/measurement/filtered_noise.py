"""A run's noise currents, filtered in the same way as the demodulator filters the envelopes."""

from typing import Any

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Complexes, Floats
from envelope.measurement.demodulator import HALF_WINDOW


def filtered_noise(design: Design, noise: Complexes, times: Floats) -> Any:
    """Return the filtered noise currents at `times`, of shape (*times.shape, tanks, n).

    `noise` is a table from `noise_tables`.
    """
    position = np.linspace(-1, 1, 13)[1:-1]
    basis = np.vander(position, 3, increasing=True)
    tapered = basis.T * np.cos(np.pi * position / 2) ** 2
    weights = np.linalg.solve(tapered @ basis, tapered)[0]
    table = noise.swapaxes(0, 1)
    total = 0
    for offset, weight in zip(HALF_WINDOW * position / design.f0, weights, strict=True):
        knot_position = (times + offset) / design.noise_interval
        knot = np.clip(knot_position.astype(int), 0, design.noise.intervals - 1)
        fraction = np.minimum(knot_position - knot, 1)[..., None, None]
        total += weight * (table[knot] * (1 - fraction) + table[knot + 1] * fraction)
    return total
