"""A sheet on which to draw a machine of ideal parts, and its largest coupler."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import schemdraw
from schemdraw import elements

from circuitgen.design.design import Design
from circuitgen.design.weights import set_bits
from circuitgen.support.units import format_quantity

Point = tuple[float, float]
HEIGHT = 6.0
_MAX_DRAWN_BITS = 4


def shown(number: float, unit: str) -> str:
    return format_quantity(float(number), unit, 4)


class Sheet:
    """A drawing that places elements by their end points. Part names are its only text from the user."""

    def __init__(self) -> None:
        self.drawing: Any = schemdraw.Drawing(
            canvas="svg", show=False, fontsize=11, lw=1.4, bgcolor="white", margin=0.5
        )

    def part(self, symbol: Callable[[], Any], start: Point, end: Point) -> None:
        self.drawing.add(symbol().endpoints(start, end))

    def wire(self, *points: Point) -> None:
        for start, end in pairwise(points):
            self.part(elements.Line, start, end)

    def text(
        self,
        at: Point,
        label: str,
        align: Literal["left", "center", "right"] = "center",
        size: int = 11,
    ) -> None:
        self.drawing.add(elements.Label().right().at(at).label(label, halign=align, fontsize=size))

    def dot(self, *points: Point) -> None:
        for point in points:
            self.drawing.add(elements.Dot().at(point))

    def across(self, symbol: Callable[[], Any], x: float, label: str) -> None:
        """Draw a part between the rails, with its label on the right."""
        self.part(symbol, (x, 0), (x, HEIGHT))
        self.dot((x, 0), (x, HEIGHT))
        self.text((x + 0.65, HEIGHT / 2), label, "left")

    def varactor_bridge(self, t: Point, b: Point, p: Point, q: Point) -> None:
        self.part(elements.Varactor, p, t)
        self.part(elements.Varactor, b, q)
        # The crossing arms keep their symbols clear of the crossing.
        for anode, cathode in ((p, b), (t, q)):
            bend = (
                anode[0] + 0.45 * (cathode[0] - anode[0]),
                anode[1] + 0.45 * (cathode[1] - anode[1]),
            )
            self.part(elements.Varactor, anode, bend)
            self.wire(bend, cathode)
        self.dot(t, b, p, q)

    def svg(self) -> str:
        return str(self.drawing.get_imagedata("svg").decode())


def draw_coupler(sheet: Sheet, design: Design) -> None:
    levels = np.abs(np.concatenate([design.weights.couplings, design.weights.fields]))
    if not levels.any():
        return
    magnitude = int(levels.max())
    bits = set_bits(magnitude)[::-1]
    omission_note = (
        f" Its {_MAX_DRAWN_BITS} highest set bits are drawn." if len(bits) > _MAX_DRAWN_BITS else ""
    )
    bits = bits[:_MAX_DRAWN_BITS]
    sheet.text(
        (-1, -3.6),
        f"The largest coupler: weight {magnitude}, binary {magnitude:b}.{omission_note}",
        "left",
        13,
    )
    top, drop = -5.6, 1.3 * len(bits) + 0.9
    for left, crossed in ((0.0, False), (14.0, True)):
        caption = "crossed: negative weight" if crossed else "straight: positive weight"
        sheet.text((left + 4.5, top - 2 * drop + 0.9), caption)
        for y, far, wire in ((top, top - drop, "t"), (top - drop, top, "b")):
            for row, bit in enumerate(bits):
                row_y = y - 1.3 * row
                sheet.part(elements.Resistor, (left + 1, row_y), (left + 5, row_y))
                sheet.text((left + 3, row_y + 0.55), f"bit {bit}: {shown(design.ladder[bit], 'Ω')}")
            if len(bits) > 1:
                sheet.wire((left + 1, y), (left + 1, row_y))
                sheet.wire((left + 5, y), (left + 5, row_y))
                sheet.dot((left + 1, y), (left + 5, y))
            end = far if crossed else y
            sheet.wire((left, y), (left + 1, y))
            sheet.wire((left + 5, y), (left + 6, y), (left + 8, end), (left + 9, end))
            sheet.text((left - 0.6, y), f"{wire} i")
            sheet.text((left + 9.6, y), f"{wire} j")
