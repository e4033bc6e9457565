"""Lays out a programmable board.

One oscillator is placed and routed, and copied down the left. The crossbar's tiles follow on the right,
the shared parts below, and one more routing joins all of those.
"""

from collections.abc import Callable
from functools import partial

from circuitgen.pcb.geometry import GRID, Box, point_of
from circuitgen.pcb.layout import Label, Layout, NoRoomError, Track, Via, Zone
from circuitgen.pcb.parts import Circuit
from circuitgen.pcb.placing.crossbar import Crossbar
from circuitgen.pcb.placing.edges import CORNER, HEADER_WIDTH
from circuitgen.pcb.placing.oscillator import LEFT_PORTS, TILE_HEIGHT, oscillator_tile, tank_nets
from circuitgen.pcb.placing.shared import add_shared
from circuitgen.pcb.routing.filling import fill_zones
from circuitgen.pcb.routing.finishing import split_at_joints, trim_buses, widen
from circuitgen.pcb.routing.router import route
from circuitgen.pcb.rules import (
    BACK,
    EDGE_CLEARANCE,
    FRONT,
    LARGEST_BOARD,
    MESH_NET,
    PLANE_CLEARANCE,
    PLANES,
    POUR_CLEARANCE,
    POURS,
    RAIL_WIDTH,
    SUPPLY_NETS,
)
from circuitgen.support.errors import InputError

_OSCILLATOR_FILLS = (0.88, 0.88, 0.88, 0.8, 0.8, 0.7, 0.6)
_SHARED_FILLS = (0.85, 0.8, 0.7, 0.6)
"""The fraction of the slots that parts take, in each attempt."""
_LANE_PITCH = 2
"""This and the next three are in cells."""
_RIGHT_MARGIN = 1
_BAR_OFFSET = 3
"""From the tiles to the bars that join their rails."""
_EDGE_CELLS = 4


def laid_out(circuit: Circuit, title: str) -> Layout:
    """Return the finished layout. Raise InputError if there is none."""
    oscillator = _first_that_fits(partial(_oscillator, circuit), _OSCILLATOR_FILLS)
    return _first_that_fits(partial(_board, circuit, oscillator, title), _SHARED_FILLS)


def _first_that_fits(attempt: Callable[[float, int], Layout], fills: tuple[float, ...]) -> Layout:
    for seed, fill in enumerate(fills):
        try:
            return attempt(fill, seed)
        except NoRoomError as error:
            reason = error
    raise InputError(
        f"No layout was found for this board: {reason}. Try other parts or settings, or use "
        "--kicad in place of --pcb, and lay it out in KiCad."
    )


def _oscillator(circuit: Circuit, fill: float, seed: int) -> Layout:
    parts = circuit.oscillators[0]
    tile = oscillator_tile(parts, circuit.bus_nets, fill, seed)
    route(tile, tile.parts, wide=SUPPLY_NETS, sensitive=tank_nets(parts))
    return tile


def _board(circuit: Circuit, oscillator: Layout, title: str, fill: float, seed: int) -> Layout:
    left = max(CORNER, HEADER_WIDTH + _LANE_PITCH * (circuit.spins + 1))
    crossbar = Crossbar(circuit, (left + oscillator.size[0], CORNER))
    board = Layout((crossbar.right + _RIGHT_MARGIN, crossbar.bottom))
    _check_size(board)
    _add_oscillators(board, circuit, oscillator, left)
    already_routed = len(board.parts)
    crossbar.add_to(board)
    _join_rails(board, crossbar.bottom)
    column = Box.of_cells((0, 0), (crossbar.corner[0], crossbar.bottom))
    tiles = [column, *crossbar.areas]
    power = _power_nets(circuit)
    add_shared(board, circuit.shared, tiles, {*power, *circuit.bus_nets}, fill, seed)
    _check_size(board)
    board.labels.append(Label(title, point_of((board.size[0] // 2, CORNER // 2 - 2)), size=2.0))

    closed = _closed_areas(board, crossbar, left)
    route(board, board.parts[already_routed:], wide=power, closed=closed, border=_EDGE_CELLS)
    trim_buses(board)
    split_at_joints(board)
    widen(board, lambda track: track.net in power and not _starts_on(tiles, track))
    area = board.outline.grown(-EDGE_CLEARANCE)
    board.zones += [Zone(net, layer, area, PLANE_CLEARANCE) for net, layer in PLANES.items()]
    board.zones += [Zone(net, layer, area, POUR_CLEARANCE) for net, layer in POURS.items()]
    fill_zones(board)
    return board


def _closed_areas(board: Layout, crossbar: Crossbar, left: int) -> list[Box]:
    """Other tracks stay out of the oscillators, and meet the lanes beside them only at their ends."""
    header = [pad for pad in board.pads if pad.net.startswith("noise") and pad.is_drilled]
    header_end = max(pad.cell[1] for pad in header)
    oscillators = Box.of_cells((left, CORNER), (crossbar.corner[0], crossbar.bottom))
    lanes = Box.of_cells((0, header_end + _BAR_OFFSET), (left, crossbar.bottom - _BAR_OFFSET))
    return [oscillators, lanes]


def _starts_on(areas: list[Box], track: Track) -> bool:
    start = Box.of_cells(track.start).grown(GRID)
    return any(map(start.overlaps, areas))


def _check_size(board: Layout) -> None:
    sides = point_of(board.size)
    if any(side > most for side, most in zip(sorted(sides), LARGEST_BOARD, strict=True)):
        raise InputError(
            "This board would be at least {:.0f} by {:.0f} mm, and a layout is made for up to {:.0f} "
            "by {:.0f} mm, the most that JLCPCB takes. Use fewer spins, bits or varactors.".format(
                *sides, *LARGEST_BOARD
            )
        )


def _power_nets(circuit: Circuit) -> set[str]:
    """Return the supplies, and the nets on both sides of their fuses."""
    nets = set(SUPPLY_NETS)
    for part in circuit.shared:
        if part.letter == "F":
            nets.update(part.nets.values())
    return nets


def _add_oscillators(board: Layout, circuit: Circuit, tile: Layout, left: int) -> None:
    """Add the copies, and a lane beside them for each spin: `noise` comes down it, and `out` goes on."""
    bottom = board.size[1]
    for spin, parts in enumerate(circuit.oscillators):
        top = CORNER + spin * TILE_HEIGHT
        name = f"spin {spin + 1}"
        board.add_copy(tile, (left, top), name, model=circuit.oscillators[0], parts=parts)
        middle = point_of((left, top + TILE_HEIGHT // 2))
        board.labels.append(Label(name.upper(), middle, size=1.2, angle=90))
        lane = left - _LANE_PITCH * (circuit.spins - spin)
        for port, end in (("noise", CORNER), ("out", bottom)):
            net = f"{port}{spin + 1}"
            turn = (lane, top + LEFT_PORTS[port])
            board.vias.append(Via(net, turn))
            board.buses.append(Track(net, FRONT, turn, (left, turn[1])))
            board.buses.append(Track(net, BACK, turn, (lane, end)))
    # The buses end a little below the last oscillator, where the shared parts' tracks meet them.
    for bus in tile.buses:
        if bus.end[1] - bus.start[1] == TILE_HEIGHT:
            x = left + bus.start[0]
            board.buses.append(bus._replace(start=(x, bottom), end=(x, bottom + _BAR_OFFSET)))


def _join_rails(board: Layout, bottom: int) -> None:
    """Join the supply's upright rails by a bar above the tiles, and the long ones by a bar below."""
    rails = [bus for bus in board.buses if bus.net == MESH_NET]
    for edge, y in ((CORNER, CORNER - _BAR_OFFSET), (bottom, bottom + _BAR_OFFSET)):
        xs = sorted({bus.start[0] for bus in rails if edge in (bus.start[1], bus.end[1])})
        board.buses.append(Track(MESH_NET, FRONT, (xs[0], y), (xs[-1], y), RAIL_WIDTH))
        board.buses += [Track(MESH_NET, BACK, (x, edge), (x, y), RAIL_WIDTH) for x in xs]
        board.vias += [Via(MESH_NET, (x, y)) for x in xs]
