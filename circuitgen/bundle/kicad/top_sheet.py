"""The top sheet: power, connectors, test points, and each spin's two sheets."""

from collections.abc import Sequence

from circuitgen.bundle.board_layout import draw_decoupling, draw_level_shifter
from circuitgen.bundle.kicad import symbols
from circuitgen.bundle.kicad.canvas import SHEET_PINS, KicadCanvas
from circuitgen.bundle.kicad.coupler_sheet import sheet_name
from circuitgen.bundle.kicad.page import PROJECT, ROOT, Page, Spot
from circuitgen.bundle.ordering import Component, Header, board_headers
from circuitgen.circuit.elements import GROUND
from circuitgen.design.design import Design

_TEST_POINTS = ("t", "p", "m")
_TEST_FOOTPRINT = "TestPoint:TestPoint_Pad_D1.0mm"
_LEFT, _SPINS_TOP, _CELL = 16, 104, (74, 46)


def oscillator_name(spin: int) -> str:
    return f"Oscillator {spin}"


def top_page(design: Design, shared: Sequence[Component]) -> Page:
    page = Page(PROJECT, f"Parametron board for {design.problem.name[:30]}", [ROOT])
    canvas = KicadCanvas(page, [shared], (_LEFT + 4, 86), {})
    draw_level_shifter(canvas, (0, 0))
    draw_decoupling(canvas, ("Cbulk1", "Cbulk2"), (8.5, 6.4))
    page.text("Connectors", (112, 21), 2.2)
    headers = board_headers(design)
    for index, header in enumerate(headers):
        shared_source = index < 4
        column, row = divmod(index, 2) if shared_source else (index - 2, 0)
        _header(page, header, (116 + 28 * column, 32 + 32 * row), flagged=index == 0)
    page.text(
        "Spins. Test points: t is one side of the signal, p of the pump, and m the multiplier",
        (_LEFT, _SPINS_TOP - 7),
        2.2,
    )
    columns = 3 if design.n <= 6 else 4 if design.n <= 24 else 6
    for index in range(design.n):
        row, column = divmod(index, columns)
        _spin(
            page,
            design,
            index + 1,
            (_LEFT + 14 + column * _CELL[0], _SPINS_TOP + 4 + row * _CELL[1]),
        )
    return page


def _header(page: Page, header: Header, spot: Spot, *, flagged: bool) -> None:
    fields = {"Value": header.name, "Footprint": header.footprint}
    page.place(
        symbols.connector(len(header.nodes)),
        spot,
        [header.reference],
        fields,
        words=("left", -1, -4.6),
    )
    for pin, node in enumerate(header.nodes):
        x, y = spot[0] + symbols.LEAD + 1, spot[1] + 4 * pin
        page.wire((x, y), (x + 3, y), (x + 6, y))
        if node != GROUND:
            page.label("global_label", node, (x + 6, y), "right")
            continue
        page.ground((x + 6, y))
        if flagged:
            page.supply(symbols.POWER_FLAG, (x + 3, y))
            page.dots((x + 3, y))


def _spin(page: Page, design: Design, spin: int, corner: Spot) -> None:
    (x, y), width = corner, 20
    outputs = {
        port: (x + width, y + 3 + 5 * row)
        for row, port in enumerate(p for p in SHEET_PINS if p != "noise")
    }
    pins = {"noise": (x, y + 3), **outputs}
    page.text(f"Spin {spin}, label {design.problem.labels[spin - 1][:24]}", (x - 12, y - 5), 1.6)
    page.subsheet(
        oscillator_name(spin), "oscillator.kicad_sch", corner, (width, 26), 2 * spin, pins
    )
    page.subsheet(
        sheet_name(spin), f"couplers{spin}.kicad_sch", (x, y + 32), (width, 3), 2 * spin + 1, {}
    )
    page.wire((x, y + 3), (x - 3, y + 3))
    page.label("global_label", f"noise{spin}", (x - 3, y + 3), "left")
    for port, (left, row) in outputs.items():
        page.wire((left, row), (left + 4, row), (left + 16, row))
        page.label("global_label", f"{port}{spin}", (left + 16, row), "right")
        if port in _TEST_POINTS:
            reference = f"TP{1000 * spin + _TEST_POINTS.index(port) + 1}"
            fields = {"Value": f"{port}{spin}", "Footprint": _TEST_FOOTPRINT}
            page.place(
                symbols.TEST_POINT, (left + 4, row), [reference], fields, words=("left", 1.4, -2)
            )
            page.dots((left + 4, row))
