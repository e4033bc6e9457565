"""A board's copper and dielectrics. As in KiCad, lengths are in millimetres and y points down."""

from dataclasses import dataclass, field
from typing import NamedTuple

from circuitgen.pcb.geometry import Point
from circuitgen.support.arrays import Floats

PLATING = 0.02
"""The thickness of the copper in a plated hole."""


class Dielectric(NamedTuple):
    thickness: float
    permittivity: float
    """Relative to that of the vacuum."""


@dataclass(frozen=True)
class Stack:
    """The layers from the top. Copper layers are numbered from 0."""

    copper: tuple[float, ...]
    """Each copper layer's thickness."""
    dielectrics: tuple[tuple[Dielectric, ...], ...]
    """What lies above each copper layer, and then what lies below the last. Air is outside."""

    def depth(self, layer: int) -> float:
        """Return the thickness of the dielectrics between the top copper and this layer."""
        return sum(one.thickness for gap in self.dielectrics[1 : layer + 1] for one in gap)


class Track(NamedTuple):
    net: str
    layer: int
    start: Point
    end: Point
    width: float


class Pad(NamedTuple):
    """A part's pad, or a via, which belongs to no part."""

    net: str
    layers: tuple[int, ...]
    """The layers on which it has a land."""
    centre: Point
    size: tuple[float, float]
    angle: float = 0.0
    """The direction of its first side, in radians from x towards y."""
    corner_radius: float = 0.0
    drill: float = 0.0
    """The diameter of its plated hole, which joins its first layer to its last."""
    reference: str = ""


class Fill(NamedTuple):
    """One connected piece of a zone."""

    net: str
    layer: int
    outline: Floats
    """Its corners, in the shape (corners, 2). Slits join its holes to its edge."""


@dataclass(frozen=True)
class Copper:
    stack: Stack
    tracks: list[Track] = field(default_factory=list)
    pads: list[Pad] = field(default_factory=list)
    fills: list[Fill] = field(default_factory=list)
