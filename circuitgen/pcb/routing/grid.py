"""A layout's pads and buses as obstacles on the router's grid."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from circuitgen.pcb.geometry import GRID, Box, Cell, cells_over, point_of
from circuitgen.pcb.layout import Layout
from circuitgen.pcb.routing.search import BLOCKED, FREE, THICK, THIN, Maze
from circuitgen.pcb.rules import CLEARANCE, SIGNAL_LAYERS, TRACK_WIDTH, VIA_DIAMETER, WINDOW_REACH
from circuitgen.support.arrays import Booleans, Ints

_RADII = {THIN: TRACK_WIDTH / 2, THICK: VIA_DIAMETER / 2}
_BOTH_LAYERS = slice(None)


class Grid:
    def __init__(self, layout: Layout, closed: Sequence[Box], border: int) -> None:
        """Cover a layout. No track may enter the `closed` areas, or `border` cells of its edge."""
        self.width = layout.size[0] + 1
        self.height = layout.size[1] + 1
        self.layer_size = self.width * self.height
        self.neighbours = np.array([x + y * self.width for x in (-1, 0, 1) for y in (-1, 0, 1)])
        names = dict.fromkeys(pad.net for pad in layout.pads if pad.net)
        self.numbers = {net: number for number, net in enumerate(names, 1)}

        shape = (len(SIGNAL_LAYERS), self.height, self.width)
        self._owners = np.full((len(_RADII), *shape), BLOCKED, np.int16)
        self._owners[..., border:-border, border:-border] = FREE
        self._no_vias = np.zeros(shape[1:], np.int16)
        copper = np.zeros(shape, np.int16)
        for box in (*closed, *layout.keep_outs):
            self._keep_for("", box, _BOTH_LAYERS, clearance=0)
        for pad in layout.pads:
            layers = _BOTH_LAYERS if pad.is_drilled else 0
            self._keep_for(pad.net, pad.box, layers, max(CLEARANCE, pad.clearance))
            self._forbid_vias(pad.box)
        for placed in layout.parts:
            for tab, sink in placed.heat_sinks:
                self._keep_for(tab.net, sink, _BOTH_LAYERS)
        for bus in layout.buses:
            layer = SIGNAL_LAYERS.index(bus.layer)
            self._keep_for(bus.net, Box.of_cells(bus.start, bus.end).grown(bus.width / 2), layer)
            xs, ys = zip(*bus.cells, strict=True)
            copper[layer, ys, xs] = self.numbers[bus.net]
        for via in layout.vias:
            box = Box.centred(point_of(via.at), VIA_DIAMETER, VIA_DIAMETER)
            self._keep_for(via.net, box, _BOTH_LAYERS)
            self._forbid_vias(box)
        copper[self._owners[THIN] == BLOCKED] = FREE

        nodes = copper.size
        self.maze = Maze(
            owners=self._owners.reshape(len(_RADII), nodes),
            claims=np.zeros((len(_RADII), nodes), np.int16),
            history=np.zeros((len(_RADII), nodes), np.int16),
            copper=copper.ravel(),
            goals=np.zeros(nodes, np.bool_),
            no_vias=self._no_vias.ravel(),
            in_window=self._windows(layout).ravel(),
            prices=np.zeros(nodes, np.int32),
            arrivals=np.zeros(nodes, np.int8),
            visits=np.zeros(nodes, np.int32),
            width=self.width,
        )

    def node(self, cell: Cell) -> int:
        """Return the cell's node on the front."""
        return cell[1] * self.width + cell[0]

    def cell(self, node: int) -> Cell:
        y, x = divmod(node % self.layer_size, self.width)
        return x, y

    def around(self, nodes: Ints) -> Ints:
        """Return the nodes and their neighbours, with repeats."""
        return np.ravel(nodes[:, None] + self.neighbours)

    def nearest(self, nodes: Ints, to: int) -> tuple[int, int]:
        """Return the squared distance in cells from a node to the nearest of `nodes`, and that one's cell."""
        cells = nodes % self.layer_size
        x, y = self.cell(to)
        squares = (cells % self.width - x) ** 2 + (cells // self.width - y) ** 2
        best = squares.argmin()
        return int(squares[best]), int(cells[best])

    def span(self, box: Box) -> tuple[slice, slice]:
        """Return the rows and the columns of the cells that lie strictly inside a box."""

        def inside(low: float, high: float) -> slice:
            return slice(max(0, math.floor(low / GRID + 1e-6) + 1), max(0, cells_over(high)))

        return inside(box.top, box.bottom), inside(box.left, box.right)

    def _keep_for(
        self, net: str, box: Box, layers: int | slice, clearance: float = CLEARANCE
    ) -> None:
        number = self.numbers.get(net, BLOCKED)
        for gauge, radius in _RADII.items():
            owners = self._owners[gauge, layers, *self.span(box.grown(clearance + radius))]
            owners[...] = np.where((owners == FREE) | (owners == number), number, BLOCKED)

    def _forbid_vias(self, box: Box) -> None:
        """Keep vias off a pad even of their own net, as they would drain its solder."""
        self._no_vias[self.span(box.grown(CLEARANCE + VIA_DIAMETER / 2))] = 1

    def _windows(self, layout: Layout) -> Booleans:
        inside = np.zeros((self.height, self.width), np.bool_)
        ys, xs = np.indices(inside.shape) * GRID
        for window in layout.windows:
            area = window.buffer(WINDOW_REACH)
            span = self.span(Box(*area.bounds))
            inside[span] |= shapely.contains_xy(area, xs[span], ys[span])
        return inside
