"""What lies on a board, or on one tile of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from shapely import LineString, Polygon
from shapely.affinity import translate

from circuitgen.pcb.geometry import Box, Cell, Point, nearest_cell, point_of, turned
from circuitgen.pcb.parts import BoardPart, Group
from circuitgen.pcb.rules import TRACK_WIDTH

_LETTER_WIDTH = 0.95
_LINE_HEIGHT = 1.5
"""The room that a letter takes at most, as fractions of its size."""
_TAB_AREA = 20.0
_SINK_MARGIN = 3.9


class NoRoomError(Exception):
    """The parts, or their tracks, do not fit the room that they were given."""


class PlacedPad(NamedTuple):
    number: str
    net: str
    """Empty if it has none."""
    cell: Cell
    """Where its tracks end."""
    box: Box
    is_drilled: bool
    is_round: bool
    is_solid: bool
    clearance: float

    @property
    def is_tab(self) -> bool:
        """Whether it is so large that it is there to shed heat."""
        return not self.is_drilled and self.box.width * self.box.height > _TAB_AREA


@dataclass(frozen=True, eq=False)
class Placed:
    part: BoardPart
    at: Cell
    angle: int = 0
    """In degrees, anticlockwise."""
    tile: str = ""
    """The name of the tile that it is on."""

    def on_board(self, box: Box) -> Box:
        """Return where a rectangle of the footprint lies."""
        return box.turned(self.angle).moved(point_of(self.at))

    @property
    def courtyard(self) -> Box:
        return self.on_board(self.part.footprint.courtyard)

    @cached_property
    def pads(self) -> list[PlacedPad]:
        return [
            PlacedPad(
                number=pad.number,
                net=self.part.nets.get(pad.number, ""),
                cell=shifted(nearest_cell(turned(pad.centre, self.angle)), self.at),
                box=self.on_board(pad.box),
                is_drilled=pad.is_drilled,
                is_round=pad.is_round,
                is_solid=pad.is_solid,
                clearance=pad.clearance,
            )
            for pad in self.part.footprint.pads
        ]

    @property
    def heat_sinks(self) -> list[tuple[PlacedPad, Box]]:
        """Each tab, with the area that its copper spreads over: on every side that has no pins."""
        sinks = []
        for tab in (pad for pad in self.pads if pad.is_tab):
            others = [pad.box for pad in self.pads if pad is not tab]
            area = tab.box.grown(_SINK_MARGIN)
            sink = Box(
                tab.box.left if any(box.right < tab.box.left for box in others) else area.left,
                tab.box.top if any(box.bottom < tab.box.top for box in others) else area.top,
                tab.box.right if any(box.left > tab.box.right for box in others) else area.right,
                tab.box.bottom if any(box.top > tab.box.bottom for box in others) else area.bottom,
            )
            sinks.append((tab, sink))
        return sinks


class Track(NamedTuple):
    net: str
    layer: str
    start: Cell
    end: Cell
    width: float = TRACK_WIDTH

    @property
    def line(self) -> LineString:
        return LineString([point_of(self.start), point_of(self.end)])

    @property
    def cells(self) -> list[Cell]:
        across = self.end[0] - self.start[0]
        down = self.end[1] - self.start[1]
        steps = max(abs(across), abs(down), 1)
        return [
            (self.start[0] + across * step // steps, self.start[1] + down * step // steps)
            for step in range(steps + 1)
        ]


class Via(NamedTuple):
    net: str
    at: Cell


class Label(NamedTuple):
    """A line of text on the front silkscreen."""

    text: str
    centre: Point
    size: float = 1.0
    angle: int = 0

    @property
    def box(self) -> Box:
        length = _LETTER_WIDTH * self.size * len(self.text)
        upright = Box.centred((0, 0), length, _LINE_HEIGHT * self.size)
        return upright.turned(self.angle).moved(self.centre)


class Zone(NamedTuple):
    """An area that is filled with one net's copper. Where two overlap, the higher priority has it."""

    net: str
    layer: str
    outline: Box
    clearance: float
    priority: int = 0
    fill: tuple[Polygon, ...] = ()


@dataclass
class Layout:
    size: Cell
    parts: list[Placed] = field(default_factory=list)
    buses: list[Track] = field(default_factory=list)
    """Upright or level tracks that are laid before routing. Those of one net must be joined."""
    tracks: list[Track] = field(default_factory=list)
    vias: list[Via] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    windows: list[Polygon] = field(default_factory=list)
    """Where no layer is filled."""
    zones: list[Zone] = field(default_factory=list)

    @property
    def outline(self) -> Box:
        return Box.of_cells((0, 0), self.size)

    @property
    def pads(self) -> Iterator[PlacedPad]:
        return (pad for placed in self.parts for pad in placed.pads)

    @property
    def keep_outs(self) -> list[Box]:
        return [one.on_board(box) for one in self.parts for box in one.part.footprint.keep_outs]

    def add_copy(self, tile: "Layout", at: Cell, name: str, *, model: Group, parts: Group) -> None:
        """Add a copy of a tile that was made of the parts `model`, with `parts` in their places."""
        twins = dict(zip(model, parts, strict=True))
        nets = {old.nets[pad]: new.nets[pad] for old, new in twins.items() for pad in old.nets}
        x, y = point_of(at)

        def copied(tracks: Sequence[Track]) -> Iterator[Track]:
            for net, layer, start, end, width in tracks:
                yield Track(nets.get(net, net), layer, shifted(start, at), shifted(end, at), width)

        for one in tile.parts:
            self.parts.append(replace(one, part=twins[one.part], at=shifted(one.at, at), tile=name))
        self.buses += copied(tile.buses)
        self.tracks += copied(tile.tracks)
        self.vias += [Via(nets.get(net, net), shifted(cell, at)) for net, cell in tile.vias]
        for label in tile.labels:
            self.labels.append(label._replace(centre=(label.centre[0] + x, label.centre[1] + y)))
        self.windows += [translate(window, x, y) for window in tile.windows]


def shifted(cell: Cell, by: Cell) -> Cell:
    return cell[0] + by[0], cell[1] + by[1]
