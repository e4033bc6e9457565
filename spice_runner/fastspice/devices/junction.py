"""What diodes and transistors share: a pn junction's charge, and its change with temperature."""

import math
from collections.abc import Mapping

from circuitgen.support.units import thermal_voltage
from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.law import Bounds

_REFERENCE_KELVIN = 300.15
_NEGLIGIBLE_CURRENT = 1e-9


def exp(x: Value) -> Value:
    return apply("quick_exp", x)


def power(base: Value, exponent: Value) -> Value:
    return exp(exponent * apply("quick_log", base))


def depletion_parameters(
    prefix: str, capacitance: float, potential: float, grading: float, knee: float
) -> dict[str, float]:
    """Return the parameters that `depletion_charge` reads. `knee` is SPICE's FC."""
    if abs(grading - 1) < 1e-4:
        grading = 1 - 1e-4  # At 1 the charge is a logarithm, which this value approximates.
    values = {
        "capacitance": capacitance,
        "charge": capacitance * potential / (1 - grading),
        "per_volt": 1 / potential,
        "exponent": -grading,
        "knee": knee * potential,
        "rise": grading / (2 * potential * (1 - knee)),
    }
    return {prefix + name: value * bool(capacitance) for name, value in values.items()}


def depletion_charge(volts: Value, p: Mapping[str, Value], prefix: str) -> Value:
    """Return the charge of a capacitance that is a power law up to a knee, and then linear."""
    if p[prefix + "capacitance"] == 0:
        return 0.0
    below = apply("min", volts, p[prefix + "knee"])
    beyond, width = volts - below, 1.0 - below * p[prefix + "per_volt"]
    factor = power(width, p[prefix + "exponent"])
    at_knee = p[prefix + "capacitance"] * factor
    added = at_knee * (p[prefix + "rise"] * beyond)
    charge = p[prefix + "charge"] * (1.0 - width * factor) + beyond * (at_knee + added)
    return apply("sloped", charge, volts, at_knee + 2.0 * added)


def _potential_shift(kelvin: float) -> float:
    """Return what silicon's band gap and density of states add to a built-in potential."""
    ratio, gap = kelvin / _REFERENCE_KELVIN, 1.16 - 7.02e-4 * kelvin**2 / (kelvin + 1108)
    return gap - 1.1150877 * ratio - 3 * thermal_voltage(kelvin) * math.log(ratio)


def junction_at_temperature(
    capacitance: float, potential: float, grading: float, nominal: float, kelvin: float
) -> tuple[float, float]:
    """Return the zero-bias capacitance and the potential at `kelvin`, by SPICE's law."""
    if kelvin == nominal or not capacitance:
        return capacitance, potential
    reference = (potential - _potential_shift(nominal)) * _REFERENCE_KELVIN / nominal
    new_potential = reference * kelvin / _REFERENCE_KELVIN + _potential_shift(kelvin)

    def factor(temperature: float, volts: float) -> float:
        return 1 + grading * (4e-4 * (temperature - _REFERENCE_KELVIN) - (volts / reference - 1))

    return capacitance * factor(kelvin, new_potential) / factor(nominal, potential), new_potential


def log_saturation_ratio(band_gap: float, exponent: float, nominal: float, kelvin: float) -> float:
    """Return the logarithm of an ideal saturation current at `kelvin` over its value at `nominal`."""
    ratio = kelvin / nominal
    return (ratio - 1) * band_gap / thermal_voltage(kelvin) + exponent * math.log(ratio)


def junction_bounds(
    currents: list[tuple[float, float]],
    *,
    starts_on: bool,
    breakdown: tuple[float, float] | None = None,
) -> Bounds:
    """Return the limits that Newton's method applies to a junction's voltage.

    `currents` lists each exponential term as (saturation current, thermal voltage). `breakdown` is
    the reverse voltage at which the first saturation current flows backwards, with the thermal
    voltage of that breakdown.
    """
    currents = [(saturation, thermal) for saturation, thermal in currents if saturation]

    def critical(saturation: float, thermal: float) -> float:
        """Return SPICE's critical voltage, at which the curve of current against voltage bends most."""
        return thermal * math.log(thermal / (math.sqrt(2) * saturation))

    def turn_on(saturation: float, thermal: float) -> float:
        return thermal * math.log(_NEGLIGIBLE_CURRENT / saturation)

    ceiling = min(critical(*pair) for pair in currents)
    thermal, floor, off_above = min(thermal for _, thermal in currents), -math.inf, -math.inf
    if breakdown:
        volts, breakdown_thermal = breakdown
        floor, off_above = (
            -volts - edge(currents[0][0], breakdown_thermal) for edge in (critical, turn_on)
        )
        thermal = min(thermal, breakdown_thermal)
    off_below = min(turn_on(*pair) for pair in currents)
    # Rounded, so that slightly different parts share one row of constants, which saves cache.
    ceiling, off_below = (2 * thermal * math.floor(x / (2 * thermal)) for x in (ceiling, off_below))
    return Bounds(ceiling * starts_on, thermal, ceiling, floor, off_below, off_above)
