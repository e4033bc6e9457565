"""The Gummel-Poon model of a bipolar transistor."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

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
from spice_runner.fastspice.devices.law import Bounds, Device, Pair, specialised

DEFAULTS = {
    **{"is": 1e-16, "bf": 100.0, "nf": 1.0, "vaf": 0.0, "ikf": 0.0, "ise": 0.0, "ne": 1.5},
    **{"br": 1.0, "nr": 1.0, "var": 0.0, "ikr": 0.0, "isc": 0.0, "nc": 2.0, "nkf": 0.5},
    **{"rb": 0.0, "rbm": math.nan, "irb": 0.0, "re": 0.0, "rc": 0.0},
    **{"cje": 0.0, "vje": 0.75, "mje": 0.33, "cjc": 0.0, "vjc": 0.75, "mjc": 0.33, "xcjc": 1.0},
    **{"cjs": 0.0, "vjs": 0.75, "mjs": 0.0, "fc": 0.5, "subs": 0.0},
    **{"tf": 0.0, "xtf": 0.0, "vtf": 0.0, "itf": 0.0, "ptf": 0.0, "tr": 0.0},
    **{"xtb": 0.0, "eg": 1.11, "xti": 3.0, "kf": 0.0, "af": 1.0, "c2": 0.0, "c4": 0.0},
    **{f"tr{terminal}{order}": 0.0 for terminal in "bmce" for order in "12"},
}
"""The default of each parameter of a model card.

A zero turns its effect off, and `rbm` equals `rb` unless given. `kf` and `af` affect only noise.
"""
ALIASES = {
    **{"va": "vaf", "vb": "var", "ik": "ikf", "nk": "nkf", "ccs": "cjs", "csub": "cjs"},
    **{"pe": "vje", "pc": "vjc", "ps": "vjs", "me": "mje", "mc": "mjc", "ms": "mjs"},
    **{"trb": "trb1", "trc": "trc1", "tre": "tre1"},
}
POSITIVE = ("is", "bf", "br", "nf", "nr", "ne", "nc", "nkf", "vje", "vjc", "vjs")


class Terminals(NamedTuple):
    """The variables of a transistor's nodes. With no series resistance, an inner node is the outer one."""

    base: int
    substrate: int
    inner_collector: int
    inner_base: int
    inner_emitter: int
    delay: int
    """The variable that receives the forward current if the card has excess phase, or else the ground."""


def bipolar_law(controls: Sequence[Value], p: Mapping[str, Value]) -> list[tuple[Value, Value]]:
    """Return the current and charge of each branch of the transistor.

    The first two branches are base to emitter, and base to collector. If the card calls for them,
    two more follow: the forward current to be delayed, and the current in a variable base
    resistance.
    """
    vbe, vbc = controls[:2]
    forward = p["is"] * exp(vbe * p["per_forward"]) - p["is"]
    reverse = p["is"] * exp(vbc * p["per_reverse"]) - p["is"]
    base_emitter = forward * p["per_bf"] + (p["ise"] * exp(vbe * p["per_emitter"]) - p["ise"])
    base_collector = reverse * p["per_br"] + (p["isc"] * exp(vbc * p["per_collector"]) - p["isc"])

    # The base's majority charge grows with the Early effect and with high injection.
    inverse_base_charge = 1.0 - vbc * p["per_vaf"] - vbe * p["per_var"]
    injection = forward * p["four_per_ikf"] + reverse * p["four_per_ikr"]
    if injection != 0:
        excess = apply("max", 1.0 + injection, 1e-30)
        root = power(excess, p["nkf"]) if p["nkf"] != 0 else apply("sqrt", excess)
        inverse_base_charge = inverse_base_charge * apply("reciprocal", 0.5 + 0.5 * root)
    transported = forward * inverse_base_charge

    transit_increase = p["xtf"] * exp(vbc * p["per_vtf"])
    if p["itf"] != 0:
        fraction = forward * apply("reciprocal", forward + p["itf"])
        transit_increase = transit_increase * (fraction * fraction)
    emitter_charge = p["tf"] * transported * (1.0 + transit_increase) + depletion_charge(
        vbe, p, "e"
    )
    collector_charge = p["tr"] * reverse + depletion_charge(vbc, p, "c")

    delayed = p["delayed"] != 0
    transfer = (0.0 if delayed else transported) - reverse * inverse_base_charge
    branches = [
        (base_emitter + transfer, emitter_charge),
        (base_collector - transfer, collector_charge),
    ]
    if delayed:
        branches.append((transported, 0.0))
    if p["rb_excess"] != 0:
        crowding = (
            _crowding((base_emitter + base_collector) * p["per_irb"])
            if p["per_irb"] != 0
            else inverse_base_charge
        )
        branches.append(
            (controls[2] * apply("reciprocal", p["rbm"] + p["rb_excess"] * crowding), 0.0)
        )
    return branches


def _crowding(current: Value) -> Value:
    """Return the fraction of RB - RBM that remains at a base current, given as a multiple of IRB."""
    current = apply("max", current, 1e-6)
    angle = (
        6.0 * apply("sqrt", current) / (1.0 + apply("sqrt", 1.0 + (12 / math.pi) ** 2 * current))
    )
    tangent = apply("tan", angle)
    return 3.0 * (tangent - angle) / (angle * tangent * tangent)


def _depletion_law(controls: Sequence[Value], p: Mapping[str, Value]) -> list[tuple[Value, Value]]:
    return [(0.0, depletion_charge(controls[0], p, ""))]


def resistances(card: Mapping[str, float], kelvin: float) -> dict[str, float]:
    """Return RC, RE, RB and RBM at this temperature, keyed by the letters c, e, b and m."""
    delta_kelvin, minimum = (
        kelvin - card["tnom"],
        card["rb"] if math.isnan(card["rbm"]) else card["rbm"],
    )
    stated = {"c": card["rc"], "e": card["re"], "b": card["rb"], "m": minimum * bool(card["rb"])}
    return {
        k: r * (1 + card[f"tr{k}1"] * delta_kelvin + card[f"tr{k}2"] * delta_kelvin**2)
        for k, r in stated.items()
    }


def excess_delay(card: Mapping[str, float]) -> float:
    """Return the delay, in seconds, that the card's excess phase PTF stands for."""
    return math.radians(card["ptf"]) * card["tf"]


def bipolar(
    card: Mapping[str, float], is_npn: bool, size: float, kelvin: float, terminals: Terminals
) -> list[Device]:
    """Return the transistor without its fixed resistances, then its outer base and substrate junctions."""
    thermal = thermal_voltage(kelvin)
    log_ratio = log_saturation_ratio(card["eg"], card["xti"], card["tnom"], kelvin)
    gain = (kelvin / card["tnom"]) ** card["xtb"]
    saturation = size * card["is"] * math.exp(log_ratio)
    ise = size * (card["ise"] or card["c2"] * card["is"]) * math.exp(log_ratio / card["ne"]) / gain
    isc = size * (card["isc"] or card["c4"] * card["is"]) * math.exp(log_ratio / card["nc"]) / gain
    ohms = resistances(card, kelvin)
    excess, transit_increase = (ohms["b"] - ohms["m"]) / size, card["tf"] and card["xtf"]

    def depletion(junction: str, fraction: float, prefix: str) -> dict[str, float]:
        farads, volts, grading = (card[key + junction] for key in ("cj", "vj", "mj"))
        farads, volts = junction_at_temperature(
            farads * fraction, volts, grading, card["tnom"], kelvin
        )
        return depletion_parameters(
            prefix, size * farads, volts, grading, card["fc"] * (junction != "s")
        )

    def oriented(first: int, second: int, is_forward: bool = is_npn) -> Pair:
        return (first, second) if is_forward else (second, first)

    parameters = {
        **{"is": saturation, "ise": ise, "isc": isc, "tf": card["tf"], "tr": card["tr"]},
        "per_forward": 1 / (card["nf"] * thermal),
        "per_reverse": 1 / (card["nr"] * thermal),
        "per_emitter": ise and 1 / (card["ne"] * thermal),
        "per_collector": isc and 1 / (card["nc"] * thermal),
        **{f"per_{key}": 1 / (card[key] * gain) for key in ("bf", "br")},
        **{f"per_{key}": card[key] and 1 / card[key] for key in ("vaf", "var")},
        **{f"four_per_{key}": card[key] and 4 / (size * card[key]) for key in ("ikf", "ikr")},
        "nkf": min(card["nkf"], 1.0) * (card["nkf"] != 0.5),
        "xtf": transit_increase,
        "per_vtf": transit_increase and card["vtf"] and 1 / (1.44 * card["vtf"]),
        "itf": transit_increase and size * card["itf"],
        "delayed": excess_delay(card),
        "rb_excess": excess,
        "rbm": excess and ohms["m"] / size,
        "per_irb": excess and card["irb"] and 1 / (size * card["irb"]),
        **depletion("e", 1.0, "e"),
        **depletion("c", card["xcjc"], "c"),
    }
    controls = [
        oriented(terminals.inner_base, terminals.inner_emitter),
        oriented(terminals.inner_base, terminals.inner_collector),
    ]
    branches = controls + [(0, terminals.delay)] * bool(excess_delay(card))
    bounds = [
        junction_bounds(
            [(saturation, card["nf"] * thermal), (ise, card["ne"] * thermal)], starts_on=True
        ),
        junction_bounds(
            [(saturation, card["nr"] * thermal), (isc, card["nc"] * thermal)], starts_on=False
        ),
    ]
    if excess:
        controls.append((terminals.base, terminals.inner_base))
        branches.append(controls[-1])
        bounds.append(Bounds())
    law = specialised(bipolar_law, len(controls), parameters)
    devices = [Device(*law, tuple(controls), tuple(branches), tuple(bounds))]

    # As in ngspice, an NPN's substrate lies under its collector, and a PNP's under its base.
    vertical = card["subs"] == 1 if card["subs"] else is_npn
    substrate_contact = terminals.inner_collector if vertical else terminals.inner_base
    for ends, outer in (
        (oriented(terminals.base, terminals.inner_collector), depletion("c", 1 - card["xcjc"], "")),
        (
            oriented(terminals.substrate, substrate_contact, is_npn == vertical),
            depletion("s", 1.0, ""),
        ),
    ):
        if outer["capacitance"]:
            devices.append(
                Device(*specialised(_depletion_law, 1, outer), (ends,), (ends,), (Bounds(),))
            )
    return devices
