"""A drawing of a board's first oscillator."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from schemdraw import elements

from circuitgen.bundle.board_layout import (
    HALF,
    PARTS,
    REACH,
    Point,
    draw_decoupling,
    draw_level_shifter,
    draw_loop,
    draw_readout,
    draw_tanks,
)
from circuitgen.bundle.sheet import Sheet, draw_coupler, shown
from circuitgen.design.board import Board
from circuitgen.design.design import Design
from circuitgen.parts.mixers import VaractorBridge

_SYMBOLS: dict[str, tuple[Callable[[], Any], str]] = {
    "R": (elements.Resistor, "Ω"),
    "C": (elements.Capacitor, "F"),
    "L": (elements.Inductor, "H"),
    "D": (elements.Diode, ""),
}


class BoardSheet(Sheet):
    """Draws parts by name, and keeps which net each pin, wire and label belongs to."""

    def __init__(self, design: Design, board: Board) -> None:
        super().__init__()
        self.design, self._board = design, board
        self.origin: Point = (0, 0)
        self.pins: list[tuple[str, Point, str]] = []
        """Each part's or label's point, and its node."""
        self.links: list[tuple[Point, Point]] = []

    def _at(self, point: Point) -> Point:
        return round(self.origin[0] + point[0], 3), round(self.origin[1] + point[1], 3)

    def block(self, title: str, origin: Point, top: float) -> None:
        self.origin = origin
        self.title(title, (-0.6, top))

    def title(self, words: str, point: Point) -> None:
        self.text(self._at(point), words, "left", 14)

    def join(self, *points: Point, dots: tuple[Point, ...] = ()) -> None:
        placed = [self._at(point) for point in points]
        self.wire(*placed)
        self.dot(*map(self._at, dots))
        self.links += pairwise(placed)

    def net(self, node: str, point: Point, side: str) -> None:
        x, y = self._at(point)
        self.pins.append(("label", (x, y), node))
        if node == "0":
            self.drawing.add(elements.Ground(lead=False).right().at((x, y)))
            return
        self.drawing.add(elements.Dot(open=True).at((x, y)))
        step = {"left": (-0.25, 0), "right": (0.25, 0), "above": (0, 0.45), "below": (0, -0.45)}[
            side
        ]
        self.text(
            (x + step[0], y + step[1]),
            node,
            "right" if side == "left" else "left" if side == "right" else "center",
        )

    def two(self, name: str, start: Point, end: Point) -> None:
        part, (symbol, unit), board = PARTS[name], _SYMBOLS[name[0]], self._board
        first, second = self._at(start), self._at(end)
        value = (
            shown(board.values.get(part.value, board.padding[0]), unit)
            if unit
            else board.diode.name
        )
        self.part(symbol, first, second)
        x, y = (first[0] + second[0]) / 2, (first[1] + second[1]) / 2
        if first[0] == second[0]:
            self.text((x + 0.45, y), f"{name}\n{value}", "left", 10)
        else:
            self.text((x, y + 0.85), f"{name}\n{value}", "center", 10)
        # A winding's loss is no part, so an inductor ends where that resistor does.
        far = PARTS[f"Rw{name[1]}"].nodes[1] if name[0] == "L" else part.nodes[1]
        self.pins += [(name, first, part.nodes[0]), (name, second, far)]

    def bipolar(self, name: str, middle: Point, base: str = "left") -> None:
        part, (x, y), side = PARTS[name], self._at(middle), -1 if base == "left" else 1
        npn, gate = part.value == "qnpn", self._at((middle[0] + side * REACH, middle[1]))
        symbol = (elements.BjtNpn if npn else elements.BjtPnp)().right()
        self.drawing.add((symbol if side < 0 else symbol.reverse()).anchor("base").at(gate))
        self.text((x - side * 0.15, y), name, "left" if side < 0 else "right", 10)
        ends = [self._at((middle[0], middle[1] + rise)) for rise in (HALF, -HALF)]
        collector, emitter = ends if npn else ends[::-1]
        self.pins += [
            (name, at, node)
            for at, node in zip((collector, gate, emitter), part.nodes, strict=True)
        ]

    def bridge(self, left: float, right: float, top: float) -> None:
        t, b, p, q = (
            self._at(point) for point in ((left, top), (left, 0), (right, top), (right, 0))
        )
        self.varactor_bridge(t, b, p, q)
        mixer = self.design.mixer
        assert isinstance(mixer, VaractorBridge)
        words = f"each arm: {mixer.count} junctions of {mixer.diode.name}"
        self.text(self._at(((left + right) / 2, -1.1)), words, size=10)
        self.pins += [("bridge", at, node) for at, node in zip((t, b, p, q), "tbpq", strict=True)]


def board_sheet(design: Design, board: Board) -> BoardSheet:
    sheet = BoardSheet(design, board)
    rails = (
        "vneg is vee and vpos is vcc"
        if design.bias_on_supplies
        else f"vneg and vpos are at ∓{shown(design.mixer.bias, 'V')}"
    )
    supplies = f"Supplies ±{shown(board.values['vsupply'], 'V')}; {rails}."
    carrier = f"Signal at {shown(design.f0, 'Hz')}, pump at twice that."
    sheet.text(
        (-0.6, 43.2), f"Oscillator 1. {carrier} Terminals of one name are joined.", "left", 14
    )
    sheet.text(
        (-0.6, 42.1), f"NPN: {board.npn.name}. PNP: {board.pnp.name}. {supplies}", "left", 14
    )
    draw_tanks(sheet, padding=True)
    draw_loop(sheet)
    draw_readout(sheet)
    draw_decoupling(sheet, ("Cvcc", "Cvee"), (23.5, 6.4))
    draw_level_shifter(sheet, (30.5, 0))
    draw_coupler(sheet, design)
    return sheet


def board_svg(design: Design, board: Board) -> str:
    return board_sheet(design, board).svg()
