"""Draws blocks: their parts where the description puts them, and the wires that their nets call for."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from circuitgen.bundle.drawing.shapes import Point, oriented, shape_of
from circuitgen.circuit.block import Block
from circuitgen.circuit.elements import GROUND
from circuitgen.circuit.part import OPEN, Facing, Part, Spot

HEADING_SIZE = 1.4
"""The height of a heading's letters, in grid steps."""
_STUB = 2
"""The length of the wire from a pin to its label."""
_GAP = 5
_TEXT_WIDTH = 8
_HEADING_HEIGHT = 4
_LETTER_WIDTH = 0.9
"""The width of a letter, as a fraction of its height."""
_LOOSE_PITCH = 18
"""The distance between the parts that have no place of their own."""
_UPWARDS = (0, -1)
_SIDEWAYS = {1: Facing.RIGHT, -1: Facing.LEFT}


class Label(NamedTuple):
    """A net's name in a drawing. Labels of one net are connected, and the ground's label is its symbol."""

    net: str
    at: Spot
    side: int
    """1 if the name stands to the right of its spot, and -1 if to the left."""
    facing: Facing = Facing.DOWN
    """Where a ground symbol points."""


class PinEnd(NamedTuple):
    at: Spot
    outward: Spot
    in_row: bool = False
    """Whether it is in a row of pins, where nothing may hang down onto the next."""


def _moved(spot: Spot, by: Point, times: int = 1) -> Spot:
    return spot[0] + round(by[0]) * times, spot[1] + round(by[1]) * times


def pin_ends(part: Part, at: Spot) -> list[PinEnd]:
    """Return where each pin of a part ends, and which way it points."""
    return [
        PinEnd(
            _moved(at, oriented(pin.at, part.facing)),
            _moved((0, 0), oriented(pin.outward, part.facing)),
            in_row=bool(part.kind.inputs),
        )
        for pin in shape_of(part.kind).pins
    ]


def text_anchor(part: Part) -> tuple[str, float, float]:
    """Return the alignment of a part's reference and value, and their x and y from the part's middle."""
    x, y = shape_of(part.kind).text_at
    if part.facing in (Facing.RIGHT, Facing.LEFT):
        return "centre", 0, -3.5
    return ("right", -x, y) if part.facing is Facing.MIRRORED else ("left", x, y)


@dataclass
class Drawing:
    parts: list[tuple[Part, Spot]] = field(default_factory=list)
    wires: list[tuple[Spot, Spot]] = field(default_factory=list)
    """Straight wires, which are connected only at their ends."""
    labels: list[Label] = field(default_factory=list)
    names: list[tuple[str, Spot]] = field(default_factory=list)
    """A spot on each net that needs no label, as it is all wired. A layout knows it by this name."""
    open_pins: list[Spot] = field(default_factory=list)
    """The ends of the pins that are left unconnected on purpose."""
    headings: list[tuple[str, Spot]] = field(default_factory=list)
    corner: Spot = (0, 0)
    """The drawing's lower right corner."""

    @property
    def dots(self) -> list[Spot]:
        """The spots where three or more wires and pins meet."""
        ends = Counter(end for wire in self.wires for end in wire)
        ends.update(end.at for part, at in self.parts for end in pin_ends(part, at))
        return [spot for spot, count in ends.items() if count > 2]

    def label(self, net: str, end: PinEnd) -> None:
        if net == OPEN:
            self.open_pins.append(end.at)
            return
        tip = _moved(end.at, end.outward, _STUB)
        self.wires.append((end.at, tip))
        if net == GROUND and end.outward == _UPWARDS:
            # The ground symbol hangs down, so move it aside.
            aside = _moved(tip, (-4, 0))
            self.wires.append((tip, aside))
            tip = aside
        side = end.outward[0] or 1
        facing = _SIDEWAYS[side] if end.in_row else Facing.DOWN
        self.labels.append(Label(net, tip, side, facing))

    def join(self, ends: list[PinEnd], height: int) -> PinEnd:
        """Wire each end to a horizontal line at y = `height`. Return a free end of that line."""
        columns = sorted({end.at[0] for end in ends})
        self.wires += [(end.at, (end.at[0], height)) for end in ends if end.at[1] != height]
        self.wires += [((left, height), (right, height)) for left, right in pairwise(columns)]
        left_end = (columns[0], height)
        if any(
            end.at == left_end and end.outward == (1, 0) for end in ends
        ):  # A part stands there.
            return PinEnd((columns[-1], height), (1, 0))
        return PinEnd(left_end, (-1, 0))

    def extent(self) -> Iterator[Point]:
        for part, (x, y) in self.parts:
            side, across, down = text_anchor(part)
            left = x + across - {"left": 0, "centre": _TEXT_WIDTH / 2, "right": _TEXT_WIDTH}[side]
            yield from ((left, y + down - 1), (left + _TEXT_WIDTH, y + down + 1), (x - 2, y))
        yield from (end for wire in self.wires for end in wire)
        yield from ((x + side * (len(net) + 2), y + 2) for net, (x, y), side, _ in self.labels)

    def bounds(self) -> tuple[Spot, Spot]:
        """Return the upper left and the lower right corner of all that is drawn."""
        xs, ys = zip(*self.extent(), strict=True)
        return (round(min(xs)), round(min(ys))), (round(max(xs)), round(max(ys)))

    def add(self, other: "Drawing", by: Spot) -> None:
        self.parts += [(part, _moved(at, by)) for part, at in other.parts]
        self.wires += [(_moved(start, by), _moved(end, by)) for start, end in other.wires]
        self.labels += [label._replace(at=_moved(label.at, by)) for label in other.labels]
        self.names += [(net, _moved(at, by)) for net, at in other.names]
        self.open_pins += [_moved(spot, by) for spot in other.open_pins]


def _draw_block(block: Block, leaving: Collection[str]) -> Drawing:
    """Return the block's drawing. Parts that have no place stand on its right, with labelled pins."""
    loose = [part for part in block.shown if part.at is None]
    loose_nets = {net for part in loose for net in part.nodes}
    drawing = _draw_placed(block, {*leaving, *loose_nets})
    right = drawing.bounds()[1][0] if drawing.parts else 0
    for column, part in enumerate(loose):
        at = (right + _LOOSE_PITCH // 2 + _LOOSE_PITCH * column, _LOOSE_PITCH // 3)
        drawing.parts.append((part, at))
        for net, end in zip(part.nodes, pin_ends(part, at), strict=True):
            drawing.label(net, end)
    return drawing


def _draw_placed(block: Block, leaving: Collection[str]) -> Drawing:
    drawing = Drawing([(part, part.at) for part in block.shown if part.at is not None])
    nets = defaultdict[str, list[PinEnd]](list)
    for part, at in drawing.parts:
        for net, end in zip(part.nodes, pin_ends(part, at), strict=True):
            nets[net].append(end)
    boxed = {net for part in block.parts if shape_of(part.kind).is_boxed for net in part.nodes}
    for net, ends in nets.items():
        if net in block.wires:
            free = drawing.join(ends, block.wires[net])
            if net in leaving or block.is_open:
                drawing.label(net, free)
            else:
                drawing.names.append((net, (min(end.at[0] for end in ends), block.wires[net])))
        elif net in leaving or net in boxed or len(ends) == 1:
            for end in ends:
                drawing.label(net, end)
        else:
            horizontal = [end for end in ends if end.outward[0]] or ends
            height = median_low(end.at[1] for end in horizontal)
            drawing.join(ends, height)
            drawing.names.append((net, (min(end.at[0] for end in ends), height)))
    return drawing


def draw(blocks: Sequence[Block], corner: Spot, width: int, ports: Collection[str] = ()) -> Drawing:
    """Return a drawing of the blocks in rows from `corner`. `ports` are the nets that leave the drawing."""
    users: Counter[str] = Counter()
    for block in blocks:
        users.update({net for part in block.shown for net in part.nodes})
    leaving = {GROUND, *ports, *(net for net, count in users.items() if count > 1)}
    sheet = Drawing(corner=corner)
    x, y = corner
    for block in blocks:
        block_drawing = _draw_block(block, leaving)
        (left, top), (right, bottom) = block_drawing.bounds()
        block_width = max(right - left, round(HEADING_SIZE * _LETTER_WIDTH * len(block.heading)))
        if x > corner[0] and x + block_width > corner[0] + width:  # Start a new row.
            x = corner[0]
            y = sheet.corner[1] + _GAP
        sheet.headings.append((block.heading, (x, y)))
        sheet.add(block_drawing, (x - left, y + _HEADING_HEIGHT - top))
        sheet.corner = (
            max(sheet.corner[0], x + block_width),
            max(sheet.corner[1], y + _HEADING_HEIGHT + bottom - top),
        )
        x += block_width + _GAP
    return sheet
