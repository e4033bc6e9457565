"""The schematic's components as a layout needs them: each with its footprint and its pads' nets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

from circuitgen.bundle.kicad.canvas import fields_of, local_name
from circuitgen.bundle.kicad.page import PROJECT, Page, identifier
from circuitgen.bundle.kicad.project import pages_of
from circuitgen.bundle.kicad.top_sheet import PROGRAM_NAME, couplers_name, oscillator_name
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.hardware.assembly import Assembly, Component, Sheet
from circuitgen.pcb.footprints import Footprint, footprint_named
from circuitgen.pcb.rules import GROUND_NET


@dataclass(frozen=True)
class Link:
    """What ties a footprint to its symbol."""

    path: str
    sheet_name: str
    sheet_file: str


@dataclass(frozen=True, eq=False)
class BoardPart:
    reference: str
    footprint: Footprint
    fields: dict[str, str]
    nets: dict[str, str] = field(default_factory=dict)
    """KiCad's name of the net on each pad, by the pad's number."""
    pins: dict[str, str] = field(default_factory=dict)
    """The name of each pad's pin."""
    legends: dict[str, str] = field(default_factory=dict)
    """What is printed at each pin of a connector, by the pin's net."""
    letter: str = ""
    role: Role = Role.OF_BLOCK
    block: str = ""
    """The heading of its block."""
    link: Link | None = None
    """None for what only the board has, such as a fiducial."""

    @property
    def is_chip(self) -> bool:
        return self.letter == "U"

    @cached_property
    def net_names(self) -> dict[str, str]:
        """`nets`, and the net that KiCad makes up for each pin that is left open."""
        names = {
            pad: f"unconnected-({self.reference}-{pin}-Pad{pad})" for pad, pin in self.pins.items()
        }
        return names | self.nets


Group = list[BoardPart]


@dataclass(frozen=True)
class Circuit:
    """A programmable board's parts, grouped as its tiles are. Spins count from 0."""

    oscillators: list[Group]
    """The parts of each spin, all in the same order."""
    weights: dict[tuple[int, int], Group]
    """The parts of each pair of spins. A spin's pair with itself is its field."""
    registers: list[Group]
    shared: Group
    bus_nets: tuple[str, ...]
    """The nets that every oscillator shares."""

    @property
    def spins(self) -> int:
        return len(self.oscillators)


def circuit_of(assembly: Assembly, supplies: Mapping[str, float]) -> Circuit:
    """Return the assembly's parts. `supplies` are the volts on the nets of its power connector."""
    assert assembly.program is not None
    pages = {page.name: page for page in pages_of(assembly)}
    oscillators = []
    weights = {}
    for spin in range(assembly.spins):
        number = spin + 1
        ports = {port: f"{port}{number}" for port in assembly.own_ports}
        ports |= assembly.shared_ports
        name = oscillator_name(number)
        oscillators.append(_parts(assembly.oscillator, pages["oscillator"], name, spin, ports))
        own = _parts(assembly.couplers[spin], pages[f"couplers{number}"], couplers_name(number))
        for other, group in enumerate(_by_block(own), spin):
            weights[spin, other] = group

    legends = {net: f"{volts:+.3g}V" for net, volts in supplies.items()}
    shared = [
        replace(part, legends=legends) for part in _parts(assembly.shared, pages[PROJECT], "")
    ]
    registers = []
    for group in _by_block(_parts(assembly.program, pages["program"], PROGRAM_NAME)):
        if any("Q7S" in part.pins.values() for part in group):
            registers.append(group)
        else:
            shared += group
    bus_nets = tuple(dict.fromkeys(assembly.shared_ports.values()))
    return Circuit(oscillators, weights, registers, shared, bus_nets)


def _by_block(parts: Iterable[BoardPart]) -> list[Group]:
    return [list(group) for _, group in groupby(parts, lambda part: part.block)]


def _parts(
    sheet: Sheet, page: Page, sheet_name: str, use: int = 0, ports: dict[str, str] | None = None
) -> Group:
    """Return the parts of one use of a sheet. `ports` are the board's nets on the sheet's own."""
    folder = f"/{sheet_name}/" if sheet_name else "/"
    sheet_path = f"/{identifier(PROJECT, sheet_name)}" if sheet_name else ""
    headings = {part: block.heading for block in sheet.blocks for part in block.parts}

    def net_name(node: str) -> str:
        if node == GROUND:
            return GROUND_NET
        if ports and node in ports:
            return ports[node]
        if local_name(node) in page.local_labels:
            return folder + local_name(node)
        return node

    def board_part(component: Component, first_use: Component) -> BoardPart:
        nets = {}
        pins = {}
        for part, pads in zip(component.parts, component.item.package.pads, strict=False):
            for pad, pin, node in zip(pads, part.kind.pins, part.nodes, strict=True):
                pins[pad] = pin
                if node:
                    nets[pad] = net_name(node)
        symbol = identifier(page.name, (first_use.reference, 1))
        return BoardPart(
            reference=component.reference,
            footprint=footprint_named(component.item.package.footprint),
            fields=fields_of(component),
            nets=nets,
            pins=pins,
            letter=component.item.kind.letter,
            role=component.parts[0].role,
            block=headings[component.parts[0]],
            link=Link(f"{sheet_path}/{symbol}", folder, f"{page.name}.kicad_sch"),
        )

    return list(map(board_part, sheet.uses[use], sheet.uses[0]))
