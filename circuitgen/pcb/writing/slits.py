"""KiCad stores a zone's fill as outlines without holes, so each hole is slit open."""

from collections import defaultdict

import numpy as np
from shapely import Polygon
from shapely.geometry.polygon import orient

from circuitgen.pcb.geometry import Point


def without_holes(polygon: Polygon) -> list[Point]:
    """Return one outline that takes in each hole through a slit to its left."""
    polygon = orient(polygon)
    rings = [np.array(polygon.exterior.coords)[:-1]]
    for hole in polygon.interiors:
        points = np.array(hole.coords)[:-1]
        rings.append(np.roll(points, -points[:, 0].argmin(), axis=0))
    starts = np.concatenate(rings)
    ends = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    firsts = np.cumsum([0, *map(len, rings)])
    # The copper lies to the right of an edge whose y falls, so a slit ends on such an edge.
    falling = np.flatnonzero(ends[:, 1] < starts[:, 1])
    high_x, high_y = starts[falling].T
    low_x, low_y = ends[falling].T

    slits = defaultdict[int, list[tuple[Point, list[Point]]]](list)

    def outline(ring: int) -> list[Point]:
        points: list[Point] = []
        for edge, (x, y) in enumerate(rings[ring].tolist(), firsts[ring]):
            points.append((x, y))
            for mouth, inner in sorted(slits.pop(edge, ()), key=lambda slit: -slit[0][1]):
                points += [mouth, *inner, inner[0], mouth]
        return points

    # From the right, so that a hole has all its own slits before it joins another ring.
    for ring in sorted(range(1, len(rings)), key=lambda ring: -rings[ring][0, 0]):
        x, y = rings[ring][0].tolist()
        level = np.flatnonzero((low_y <= y) & (y <= high_y))
        along = (y - low_y[level]) / (high_y[level] - low_y[level])
        crossings = low_x[level] + along * (high_x[level] - low_x[level])
        is_own = (firsts[ring] <= falling[level]) & (falling[level] < firsts[ring + 1])
        crossings[is_own | (crossings > x)] = -np.inf
        nearest = crossings.argmax()
        slits[int(falling[level[nearest]])].append(((float(crossings[nearest]), y), outline(ring)))
    return outline(0)
