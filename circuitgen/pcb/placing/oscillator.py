"""The tile of one oscillator.

      driver    Lp  t ------------------------+     detector, readout,
    noise <         | arms of p | | arms of q |     rows and column     > rows, column
    out   <         p ---------Cpq----------q Ls                        > mode
                    | arms of p | | arms of q |
                Lq  b ------------------------+

The tanks are mirrored about the line of p and q, so the pump meets t and b alike. The nets that all
spins share run down the back, beside the window that the planes have under the tanks.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean, median_low

import shapely

from circuitgen.circuit.elements import Role
from circuitgen.pcb.geometry import GRID, Box, Cell, cells_over, nearest_cell
from circuitgen.pcb.layout import Layout, NoRoomError, Placed, Track, Via
from circuitgen.pcb.parts import BoardPart, Group
from circuitgen.pcb.placing.lattice import (
    ROW_HEIGHT,
    SLOT_WIDTH,
    Lattice,
    labels_of,
    slots_of,
)
from circuitgen.pcb.placing.ties import SENSITIVE_NET, Tie, is_stopped_base, pins_by_net, ties_of
from circuitgen.pcb.rules import BACK, FRONT, GROUND_NET, MESH_NET, PLANES, RAIL_WIDTH, SUPPLY_NETS

_ROWS = 7
TILE_HEIGHT = _ROWS * ROW_HEIGHT
LEFT_PORTS = {"noise": 12, "out": 72}
ROW_PORTS = {"col": 2, "rowt": 7, "rowb": 9}
MODE_PORTS = {"modea": 66, "modeb": 69}
"""The y at which each net leaves the tile. This and all below are in cells."""
_AXIS = TILE_HEIGHT // 2
_BORDER = 2
"""Beside the parts, on the left and on the right, for the ports."""
_LEFT_OF_WINDOW = 4 * SLOT_WIDTH
_RIGHT_OF_WINDOW = 6 * SLOT_WIDTH
_COIL_MARGIN = 2
"""Around an inductor's courtyard, as a shielded one is larger than its footprint."""
_COIL_GAP = 4
_BUS_PITCH = 4
_WINDOW_MARGIN = 0.7
_NARROWEST_TONGUE = 5.0
"""Of plane that reaches into a window, in millimetres."""
T, B, P, Q = TANK_NETS = ("t1", "b1", "p1", "q1")


def tank_nets(parts: Group) -> set[str]:
    """Return the nets whose copper loads the tanks: theirs, and those behind a capacitor or a stopper."""
    nets = set(TANK_NETS)
    for part in parts:
        own = set(part.nets.values())
        if own.isdisjoint(TANK_NETS):
            continue
        if part.letter == "C" or any(map(is_stopped_base, own)):
            nets |= own
    return nets.difference(SUPPLY_NETS)


def oscillator_tile(parts: Group, bus_nets: Sequence[str], fill: float, seed: int) -> Layout:
    """Return the first spin's tile, not yet routed. `fill` is the fraction of its slots that parts take."""
    sensitive = tank_nets(parts)
    on_tanks = [part for part in parts if not sensitive.isdisjoint(part.nets.values())]
    driving = [
        part for part in on_tanks if _is_on_pump_side(part) and part.letter not in ("L", "D")
    ]
    driver_width = SLOT_WIDTH * math.ceil(_slots(driving) / fill / _ROWS)
    tile = Layout((0, TILE_HEIGHT))
    core = _add_tanks(tile, parts, _BORDER + _LEFT_OF_WINDOW + driver_width + _COIL_MARGIN)
    fixed = {placed.part for placed in tile.parts}
    loose = [part for part in parts if part not in fixed]
    sensing = [part for part in loose if part in on_tanks and not _is_on_pump_side(part)]

    columns = math.ceil((cells_over(core.right) + _RIGHT_OF_WINDOW) / SLOT_WIDTH) + 1
    coils = [placed.courtyard for placed in tile.parts if placed.part.letter == "L"]
    taken = [core, *(coil.grown(_COIL_MARGIN * GRID) for coil in coils)]
    lattice = Lattice((_BORDER, 0), columns, _ROWS, taken=taken)
    while (
        _slots(loose) > fill * lattice.free_slots().sum()
        or _slots(sensing) > fill * lattice.free_slots(_tank_region(lattice, core.left)).sum()
    ):
        lattice.columns += 1
    tile.size = (lattice.columns * SLOT_WIDTH + 2 * _BORDER, TILE_HEIGHT)

    def region_of(part: BoardPart) -> Box:
        region = tile.outline
        if part in on_tanks:
            region = _tank_region(lattice, (_BORDER + _LEFT_OF_WINDOW) * GRID)
        # The driver's heat stays away from the detector.
        if _is_on_pump_side(part):
            return region._replace(right=core.left)
        if part.role is Role.INTEGRATOR:
            return region._replace(right=core.centre[0])
        if part.role is Role.DETECTOR:
            return region._replace(left=core.centre[0] + core.width / 4)
        return region

    ties = ties_of(loose, tile.parts, _add_ports(tile), sensitive.difference(TANK_NETS))
    tile.parts += lattice.placed(loose, [*ties, *_ties_to_tanks(tile, loose)], region_of, seed)
    tile.labels += [label for placed in tile.parts for label in labels_of(placed)]
    tile.windows.append(_window(tile, core, sensitive))
    _add_buses(tile, [net for net in bus_nets if net not in PLANES])
    return tile


def _slots(parts: Group) -> int:
    return sum(math.prod(slots_of(part)) for part in parts)


def _tank_region(lattice: Lattice, left: float) -> Box:
    """Return where the window may be. The planes go on around it, and the buses run over them."""
    right = _BORDER + lattice.columns * SLOT_WIDTH - _RIGHT_OF_WINDOW
    return Box(left, ROW_HEIGHT * GRID, right * GRID, (TILE_HEIGHT - ROW_HEIGHT) * GRID)


def _ties_to_tanks(tile: Layout, loose: Group) -> Iterator[Tie]:
    """Yield a tie from each pad to its tank's bus. Those of the pump meet theirs on the left."""
    pins = pins_by_net(loose)
    # A probe's ground spring is short, so the test points of t and the ground lie together.
    probed = [part for net in (T, GROUND_NET) for part, _ in pins[net] if part.letter == "TP"]
    yield Tie(SENSITIVE_NET, [(part, None) for part in probed], [])
    for bus in tile.buses:
        if bus.net in (T, B):
            yield from (Tie(SENSITIVE_NET, [pin], [bus.start, bus.end]) for pin in pins[bus.net])
        elif (bus.net, bus.layer) in ((P, FRONT), (Q, BACK)):
            yield from (Tie(SENSITIVE_NET, [pin], [bus.start]) for pin in pins[bus.net])


def _is_on_pump_side(part: BoardPart) -> bool:
    return part.role is Role.DRIVE or not {P, Q}.isdisjoint(part.nets.values())


def _between(parts: Group, *nets: str) -> Group:
    return [part for part in parts if set(part.nets.values()) == set(nets)]


def _facing(part: BoardPart, net: str, direction: Cell) -> Placed:
    """Return the part at the origin, turned so that its pads on `net` lie furthest in that direction."""

    def reach(placed: Placed) -> float:
        centres = [pad.box.centre for pad in placed.pads if pad.net == net]
        return fmean(x * direction[0] + y * direction[1] for x, y in centres)

    return max((Placed(part, (0, 0), angle) for angle in (0, 90, 180, 270)), key=reach)


def _half_size(placed: Placed) -> Cell:
    return cells_over(placed.courtyard.width / 2), cells_over(placed.courtyard.height / 2)


def _put(tile: Layout, turned: Placed, left: int, y: int) -> int:
    """Add a part with its left side and its middle there. Return its right side."""
    half_width = _half_size(turned)[0]
    centre = nearest_cell(turned.courtyard.centre)
    at = (left + half_width - centre[0], y - centre[1])
    tile.parts.append(Placed(turned.part, at, turned.angle))
    return left + 2 * half_width


def _add_tanks(tile: Layout, parts: Group, left: int) -> Box:
    """Add the inductors, the bridge and the four tracks that it hangs on. Return the bridge's area."""
    for net, side in ((P, -1), (Q, 1)):
        (coil,) = (part for part in parts if part.letter == "L" and net in part.nets.values())
        lying = _facing(coil, net, (1, 0))
        x = _put(tile, lying, left, _AXIS + side * 3 * ROW_HEIGHT // 2)
    start = x + _COIL_GAP

    end_of_p, reach = _add_arms(tile, parts, P, start)
    x = end_of_p
    for part in _between(parts, P, Q):
        x = _put(tile, _facing(part, Q, (1, 0)), x, _AXIS)
    start_of_q = x + 2
    end_of_q, _ = _add_arms(tile, parts, Q, start_of_q)
    x = end_of_q
    # The signal's inductor comes last, furthest from the pump's and at right angles to them.
    for part in sorted(_between(parts, T, B), key=lambda part: part.letter == "L"):
        x = _put(tile, _facing(part, B, (0, 1)), x + _COIL_MARGIN, _AXIS)

    tile.buses += [
        Track(T, FRONT, (start, _AXIS - reach), (x, _AXIS - reach)),
        Track(B, FRONT, (start, _AXIS + reach), (x, _AXIS + reach)),
        Track(P, FRONT, (start - _COIL_GAP, _AXIS), (end_of_p - 1, _AXIS)),
        Track(Q, FRONT, (start_of_q, _AXIS), (end_of_q, _AXIS)),
        Track(Q, BACK, (start - _COIL_GAP, _AXIS), (start_of_q, _AXIS)),
    ]
    tile.vias.append(Via(Q, (start_of_q, _AXIS)))
    return Box.of_cells((start, _AXIS - reach), (x, _AXIS + reach))


def _add_arms(tile: Layout, parts: Group, pump: str, left: int) -> tuple[int, int]:
    """Add the two arms on one of the pump's nets. Return their right side, and their reach from the axis."""
    for signal, side in ((T, -1), (B, 1)):
        x = left
        for varactor in _between(parts, pump, signal):
            upright = _facing(varactor, signal, (0, side))
            half_height = _half_size(upright)[1]
            x = _put(tile, upright, x, _AXIS + side * (half_height + 2))
    return x, 2 * half_height + 3


def _add_ports(tile: Layout) -> dict[str, list[Cell]]:
    """Add a stub for each net that leaves to a side. Return where they end."""
    width = tile.size[0]
    stubs = [Track(f"{port}1", FRONT, (0, y), (1, y)) for port, y in LEFT_PORTS.items()]
    for port, y in (ROW_PORTS | MODE_PORTS).items():
        stubs.append(Track(f"{port}1", FRONT, (width, y), (width - 1, y)))
    tile.buses += stubs
    return {stub.net: [stub.start] for stub in stubs}


def _window(tile: Layout, core: Box, nets: set[str]) -> shapely.Polygon:
    """Return one area, without narrow bays, that holds the bridge and every pad on the tanks' nets."""
    boxes = [core]
    for pad in tile.pads:
        if pad.net in nets:
            # Each pad brings the way from it to the bridge, on which its track will lie.
            x, y = pad.box.centre
            nearest = (min(max(x, core.left), core.right), min(max(y, core.top), core.bottom))
            boxes.append(Box.around([*pad.box.corners, nearest]))
    area = shapely.union_all([shapely.box(*box.grown(_WINDOW_MARGIN)) for box in boxes])
    radius = _NARROWEST_TONGUE / 2
    closed = area.buffer(radius, join_style="mitre").buffer(-radius, join_style="mitre")
    return shapely.Polygon(closed.exterior.simplify(1e-3).coords)


def _add_buses(tile: Layout, nets: Sequence[str]) -> None:
    """Add each shared net's bus on the free line that is nearest to its pads."""
    width, height = tile.size
    window_left, _, window_right, _ = (round(bound / GRID) for bound in tile.windows[0].bounds)
    # The supply has a rail on each side, as no pour crosses the window.
    rails = (2 * _BUS_PITCH, width - 3 * _BUS_PITCH)
    tile.buses += [Track(MESH_NET, BACK, (x, 0), (x, height), RAIL_WIDTH) for x in rails]
    free = [
        x
        for x in range(_BUS_PITCH, width - _BUS_PITCH)
        if not window_left - 2 < x < window_right + 2
        and all(abs(x - rail) > _BUS_PITCH for rail in rails)
    ]
    for net in nets:
        xs = [pad.cell[0] for pad in tile.pads if pad.net == net]
        if net == MESH_NET or not xs:
            continue
        if not free:
            raise NoRoomError(f"the bus {net} has no line")
        goal = median_low(xs)
        line = min(free, key=lambda x: abs(x - goal))
        free = [x for x in free if abs(x - line) >= _BUS_PITCH]
        tile.buses.append(Track(net, BACK, (line, 0), (line, height)))
