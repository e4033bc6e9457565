"""Finds a board's planes, and the openings in them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from circuitgen.pcb.extraction.copper import Copper, Stack
from circuitgen.pcb.extraction.medium import Levels
from circuitgen.pcb.extraction.panels import GROUNDED, Panels
from circuitgen.support.arrays import Floats, Ints

_MIN_COVERAGE = 0.3
"""The fraction of the board that an inner layer's zones must cover, for it to be a plane."""
_MIN_OPENING = 1.8
"""The least width of an opening. A narrower gap is the clearance around a via or between two zones."""
_BORDER = 8
"""The cells of the maps around the copper."""


@dataclass(frozen=True, eq=False)
class Planes:
    stack: Stack
    corner: Floats
    pitch: float
    depths: dict[int, Floats]
    """For each plane's layer, a map of how far each cell lies inside an opening. It is negative outside."""

    @classmethod
    def of(cls, copper: Copper, zones: Panels, others: Panels, pitch: float) -> "Planes":
        """Find them from the panels of the zones and of all other copper."""
        centres = np.vstack([zones.centre, others.centre])
        corner = (np.floor(centres.min(axis=0) / pitch) - _BORDER) * pitch
        shape = np.ceil((centres.max(axis=0) - corner) / pitch).astype(int) + _BORDER
        planes = cls(copper.stack, corner, pitch, {})
        levels = Levels.of(copper.stack).of_layer
        for layer in range(1, len(levels) - 1):
            own = zones[(zones.level == levels[layer]) & (zones.conductor == GROUNDED)]
            if own.area.sum() <= _MIN_COVERAGE * np.ptp(centres, axis=0).prod():
                continue
            area = np.zeros(shape)
            np.add.at(area, planes._cells(own.centre), own.area)
            bare = area < pitch**2 / 2
            width = round(_MIN_OPENING / pitch)
            opening = ndimage.maximum_filter(ndimage.minimum_filter(bare, width | 1), width | 1)
            inside = ndimage.distance_transform_edt(opening)
            outside = ndimage.distance_transform_edt(~opening)
            planes.depths[layer] = pitch * np.where(opening, inside - 0.5, 0.5 - outside)
        return planes

    def _cells(self, points: Floats) -> tuple[Ints, Ints]:
        cells = ((points - self.corner) // self.pitch).astype(np.int64)
        return cells[..., 0], cells[..., 1]

    def depth(self, plane: int, points: Floats) -> Floats:
        """Return how far each point lies inside an opening of a plane. It is negative over its copper."""
        return np.asarray(self.depths[plane][self._cells(points)])

    def facing(self, layer: int) -> Iterator[int]:
        """Yield the nearest plane above a layer, and the nearest below it."""
        yield from [plane for plane in self.depths if plane < layer][-1:]
        yield from [plane for plane in self.depths if plane > layer][:1]
