"""What each kind of part looks like. Lengths are in steps of the grid, with y downwards."""

import math
from dataclasses import dataclass
from functools import cache

from circuitgen.circuit import kinds
from circuitgen.circuit.kinds import Kind
from circuitgen.circuit.part import Facing, Spot

Point = tuple[float, float]
Stroke = tuple[Point, ...]
_LEAD = 3
_PIN_PITCH = 3


@dataclass(frozen=True)
class Pin:
    at: Spot
    outward: Spot
    length: float


@dataclass(frozen=True)
class Shape:
    name: str
    strokes: tuple[Stroke, ...]
    pins: tuple[Pin, ...]
    """The pins, in the order of `Kind.pins`."""
    text_at: Point = (2, 0)
    """The position of the left end of the part's reference and value."""
    filled: tuple[Stroke, ...] = ()
    is_boxed: bool = False
    """Whether its pins show their numbers and names."""


def oriented(point: Point, facing: Facing) -> Point:
    x, y = point
    return {
        Facing.DOWN: (x, y),
        Facing.RIGHT: (y, -x),
        Facing.UP: (-x, -y),
        Facing.LEFT: (-y, x),
        Facing.MIRRORED: (-x, y),
    }[facing]


def _box(width: float, top: float, bottom: float) -> Stroke:
    return (-width, top), (width, top), (width, bottom), (-width, bottom), (-width, top)


def _two_pins(name: str, length: float, *strokes: Stroke) -> Shape:
    return Shape(name, strokes, tuple(Pin((0, _LEAD * y), (0, y), length) for y in (-1, 1)))


def _bar(width: float, y: float) -> Stroke:
    return (-width, y), (width, y)


def _transistor(name: str, down: int, arrow: Stroke) -> Shape:
    """Return a transistor with the more positive of collector and emitter on top.

    `down` is 1 if the emitter points down, and -1 if it points up.
    """
    strokes = (((-1.5, 1.4), (-1.5, -1.4)), ((-1.5, 0.6), (0, 1.8)), ((-1.5, -0.6), (0, -1.8)))
    collector = Pin((0, -_LEAD * down), (0, -down), 1.2)
    base = Pin((-_LEAD, 0), (-1, 0), 1.5)
    emitter = Pin((0, _LEAD * down), (0, down), 1.2)
    closed_arrow = (*arrow, arrow[0])
    return Shape(
        name, strokes, (collector, base, emitter), text_at=(0.8, 0), filled=(closed_arrow,)
    )


def _boxed(kind: Kind) -> Shape:
    """Return the box of a chip, or of a connector, which has all its pins on the right."""
    sides = {
        -1: kind.inputs,
        1: kind.outputs or [pin for pin in kind.pins if pin not in kind.inputs],
    }
    width = 6 if kind.inputs else 1
    pins = {
        name: Pin((x * (width + 2), _PIN_PITCH * row), (x, 0), 2)
        for x, names in sides.items()
        for row, name in enumerate(names)
    }
    box = _box(width, -2, _PIN_PITCH * max(map(len, sides.values())) - 1)
    name = f"{kind.stock}{len(pins)}"
    return Shape(name, (box,), tuple(pins[pin] for pin in kind.pins), (-width, -4), is_boxed=True)


_TRIANGLE = (-1, -1), (1, -1), (0, 1), (-1, -1)
_COIL = tuple((0.6 * abs(math.sin(k * math.pi / 6)), k / 6 - 2) for k in range(25))
_RING = (0, -1), (-0.6, -1.6), (0, -2.2), (0.6, -1.6), (0, -1)
_CIRCLE = tuple(
    (1.6 * math.sin(k * math.pi / 12), 1.6 * math.cos(k * math.pi / 12)) for k in range(25)
)
_ARROW_DOWN = (0, -1), (0, 1), (-0.5, 0.3), (0, 1), (0.5, 0.3)
_PLUS = (-0.4, -0.7), (0.4, -0.7), (0, -0.7), (0, -1.1), (0, -0.3)
_BENT_SLASH = (-1.5, 2), (-1.5, 1.2), (1.5, -1.2)
GROUND_STROKE = (0, 0), (0, 1), (1, 1), (0, 2), (-1, 1), (0, 1)
_SHAPES = {
    kinds.RESISTOR: _two_pins("resistor", 1, _box(0.8, -2, 2)),
    kinds.CAPACITOR: _two_pins("capacitor", 2.5, _bar(1.5, -0.5), _bar(1.5, 0.5)),
    kinds.ELECTROLYTIC: _two_pins(
        "electrolytic",
        2.5,
        _bar(1.5, -0.5),
        _bar(1.5, 0.5),
        tuple((x - 1.2, y - 0.8) for x, y in _PLUS),
    ),
    kinds.INDUCTOR: _two_pins("inductor", 1, _COIL),
    kinds.DIODE: _two_pins("diode", 2, _TRIANGLE, _bar(1, 1)),
    kinds.VARACTOR: _two_pins(
        "varactor", 1.5, ((0, -1.5), (0, -1)), _TRIANGLE, _bar(1, 1), _bar(1, 1.5)
    ),
    kinds.CLAMP: _two_pins(
        "clamp",
        2,
        ((-1, 1), (1, 1), (0, -1), (-1, 1)),
        ((-1.4, -0.6), (-1, -1), (1, -1), (1.4, -1.4)),
    ),
    kinds.FUSE: _two_pins("fuse", 3, _box(0.8, -2, 2)),
    kinds.RATED_FUSE: _two_pins("fuse", 3, _box(0.8, -2, 2)),
    kinds.VOLTAGE_SOURCE: _two_pins("voltage_source", 1.4, _CIRCLE, _PLUS, _bar(0.4, 0.8)),
    kinds.CURRENT_SOURCE: _two_pins("current_source", 1.4, _CIRCLE, _ARROW_DOWN),
    kinds.NONLINEAR_RESISTOR: _two_pins("nonlinear_resistor", 1, _box(0.8, -2, 2), _BENT_SLASH),
    kinds.NPN: _transistor("npn", 1, ((0, 1.8), (-0.85, 1.65), (-0.45, 1.05))),
    kinds.PNP: _transistor("pnp", -1, ((-1.4, -0.7), (-0.55, -0.9), (-1, -1.5))),
    kinds.TEST_POINT: Shape("test_point", (_RING,), (Pin((0, 0), (0, 1), 1),), (1.2, -1.6)),
    kinds.MOUNTING_HOLE: Shape("hole", (_CIRCLE,), (Pin((0, _LEAD), (0, 1), 1.4),)),
}


@cache
def shape_of(kind: Kind) -> Shape:
    """Return the kind's shape. A kind without one of its own is a box with its pins' names."""
    return _SHAPES.get(kind) or _boxed(kind)
