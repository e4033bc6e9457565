"""The nonlinear parts of an oscillator, and their charge and current laws."""

import math
from dataclasses import dataclass, replace

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.units import thermal_voltage

NOMINAL_TEMPERATURE = 300.15


@dataclass(frozen=True)
class Diode:
    """A SPICE junction and its package."""

    name: str
    source: str
    """Where the values come from."""
    saturation_current: float = 1e-14
    emission: float = 1.0
    series_resistance: float = 0.0
    zero_bias_capacitance: float = 0.0
    junction_potential: float = 1.0
    grading: float = 0.5
    max_reverse_voltage: float | None = None
    """Breakdown, or the end of the range that the model was fitted to."""
    package_capacitance: float = 0.0
    package_inductance: float = 0.0
    band_gap: float = 1.11
    temperature_exponent: float = 3.0
    ignored: tuple[str, ...] = ()
    """Parameters of the user's card that neither the netlist nor the model has."""

    def at(self, temperature: float) -> "Diode":
        """The same part with its saturation current at `temperature`, by SPICE's law."""
        ratio = temperature / NOMINAL_TEMPERATURE
        exponent = (ratio - 1) * self.band_gap / thermal_voltage(temperature)
        exponent += self.temperature_exponent * math.log(ratio)
        current = self.saturation_current * math.exp(exponent / self.emission)
        return replace(self, saturation_current=current)

    def card(self) -> dict[str, float]:
        """The junction's SPICE parameters. Its package is made of elements."""
        values = {"IS": self.saturation_current, "N": self.emission}
        if self.series_resistance:
            values["RS"] = self.series_resistance
        if self.zero_bias_capacitance:
            values["CJO"] = self.zero_bias_capacitance
            values |= {"VJ": self.junction_potential, "M": self.grading}
        return values

    def capacitance(self, reverse_bias: float) -> float:
        """Of the junction alone, in farads."""
        depletion = 1 + reverse_bias / self.junction_potential
        return float(self.zero_bias_capacitance * depletion**-self.grading)

    def junction_share(self, reverse_bias: float, omega: float) -> complex:
        """The phasor across the junction's capacitance, over that across the package."""
        series = self.series_resistance + 1j * omega * self.package_inductance
        return 1 / (1 + 1j * omega * self.capacitance(reverse_bias) * series)

    def admittance(self, reverse_bias: float, omega: float) -> complex:
        """Of the packaged part for small signals, without the junction's conduction."""
        junction = self.capacitance(reverse_bias) * self.junction_share(reverse_bias, omega)
        return 1j * omega * (junction + self.package_capacitance)

    def charge_series(self, reverse_bias: float, order: int) -> Floats:
        """c such that a further forward voltage y adds the charge sum c[k] y^k to the junction."""
        series = np.zeros(order + 1)
        series[1] = self.capacitance(reverse_bias)
        width = self.junction_potential + reverse_bias
        for power in range(2, order + 1):
            series[power] = series[power - 1] * (self.grading + power - 2) / (power * width)
        return series

    def current(self, voltage: Floats, temperature: float) -> Floats:
        """Through the junction and its series resistance, in amperes."""
        slope = self.emission * thermal_voltage(temperature)
        if self.series_resistance == 0:
            return np.asarray(self.saturation_current * np.expm1(voltage / slope))
        from scipy.special import wrightomega

        drop = self.saturation_current * self.series_resistance / slope
        total: Floats = wrightomega(math.log(drop) + drop + voltage / slope)
        return self.saturation_current * (total / drop - 1)


@dataclass(frozen=True)
class BalancedElement:
    """An ideal mixer that stores the charge 2 CN Vp Vs on the signal and CN Vs^2 on the pump."""

    nonlinear_capacitance: float


@dataclass(frozen=True)
class VaractorBridge:
    """Four reverse-biased arms between the signal tank (t, b) and the pump tank (p, q).

          p (-bias) --|>|-- t --|>|-- q (+bias)
          p (-bias) --|>|-- b --|>|-- q (+bias)

    Two arms see the forward voltage (Vp + Vs) / 2, and the other two see (Vp - Vs) / 2.
    """

    diode: Diode
    bias: float
    count: int = 1
    """Diodes in parallel in each arm."""

    def charge_series(self, order: int) -> Floats:
        """Of one arm; see `Diode.charge_series`."""
        return self.count * self.diode.charge_series(self.bias, order)

    @property
    def nonlinear_capacitance(self) -> float:
        """CN of the equivalent balanced element."""
        return float(self.charge_series(2)[2] / 2)

    def admittance(self, omega: float) -> complex:
        """What either tank sees, which is that of one arm."""
        return self.count * self.diode.admittance(self.bias, omega)


@dataclass(frozen=True)
class CubicResistor:
    """I = G0 V + GN V^3."""

    linear: float
    cubic: float

    def current(self, voltage: Floats, temperature: float) -> Floats:
        return self.linear * voltage + self.cubic * voltage**3


@dataclass(frozen=True)
class DiodePair:
    """Two diodes, back to back, across the signal tank."""

    diode: Diode

    def current(self, voltage: Floats, temperature: float) -> Floats:
        return self.diode.current(voltage, temperature) - self.diode.current(-voltage, temperature)

    def admittance(self, omega: float) -> complex:
        return 2 * self.diode.admittance(0.0, omega)


Mixer = BalancedElement | VaractorBridge
Limiter = CubicResistor | DiodePair


def secant_conductance(limiter: Limiter | None, voltage: Floats, temperature: float) -> Floats:
    """I / V of the nonlinear resistor, with its limit at zero."""
    if limiter is None:
        return np.zeros_like(voltage)
    safe = np.maximum(np.abs(voltage), 1e-6)
    ratio: Floats = limiter.current(safe, temperature) / safe
    return ratio


def carrier_conductance(limiter: Limiter | None, amplitude: Floats, temperature: float) -> Floats:
    """G(a): the fundamental of the current over a sine wave's amplitude.

    This is G0 + 3/4 GN a^2 for the cubic law, and G0 2 I1(u) / u for bare junctions.
    """
    cosines = np.cos((np.arange(32) + 0.5) * np.pi / 64)
    secant = secant_conductance(limiter, np.multiply.outer(amplitude, cosines), temperature)
    fundamental: Floats = 2 * (secant * cosines**2).mean(axis=-1)
    return fundamental
