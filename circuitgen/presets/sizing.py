"""The rules that size the oscillators of the presets `paper`, `ideal` and `device`."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from circuitgen.design.design import incident_sum
from circuitgen.design.settings import Settings
from circuitgen.design.weights import Weights
from circuitgen.parts.diode import (
    NOMINAL_TEMPERATURE,
    BalancedElement,
    CubicResistor,
    Diode,
    DiodePair,
    Limiter,
    Mixer,
    VaractorBridge,
    carrier_conductance,
)
from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity, thermal_voltage

MULTIPLIER_SPEED = 8.3
AUGMENTATION = 0.22
LOADED_Q = 400.0
DIODE_KNEE = 2.2
"""At this many N kT/q, a diode pair conducts 1.75 G0, as the paper's cubic resistor does."""

_PAPER_FREQUENCY = 1e9
_PAPER_AMPLITUDE = 0.01
_PAPER_OHMS_PER_DEGREE = 500 / 47.94
_SYNTHESISED = "synthesised for this design, not a catalogue part"

T = TypeVar("T")


def chosen(value: T | None, default: T) -> T:
    """The user's value if there is one."""
    return default if value is None else value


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


def _carrier(settings: Settings) -> tuple[float, float, float]:
    """f0, w0 and Cs. As in the paper, the signal tank's impedance is 1 ohm."""
    f0 = chosen(settings.frequency, _PAPER_FREQUENCY)
    omega = 2 * math.pi * f0
    return f0, omega, chosen(settings.signal_capacitance, 1 / omega)


def pump_capacitance_for(
    speed: float, scales: Scales, *, mixing: float, resistance: float, amplitude: float, cs: float
) -> float:
    """Solve r = 8 (CN w0 R Asat)^2 Cs / Cp for Cp, where r = speed s^2 and mixing = CN w0."""
    return 8 * (mixing * resistance * amplitude / scales.spectrum) ** 2 * cs / speed


def size_ideal(settings: Settings, scales: Scales) -> Sizing:
    """Ideal elements. `paper` keeps the paper's R, Cp and G0 unless a setting replaces its rule."""
    f0, omega, cs = _carrier(settings)
    amplitude = chosen(settings.amplitude, _PAPER_AMPLITUDE)
    cn = chosen(settings.nonlinear_capacitance, cs / 10)
    paper = settings.preset == "paper"

    resistance = scales.resistance(chosen(settings.loaded_q, LOADED_Q), omega * cs)
    if paper and settings.loaded_q is None:
        resistance = _PAPER_OHMS_PER_DEGREE * (float(scales.degree.mean()) or 1) / (omega * cs)
    resistance = chosen(settings.resistance, resistance)

    speed = chosen(settings.multiplier_speed, MULTIPLIER_SPEED)
    cp = pump_capacitance_for(
        speed, scales, mixing=cn * omega, resistance=resistance, amplitude=amplitude, cs=cs
    )
    if paper and settings.multiplier_speed is None:
        cp = cs / 200

    # alpha = 3/2 GN R Asat^2, and GN Asat^2 = G0.
    ratio = chosen(settings.augmentation, AUGMENTATION) * scales.spectrum / 1.5
    if paper and settings.augmentation is None:
        ratio = 1.0
    g0 = chosen(settings.conductance_ratio, ratio) / resistance
    cp = chosen(settings.pump_capacitance, cp)
    limiter = CubicResistor(g0, g0 / amplitude**2)
    return Sizing(f0, amplitude, resistance, cs, cp, BalancedElement(cn), limiter)


def size_device(settings: Settings, scales: Scales) -> Sizing:
    """Abrupt junctions that make up the whole signal capacitance, and a Schottky pair."""
    f0, omega, cs = _carrier(settings)
    bias, potential = chosen(settings.bias, 2.0), 0.7
    varactor = Diode(
        "varactor",
        _SYNTHESISED,
        saturation_current=1e-18,
        zero_bias_capacitance=cs * math.sqrt(1 + bias / potential),
        junction_potential=potential,
    )
    bridge = VaractorBridge(varactor, bias)
    emission = 1.06
    knee = DIODE_KNEE * emission * thermal_voltage(NOMINAL_TEMPERATURE)
    amplitude = chosen(settings.amplitude, knee)
    resistance = scales.resistance(chosen(settings.loaded_q, LOADED_Q), omega * cs)
    resistance = chosen(settings.resistance, resistance)

    cp = pump_capacitance_for(
        chosen(settings.multiplier_speed, MULTIPLIER_SPEED),
        scales,
        mixing=bridge.nonlinear_capacitance * omega,
        resistance=resistance,
        amplitude=amplitude,
        cs=cs,
    )
    # The bridge alone gives the pump tank Cs. If that is too much, R or Asat makes up for it.
    shortfall = math.sqrt(max(cs / cp, 1))
    if settings.pump_capacitance is None:
        if settings.loaded_q is None and settings.resistance is None:
            resistance *= shortfall
        elif settings.amplitude is None:
            amplitude *= shortfall
    if amplitude > 10 * knee:
        raise InputError(
            f"This design needs a signal of {format_quantity(amplitude, 'V')}, which would turn "
            "the diode pair fully on. Raise loaded_q, or set a smaller amplitude."
        )

    def pair(current: float) -> DiodePair:
        return DiodePair(
            Diode(
                "schottky", _SYNTHESISED, current, emission, band_gap=0.69, temperature_exponent=2
            )
        )

    # alpha = 2 R (G(Asat) - G0), and G is in proportion to the saturation current.
    at_rest, at_work = carrier_conductance(pair(1.0), np.array([0, amplitude]), NOMINAL_TEMPERATURE)
    alpha = chosen(settings.augmentation, AUGMENTATION) * scales.spectrum
    limiter = pair(float(alpha / (2 * resistance * (at_work - at_rest))))
    cp = chosen(settings.pump_capacitance, max(cp, cs))
    return Sizing(f0, amplitude, resistance, cs, cp, bridge, limiter)
