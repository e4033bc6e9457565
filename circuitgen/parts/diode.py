"""A diode, and its charge and current laws."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from circuitgen.parts.junction import fitted_depletion_at
from circuitgen.spice.junction import NOMINAL_TEMPERATURE, Depletion, log_saturation_ratio
from circuitgen.spice.parameters import DIODE
from circuitgen.support.arrays import Floats
from circuitgen.support.units import thermal_voltage

# ngspice before 43, and Xyce, clamp M and VJ to these limits and carry on.
_MAX_GRADING = 0.9
_MAX_POTENTIAL = 2.0


@dataclass(frozen=True)
class Diode:
    """A SPICE junction and its package."""

    name: str
    source: str
    """Where the values come from."""
    saturation_current: float = DIODE.defaults["is"]
    emission: float = DIODE.defaults["n"]
    series_resistance: float = DIODE.defaults["rs"]
    zero_bias_capacitance: float = DIODE.defaults["cjo"]
    junction_potential: float = DIODE.defaults["vj"]
    grading: float = DIODE.defaults["m"]
    max_reverse_voltage: float | None = None
    """The breakdown voltage, or the end of the range that the model was fitted to."""
    package_capacitance: float = 0.0
    package_inductance: float = 0.0
    band_gap: float = DIODE.defaults["eg"]
    temperature_exponent: float = DIODE.defaults["xti"]
    ignored: tuple[str, ...] = ()
    """Parameters of the user's card that neither the netlist nor the model has."""
    junctions: int = 1
    """The number of junctions in one package."""

    kind: ClassVar[str] = "D"

    @property
    def clamped(self) -> bool:
        """Return whether some simulators would clamp the card's M or VJ, and so change the capacitance."""
        return self.grading > _MAX_GRADING or self.junction_potential > _MAX_POTENTIAL

    def at(self, temperature: float, start: float = NOMINAL_TEMPERATURE) -> "Diode":
        """Return the diode with IS scaled from `start` to `temperature` by SPICE's law."""
        exponent = log_saturation_ratio(
            self.band_gap, self.temperature_exponent, start, temperature
        )
        current = self.saturation_current * math.exp(exponent / self.emission)
        return replace(self, saturation_current=current)

    def nominal(self, start: float) -> "Diode":
        """Return the diode at the nominal temperature, given that its values hold at `start`."""
        part = self.at(NOMINAL_TEMPERATURE, start)
        if self.clamped:  # SPICE's temperature law is wrong for a fit with so large an M or VJ.
            return part
        depletion = Depletion(self.zero_bias_capacitance, self.junction_potential, self.grading)
        farads, potential, _ = fitted_depletion_at(depletion, start, NOMINAL_TEMPERATURE)
        return replace(part, zero_bias_capacitance=farads, junction_potential=potential)

    def card(self) -> dict[str, float]:
        """Return the junction's SPICE parameters. The package is written as separate elements."""
        values = {"IS": self.saturation_current, "N": self.emission}
        if self.series_resistance:
            values["RS"] = self.series_resistance
        if self.zero_bias_capacitance:
            values["CJO"] = self.zero_bias_capacitance
            values |= {"VJ": self.junction_potential, "M": self.grading}
        return values

    def capacitance(self, reverse_bias: float) -> float:
        """Return the capacitance of the junction without its package, in farads."""
        depletion = 1 + reverse_bias / self.junction_potential
        return float(self.zero_bias_capacitance * depletion**-self.grading)

    def safe_bias(self, max_bias: float) -> float:
        """Return the reverse bias at the middle of the card's range, but at most `max_bias`, in volts."""
        return min(max_bias, self.max_reverse_voltage / 2) if self.max_reverse_voltage else max_bias

    def junction_share(self, reverse_bias: float, omega: float) -> complex:
        """Return the ratio of the voltage phasor across the junction to that across the package."""
        series = self.series_resistance + 1j * omega * self.package_inductance
        return 1 / (1 + 1j * omega * self.capacitance(reverse_bias) * series)

    def admittance(self, reverse_bias: float, omega: float) -> complex:
        """Return the small-signal admittance of the packaged diode, without the junction's conduction."""
        junction = self.capacitance(reverse_bias) * self.junction_share(reverse_bias, omega)
        return 1j * omega * (junction + self.package_capacitance)

    def charge_series(self, reverse_bias: float, order: int) -> Floats:
        """Return c such that a further forward voltage y adds the charge sum c[k] y^k to the junction."""
        series = np.zeros(order + 1)
        series[1] = self.capacitance(reverse_bias)
        barrier = self.junction_potential + reverse_bias
        for power in range(2, order + 1):
            series[power] = series[power - 1] * (self.grading + power - 2) / (power * barrier)
        return series

    def current(self, voltage: Floats, temperature: float) -> Floats:
        """Return the current through the junction and its series resistance, in amperes."""
        emission_voltage = self.emission * thermal_voltage(temperature)
        if self.series_resistance == 0:
            return np.asarray(self.saturation_current * np.expm1(voltage / emission_voltage))
        from scipy.special import wrightomega

        drop = self.saturation_current * self.series_resistance / emission_voltage
        total: Floats = wrightomega(math.log(drop) + drop + voltage / emission_voltage)
        return self.saturation_current * (total / drop - 1)
