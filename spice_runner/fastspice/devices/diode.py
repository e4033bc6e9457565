"""SPICE's junction diode."""

import math
from collections.abc import Mapping, Sequence

from circuitgen.support.units import thermal_voltage
from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.junction import (
    depletion_charge,
    depletion_parameters,
    exp,
    junction_at_temperature,
    junction_bounds,
    log_saturation_ratio,
    power,
)
from spice_runner.fastspice.devices.law import Device, specialised

DEFAULTS = {
    **{"is": 1e-14, "n": 1.0, "rs": 0.0, "isr": 0.0, "nr": 2.0, "ikf": 0.0, "ikr": 0.0},
    **{"cjo": 0.0, "vj": 1.0, "m": 0.5, "fc": 0.5, "tt": 0.0},
    **{"bv": 0.0, "ibv": 1e-3, "nbv": 0.0, "tcv": 0.0, "trs": 0.0, "trs2": 0.0},
    **{"eg": 1.11, "xti": 3.0, "kf": 0.0, "af": 1.0},
}
"""The default of each parameter of a model card.

A zero turns its effect off, but a zero `nbv` means `n`. `kf` and `af` affect only noise.
"""
ALIASES = {
    "js": "is",
    "cj0": "cjo",
    "cj": "cjo",
    "pb": "vj",
    "mj": "m",
    "ik": "ikf",
    "ib": "ibv",
    "trs1": "trs",
}
POSITIVE = ("is", "n", "nr", "vj", "ibv")


def diode_law(controls: Sequence[Value], p: Mapping[str, Value]) -> list[tuple[Value, Value]]:
    """Return the current and charge of the diode's one branch."""
    (volts,) = controls
    x = volts * p["per_thermal"]
    forward = p["is"] * (exp(x) - 1.0)
    if p["isr"] != 0:
        width = 1.0 - volts * p["per_potential"]
        recombination = p["isr"] * (exp(volts * p["per_recombination"]) - 1.0)
        forward = forward + recombination * power(width * width + 0.005, p["half_grading"])
    # In reverse bias, SPICE replaces the exponential by a cubic.
    inverse = (3 / math.e) * apply("reciprocal", apply("min", x, -3.0))
    reverse = -(p["is"] * (1.0 + inverse * inverse * inverse))
    if p["breakdown"] != 0:
        excess = -(volts + p["breakdown"]) * p["per_breakdown"]
        reverse = apply("select", apply("less", 0.0, excess), -(p["is"] * exp(excess)), reverse)

    def with_high_injection(current: Value, per_knee: Value) -> Value:
        if per_knee == 0:
            return current
        root = apply("sqrt", apply("max", current * per_knee, 1e-30))
        return current * apply("reciprocal", 1.0 + root)

    in_reverse = apply("less", x, -3.0)
    current = apply(
        "select",
        in_reverse,
        with_high_injection(reverse, -p["per_ikr"]),
        with_high_injection(forward, p["per_ikf"]),
    )
    return [(current, p["tt"] * current + depletion_charge(volts, p, "j"))]


def series_resistance(card: Mapping[str, float], kelvin: float) -> float:
    delta_kelvin = kelvin - card["tnom"]
    return card["rs"] * (1 + card["trs"] * delta_kelvin + card["trs2"] * delta_kelvin**2)


def _breakdown(
    card: Mapping[str, float], saturation: float, knee_current: float, kelvin: float
) -> float:
    """Return the effective breakdown voltage, chosen so that the current at BV is `knee_current`."""
    thermal, stated = thermal_voltage(kelvin), card["bv"] - card["tcv"] * (kelvin - card["tnom"])
    volts = stated
    if knee_current >= saturation * stated / thermal:
        for _ in range(25):
            ratio = knee_current / saturation + 1 - volts / thermal
            volts = stated - (card["nbv"] or card["n"]) * thermal * math.log(ratio)
    return volts


def diode(
    card: Mapping[str, float], area: float, count: float, kelvin: float, anode: int, cathode: int
) -> Device:
    """Return `count` junctions in parallel, without their series resistance."""
    thermal, size = thermal_voltage(kelvin), area * count
    log_ratio = log_saturation_ratio(card["eg"], card["xti"], card["tnom"], kelvin)
    saturation = size * card["is"] * math.exp(log_ratio / card["n"])
    recombination = size * card["isr"] * math.exp(log_ratio / card["nr"])
    capacitance, potential = junction_at_temperature(
        card["cjo"], card["vj"], card["m"], card["tnom"], kelvin
    )
    reverse_thermal = (card["nbv"] or card["n"]) * thermal
    breakdown = card["bv"] and _breakdown(card, saturation, count * card["ibv"], kelvin)
    parameters = {
        "is": saturation,
        "per_thermal": 1 / (card["n"] * thermal),
        "isr": recombination,
        "per_recombination": recombination and 1 / (card["nr"] * thermal),
        "per_potential": recombination and 1 / potential,
        "half_grading": recombination and card["m"] / 2,
        "breakdown": breakdown,
        "per_breakdown": breakdown and 1 / reverse_thermal,
        "per_ikf": card["ikf"] and 1 / (size * card["ikf"]),
        "per_ikr": card["ikr"] and 1 / (size * card["ikr"]),
        "tt": card["tt"],
        **depletion_parameters("j", size * capacitance, potential, card["m"], card["fc"]),
    }
    bounds = junction_bounds(
        [(saturation, card["n"] * thermal), (recombination, card["nr"] * thermal)],
        starts_on=True,
        breakdown=(breakdown, reverse_thermal) if breakdown else None,
    )
    ends = ((anode, cathode),)
    return Device(*specialised(diode_law, 1, parameters), ends, ends, (bounds,))
