"""The elements that need a model card. A new device gets one entry here."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from circuitgen.spice import parameters
from circuitgen.spice.parameters import ParameterTable
from spice_runner.fastspice.devices import bipolar, diode, jfet, mosfet, switch
from spice_runner.fastspice.devices.network import Network, Part


class DeviceKind(NamedTuple):
    example: str
    """An element's line, for messages."""
    nodes: int
    cards: dict[str, ParameterTable]
    """The types of `.model` that it takes, each with its parameters."""
    add: Callable[[Network, Part], None]
    options: str
    """The names that the element's line may assign. With `area`, a number after the model is the area."""
    flags: str = "off"
    """The words that may follow the model's name."""
    sources: int = 0
    """How many voltage sources the line names after its nodes, for their currents."""
    card_warnings: Callable[[Mapping[str, float], Mapping[str, float]], list[str]] | None = None
    """Returns warnings about a card, from all its values and from those that it gives."""


_SIZED = "area m temp dtemp ic"
DEVICE_KINDS = {
    "d": DeviceKind(
        example="D1 anode cathode model",
        nodes=2,
        cards={"d": parameters.DIODE},
        add=diode.add_diode,
        options=_SIZED,
        card_warnings=diode.differences_from_ngspice,
    ),
    "q": DeviceKind(
        example="Q1 collector base emitter model",
        nodes=3,
        cards={"npn": parameters.BIPOLAR, "pnp": parameters.BIPOLAR},
        add=bipolar.add_bipolar,
        options=_SIZED,
    ),
    "j": DeviceKind(
        example="J1 drain gate source model",
        nodes=3,
        cards={"njf": parameters.JFET, "pjf": parameters.JFET},
        add=jfet.add_jfet,
        options=_SIZED,
    ),
    "m": DeviceKind(
        example="M1 drain gate source bulk model w=10u l=1u",
        nodes=4,
        cards={"nmos": parameters.MOSFET, "pmos": parameters.MOSFET},
        add=mosfet.add_mosfet,
        options="w l ad as pd ps nrd nrs m temp dtemp ic",
    ),
    "s": DeviceKind(
        example="S1 a b plus minus model",
        nodes=4,
        cards={"sw": parameters.VOLTAGE_SWITCH, "vswitch": parameters.SMOOTH_VOLTAGE_SWITCH},
        add=switch.add_switch,
        options="",
        flags="on off",
    ),
    "w": DeviceKind(
        example="W1 a b V1 model",
        nodes=2,
        sources=1,
        cards={"csw": parameters.CURRENT_SWITCH, "iswitch": parameters.SMOOTH_CURRENT_SWITCH},
        add=switch.add_switch,
        options="",
        flags="on off",
    ),
}
"""Each kind, by the letter with which its elements' names start."""
