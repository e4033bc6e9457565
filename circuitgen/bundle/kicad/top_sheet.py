"""The top sheet: the shared parts, and each spin's two sheets. Spins count from 1."""

from collections import defaultdict

from circuitgen.bundle.drawing.layout import draw
from circuitgen.bundle.kicad import symbols
from circuitgen.bundle.kicad.canvas import show
from circuitgen.bundle.kicad.page import PROJECT, ROOT, Page
from circuitgen.circuit.elements import GROUND
from circuitgen.circuit.kinds import PinType
from circuitgen.circuit.part import Spot
from circuitgen.hardware.assembly import Assembly

PROGRAM_NAME = "Program"
_LEFT = 14
_TOP = 16
_CELL_WIDTH = 37
_BOX_WIDTH = 20


def oscillator_name(spin: int) -> str:
    return f"Oscillator {spin}"


def couplers_name(spin: int) -> str:
    return f"Couplers {spin}"


def spin_title(assembly: Assembly, spin: int, length: int) -> str:
    """Return a spin's title, with up to `length` characters of its label, if it has one."""
    if not assembly.labels:
        return f"Spin {spin}"
    return f"Spin {spin}, label {assembly.labels[spin - 1][:length]}"


def _outside_supplies(assembly: Assembly) -> list[str]:
    """Return the nets, but for the ground, that power a chip and that no chip drives."""
    nets = defaultdict[PinType, set[str]](set)
    for component in assembly.bought:
        for part in component.parts:
            for pin, net in part.pins.items():
                nets[part.kind.type_of(pin)].add(net)
    return sorted(nets[PinType.POWER_IN] - nets[PinType.POWER_OUT] - {GROUND})


def top_page(assembly: Assembly) -> Page:
    page = Page(PROJECT, f"Parametron board for {assembly.purpose}", [ROOT])
    shared = assembly.shared
    for row, note in enumerate(shared.notes):
        page.text(note, (_LEFT, _TOP + 3 * row), 1.6)
    corner = (_LEFT, _TOP + 3 * len(shared.notes) + 4)
    drawing = draw(shared.blocks, corner, shared.width, assembly.shared_ports)
    show(page, shared, drawing)
    # The ground and the supplies come from a connector, and a power flag tells KiCad so.
    for symbol in (symbols.GROUND, symbols.POWER_FLAG):
        page.supply(symbol, (_LEFT + shared.width - 4, _TOP - 2))
    for row, net in enumerate(_outside_supplies(assembly)):
        spot = (_LEFT + shared.width - 16 - 12 * row, _TOP - 2)
        page.supply(symbols.POWER_FLAG, spot)
        page.label("global_label", net, spot, "right")
    top = drawing.corner[1] + 12
    if assembly.program:
        page.subsheet(
            PROGRAM_NAME,
            "program.kicad_sch",
            corner=(_LEFT, top - 4),
            size=(_BOX_WIDTH, 3),
            page=2 * assembly.spins + 2,
            pins={},
        )
        top += 12
    cell_height = 2 * len(assembly.own_ports) + 22
    for index in range(assembly.spins):
        row, column = divmod(index, shared.width // _CELL_WIDTH)
        corner = (_LEFT + column * _CELL_WIDTH, top + row * cell_height)
        _add_spin_sheets(page, assembly, index + 1, corner)
    return page


def _add_spin_sheets(page: Page, assembly: Assembly, spin: int, corner: Spot) -> None:
    x, y = corner
    height = 2 * len(assembly.own_ports) + 2
    pins = {port: (x + _BOX_WIDTH, y + 2 + 2 * row) for row, port in enumerate(assembly.own_ports)}
    page.text(spin_title(assembly, spin, 14), (x, y - 4), 1.6)
    page.subsheet(
        oscillator_name(spin),
        "oscillator.kicad_sch",
        corner=corner,
        size=(_BOX_WIDTH, height),
        page=2 * spin,
        pins=pins,
    )
    page.subsheet(
        couplers_name(spin),
        f"couplers{spin}.kicad_sch",
        corner=(x, y + height + 6),
        size=(_BOX_WIDTH, 3),
        page=2 * spin + 1,
        pins={},
    )
    for port, (left, row) in pins.items():
        page.wire((left, row), (left + 3, row))
        page.label("global_label", f"{port}{spin}", (left + 3, row), "right")
