"""Finds the small disturbances that would grow, since long steps damp them and so hide them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from circuitgen.support.units import format_quantity
from spice_runner.fastspice.adaptive.system import System, small_signal_matrices
from spice_runner.fastspice.circuit import Circuit

MAX_CHARGES = 1000
"""The most charges and fluxes of a circuit whose modes are found. The work grows with their cube."""
MIN_GROWTH = 7.0
"""A mode matters if it grows by this power of e in the time that is left."""
_MAX_RATE_RATIO = 1e6
"""A mode that seems this much faster than the step cannot be told from rounding."""
_MIN_GROWTH_PER_RADIAN = 1e-6
_IMPOSSIBLE_RATE = 3e11
"""No real part makes a disturbance grow this fast, in 1/s. An ideal inductor in a maker's op-amp can."""
_DAMPING_TIME_CONSTANTS = 30
"""A step of this many of a mode's time constants damps it."""


class Mode(NamedTuple):
    """A disturbance that varies as exp(rate * time)."""

    rate: complex
    node: int
    """The node that it moves most."""

    def __str__(self) -> str:
        growth = f"doubles every {format_quantity(math.log(2) / self.rate.real, 's')}"
        if abs(self.rate.imag) < 1e-3 * self.rate.real:
            return growth
        hertz = abs(self.rate.imag) / (2 * math.pi)
        return f"oscillates at {format_quantity(hertz, 'Hz')}, and {growth}"


def growing_modes(system: System, step: float, time_left: float) -> list[Mode]:
    """Return the growing modes of the point that was solved last, with the fastest growth first.

    A mode solves (G + rate C) x = 0. With s = 1 / step, it is an eigenvector of (G + s C)^-1 C, of
    the eigenvalue 1 / (s - rate).
    """

    def rate_of(eigenvalue: complex) -> complex:
        return complex(1 / step - 1 / eigenvalue)

    def grows(eigenvalue: complex) -> bool:
        if abs(eigenvalue) < step / _MAX_RATE_RATIO:
            return False
        rate = rate_of(eigenvalue)
        return rate.real > max(MIN_GROWTH / time_left, _MIN_GROWTH_PER_RADIAN * abs(rate))

    conductance, capacitance = small_signal_matrices(system)
    dynamic = np.flatnonzero(abs(capacitance).sum(axis=0))
    if not (0 < len(dynamic) <= MAX_CHARGES and len(system.nodes)):
        return []
    try:
        responses = splu(conductance + capacitance / step).solve(capacitance[:, dynamic].toarray())
        if not any(grows(eigenvalue) for eigenvalue in np.linalg.eigvals(responses[dynamic])):
            return []  # The usual case needs no eigenvectors, which take longer.
        eigenvalues, vectors = np.linalg.eig(responses[dynamic])
    except (RuntimeError, np.linalg.LinAlgError):  # A singular matrix has no modes to speak of.
        return []
    modes = []
    for eigenvalue, vector in zip(eigenvalues, vectors.T, strict=True):
        if grows(eigenvalue):
            sizes = np.abs(responses[system.nodes] @ vector)
            node = system.nodes[np.argmax(sizes > 0.9 * sizes.max())]
            modes.append(Mode(rate_of(eigenvalue), int(node)))
    return sorted(modes, key=lambda mode: -mode.rate.real)


def step_over_artefacts(system: System) -> float:
    """Return the shortest step that damps the modes which only ideal parts have, or 0 if there are none."""
    modes = growing_modes(system, 1e3 / _IMPOSSIBLE_RATE, MIN_GROWTH / _IMPOSSIBLE_RATE)
    return max((_DAMPING_TIME_CONSTANTS / abs(mode.rate) for mode in modes), default=0.0)


def hidden_growth(circuit: Circuit, system: System, time: float, step: float) -> str | None:
    """Return a finding if a disturbance would grow at this time, and the step is too long to show it."""
    for mode in growing_modes(system, step, circuit.analysis.stop):
        if abs(mode.rate) * step > 1:
            return (
                f"Near {time:.4g} s the circuit is unstable: a disturbance of "
                f"{circuit.describe(mode.node)} {mode}. Only a step under "
                f"{format_quantity(0.2 / abs(mode.rate), 's')} would show that."
            )
    return None
