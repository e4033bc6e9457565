"""Fills the zones with copper. `kicad-cli` cannot, and would export empty planes without a word."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np
import shapely
from shapely import Geometry, Polygon
from shapely.geometry.base import BaseGeometry

from circuitgen.pcb.geometry import Box, point_of
from circuitgen.pcb.layout import Layout, NoRoomError, PlacedPad, Zone
from circuitgen.pcb.rules import (
    FRONT,
    LEAST_FILL_WIDTH,
    PLANES,
    THERMAL_GAP,
    THERMAL_SPOKE,
    VIA_DIAMETER,
    WASHER_CLEARANCE,
    WINDOW_REACH,
)

_ARC_SEGMENTS = 2
"""To a quarter of a circle."""
_OUTSIDE_ARC = 1 / math.cos(math.pi / 4 / _ARC_SEGMENTS)
"""The factor on a radius that puts those segments outside the true arc."""
_SAFETY = 0.02
"""On each gap. Outlines are simplified within it, as KiCad's time grows with their points."""
_RESOLUTION = 1e-4
_SLACK = LEAST_FILL_WIDTH / 2
"""Gaps are made this much too wide, and the copper is then grown again, which drops its slivers."""
_PATCH = 50.0
"""The longest side of the rectangles in which a zone is filled."""
_PATCH_OVERLAP = 1.0


def fill_zones(layout: Layout) -> None:
    """Fill each zone. Raise NoRoomError if a plane does not reach a via or a pad that relies on it."""
    filled: list[Zone] = []
    for zone in sorted(layout.zones, key=lambda zone: -zone.priority):
        earlier = [piece for one in filled if one.layer == zone.layer for piece in one.fill]
        filled.append(zone._replace(fill=_fill(layout, zone, earlier)))
    layout.zones = filled


def _fill(layout: Layout, zone: Zone, other_fills: Sequence[Polygon]) -> tuple[Polygon, ...]:
    shapes, distances = zip(*_obstacles(layout, zone, other_fills), strict=True)
    radii = (np.array(distances) + _SLACK + _SAFETY) * _OUTSIDE_ARC
    gaps = shapely.STRtree(shapely.buffer(np.array(shapes), radii, quad_segs=_ARC_SEGMENTS))
    pins = [pad for pad in layout.pads if pad.net == zone.net and pad.is_drilled]
    reliefs = shapely.union_all([_relief(pad) for pad in pins if not pad.is_solid])
    patches = shapely.get_parts(
        [_patch(box, zone.outline, gaps) - reliefs for box in _patches(zone.outline)]
    )
    copper = shapely.union_all(patches[shapely.area(patches) > 0])
    pieces = shapely.get_parts(shapely.set_precision(copper, _RESOLUTION))

    contacts = [shapely.Point(point_of(via.at)) for via in layout.vias if via.net == zone.net]
    contacts += [shapely.Point(pad.box.centre) for pad in pins]
    touched, touching = shapely.STRtree(contacts).query(pieces, "intersects")
    if PLANES.get(zone.net) != zone.layer:
        return tuple(pieces[np.unique(touched)])
    largest = shapely.area(pieces).argmax()
    for lost in np.delete(np.array(contacts), touching[touched == largest]):
        # A via in a window only takes a track to the other side.
        if all(window.distance(lost) > WINDOW_REACH for window in layout.windows):
            raise NoRoomError(
                f"the plane of {zone.net} does not reach {lost.x:.1f}, {lost.y:.1f} mm"
            )
    return (pieces[largest],)


def _patches(area: Box) -> Iterator[Box]:
    """Yield rectangles that tile an area. A polygon's cost grows with the square of its holes."""
    xs = np.linspace(area.left, area.right, math.ceil(area.width / _PATCH) + 1).round(3)
    ys = np.linspace(area.top, area.bottom, math.ceil(area.height / _PATCH) + 1).round(3)
    for (left, right), (top, bottom) in product(pairwise(xs), pairwise(ys)):
        yield Box(left, top, right, bottom)


def _patch(box: Box, outline: Box, gaps: shapely.STRtree) -> BaseGeometry:
    """Return the copper in one rectangle of a zone."""
    area = shapely.box(*box.grown(_PATCH_OVERLAP)) & shapely.box(*outline.grown(-_SLACK))
    copper = area - shapely.union_all(gaps.geometries[gaps.query(area)])
    return copper.buffer(_SLACK, join_style="bevel").simplify(0.9 * _SAFETY) & shapely.box(*box)


def _obstacles(
    layout: Layout, zone: Zone, other_fills: Sequence[Polygon]
) -> Iterator[tuple[Geometry, float]]:
    """Yield each shape that the zone's copper must avoid, and by how much."""
    for pad in layout.pads:
        if not pad.is_drilled and zone.layer != FRONT:
            continue
        # Only a heat sink joins a small pad: uneven copper would lift its part in the oven.
        joins = pad.is_drilled or (zone.priority > 0 and pad.is_tab)
        if pad.net == zone.net and joins:
            continue
        clearance = max(zone.clearance, pad.clearance)
        if pad.is_drilled and pad.is_solid:
            clearance = WASHER_CLEARANCE
        if pad.is_round:
            yield shapely.Point(pad.box.centre), clearance + pad.box.width / 2
        else:
            yield shapely.box(*pad.box), clearance
    for track in (*layout.buses, *layout.tracks):
        if track.layer == zone.layer and track.net != zone.net:
            yield track.line, zone.clearance + track.width / 2
    for via in layout.vias:
        if via.net != zone.net:
            yield shapely.Point(point_of(via.at)), zone.clearance + VIA_DIAMETER / 2
    for area in (*layout.windows, *(shapely.box(*box) for box in layout.keep_outs)):
        yield area, 0.0
    for piece in other_fills:
        yield Polygon(piece.exterior), zone.clearance


def _relief(pad: PlacedPad) -> Geometry:
    """Return the gaps between the four spokes that let a pin be soldered to a plane."""
    ring = pad.box.grown(THERMAL_GAP)
    level = Box.centred(ring.centre, 2 * ring.width, THERMAL_SPOKE)
    upright = Box.centred(ring.centre, THERMAL_SPOKE, 2 * ring.height)
    return shapely.box(*ring).difference(shapely.box(*level)).difference(shapely.box(*upright))
