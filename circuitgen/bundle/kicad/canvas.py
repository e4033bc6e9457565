"""Puts a drawing on a KiCad page, with each part's reference, value and footprint."""

import re
from collections.abc import Callable

from circuitgen.bundle.drawing.layout import HEADING_SIZE, Drawing, text_anchor
from circuitgen.bundle.kicad import symbols
from circuitgen.bundle.kicad.page import Page
from circuitgen.circuit.elements import GROUND
from circuitgen.circuit.part import Facing
from circuitgen.hardware.assembly import Component, Item, Sheet

_ANGLES = {Facing.RIGHT: 90, Facing.UP: 180, Facing.LEFT: 270}
_NAME_MM = 0.8


def _tolerance(item: Item) -> str:
    if not item.value:
        return ""
    if item.tolerance < 0.01:
        return f"{100 * item.tolerance:g}%"
    return f"{item.tolerance:.0%}"


def fields_of(component: Component) -> dict[str, str]:
    item = component.item
    fields = {
        "Value": item.written,
        "Footprint": item.package.footprint,
        "Netlist name": " ".join(part.name for part in component.parts),
        "Part number": item.package.code,
        "Tolerance": _tolerance(item),
        "Requirement": item.package.requirement,
    }
    return {key: value for key, value in fields.items() if value}


def local_name(net: str) -> str:
    """Return the label of a net that stays on its sheet. It must not read as a spin's port, such as m1."""
    return f"{net}_" if re.fullmatch(r"[a-z]\d+", net) else net


def show(
    page: Page,
    sheet: Sheet,
    drawing: Drawing,
    label_of: Callable[[str], tuple[str, str]] = lambda net: ("global_label", net),
) -> None:
    """Put the drawing of `sheet` on the page. `label_of` gives the kind and the name of a net's label."""
    copies = {part: uses for uses in zip(*sheet.uses, strict=True) for part in uses[0].parts}
    for heading, at in drawing.headings:
        page.text(heading, at, HEADING_SIZE * symbols.GRID)
    for part, at in drawing.parts:
        first = copies[part][0]
        page.place(
            symbols.symbol_of(part.kind, first.item.package.pads),
            at,
            [copy.reference for copy in copies[part]],
            fields_of(first),
            anchor=text_anchor(part),
            angle=_ANGLES.get(part.facing, 0),
            mirrored=part.facing is Facing.MIRRORED,
            unit=first.parts.index(part) + 1,
        )
    for wire in drawing.wires:
        page.wire(*wire)
    page.dots(*drawing.dots)
    page.no_connects(*drawing.open_pins)
    for net, at, side, facing in drawing.labels:
        if net == GROUND:
            page.supply(symbols.GROUND, at, _ANGLES.get(facing, 0))
        else:
            page.label(*label_of(net), at, "right" if side > 0 else "left")
    for net, at in drawing.names:
        page.label("label", local_name(net), at, "right", _NAME_MM)
