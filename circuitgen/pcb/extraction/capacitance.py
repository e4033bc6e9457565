"""The capacitances between a board's nets.

Copper is solved a window at a time, together with what lies around that window. Over solid planes
the medium holds the planes, and the field reaches only a few millimetres. At an opening the planes
are panels too, and the field reaches far, so distant panels are merged.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.spatial import KDTree

from circuitgen.pcb.extraction.charges import charges
from circuitgen.pcb.extraction.copper import Copper, Fill, Pad, Stack
from circuitgen.pcb.extraction.medium import Levels, Medium, largest_height
from circuitgen.pcb.extraction.panels import GROUNDED, Mesher, Panels
from circuitgen.pcb.extraction.planes import Planes
from circuitgen.support.arrays import Booleans, Floats, Ints

PITCH = 0.4
_OPEN_REACH = 12.0
"""How far the field of copper at an opening is followed. What lies further away counts as ground."""
_SOLID_REACH = 12
_FRINGE = 4
"""The same over solid planes, and how far an opening is felt, as multiples of the height above them."""
_SIZE_OVER_DISTANCE = 1.7
"""The largest side of a merged panel, over its distance from the window's own panels, less one pitch."""
_SOLID_WINDOW = 250
_OPEN_WINDOW = 1500
"""The most panels that a window has of its own."""
_LONGEST_WINDOW = 50.0
_MAX_CLEARANCE = 1.0
"""A wider gap between a hole's land and a plane counts as this wide."""
_CLEARANCE_STEPS = 20
"""To a millimetre. Those gaps are rounded, so that like holes are solved once."""


@dataclass(frozen=True, eq=False)
class Field:
    """The electrostatics of some copper."""

    copper: Copper
    nets: Sequence[str]
    """The nets whose capacitances are wanted. All others are grounded."""
    pitch: float = PITCH

    @cached_property
    def _mesher(self) -> Mesher:
        conductors = {net: number for number, net in enumerate(self.nets, GROUNDED + 1)}
        return Mesher(self.copper.stack, conductors, self.pitch)

    @cached_property
    def _wiring(self) -> Panels:
        mesher = self._mesher
        pads = self.copper.pads
        parts = [mesher.tracks(self.copper.tracks), mesher.lands(pads), mesher.barrels(pads)]
        return Panels.joined(parts)

    @cached_property
    def _zones(self) -> Panels:
        return Panels.joined([self._wiring[:0], *map(self._mesher.fill, self.copper.fills)])

    @cached_property
    def planes(self) -> Planes:
        return Planes.of(self.copper, self._zones, self._wiring, self.pitch)

    def capacitances(self) -> Floats:
        """Return the farads between each two nets, and on the diagonal those from each to the ground."""
        stack = self.copper.stack
        levels = Levels.of(stack)
        planes = list(self.planes.depths)
        panels = Panels.joined([self._wiring, self._zones])
        is_live = panels.conductor != GROUNDED
        is_open = np.zeros(len(panels), bool)
        is_open[is_live] = self._at_opening(panels[is_live])

        # A column is for one conductor at 1 V: first its copper over solid planes, then that at openings.
        count = len(self.nets) + 1
        columns = panels.conductor + count * is_open
        induced = _induced(
            panels,
            own=is_open,
            columns=columns,
            shape=(count, 2 * count),
            window=_Window(Medium.of(stack), levels, _OPEN_REACH, _OPEN_WINDOW, self.pitch),
        )
        ground = induced.sum(axis=1)
        # A coupling between the two kinds of copper is found only here, so it counts for both directions.
        mutual = induced[:, count:] + 2 * induced[:, :count]

        if planes:
            is_outside = np.isin(panels.level, np.delete(levels.of_layer, planes))
            reach = _SOLID_REACH * largest_height(stack, planes)
            induced = _induced(
                panels[is_outside],
                own=(is_live & ~is_open)[is_outside],
                columns=columns[is_outside],
                shape=(count, 2 * count),
                window=_Window(Medium.of(stack, planes), levels, reach, _SOLID_WINDOW, self.pitch),
            )
            ground += induced.sum(axis=1) + self._hole_capacitances(planes)
            mutual += induced[:, :count]

        farads: Floats = np.maximum(-(mutual + mutual.T) / 2, 0)
        np.fill_diagonal(farads, ground)
        return farads[1:, 1:]

    def _opening_is_felt(self, planes: Sequence[int], points: Floats) -> Booleans:
        fringe = _FRINGE * largest_height(self.copper.stack, self.planes.depths)
        felt = [self.planes.depth(plane, points) > -fringe for plane in planes]
        return np.asarray(np.any(felt, axis=0))

    def _at_opening(self, panels: Panels) -> Booleans:
        """Return which panels do not lie over solid planes."""
        planes = self.planes
        if not planes.depths:
            return np.ones(len(panels), bool)
        # The inside of a plated hole meets all planes.
        is_open = self._opening_is_felt(list(planes.depths), panels.centre)
        for layer, level in enumerate(Levels.of(self.copper.stack).of_layer):
            here = panels.level == level
            if layer in planes.depths:
                is_open[here] |= ~self._is_land(panels.centre[here])
            else:
                is_open[here] = self._opening_is_felt([*planes.facing(layer)], panels.centre[here])
        return is_open

    @cached_property
    def _holes(self) -> list[Pad]:
        return [pad for pad in self.copper.pads if pad.drill and pad.net in self._mesher.conductors]

    def _is_land(self, points: Floats) -> Booleans:
        """Return which of the points on a plane's layer belong to a plated hole, and not to a track."""
        if not self._holes:
            return np.zeros(len(points), bool)
        distance, nearest = KDTree([pad.centre for pad in self._holes]).query(points)
        return np.asarray(distance < np.array([max(pad.size) / 2 for pad in self._holes])[nearest])

    def _hole_capacitances(self, planes: Sequence[int]) -> Floats:
        """Return what each conductor's plated holes add where they pierce solid planes."""
        farads = np.zeros(len(self.nets) + 1)
        centres = np.reshape([pad.centre for pad in self._holes], (-1, 2))
        clearings = []
        for plane in planes:
            corners = np.vstack([one.outline for one in self.copper.fills if one.layer == plane])
            clearings.append(KDTree(corners).query(centres)[0])
        at_opening = self._opening_is_felt(planes, centres)
        for pad, radii, is_open in zip(
            self._holes, np.transpose(clearings), at_opening, strict=True
        ):
            if is_open:
                continue
            radius = min(pad.size) / 2
            gaps = np.clip(radii - radius, 1 / _CLEARANCE_STEPS, _MAX_CLEARANCE)
            gaps = np.round(_CLEARANCE_STEPS * gaps) / _CLEARANCE_STEPS
            clearances = tuple(zip(planes, gaps.tolist(), strict=True))
            size = (2 * radius, 2 * radius)
            hole = Pad("hole", pad.layers, (0, 0), size, corner_radius=radius, drill=pad.drill)
            extra = _hole_capacitance(self.copper.stack, hole, clearances)
            farads[self._mesher.conductors[pad.net]] += extra
        return farads


@cache
def _hole_capacitance(stack: Stack, hole: Pad, clearances: tuple[tuple[int, float], ...]) -> float:
    """Return the farads by which a round hole through planes exceeds its lands alone over solid ones."""
    radius = hole.size[0] / 2
    mesher = Mesher(stack, {hole.net: 1}, pitch=max(radius / 2, PITCH / 3))
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 33))
    parts = [mesher.lands([hole]), mesher.barrels([hole])]
    for plane, clearance in clearances:
        inner = radius + clearance
        ring = np.concatenate([(inner + 2 * _MAX_CLEARANCE) * circle, inner * circle[::-1]])
        parts.append(mesher.fill(Fill("", plane, np.column_stack([ring.real, ring.imag]))))
    planes = [plane for plane, _ in clearances]
    outside = tuple(layer for layer in hole.layers if layer not in planes)
    lands = replace(mesher, pitch=PITCH).lands([hole._replace(layers=outside)])

    def farads(panels: Panels, medium: Medium) -> float:
        volts = panels.conductor.astype(float)
        return float(volts @ charges(panels, medium, volts)) if len(panels) else 0.0

    return farads(Panels.joined(parts), Medium.of(stack)) - farads(lands, Medium.of(stack, planes))


@dataclass(frozen=True, eq=False)
class _Window:
    """How windows are chosen and solved."""

    medium: Medium
    levels: Levels
    reach: float
    most_panels: int
    pitch: float

    def groups(self, centres: Floats, chosen: Ints) -> Iterator[Ints]:
        """Yield the chosen panels in compact groups, cut where the fewest lie."""
        if not len(chosen):
            return
        sides = np.ptp(centres[chosen], axis=0)
        if len(chosen) <= self.most_panels and sides.max() <= _LONGEST_WINDOW:
            yield chosen
            return
        along = centres[chosen, sides.argmax()]
        order = np.argsort(along, kind="stable")
        gaps = np.diff(along[order])
        if gaps.max() < self.reach / 2:  # Then the two parts should be of like size.
            gaps[: len(gaps) // 3] = gaps[len(gaps) - len(gaps) // 3 :] = -1.0
        cut = int(gaps.argmax()) + 1
        yield from self.groups(centres, chosen[order[:cut]])
        yield from self.groups(centres, chosen[order[cut:]])

    def surroundings(self, own: Panels, others: Panels) -> Panels:
        """Return the others that are within reach, merged in cells that grow with their distance."""
        depths = np.cumsum([0, *(one.thickness for one in self.levels.slices)])
        tree = KDTree(np.column_stack([own.centre, depths[own.level]]))
        kept = []
        size = self.pitch * 2 ** np.floor(np.log2(self.reach / self.pitch))
        while size > self.pitch and len(others):
            cell = (others.centre // size).astype(np.int64)
            keys = (others.level * 2**16 + cell[:, 0]) * 2**16 + cell[:, 1]
            _, first, group = np.unique(keys, return_index=True, return_inverse=True)
            middles = np.column_stack([(cell[first] + 0.5) * size, depths[others.level[first]]])
            distance = tree.query(middles)[0][group]
            is_far = (distance - self.pitch) * _SIZE_OVER_DISTANCE > size
            merging = is_far & (distance < self.reach + size / 2)
            far = others[merging]
            kept.append(far.merged(far.conductor * 2**40 + keys[merging]))
            others = others[~is_far]
            size /= 2
        return Panels.joined([others, *kept])


def _induced(
    panels: Panels, *, own: Booleans, columns: Ints, shape: tuple[int, int], window: _Window
) -> Floats:
    """Return the charge on each conductor's `own` panels, for 1 V on the panels of each column."""
    induced = np.zeros(shape)
    panels = replace(panels, conductor=columns)
    x, y = panels.centre.T.copy()
    for chosen in window.groups(panels.centre, np.flatnonzero(own)):
        inner = panels[chosen]
        left, top = inner.centre.min(axis=0) - window.reach
        right, bottom = inner.centre.max(axis=0) + window.reach
        is_near = (x > left) & (x < right) & (y > top) & (y < bottom)
        is_near[chosen] = False
        solved = Panels.joined([inner, window.surroundings(inner, panels[np.flatnonzero(is_near)])])
        # By reciprocity, it is enough to raise the window's own conductors, of which there are fewer.
        raised, which = np.unique(inner.conductor % shape[0], return_inverse=True)
        volts = np.zeros((len(solved), len(raised)))
        volts[np.arange(len(inner)), which] = 1.0
        by_column = np.zeros((shape[1], len(raised)))
        np.add.at(by_column, solved.conductor, charges(solved, window.medium, volts))
        induced[raised] += by_column.T
    induced[:, GROUNDED] = 0.0
    return induced
