"""What the presets share: the measures of a problem, and the rules that follow from them."""

import math
from dataclasses import dataclass

import numpy as np

from circuitgen.design.design import incident_sum
from circuitgen.design.settings import Settings, chosen
from circuitgen.design.weights import Weights
from circuitgen.parts.limiters import Limiter
from circuitgen.parts.mixers import Mixer
from circuitgen.support.arrays import Floats, Ints

MULTIPLIER_SPEED = 8.3
AUGMENTATION = 0.22
LOADED_Q = 400.0
PAPER_FREQUENCY = 1e9


@dataclass(frozen=True, eq=False)
class Scales:
    """The size of a problem's weights, in units of the least significant bit."""

    degree: Floats
    """d: each spin's sum of magnitudes."""
    spectrum: float
    """s: the root mean square of a spin's input from random neighbours."""

    @classmethod
    def of(cls, pairs: Ints, weights: Weights) -> "Scales":
        couplings, fields = weights.couplings.astype(float), weights.fields.astype(float)
        degree = incident_sum(pairs, np.abs(couplings), len(fields)) + np.abs(fields)
        power = (2 * (couplings**2).sum() + (fields**2).sum()) / len(fields)
        return cls(degree, math.sqrt(power) or 1.0)

    @property
    def load(self) -> float:
        """The degree that sets R: the mean, unless that leaves a hub with too low a Q."""
        return max(float(self.degree.mean()), float(self.degree.max()) / 4, self.spectrum)

    def resistance(self, loaded_q: float, susceptance: float) -> float:
        """The R that gives a tank of susceptance w0 Cs this loaded Q."""
        return 0.4 * self.load * loaded_q / susceptance


@dataclass(frozen=True)
class Sizing:
    """One nominal oscillator. The capacitances are totals, with the diodes' share."""

    f0: float
    amplitude: float
    resistance: float
    signal_capacitance: float
    pump_capacitance: float
    mixer: Mixer
    limiter: Limiter
    signal_q: float | None = None
    pump_q: float | None = None


def paper_carrier(settings: Settings) -> tuple[float, float, float]:
    """f0, w0 and Cs. As in the paper, the signal tank's impedance is 1 ohm."""
    f0 = chosen(settings.frequency, PAPER_FREQUENCY)
    omega = 2 * math.pi * f0
    return f0, omega, chosen(settings.signal_capacitance, 1 / omega)


def pump_capacitance_for(
    speed: float, scales: Scales, *, mixing: float, resistance: float, amplitude: float, cs: float
) -> float:
    """Solve r = 8 (CN w0 R Asat)^2 Cs / Cp for Cp, where r = speed s^2 and mixing = CN w0."""
    return 8 * (mixing * resistance * amplitude / scales.spectrum) ** 2 * cs / speed
