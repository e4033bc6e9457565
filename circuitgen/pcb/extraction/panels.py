"""Cuts copper into panels, each of which carries one unknown charge.

A panel is known only by its area's centre and covariance. So neighbours merge into larger panels by
adding their moments, whatever their shapes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from circuitgen.pcb.extraction.copper import PLATING, Fill, Pad, Stack, Track
from circuitgen.pcb.extraction.medium import SLICE, Levels
from circuitgen.support.arrays import Booleans, Floats, Ints

GROUNDED = 0
"""The number of the conductor that stands for all nets at a fixed potential."""
CHARGE_SPREAD = 4 / 3
"""The covariance of a panel's charge over that of its area, since charge crowds at the edges.

It is exact for a disc. With it, one panel gives a strip, a disc or a square its capacitance within 3%.
"""
_GROWTH = 0.6
"""Thick copper acts as a thin sheet whose edges lie further out, by this fraction of its thickness."""

_SCANS_PER_CELL = 8
_MIN_COVERAGE = 0.1
"""A cell of a zone with less copper is dropped: it may be two corners, on either side of a track."""


@dataclass(frozen=True, eq=False)
class Panels:
    conductor: Ints
    level: Ints
    area: Floats
    centre: Floats
    """In the shape (panels, 2)."""
    covariance: Floats
    """The area's xx, xy and yy about its centre, in the shape (panels, 3)."""

    def __len__(self) -> int:
        return len(self.area)

    def __getitem__(self, chosen: Booleans | Ints | slice) -> "Panels":
        return Panels(*(getattr(self, one.name)[chosen] for one in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Panels"]) -> "Panels":
        arrays = ([getattr(part, one.name) for part in parts] for one in fields(cls))
        return cls(*map(np.concatenate, arrays))

    def merged(self, keys: Ints) -> "Panels":
        """Return one panel for each key. Panels with one key must share their conductor and level."""
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        area = np.bincount(group, self.area).astype(float, copy=False)

        def means(values: Floats) -> Floats:
            return np.column_stack([np.bincount(group, self.area * v) / area for v in values.T])

        centre = means(self.centre)
        x, y = (self.centre - centre[group]).T
        covariance = means(self.covariance + np.column_stack([x * x, x * y, y * y]))
        return Panels(self.conductor[first], self.level[first], area, centre, covariance)


def _counted(counts: Ints) -> tuple[Ints, Ints]:
    """Return, for each of the counted items, the index of its count and its own number under that."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _rectangles(rows: Sequence[tuple[float, ...]], longest: float) -> Panels:
    """Return the panels of rectangles. A row has conductor, level, x, y, length, width and angle."""
    table = np.reshape(rows, (-1, 7))
    counts = np.maximum(np.ceil(table[:, 4:6] / longest - 1e-6), 1).astype(np.int64)
    owner, number = _counted(counts.prod(axis=1))
    conductor, level, x, y, length, width, angle = table[owner].T
    along, across = counts[owner].T
    length = length / along
    width = width / across
    offset = (number // across - (along - 1) / 2) * length
    offset = offset + 1j * (number % across - (across - 1) / 2) * width
    offset = offset * np.exp(1j * angle)
    mean = (length**2 + width**2) / 24
    skew = (length**2 - width**2) / 24 * np.exp(2j * angle)
    return Panels(
        conductor=conductor.astype(np.int64),
        level=level.astype(np.int64),
        area=length * width,
        centre=np.column_stack([x + offset.real, y + offset.imag]),
        covariance=np.column_stack([mean + skew.real, skew.imag, mean - skew.real]),
    )


@dataclass(frozen=True, eq=False)
class Mesher:
    stack: Stack
    conductors: Mapping[str, int]
    """The number of each net's conductor. Other nets are grounded."""
    pitch: float
    """The side of a zone's panels. Those of pads and tracks are up to 1.5 and 2 times as long."""

    def _conductor(self, net: str) -> int:
        return self.conductors.get(net, GROUNDED)

    def tracks(self, tracks: Sequence[Track]) -> Panels:
        levels = Levels.of(self.stack).of_layer
        rows = []
        for net, layer, start, end, width in tracks:
            middle = (complex(*start) + complex(*end)) / 2
            step = complex(*end) - complex(*start)
            grown = width + 2 * _GROWTH * self.stack.copper[layer]
            shape = (middle.real, middle.imag, abs(step), grown, float(np.angle(step)))
            rows.append((self._conductor(net), levels[layer], *shape))
        return _rectangles(rows, 2 * self.pitch)

    def lands(self, pads: Sequence[Pad]) -> Panels:
        """Return the pads' panels. A pad with round corners counts as a rectangle of the same area."""
        levels = Levels.of(self.stack).of_layer
        rows = []
        for pad in pads:
            corners = (4 - np.pi) * pad.corner_radius**2
            shrinking = (1 - corners / (pad.size[0] * pad.size[1])) ** 0.5
            for layer in pad.layers:
                growth = 2 * _GROWTH * self.stack.copper[layer]
                length, width = (side * shrinking + growth for side in pad.size)
                shape = (*pad.centre, length, width, pad.angle)
                rows.append((self._conductor(pad.net), levels[layer], *shape))
        return _rectangles(rows, 1.5 * self.pitch)

    def barrels(self, pads: Sequence[Pad]) -> Panels:
        """Return the plated holes, as one square on each level at which they have no land."""
        levels = Levels.of(self.stack).of_layer
        rows = []
        for pad in pads:
            if not pad.drill:
                continue
            # A column of such charges has the potential of a tube of this radius.
            radius = pad.drill / 2 + PLATING
            side = (12 / CHARGE_SPREAD * ((radius / 1.5) ** 2 + (SLICE / 3) ** 2)) ** 0.5
            lands = [levels[layer] for layer in pad.layers]
            for level in range(lands[0], lands[-1]):
                if level not in lands:
                    rows.append((self._conductor(pad.net), level, *pad.centre, side, side, 0.0))
        return _rectangles(rows, np.inf)

    def fill(self, fill: Fill) -> Panels:
        """Return one panel for each cell of a square grid that the zone covers, wholly or in part."""
        spacing = self.pitch / _SCANS_PER_CELL
        scan, left, right = _scanned(fill.outline, spacing)
        first = np.floor(left / self.pitch).astype(np.int64)
        owner, number = _counted(np.floor(right / self.pitch).astype(np.int64) - first + 1)
        column = first[owner] + number
        row = scan[owner] // _SCANS_PER_CELL
        left = np.maximum(left[owner], column * self.pitch)
        length = np.maximum(np.minimum(right[owner], (column + 1) * self.pitch) - left, 1e-9)
        ones = np.ones(len(length), np.int64)
        strips = Panels(
            conductor=self._conductor(fill.net) * ones,
            level=Levels.of(self.stack).of_layer[fill.layer] * ones,
            area=length * spacing,
            centre=np.column_stack([left + length / 2, (scan[owner] + 0.5) * spacing]),
            covariance=np.column_stack([length**2, 0 * ones, spacing**2 * ones]) / 12,
        )
        cells = strips.merged(row * 2**20 + column)
        return cells[cells.area > _MIN_COVERAGE * self.pitch**2]


def _scanned(outline: Floats, spacing: float) -> tuple[Ints, Floats, Floats]:
    """Return the stretches of the lines y = (scan + 1/2) spacing inside a polygon: scan, left and right."""
    start = outline
    end = np.roll(outline, -1, axis=0)
    scans = np.ceil(np.column_stack([start[:, 1], end[:, 1]]) / spacing - 0.5).astype(np.int64)
    edge, number = _counted(np.ptp(scans, axis=1))
    scan = scans.min(axis=1)[edge] + number
    (x, y), (dx, dy) = start[edge].T, (end - start)[edge].T
    crossing = x + ((scan + 0.5) * spacing - y) * dx / dy
    order = np.lexsort((crossing, scan))
    return scan[order][::2], crossing[order][::2], crossing[order][1::2]
