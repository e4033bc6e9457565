"""One net's copper as a network of inductances and resistances, whose return is the planes."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csc_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from circuitgen.pcb.extraction.copper import PLATING, Copper, Pad, Track
from circuitgen.pcb.extraction.planes import Planes
from circuitgen.support.arrays import Complexes, Floats

Shapes: TypeAlias = NDArray[np.object_]

_MU0_OVER_2PI = 2e-10
"""In henries per millimetre."""
_RESISTIVITY = 1.72e-5
"""Copper's, in ohm millimetres."""

_CONTACT = (1e-12, 1e-6)
"""The henries and ohms that stand for a joint, which has next to none."""
_FAR_RETURN = 50.0
"""The distance at which a track's current returns, if the board has no plane."""
_SAMPLES = 17
"""The points along a track at which the planes are looked for."""


def microstrip_inductance(width: Floats | float, height: Floats) -> Floats:
    """Return the henries per millimetre of a thin strip over a plane, by Hammerstad and Jensen's formula."""
    ratio = width / height
    shape = 6 + (math.tau - 6) * np.exp(-((30.666 / ratio) ** 0.7528))
    return np.asarray(_MU0_OVER_2PI * np.log(shape / ratio + np.sqrt(1 + 4 / ratio**2)))


def _track_inductances(tracks: Sequence[Track], planes: Planes) -> Floats:
    """Return each track's henries per millimetre. Over an opening its current returns along the edge."""
    stack = planes.stack
    ends = np.reshape([(track.start, track.end) for track in tracks], (-1, 2, 2))
    layers = np.array([track.layer for track in tracks], int)
    points = np.linspace(ends[:, 0], ends[:, 1], _SAMPLES)
    height = np.full(points.shape[:2], _FAR_RETURN)
    for layer in set(layers.tolist()):
        here = np.s_[:, layers == layer]
        for plane in planes.facing(layer):
            above = abs(stack.depth(layer) - stack.depth(plane))
            # A half plane at a distance acts as a whole one at twice that distance.
            aside = 2 * np.maximum(planes.depth(plane, points[here]), 0)
            height[here] = np.minimum(height[here], np.hypot(above, aside))
    widths = np.array([track.width + stack.copper[track.layer] for track in tracks])
    return np.asarray(microstrip_inductance(widths, height).mean(axis=0))


def outlines(pads: Sequence[Pad]) -> Shapes:
    rows = [(*pad.centre, *pad.size, pad.angle, pad.corner_radius) for pad in pads]
    x, y, length, width, angle, radius = np.reshape(rows, (-1, 6, 1)).transpose(1, 0, 2)
    # Four points on each rounded corner.
    quadrant, step = np.divmod(np.arange(16), 4)
    middle = (quadrant + 0.5) * np.pi / 2
    corners = np.sign(np.cos(middle)) * (length / 2 - radius)
    corners = corners + 1j * np.sign(np.sin(middle)) * (width / 2 - radius)
    corners = corners + radius * np.exp(1j * (quadrant + step / 3) * np.pi / 2)
    corners = x + 1j * y + corners * np.exp(1j * angle)
    return np.asarray(shapely.polygons(np.stack([corners.real, corners.imag], axis=-1)))


def _contacts(item: Track | Pad, zone: shapely.Polygon) -> list[complex]:
    """Return where something that overlaps a zone is joined to it."""
    if isinstance(item, Pad):
        return [complex(*item.centre)]
    points = np.linspace(item.start, item.end, _SAMPLES)
    inside = points[shapely.intersects_xy(zone, points)]
    if not len(inside):
        inside = shapely.get_coordinates(shapely.shortest_line(zone, shapely.LineString(points)))
    return [complex(*inside[0]), complex(*inside[-1])]


def by_net(copper: Copper) -> dict[str, Copper]:
    nets: dict[str, Copper] = defaultdict(lambda: Copper(copper.stack))
    for track in copper.tracks:
        nets[track.net].tracks.append(track)
    for pad in copper.pads:
        nets[pad.net].pads.append(pad)
    for fill in copper.fills:
        nets[fill.net].fills.append(fill)
    return dict(nets)


class Wiring:
    """The network between one net's pads. A pad or a zone is one node, and has no impedance."""

    def __init__(self, copper: Copper, planes: Planes) -> None:
        self.pads = [pad for pad in copper.pads if pad.reference]
        """The pads of parts. They are the first nodes."""
        self._copper = copper
        self._numbers: dict[Hashable, int] = {pad: k for k, pad in enumerate(self.pads)}
        self._count = len(self.pads)
        self._branches: list[tuple[int, int, float, float]] = []
        """The two nodes of each, its henries and its ohms."""
        self._stations: dict[Track, set[float]] = {
            track: {0.0, abs(complex(*track.end) - complex(*track.start))}
            for track in copper.tracks
        }
        """Where each track has a node, as distances from its start."""
        for layer in range(len(copper.stack.copper)):
            self._join_layer(layer)
        self._add_vias()
        self._add_tracks(planes)

        one, other, self._henries, self._ohms = np.reshape(self._branches, (-1, 4)).T
        each = np.arange(len(one))
        signs = np.repeat([1.0, -1.0], len(one))
        places = (np.concatenate([one, other]).astype(int), np.tile(each, 2))
        incidence = csc_array((signs, places), shape=(self._count, len(one)))
        _, piece = connected_components(incidence @ incidence.T, directed=False)
        largest = np.bincount(piece[: len(self.pads)], minlength=1).argmax()
        self.unreached = [pad for pad, own in zip(self.pads, piece, strict=False) if own != largest]
        """The pads that no copper joins to most of the others."""
        self._incidence = incidence.tocsr()[piece == largest]

    def _node(self, key: Hashable) -> int:
        if key not in self._numbers:
            self._numbers[key] = self._count
            self._count += 1
        return self._numbers[key]

    def _join(self, one: int, other: int) -> None:
        self._branches.append((one, other, *_CONTACT))

    def _join_layer(self, layer: int) -> None:
        """Join all that touches on one layer."""
        tracks = [track for track in self._stations if track.layer == layer]
        pads = [pad for pad in self._copper.pads if self._reaches(pad, layer)]
        items: list[Track | Pad] = [*tracks, *pads]
        if not items:
            return
        ends = np.reshape([(track.start, track.end) for track in tracks], (-1, 2, 2))
        shapes = np.concatenate([np.asarray(shapely.linestrings(ends)), outlines(pads)])
        tree = shapely.STRtree(shapes)
        # A track is its centre line, and touches what lies within half its width of that.
        reach = np.array([track.width / 2 for track in tracks] + [0.0] * len(pads))
        pairs = tree.query(shapes, "dwithin", distance=reach + reach.max())
        first, second = pairs[:, pairs[0] < pairs[1]]
        bridges = shapely.shortest_line(shapes[first], shapes[second])
        touching = shapely.length(bridges) <= reach[first] + reach[second]
        points = shapely.get_coordinates(bridges)[::2][touching].tolist()
        for one, other, point in zip(first[touching], second[touching], points, strict=True):
            at = complex(*point)
            self._join(self._node_at(items[one], layer, at), self._node_at(items[other], layer, at))

        fills = self._copper.fills
        numbers = [number for number, fill in enumerate(fills) if fill.layer == layer]
        zones = [shapely.Polygon(fills[number].outline) for number in numbers]
        shapely.prepare(zones)
        zone_tree = shapely.STRtree(zones)
        for number, zone in zip(numbers, zones, strict=True):
            for k in zone_tree.query(zone):
                if numbers[k] > number and zone.intersects(zones[k]):
                    self._join(self._node(number), self._node(numbers[k]))
            near = tree.query(zone)
            for k in near[shapely.intersects(zone, shapes[near])]:
                for point in _contacts(items[k], zone):
                    self._join(self._node_at(items[k], layer, point), self._node(number))

    @staticmethod
    def _reaches(pad: Pad, layer: int) -> bool:
        return layer in pad.layers or (pad.drill > 0 and pad.layers[0] < layer < pad.layers[-1])

    def _node_at(self, item: Track | Pad, layer: int, point: complex) -> int:
        if isinstance(item, Pad):
            return self._node(item if item.reference else (item, layer))
        start = complex(*item.start)
        step = complex(*item.end) - start
        station = min(max(round(((point - start) / step).real * abs(step), 2), 0.0), abs(step))
        self._stations[item].add(station)
        return self._node((item, station))

    def _add_vias(self) -> None:
        stack = self._copper.stack
        for via in self._copper.pads:
            if via.reference:
                continue
            length = stack.depth(via.layers[-1]) - stack.depth(via.layers[0])
            # A straight wire's partial inductance, shared out along it.
            henries = _MU0_OVER_2PI * math.log(1 + 4 * length / via.drill)
            ohms = _RESISTIVITY / (math.pi * via.drill * PLATING)
            for upper, lower in pairwise(range(via.layers[0], via.layers[-1] + 1)):
                step = stack.depth(lower) - stack.depth(upper)
                ends = (self._node((via, upper)), self._node((via, lower)))
                self._branches.append((*ends, henries * step, ohms * step))

    def _add_tracks(self, planes: Planes) -> None:
        inductances = _track_inductances(list(self._stations), planes).tolist()
        for (track, stations), henries in zip(self._stations.items(), inductances, strict=True):
            ohms = _RESISTIVITY / (track.width * self._copper.stack.copper[track.layer])
            for near, far in pairwise(sorted(stations)):
                step = max(far - near, 1e-3)
                ends = (self._node((track, near)), self._node((track, far)))
                self._branches.append((*ends, henries * step, ohms * step))

    def _pad_volts(self, branches: Complexes | Floats, shunts: Mapping[int, complex]) -> Complexes:
        """Return each pad's volts for an ampere into each pad. `shunts` are admittances to ground."""
        count = self._incidence.shape[0]
        grounded = np.zeros(count, branches.dtype)
        grounded[list(shunts)] = list(shunts.values())
        matrix = self._incidence @ diags_array(1 / branches) @ self._incidence.T
        solver = splu(csc_array(matrix + diags_array(grounded)))
        amperes = np.eye(count, len(self.pads), dtype=branches.dtype)
        return np.asarray(solver.solve(amperes)[: len(self.pads)])

    def _between_pads(self, branches: Floats) -> Floats:
        if len(self.pads) < 2:
            return np.zeros((1, 1))
        volts = self._pad_volts(branches, {0: 1 / branches.max()}).real
        return np.asarray(volts.diagonal()[:, None] + volts.diagonal() - 2 * volts)

    def inductances(self) -> Floats:
        """Return the henries between each two pads. All pads must be joined."""
        return self._between_pads(self._henries)

    def resistances(self) -> Floats:
        """Return the ohms between each two pads."""
        return self._between_pads(self._ohms)

    def impedances(self, omega: float, shunts: Mapping[int, complex]) -> Complexes:
        """Return the pads' impedance matrix, with these admittances from some pads to the ground."""
        return self._pad_volts(self._ohms + 1j * omega * self._henries, shunts)
