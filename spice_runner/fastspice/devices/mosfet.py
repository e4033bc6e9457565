"""The MOSFET of SPICE's level 1: Shichman and Hodges's current, and Meyer's capacitances of the gate.

The laws are those of SPICE 3, as in Massobrio and Antognetti, "Semiconductor Device Modeling with
SPICE". They are written for an n channel. A p channel has every voltage and current reversed.
"""

import math
from collections.abc import Mapping, Sequence

from circuitgen.spice.junction import Depletion, potential_at, silicon_band_gap
from circuitgen.spice.statements import Refusal
from circuitgen.support.units import ELEMENTARY_CHARGE, thermal_voltage
from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.junction import add_junction
from spice_runner.fastspice.devices.law import FIELD_EFFECT, Bounds, Device, Pair, specialised
from spice_runner.fastspice.devices.network import Network, Part

_VACUUM_PERMITTIVITY = 8.854214871e-12
"""In F/m. This and the other constants have SPICE's values."""
_OXIDE_PERMITTIVITY = 3.9 * _VACUUM_PERMITTIVITY
_SILICON_PERMITTIVITY = 11.7 * _VACUUM_PERMITTIVITY
_INTRINSIC_DENSITY = 1.45e16
"""Silicon's carriers in each cubic metre."""
_ALUMINIUM_BARRIER = 3.2
"""The volts from the Fermi level of aluminium to the oxide's conduction band."""
_SILICON_BARRIER = 3.25
"""The same from the conduction band of silicon."""
_MIN_SURFACE_POTENTIAL = 0.1
_MIN_SATURATION_VOLTS = 0.025
"""The least saturation voltage in Meyer's formulas, which keeps them continuous at the threshold."""
_WITHOUT_PROCESS = {"vto": 0.0, "kp": 2e-5, "gamma": 0.0, "phi": 0.6}
"""The values of a card that gives neither these nor the process from which they follow."""


def mosfet_law(controls: Sequence[Value], p: Mapping[str, Value]) -> list[tuple[Value, Value]]:
    """Return the current from drain to source. With an oxide, the gate's three currents follow.

    Meyer's capacitances are not derivatives of charges. So each of the gate's currents, to source,
    drain and bulk, has a further control: the current that the whole oxide's capacitance would carry.
    """
    vgs, vds, vbs, *oxide_currents = controls
    # The lower end of the channel acts as the source.
    is_reversed = apply("less", vds, 0.0)
    lower_end = apply("select", is_reversed, vds, 0.0)
    channel_volts = apply("abs", vds)
    overdrive = vgs - lower_end - _threshold(vbs - lower_end, p)

    saturation_volts = apply("max", overdrive, 0.0)
    effective_volts = apply("min", channel_volts, saturation_volts)
    modulation = 1.0 + p["lambda"] * channel_volts
    current = p["beta"] * modulation * effective_volts * (saturation_volts - 0.5 * effective_volts)
    currents = [apply("select", is_reversed, -current, current)]
    if oxide_currents:
        lower, upper, bulk = _meyer_fractions(overdrive, channel_volts, p["phi"])
        source = apply("select", is_reversed, upper, lower)
        drain = apply("select", is_reversed, lower, upper)
        for fraction, whole in zip((source, drain, bulk), oxide_currents, strict=True):
            currents.append(fraction * whole)
    return [(current, 0.0) for current in currents]


def _threshold(vbs: Value, p: Mapping[str, Value]) -> Value:
    """Return the threshold with the body effect. Under forward bias, its root goes on as a tangent."""
    reverse_root = apply("sqrt", p["phi"] - apply("min", vbs, 0.0))
    root = apply("max", reverse_root - apply("max", vbs, 0.0) * p["root_slope"], 0.0)
    return p["built_in"] + p["gamma"] * root


def _meyer_fractions(overdrive: Value, vds: Value, phi: Value) -> tuple[Value, Value, Value]:
    """Return the gate's capacitances to source, drain and bulk, as fractions of the oxide's."""

    def from_0_to_1(x: Value) -> Value:
        return apply("min", apply("max", x, 0.0), 1.0)

    bulk = from_0_to_1(-overdrive / phi)
    channel = 2 / 3 * from_0_to_1(1.0 + 2.0 * overdrive / phi)
    saturation_volts = apply("max", overdrive, _MIN_SATURATION_VOLTS)
    drain_overdrive = apply("max", saturation_volts - vds, 0.0)
    drain_share = drain_overdrive / (saturation_volts + drain_overdrive)
    source_share = 1.0 - drain_share
    source = channel * (1.0 - drain_share * drain_share)
    drain = channel * (1.0 - source_share * source_share)
    return source, drain, bulk


def _polarity(part: Part) -> int:
    return 1 if part.kind == "nmos" else -1


def _electrical_card(part: Part) -> dict[str, float]:
    """Return the card with VTO, KP, GAMMA and PHI, which follow from the process unless it gives them."""
    card = dict(part.card)
    if not card["tox"]:
        return _WITHOUT_PROCESS | card
    oxide = _OXIDE_PERMITTIVITY / card["tox"]
    card.setdefault("kp", 1e-4 * card["u0"] * oxide)  # U0 is in cm^2/Vs.
    if card["nsub"]:
        doping = 1e6 * card["nsub"]
        if doping <= _INTRINSIC_DENSITY:
            raise Refusal("its model's NSUB is below that of pure silicon. Give it in 1/cm^3.")
        sign = _polarity(part)
        inversion = 2 * thermal_voltage(card["tnom"]) * math.log(doping / _INTRINSIC_DENSITY)
        phi = card.setdefault("phi", max(inversion, _MIN_SURFACE_POTENTIAL))
        body_charge = math.sqrt(2 * _SILICON_PERMITTIVITY * ELEMENTARY_CHARGE * doping)
        gamma = card.setdefault("gamma", body_charge / oxide)
        half_gap = silicon_band_gap(card["tnom"]) / 2
        gate_barrier = _ALUMINIUM_BARRIER
        if card["tpg"]:
            gate_barrier = _SILICON_BARRIER + half_gap - sign * card["tpg"] * half_gap
        bulk_barrier = _SILICON_BARRIER + half_gap + sign * phi / 2
        flat_band = gate_barrier - bulk_barrier - 1e4 * card["nss"] * ELEMENTARY_CHARGE / oxide
        card.setdefault("vto", flat_band + sign * (gamma * math.sqrt(phi) + phi))
    return _WITHOUT_PROCESS | card


def _channel_parameters(part: Part, squares: float) -> dict[str, float]:
    """Return the parameters of `mosfet_law` at the part's temperature. `squares` is width over length."""
    card = _electrical_card(part)
    phi = potential_at(card["phi"], card["tnom"], part.kelvin)
    gap_fall = silicon_band_gap(card["tnom"]) - silicon_band_gap(part.kelvin)
    built_in = _polarity(part) * (card["vto"] + gap_fall / 2) + (phi - card["phi"]) / 2
    return {
        "beta": squares * card["kp"] / (part.kelvin / card["tnom"]) ** 1.5,
        "lambda": card["lambda"],
        "built_in": built_in - card["gamma"] * math.sqrt(card["phi"]),
        "gamma": card["gamma"],
        "phi": phi,
        "root_slope": 0.5 / math.sqrt(phi),
    }


def _add_bulk_junction(network: Network, part: Part, side: str, ends: Pair) -> None:
    """Add the junction under the drain or the source: `side` is `d` or `s`."""
    card = part.card
    nominal = card["tnom"]
    area = part.values.get(f"a{side}", 0.0)
    perimeter = part.values.get(f"p{side}", 0.0)
    saturation = card["is"]
    if card["js"] and part.values.get("ad") and part.values.get("as"):
        saturation = card["js"] * area
    thermal = thermal_voltage(part.kelvin)
    nominal_gap = silicon_band_gap(nominal) / thermal_voltage(nominal)
    saturation *= part.copies * math.exp(nominal_gap - silicon_band_gap(part.kelvin) / thermal)
    bottom_farads = card.get(f"cb{side}", card["cj"] * area)
    bottom = Depletion(part.copies * bottom_farads, card["pb"], card["mj"])
    wall = Depletion(part.copies * card["cjsw"] * perimeter, card["pb"], card["mjsw"])
    network.add_conductance(ends, network.gmin)
    add_junction(network, ends, bottom.at(nominal, part.kelvin), card["fc"], saturation, thermal)
    add_junction(network, ends, wall.at(nominal, part.kelvin), card["fc"])


def _series_ohms(part: Part, side: str) -> float:
    from_sheet = part.card["rsh"] * part.values.get(f"nr{side}", 1.0)
    return part.card.get(f"r{side}", from_sheet) / part.copies


def add_mosfet(network: Network, part: Part) -> None:
    def forward(first: int, second: int) -> Pair:
        """Return two nodes as they are for an n channel, and exchanged for a p channel."""
        return (first, second) if part.kind == "nmos" else (second, first)

    card = part.card
    width = part.copies * part.values["w"]
    length = part.values["l"] - 2 * card["ld"]
    if min(width, length) <= 0:
        raise Refusal("its width, and its length less twice LD, must be positive. Correct them.")
    drain = network.inner_node("drain", part.nodes[0], _series_ohms(part, "d"))
    gate = part.nodes[1]
    source = network.inner_node("source", part.nodes[2], _series_ohms(part, "s"))
    bulk = part.nodes[3]

    parameters = _channel_parameters(part, width / length)
    threshold = parameters["built_in"] + parameters["gamma"] * math.sqrt(parameters["phi"])
    controls = [forward(gate, source), forward(drain, source), forward(bulk, source)]
    bounds = [FIELD_EFFECT._replace(start=threshold if part.starts_on else 0.0)]
    bounds += [FIELD_EFFECT, FIELD_EFFECT]
    branches = [forward(drain, source)]
    for label, node, overlap in (
        ("source", source, card["cgso"] * width),
        ("drain", drain, card["cgdo"] * width),
        ("bulk", bulk, card["cgbo"] * length * part.copies),
    ):
        ends = forward(gate, node)
        if overlap:
            network.stamp_charge(ends, ends, overlap)
        if card["tox"]:
            # This unknown's row says that it equals the oxide's capacitance times dv/dt.
            oxide_current = network.helper(f"oxide_{label}", is_current=True)
            network.stamp_current((oxide_current, 0), (oxide_current, 0), 1.0)
            farads = _OXIDE_PERMITTIVITY / card["tox"] * width * length
            network.stamp_charge((0, oxide_current), ends, farads)
            controls.append((oxide_current, 0))
            bounds.append(Bounds())
            branches.append(ends)
    law, values = specialised(mosfet_law, len(controls), parameters)
    network.add_device(Device(law, values, tuple(controls), tuple(branches), tuple(bounds)))
    _add_bulk_junction(network, part, "d", forward(bulk, drain))
    _add_bulk_junction(network, part, "s", forward(bulk, source))
