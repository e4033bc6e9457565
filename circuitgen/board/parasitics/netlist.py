"""Puts a layout's parasitics in the place of the strays that a board's netlist assumes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from circuitgen.board.crossbar.network import CROSSING
from circuitgen.board.crossbar.spin_parts import REFERENCE_ROWS
from circuitgen.board.parasitics.nodes import (
    DIVIDER_OUTPUTS,
    SHARED_BUSES,
    SPIN_BUSES,
    TANK_SIDES,
    buses,
    groups_of,
    spin_node,
)
from circuitgen.board.parasitics.strays import copper_factor
from circuitgen.board.wiring import BoardParts
from circuitgen.circuit.elements import (
    GROUND,
    Circuit,
    Comment,
    Element,
    Mutual,
    Parameter,
    Passive,
    Placement,
    Role,
    Subcircuit,
)
from circuitgen.circuit.part import Part
from circuitgen.design.board import Board
from circuitgen.design.parasitics import Parasitics
from circuitgen.hardware.nodes import oscillator_name
from circuitgen.support.errors import InputError

_FACTOR = "kcopper"


def is_assumed_stray(part: Part) -> bool:
    """Return whether the part stands for copper, and so gives way to a layout's."""
    return part.stock == "stray"


def _near_end(bus: str) -> str:
    """Return the node of a bus's own stage, from which the track's inductance leads to the bus."""
    return f"{bus}_near"


def with_parasitics(machine: Circuit, parts: BoardParts) -> Circuit:
    """Return the machine without its assumed strays, and with ports for all that the copper touches."""
    board = parts.board
    if board.parasitics is None:
        return machine
    _check_complete(board.parasitics, len(board.padding))
    strays = filter(is_assumed_stray, (*parts.spin_elements, *parts.shared_parts))
    assumed = {CROSSING.name, *(part.value_name for part in strays)}
    subcircuits = {one.name: _without(one, assumed) for one in machine.subcircuits}

    oscillator = _with_near_ends(subcircuits["oscillator"], SPIN_BUSES)
    inner = _inner_nets(oscillator, board.parasitics.to_ground, spin_node("{}", 0))
    spin_ports = (*map(_near_end, SPIN_BUSES), *inner)
    rows = _with_near_ends(subcircuits["reference_rows"], REFERENCE_ROWS)
    row_ports = (*map(_near_end, REFERENCE_ROWS), *_inner_nets(rows, board.parasitics.to_ground))
    subcircuits[oscillator.name] = replace(oscillator, ports=oscillator.ports + spin_ports)
    subcircuits[rows.name] = replace(rows, ports=rows.ports + row_ports)

    more_nodes = {"Xreference": row_ports}
    for spin in range(len(board.padding)):
        near_ends = (_near_end(spin_node(bus, spin)) for bus in SPIN_BUSES)
        more_nodes[oscillator_name(spin)] = (*near_ends, *(spin_node(net, spin) for net in inner))
    elements: list[Element] = []
    for element in machine.elements:
        if isinstance(element, Placement):
            nodes = element.nodes + more_nodes.get(element.name, ())
            elements.append(replace(element, nodes=nodes))
        else:
            elements.append(_at_near_ends(element, SHARED_BUSES))
    note = (
        "This board is laid out: include parasitics.sub too, whose inductances complete its buses."
    )
    return replace(
        machine,
        header=[*machine.header, note],
        parameters=[one for one in machine.parameters if one.name not in assumed],
        subcircuits=list(subcircuits.values()),
        elements=elements,
        parasitics=_parasitics_circuit(board),
    )


def _check_complete(parasitics: Parasitics, spins: int) -> None:
    tanks = [node for side in TANK_SIDES for group in groups_of(side, spins) for node in group]
    for node in (*tanks, *buses(spins), *DIVIDER_OUTPUTS):
        if node not in parasitics.to_ground or node not in parasitics.inductances:
            raise InputError(
                f"The design's parasitics lack the node {node}. Write it again with `netlist --pcb`."
            )


def _without(subcircuit: Subcircuit, values: set[str]) -> Subcircuit:
    kept = [e for e in subcircuit.elements if not (isinstance(e, Passive) and e.value in values)]
    return replace(subcircuit, elements=kept)


def _at_near_ends(element: Element, nets: Iterable[str]) -> Element:
    if isinstance(element, Comment | Mutual):
        return element
    nodes = tuple(_near_end(node) if node in nets else node for node in element.nodes)
    return replace(element, nodes=nodes)  # type: ignore[arg-type]


def _with_near_ends(subcircuit: Subcircuit, nets: tuple[str, ...]) -> Subcircuit:
    elements = [_at_near_ends(element, nets) for element in subcircuit.elements]
    elements.append(Comment("These only tell a simulator to solve each bus with its own stage."))
    elements += [Passive(f"Rtrack{net}", (_near_end(net), net), "roff", Role.STRAY) for net in nets]
    return replace(subcircuit, elements=elements)


def _inner_nets(subcircuit: Subcircuit, nodes: Mapping[str, float], name: str = "{}") -> list[str]:
    """Return the subcircuit's inner nets that are among the nodes, once they are given this name."""
    nets = dict.fromkeys(net for e in subcircuit.elements for net in getattr(e, "nodes", ()))
    return [net for net in nets if net not in subcircuit.ports and name.format(net) in nodes]


def _parasitics_circuit(board: Board) -> Circuit:
    parasitics = board.parasitics
    assert parasitics

    def capacitor(first: str, second: str, farads: float) -> Passive:
        return Passive(
            f"Cpcb_{first}_{second}", (first, second), f"{farads!r}*{_FACTOR}", Role.STRAY
        )

    elements: list[Element] = [
        Comment("Each bus's whole inductance, between its own stage and the rest.")
    ]
    for bus in buses(len(board.padding)):
        henries = parasitics.inductances[bus]
        elements.append(Passive(f"Lpcb_{bus}", (_near_end(bus), bus), henries, Role.STRAY))
    elements.append(Comment("To the ground, the supplies and the wires that stand still."))
    elements += [capacitor(node, GROUND, farads) for node, farads in parasitics.to_ground.items()]
    elements.append(Comment("Between nodes, from the largest."))
    for pair, farads in parasitics.between.items():
        first, second = pair.split()
        elements.append(capacitor(first, second, farads))
    return Circuit(
        header=[
            "Parasitics of the layout's copper, for machine.sub, in SI units.",
            "A node such as ctl_3 is the net ctl of spin 3. parasitics.csv has the budgets.",
        ],
        parameters=[
            Parameter(_FACTOR, copper_factor(board), "this draw's factor on the capacitances")
        ],
        models={},
        subcircuits=[],
        elements=elements,
    )
