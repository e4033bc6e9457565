"""Which of a layout's nets are which nodes of the board's netlist."""

import re
from dataclasses import dataclass, replace

from circuitgen.board.parasitics.nodes import spin_node
from circuitgen.board.stoppers import stopper_name
from circuitgen.board.wiring import BoardParts
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.circuit.kinds import NPN, PNP
from circuitgen.pcb.extraction.copper import Copper

GROUND_NET = "GND"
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


@dataclass(frozen=True)
class Nets:
    """The nets that matter. All others stand still in a run, or are switched to a low impedance."""

    nodes: dict[str, str]
    """The node that takes each signal's capacitance. A base's goes to the far end of its stopper."""
    rails: list[str]

    @classmethod
    def of(cls, parts: BoardParts) -> "Nets":
        variant = parts.variant
        shared = variant.shared_nets
        supplies = {GROUND}
        for block in parts.shared:
            for part in block.parts:
                if part.role in _SUPPLY_ROLES:
                    supplies.update(part.pins.values())

        def board_net(net: str, spin: int | None) -> str:
            if spin is None or net == GROUND:
                return net
            return shared.get(net) or spin_node(net, spin)

        stoppers = {
            stopper_name(part.name)
            for part in (*parts.spin_elements, *parts.shared_parts)
            if part.kind in (NPN, PNP)
        }
        nodes: dict[str, str] = {}
        for spin in (None, *range(variant.spins)):
            blocks = parts.shared if spin is None else parts.oscillator
            simulated = {
                net
                for block in blocks
                for item in block.simulated()
                for net in getattr(item, "nodes", None) or getattr(item, "pins", {}).values()
            }
            for part in (part for block in blocks for part in block.shown):
                nets = [board_net(net, spin) for net in part.pins.values() if net in simulated]
                for net in nets:
                    if net not in supplies:
                        nodes.setdefault(net, net)
                if part.name in stoppers:
                    source, base = nets
                    nodes[base] = source
        rails = dict.fromkeys(shared[port] for port in ("vcc", "vee", "vneg", "vpos"))
        return cls(nodes, list(rails))
