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
    from scipy.sparse import csr_array

    position = np.linspace(-1, 1, 13)[1:-1]
    basis = np.vander(position, 3, increasing=True)
    tapered = basis.T * np.cos(np.pi * position / 2) ** 2
    weights = np.linalg.solve(tapered @ basis, tapered)[0]

    # Each tap of the filter lies between two knots. Most taps share theirs, and the matrix merges those.
    taps = (np.reshape(times, (-1, 1)) + HALF_WINDOW * position / design.f0) / design.noise_interval
    knots = np.clip(taps.astype(int), 0, design.noise.intervals - 1)
    fractions = np.minimum(taps - knots, 1)
    first = knots.min()
    table = noise[:, first : knots.max() + 2].swapaxes(0, 1)
    shares = np.hstack([weights * (1 - fractions), weights * fractions])
    columns = np.hstack([knots, knots + 1]) - first
    row_starts = shares.shape[1] * np.arange(len(taps) + 1)
    matrix = csr_array((shares.ravel(), columns.ravel(), row_starts), (len(taps), len(table)))
    matrix.sum_duplicates()
    return (matrix @ table.reshape(len(table), -1)).reshape(*np.shape(times), *table.shape[1:])
