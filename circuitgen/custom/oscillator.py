"""What was measured of one oscillator, and the coupling and locking that follow from it.

The phase is 0 at the peak of the fundamental of v(t,b). A periodic x is held as its harmonics x[k],
with x(phase) = Re sum(x[k] exp(i k phase)). A weak current into a port turns the phase at the rate
mean(response * current), the mean being over a cycle.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from circuitgen.custom.cell import Cell
from circuitgen.support.arrays import Complexes, Floats

T, B, SYNC = range(3)
"""The rows of the ports."""
SYNC_HARMONIC = 2
TARGET_ERROR = math.radians(0.35)
"""The median error of the phase model, in a trial, at which the coupling is weak enough."""
MAX_JITTER = 5e-5
"""The relative scatter of the simulated period at which the time step is short enough."""
_NEGLIGIBLE = 0.002
"""The share of the coupling's fundamental below which a harmonic is left out of the model."""


def as_pairs(harmonics: Complexes) -> Floats:
    """Return complex numbers as real and imaginary parts in a last axis, which JSON can hold."""
    return np.stack([harmonics.real, harmonics.imag], axis=-1)


def periodic(harmonics: Complexes, phases: Floats) -> Floats:
    """Return the values at these phases of the function that has these harmonics."""
    return np.asarray(np.polynomial.polynomial.polyval(np.exp(1j * phases), harmonics).real)


def mean_products(response: Complexes, current: Complexes) -> Complexes:
    """Return the harmonics of mean(response * current), as a function of the current's lead in phase."""
    products = response.conj() * current[..., : response.shape[-1]] / 2
    products[..., 0] *= 2
    return products


@dataclass(frozen=True)
class Timing:
    """How an oscillator is started and stepped."""

    frequency: float
    """In Hz, at a very fine time step."""
    steps_per_cycle: int
    step_error: float
    """The relative shift of the frequency by the trapezoidal rule, at that many steps."""
    jitter: float
    """The relative scatter of the simulated period, from where the steps fall on the waveform."""
    start_cycles: int
    """The cycles from the starting kick until it is steady."""
    recovery_cycles: int
    """The cycles in which a disturbance of its amplitude falls to a hundredth."""
    from_rest: bool
    """Whether it starts from its initial conditions, since a kick does not start it."""

    def simulated_frequency(self, step: float) -> float:
        """Return its frequency in a simulation with this time step, which is near the measured one."""
        relative_step = step * self.frequency * self.steps_per_cycle
        return self.frequency * (1 + self.step_error * relative_step**2)


@dataclass(frozen=True)
class Trial:
    """One oscillator alone, driven as in a machine, against its phase model."""

    spin_cycles: float
    phase_error: float
    """The median error of predicting one spin time ahead, in radians."""
    hold_error: float
    """The same with no model."""


@dataclass(frozen=True, eq=False)
class Oscillator:
    """One oscillator, as `characterise` measured it in ngspice."""

    cell: Cell
    timing: Timing
    waveform_pairs: Floats
    response_pairs: Floats
    misfit: float
    """The share of the measured phase shifts that a linear response does not explain."""
    load_sensitivity: float
    """The relative fall of the amplitude for a conductance across t and b, in ohms."""
    trials: list[Trial]
    """Ever weaker couplings, of which the last is the one to use."""

    @cached_property
    def waveform(self) -> Complexes:
        """The harmonics of each port's steady voltage, in volts, of shape (ports, harmonics)."""
        return np.asarray(self.waveform_pairs @ np.array([1, 1j]))

    @cached_property
    def response(self) -> Complexes:
        """The harmonics of each port's phase response: the lasting shift, in radians a coulomb."""
        return np.asarray(self.response_pairs @ np.array([1, 1j]))

    @property
    def amplitude(self) -> float:
        """That of the fundamental of v(t,b), in volts."""
        return float(abs(self.waveform[T, 1] - self.waveform[B, 1]))

    @property
    def signal_response(self) -> complex:
        """The fundamental of the response to a current into t and out of b, in rad/C."""
        return complex(self.response[T, 1] - self.response[B, 1])

    @property
    def sync_response(self) -> complex:
        return complex(self.response[SYNC, SYNC_HARMONIC])

    def locking_range(self, current: float) -> float:
        """Return how far, in Hz either way, a sync of this amplitude can pull the oscillator (Adler)."""
        return current * abs(self.sync_response) / 2 / (2 * math.pi)

    @property
    def capacitor_pull(self) -> float:
        """The relative shift of the frequency for a capacitor across t and b, per farad."""
        volts = self.waveform[T] - self.waveform[B]
        current = -1j * np.arange(len(volts)) * volts
        return float(mean_products(self.response[T] - self.response[B], current).sum().real)

    @property
    def resistor_pull(self) -> float:
        """The shift of the frequency for a resistor across t and b, in rad/s a siemens."""
        volts = self.waveform[T] - self.waveform[B]
        return float(mean_products(self.response[T] - self.response[B], -volts).sum().real)

    @cached_property
    def coupling(self) -> "Coupling":
        response = self.response[[T, B]]
        straight = mean_products(response, self.waveform[[T, B]]).sum(axis=0)
        crossed = mean_products(response, self.waveform[[B, T]]).sum(axis=0)
        signed = (straight - crossed) / 2
        unsigned = (straight + crossed) / 2
        size = abs(signed[1])
        for harmonics in (signed, unsigned):
            harmonics[1:][np.abs(harmonics[1:]) < _NEGLIGIBLE * size] = 0
        # A straight coupler between equal phases carries no current.
        unsigned[0] -= (signed + unsigned).sum().real
        return Coupling(signed, unsigned)


@dataclass(frozen=True, eq=False)
class Coupling:
    """How a neighbour that leads by a phase x turns an oscillator's phase, in rad/s a siemens.

    With the conductance g in each wire, negative if crossed, the rate is
    g * signed(x) + abs(g) * unsigned(x). Both are held as harmonics.
    """

    signed: Complexes
    unsigned: Complexes

    @property
    def orders(self) -> list[int]:
        """The harmonics that it has, besides the constant."""
        return [k for k in range(1, len(self.signed)) if self.signed[k] or self.unsigned[k]]

    @property
    def straight(self) -> Complexes:
        return self.unsigned + self.signed

    @property
    def crossed(self) -> Complexes:
        return self.unsigned - self.signed

    @property
    def strength(self) -> float:
        """The coefficient of sin(x) in `signed`. If it is positive, a straight coupler aligns."""
        return float(-self.signed[1].imag)

    @property
    def even_share(self) -> float:
        """The size of a straight coupler's even part over its odd part, without the constant."""
        varying = self.straight[1:]
        return float(np.linalg.norm(varying.real) / np.linalg.norm(varying.imag))

    @property
    def harmonic_share(self) -> float:
        """The size of a straight coupler's higher harmonics over its fundamental."""
        return float(np.linalg.norm(self.straight[2:]) / abs(self.straight[1]))

    @property
    def crossed_share(self) -> float:
        """How strongly a crossed coupler parts two phases, over how a straight one aligns them."""
        return float(-self.crossed[1].imag / self.straight[1].imag)

    def as_sine(self) -> "Coupling":
        """Return the coupling that is usually assumed: a sine, of the same strength and mean."""
        signed = np.array([self.signed[0], -1j * self.strength])
        return Coupling(signed, np.array([self.unsigned[0], 0]))
