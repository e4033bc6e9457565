"""Draws the board's layout on a KiCad page, with each part's reference, value and footprint."""

from collections.abc import Mapping, Sequence

from circuitgen.board.tolerances import ARMS, tolerance_of
from circuitgen.board.wiring import OWN_PORTS
from circuitgen.bundle.board_layout import HALF, PARTS, REACH, Point
from circuitgen.bundle.kicad import symbols
from circuitgen.bundle.kicad.page import Page, Spot
from circuitgen.bundle.kicad.symbols import LEAD
from circuitgen.bundle.ordering import Component
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.support.units import format_quantity

_STEPS = 6
"""Of KiCad's grid, for one unit of the layout."""
_UNITS = {"R": "", "C": "F", "L": "H"}
_BRIDGE_ORIGIN = (24.4, 0.0)
_ARM_PITCH = 2.2
SHEET_PINS = tuple(port for port in OWN_PORTS if port != "q")


def fields_of(part: Component) -> dict[str, str]:
    fields = {
        "Value": part.model,
        "Footprint": part.package.footprint,
        "Netlist name": " ".join(part.names),
    }
    if part.value is None:
        fields["Part number"] = part.model
    else:
        letter = part.reference[0]
        fields["Value"] = format_quantity(part.value, _UNITS[letter], 4).replace(" ", "")
        fields["Tolerance"] = f"{tolerance_of(letter, part.role)[0]:.0%}"
    return fields | ({"Requirement": part.package.requirement} if part.package.requirement else {})


def place_between(
    page: Page, uses: Sequence[Component], start: Spot, end: Spot, element: int = 0
) -> None:
    """A part with two nodes, wired out to `start` and `end`. `uses` has it once for each sheet."""
    part = uses[0]
    symbol = symbols.PASSIVES.get(part.reference[0]) or symbols.diode(
        part.package.pads, varactor=part.role is Role.VARACTOR
    )
    middle = ((start[0] + end[0]) // 2, (start[1] + end[1]) // 2)
    step = ((end[0] > start[0]) - (end[0] < start[0]), (end[1] > start[1]) - (end[1] < start[1]))
    page.place(
        symbol,
        middle,
        [use.reference for use in uses],
        fields_of(part),
        words=("centre", 0, -3.2) if step[0] else ("left", 2, 0),
        angle={(0, 1): 0, (1, 0): 90, (0, -1): 180, (-1, 0): 270}[step],
        unit=min(element + 1, len(symbol.units)),
    )
    for outer, sign in ((start, -LEAD), (end, LEAD)):
        page.wire(outer, (middle[0] + sign * step[0], middle[1] + sign * step[1]))


class KicadCanvas:
    def __init__(
        self,
        page: Page,
        placements: Sequence[Sequence[Component]],
        zero: Spot,
        rails: Mapping[str, str],
    ) -> None:
        """`placements` has the parts of each use of the page. `zero` is the layout's origin."""
        self._page, self._zero, self._rails = page, zero, rails
        self._uses = {
            name: uses for uses in zip(*placements, strict=True) for name in uses[0].names
        }
        self._origin: Point = (0, 0)

    def _spot(self, point: Point) -> Spot:
        x, y = (
            round(_STEPS * (own + origin) + 1e-6)
            for own, origin in zip(point, self._origin, strict=True)
        )
        return self._zero[0] + x, self._zero[1] - y

    def block(self, title: str, origin: Point, top: float) -> None:
        self._origin = origin
        self.title(title, (-0.6, top))

    def title(self, words: str, point: Point) -> None:
        self._page.text(words, self._spot(point), 2.2)

    def join(self, *points: Point, dots: tuple[Point, ...] = ()) -> None:
        self._page.wire(*map(self._spot, points))
        self._page.dots(*map(self._spot, dots))

    def net(self, node: str, point: Point, side: str) -> None:
        if node == GROUND:
            self._page.ground(self._spot(point))
            return
        kind = (
            "hierarchical_label"
            if node in SHEET_PINS
            else "label"
            if node in OWN_PORTS
            else "global_label"
        )
        self._page.label(kind, self._rails.get(node, node), self._spot(point), side)

    def two(self, name: str, start: Point, end: Point) -> None:
        uses = self._uses[name]
        place_between(
            self._page, uses, self._spot(start), self._spot(end), uses[0].names.index(name)
        )

    def bipolar(self, name: str, middle: Point, base: str = "left") -> None:
        uses, (x, y), side = self._uses[name], self._spot(middle), -1 if base == "left" else 1
        symbol = symbols.transistor(uses[0].package.pads[0], npn=PARTS[name].value == "qnpn")
        words = ("left", 0.8, 0.0) if side < 0 else ("right", -0.8, 0.0)
        references = [use.reference for use in uses]
        self._page.place(
            symbol, (x, y), references, fields_of(uses[0]), words=words, mirrored=side > 0
        )
        self._page.wire((x + side * LEAD, y), self._spot((middle[0] + side * REACH, middle[1])))
        for up in (1, -1):
            self._page.wire((x, y - up * LEAD), self._spot((middle[0], middle[1] + up * HALF)))

    def bridge(self, left: float, right: float, top: float) -> None:
        """Its packages need a block of their own, so only the names stand between the tanks."""
        for node, point in zip(
            "tbpq", ((left, top), (left, 0), (right, top), (right, 0)), strict=True
        ):
            self.net(node, point, "right" if node in "tb" else "left")
        self._page.text("varactor bridge: see below", self._spot((left + 0.9, top / 2)))
        origin = self._origin
        self.block("Varactor bridge", _BRIDGE_ORIGIN, 10.8)
        arms = [
            [
                name
                for name, uses in self._uses.items()
                if name == uses[0].names[0] and name.startswith(f"Dvar{arm}")
            ]
            for arm in ARMS
        ]
        count = len(arms[0])
        columns = [
            [0.6 + _ARM_PITCH * (k + side * (count + 0.4)) for k in range(count)] for side in (0, 1)
        ]
        for arm, names in enumerate(arms):
            for name, x in zip(names, columns[arm % 2], strict=True):
                self.two(name, *(((x, 9), (x, 5)) if arm < 2 else ((x, 5), (x, 1))))
        for node, y, xs in (
            ("p", 9, columns[0] + columns[1]),
            ("t", 5, columns[0]),
            ("b", 5, columns[1]),
            ("q", 1, columns[0] + columns[1]),
        ):
            stops = [(x, float(y)) for x in xs]
            self.join((xs[0] - 0.6, y), *stops, dots=tuple(stops if y == 5 else stops[:-1]))
            self.net(node, (xs[0] - 0.6, y), "left")
        self._origin = origin
