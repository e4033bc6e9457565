"""A block: parts with one function, which are drawn and listed together."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypedDict

from circuitgen.circuit.elements import GROUND, Element, Role
from circuitgen.circuit.kinds import TEST_POINT
from circuitgen.circuit.part import FIRST_REVISION, Part
from circuitgen.circuit.quantities import DescriptionError, Quantity, wrong_name

_PADS_PER_ROW = 4
_PAD_PITCH = 10


@dataclass(frozen=True, eq=False)
class Block:
    heading: str
    """Its title in the drawing."""
    comment: str
    """The comment above it in the netlist."""
    parts: tuple[Part, ...]
    wires: Mapping[str, int] = field(default_factory=dict)
    """The y of each net's horizontal wire. Without one, a net that leaves has a label at each pin."""
    is_open: bool = False
    """Whether all its nets leave the block, even those that no other block of the drawing shows."""
    elements: tuple[Element, ...] = ()
    """The netlist's elements of this block besides those of its parts."""
    quantities: tuple[Quantity, ...] = ()
    """The values that those elements, or its parts' models, use in expressions."""

    @property
    def shown(self) -> list[Part]:
        """The parts that are drawn and bought: all but strays and losses."""
        return [part for part in self.parts if part.role.is_part]

    def simulated(self) -> Iterator[Part | Element]:
        """Yield the block's contents in the netlist. Each `Part` among them is one element."""
        for part in self.parts:
            if part.model is None:
                yield part
            else:
                yield from part.model
        yield from self.elements

    def filtered(self, keep: Callable[[Part], bool]) -> "Block":
        """Return the block with only the parts that `keep` accepts, also within its parts' models."""
        parts = []
        for part in filter(keep, self.parts):
            model = tuple(p for p in part.model or () if not isinstance(p, Part) or keep(p))
            is_whole = len(model) == len(part.model or ())
            parts.append(part if is_whole else replace(part, model=model))
        if tuple(parts) == self.parts:
            return self
        return replace(self, parts=tuple(parts))


class Revisions(TypedDict, total=False):
    """The first and the last revision of the circuit that have a block."""

    since: int
    until: int | None


def block(
    heading: str,
    *parts: Part,
    role: Role,
    comment: str = "",
    group: str = "",
    wires: Mapping[str, int] | None = None,
    is_open: bool = False,
    elements: Iterable[Element] = (),
    quantities: Iterable[Quantity] = (),
    since: int = FIRST_REVISION,
    until: int | None = None,
) -> Block:
    """Return a block whose parts have this role, group and revisions, unless they name their own."""

    def completed(part: Part) -> Part:
        model = part.model
        if model:
            model = tuple(completed(item) if isinstance(item, Part) else item for item in model)
        return replace(
            part,
            role=role if part.role is Role.OF_BLOCK else part.role,
            group=part.group or group,
            stock=part.stock or part.kind.stock,
            model=model,
            since=max(part.since, since),
            until=part.until or until,
        )

    nets = {net for part in parts for net in part.pins.values()}
    for net in wires or ():
        if net not in nets:
            raise DescriptionError(
                f"The block {heading!r} has a wire for the net {net!r}, and no part on it. "
                f"Check its `wires` against its parts' nets: {', '.join(sorted(nets))}."
            )
    return Block(
        heading=heading,
        comment=comment,
        parts=tuple(map(completed, parts)),
        wires=wires or {},
        is_open=is_open,
        elements=tuple(elements),
        quantities=tuple(quantities),
    )


def probe_pads(*nets: str, heading: str = "Test points", since: int = FIRST_REVISION) -> Block:
    pads = []
    for number, net in enumerate(nets):
        row, column = divmod(number, _PADS_PER_ROW)
        label = "GND" if net == GROUND else net
        at = (column * _PAD_PITCH, row * _PAD_PITCH)
        pads.append(Part(net, TEST_POINT, {"1": net}, label, at, model=()))
    return block(heading, *pads, role=Role.TEST_POINT, since=since)


def simulated_parts(blocks: Iterable[Block]) -> list[Part]:
    """Return the parts that are one element of the netlist each."""
    return [item for one in blocks for item in one.simulated() if isinstance(item, Part)]


def without_part(blocks: Iterable[Block], name: str) -> tuple[Block, ...]:
    blocks = tuple(blocks)
    names = [part.name for one in blocks for part in one.parts]
    if name not in names:
        raise wrong_name("part", name, names)
    return tuple(one.filtered(lambda part: part.name != name) for one in blocks)


def quantities_of(
    blocks: Iterable[Block], first: Iterable[Quantity] = (), last: Iterable[Quantity] = ()
) -> dict[str, Quantity]:
    """Return the netlist's parameters by name: those `first`, those of the blocks, and those `last`."""
    quantities = list(first)
    for one in blocks:
        quantities += one.quantities
        for part in one.parts:
            for item in (part, *(part.model or ())):
                if isinstance(item, Part) and isinstance(item.value, Quantity):
                    quantities.append(item.value)
    found: dict[str, Quantity] = {}
    for quantity in (*quantities, *last):
        if not quantity.inline and found.setdefault(quantity.name, quantity) != quantity:
            raise DescriptionError(f"Two values are named {quantity.name!r}. Rename one.")
    return found
