"""Ground vias beside the signals' vias. They also tie the front's pour to the plane."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.ndimage import binary_erosion

from circuitgen.pcb.layout import Label, Via
from circuitgen.pcb.routing.grid import Grid
from circuitgen.pcb.routing.search import FREE, THICK
from circuitgen.pcb.rules import GROUND_NET, SUPPLY_NETS

_REACH = 7
"""In cells: how far from a signal's via its ground via may be."""
_SPACING = 32
"""In cells: between the ground vias of an empty area."""
_OFFSETS = sorted(
    (
        (x, y)
        for x in range(-_REACH, _REACH + 1)
        for y in range(-_REACH, _REACH + 1)
        if x * x + y * y <= _REACH**2
    ),
    key=lambda offset: offset[0] ** 2 + offset[1] ** 2,
)


def ground_vias(grid: Grid, vias: Sequence[Via], labels: Sequence[Label]) -> list[Via]:
    """Return ground vias near the signals' vias and all over the pour, where one is lacking and fits."""
    maze = grid.maze
    is_free = (maze.owners[THICK] == FREE) & (maze.claims[THICK] == 0)
    front, back = is_free.reshape(2, grid.height, grid.width)
    # The pour keeps further from other copper than a via must.
    sites = binary_erosion(front, np.ones((3, 3))) & back
    for label in labels:
        sites[grid.span(label.box)] = False
    fits = sites.ravel() & ~maze.in_window
    is_ground = np.zeros(grid.layer_size, np.bool_)
    is_ground[[grid.node(via.at) for via in vias if via.net == GROUND_NET]] = True
    offsets = np.array([grid.node(offset) for offset in _OFFSETS])
    needs = [via.at for via in vias if via.net not in SUPPLY_NETS]
    needs += product(range(_REACH, grid.width, _SPACING), range(_REACH, grid.height, _SPACING))
    added = []
    for cell in needs:
        near = np.clip(grid.node(cell) + offsets, 0, grid.layer_size - 1)
        near = near[np.abs(near % grid.width - cell[0]) <= _REACH]
        if is_ground[near].any() or not fits[near].any():
            continue
        site = near[fits[near]][:1]
        is_ground[site] = True
        fits[grid.around(site)] = False
        added.append(Via(GROUND_NET, grid.cell(int(site[0]))))
    return added
