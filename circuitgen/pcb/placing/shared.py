"""The circuits that the board has once, each block in a rectangle with its name above it.

They fill a strip under the oscillators, and the corner that the crossbar's triangle leaves empty.
First the rectangles are placed, and then the parts within them.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from circuitgen.circuit.elements import Role
from circuitgen.pcb.footprints import Footprint, Pad
from circuitgen.pcb.geometry import GRID, Box, Cell, cells_over, nearest_cell, point_of
from circuitgen.pcb.layout import Label, Layout, NoRoomError, Placed, Via, Zone
from circuitgen.pcb.parts import BoardPart, Group
from circuitgen.pcb.placing.edges import add_edge_parts, is_at_edge
from circuitgen.pcb.placing.lattice import (
    ROW_HEIGHT,
    SLOT_WIDTH,
    Lattice,
    extent,
    labels_of,
    slots_of,
)
from circuitgen.pcb.placing.oscillator import TILE_HEIGHT
from circuitgen.pcb.placing.ties import Tie, ties_of
from circuitgen.pcb.rules import MESH_NET, POUR_CLEARANCE, POURS, SIGNAL_LAYERS

_GAP = 6
"""Around a block, with its name in the gap above. This and the next are in cells."""
_LEAST_STRIP = 60
_MOST_STRIP = 480
_TILES_BESIDE = 2
"""The number of the lowest rows of tiles beside which blocks may lie."""
_MOST_COVERED = 0.8
"""The fraction of the free room that the blocks may take."""
_THERMAL_VIA_PITCH = 4
_THERMAL_VIA_ROOM = 1.0
_THERMAL_VIA_RING = 1.5
"""The side of the square that such a via takes, and how far from its tab that may begin, in millimetres."""

Ports = dict[str, list[Cell]]


def add_shared(
    board: Layout,
    parts: Group,
    tiles: list[Box],
    short_nets: Collection[str],
    fill: float,
    seed: int,
) -> None:
    """Make the board tall enough for the shared parts, and add them.

    `tiles` is the room that is taken, and `fill` the fraction of a block's slots that its parts take.
    """
    members = defaultdict[str, Group](list)
    for part in parts:
        if not is_at_edge(part):
            members[part.block].append(part)
    blocks = [_stand_in(group, fill) for group in members.values()]
    ports = _lowest_points(board)

    for strip in range(_LEAST_STRIP, _MOST_STRIP, ROW_HEIGHT):
        edges = Layout((board.size[0], board.size[1] + strip + 2 * _GAP))
        top = max(board.size[1] - _TILES_BESIDE * TILE_HEIGHT, 0)
        taken = [box.grown(_GAP * GRID) for box in tiles]
        try:
            add_edge_parts(edges, parts, top, taken)
            rectangles = _placed_blocks(blocks, edges, top, taken, ports, short_nets, seed)
        except NoRoomError:
            continue
        break
    else:
        raise NoRoomError("the shared parts find no place")

    board.size = edges.size
    board.parts += edges.parts
    board.labels += edges.labels
    for placed in (*edges.parts, *rectangles):
        for pad in placed.pads:
            ports.setdefault(pad.net, []).append(pad.cell)
    for rectangle in rectangles:
        _add_block(board, members[rectangle.part.block], rectangle, ports, short_nets, seed)


def _lowest_points(board: Layout) -> Ports:
    """Return where each net of the tiles comes nearest to the shared parts."""
    points = [(pad.net, pad.cell) for pad in board.pads]
    points += [(bus.net, end) for bus in board.buses for end in (bus.start, bus.end)]
    downwards = sorted(points, key=lambda point: (point[1][1], point[1][0]))
    return {net: [cell] for net, cell in downwards}


def _stand_in(parts: Group, fill: float) -> BoardPart:
    """Return a block as one part, which has all the block's nets on pads in its middle."""
    sizes = [slots_of(part) for part in parts]
    slots = sum(map(math.prod, sizes)) / fill
    rows = max(round(math.sqrt(slots / 4)), *(height for _, height in sizes))
    name = Label(parts[0].block, (0, 0))
    name_columns = math.ceil(cells_over(name.box.width) / SLOT_WIDTH)
    columns = max(math.ceil(slots / rows), name_columns, *(width for width, _ in sizes))
    box = Box.of_cells((0, 0), (columns * SLOT_WIDTH + _GAP, rows * ROW_HEIGHT + _GAP))
    nets = dict.fromkeys(net for part in parts for net in part.nets.values())
    middle = Box.centred(box.centre, 0, 0)
    pads = [Pad(net, box.centre, middle) for net in nets]
    return BoardPart(
        reference=name.text,
        footprint=Footprint(name.text, [], tuple(pads), box, ()),
        fields={},
        nets={net: net for net in nets},
        pins={net: net for net in nets},
        role=Role.CONNECTOR if any(part.letter == "J" for part in parts) else Role.OF_BLOCK,
        block=name.text,
    )


def _bottom_of(area: Box, height: float) -> Box:
    return area._replace(top=area.bottom - height)


def _placed_blocks(
    blocks: Group,
    edges: Layout,
    top: int,
    taken: list[Box],
    ports: Ports,
    short_nets: Collection[str],
    seed: int,
) -> list[Placed]:
    """Return the blocks' rectangles below `top`, with those of connectors at the bottom edge."""
    width, height = edges.size
    rows = (height - _GAP - top) // _GAP
    lattice = Lattice(
        corner=(_GAP, height - _GAP - rows * _GAP),
        columns=(width - _GAP) // SLOT_WIDTH,
        rows=rows,
        row_height=_GAP,
        taken=[*taken, *(one.courtyard for one in edges.parts)],
    )
    needed = sum(one.footprint.courtyard.width * one.footprint.courtyard.height for one in blocks)
    if needed > _MOST_COVERED * lattice.free_slots().sum() * SLOT_WIDTH * _GAP * GRID**2:
        raise NoRoomError("the blocks do not fit")

    def region_of(block: BoardPart) -> Box | None:
        if block.role is not Role.CONNECTOR:
            return None
        return _bottom_of(edges.outline, block.footprint.courtyard.height + _GAP * GRID)

    ties = ties_of(blocks, edges.parts, ports, short_nets)
    # The supplies are no ties, so this is what holds the regulators near their load.
    ties += [Tie(1, [(block, None)], ports[MESH_NET]) for block in blocks]
    return lattice.placed(blocks, ties, region_of, seed)


def _add_block(
    board: Layout,
    parts: Group,
    rectangle: Placed,
    ports: Ports,
    short_nets: Collection[str],
    seed: int,
) -> None:
    left, top = nearest_cell(rectangle.courtyard.corners[0])
    right, bottom = nearest_cell(rectangle.courtyard.corners[1])
    lattice = Lattice(
        corner=(left, top + _GAP),
        columns=(right - left - _GAP) // SLOT_WIDTH,
        rows=(bottom - top - _GAP) // ROW_HEIGHT,
    )
    own = rectangle.pads[0].cell
    others = {net: [cell for cell in cells if cell != own] for net, cells in ports.items()}

    def region_of(part: BoardPart) -> Box | None:
        if part.letter != "J":
            return None
        return _bottom_of(rectangle.courtyard, slots_of(part)[1] * ROW_HEIGHT * GRID)

    members = lattice.placed(parts, ties_of(parts, [], others, short_nets), region_of, seed)
    area = Box.joining(map(extent, members))
    name = Label(rectangle.part.block, (0, 0))
    x = min(area.left, right * GRID - name.box.width) + name.box.width / 2
    if len(members) > 1:
        board.labels.append(name._replace(centre=(x, area.top - _GAP * GRID / 2)))
    for placed in members:
        # The supply's pads on one tile are joined first, so a regulator gets a track of its own to the rails.
        tile = name.text if placed.part.role is Role.SUPPLY else ""
        board.parts.append(replace(placed, tile=tile))
        board.labels += labels_of(placed)
        _add_heat_sinks(board, placed)


def _add_heat_sinks(board: Layout, placed: Placed) -> None:
    """Spread a tab's copper over the front and the back, and join the two with vias around the tab."""
    for tab, sink in placed.heat_sinks:
        for layer in SIGNAL_LAYERS:
            if POURS.get(tab.net) != layer:
                board.zones.append(Zone(tab.net, layer, sink, POUR_CLEARANCE, priority=1))
        reach = cells_over(max(sink.width, sink.height)) // _THERMAL_VIA_PITCH
        steps = [_THERMAL_VIA_PITCH * step for step in range(-reach, reach + 1)]
        for cell in ((tab.cell[0] + x, tab.cell[1] + y) for x in steps for y in steps):
            spot = Box.centred(point_of(cell), _THERMAL_VIA_ROOM, _THERMAL_VIA_ROOM)
            is_inside = Box.joining([spot, sink]) == sink
            is_near = spot.overlaps(tab.box.grown(_THERMAL_VIA_RING))
            if is_inside and is_near and not spot.overlaps(tab.box):
                board.vias.append(Via(tab.net, cell))
