"""The terms in which a board is described: kinds of part, parts, and blocks of them.

A part names the net on each of its pins, and where it stands in its block's drawing. The netlist, the
draws, the parts list and the drawings' wires all follow from that.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from circuitgen.circuit.elements import Element, Role

Spot = tuple[int, int]
"""A position in steps of a schematic's grid, with y downwards."""


_INHERITED_ROLE = Role.TESTBENCH
"""The marker of a part that takes its block's role. No real part has this role."""


class Facing(Enum):
    """The direction from a part's first pin to its second. A transistor's base is left, unless mirrored."""

    DOWN = auto()
    RIGHT = auto()
    UP = auto()
    LEFT = auto()
    MIRRORED = auto()


@dataclass(frozen=True)
class Kind:
    """A kind of part, such as a resistor or one type of chip."""

    name: str
    letter: str
    """The prefix of its reference designators."""
    pins: tuple[str, ...]
    stock: str
    """The key of the board's series that it comes from, unless the part names another."""
    unit: str = ""
    """The unit of its value. A kind without a unit has a type instead, such as a model card."""
    inputs: tuple[str, ...] = ()
    """The pins on the left of a chip's symbol."""
    outputs: tuple[str, ...] = ()
    """The pins on the right of a chip's symbol. If empty, all but the inputs are, in numerical order."""


RESISTOR = Kind("resistor", "R", ("1", "2"), "resistor", "ohm")
CAPACITOR = Kind("capacitor", "C", ("1", "2"), "capacitor", "F")
INDUCTOR = Kind("inductor", "L", ("1", "2"), "signal_inductor", "H")
DIODE = Kind("diode", "D", ("anode", "cathode"), "diode")
VARACTOR = Kind("diode", "D", ("anode", "cathode"), "varactor")
NPN = Kind("transistor", "Q", ("collector", "base", "emitter"), "npn")
PNP = Kind("transistor", "Q", ("collector", "base", "emitter"), "pnp")
CLAMP = Kind("diode", "D", ("cathode", "anode"), "clamp")
FUSE = Kind("fuse", "F", ("1", "2"), "fuse")
TEST_POINT = Kind("test point", "TP", ("1",), "test_point")


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    kind: Kind
    nodes: tuple[str, ...]
    """The net on each of its kind's pins."""
    value: str | float
    """A parameter of the netlist or a number; else a model card's name, or a label."""
    at: Spot | None = None
    """Its position in its block's drawing, or None if the drawing does not show it."""
    facing: Facing = Facing.DOWN
    role: Role = _INHERITED_ROLE
    group: str = ""
    """Its tolerance group, as the setting `tolerance_parts` names it."""
    stock: str = ""
    model: "tuple[Part | Element, ...] | None" = None
    """The elements that replace it in the netlist, or None if it is one element there."""

    @property
    def pins(self) -> dict[str, str]:
        """The net on each pin, by the pin's name."""
        return dict(zip(self.kind.pins, self.nodes, strict=True))


@dataclass(frozen=True)
class Block:
    """A group of parts with one function, which are drawn and listed together."""

    heading: str
    """Its title in the drawing."""
    comment: str
    """The comment above it in the netlist."""
    parts: tuple[Part, ...]
    wires: Mapping[str, int] = field(default_factory=dict)
    """The y of each net's horizontal wire. Without one, a net that leaves has a label at each pin."""
    is_open: bool = False
    """Whether all its nets leave the block, even those that no other block of the drawing shows."""
    needs: str = ""
    """The name of a value that only the boards with this block have."""
    elements: tuple[Element, ...] = ()
    """The netlist's elements of this block besides those of its parts."""

    def simulated(self) -> Iterator[Part | Element]:
        """Yield the block's contents in the netlist. Each `Part` among them is one element."""
        for part in self.parts:
            yield from (part,) if part.model is None else part.model
        yield from self.elements

    def fitted(self, values: Collection[str]) -> "Block":
        """Return the block without the passive parts for which a board has no value."""

        def kept(item: Part | Element) -> bool:
            return not (isinstance(item, Part) and item.kind.unit) or item.value in values

        parts = (
            replace(part, model=tuple(filter(kept, part.model))) if part.model else part
            for part in filter(kept, self.parts)
        )
        return replace(self, parts=tuple(parts))


def block(heading: str, comment: str, role: Role, group: str, *parts: Part, **more: Any) -> Block:
    """Return a block whose parts have this role and this group, unless they name their own."""

    def completed(part: Part) -> Part:
        model = part.model and tuple(completed(p) if isinstance(p, Part) else p for p in part.model)
        return replace(
            part,
            role=role if part.role is _INHERITED_ROLE else part.role,
            group=part.group or group,
            stock=part.stock or part.kind.stock,
            model=model,
        )

    return Block(heading, comment, tuple(map(completed, parts)), **more)


def _two_pins(kind: Kind) -> Callable[..., Part]:
    def part(
        name: str, first: str, second: str, value: str | float, *place: Any, **more: Any
    ) -> Part:
        return Part(name, kind, (first, second), value, *place, **more)

    return part


def _transistor(kind: Kind, card: str) -> Callable[..., Part]:
    def part(name: str, at: Spot, facing: Facing = Facing.DOWN, *, c: str, b: str, e: str) -> Part:
        return Part(name, kind, (c, b, e), card, at, facing)

    return part


resistor, capacitor, inductor, diode = map(_two_pins, (RESISTOR, CAPACITOR, INDUCTOR, DIODE))
npn, pnp = _transistor(NPN, "qnpn"), _transistor(PNP, "qpnp")


def connector(
    label: str, nodes: tuple[str, ...], at: Spot, *outside: Part | Element, stock: str = "header"
) -> Part:
    """Return a row of pins. The netlist has what is `outside` the board in its place."""
    kind = Kind("connector", "J", tuple(str(pin + 1) for pin in range(len(nodes))), stock)
    return Part(label, kind, nodes, label, at, role=Role.CONNECTOR, model=outside)


def probe_pads(*nodes: str) -> Block:
    pads = (
        Part(
            node,
            TEST_POINT,
            (node,),
            "GND" if node == "0" else node,
            (k % 4 * 10, k // 4 * 10),
            model=(),
        )
        for k, node in enumerate(nodes)
    )
    return block("Test points", "", Role.TEST_POINT, "", *pads)
