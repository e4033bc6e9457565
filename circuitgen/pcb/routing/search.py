"""The cheapest path for one track, by A* on a grid of two layers.

A node is a cell of one layer, numbered (layer * height + y) * width + x. Copper on a node is thin, as a
signal's track is, or thick, as a via or a supply's track is. Thin copper may lie beside thin copper.
Thick copper needs its eight neighbours to be free.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from circuitgen.support.arrays import Ints
from circuitgen.support.lanes import kernel

THIN = 0
THICK = 1
FREE = 0
BLOCKED = -1
TO_PLANE = -1

_ACROSS = (1, 1, 0, -1, -1, -1, 0, 1)
_DOWN = (0, 1, 1, 1, 0, -1, -1, -1)
_BY_VIA = 8
_AT_START = 9
"""The ways to reach a node, after the eight directions."""

_STEP = 10
_DIAGONAL_STEP = 14
_BENDS = (0, 6, 24)
"""The price of a turn by 0, 45 and 90 degrees."""
_VIA = 80
_CROWDING = 5
"""The price of a step right beside other copper, which would couple to it."""
_HASTE = 1.4
"""The factor on the distance left. Over 1, it trades the very best path for a far shorter search."""
_NODE_BITS = 28
_NODE_MASK = (1 << _NODE_BITS) - 1


class Maze(NamedTuple):
    """The grid as arrays by node. The first three have a row for thin copper and one for thick."""

    owners: NDArray[np.int16]
    """The only net that the pads and buses allow there, or FREE, or BLOCKED."""
    claims: NDArray[np.int16]
    """The number of routes with which such copper would collide."""
    history: NDArray[np.int16]
    """What earlier collisions add to the price."""
    copper: NDArray[np.int16]
    """The net of the bus on it."""
    goals: NDArray[np.bool_]
    """Whether the present route has reached it already."""
    no_vias: NDArray[np.int16]
    """By cell: above 0 where a via would be too near to a pad or a hole."""
    in_window: NDArray[np.bool_]
    """By cell: whether the planes are missing there."""
    prices: NDArray[np.int32]
    arrivals: NDArray[np.int8]
    visits: NDArray[np.int32]
    """Twice the number of the last search that set the node's price, and 1 more once that is final."""
    width: int


class Trip(NamedTuple):
    number: int
    """Above that of every earlier search."""
    net: int
    gauge: int
    """THIN or THICK."""
    start: int
    from_both_layers: bool
    aim: int
    """The cell towards which to search, or TO_PLANE if a via to the net's plane will do."""
    toll_in_window: int
    toll_outside: int
    collision_price: int


@kernel
def search(maze: Maze, trip: Trip, path: Ints) -> int:
    """Write the nodes of the path into `path`, from its end. Return their number, or 0 if there is none.

    It ends on a goal, on a bus of the net, or with the aim TO_PLANE on the far side of a via.
    """
    width = maze.width
    layer_size = len(maze.no_vias)
    owners = maze.owners[trip.gauge]
    claims = maze.claims[trip.gauge]
    thick_owners = maze.owners[THICK]
    thick_claims = maze.claims[THICK]
    allowed = (FREE, trip.net)
    # An entry of the queue is one integer: the price, above the bits of the node.
    queue = [trip.start]
    if trip.from_both_layers:
        queue.append(trip.start + layer_size)
    for node in queue:
        maze.prices[node] = 0
        maze.arrivals[node] = _AT_START
        maze.visits[node] = 2 * trip.number

    while queue:
        node = heapq.heappop(queue) & _NODE_MASK
        if maze.visits[node] > 2 * trip.number:
            continue
        maze.visits[node] += 1
        arrival = maze.arrivals[node]
        is_via = arrival == _BY_VIA
        on_plane = trip.aim == TO_PLANE and is_via and not maze.in_window[node % layer_size]
        if on_plane or maze.goals[node] or maze.copper[node] == trip.net:
            return _traced(maze.arrivals, width, node, path)

        for way in range(_BY_VIA + 1):
            if way == _BY_VIA:
                to = (node + layer_size) % (2 * layer_size)
                if maze.no_vias[node % layer_size]:
                    continue
                if thick_owners[node] not in allowed or thick_owners[to] not in allowed:
                    continue
                price = _VIA + (thick_claims[node] + thick_claims[to]) * trip.collision_price
                price += maze.history[THICK, node] + maze.history[THICK, to]
            else:
                turn = 0 if arrival >= _BY_VIA else min((way - arrival) % 8, (arrival - way) % 8)
                to = node + _ACROSS[way] + _DOWN[way] * width
                if turn >= len(_BENDS) or owners[to] not in allowed:
                    continue
                price = _STEP
                collisions = np.int64(claims[to])
                if way % 2:
                    # A diagonal passes close to the two other corners of its square.
                    first = node + _ACROSS[way]
                    second = node + _DOWN[way] * width
                    if owners[first] not in allowed or owners[second] not in allowed:
                        continue
                    price = _DIAGONAL_STEP
                    if trip.gauge == THIN:
                        price += maze.history[THIN, first] + maze.history[THIN, second]
                        collisions += claims[first] + claims[second]
                price += _BENDS[turn] + collisions * trip.collision_price
                price += maze.history[trip.gauge, to]
                if maze.in_window[to % layer_size]:
                    price += trip.toll_in_window
                else:
                    price += trip.toll_outside
                if thick_claims[to] or thick_owners[to] not in allowed:
                    price += _CROWDING
            if maze.visits[to] > 2 * trip.number:
                continue
            price += maze.prices[node]
            if maze.visits[to] == 2 * trip.number and maze.prices[to] <= price:
                continue
            maze.prices[to] = price
            maze.arrivals[to] = way
            maze.visits[to] = 2 * trip.number
            if trip.aim != TO_PLANE:
                across = abs(to % width - trip.aim % width)
                down = abs(to % layer_size // width - trip.aim // width)
                left = _STEP * max(across, down) + (_DIAGONAL_STEP - _STEP) * min(across, down)
                price += int(_HASTE * left)
            heapq.heappush(queue, price << _NODE_BITS | to)
    return 0


@kernel
def _traced(arrivals: NDArray[np.int8], width: int, node: int, path: Ints) -> int:
    count = 0
    while True:
        path[count] = node
        count += 1
        way = arrivals[node]
        if way == _AT_START:
            return count
        if way == _BY_VIA:
            node = (node + len(arrivals) // 2) % len(arrivals)
        else:
            node -= _ACROSS[way] + _DOWN[way] * width
