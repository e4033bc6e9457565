"""SPICE's junction diode, with the recombination, high injection and breakdown of ngspice 39."""

import math
from collections.abc import Mapping, Sequence

from circuitgen.spice.junction import Depletion, log_saturation_ratio
from circuitgen.support.units import thermal_voltage
from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.junction import (
    depletion_charge,
    depletion_parameters,
    exp,
    inverse_or_zero,
    junction_bounds,
    power,
)
from spice_runner.fastspice.devices.law import Device, Pair, specialised
from spice_runner.fastspice.devices.network import Network, Part

_WIDTH_SMOOTHING = 0.005
"""SPICE's term that keeps the depletion layer's width above zero."""
_BREAKDOWN_ITERATIONS = 25
_NGSPICE_MIN_SATURATION = 1e-28
_NGSPICE_MAX_GRADING = 0.9


def diode_law(controls: Sequence[Value], p: Mapping[str, Value]) -> list[tuple[Value, Value]]:
    """Return the current and charge of the diode's one branch."""
    (volts,) = controls
    x = volts * p["per_thermal"]
    forward = p["is"] * (exp(x) - 1.0)
    if p["isr"] != 0:
        width = 1.0 - volts * p["per_potential"]
        recombination = p["isr"] * (exp(volts * p["per_recombination"]) - 1.0)
        forward = forward + recombination * power(
            width * width + _WIDTH_SMOOTHING, p["half_grading"]
        )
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


def differences_from_ngspice(card: Mapping[str, float], given: Mapping[str, float]) -> list[str]:
    """Return a warning for each value that we take as its author means it, and ngspice does not."""
    warnings = []
    if card["cjo"] and (card["m"] > _NGSPICE_MAX_GRADING or card["fc"] * card["vj"] > 1):
        warnings.append(
            "M and VJ are taken as written. ngspice before 43 would cut them to 0.9 and 1/FC."
        )
    if card["is"] < _NGSPICE_MIN_SATURATION:
        warnings.append("IS is taken as written. ngspice would raise it to 1e-28.")
    if card["isr"] and "nr" not in given:
        warnings.append("NR is taken as 2, as in PSpice. ngspice 39 would take 1. Give NR.")
    return warnings


def _breakdown(part: Part, saturation: float, knee_current: float) -> float:
    """Return the effective breakdown voltage, chosen so that the current at BV is `knee_current`."""
    card = part.card
    thermal = thermal_voltage(part.kelvin)
    stated = card["bv"] - card["tcv"] * part.warming
    volts = stated
    if knee_current >= saturation * stated / thermal:
        for _ in range(_BREAKDOWN_ITERATIONS):
            ratio = knee_current / saturation + 1 - volts / thermal
            volts = stated - (card["nbv"] or card["n"]) * thermal * math.log(ratio)
    return volts


def _junctions(part: Part, count: float, ends: Pair) -> Device:
    """Return `count` junctions in parallel, without their series resistance."""
    card = part.card
    thermal = thermal_voltage(part.kelvin)
    size = part.area * count
    log_ratio = log_saturation_ratio(card["eg"], card["xti"], card["tnom"], part.kelvin)
    saturation = size * card["is"] * math.exp(log_ratio / card["n"])
    recombination = size * card["isr"] * math.exp(log_ratio / card["nr"])
    depletion = Depletion(card["cjo"], card["vj"], card["m"]).at(card["tnom"], part.kelvin)
    reverse_thermal = (card["nbv"] or card["n"]) * thermal
    breakdown = _breakdown(part, saturation, count * card["ibv"]) if card["bv"] else 0.0
    parameters = {"is": saturation, "per_thermal": 1 / (card["n"] * thermal), "isr": recombination}
    if recombination:
        parameters["per_recombination"] = 1 / (card["nr"] * thermal)
        parameters["per_potential"] = 1 / depletion.potential
        parameters["half_grading"] = card["m"] / 2
    parameters["breakdown"] = breakdown
    if breakdown:
        parameters["per_breakdown"] = 1 / reverse_thermal
    parameters |= {
        "per_ikf": inverse_or_zero(size * card["ikf"]),
        "per_ikr": inverse_or_zero(size * card["ikr"]),
        "tt": card["tt"],
        **depletion_parameters("j", depletion._replace(farads=size * depletion.farads), card["fc"]),
    }
    bounds = junction_bounds(
        [(saturation, card["n"] * thermal), (recombination, card["nr"] * thermal)],
        starts_on=part.starts_on,
        breakdown=(breakdown, reverse_thermal) if breakdown else None,
    )
    law, values = specialised(diode_law, 1, parameters)
    return Device(law, values, controls=(ends,), branches=(ends,), bounds=(bounds,))


def add_diode(network: Network, part: Part) -> None:
    card = part.card
    anode, cathode = part.nodes
    ohms = card["rs"] * (1 + card["trs"] * part.warming + card["trs2"] * part.warming**2)
    ends = (network.inner_node("anode", anode, ohms / (part.area * part.copies)), cathode)
    network.add_conductance(ends, network.gmin)
    likeness = (ends, part.area, part.kelvin, *card.items())
    network.add_in_parallel(likeness, part.copies, lambda count: _junctions(part, count, ends))
