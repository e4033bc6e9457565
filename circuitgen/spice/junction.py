"""How a pn junction changes with temperature.

These are the laws of SPICE 3, as in Massobrio and Antognetti, "Semiconductor Device Modeling with SPICE".
"""

import math
from typing import NamedTuple

from circuitgen.support.units import thermal_voltage

NOMINAL_TEMPERATURE = 300.15
"""SPICE's reference temperature, 27 C, in kelvin."""
_NOMINAL_BAND_GAP = 1.1150877
"""Silicon's band gap at the reference temperature, in electronvolts."""
_CAPACITANCE_DRIFT = 4e-4
"""The fraction by which a junction's capacitance grows with each kelvin, for each unit of grading."""


def silicon_band_gap(kelvin: float) -> float:
    """Return the band gap in electronvolts, by Varshni's formula with SPICE's constants."""
    return 1.16 - 7.02e-4 * kelvin**2 / (kelvin + 1108)


def log_saturation_ratio(band_gap: float, exponent: float, start: float, end: float) -> float:
    """Return the logarithm of an ideal saturation current at the temperature `end` over that at `start`."""
    ratio = end / start
    return (ratio - 1) * band_gap / thermal_voltage(end) + exponent * math.log(ratio)


def _potential_shift(kelvin: float) -> float:
    """Return the volts that band gap and density of states add to a potential proportional to T."""
    ratio = kelvin / NOMINAL_TEMPERATURE
    gap = silicon_band_gap(kelvin)
    return gap - _NOMINAL_BAND_GAP * ratio - 3 * thermal_voltage(kelvin) * math.log(ratio)


def nominal_potential(potential: float, kelvin: float) -> float:
    """Return a built-in potential at the reference temperature, from its value at `kelvin`."""
    return (potential - _potential_shift(kelvin)) * NOMINAL_TEMPERATURE / kelvin


def potential_at(potential: float, start: float, end: float) -> float:
    """Return a built-in potential at the temperature `end`, from its value at `start`."""
    if start == end:
        return potential
    return nominal_potential(potential, start) * end / NOMINAL_TEMPERATURE + _potential_shift(end)


class Depletion(NamedTuple):
    """A junction's capacitance, which at the forward voltage v is farads / (1 - v / potential) ^ grading."""

    farads: float
    potential: float
    grading: float

    def drift_factors(self, start: float, end: float) -> tuple[float, float]:
        """Return the capacitance at `start` and at `end`, over that at the reference temperature."""
        nominal = nominal_potential(self.potential, start)

        def factor(kelvin: float) -> float:
            rise = potential_at(self.potential, start, kelvin) / nominal - 1
            return 1 + self.grading * (_CAPACITANCE_DRIFT * (kelvin - NOMINAL_TEMPERATURE) - rise)

        return factor(start), factor(end)

    def at(self, start: float, end: float) -> "Depletion":
        """Return the junction at the temperature `end`, given that its values hold at `start`."""
        if start == end or not self.farads:
            return self
        before, after = self.drift_factors(start, end)
        potential = potential_at(self.potential, start, end)
        return Depletion(self.farads * after / before, potential, self.grading)
