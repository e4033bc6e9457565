"""One net's copper as a network of inductances and resistances, whose return is the planes."""

import cmath
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csc_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from circuitgen.pcb.extraction.copper import PLATING, Copper, Fill, Pad, Track
from circuitgen.pcb.extraction.planes import Planes
from circuitgen.support.arrays import Complexes, Floats

_MU0_OVER_2PI = 2e-10
"""In henries per millimetre."""
_RESISTIVITY = 1.72e-5
"""Copper's, in ohm millimetres."""

_CONTACT = (1e-12, 1e-6)
"""The henries and ohms that stand for a joint, which has next to none."""
_FAR_RETURN = 50.0
"""The distance at which a track's current returns, if the board has no plane."""


def microstrip_inductance(width: float, height: Floats) -> Floats:
    """Return the henries per millimetre of a thin strip over a plane, by Hammerstad and Jensen's formula."""
    ratio = width / height
    shape = 6 + (math.tau - 6) * np.exp(-((30.666 / ratio) ** 0.7528))
    return np.asarray(_MU0_OVER_2PI * np.log(shape / ratio + np.sqrt(1 + 4 / ratio**2)))


def _track_inductance(track: Track, planes: Planes) -> float:
    """Return a track's mean henries per millimetre. Over an opening its current returns along the edge."""
    stack = planes.stack
    points = np.linspace(track.start, track.end, math.ceil(math.dist(track.start, track.end)) + 1)
    height = np.full(len(points), _FAR_RETURN)
    for plane in planes.facing(track.layer):
        above = abs(stack.depth(track.layer) - stack.depth(plane))
        # A half plane at a distance acts as a whole one at twice that distance.
        aside = 2 * np.maximum(planes.depth(plane, points), 0)
        height = np.minimum(height, np.hypot(above, aside))
    return float(microstrip_inductance(track.width + stack.copper[track.layer], height).mean())


def outline(pad: Pad) -> shapely.Polygon:
    radius = min(pad.corner_radius, 0.499 * min(pad.size))
    x, y = (side / 2 - radius for side in pad.size)
    turn = cmath.rect(1, pad.angle)
    corners = complex(*pad.centre) + turn * np.array(
        [x + 1j * y, 1j * y - x, -x - 1j * y, x - 1j * y]
    )
    return shapely.Polygon(np.column_stack([corners.real, corners.imag])).buffer(
        radius, quad_segs=3
    )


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
        self._stations: dict[Track, set[float]] = {
            track: {0.0, abs(complex(*track.end) - complex(*track.start))}
            for track in copper.tracks
        }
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

    def _join_layer(self, layer: int) -> None:
        """Join all that touches on one layer."""
        tracks = [track for track in self._stations if track.layer == layer]
        pads = [pad for pad in self._copper.pads if self._reaches(pad, layer)]
        items: list[Track | Pad] = [*tracks, *pads]
        if not items:
            return
        lines = [shapely.LineString([track.start, track.end]) for track in tracks]
        shapes = np.array([*lines, *map(outline, pads)])
        # A track is its centre line, and touches what lies within half its width of that.
        reach = np.array([track.width / 2 for track in tracks] + [0.0] * len(pads))
        pairs = shapely.STRtree(shapes).query(shapes, "dwithin", distance=reach + reach.max())
        first, second = pairs[:, pairs[0] < pairs[1]]
        bridges = shapely.shortest_line(shapes[first], shapes[second])
        touching = shapely.length(bridges) <= reach[first] + reach[second]
        points = shapely.get_coordinates(bridges)[::2][touching].tolist()
        for one, other, point in zip(first[touching], second[touching], points, strict=True):
            ends = (self._node_at(items[k], layer, complex(*point)) for k in (one, other))
            self._branches.append((next(ends), next(ends), *_CONTACT))

        for number, fill in enumerate(self._copper.fills):
            if fill.layer == layer:
                for node in self._in_zone(fill, pads, shapes[len(tracks) :], tracks):
                    self._branches.append((node, self._node(number), *_CONTACT))

    @staticmethod
    def _reaches(pad: Pad, layer: int) -> bool:
        return layer in pad.layers or (pad.drill > 0 and pad.layers[0] < layer < pad.layers[-1])

    def _in_zone(
        self, fill: Fill, pads: Sequence[Pad], outlines: Floats, tracks: Sequence[Track]
    ) -> Iterator[int]:
        zone = shapely.Polygon(fill.outline)
        shapely.prepare(zone)
        for pad, touches in zip(pads, shapely.intersects(zone, outlines), strict=True):
            if touches:
                yield self._node_at(pad, fill.layer, 0)
        for track in tracks:
            for end in (track.start, track.end):
                if shapely.dwithin(zone, shapely.Point(end), track.width / 2):
                    yield self._node_at(track, fill.layer, complex(*end))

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
        for track, stations in self._stations.items():
            henries = _track_inductance(track, planes)
            ohms = _RESISTIVITY / (track.width * self._copper.stack.copper[track.layer])
            for near, far in pairwise(sorted(stations)):
                step = max(far - near, 1e-3)
                ends = (self._node((track, near)), self._node((track, far)))
                self._branches.append((*ends, henries * step, ohms * step))

    def _pad_volts(self, branches: Complexes | Floats, shunts: Mapping[int, complex]) -> Complexes:
        """Return each pad's volts for an ampere into each pad. `shunts` are admittances to ground."""
        count = self._incidence.shape[0]
        grounded = np.zeros(count, complex)
        grounded[list(shunts)] = list(shunts.values())
        matrix = self._incidence @ diags_array(1 / branches) @ self._incidence.T
        solver = splu(csc_array(matrix + diags_array(grounded)))
        return np.asarray(
            solver.solve(np.eye(count, len(self.pads), dtype=complex))[: len(self.pads)]
        )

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
