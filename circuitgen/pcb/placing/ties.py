"""What pulls parts together: their nets, their blocks, and the layout rules of docs/building.md."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from circuitgen.circuit.elements import Role
from circuitgen.pcb.geometry import Cell, nearest_cell
from circuitgen.pcb.layout import Placed
from circuitgen.pcb.parts import BoardPart
from circuitgen.pcb.rules import SUPPLY_NETS

Pin = tuple[BoardPart, str | None]
"""A part and the number of a pad, or None for the part's middle."""

# How much a millimetre of each kind of tie counts.
_NET = 2
SENSITIVE_NET = 6
_STOPPER = 20
_TWINS = 24
"""Two transistors of one block that share their emitters or their bases must match."""
_DECOUPLING = 8
_BLOCK = 2
_BLOCKS = {Role.DETECTOR: 8, Role.TEST_POINT: 1, Role.DECOUPLING: 1}
"""The detector's transistors must share one temperature. Test points and capacitors serve other blocks."""


class Tie(NamedTuple):
    weight: int
    pins: list[Pin]
    """Those of the parts that move."""
    anchors: list[Cell]


def pins_by_net(parts: Sequence[BoardPart]) -> dict[str, list[tuple[BoardPart, str]]]:
    pins = defaultdict[str, list[tuple[BoardPart, str]]](list)
    for part in parts:
        for pad, net in part.nets.items():
            pins[net].append((part, pad))
    return pins


def is_stopped_base(net: str) -> bool:
    """Return whether the net lies between a transistor's base and the resistor that keeps it stable."""
    return net.endswith("_stop")


def ties_of(
    loose: Sequence[BoardPart],
    fixed: Sequence[Placed],
    ports: Mapping[str, Sequence[Cell]],
    sensitive: Collection[str] = (),
) -> list[Tie]:
    """Return the ties of the loose parts. `ports` are where nets leave; `sensitive` nets are kept short."""
    parts = [*loose, *(placed.part for placed in fixed)]
    cells: dict[Pin, Cell] = {}
    for placed in fixed:
        cells[placed.part, None] = nearest_cell(placed.courtyard.centre)
        cells |= {(placed.part, pad.number): pad.cell for pad in placed.pads}

    def tie(weight: int, pins: Sequence[Pin], ends: Sequence[Cell] = ()) -> Tie:
        anchors = [cells[pin] for pin in pins if pin in cells]
        return Tie(weight, [pin for pin in pins if pin not in cells], [*anchors, *ends])

    ties = []
    nets = pins_by_net(parts)
    for net, pins in nets.items():
        if net in SUPPLY_NETS:
            continue
        names = [part.pins[pad] for part, pad in pins]
        weight = SENSITIVE_NET if net in sensitive or "base" in names else _NET
        ties.append(tie(_STOPPER if is_stopped_base(net) else weight, pins, ports.get(net, ())))
        for name in ("emitter", "base"):
            twins = [(part, None) for part, pad in pins if part.pins[pad] == name]
            if len(twins) == 2 and twins[0][0].block == twins[1][0].block:
                ties.append(tie(_TWINS, twins))
    for pins in _decoupled(nets):
        ties.append(tie(_DECOUPLING, pins))
    blocks = defaultdict[str, list[BoardPart]](list)
    for part in parts:
        blocks[part.block].append(part)
    for members in blocks.values():
        ties.append(tie(_BLOCKS.get(members[0].role, _BLOCK), [(one, None) for one in members]))
    return [one for one in ties if one.pins]


def _decoupled(
    nets: Mapping[str, list[tuple[BoardPart, str]]],
) -> Iterator[list[tuple[BoardPart, str]]]:
    """Yield each decoupling capacitor's pin with one that it serves, in its block or else in the driver."""
    for net, pins in nets.items():
        for capacitor, pad in pins:
            if capacitor.role is not Role.DECOUPLING or pad != "1":
                continue
            own = [pin for pin in pins if pin[0].block == capacitor.block]
            served = [(part, number) for part, number in own if part.pins[number] == net.upper()]
            served = served or [pin for pin in own if pin[0].letter == "Q"]
            served = served or [pin for pin in pins if pin[0].role is Role.DRIVE]
            if served:
                yield [(capacitor, pad), served[len(served) // 2]]
