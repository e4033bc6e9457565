"""Points and rectangles, with y downwards. Parts and tracks lie on a grid, whose steps are `cells`."""

import math
from collections.abc import Iterable
from typing import NamedTuple

GRID = 0.325
"""Half of the pitch of a TSSOP's pins, in millimetres."""
_ROUNDING = 1e-6

Cell = tuple[int, int]
Point = tuple[float, float]


def cells_over(millimetres: float) -> int:
    """Return the fewest cells that cover this length."""
    return math.ceil(millimetres / GRID - _ROUNDING)


def nearest_cell(point: Point) -> Cell:
    return round(point[0] / GRID), round(point[1] / GRID)


def point_of(cell: Cell) -> Point:
    return cell[0] * GRID, cell[1] * GRID


def turned(point: Point, angle: float) -> Point:
    """Return the point turned anticlockwise about the origin, by an angle in degrees."""
    cosine = round(math.cos(math.radians(angle)), 12)
    sine = round(math.sin(math.radians(angle)), 12)
    return point[0] * cosine + point[1] * sine, point[1] * cosine - point[0] * sine


class Box(NamedTuple):
    """A rectangle, in millimetres."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, points: Iterable[Point]) -> "Box":
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @classmethod
    def of_cells(cls, *cells: Cell) -> "Box":
        return cls.around(map(point_of, cells))

    @classmethod
    def centred(cls, centre: Point, width: float, height: float) -> "Box":
        return cls(-width / 2, -height / 2, width / 2, height / 2).moved(centre)

    @classmethod
    def joining(cls, boxes: Iterable["Box"]) -> "Box":
        return cls.around(corner for box in boxes for corner in box.corners)

    @property
    def corners(self) -> tuple[Point, Point]:
        return (self.left, self.top), (self.right, self.bottom)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def moved(self, by: Point) -> "Box":
        return Box(self.left + by[0], self.top + by[1], self.right + by[0], self.bottom + by[1])

    def turned(self, angle: float) -> "Box":
        """Return the box turned about the origin by a multiple of 90 degrees."""
        return Box.around(turned(corner, angle) for corner in self.corners)

    def grown(self, margin: float) -> "Box":
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def overlaps(self, other: "Box") -> bool:
        across = min(self.right, other.right) - max(self.left, other.left)
        down = min(self.bottom, other.bottom) - max(self.top, other.top)
        return min(across, down) > _ROUNDING
