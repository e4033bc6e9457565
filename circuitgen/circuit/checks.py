"""Finds wrong names in a circuit's description, which a simulator would take for another circuit."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from circuitgen.circuit.block import Block, simulated_parts
from circuitgen.circuit.elements import GROUND, Comment, Parameter
from circuitgen.circuit.part import OPEN
from circuitgen.circuit.quantities import DescriptionError, wrong_name


def check_blocks(blocks: Sequence[Block], ports: Collection[str]) -> None:
    """Raise DescriptionError for a wrong name in one subcircuit. `ports` are the nets that leave it."""
    check_part_names(blocks)
    _check_nets(blocks, {GROUND, OPEN, *ports})


def check_part_names(blocks: Sequence[Block]) -> None:
    # SPICE takes an element's kind from its first letter, and ignores case.
    for part in simulated_parts(blocks):
        if not part.name.upper().startswith(part.kind.letter):
            raise DescriptionError(
                f"The name of the {part.kind.name} {part.name} must start with {part.kind.letter}."
            )
    items = (item for block in blocks for item in block.simulated())
    _check_distinct("parts", (item.name for item in items if not isinstance(item, Comment)))


def check_parameter_names(parameters: Iterable[Parameter]) -> None:
    """Refuse a part whose value would replace another parameter of the netlist, as `Cn` would `cn`."""
    _check_distinct("values", (parameter.name for parameter in parameters))


def _check_distinct(what: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name.lower() in seen:
            raise DescriptionError(f"Two {what} are named {name!r}. Rename one.")
        seen.add(name.lower())


def _check_nets(blocks: Sequence[Block], ports: set[str]) -> None:
    """Refuse a net that reaches only one part, as a mistyped one does."""
    parts_on: dict[str, set[str]] = defaultdict(set)
    for block in blocks:
        for part in block.parts:
            for net in part.pins.values():
                parts_on[net].add(part.name)
    for net, parts in parts_on.items():
        if len(parts) == 1 and net not in ports:
            others = (ports | parts_on.keys()) - {net}
            error = wrong_name("other part on the net", net, others)
            raise DescriptionError(f"{parts.pop()} leads nowhere. {error}")
