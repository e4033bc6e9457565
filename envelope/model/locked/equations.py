"""The phase model of oscillators that run by themselves. Its coefficients come from one of them alone.

With time in spin times, and the reference for the fields as one more spin at the phase 0:

    dphi_i/dt = offset_i - lock sin(2 phi_i) + Re(gain n_i exp(-i phi_i))
                + sum_j [g_ij signed(phi_j - phi_i) + |g_ij| unsigned(phi_j - phi_i)]

g_ij is the conductance of one wire of a coupler, and n_i the envelope of the noise current.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from circuitgen.custom.design import CustomDesign
from circuitgen.custom.oscillator import Coupling
from circuitgen.support.arrays import Complexes, Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MIN_STEPS_PER_SPIN_TIME = 8
_MAX_STEP_TIMES_RATE = 1.6
"""Heun's method is stable up to 2."""


@dataclass(frozen=True, eq=False)
class PhaseModel:
    couplers: csr_array
    """g, in siemens."""
    fields: Floats
    """The same for the couplers to the reference."""
    coupling: Coupling
    """In radians per spin time and siemens."""
    detuning: Floats
    """Each oscillator's frequency without couplers less half the sync's, in radians per spin time."""
    lock: float
    noise_gain: complex
    """In radians per spin time and ampere."""

    @classmethod
    def of(cls, design: CustomDesign, coupling: Coupling | None = None) -> PhaseModel:
        """Return the design's model, with the measured coupling unless another is given."""
        oscillator = design.oscillator
        coupling = coupling or oscillator.coupling
        spin_time = design.spin_time
        hertz = design.free_frequency * (1 + design.frequency_errors) - design.f0
        detuning = 2 * math.pi * hertz + design.padding * oscillator.resistor_pull
        return cls(
            couplers=2 * design.coupling_matrix(),
            fields=2 * design.field_conductance,
            coupling=Coupling(coupling.signed * spin_time, coupling.unsigned * spin_time),
            detuning=detuning * spin_time,
            lock=2 * math.pi * oscillator.locking_range(design.sync_current) * spin_time,
            noise_gain=oscillator.signal_response.conjugate() / 2 * spin_time,
        )

    @cached_property
    def magnitudes(self) -> csr_array:
        return abs(self.couplers)

    @cached_property
    def loads(self) -> Floats:
        return np.asarray(self.magnitudes.sum(axis=1) + np.abs(self.fields))

    @cached_property
    def offset(self) -> Floats:
        """The part of each rate that no phase changes."""
        sums = self.couplers.sum(axis=1) + self.fields
        constants = sums * self.coupling.signed[0] + self.loads * self.coupling.unsigned[0]
        return np.asarray(self.detuning + constants.real)

    def rates(self, phases: Floats, noise: Complexes | float = 0.0) -> Floats:
        """Return dphi/dt for phases and noise currents of shape (states, n)."""
        unit = np.exp(1j * phases)
        rates = self.offset + (self.noise_gain * noise * unit.conj()).real
        rates = rates - self.lock * (unit * unit).imag
        for order in self.coupling.orders:
            power = unit**order
            if signed := self.coupling.signed[order]:
                rates += (signed * ((self.couplers @ power.T).T + self.fields) * power.conj()).real
            if unsigned := self.coupling.unsigned[order]:
                summed = (self.magnitudes @ power.T).T + np.abs(self.fields)
                rates += (unsigned * summed * power.conj()).real
        return np.asarray(rates)

    def steps_per_spin_time(self) -> float:
        """Return enough steps to be stable in any state, and to follow the fastest spin."""
        sizes = np.abs(self.coupling.signed) + np.abs(self.coupling.unsigned)
        slope = float(sizes @ np.arange(len(sizes)))
        fastest = 2 * (slope * self.loads.max() + self.lock + np.abs(self.offset).max())
        return max(_MIN_STEPS_PER_SPIN_TIME, float(fastest) / _MAX_STEP_TIMES_RATE)
