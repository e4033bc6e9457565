"""The Gummel-Poon model of a bipolar transistor, in the form that SPICE 3 gives it."""

import math
from collections.abc import Mapping, Sequence

from circuitgen.spice.junction import Depletion, log_saturation_ratio
from circuitgen.spice.parameters import BIPOLAR_DRIFTS, MAX_LEAKAGE, MAX_ROLL_OFF
from circuitgen.spice.statements import Refusal
from circuitgen.support.units import thermal_voltage
from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.junction import (
    add_junction,
    depletion_charge,
    depletion_parameters,
    exp,
    inverse_or_zero,
    junction_bounds,
    power,
)
from spice_runner.fastspice.devices.law import Bounds, Device, Pair, specialised
from spice_runner.fastspice.devices.network import Network, Part

_VTF_FACTOR = 1.44
"""SPICE's 1 / ln 2: each VTF of the collector's voltage doubles the rise of TF."""
_AREA_WARNING = (
    "its area scales every current once. ngspice scales the collector junction's twice, so with it "
    "a saturated transistor differs. With m= in place of the area, the two agree."
)
_SUBSTRATE_WARNING = (
    "with uic, its substrate's capacitance starts at the voltages of .ic. "
    "ngspice would start it empty."
)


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
    diffusion_charge = p["tf"] * transported * (1.0 + transit_increase)
    emitter_charge = diffusion_charge + depletion_charge(vbe, p, "e")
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
        crowding = inverse_base_charge
        if p["per_irb"] != 0:
            crowding = _crowding((base_emitter + base_collector) * p["per_irb"])
        base_ohms = p["rbm"] + p["rb_excess"] * crowding
        branches.append((controls[2] * apply("reciprocal", base_ohms), 0.0))
    return branches


def _crowding(current: Value) -> Value:
    """Return the fraction of RB - RBM that remains at a base current, given as a multiple of IRB."""
    current = apply("max", current, 1e-6)
    angle = (
        6.0 * apply("sqrt", current) / (1.0 + apply("sqrt", 1.0 + (12 / math.pi) ** 2 * current))
    )
    tangent = apply("tan", angle)
    return 3.0 * (tangent - angle) / (angle * tangent * tangent)


def _warm_card(part: Part) -> dict[str, float]:
    """Return the card's values at the part's temperature, for all its area. Depletion is left as it is."""
    card = {"rbm": part.card["rb"], **part.card}
    size = part.area * part.copies
    for name, (linear, quadratic) in BIPOLAR_DRIFTS.items():
        card[name] *= 1 + card[linear] * part.warming + card[quadratic] * part.warming**2
    if not card["rb"]:
        card["rbm"] = 0.0
    log_ratio = log_saturation_ratio(card["eg"], card["xti"], card["tnom"], part.kelvin)
    gain = (part.kelvin / card["tnom"]) ** card["xtb"]
    for leakage, emission in (("ise", "ne"), ("isc", "nc")):
        if card[leakage] > MAX_LEAKAGE:
            card[leakage] *= card["is"]
        card[leakage] = size * card[leakage] * math.exp(log_ratio / card[emission]) / gain
    for name in ("is", "iss"):
        card[name] = size * card[name] * math.exp(log_ratio)
    for name in ("bf", "br"):
        card[name] *= gain
    for name in ("ikf", "ikr", "irb", "itf"):
        card[name] *= size
    card["rb_excess"] = card["rb"] - card["rbm"]
    for name in ("rb", "rbm", "rb_excess", "rc", "re"):
        card[name] /= size
    return card


def _depletion(part: Part, junction: str, fraction: float = 1.0) -> Depletion:
    """Return a fraction of the junction `e`, `c` or `s`, at the part's temperature and for all its area."""
    card = part.card
    stated = Depletion(
        card[f"cj{junction}"] * fraction, card[f"vj{junction}"], card[f"mj{junction}"]
    )
    farads, potential, grading = stated.at(card["tnom"], part.kelvin)
    return Depletion(part.area * part.copies * farads, potential, grading)


def _law_parameters(part: Part, card: Mapping[str, float], delay: float) -> dict[str, float]:
    """Return the parameters of `bipolar_law`. Each is 0 if its term is absent, which drops that term."""
    thermal = thermal_voltage(part.kelvin)
    transit_increase = card["xtf"] if card["tf"] else 0.0
    has_roll_off = card["nkf"] != 0
    return {
        "is": card["is"],
        "ise": card["ise"],
        "isc": card["isc"],
        "tf": card["tf"],
        "tr": card["tr"],
        "per_forward": 1 / (card["nf"] * thermal),
        "per_reverse": 1 / (card["nr"] * thermal),
        "per_emitter": 1 / (card["ne"] * thermal) if card["ise"] else 0.0,
        "per_collector": 1 / (card["nc"] * thermal) if card["isc"] else 0.0,
        "per_bf": 1 / card["bf"],
        "per_br": 1 / card["br"],
        "per_vaf": inverse_or_zero(card["vaf"]),
        "per_var": inverse_or_zero(card["var"]),
        "four_per_ikf": 4 * inverse_or_zero(card["ikf"]) if has_roll_off else 0.0,
        "four_per_ikr": 4 * inverse_or_zero(card["ikr"]) if has_roll_off else 0.0,
        "nkf": 0.0 if card["nkf"] == 0.5 else min(card["nkf"], MAX_ROLL_OFF),  # 0 takes the root.
        "xtf": transit_increase,
        "per_vtf": inverse_or_zero(_VTF_FACTOR * card["vtf"]) if transit_increase else 0.0,
        "itf": card["itf"] if transit_increase else 0.0,
        "delayed": delay,
        "rb_excess": card["rb_excess"],
        "rbm": card["rbm"] if card["rb_excess"] else 0.0,
        "per_irb": inverse_or_zero(card["irb"]) if card["rb_excess"] else 0.0,
        **depletion_parameters("e", _depletion(part, "e"), card["fc"]),
        **depletion_parameters("c", _depletion(part, "c", card["xcjc"]), card["fc"]),
    }


def _add_delay_filter(network: Network, seconds: float, output: Pair) -> int:
    """Return the input variable of a second-order Bessel filter, whose current flows through `output`.

    This is Weil and McNamee's approximation of the excess phase, which SPICE uses.
    """
    first = network.helper("delay1", is_current=True)
    second = network.helper("delay2", is_current=True)
    network.stamp_charge((first, 0), (first, 0), seconds)
    network.stamp_current((first, 0), (second, 0), 1.0)
    network.stamp_charge((second, 0), (second, 0), seconds / 3)
    network.stamp_current((second, 0), (second, first), 1.0)
    network.stamp_current(output, (second, 0), 1.0)
    return first


def _add_substrate(
    network: Network, part: Part, card: Mapping[str, float], collector: int, base: int
) -> None:
    """Add the substrate's junction. As in ngspice, it lies under an NPN's collector and a PNP's base."""
    if (card["cjs"] and not card["vjs"]) or (card["iss"] and not card["ns"]):
        raise Refusal("its model has CJS with VJS=0, or ISS with NS=0. Give a positive value.")
    is_npn = part.kind == "npn"
    is_vertical = card["subs"] == 1 if card["subs"] else is_npn
    substrate = part.nodes[3] if len(part.nodes) > 3 else 0
    contact = collector if is_vertical else base
    ends = (substrate, contact) if is_npn == is_vertical else (contact, substrate)
    # ngspice has this gmin even without ISS. It counts only at a node that nothing else holds, and
    # our testbenches, whose results must stay as they are, have none.
    if card["iss"] or not network.is_uniform:
        network.add_conductance(ends, network.gmin)
    if card["cjs"] and network.starts_charged(ends):
        network.warn(_SUBSTRATE_WARNING)
    thermal = card["ns"] * thermal_voltage(part.kelvin)
    add_junction(network, ends, _depletion(part, "s"), 0.0, card["iss"], thermal)


def add_bipolar(network: Network, part: Part) -> None:
    def forward(p_side: int, n_side: int) -> Pair:
        """Return two nodes as they are for an NPN, and exchanged for a PNP."""
        return (p_side, n_side) if part.kind == "npn" else (n_side, p_side)

    if part.card["xcjc"] > 1:
        raise Refusal("its model's XCJC is a fraction. Give one of at most 1.")
    if part.area != 1:
        network.warn(_AREA_WARNING)
    card = _warm_card(part)
    outer_base = part.nodes[1]
    collector = network.inner_node("collector", part.nodes[0], card["rc"])
    base = network.inner_node("base", outer_base, card["rb"], is_linear=not card["rb_excess"])
    emitter = network.inner_node("emitter", part.nodes[2], card["re"])
    network.add_conductance((base, emitter), network.gmin)
    network.add_conductance((base, collector), network.gmin)

    thermal = thermal_voltage(part.kelvin)
    emitter_currents = [(card["is"], card["nf"] * thermal), (card["ise"], card["ne"] * thermal)]
    collector_currents = [(card["is"], card["nr"] * thermal), (card["isc"], card["nc"] * thermal)]
    controls = [forward(base, emitter), forward(base, collector)]
    branches = list(controls)
    bounds = [
        junction_bounds(emitter_currents, starts_on=part.starts_on),
        junction_bounds(collector_currents, starts_on=False),
    ]
    delay = math.radians(card["ptf"]) * part.card["tf"]  # It does not drift with TF.
    if delay:
        branches.append((0, _add_delay_filter(network, delay, forward(collector, emitter))))
    if card["rb_excess"]:
        controls.append((outer_base, base))
        branches.append((outer_base, base))
        bounds.append(Bounds())
    law, values = specialised(bipolar_law, len(controls), _law_parameters(part, card, delay))
    network.add_device(Device(law, values, tuple(controls), tuple(branches), tuple(bounds)))

    outer_depletion = _depletion(part, "c", 1 - card["xcjc"])
    add_junction(network, forward(outer_base, collector), outer_depletion, card["fc"])
    _add_substrate(network, part, card, collector, base)
