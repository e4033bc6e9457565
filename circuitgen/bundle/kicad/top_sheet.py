"""The top sheet: the shared parts, and each spin's two sheets."""

from circuitgen.board.description import Spot
from circuitgen.board.figures import CLOCK_CYCLES, printed_clock
from circuitgen.board.oscillator import SHARED_PORTS
from circuitgen.board.shared.own_sources import OWN_CLOCK
from circuitgen.board.wiring import Hardware
from circuitgen.bundle.drawing.layout import draw
from circuitgen.bundle.kicad import symbols
from circuitgen.bundle.kicad.canvas import show
from circuitgen.bundle.kicad.page import PROJECT, ROOT, Page
from circuitgen.bundle.ordering import Sheet
from circuitgen.design.design import Design
from circuitgen.support.units import format_quantity

_LEFT, _TOP, _WIDTH, _CELL_WIDTH = 14, 16, 296, 37
PROGRAM_NAME = "Program"


def oscillator_name(spin: int) -> str:
    return f"Oscillator {spin}"


def couplers_name(spin: int) -> str:
    return f"Couplers {spin}"


def spin_title(design: Design, spin: int, length: int) -> str:
    """Return a spin's title, with up to `length` characters of its label.

    A programmable board's sheets are the same for every problem, and so have no labels.
    """
    label = "" if design.crossbar else f", label {design.problem.labels[spin - 1][:length]}"
    return f"Spin {spin}{label}"


def _notes(design: Design) -> list[str]:
    """Return the notes on the supplies and signals that the builder must provide. No draw changes them."""
    hardware, settings = Hardware.of(design), design.settings
    values, clock = hardware.board.values, printed_clock(design)

    def rail(volts: float) -> str:
        return format_quantity(volts / settings.supply_scale, "V")

    supply, bias = rail(values["vsupply"]), rail(hardware.bridge.bias)
    supplies = f"Supplies: vcc +{supply} and vee -{supply} at their test points"
    supplies += "." if hardware.bias_on_supplies else f"; vpos +{bias} and vneg -{bias}."
    logic = f"Logic inputs and readout pins: 0 and {format_quantity(values['vlogic'], 'V')}."
    carrier = f"The carrier is {format_quantity(clock / CLOCK_CYCLES, 'Hz')}."
    if OWN_CLOCK not in values:
        return [supplies, f"{logic} {carrier} The bundle's datasheet.csv gives the other sources."]
    return [
        f"{supplies} The bundle's datasheet.csv gives their currents.",
        f"{logic} A low start resets the spins, and a low clear the divider.",
        f"Clock: {format_quantity(clock, 'Hz')}, adjustable by 12% either way in steps of 0.5%. {carrier}",
        f"Bring-up: {'latch a program of zeros, ' * hardware.is_programmable}raise start, and set the "
        "clock where the test points m, above vee, add up to the least.",
    ]


def top_page(design: Design, shared: Sheet) -> Page:
    hardware = Hardware.of(design)
    purpose = (
        f"{hardware.spins} programmable spins" if design.crossbar else design.problem.name[:30]
    )
    page = Page(PROJECT, f"Parametron board for {purpose}", [ROOT])
    notes = _notes(design)
    for row, note in enumerate(notes):
        page.text(note, (_LEFT, _TOP + 3 * row), 1.6)
    drawing = draw(shared.blocks, (_LEFT, _TOP + 3 * len(notes) + 4), _WIDTH, SHARED_PORTS)
    show(page, shared, drawing)
    # The ground comes from a connector, and a power flag tells KiCad so.
    for symbol in (symbols.GROUND, symbols.POWER_FLAG):
        page.supply(symbol, (_LEFT + _WIDTH - 4, _TOP - 2))
    top, height = drawing.corner[1] + 12, 2 * len(hardware.drawn_ports) + 22
    if hardware.is_programmable:
        page.subsheet(
            PROGRAM_NAME, "program.kicad_sch", (_LEFT, top - 4), (20, 3), 2 * hardware.spins + 2, {}
        )
        top += 12
    for index in range(hardware.spins):
        row, column = divmod(index, _WIDTH // _CELL_WIDTH)
        _add_spin_sheets(
            page, design, index + 1, (_LEFT + column * _CELL_WIDTH, top + row * height)
        )
    return page


def _add_spin_sheets(page: Page, design: Design, spin: int, corner: Spot) -> None:
    (x, y), width, ports = corner, 20, Hardware.of(design).drawn_ports
    height = 2 * len(ports) + 2
    pins = {port: (x + width, y + 2 + 2 * row) for row, port in enumerate(ports)}
    page.text(spin_title(design, spin, 14), (x, y - 4), 1.6)
    page.subsheet(
        oscillator_name(spin), "oscillator.kicad_sch", corner, (width, height), 2 * spin, pins
    )
    page.subsheet(
        couplers_name(spin),
        f"couplers{spin}.kicad_sch",
        (x, y + height + 6),
        (width, 3),
        2 * spin + 1,
        {},
    )
    for port, (left, row) in pins.items():
        page.wire((left, row), (left + 3, row))
        page.label("global_label", f"{port}{spin}", (left + 3, row), "right")
