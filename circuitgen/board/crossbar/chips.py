"""The analog switch and the shift register: their pins, and a switch as linear elements."""

from collections.abc import Mapping, Sequence

from circuitgen.board.description import Kind, Part, Spot
from circuitgen.circuit.elements import GROUND, Element, Passive, Role

SWITCHED = "ron"
"""The key in `Board.values` that marks a board with a crossbar."""
SWITCH_VALUES = {"ron": 60.0, "roff": 1e9, "cchannel": 5e-12, "ccommon": 12e-12, "cacross": 0.7e-12}
"""A 74HC4052's typical values on supplies of plus and minus 5 V. `series.toml` gives their sources."""

SWITCH = Kind(
    "analog switch",
    "U",
    (
        *("2Y0", "2Y2", "2Z", "2Y3", "2Y1", "~{E}", "VEE", "GND"),
        *("S1", "S0", "1Y3", "1Y0", "1Z", "1Y1", "1Y2", "VCC"),
    ),
    "switch",
    inputs=("1Y1", "1Y3", "2Y1", "2Y3", "1Y0", "1Y2", "2Y0", "2Y2"),
    outputs=("S0", "S1", "VCC", "VEE", "1Z", "2Z", "~{E}", "GND"),
)
REGISTER = Kind(
    "shift register",
    "U",
    (
        *(f"Q{k}" for k in range(1, 8)),
        "GND",
        "Q7S",
        "~{MR}",
        "SHCP",
        "STCP",
        "~{OE}",
        "DS",
        "Q0",
        "VCC",
    ),
    "register",
    inputs=("DS", "SHCP", "STCP", "VCC", "~{MR}", "~{OE}", "GND"),
    outputs=(*(f"Q{k}" for k in range(8)), "Q7S"),
)

Half = tuple[str, Sequence[str]]
"""One half of a dual switch: the net of its common pin, and the nets of its four channels."""
UNUSED: Half = (GROUND, (GROUND,) * 4)


def chip(
    name: str, kind: Kind, label: str, nets: Mapping[str, str], at: Spot, *model: Element
) -> Part:
    return Part(name, kind, tuple(nets[pin] for pin in kind.pins), label, at, model=model)


def switch(
    name: str, halves: Sequence[Half], selects: tuple[str, str], at: Spot, *model: Element
) -> Part:
    """Return a chip that joins each half's common net to its channel number 2 S1 + S0."""
    nets = {"S0": selects[0], "S1": selects[1], "VCC": "vcc", "VEE": "vee"}
    nets |= dict.fromkeys(("GND", "~{E}"), GROUND)
    for number, (common, channels) in enumerate(halves, 1):
        nets |= {f"{number}Z": common} | {f"{number}Y{k}": net for k, net in enumerate(channels)}
    return chip(name, SWITCH, "74HC4052", nets, at, *model)


def half_elements(
    name: str, half: Half, selects: tuple[str, str], on_factor: str = "", farad_factor: str = ""
) -> list[Element]:
    """Return half a switch, which the parameters `selects` hold in one state for the whole run.

    The factors name the parameters that scale its on-resistance and its capacitances, if it is drawn.
    """
    (common, channels), role = half, Role.PART_MODEL
    ohms, scaled = (
        f"(ron*{on_factor})" if on_factor else "ron",
        f"*{farad_factor}" * bool(farad_factor),
    )
    elements: list[Element] = [Passive(f"C{name}z", (common, GROUND), f"ccommon{scaled}", role)]
    for net in dict.fromkeys(channels):
        own = [channel for channel in range(4) if channels[channel] == net]
        chosen = "+".join(
            "*".join(
                pin if channel >> place & 1 else f"(1-{pin})" for place, pin in enumerate(selects)
            )
            for channel in own
        )
        tag, times = f"{name}y{own[0]}", f"{len(own)}*" * (len(own) > 1)
        elements += [
            Passive(f"R{tag}", (net, common), f"1/(({chosen})/{ohms}+1/roff)", role),
            Passive(f"C{tag}z", (net, common), f"{times}cacross{scaled}", role),
        ]
        if net != GROUND:
            elements.append(Passive(f"C{tag}", (net, GROUND), f"{times}cchannel{scaled}", role))
    return elements
