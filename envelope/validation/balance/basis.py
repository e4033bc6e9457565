"""The functions of an oscillator's state, of which the model's error in its equations is made.

They are the next terms of a harmonic balance: products of the signal x, the pump p, the loop's
voltage u and the currents that come in, which fall on the tank's own frequency. Each is also taken
times powers of the signal's and the pump's strength. A rate of change stands for a delay.

No basis may hold the measured rate of its own equation's variable, nor anything that follows from it
at once. The residual itself would then be learned, and every fault would be taken off with it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Complexes, Floats


class State(NamedTuple):
    """A run's envelopes in the model's units, each of shape (times, n)."""

    x: Complexes
    p: Complexes
    u: Floats
    noise: Complexes
    """The rate that the injected noise gives the signal."""
    pull: Complexes
    """The rate that the couplers and the field give it."""
    compressed_pull: Complexes
    """The couplers' rate, with each neighbour's signal times its strength."""
    rate: Complexes
    """The signal's whole rate, as the model has it."""


class Function(NamedTuple):
    values: Complexes
    derivative: int = 0
    """How often it is differentiated by time."""


def strength(x: Complexes) -> Floats:
    """Return a signal's power, squeezed into the range from 0 to 1 so that its powers stay small."""
    power = np.abs(x) ** 2
    return np.asarray(power / (1 + power))


def _with_powers(values: Complexes, factor: Floats, highest: int) -> Iterator[Function]:
    for power in range(highest + 1):
        yield Function(values * factor**power)


def signal_basis(state: State) -> Iterator[Function]:
    x, p = state.x, state.p
    s = strength(x)
    q = np.abs(p) ** 2
    square = x * x * (1 - s)
    mixed = p * x.conj()
    yield from _with_powers(x, s, 6)
    yield from _with_powers(mixed, s, 2)
    for values in (x * q, x.conj()):
        yield from _with_powers(values, s, 1)
    for values in (x * q * q, mixed * q, p.conj() * x * square, mixed * p * square.conj()):
        yield Function(values)
    for current in (state.noise, state.pull):
        yield from _with_powers(current, s, 2)
        for factor in (np.ones_like(x), square, square * s, p, current * current):
            yield Function(factor * current.conj())
        yield Function(current * q)
        yield Function(current, derivative=1)
    yield Function(state.noise, derivative=2)
    yield Function(state.compressed_pull)
    for values in (np.ones_like(x), s + 0j, square, p):
        yield Function(values)
    # The second order of averaging multiplies the rate by its own derivatives.
    for weight in (s, s * s, s**3, p, q):
        yield Function(weight * state.rate)
    for factor in (square, square * s, p, p * s):
        yield Function(factor * state.rate.conj())


def pump_basis(state: State, *, is_slaved: bool) -> Iterator[Function]:
    """A slaved pump follows its drive and its signal at once, so it is no state of its own."""
    x, p = state.x, state.p
    u = state.u + 0j
    s = strength(x)
    square = x * x
    yield from _with_powers(square, s, 4)
    yield from _with_powers(np.ones_like(x), s, 2)
    for values in (x, x.conj(), x * state.noise, x * state.pull):
        yield Function(values)
    yield Function(square, derivative=1)
    if is_slaved:
        yield from _with_powers(u, state.u, 3)
        for values in (u * s, u * square, u * square.conj()):
            yield from _with_powers(values, s, 1)
            yield Function(values * u)
        for values in (u, s + 0j, u * s):
            yield Function(values, derivative=1)
    else:
        q = np.abs(p) ** 2
        yield from _with_powers(p, s, 2)
        for values in (p * q, p * q * q, square * q, p * p * square.conj()):
            yield Function(values)


def loop_basis(x: Complexes, u: Floats) -> Iterator[Function]:
    """A real rectifier rounds off the corner of |x| at zero, which needs steep functions of it."""
    amplitude = np.abs(x) + 0j
    weakness = 1 / (1 + 4 * np.abs(x))
    yield from _with_powers(np.ones_like(amplitude), weakness, 4)
    yield from _with_powers(amplitude, np.abs(x), 1)
    yield from _with_powers(u + 0j, u, 2)
    yield Function(u * amplitude)
    yield Function(amplitude, derivative=1)
