"""From the bench supplies to the rails: the connector, the protection and the regulators."""

from dataclasses import replace
from typing import NamedTuple

from circuitgen.circuit.block import Block, block
from circuitgen.circuit.elements import GROUND, Behavioural, Element, Passive, Role, Source
from circuitgen.circuit.kinds import CLAMP, ELECTROLYTIC, FUSE, RATED_FUSE, Kind, PinType
from circuitgen.circuit.part import Facing, Part, Spot, capacitor, connector, resistor
from circuitgen.circuit.quantities import Quantity
from circuitgen.parts.mixers import RAILS

_LEAD_VALUES = (
    Quantity("rlead", "ohm", "each supply and its lead", 0.1),
    Quantity("llead", "H", "that lead", 0.2e-6),
    Quantity("rfuse", "ohm", "each fuse", 0.15),
)
_RAISED_SUPPLIES = (
    Quantity("vdropcc", "V", "what the positive supply is raised by, for its lead and fuse"),
    Quantity("vdropee", "V", "the same for the negative one"),
)
_INPUT = Quantity("vinput", "V", "each of the two bench supplies", 9.0)
FUSE_RATING = Quantity("ifuse", "A", "what each fuse holds")
_RESERVOIR = Quantity("creservoir", "F", "before and after each regulator", 100e-6)
_RESERVOIR_LOSS = Quantity("resr", "ohm", "its series resistance, which damps the rail", 0.34)
_UPPER_ARM = Quantity("rupper", "ohm", "has a regulator's reference voltage across it", 105.0)
_LOWER_ARM = Quantity("rlower", "ohm", "has the rest of the rail's voltage", 294.0)
_SOFT_START = Quantity("cramp", "F", "makes a rail rise in some milliseconds", 10e-6)
_REGULATOR_VALUES = (
    Quantity("vdropout", "V", "the least that a regulator drops", 2.0),
    Quantity("rregulator", "ohm", "a regulator's output resistance", 0.005),
    Quantity("lregulator", "H", "the inductance that its loop's delay amounts to", 2e-6),
)
"""Typical of an LM317 and an LM337. `series.toml` says what is confirmed."""

# The pins are in the order of their numbers. Pin 2 is the tab.
_POSITIVE_REGULATOR = Kind(
    "regulator",
    "U",
    pins=("ADJ", "OUT", "IN"),
    stock="positive_regulator",
    inputs=("IN",),
    outputs=("OUT", "ADJ"),
    types=((PinType.POWER_IN, ("IN",)), (PinType.POWER_OUT, ("OUT",)), (PinType.INPUT, ("ADJ",))),
)
_NEGATIVE_REGULATOR = replace(
    _POSITIVE_REGULATOR, pins=("ADJ", "IN", "OUT"), stock="negative_regulator"
)


class _Rail(NamedTuple):
    net: str
    is_positive: bool
    regulator: Kind
    chip: str

    @property
    def inlet(self) -> str:
        """Its net on the connector."""
        return f"{self.net}in"

    @property
    def raw(self) -> str:
        """Its net between the fuse and the regulator."""
        return f"{self.net}raw"

    def ordered(self, outer: str, inner: str = GROUND) -> tuple[str, str]:
        """Return two nets with the more positive first. `outer` is the one further from the ground."""
        return (outer, inner) if self.is_positive else (inner, outer)

    @property
    def facing(self) -> Facing:
        """How a part from this side to the ground is drawn, if its first pin is the more positive."""
        return Facing.DOWN if self.is_positive else Facing.UP


_RAILS = (
    _Rail("vcc", is_positive=True, regulator=_POSITIVE_REGULATOR, chip="LM317"),
    _Rail("vee", is_positive=False, regulator=_NEGATIVE_REGULATOR, chip="LM337"),
)


def _supply(rail: str, net: str, volts: str, role: Role, *, positive: bool) -> list[Element]:
    """Return a bench supply behind its leads."""
    source = f"{rail}_source"
    ends = (source, GROUND) if positive else (GROUND, source)
    return [
        Source(f"V{rail[1:]}", ends, volts, role),
        Passive(f"Rlead{rail}", (source, f"{rail}_lead"), "rlead", Role.SOURCE_IMPEDANCE),
        Passive(f"Llead{rail}", (f"{rail}_lead", net), "llead", Role.SOURCE_IMPEDANCE),
    ]


def _connector(volts: tuple[str, str], *, bias_on_supplies: bool) -> Part:
    """Return the power connector. `volts` are the magnitudes of the two bench supplies."""
    nets = [rail.inlet for rail in _RAILS]
    bench: list[Element] = []
    for rail, magnitude in zip(_RAILS, volts, strict=True):
        bench += _supply(rail.net, rail.inlet, magnitude, Role.SUPPLY, positive=rail.is_positive)
    if not bias_on_supplies:
        negative, positive = RAILS
        nets += RAILS
        bench += _supply(negative, negative, "vbias", Role.BIAS, positive=False)
        bench += _supply(positive, positive, "vbias", Role.BIAS, positive=True)
    return connector(
        "power", (*nets, GROUND), at=(0, 3), outside=tuple(bench), stock="keyed_header"
    )


def _fuse(rail: _Rail, outlet: str, rating: Quantity | str, x: int) -> Part:
    resistance = Passive(f"Rfuse{rail.net}", (rail.inlet, outlet), "rfuse", Role.PART_MODEL)
    kind = FUSE if isinstance(rating, str) else RATED_FUSE
    pins = {"1": rail.inlet, "2": outlet}
    return Part(f"F{rail.net}", kind, pins, rating, at=(x, 3), model=(resistance,))


def _clamp(rail: _Rail, net: str, chip: str, stock: str, at: Spot) -> Part:
    """Return a diode to the ground. It never conducts in operation, so the netlist leaves it out."""
    cathode, anode = rail.ordered(net)
    pins = {"cathode": cathode, "anode": anode}
    return Part(f"D{net}", CLAMP, pins, chip, at, rail.facing, stock=stock, model=())


def _reservoir(rail: _Rail, net: str, at: Spot) -> Part:
    """Return an electrolytic capacitor to the ground, whose model has its series resistance."""
    name = f"Creservoir{net}"
    plus, minus = rail.ordered(net)
    inner = f"{net}_esr"
    model = (
        capacitor(name, plus, inner, _RESERVOIR, stock=ELECTROLYTIC.stock),
        Passive(f"Resr{net}", (inner, minus), _RESERVOIR_LOSS.name, Role.PART_MODEL),
    )
    pins = {"1": plus, "2": minus}
    return Part(name, ELECTROLYTIC, pins, _RESERVOIR, at, rail.facing, model=model)


def _regulator_model(rail: _Rail, adjust: str) -> tuple[Element, ...]:
    """Return a regulator as its reference voltage behind a resistance and an inductance.

    One node's voltage stands for its current in amperes, so a capacitor there is that inductance.
    `vsupply` scales the reference, so that a regulator's error is a change of that one parameter.
    """

    def across(outer: str, inner: str) -> str:
        return "v({},{})".format(*rail.ordered(outer, inner))

    amperes = f"{rail.net}_amperes"
    below_target = f"vsupply*rupper/(rupper+rlower)-{across(rail.net, adjust)}"
    headroom = f"{across(rail.raw, rail.net)}-vdropout"
    push = f"min({below_target},{headroom})"
    through = rail.ordered(rail.raw, rail.net)
    return (
        Behavioural(f"Bpush{rail.net}", (GROUND, amperes), "I", push, Role.PART_MODEL),
        Passive(f"Cloop{rail.net}", (amperes, GROUND), "lregulator", Role.PART_MODEL),
        Passive(f"Rloop{rail.net}", (amperes, GROUND), "1/rregulator", Role.PART_MODEL),
        Behavioural(f"Bpass{rail.net}", through, "I", f"v({amperes})", Role.PART_MODEL),
    )


def _regulator(rail: _Rail) -> Block:
    net = rail.net
    adjust = f"{net}_adjust"
    pins = {"IN": rail.raw, "OUT": net, "ADJ": adjust}
    model = _regulator_model(rail, adjust)
    return block(
        f"Regulator of {net}",
        _reservoir(rail, rail.raw, at=(-22, 16)),
        Part(f"U{net}", rail.regulator, pins, rail.chip, at=(0, 0), model=model),
        resistor(f"Rupper{net}", net, adjust, _UPPER_ARM, at=(28, 3), stock="precise_resistor"),
        resistor(f"Rlower{net}", adjust, GROUND, _LOWER_ARM, at=(0, 16), stock="precise_resistor"),
        capacitor(f"Cramp{net}", adjust, GROUND, _SOFT_START, at=(15, 16), stock="bypass"),
        _reservoir(rail, net, at=(30, 16)),
        # The load would pull this rail through the ground while only the other has a supply.
        _clamp(rail, net, "B5819W", "rail_clamp", at=(47, 16)),
        comment=f"Regulator of {net}, with a soft start. v({net}_amperes) is its current.",
        role=Role.SUPPLY,
        group="capacitors",
        quantities=(*_REGULATOR_VALUES, _RESERVOIR_LOSS),
        since=3,
    )


def _inlet(*, bias_on_supplies: bool) -> Block:
    parts = [_connector((_INPUT.name, _INPUT.name), bias_on_supplies=bias_on_supplies)]
    for rail, x in zip(_RAILS, (18, 46), strict=True):
        parts.append(_fuse(rail, rail.raw, FUSE_RATING, x))
        parts.append(_clamp(rail, rail.raw, "SMAJ12A", "inlet_clamp", at=(x + 14, 3)))
    return block(
        "Power",
        *parts,
        comment="Supplies, with their leads and fuses.",
        role=Role.PROTECTION,
        quantities=(_INPUT, *_LEAD_VALUES),
        since=3,
    )


def _unregulated(*, bias_on_supplies: bool) -> Block:
    """Return the power block of revision 2, whose rails are the bench supplies."""
    parts = [_connector(("vsupply+vdropcc", "vsupply+vdropee"), bias_on_supplies=bias_on_supplies)]
    for rail, x in zip(_RAILS, (18, 46), strict=True):
        parts.append(_fuse(rail, rail.net, "1.1A", x))
        parts.append(_clamp(rail, rail.net, "SMAJ5.0A", CLAMP.stock, at=(x + 14, 3)))
    comment = "Supplies, with their leads and fuses."
    if bias_on_supplies:
        comment += " They also bias the varactors."
    return block(
        "Power",
        *parts,
        comment=comment,
        role=Role.PROTECTION,
        quantities=(*_RAISED_SUPPLIES, *_LEAD_VALUES),
        until=2,
    )


def power_blocks(*, bias_on_supplies: bool) -> tuple[Block, ...]:
    return (
        _unregulated(bias_on_supplies=bias_on_supplies),
        _inlet(bias_on_supplies=bias_on_supplies),
        *map(_regulator, _RAILS),
    )
