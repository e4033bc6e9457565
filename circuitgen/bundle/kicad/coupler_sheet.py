"""A spin's own sheet: the resistors that depend on the problem."""

from collections.abc import Sequence
from itertools import groupby

from circuitgen.bundle.kicad.canvas import place_between
from circuitgen.bundle.kicad.page import Page, Spot, sheet_path
from circuitgen.bundle.ordering import Component
from circuitgen.circuit.elements import Placement
from circuitgen.design.design import Design
from circuitgen.netlist.nodes import oscillator_name

PADDING = ("Rt", "Rb")
_LEFT, _TOP, _WIDTH, _ROW = 20, 26, 52, 6


def sheet_name(spin: int) -> str:
    return f"Couplers {spin}"


def coupler_page(
    design: Design, spin: int, parts: Sequence[Component], placements: dict[str, Placement]
) -> Page:
    """`spin` counts from 1. A coupler stands on the sheet of its first spin."""
    label = design.problem.labels[spin - 1][:40]
    page = Page(f"couplers{spin}", f"Couplers of spin {spin}", [sheet_path(sheet_name(spin))])
    page.text(
        f"Spin {spin}, label {label}: its couplers to later spins, and its field",
        (_LEFT - 6, 15),
        2.2,
    )
    page.text("Padding: makes the tanks' losses equal", (_LEFT - 6, _TOP - 3), 1.4)
    for row, part in enumerate(part for part in parts if part.names[0] in PADDING):
        y = _TOP + 4 + row * (_ROW + 2)
        _bundle(page, [part], (_LEFT, y), f"{part.names[0][1]}{spin}", None)
    own = (part for part in parts if part.placement != oscillator_name(spin - 1))
    couplers = [
        (placements[name], list(run)) for name, run in groupby(own, lambda part: part.placement)
    ]
    height = _ROW * max([2, *(len(run) for _, run in couplers)]) + 14
    columns = 4 if len(couplers) < 16 else 6
    for cell, (placement, resistors) in enumerate(couplers, 1):
        x, y = _LEFT + cell % columns * _WIDTH, _TOP + cell // columns * height
        page.text(_caption(design, placement), (x - 6, y - 3), 1.4)
        for index, wire in enumerate("tb"):
            mine = [part for part in resistors if part.names[0][1] == wire]
            top = y + 4 + index * (_ROW * len(mine) + 2)
            _bundle(page, mine, (x, top), placement.nodes[index], placement.nodes[2 + index])
    return page


def _caption(design: Design, placement: Placement) -> str:
    straight = "t" in placement.nodes[2].removeprefix("ref")
    weight = f"weight {'+' if straight else '-'}{placement.subcircuit.removeprefix('weight')}"
    far = placement.name.partition("_")[2]
    name = f"To spin {far} ({design.problem.labels[int(far) - 1][:10]})" if far else "Field"
    return f"{name}: {weight}, {'straight' if straight else 'crossed'}"


def _bundle(
    page: Page, resistors: Sequence[Component], corner: Spot, near: str, far: str | None
) -> None:
    """Resistors in parallel between two labels, or to ground."""
    (x, y), rows = corner, [corner[1] + _ROW * row for row in range(len(resistors))]
    for part, row in zip(resistors, rows, strict=True):
        place_between(page, [part], (x + 4, row), (x + 18, row))
    for bus, end in ((x + 4, x), (x + 18, x + 22)):
        page.wire((end, y), *((bus, row) for row in rows))
        page.dots(*((bus, row) for row in rows[:-1]))
    page.label("global_label", near, corner, "left")
    if far:
        page.label("global_label", far, (x + 22, y), "right")
    else:
        page.ground((x + 22, y))
