"""Joins a layout's pads by negotiated congestion, as in McMurchie and Ebeling's PathFinder.

At first routes may collide. Those that do are laid again, with collisions ever dearer, and dearest where
they have happened before, until none is left.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, groupby, pairwise

import numpy as np

from circuitgen.pcb.geometry import Box
from circuitgen.pcb.layout import Layout, NoRoomError, Placed, PlacedPad, Track, Via
from circuitgen.pcb.routing.grid import Grid
from circuitgen.pcb.routing.search import THICK, THIN, TO_PLANE, Trip, search
from circuitgen.pcb.routing.stitching import ground_vias
from circuitgen.pcb.rules import PLANES, SIGNAL_LAYERS, SUPPLY_WIDTH, TRACK_WIDTH
from circuitgen.support.arrays import Ints

_MOST_ROUNDS = 150
_FIRST_COLLISION_PRICE = 15
_LATE_COLLISION_PRICE = 100
_COLLISION_PRICE_GROWTH = 1.25
_HIGHEST_COLLISION_PRICE = 300
_HISTORY_SHARE = 0.3
"""The part of a collision's price that stays on its nodes."""
_TOLL_OUTSIDE = 12
_TOLL_IN_WINDOW = 30
"""On each step of a tank's net outside its window, and of any other net inside it."""
_LONG_PATH = 30
"""A path of so many nodes is slow to find, so it is laid again only if it must be."""
_NO_NODES = np.zeros(0, np.int64)


@dataclass(eq=False)
class _Route:
    """Pads of one net that are joined together, and to its bus or plane if it has one."""

    net: str
    pads: list[PlacedPad]
    gauge: int
    is_sensitive: bool
    is_local: bool
    """Whether all its pads are on one tile."""
    bus: Ints
    paths: list[Ints] = field(default_factory=list)
    vias: list[int] = field(default_factory=list)
    copper: tuple[Ints, Ints] = (_NO_NODES, _NO_NODES)
    """Its nodes of thin copper, and those of thick."""
    claims: tuple[Ints, Ints] = (_NO_NODES, _NO_NODES)
    """The nodes on which it leaves no room for thin copper, and for thick."""


def route(
    layout: Layout,
    parts: Sequence[Placed],
    *,
    wide: Collection[str],
    sensitive: Collection[str] = (),
    closed: Sequence[Box] = (),
    border: int = 1,
) -> None:
    """Add the tracks and vias that join the pads of `parts`. Raise NoRoomError if none are found.

    `wide` nets get wide tracks, and `sensitive` ones keep to the planes' windows.
    """
    router = _Router(Grid(layout, closed, border))
    routes = list(router.routes_of(parts, wide, sensitive))
    # Like tiles get like tracks, if those that run between the tiles come afterwards.
    router.negotiate([one for one in routes if one.is_local], _FIRST_COLLISION_PRICE)
    router.negotiate(sorted(routes, key=lambda one: one.is_local), _LATE_COLLISION_PRICE)
    vias = []
    for one in routes:
        layout.tracks += router.tracks_of(one)
        vias += [Via(one.net, router.grid.cell(cell)) for cell in one.vias]
    layout.vias += vias + ground_vias(router.grid, vias, layout.labels)


class _Router:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._maze = grid.maze
        self._searches = count(1)
        self._path = np.zeros(len(grid.maze.copper), np.int64)

    def routes_of(
        self, parts: Sequence[Placed], wide: Collection[str], sensitive: Collection[str]
    ) -> Iterator[_Route]:
        """Yield the routes. Each part goes to a plane by itself, and each tile to a bus."""
        on_buses = np.flatnonzero(self._maze.copper)
        bus_numbers = self._maze.copper[on_buses]
        has_bus = set(bus_numbers.tolist())
        groups = defaultdict[tuple[str, str], list[PlacedPad]](list)
        tiles = {}
        for placed in parts:
            for pad in placed.pads:
                tiles[pad] = placed.tile
                if pad.net in PLANES:
                    if not pad.is_drilled:
                        groups[pad.net, placed.part.reference].append(pad)
                elif pad.net:
                    tile = placed.tile if self.grid.numbers[pad.net] in has_bus else ""
                    groups[pad.net, tile].append(pad)
        for (net, _), pads in groups.items():
            bus = on_buses[bus_numbers == self.grid.numbers[net]]
            yield _Route(
                net=net,
                pads=self._in_order(pads, bus),
                gauge=THICK if net in wide else THIN,
                is_sensitive=net in sensitive,
                is_local=len({tiles[pad] for pad in pads}) == 1,
                bus=bus,
            )

    def _in_order(self, pads: list[PlacedPad], bus: Ints) -> list[PlacedPad]:
        """Return the pads so that each is the nearest to the bus and to those before it."""
        cells = np.array([pad.cell for pad in pads])
        squares = np.zeros(len(pads))
        if len(bus):
            squares[:] = [self.grid.nearest(bus, self.grid.node(pad.cell))[0] for pad in pads]
        else:
            squares[1:] = np.inf
        order: list[int] = []
        for _ in pads:
            order.append(int(squares.argmin()))
            squares = np.minimum(squares, ((cells - cells[order[-1]]) ** 2).sum(axis=1))
            squares[order] = np.inf
        return [pads[index] for index in order]

    def negotiate(self, routes: list[_Route], price: float) -> None:
        colliding = routes
        for _ in range(_MOST_ROUNDS):
            for one in colliding:
                # An earlier route of this round may have made way already.
                if not one.paths or any(map(len, self._collisions(one))):
                    self._lay_again(one, round(price))
            colliding = []
            for one in routes:
                collisions = self._collisions(one)
                if any(map(len, collisions)):
                    colliding.append(one)
                    nodes = np.concatenate(collisions)
                    self._maze.history[:, nodes] += round(_HISTORY_SHARE * price)
            if not colliding:
                return
            price = min(price * _COLLISION_PRICE_GROWTH, _HIGHEST_COLLISION_PRICE)
        raise NoRoomError(f"the tracks of {colliding[0].net} collide with others")

    def _collisions(self, one: _Route) -> list[Ints]:
        return [
            nodes[self._maze.claims[gauge, nodes] > 1] for gauge, nodes in enumerate(one.copper)
        ]

    def _lay_again(self, one: _Route, collision_price: int) -> None:
        for gauge, nodes in enumerate(one.claims):
            self._maze.claims[gauge, nodes] -= 1
        self._lay(one, collision_price)
        self._claim(one)

    def _lay(self, one: _Route, collision_price: int) -> None:
        """Give each pad a path to the bus, or to the paths of the pads before it."""
        grid = self.grid
        earlier = one.paths or [_NO_NODES] * len(one.pads)
        one.paths = []
        one.vias = []
        reached = _NO_NODES
        for pad, path in zip(one.pads, earlier, strict=True):
            start = grid.node(pad.cell)
            if one.net in PLANES:
                path = self._search(one, pad, TO_PLANE, collision_price)
            elif not len(one.bus) and not len(reached):
                path = np.array([start])
            elif len(path) < _LONG_PATH or not self._still_serves(one, path):
                _, aim = min(
                    grid.nearest(nodes, start) for nodes in (one.bus, reached) if len(nodes)
                )
                path = self._search(one, pad, aim, collision_price)
            one.paths.append(path)
            vias = self._vias_of(path)
            one.vias += vias.tolist()
            np.add.at(self._maze.no_vias, grid.around(vias), 1)
            ends = [start, start + grid.layer_size] if pad.is_drilled else [start]
            reached = np.concatenate([reached, path, ends])
            self._maze.goals[reached] = True
        # The goals, and the ban on vias beside its own, hold only while this route is laid.
        self._maze.goals[reached] = False
        np.add.at(self._maze.no_vias, grid.around(np.array(one.vias, np.int64)), -1)

    def _nodes_of(self, path: Ints, gauge: int) -> Ints:
        """Return the nodes that a path takes. A thin diagonal takes all four corners of its square."""
        if gauge == THICK:
            return path
        steps = np.diff(path)
        nodes = [path]
        for across in (-1, 1):
            is_diagonal = np.abs(steps - across) == self.grid.width
            nodes += [path[:-1][is_diagonal] + across, path[1:][is_diagonal] - across]
        return np.concatenate(nodes)

    def _vias_of(self, path: Ints) -> Ints:
        layer_size = self.grid.layer_size
        cells: Ints = path[1:][np.abs(np.diff(path)) == layer_size] % layer_size
        return cells

    def _still_serves(self, one: _Route, path: Ints) -> bool:
        """Return whether an earlier path collides with nothing, and meets its route at its end alone."""
        maze = self._maze
        vias = self._vias_of(path)
        crowded = maze.claims[THICK, vias] | maze.claims[THICK, vias + self.grid.layer_size]
        nodes = self._nodes_of(path, one.gauge)
        if maze.claims[one.gauge, nodes].any() or crowded.any() or maze.no_vias[vias].any():
            return False
        return bool(maze.goals[path[0]] or maze.copper[path[0]]) and not maze.goals[path[1:]].any()

    def _search(self, one: _Route, pad: PlacedPad, aim: int, collision_price: int) -> Ints:
        trip = Trip(
            number=next(self._searches),
            net=self.grid.numbers[one.net],
            gauge=one.gauge,
            start=self.grid.node(pad.cell),
            from_both_layers=pad.is_drilled,
            aim=aim,
            toll_in_window=0 if one.is_sensitive else _TOLL_IN_WINDOW,
            toll_outside=_TOLL_OUTSIDE if one.is_sensitive else 0,
            collision_price=collision_price,
        )
        length = search(self._maze, trip, self._path)
        if not length:
            raise NoRoomError(f"a pad of {one.net} is walled in")
        return self._path[:length].copy()

    def _claim(self, one: _Route) -> None:
        grid = self.grid
        nodes = np.concatenate([self._nodes_of(path, one.gauge) for path in one.paths])
        vias = np.array(one.vias, np.int64)
        if one.gauge == THICK:
            one.copper = (_NO_NODES, nodes)
        else:
            one.copper = (nodes, np.concatenate([vias, vias + grid.layer_size]))
        no_thin = np.concatenate([nodes, grid.around(one.copper[THICK])])
        one.claims = (np.unique(no_thin), np.unique(grid.around(nodes)))
        for gauge, claimed in enumerate(one.claims):
            self._maze.claims[gauge, claimed] += 1

    def tracks_of(self, one: _Route) -> Iterator[Track]:
        grid = self.grid
        width = SUPPLY_WIDTH if one.gauge == THICK else TRACK_WIDTH
        for path in one.paths:
            for step, run in groupby(pairwise(path.tolist()), lambda pair: pair[1] - pair[0]):
                if abs(step) != grid.layer_size:
                    pairs = list(run)
                    start, end = pairs[0][0], pairs[-1][1]
                    layer = SIGNAL_LAYERS[start // grid.layer_size]
                    yield Track(one.net, layer, grid.cell(start), grid.cell(end), width)
