"""What diodes and transistors share: a pn junction's current and charge, and its limits for Newton."""

import math
from collections.abc import Mapping, Sequence

from circuitgen.spice.junction import Depletion
from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.law import Bounds, Device, Pair, specialised
from spice_runner.fastspice.devices.network import Network

_NEGLIGIBLE_CURRENT = 1e-9
"""The current, in amperes, below which a junction counts as off."""


def exp(x: Value) -> Value:
    return apply("quick_exp", x)


def power(base: Value, exponent: Value) -> Value:
    return apply("quick_pow", base, exponent)


def inverse_or_zero(value: float) -> float:
    """Return 1 / value. On a card, 0 stands for an infinite Early voltage or knee current."""
    return 1 / value if value else 0.0


def depletion_parameters(prefix: str, depletion: Depletion, knee: float) -> dict[str, float]:
    """Return the parameters that `depletion_charge` reads. `knee` is SPICE's FC."""
    capacitance, potential, grading = depletion
    if not capacitance:
        return {prefix + "capacitance": 0.0}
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
    return {prefix + name: value for name, value in values.items()}


def depletion_charge(volts: Value, p: Mapping[str, Value], prefix: str) -> Value:
    """Return the charge of a capacitance that is a power law up to a knee, and then linear."""
    if p[prefix + "capacitance"] == 0:
        return 0.0
    below = apply("min", volts, p[prefix + "knee"])
    beyond = volts - below
    width = 1.0 - below * p[prefix + "per_volt"]
    factor = power(width, p[prefix + "exponent"])
    at_knee = p[prefix + "capacitance"] * factor
    added = at_knee * (p[prefix + "rise"] * beyond)
    charge = p[prefix + "charge"] * (1.0 - width * factor) + beyond * (at_knee + added)
    return apply("sloped", charge, volts, at_knee + 2.0 * added)


def _junction_law(controls: Sequence[Value], p: Mapping[str, Value]) -> list[tuple[Value, Value]]:
    (volts,) = controls
    current = p["is"] * exp(volts * p["per_thermal"]) - p["is"]
    return [(current, depletion_charge(volts, p, ""))]


def add_junction(
    network: Network,
    ends: Pair,
    depletion: Depletion,
    knee: float,
    saturation: float = 0.0,
    thermal: float = 0.0,
) -> None:
    """Add a plain junction from anode to cathode, unless it has neither current nor capacitance.

    Its current is `saturation` * (exp(v / `thermal`) - 1), and `knee` is SPICE's FC.
    """
    if ends[0] == ends[1] or not (saturation or depletion.farads):
        return
    parameters = {
        "is": saturation,
        "per_thermal": 1 / thermal if saturation else 0.0,
        **depletion_parameters("", depletion, knee),
    }
    bounds = junction_bounds([(saturation, thermal)], starts_on=False) if saturation else Bounds()
    law, values = specialised(_junction_law, 1, parameters)
    network.add_device(Device(law, values, (ends,), (ends,), (bounds,)))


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
    thermal = min(thermal for _, thermal in currents)
    floor = off_above = -math.inf
    if breakdown:
        volts, breakdown_thermal = breakdown
        floor = -volts - critical(currents[0][0], breakdown_thermal)
        off_above = -volts - turn_on(currents[0][0], breakdown_thermal)
        thermal = min(thermal, breakdown_thermal)
    off_below = min(turn_on(*pair) for pair in currents)
    # Rounded, so that slightly different parts share one row of constants, which saves cache.
    ceiling, off_below = (2 * thermal * math.floor(x / (2 * thermal)) for x in (ceiling, off_below))
    start = ceiling if starts_on else 0.0
    return Bounds(start, thermal, ceiling, floor, off_below, off_above)
