"""Places parts in rows of slots, around those that have a set place."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from circuitgen.pcb.geometry import GRID, Box, Cell, cells_over, nearest_cell, point_of
from circuitgen.pcb.layout import Label, NoRoomError, Placed, shifted
from circuitgen.pcb.parts import BoardPart
from circuitgen.pcb.placing.annealing import FAR, Puzzle, anneal
from circuitgen.pcb.placing.ties import Tie
from circuitgen.support.arrays import Booleans

SLOT_WIDTH = 6
ROW_HEIGHT = 12
"""In cells. One slot holds an upright 0603, and two hold a SOT-23."""
_MOVES_PER_PART = 400
_NEVER_TURNED = ("TP", "J", "")
"""The letters of parts with labels. A whole block has no letter."""
_PROBE_LABEL_DROP = 1.625


def labels_of(placed: Placed) -> list[Label]:
    """Return the name under a test point, or the net above each pin of a connector."""
    if placed.part.letter == "TP":
        x, y = point_of(placed.at)
        return [Label(placed.part.fields["Value"], (x, y + _PROBE_LABEL_DROP))]
    labels = []
    if placed.part.letter == "J":
        for pad in placed.pads:
            label = Label(placed.part.legends.get(pad.net, pad.net), (0, 0), angle=90)
            centre = (pad.box.centre[0], placed.courtyard.top - label.box.height / 2)
            labels.append(label._replace(centre=centre))
    return labels


def extent(placed: Placed) -> Box:
    """Return all the room that a part takes."""
    sinks = (sink for _, sink in placed.heat_sinks)
    return Box.joining([placed.courtyard, *sinks, *(label.box for label in labels_of(placed))])


def slots_of(part: BoardPart) -> Cell:
    """Return the columns and the rows that a part takes."""
    return _shape(part, (SLOT_WIDTH, ROW_HEIGHT)).slots


class _Shape(NamedTuple):
    slots: Cell
    turns: list[Placed]
    """The two ways in which the part may lie, in slots that start at the origin."""


def _shape(part: BoardPart, slot: Cell) -> _Shape:
    """Return the part upright or lying, whichever takes fewer slots, so that like parts lie alike."""

    def shape_at(angles: tuple[int, int]) -> _Shape:
        boxes = [extent(Placed(part, (0, 0), angle)) for angle in angles]
        centres = [nearest_cell(box.centre) for box in boxes]
        left, top, right, bottom = boxes[0].moved(point_of((-centres[0][0], -centres[0][1])))
        columns = math.ceil(2 * cells_over(max(-left, right)) / slot[0])
        rows = math.ceil(2 * cells_over(max(-top, bottom)) / slot[1])
        turns = [
            Placed(part, (columns * slot[0] // 2 - x, rows * slot[1] // 2 - y), angle)
            for angle, (x, y) in zip(angles, centres, strict=True)
        ]
        return _Shape((columns, rows), turns)

    if part.letter in _NEVER_TURNED:
        return shape_at((0, 0))
    shapes = (shape_at((0, 180)), shape_at((90, 270)))
    return min(shapes, key=lambda shape: (math.prod(shape.slots), shape.slots))


@dataclass
class Lattice:
    corner: Cell
    columns: int
    rows: int
    row_height: int = ROW_HEIGHT
    taken: list[Box] = field(default_factory=list)
    """What no part may overlap."""

    @property
    def slot(self) -> Cell:
        return SLOT_WIDTH, self.row_height

    def free_slots(self, within: Box | None = None) -> Booleans:
        """Return, by column and row, whether a slot is free, and lies `within` that box."""
        left = GRID * (self.corner[0] + SLOT_WIDTH * np.arange(self.columns))[:, None]
        top = GRID * (self.corner[1] + self.row_height * np.arange(self.rows))[None, :]
        right = left + GRID * SLOT_WIDTH
        bottom = top + GRID * self.row_height
        free = np.ones((self.columns, self.rows), np.bool_)
        for taken in self.taken:
            box = taken.grown(-1e-6)
            free &= (
                (right < box.left) | (left > box.right) | (bottom < box.top) | (top > box.bottom)
            )
        if within:
            box = within.grown(1e-6)
            free &= (
                (left > box.left) & (right < box.right) & (top > box.top) & (bottom < box.bottom)
            )
        return free

    def placed(
        self,
        parts: Sequence[BoardPart],
        ties: Iterable[Tie],
        region_of: Callable[[BoardPart], Box | None] = lambda part: None,
        seed: int = 0,
    ) -> list[Placed]:
        """Return the parts in free slots, each within its region. Raise NoRoomError if some overlap."""
        shapes = [_shape(part, self.slot) for part in parts]
        allowed = np.zeros((len(parts), self.columns, self.rows), np.bool_)
        places = np.zeros((len(parts), 3), np.int64)
        for index, (part, shape) in enumerate(zip(parts, shapes, strict=True)):
            beyond = [(0, length - 1) for length in shape.slots]
            free = np.pad(self.free_slots(region_of(part)), beyond)
            allowed[index] = sliding_window_view(free, shape.slots).all(axis=(2, 3))
            options = np.argwhere(allowed[index])
            if not len(options):
                raise NoRoomError(f"{part.reference} fits nowhere")
            places[index, :2] = options[index * len(options) // len(parts)]

        puzzle = self._puzzle(parts, shapes, list(ties), allowed)
        slots = np.zeros((self.columns, self.rows, 2), np.int64)
        if anneal(puzzle, places, slots, _MOVES_PER_PART * len(parts), seed):
            raise NoRoomError("some parts overlap")
        placed = []
        for shape, (column, row, turn) in zip(shapes, places.tolist(), strict=True):
            lying = shape.turns[turn]
            corner = shifted(self.corner, (column * SLOT_WIDTH, row * self.row_height))
            placed.append(Placed(lying.part, shifted(corner, lying.at), lying.angle))
        return placed

    def _puzzle(
        self,
        parts: Sequence[BoardPart],
        shapes: list[_Shape],
        ties: list[Tie],
        allowed: Booleans,
    ) -> Puzzle:
        index_of = {part: index for index, part in enumerate(parts)}
        pin_parts = []
        pin_offsets = []
        bounds = []
        nets_of: list[set[int]] = [set() for _ in parts]
        for net, tie in enumerate(ties):
            for part, pad in tie.pins:
                pin_parts.append(index_of[part])
                pin_offsets.append([_pin_cell(one, pad) for one in shapes[index_of[part]].turns])
                nets_of[index_of[part]].add(net)
            xs = [x - self.corner[0] for x, _ in tie.anchors]
            ys = [y - self.corner[1] for _, y in tie.anchors]
            bounds.append((min([FAR, *xs]), min([FAR, *ys]), max([-FAR, *xs]), max([-FAR, *ys])))
        return Puzzle(
            slot=np.array(self.slot),
            sizes=np.array([shape.slots for shape in shapes]),
            allowed=allowed,
            net_starts=np.array([0, *accumulate(len(tie.pins) for tie in ties)]),
            pin_parts=np.array(pin_parts),
            pin_offsets=np.array(pin_offsets),
            bounds=np.array(bounds),
            weights=np.array([tie.weight for tie in ties]),
            part_starts=np.array([0, *accumulate(map(len, nets_of))]),
            part_nets=np.array([net for nets in nets_of for net in sorted(nets)]),
        )


def _pin_cell(placed: Placed, number: str | None) -> Cell:
    if number is None:
        return nearest_cell(placed.courtyard.centre)
    return next(pad.cell for pad in placed.pads if pad.number == number)
