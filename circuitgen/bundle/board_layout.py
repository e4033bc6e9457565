"""Where a board's parts stand on the page. The SVG drawing and the KiCad sheets both follow it."""

from typing import Protocol

from circuitgen.board.wiring import OSCILLATOR_PARTS, SHARED_PARTS

Point = tuple[float, float]
PARTS = {part.name: part for part in (*OSCILLATOR_PARTS, *SHARED_PARTS)}
REACH, HALF = 0.75, 0.7
"""From a transistor's middle to its base, and to its collector and emitter."""


class Canvas(Protocol):
    """Points count from the origin of the current block, with y upwards."""

    def block(self, title: str, origin: Point, top: float) -> None: ...

    def title(self, words: str, point: Point) -> None: ...

    def join(self, *points: Point, dots: tuple[Point, ...] = ()) -> None: ...

    def net(self, node: str, point: Point, side: str) -> None:
        """A terminal, with its name on that side. Those of one name are joined."""

    def two(self, name: str, start: Point, end: Point) -> None:
        """A part, from its first node to its second."""

    def bipolar(self, name: str, middle: Point, base: str = "left") -> None:
        """`middle` lies between collector and emitter. The more positive of those is on top."""

    def bridge(self, left: float, right: float, top: float) -> None:
        """Between t and b on the left, and p and q on the right."""


def draw_tanks(s: Canvas, *, padding: bool) -> None:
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
    for name, node, y, end in (("Rt", "t", 6, 3.6), ("Rb", "b", 0, -2.4)):
        if padding:
            s.two(name, (5, y), (5, end))
            s.net("0", (5, end), "below")
        s.net(node, (5, y), "above")
    s.two("Ls", (8, 6), (8, 0))
    s.two("Cs", (11, 6), (11, 0))
    s.two("Rlim", (14, 6), (14, 3))
    s.two("Dlim1", (14, 3), (14, 0))
    s.two("Dlim2", (16.5, 0), (16.5, 3))
    s.join((14, 3), (16.5, 3), dots=((14, 3),))
    s.bridge(19.5, 25, 6)
    for name, node, rail, y, end in (("Lp", "p", "vneg", 6, 3.6), ("Lq", "q", "vpos", 0, 2.4)):
        s.two(name, (27, y), (27, end))
        s.net(rail, (27, end), "right")
        s.join((25, y), (27, y), (30.5, y), (33, y), dots=((27, y), (30.5, y)))
        s.net(node, (33, y), "right")
    s.two("Cpq", (30.5, 6), (30.5, 0))


def draw_loop(s: Canvas) -> None:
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
            s.net(PARTS[f"{pair}{number}"].nodes[1], (x + step * 2.05 / 1.3, 7.5), side)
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
    s.title("Integrator and reset", (12.4, 14.2))
    s.join((9.5, 5.4), (14, 5.4), (18, 5.4), (21.25, 5.4), dots=((14, 5.4), (18, 5.4)))
    s.two("Cint", (14, 5.4), (14, 0))
    s.two("Cstart", (14, 5.4), (14, 10.6))
    s.net("start", (14, 10.6), "above")
    s.bipolar("Qlimit", (18, 1.5))
    s.join((18, 5.4), (18, 2.2))
    s.join((18, 0.8), (18, 0))
    s.net("limit", (17.25, 1.5), "left")
    s.title("Pump driver", (23.4, 14.2))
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
        s.net(PARTS[f"Q{node}"].nodes[1], (clock, 6.1), side)
        s.two(f"Rc{node}", (x, 13), (x, 10.6))
        s.join((x, 10.6), (x, tap), (x, 6.8), dots=((x, tap),))
        s.join((x, tap), (30.5, tap))
        s.two(f"Cc{node}", (30.5, tap), (33, tap))
        s.net(node, (33, tap), "right")


def draw_readout(s: Canvas) -> None:
    s.block("Readout", (0, 0), 10.8)
    stops = [(x, 9.0) for x in (2, 9, 11.6, 14.6, 18)]
    s.join((0.5, 9), *stops, dots=tuple(stops[:-1]))
    s.net("vcc", (0.5, 9), "left")
    s.bipolar("Qbuffer", (2, 4.7))
    s.net("b", (1.25, 4.7), "left")
    s.join((2, 9), (2, 5.4))
    s.join((2, 4), (2, 2.6), dots=((2, 2.6),))
    s.two("Rbuffer", (2, 2.6), (2, 0))
    s.two("Rcopy", (2, 2.6), (6, 2.6))
    s.two("Ccopy", (6, 2.6), (8, 2.6))
    s.join((8, 2.6), (11.6, 2.6), (14.6, 2.6), dots=((11.6, 2.6),))
    s.two("Rmix", (11.6, 2.6), (11.6, 0))
    s.join((0.5, 0), (2, 0), (11.6, 0), dots=((2, 0),))
    s.net("vee", (0.5, 0), "left")
    for name, x, side, base in (("Qmix1", 11.6, "left", 10.85), ("Qmix2", 14.6, "right", 15.35)):
        s.bipolar(name, (x, 3.6), side)
        s.net(PARTS[name].nodes[1], (base, 3.6), side)
        s.join((x, 2.9), (x, 2.6))
    s.join((14.6, 9), (14.6, 4.3))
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


def draw_decoupling(s: Canvas, names: tuple[str, str], origin: Point) -> None:
    s.block("Decoupling", origin, 4.4)
    for name, x in zip(names, (0.2, 3.0), strict=True):
        s.net(PARTS[name].nodes[0], (x, 2.8), "above")
        s.two(name, (x, 2.8), (x, 0.4))
        s.net("0", (x, 0.4), "below")


def draw_level_shifter(s: Canvas, origin: Point) -> None:
    s.block("Level shifter, shared", origin, 10.8)
    s.net("start", (3, 9), "above")
    s.two("Rstart", (3, 9), (3, 6))
    s.bipolar("Qshift", (3, 5.3))
    s.join((2.25, 5.3), (1.2, 5.3), (1.2, 4.8))
    s.net("0", (1.2, 4.8), "below")
    s.join((3, 4.6), (3, 3), (6, 3), dots=((3, 3),))
    s.net("limit", (6, 3), "right")
    s.two("Rlimit", (3, 3), (3, 0))
    s.net("vee", (3, 0), "below")
