"""A drawing of the first oscillator and of one coupler, with their values."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import schemdraw
from schemdraw import elements

from circuitgen.design.design import Design
from circuitgen.netlist.oscillator import BLEED_RESISTANCE
from circuitgen.support.units import format_quantity

_HEIGHT = 6.0
_PITCH = 3.0
_MAX_DRAWN_BITS = 4
_SYMBOLS: dict[str, Callable[[], Any]] = {
    "variable resistor": elements.ResistorVar,
    "diode": elements.Schottky,
    "reversed diode": lambda: elements.Schottky().reverse(),
}
Point = tuple[float, float]


def _value(number: float, unit: str) -> str:
    return format_quantity(float(number), unit, 4)


class _Sheet:
    """Places elements by their end points. The sheet holds no text of the user's but part names."""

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
        self, at: Point, words: str, align: Literal["left", "center"] = "center", size: int = 11
    ) -> None:
        self.drawing.add(elements.Label().right().at(at).label(words, halign=align, fontsize=size))

    def dot(self, *points: Point) -> None:
        for point in points:
            self.drawing.add(elements.Dot().at(point))

    def across(
        self, symbol: Callable[[], Any], x: float, words: str, low: float = 0, high: float = _HEIGHT
    ) -> None:
        """A part between the rails, with its label on the right."""
        self.part(symbol, (x, low), (x, high))
        self.dot((x, low), (x, high))
        self.text((x + 0.65, (low + high) / 2), words, "left")


def schematic_svg(design: Design) -> str:
    sheet = _Sheet()
    x = _signal_tank(sheet, design)
    sheet.wire((-1, _HEIGHT), (x, _HEIGHT))
    sheet.wire((-1, 0), (x, 0))
    _mixer(sheet, design, x)
    _pump_tank(sheet, design, x + 6)
    sheet.text(
        (-1, _HEIGHT + 2.2),
        f"Oscillator 1. Signal at {_value(design.f0, 'Hz')}, pump at twice that.",
        "left",
        13,
    )
    sheet.text(
        (-1, -1.6),
        f"t and b each have a {_value(BLEED_RESISTANCE, 'Ω')} bleeder to ground.",
        "left",
    )
    _coupler(sheet, design)
    svg: str = sheet.drawing.get_imagedata("svg").decode()
    return svg


def _signal_tank(sheet: _Sheet, design: Design) -> float:
    tank, limiter = design.signal, design.limiter
    loss = (
        f"\nQ {1 / (design.omega * tank.inductance[0] * tank.conductance[0]):.0f}"
        if tank.conductance[0]
        else ""
    )
    parts: list[tuple[Any, str]] = [
        (elements.Inductor, f"Ls\n{_value(tank.inductance[0], 'H')}{loss}")
    ]
    if tank.capacitance[0]:
        parts.append((elements.Capacitor, f"Cs\n{_value(tank.capacitance[0], 'F')}"))
    if limiter:
        parts += [(_SYMBOLS[name], words) for name, words in limiter.symbols()]
    x = 0.5
    for symbol, words in parts:
        sheet.across(symbol, x, words)
        x += _PITCH + 0.4 if words else 1.2
    sheet.text((-1.4, _HEIGHT), "t")
    sheet.text((-1.4, 0), "b")
    return x + 0.8


def _mixer(sheet: _Sheet, design: Design, x: float) -> None:
    mixer, right = design.mixer, x + 6
    if mixer.diode is None:
        sheet.wire((x, -0.5), (x, _HEIGHT + 0.5), (right, _HEIGHT + 0.5), (right, -0.5), (x, -0.5))
        words = f"balanced element\nE = CN Vp Vs²\nCN {_value(mixer.nonlinear_capacitance, 'F/V')}"
        sheet.text((x + 3, _HEIGHT / 2), words)
        return
    t, b, p, q = (x, _HEIGHT), (x, 0.0), (right, _HEIGHT), (right, 0.0)
    sheet.part(elements.Varactor, p, t)
    sheet.part(elements.Varactor, b, q)
    # The crossing arms keep their symbols clear of the crossing.
    for anode, cathode in ((p, b), (t, q)):
        bend = (
            anode[0] + 0.45 * (cathode[0] - anode[0]),
            anode[1] + 0.45 * (cathode[1] - anode[1]),
        )
        sheet.part(elements.Varactor, anode, bend)
        sheet.wire(bend, cathode)
    sheet.dot(t, b, p, q)
    junction = _value(mixer.diode.capacitance(mixer.bias), "F")
    sheet.text(
        (x + 3, -1.3), f"each arm: {mixer.count} x {mixer.diode.name}\n{junction} each, at the bias"
    )


def _pump_tank(sheet: _Sheet, design: Design, start: float) -> None:
    tank, mixer, x = design.pump, design.mixer, start + 1.5
    rail = _value(mixer.bias, "V") if mixer.bias else ""
    loss = (
        f"\nQ {1 / (2 * design.omega * tank.inductance[0] * tank.conductance[0]):.0f}"
        if tank.conductance[0]
        else ""
    )
    for outer, inner, sign in ((_HEIGHT, 3.6, "-"), (0, 2.4, "+")):
        sheet.part(elements.Inductor, (x, outer), (x, inner))
        sheet.dot((x, outer))
        sheet.drawing.add(elements.Dot(open=True).at((x, inner)))
        sheet.text((x + 0.3, inner), f"{sign}{rail}" if rail else "ground", "left")
        sheet.text(
            (x + 0.65, (outer + inner) / 2), f"{_value(tank.inductance[0] / 2, 'H')}{loss}", "left"
        )
    x += _PITCH + 0.4
    if tank.capacitance[0]:
        sheet.across(elements.Capacitor, x, f"Cp\n{_value(tank.capacitance[0], 'F')}")
        x += _PITCH + 0.4
    sheet.across(
        elements.SourceI, x, f"drive\n{_value(design.drive[0], 'A')}\n{_value(2 * design.f0, 'Hz')}"
    )
    for y, name in ((_HEIGHT, "p"), (0.0, "q")):
        sheet.wire((start, y), (x, y))
        sheet.text((x + 0.5, y), name)


def _coupler(sheet: _Sheet, design: Design) -> None:
    levels = np.abs(np.concatenate([design.weights.couplings, design.weights.fields]))
    if not levels.any():
        return
    magnitude = int(levels.max())
    bits = [bit for bit in reversed(range(magnitude.bit_length())) if magnitude >> bit & 1]
    more = (
        f" Its {_MAX_DRAWN_BITS} highest set bits are drawn." if len(bits) > _MAX_DRAWN_BITS else ""
    )
    bits = bits[:_MAX_DRAWN_BITS]
    sheet.text(
        (-1, -3.6),
        f"The largest coupler: weight {magnitude}, binary {magnitude:b}.{more}",
        "left",
        13,
    )
    top, drop = -5.6, 1.3 * len(bits) + 0.9
    for left, crossed in ((0.0, False), (14.0, True)):
        caption = "crossed: negative weight" if crossed else "straight: positive weight"
        sheet.text((left + 4.5, top - 2 * drop + 0.9), caption)
        for y, far, wire in ((top, top - drop, "t"), (top - drop, top, "b")):
            for row, bit in enumerate(bits):
                level = y - 1.3 * row
                sheet.part(elements.Resistor, (left + 1, level), (left + 5, level))
                sheet.text(
                    (left + 3, level + 0.55), f"bit {bit}: {_value(design.ladder[bit], 'Ω')}"
                )
            if len(bits) > 1:
                sheet.wire((left + 1, y), (left + 1, level))
                sheet.wire((left + 5, y), (left + 5, level))
                sheet.dot((left + 1, y), (left + 5, y))
            end = far if crossed else y
            sheet.wire((left, y), (left + 1, y))
            sheet.wire((left + 5, y), (left + 6, y), (left + 8, end), (left + 9, end))
            sheet.text((left - 0.6, y), f"{wire} i")
            sheet.text((left + 9.6, y), f"{wire} j")
