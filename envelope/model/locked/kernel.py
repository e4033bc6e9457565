"""The compiled integrator of the phase model, for one block of runs: Heun's method, of second order.

A phase is held as the point (cos, sin), so that no step needs a sine. A rate costs one sparse
product for each harmonic of the signed coupling, and one for each of the unsigned.
"""

from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats, Ints, Records
from circuitgen.support.lane_functions import Rows, multiply_pairs
from circuitgen.support.lanes import Lanes, inlined, kernel, load, store

SPIN_RECORD = np.dtype(
    [(name, np.float32) for name in ("offset", "lock", "gain_re", "gain_im", "field", "field_size")]
)


class Terms(NamedTuple):
    """The harmonics of the coupling that are not zero, in rising order."""

    orders: Ints
    is_signed: Ints
    real: Floats
    imag: Floats


@inlined
def _turned(x: Lanes, y: Lanes, angle: Lanes) -> tuple[Lanes, Lanes]:
    """Return the point turned by the angle, with Padé's approximation, which is exactly a rotation."""
    a = 1 - angle * angle * (1 / 12)
    b = 0.5 * angle
    scale = 1 / (a * a + b * b)
    cosine = (a * a - b * b) * scale
    sine = (a + a) * b * scale
    # One step of Newton's method takes off the rounding errors of the radius.
    restore = 1.5 - 0.5 * (x * x + y * y)
    return restore * (x * cosine - y * sine), restore * (x * sine + y * cosine)


@inlined
def _own_rates(
    spins: Records, points: Floats, noise: Floats, knot: int, fraction: float, rates: Floats
) -> None:
    """Set the rates to what the detuning, the sync and the noise give."""
    n = len(spins)
    imaginary_rows = noise.shape[1] * n
    for spin in range(n):
        c = spins[np.uint64(spin)]
        x = load(points, 2 * spin)
        y = load(points, 2 * spin + 1)
        row = knot * n + spin
        re = (1 - fraction) * load(noise, row) + fraction * load(noise, row + n)
        row += imaginary_rows
        im = (1 - fraction) * load(noise, row) + fraction * load(noise, row + n)
        pushed = (c.gain_re * re - c.gain_im * im) * x + (c.gain_re * im + c.gain_im * re) * y
        store(rates, spin, c.offset + pushed - c.lock * ((x + x) * y))


@inlined
def _add_coupling(
    matrices: tuple[Rows, Rows],
    terms: Terms,
    spins: Records,
    points: Floats,
    scratch: Floats,
    rates: Floats,
) -> None:
    powers = scratch[0]
    sums = scratch[1]
    n = len(spins)
    for row in range(2 * n):
        store(powers, row, load(points, row))
    order = 1
    for term in range(len(terms.orders)):
        while order < terms.orders[term]:
            order += 1
            for row in range(0, 2 * n, 2):
                x, y = load(points, row), load(points, row + 1)
                p, q = load(powers, row), load(powers, row + 1)
                store(powers, row, p * x - q * y)
                store(powers, row + 1, p * y + q * x)
        is_signed = terms.is_signed[term]
        multiply_pairs(matrices[0] if is_signed else matrices[1], powers, sums)
        real = terms.real[term]
        imag = terms.imag[term]
        for spin in range(n):
            c = spins[np.uint64(spin)]
            p, q = load(powers, 2 * spin), load(powers, 2 * spin + 1)
            u = load(sums, 2 * spin) + (c.field if is_signed else c.field_size)
            v = load(sums, 2 * spin + 1)
            added = real * (u * p + v * q) - imag * (v * p - u * q)
            store(rates, spin, load(rates, spin) + added)


@kernel
def advance_phases(
    matrices: tuple[Rows, Rows],
    terms: Terms,
    spins: Records,
    step: float,
    substeps: int,
    points: Floats,
    scratch: Floats,
    rates: Floats,
    noise: Floats,
    samples: Floats,
) -> None:
    """Advance by len(samples) noise intervals of `substeps` steps, sampling the points after each.

    matrices: the couplers, and their magnitudes.  points: (n, 2).  scratch: (3, n, 2).  rates: (2, n).
    noise: (2, intervals + 1, n), in amperes.  samples: (intervals, 2, n).
    """
    n = len(spins)
    guess = scratch[2]
    for interval in range(len(samples)):
        for within in range(substeps):
            for stage in range(2):
                at = guess if stage else points
                fraction = (within + stage) / substeps
                _own_rates(spins, at, noise, interval, fraction, rates[stage])
                _add_coupling(matrices, terms, spins, at, scratch, rates[stage])
                target = points if stage else guess
                for spin in range(n):
                    # The first stage takes its own rate twice, and the second the mean of both.
                    angle = 0.5 * step * (load(rates, spin) + load(rates, stage * n + spin))
                    x, y = _turned(load(points, 2 * spin), load(points, 2 * spin + 1), angle)
                    store(target, 2 * spin, x)
                    store(target, 2 * spin + 1, y)
        for spin in range(n):
            store(samples, 2 * interval * n + spin, load(points, 2 * spin))
            store(samples, (2 * interval + 1) * n + spin, load(points, 2 * spin + 1))
