"""The last touches to routed tracks: buses end where they are last used, and supplies get wider."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import shapely

from circuitgen.pcb.geometry import Cell, point_of
from circuitgen.pcb.layout import Layout, Track
from circuitgen.pcb.rules import CLEARANCE, FRONT, RAIL_WIDTH, SIGNAL_LAYERS, VIA_DIAMETER

_WIDTH_STEP = 0.1


def trim_buses(board: Layout) -> None:
    """Turn the buses into tracks that run only as far as something joins them."""
    joints = defaultdict[tuple[str, str], set[Cell]](set)
    for track in board.tracks:
        joints[track.net, track.layer].update((track.start, track.end))
    for pad in board.pads:
        joints[pad.net, FRONT].add(pad.cell)
    # The pieces of one line make one bus.
    lines = defaultdict[tuple[str, str, float, int, int], set[Cell]](set)
    for bus in board.buses:
        axis = 0 if bus.start[0] == bus.end[0] else 1
        lines[bus.net, bus.layer, bus.width, axis, bus.start[axis]].update(bus.cells)
    board.buses = []

    while True:
        vias = defaultdict[str, set[Cell]](set)
        for via in board.vias:
            vias[via.net].add(via.at)
        tracks = []
        idle = set[tuple[str, Cell]]()
        for (net, layer, width, _, _), cells in lines.items():
            joined = cells & (joints[net, layer] | vias[net])
            if len(joined) > 1:
                tracks.append(Track(net, layer, min(joined), max(joined), width))
            else:
                idle.update((net, cell) for cell in joined - joints[net, layer])
        if not idle:
            board.tracks += tracks
            return
        # A via that led only to an unused bus goes with it.
        board.vias = [via for via in board.vias if via not in idle]


def split_at_joints(board: Layout) -> None:
    """Cut each track where another ends on it, so that KiCad can drag and check them as joined."""
    ends = {
        (track.net, track.layer, end) for track in board.tracks for end in (track.start, track.end)
    }
    pieces = []
    for track in board.tracks:
        joints = [cell for cell in track.cells if (track.net, track.layer, cell) in ends]
        pieces += [track._replace(start=start, end=end) for start, end in pairwise(joints)]
    board.tracks = pieces


class _Neighbour(NamedTuple):
    """Copper that may limit a track's width."""

    net: str
    shape: shapely.Geometry
    reach: float
    """How far the copper may reach beyond the shape."""
    is_pad: bool = False


def widen(board: Layout, is_chosen: Callable[[Track], bool]) -> None:
    """Make each chosen track as wide as a rail, or as its neighbours and its own pads allow."""
    for layer in SIGNAL_LAYERS:
        neighbours = list(_neighbours(board, layer, is_chosen))
        tree = shapely.STRtree([one.shape for one in neighbours])
        for index, track in enumerate(board.tracks):
            if track.layer != layer or not is_chosen(track):
                continue
            width = RAIL_WIDTH
            for near in tree.query(track.line, "dwithin", RAIL_WIDTH + CLEARANCE):
                net, shape, reach, is_pad = neighbours[near]
                distance = shape.distance(track.line)
                if net != track.net:
                    width = min(width, 2 * (distance - reach - CLEARANCE))
                elif is_pad and distance < RAIL_WIDTH / 2:
                    left, top, right, bottom = shape.bounds
                    width = min(width, right - left, bottom - top)
            width = _WIDTH_STEP * math.floor(width / _WIDTH_STEP + 1e-6)
            board.tracks[index] = track._replace(width=max(width, track.width))


def _neighbours(
    board: Layout, layer: str, is_widened: Callable[[Track], bool]
) -> Iterator[_Neighbour]:
    for pad in board.pads:
        if pad.is_drilled or layer == FRONT:
            yield _Neighbour(pad.net, shapely.box(*pad.box), pad.clearance, is_pad=True)
    for box in board.keep_outs:
        yield _Neighbour("", shapely.box(*box), 0.0)
    for via in board.vias:
        yield _Neighbour(via.net, shapely.Point(point_of(via.at)), VIA_DIAMETER / 2)
    for track in board.tracks:
        if track.layer == layer:
            width = RAIL_WIDTH if is_widened(track) else track.width
            yield _Neighbour(track.net, track.line, width / 2)
