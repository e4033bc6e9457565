"""SPICE's laws for a junction, which diodes and transistors share."""

import math
from typing import Any

import numpy as np

from circuitgen.support.units import thermal_voltage

NOMINAL_TEMPERATURE = 300.15


def depletion_capacitance(
    forward_volts: Any, farads: float, potential: float, grading: float, knee: float = 0.5
) -> Any:
    """Return the capacitance in farads. It is linear above the fraction `knee` (FC) of the potential."""
    fraction = np.minimum(forward_volts / potential, knee)
    excess = forward_volts / potential - fraction
    return farads * (1 - fraction) ** -grading * (1 + grading * excess / (1 - knee))


def saturation_exponent(band_gap: float, power: float, start: float, end: float) -> float:
    """Return the logarithm of the ratio of an ideal saturation current at `end` to that at `start`."""
    ratio = end / start
    return (ratio - 1) * band_gap / thermal_voltage(end) + power * math.log(ratio)


def depletion_at_temperature(
    farads: float, potential: float, grading: float, start: float, end: float
) -> tuple[float, float]:
    """Return the zero-bias capacitance and the potential at the temperature `end`, from those at `start`.

    SPICE's law would take a small fitted potential through zero. So if the law would more than halve
    the potential, both values are returned unchanged.
    """

    def offset(kelvin: float) -> float:
        """Return the volts that silicon's band gap adds to a potential otherwise proportional to T."""
        ratio, gap = kelvin / NOMINAL_TEMPERATURE, 1.16 - 7.02e-4 * kelvin**2 / (kelvin + 1108)
        return gap - 1.1150877 * ratio - 3 * thermal_voltage(kelvin) * math.log(ratio)

    nominal = (potential - offset(start)) * NOMINAL_TEMPERATURE / start
    end_potential = nominal * end / NOMINAL_TEMPERATURE + offset(end)
    if start == end or min(nominal, end_potential) < potential / 2:
        return farads, potential
    before, after = (
        1 + grading * (4e-4 * (kelvin - NOMINAL_TEMPERATURE) + 1 - volts / nominal)
        for kelvin, volts in ((start, potential), (end, end_potential))
    )
    return (
        (farads * after / before, end_potential) if min(before, after) > 0 else (farads, potential)
    )
