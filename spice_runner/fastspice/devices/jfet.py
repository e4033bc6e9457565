"""The junction field-effect transistor of SPICE's level 1.

The channel has Shichman and Hodges's square law, with the doping tail B of Parker and Skellern.
"""

import math
from collections.abc import Mapping, Sequence

from circuitgen.spice.junction import Depletion, log_saturation_ratio
from circuitgen.support.units import thermal_voltage
from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.junction import add_junction
from spice_runner.fastspice.devices.law import FIELD_EFFECT, Device, Pair, specialised
from spice_runner.fastspice.devices.network import Network, Part

_GRADING = 0.5
"""The grading coefficient of the gate's junctions, which SPICE fixes."""


def jfet_law(controls: Sequence[Value], p: Mapping[str, Value]) -> list[tuple[Value, Value]]:
    """Return the current from drain to source: what the source's end lets pass, less the drain's."""
    vgs, vgd = controls

    def saturated(gate_volts: Value) -> Value:
        overdrive = apply("max", gate_volts - p["vto"], 0.0)
        return overdrive * overdrive * (p["b"] + p["tail"] * overdrive)

    modulation = 1.0 + p["lambda"] * apply("abs", vgs - vgd)
    return [(p["beta"] * modulation * (saturated(vgs) - saturated(vgd)), 0.0)]


def _channel_parameters(part: Part) -> dict[str, float]:
    card = part.card
    if "betatce" in card:
        beta_drift = math.pow(1.01, card["betatce"] * part.warming)
    else:
        beta_drift = math.pow(part.kelvin / card["tnom"], card["bex"])
    return {
        "vto": card["vto"] + card.get("vtotc", -card["tcv"]) * part.warming,
        "beta": part.area * part.copies * card["beta"] * beta_drift,
        "lambda": card["lambda"],
        "b": card["b"],
        "tail": (1 - card["b"]) / (card["pb"] - card["vto"]) if card["b"] != 1 else 0.0,
    }


def add_jfet(network: Network, part: Part) -> None:
    def forward(first: int, second: int) -> Pair:
        """Return two nodes as they are for an n channel, and exchanged for a p channel."""
        return (first, second) if part.kind == "njf" else (second, first)

    card = part.card
    size = part.area * part.copies
    drain = network.inner_node("drain", part.nodes[0], card["rd"] / size)
    gate = part.nodes[1]
    source = network.inner_node("source", part.nodes[2], card["rs"] / size)
    controls = (forward(gate, source), forward(gate, drain))
    law, values = specialised(jfet_law, len(controls), _channel_parameters(part))
    network.add_device(
        Device(law, values, controls, (forward(drain, source),), (FIELD_EFFECT,) * 2)
    )

    log_ratio = log_saturation_ratio(card["eg"], card["xti"], card["tnom"], part.kelvin)
    saturation = size * card["is"] * math.exp(log_ratio)
    for ends, farads in zip(controls, (card["cgs"], card["cgd"]), strict=True):
        depletion = Depletion(size * farads, card["pb"], _GRADING).at(card["tnom"], part.kelvin)
        network.add_conductance(ends, network.gmin)
        add_junction(network, ends, depletion, card["fc"], saturation, thermal_voltage(part.kelvin))
