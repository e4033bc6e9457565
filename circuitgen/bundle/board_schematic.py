"""A drawing of a board's first oscillator. Only the places are given here; the wiring gives the parts."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from schemdraw import elements

from circuitgen.board.wiring import OSCILLATOR_PARTS, SHARED
from circuitgen.bundle.sheet import Point, Sheet, draw_coupler, shown
from circuitgen.design.board import Board
from circuitgen.design.design import Design

_PARTS = {part.name: part for part in (*OSCILLATOR_PARTS, *SHARED.parts)}
_SYMBOLS: dict[str, tuple[Callable[[], Any], str]] = {
    "R": (elements.Resistor, "Ω"),
    "C": (elements.Capacitor, "F"),
    "L": (elements.Inductor, "H"),
    "D": (elements.Diode, ""),
}
_REACH, _HALF = 0.75, 0.7
"""From a transistor's base to its collector and emitter, across and along."""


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
        self.text(self._at((-0.6, top)), title, "left", 14)

    def join(self, *points: Point, dots: tuple[Point, ...] = ()) -> None:
        placed = [self._at(point) for point in points]
        self.wire(*placed)
        self.dot(*map(self._at, dots))
        self.links += pairwise(placed)

    def net(self, node: str, point: Point, side: str) -> None:
        """A terminal. Those of one name are joined."""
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
        """From the part's first node to its second."""
        part, (symbol, unit), board = _PARTS[name], _SYMBOLS[name[0]], self._board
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
        far = _PARTS[f"Rw{name[1]}"].nodes[1] if name[0] == "L" else part.nodes[1]
        self.pins += [(name, first, part.nodes[0]), (name, second, far)]

    def bipolar(self, name: str, middle: Point, base: str = "left") -> None:
        """`middle` lies between collector and emitter. The more positive of those is on top."""
        part, (x, y), side = _PARTS[name], self._at(middle), -1 if base == "left" else 1
        npn, gate = part.value == "qnpn", self._at((middle[0] + side * _REACH, middle[1]))
        symbol = (elements.BjtNpn if npn else elements.BjtPnp)().right()
        self.drawing.add((symbol if side < 0 else symbol.reverse()).anchor("base").at(gate))
        self.text((x - side * 0.15, y), name, "left" if side < 0 else "right", 10)
        ends = [self._at((middle[0], middle[1] + rise)) for rise in (_HALF, -_HALF)]
        collector, emitter = ends if npn else ends[::-1]
        self.pins += [
            (name, at, node)
            for at, node in zip((collector, gate, emitter), part.nodes, strict=True)
        ]

    def bridge(self, left: float, right: float, top: float) -> None:
        t, b, p, q = (
            self._at(point) for point in ((left, top), (left, 0), (right, top), (right, 0))
        )
        self.part(elements.Varactor, p, t)
        self.part(elements.Varactor, b, q)
        for anode, cathode in ((p, b), (t, q)):
            bend = (0.55 * anode[0] + 0.45 * cathode[0], 0.55 * anode[1] + 0.45 * cathode[1])
            self.part(elements.Varactor, anode, bend)
            self.wire(bend, cathode)
        self.dot(t, b, p, q)
        self.pins += [("bridge", at, node) for at, node in zip((t, b, p, q), "tbpq", strict=True)]


def _tanks(s: BoardSheet) -> None:
    s.block("Signal tank, nonlinear resistor, varactor bridge and pump tank", (0, 31), 9)
    s.net("noise", (0, 6), "above")
    s.two("Rnoise", (0, 6), (3, 6))
    s.two("Cnoise", (3, 6), (5, 6))
    s.join((5, 6), (8, 6), (11, 6), (14, 6), (19.5, 6), dots=((5, 6), (8, 6), (11, 6), (14, 6)))
    s.join(
        (5, 0),
        (8, 0),
        (11, 0),
        (14, 0),
        (16.5, 0),
        (19.5, 0),
        dots=((8, 0), (11, 0), (14, 0), (16.5, 0)),
    )
    for name, node, y, end, side in (("Rt", "t", 6, 3.6, "above"), ("Rb", "b", 0, -2.4, "above")):
        s.two(name, (5, y), (5, end))
        s.net("0", (5, end), "below")
        s.net(node, (5, y), side)
    s.two("Ls", (8, 6), (8, 0))
    s.two("Cs", (11, 6), (11, 0))
    s.two("Rlim", (14, 6), (14, 3))
    s.two("Dlim1", (14, 3), (14, 0))
    s.two("Dlim2", (16.5, 0), (16.5, 3))
    s.join((14, 3), (16.5, 3), dots=((14, 3),))
    s.bridge(19.5, 25, 6)
    mixer = s.design.mixer
    assert mixer.diode
    s.text((22.2, 29.9), f"each arm: {mixer.count} junctions of {mixer.diode.name}", size=10)
    for name, node, rail, y, end in (("Lp", "p", "vneg", 6, 3.6), ("Lq", "q", "vpos", 0, 2.4)):
        s.two(name, (27, y), (27, end))
        s.net(rail, (27, end), "right")
        s.join((25, y), (27, y), (30.5, y), (33, y), dots=((27, y), (30.5, y)))
        s.net(node, (33, y), "right")
    s.two("Cpq", (30.5, 6), (30.5, 0))


def _loop(s: BoardSheet) -> None:
    s.block("Amplitude detector", (0, 13), 14.2)
    s.net("vcc", (6, 13), "above")
    s.two("Rdet", (6, 13), (6, 10.6))
    s.join((2.5, 10.6), (6, 10.6), (9.5, 10.6), dots=((6, 10.6),))
    for x, resistor, pair, mirror, base in (
        (2.5, "Rsig", "Qsig", "mir1", "right"),
        (9.5, "Rref", "Qref", "mir2", "left"),
    ):
        s.two(resistor, (x, 10.6), (x, 8.2))
        for number, step, side in ((1, -1.3, "left"), (2, 1.3, "right")):
            s.bipolar(f"{pair}{number}", (x + step, 7.5), side)
            s.net(_PARTS[f"{pair}{number}"].nodes[1], (x + step * 2.05 / 1.3, 7.5), side)
        for y in (8.2, 6.8):
            s.join((x - 1.3, y), (x, y), (x + 1.3, y), dots=((x, y),))
        s.join((x, 6.8), (x, 5.4), (x, 4.2), dots=((x, 5.4),))
        s.bipolar(f"Q{mirror}", (x, 3.5), base)
        s.two(f"R{mirror}", (x, 2.8), (x, 0))
    s.join((3.25, 3.5), (4.5, 3.5), (8.75, 3.5), dots=((4.5, 3.5),))
    s.join((2.5, 5.4), (4.5, 5.4), (4.5, 3.5))
    stops = [(x, 0.0) for x in (2.5, 9.5, 14, 18, 22, 27.5)]
    s.join((0.5, 0), *stops, dots=tuple(stops[:-1]))
    s.net("vee", (0.5, 0), "left")
    s.text((13.4, 27.2), "Integrator and reset", "left", 14)
    s.join((9.5, 5.4), (14, 5.4), (18, 5.4), (21.25, 5.4), dots=((14, 5.4), (18, 5.4)))
    s.two("Cint", (14, 5.4), (14, 0))
    s.two("Cstart", (14, 5.4), (14, 10.6))
    s.net("start", (14, 10.6), "above")
    s.bipolar("Qlimit", (18, 1.5))
    s.join((18, 5.4), (18, 2.2))
    s.join((18, 0.8), (18, 0))
    s.net("limit", (17.25, 1.5), "left")
    s.text((23.4, 27.2), "Pump driver", "left", 14)
    s.bipolar("Qfollow", (22, 5.4))
    s.join((22, 6.1), (22, 13), (25.5, 13), (29.5, 13), dots=((25.5, 13),))
    s.net("vcc", (22, 13), "left")
    s.join((22, 4.7), (22, 3.5), (26.75, 3.5), dots=((22, 3.5),))
    s.two("Rfollow", (22, 3.5), (22, 0))
    s.bipolar("Qtail", (27.5, 3.5))
    s.two("Rtail", (27.5, 2.8), (27.5, 0))
    s.join((27.5, 2.8), (29.5, 2.8), dots=((27.5, 2.8),))
    s.net("m", (29.5, 2.8), "right")
    s.join((27.5, 4.2), (27.5, 5.4))
    s.join((25.5, 5.4), (27.5, 5.4), (29.5, 5.4), dots=((27.5, 5.4),))
    for node, x, tap, side, clock in (
        ("p", 25.5, 10, "left", 24.75),
        ("q", 29.5, 7.6, "right", 30.25),
    ):
        s.bipolar(f"Q{node}", (x, 6.1), side)
        s.net(_PARTS[f"Q{node}"].nodes[1], (clock, 6.1), side)
        s.two(f"Rc{node}", (x, 13), (x, 10.6))
        s.join((x, 10.6), (x, tap), (x, 6.8), dots=((x, tap),))
        s.join((x, tap), (30.5, tap))
        s.two(f"Cc{node}", (30.5, tap), (33, tap))
        s.net(node, (33, tap), "right")


def _readout(s: BoardSheet) -> None:
    s.block("Readout", (0, 0), 10.8)
    stops = [(x, 9.0) for x in (2, 9, 11.6, 14.2, 18)]
    s.join((0.5, 9), *stops, dots=tuple(stops[:-1]))
    s.net("vcc", (0.5, 9), "left")
    s.bipolar("Qbuffer", (2, 4.7))
    s.net("b", (1.25, 4.7), "left")
    s.join((2, 9), (2, 5.4))
    s.join((2, 4), (2, 2.6), dots=((2, 2.6),))
    s.two("Rbuffer", (2, 2.6), (2, 0))
    s.two("Rcopy", (2, 2.6), (6, 2.6))
    s.two("Ccopy", (6, 2.6), (8, 2.6))
    s.join((8, 2.6), (11.6, 2.6), (14.2, 2.6), dots=((11.6, 2.6),))
    s.two("Rmix", (11.6, 2.6), (11.6, 0))
    s.join((0.5, 0), (2, 0), (11.6, 0), dots=((2, 0),))
    s.net("vee", (0.5, 0), "left")
    for name, x, side, base in (("Qmix1", 11.6, "left", 10.85), ("Qmix2", 14.2, "right", 14.95)):
        s.bipolar(name, (x, 3.6), side)
        s.net(_PARTS[name].nodes[1], (base, 3.6), side)
        s.join((x, 2.9), (x, 2.6))
    s.join((14.2, 9), (14.2, 4.3))
    s.two("Rlevel", (9, 9), (9, 6))
    s.two("Clevel", (11.6, 9), (11.6, 6))
    s.join((9, 6), (11.6, 6), (17.25, 6), dots=((11.6, 6),))
    s.join((11.6, 6), (11.6, 4.3))
    s.bipolar("Qout", (18, 6))
    s.join((18, 9), (18, 6.7))
    s.two("Rhigh", (18, 5.3), (18, 2.6))
    s.two("Rlow", (18, 2.6), (18, 0))
    s.net("0", (18, 0), "below")
    s.join((18, 2.6), (21, 2.6), dots=((18, 2.6),))
    s.net("out", (21, 2.6), "right")
    s.block("Level shifter, one for the board", (25, 0), 10.8)
    s.net("start", (3, 9), "above")
    s.two("Rstart", (3, 9), (3, 6))
    s.bipolar("Qshift", (3, 5.3))
    s.join((2.25, 5.3), (1.2, 5.3), (1.2, 4.8))
    s.net("0", (1.2, 4.8), "below")
    s.join((3, 4.6), (3, 3), (6, 3), dots=((3, 3),))
    s.net("limit", (6, 3), "right")
    s.two("Rlimit", (3, 3), (3, 0))
    s.net("vee", (3, 0), "below")


def board_sheet(design: Design, board: Board) -> BoardSheet:
    sheet = BoardSheet(design, board)
    on_supplies = design.mixer.bias == board.values["vsupply"]
    rails = (
        "vneg is vee and vpos is vcc"
        if on_supplies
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
    for draw in (_tanks, _loop, _readout):
        draw(sheet)
    draw_coupler(sheet, design)
    return sheet


def board_svg(design: Design, board: Board) -> str:
    return board_sheet(design, board).svg()
