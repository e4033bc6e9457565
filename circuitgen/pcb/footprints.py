"""Footprints, read from KiCad's installed library."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from circuitgen.pcb.geometry import Box, Point
from circuitgen.pcb.sexpr import Node, child, children, numbers, parse, words
from circuitgen.support.errors import InputError

LIBRARY_VARIABLE = "KICAD9_FOOTPRINT_DIR"
_USUAL_FOLDERS = (
    "/usr/share/kicad/footprints",
    "/usr/local/share/kicad/footprints",
    "/Applications/KiCad/KiCad.app/Contents/SharedSupport/footprints",
    "C:/Program Files/KiCad/9.0/share/kicad/footprints",
)
SHAPES = ("fp_line", "fp_rect", "fp_poly", "fp_arc", "fp_circle")


@dataclass(frozen=True)
class Pad:
    number: str
    centre: Point
    box: Box
    """The rectangle that holds all its copper."""
    is_drilled: bool = False
    is_round: bool = False
    is_solid: bool = False
    """Whether a zone joins it all round, and not by spokes."""
    clearance: float = 0.0
    """The distance that it asks of other copper, or 0."""


@dataclass(frozen=True, eq=False)
class Footprint:
    name: str
    """With its library, as in `Resistor_SMD:R_0603_1608Metric`."""
    source: Node
    pads: tuple[Pad, ...]
    courtyard: Box
    keep_outs: tuple[Box, ...]
    """Where it allows no copper, as under a module's antenna."""


def library_folder() -> Path:
    chosen = os.environ.get(LIBRARY_VARIABLE)
    for folder in [chosen] if chosen else _USUAL_FOLDERS:
        if Path(folder).is_dir():
            return Path(folder)
    raise InputError(
        "A layout needs KiCad's footprints, which were not found. Install KiCad 9 with its "
        f"libraries, from kicad.org, or set {LIBRARY_VARIABLE} to the folder of its .pretty folders."
    )


def footprint_named(name: str) -> Footprint:
    library, _, entry = name.partition(":")
    return _read(name, library_folder() / f"{library}.pretty" / f"{entry}.kicad_mod")


@cache
def _read(name: str, path: Path) -> Footprint:
    try:
        source = parse(path.read_text(encoding="utf-8"))
        courtyard = Box.around(_courtyard_points(source))
        pads = tuple(_pad(node) for node in children(source, "pad") if _has_copper(node))
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(
            f"Cannot read the footprint {name} from {path}: {reason}. Install the footprints of "
            f"KiCad 9, or set {LIBRARY_VARIABLE} to their folder."
        ) from None
    keep_outs = tuple(
        Box.around(_points(child(zone, "polygon")))
        for zone in children(source, "zone")
        if ["tracks", "not_allowed"] in child(zone, "keepout")
    )
    return Footprint(name, source, pads, courtyard, keep_outs)


def _points(shape: Node) -> list[Point]:
    """Return points whose bounding rectangle is that of a drawn shape."""
    corners = [*children(shape, "start", "mid", "end"), *children(child(shape, "pts"), "xy")]
    points = [(x, y) for x, y in map(numbers, corners)]
    if child(shape, "center"):
        x, y = numbers(child(shape, "center"))
        diameter = 2 * math.dist((x, y), points[0])
        return list(Box.centred((x, y), diameter, diameter).corners)
    return points


def _courtyard_points(source: Node) -> Iterator[Point]:
    for shape in children(source, *SHAPES):
        if words(child(shape, "layer")) == ["F.CrtYd"]:
            yield from _points(shape)


def _has_copper(pad: Node) -> bool:
    return any(layer.endswith(".Cu") for layer in words(child(pad, "layers")))


def _pad(node: Node) -> Pad:
    number, kind, shape, *_ = words(node)
    x, y, *angle = numbers(child(node, "at"))
    points = list(Box.centred((0, 0), *numbers(child(node, "size"))).corners)
    for piece in children(child(node, "primitives"), "gr_poly", "gr_circle"):
        points += _points(piece)
    return Pad(
        number=str(number),
        centre=(x, y),
        box=Box.around(points).turned(sum(angle)).moved((x, y)),
        is_drilled=kind != "smd",
        is_round=shape == "circle",
        is_solid=words(child(node, "zone_connect")) == ["2"],
        clearance=sum(numbers(child(node, "clearance"))),
    )
