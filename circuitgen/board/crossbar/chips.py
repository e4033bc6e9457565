"""The analog switch and the shift register: their pins, and a switch as linear elements."""

from collections.abc import Sequence
from typing import NamedTuple

from circuitgen.circuit.elements import GROUND, Element, Passive, Role
from circuitgen.circuit.kinds import Kind, PinType
from circuitgen.circuit.part import Model, Part, Spot
from circuitgen.circuit.quantities import Quantity

SWITCH_VALUES = (
    Quantity("ron", "ohm", "a closed switch", 60.0),
    Quantity("roff", "ohm", "an open one", 1e9),
    Quantity("cchannel", "F", "on each of a switch's channels", 5e-12),
    Quantity("ccommon", "F", "on its common pin", 12e-12),
    Quantity("cacross", "F", "from each channel to that pin", 0.7e-12),
)
"""A 74HC4052's typical values with 9 V between its supplies. `series.toml` gives their sources."""

# The pins are in the order of their numbers, with one side of the package on each line.
# fmt: off
SWITCH = Kind(
    "analog switch",
    "U",
    pins=("2Y0", "2Y2", "2Z", "2Y3", "2Y1", "~{E}", "VEE", "GND",
          "S1", "S0", "1Y3", "1Y0", "1Z", "1Y1", "1Y2", "VCC"),
    stock="switch",
    inputs=("1Y1", "1Y3", "2Y1", "2Y3", "1Y0", "1Y2", "2Y0", "2Y2"),
    outputs=("S0", "S1", "VCC", "VEE", "1Z", "2Z", "~{E}", "GND"),
    types=((PinType.INPUT, ("S0", "S1", "~{E}")), (PinType.POWER_IN, ("VCC", "VEE", "GND"))),
)
REGISTER = Kind(
    "shift register",
    "U",
    pins=("Q1", "Q2", "Q3", "Q4", "Q5", "Q6", "Q7", "GND",
          "Q7S", "~{MR}", "SHCP", "STCP", "~{OE}", "DS", "Q0", "VCC"),
    stock="register",
    inputs=("DS", "SHCP", "STCP", "VCC", "~{MR}", "~{OE}", "GND"),
    outputs=("Q0", "Q1", "Q2", "Q3", "Q4", "Q5", "Q6", "Q7", "Q7S"),
    types=(
        (PinType.INPUT, ("DS", "SHCP", "STCP", "~{MR}", "~{OE}")),
        (PinType.OUTPUT, ("Q0", "Q1", "Q2", "Q3", "Q4", "Q5", "Q6", "Q7", "Q7S")),
        (PinType.POWER_IN, ("VCC", "GND")),
    ),
)
# fmt: on


class Half(NamedTuple):
    """One half of a dual switch: the net of its common pin, and the nets of its four channels."""

    common: str
    channels: Sequence[str]


UNUSED = Half(GROUND, (GROUND, GROUND, GROUND, GROUND))


def switch(
    name: str, halves: Sequence[Half], selects: tuple[str, str], *, at: Spot, model: Model
) -> Part:
    """Return a chip that joins each half's common net to its channel number 2 S1 + S0."""
    pins = {"S0": selects[0], "S1": selects[1], "~{E}": GROUND}
    pins |= {"VCC": "vcc", "VEE": "vee", "GND": GROUND}
    for number, half in enumerate(halves, 1):
        pins[f"{number}Z"] = half.common
        for channel, net in enumerate(half.channels):
            pins[f"{number}Y{channel}"] = net
    return Part(name, SWITCH, pins, "74HC4052", at=at, model=model)


def _is_chosen(channel: int, selects: tuple[str, str]) -> str:
    """Return an expression that is 1 while the parameters `selects` choose this channel, and else 0."""
    terms = []
    for place, select in enumerate(selects):
        is_high = channel >> place & 1
        terms.append(select if is_high else f"(1-{select})")
    return "*".join(terms)


def half_elements(
    name: str,
    half: Half,
    selects: tuple[str, str],
    on_factor: str | None,
    farad_factor: str | None,
) -> list[Element]:
    """Return half a switch, which the parameters `selects` hold in one state for the whole run.

    The factors name the parameters that scale its on-resistance and its capacitances, if it is drawn.
    """

    def capacitance(name: str, ends: tuple[str, str], farads: str, count: int = 1) -> Passive:
        if count > 1:
            farads = f"{count}*{farads}"
        if farad_factor:
            farads = f"{farads}*{farad_factor}"
        return Passive(name, ends, farads, Role.PART_MODEL)

    closed = f"(ron*{on_factor})" if on_factor else "ron"
    elements: list[Element] = [capacitance(f"C{name}z", (half.common, GROUND), "ccommon")]
    # Channels on one net share their elements.
    for net in dict.fromkeys(half.channels):
        channels = [channel for channel, other in enumerate(half.channels) if other == net]
        is_closed = "+".join(_is_chosen(channel, selects) for channel in channels)
        tag = f"{name}y{channels[0]}"
        ohms = f"1/(({is_closed})/{closed}+1/roff)"
        elements.append(Passive(f"R{tag}", (net, half.common), ohms, Role.PART_MODEL))
        elements.append(capacitance(f"C{tag}z", (net, half.common), "cacross", len(channels)))
        if net != GROUND:
            elements.append(capacitance(f"C{tag}", (net, GROUND), "cchannel", len(channels)))
    return elements
