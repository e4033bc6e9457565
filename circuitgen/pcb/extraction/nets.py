"""Which of a layout's nets are which nodes of the board's netlist."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from circuitgen.board.parasitics.nodes import spin_node
from circuitgen.board.stoppers import stopper_name
from circuitgen.board.wiring import BoardParts
from circuitgen.circuit.block import Block
from circuitgen.circuit.elements import GROUND, Comment, Role
from circuitgen.circuit.kinds import NPN, PNP
from circuitgen.circuit.part import Part
from circuitgen.parts.mixers import RAILS
from circuitgen.pcb.extraction.copper import Copper

_INNER_NET = re.compile(r"/Oscillator (\d+)/(.+?)_?")
_SUPPLY_ROLES = (Role.SUPPLY, Role.PROTECTION)


def with_node_names(copper: Copper) -> Copper:
    """Return the copper with its nets named as `parasitics.sub` names nodes, and not as KiCad does."""

    def node(net: str) -> str:
        if inner := _INNER_NET.fullmatch(net):
            return spin_node(inner[2], int(inner[1]) - 1)
        return net.removeprefix("/")

    return replace(
        copper,
        tracks=[track._replace(net=node(track.net)) for track in copper.tracks],
        pads=[pad._replace(net=node(pad.net)) for pad in copper.pads],
        fills=[fill._replace(net=node(fill.net)) for fill in copper.fills],
    )


class Place(NamedTuple):
    """Where a net belongs."""

    net: str
    """Its name there."""
    spin: int | None
    """None for the shared parts."""

    @property
    def node(self) -> str:
        return self.net if self.spin is None else spin_node(self.net, self.spin)


def _simulated_nets(blocks: Sequence[Block]) -> set[str]:
    nets: set[str] = set()
    for item in (item for block in blocks for item in block.simulated()):
        if isinstance(item, Part):
            nets.update(item.pins.values())
        elif not isinstance(item, Comment):
            nets.update(item.nodes)
    return nets


@dataclass(frozen=True)
class Nets:
    """The nets that matter. All others stand still in a run, or are switched to a low impedance."""

    nodes: dict[str, str]
    """The node that takes each signal's capacitance. A base's goes to the far end of its stopper."""
    places: dict[str, Place]
    rails: list[str]

    @classmethod
    def of(cls, parts: BoardParts) -> "Nets":
        shared = parts.variant.shared_nets
        supplies = {GROUND}
        for part in (part for block in parts.shared for part in block.parts):
            if part.role in _SUPPLY_ROLES:
                supplies.update(part.pins.values())

        def place_of(net: str, spin: int | None) -> Place:
            if spin is None or net == GROUND:
                return Place(net, None)
            if net in shared:
                return Place(shared[net], None)
            return Place(net, spin)

        nodes: dict[str, str] = {}
        places: dict[str, Place] = {}
        for spin in (*range(parts.variant.spins), None):
            blocks = parts.shared if spin is None else parts.oscillator
            simulated = _simulated_nets(blocks)
            shown = [part for block in blocks for part in block.shown]
            stoppers = {stopper_name(part.name) for part in shown if part.kind in (NPN, PNP)}
            for part in shown:
                ends = [place_of(net, spin) for net in part.pins.values() if net in simulated]
                for end in ends:
                    if end.node not in supplies and end.node not in places:
                        nodes[end.node] = end.node
                        places[end.node] = end
                if part.name in stoppers:
                    source, base = ends
                    nodes[base.node] = source.node
        rails = dict.fromkeys(shared[port] for port in ("vcc", "vee", *RAILS))
        return cls(nodes, places, list(rails))
