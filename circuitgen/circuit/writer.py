"""Turns blocks of parts into the elements of a netlist."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from circuitgen.circuit import kinds
from circuitgen.circuit.block import Block
from circuitgen.circuit.elements import (
    Bipolar,
    Comment,
    Element,
    Junction,
    LocalCard,
    Passive,
    Role,
    Semiconductor,
    Value,
)
from circuitgen.circuit.part import Part
from circuitgen.circuit.quantities import DescriptionError, wrong_name


def factor_name(key: str) -> str:
    """Return the name of the parameter that holds one factor of a draw."""
    return f"k{key.lower()}"


def gain_key(transistor: str) -> str:
    """Return a draw's key for a transistor's gain. Under its own name is its saturation current."""
    return f"{transistor}gain"


@dataclass
class Written:
    elements: list[Element] = field(default_factory=list)
    cards: dict[str, Semiconductor] = field(default_factory=dict)
    """The cards of the semiconductors that have errors of their own, by the models' names."""


@dataclass(frozen=True)
class Writer:
    cards: Mapping[str, Semiconductor] = field(default_factory=dict)
    """The nominal semiconductors, by their models' names."""
    package_capacitances: Mapping[str, float] = field(default_factory=dict)
    """The farads across each diode's package, by its model's name."""
    drawn: Collection[str] = ()
    """The names of the parts that have a factor from tolerance or temperature."""

    def write(self, blocks: Iterable[Block]) -> Written:
        written = Written()
        for block in blocks:
            if block.comment:
                written.elements.append(Comment(block.comment))
            for item in block.simulated():
                if isinstance(item, Part):
                    self._add(item, written)
                else:
                    written.elements.append(item)
        return written

    def _add(self, part: Part, written: Written) -> None:
        pins = part.pins
        if part.kind in (kinds.NPN, kinds.PNP):
            nodes = (pins["collector"], pins["base"], pins["emitter"])
            written.elements.append(Bipolar(part.name, nodes, self._card(part, written), part.role))
        elif part.kind == kinds.DIODE:
            ends = (pins["anode"], pins["cathode"])
            written.elements.append(Junction(part.name, ends, self._card(part, written), part.role))
            if farads := self.package_capacitances.get(part.value_name):
                name = f"Cpkg{part.name[1:]}"
                written.elements.append(Passive(name, ends, farads, Role.DIODE_PACKAGE))
        elif part.kind.unit:
            value = part.expression
            if part.name in self.drawn:
                value = f"{value}*{factor_name(part.name)}"
            written.elements.append(Passive(part.name, (pins["1"], pins["2"]), value, part.role))
        else:
            raise DescriptionError(
                f"SPICE has no element for the {part.kind.name} {part.name}. Give it a `model`."
            )

    def _card(self, part: Part, written: Written) -> str:
        """Return the name of the part's model card. A part with errors gets a card of its own."""
        if part.value_name not in self.cards:
            raise wrong_name("model card", part.value_name, self.cards)
        if part.name not in self.drawn:
            return part.value_name
        nominal = self.cards[part.value_name]
        current = factor_name(part.name)
        gain = factor_name(gain_key(part.name))
        card: dict[str, Value] = dict(nominal.card())
        for key, scaling in (("IS", current), ("BF", gain), ("ISE", f"{current}/{gain}")):
            if key in card:
                card[key] = f"{card[key]:.9g}*{scaling}"
        name = f"{part.value_name}_{part.name.lower()}"
        written.cards[name] = LocalCard(nominal.name, nominal.source, nominal.kind, card)
        return name
