"""What the board has once: the holes, connectors and module at its edges, and the shared circuits.

They fill a strip under the oscillators, and the corner that the crossbar's triangle leaves empty.
"""

import re
from itertools import count

from circuitgen.pcb.footprints import footprint_named
from circuitgen.pcb.geometry import GRID, Box, Cell, Point, cells_over, nearest_cell, point_of
from circuitgen.pcb.layout import Label, Layout, NoRoomError, Placed, Via, Zone
from circuitgen.pcb.parts import BoardPart, Group
from circuitgen.pcb.placing.lattice import (
    ROW_HEIGHT,
    SLOT_WIDTH,
    Lattice,
    extent,
    probe_label,
    slots_taken,
)
from circuitgen.pcb.placing.oscillator import TILE_HEIGHT
from circuitgen.pcb.placing.ties import ties_of
from circuitgen.pcb.rules import POUR_CLEARANCE, POURS, SIGNAL_LAYERS

CORNER = 24
"""The side of the square that a mounting hole takes. This and the next are in cells."""
HEADER_WIDTH = 12
_GAP = 6
"""Between the shared parts and a tile, or the board's edge."""
_LEAST_ROWS = 5
_TILES_BESIDE = 2
"""The number of the lowest rows of tiles beside which shared parts may lie."""
_THERMAL_VIA_PITCH = 4
_FIDUCIAL = "Fiducial:Fiducial_1mm_Mask2mm"
_MODULE_LENGTH = 45.0
"""A footprint that is longer, in millimetres, is a module with a USB socket at its top."""
_PIN_LABEL_SIZE = 0.8


def add_shared(board: Layout, parts: Group, tiles: list[Box], fill: float, seed: int) -> None:
    """Make the board tall enough for the shared parts, and add them. `tiles` is the room that is taken."""
    holes = [part for part in parts if part.letter == "H"]
    modules = [part for part in parts if part.footprint.courtyard.height > _MODULE_LENGTH]
    connectors = [part for part in parts if part.letter == "J" and part not in modules]
    loose = [part for part in parts if part not in (*holes, *modules, *connectors)]
    width, tiles_bottom = board.size
    top = tiles_bottom + _GAP - _TILES_BESIDE * TILE_HEIGHT
    taken = [box.grown(_GAP * GRID) for box in tiles]

    for rows in count(_LEAST_ROWS):
        edges = Layout((width, tiles_bottom + rows * ROW_HEIGHT + 2 * _GAP))
        _add_corners(edges, holes)
        _add_connectors(edges, connectors)
        fixed = [*map(extent, edges.parts), *(label.box for label in edges.labels)]
        if not all(_add_module(edges, part, top, [*taken, *fixed]) for part in modules):
            continue
        lattice = Lattice(
            corner=(_GAP, top),
            columns=(width - 2 * _GAP) // SLOT_WIDTH,
            rows=rows + _TILES_BESIDE * TILE_HEIGHT // ROW_HEIGHT,
            taken=[*taken, *fixed, *map(extent, edges.parts)],
        )
        if sum(map(slots_taken, loose)) <= fill * lattice.free_slots().sum():
            break

    ties = ties_of(loose, edges.parts, _lowest_points(board))
    placed = lattice.placed(loose, ties, seed=seed)
    board.size = edges.size
    board.parts += edges.parts + placed
    board.labels += [*edges.labels, *filter(None, map(probe_label, placed))]
    for one in placed:
        _add_heat_sinks(board, one)


def _lowest_points(board: Layout) -> dict[str, list[Cell]]:
    """Return where each net of the tiles comes nearest to the shared parts."""
    points = [(pad.net, pad.cell) for pad in board.pads]
    points += [(bus.net, end) for bus in board.buses for end in (bus.start, bus.end)]
    return {net: [cell] for net, cell in sorted(points, key=lambda point: point[1][1])}


def _placed_with(part: BoardPart, angle: int, corner: str, at: Point) -> Placed:
    """Return the part with one corner of its courtyard, such as `top left`, near that point."""
    box = Placed(part, (0, 0), angle).courtyard
    y, x = (getattr(box, side) for side in corner.split())
    return Placed(part, nearest_cell((at[0] - x, at[1] - y)), angle)


def _add_corners(edges: Layout, holes: Group) -> None:
    """Add the holes, and fiducials beside three of them, so that a board cannot be taken upside down."""
    width, height = edges.size
    middle = CORNER // 2
    corners = [(x, y) for y in (middle, height - middle) for x in (middle, width - middle)]
    if len(holes) > len(corners):
        raise NoRoomError("there are more mounting holes than corners")
    edges.parts += map(Placed, holes, corners)
    footprint = footprint_named(_FIDUCIAL)
    for number, (x, y) in enumerate(corners[:3], 1):
        fiducial = BoardPart(f"FID{number}", footprint, {"Value": "Fiducial"})
        edges.parts.append(Placed(fiducial, (x + CORNER if x == middle else x - CORNER, y)))


def _add_connectors(edges: Layout, connectors: Group) -> None:
    """Put those with a pin for each spin down the left edge, and the others along the bottom."""
    y = (CORNER + 1) * GRID
    x = (edges.size[0] - CORNER - _GAP) * GRID
    for part in connectors:
        if re.fullmatch(r"noise\d+", part.nets["1"]):
            y = _add_spin_header(edges, part, y)
        else:
            x = _add_bottom_connector(edges, part, x)


def _add_spin_header(edges: Layout, part: BoardPart, top: float) -> float:
    """Add a header with its spins' numbers beside its pins, and its name under it. Return its bottom."""
    placed = _placed_with(part, 0, "top left", (GRID, top))
    edges.parts.append(placed)
    for pad in placed.pads:
        centre = (placed.courtyard.right + 1.2, pad.box.centre[1])
        edges.labels.append(Label(pad.net.removeprefix("noise"), centre, _PIN_LABEL_SIZE))
    name = Label(part.fields["Value"], (0, 0), angle=90)
    centre = (placed.courtyard.centre[0], placed.courtyard.bottom + name.box.height / 2)
    edges.labels.append(name._replace(centre=centre))
    return edges.labels[-1].box.bottom + 1


def _add_bottom_connector(edges: Layout, part: BoardPart, right: float) -> float:
    """Add a connector with each pin's net above it, and its name on its left. Return its left side."""
    footprint = part.footprint.courtyard
    angle = 0 if footprint.width > footprint.height else 90
    placed = _placed_with(part, angle, "bottom right", (right, (edges.size[1] - _GAP / 2) * GRID))
    edges.parts.append(placed)
    for pad in placed.pads:
        label = Label(pad.net.lstrip("/"), (0, 0), angle=90)
        centre = (pad.box.centre[0], placed.courtyard.top - label.box.height / 2)
        edges.labels.append(label._replace(centre=centre))
    name = Label(part.fields["Value"], (0, 0))
    centre = (placed.courtyard.left - name.box.width / 2, placed.courtyard.centre[1])
    edges.labels.append(name._replace(centre=centre))
    return edges.labels[-1].box.left - 1


def _add_module(edges: Layout, part: BoardPart, top: int, taken: list[Box]) -> bool:
    """Add a module with its socket at the right edge, as high as it fits. Return whether it does."""
    for y in range(top, edges.size[1]):
        placed = _placed_with(part, 270, "top right", (edges.outline.right, y * GRID))
        if placed.courtyard.bottom > edges.outline.bottom:
            break
        if not any(map(placed.courtyard.overlaps, taken)):
            edges.parts.append(placed)
            edges.labels.append(Label(part.fields["Value"], placed.courtyard.centre, 1.5))
            return True
    return False


def _add_heat_sinks(board: Layout, placed: Placed) -> None:
    """Spread a tab's copper over the front and the back, and join the two with vias around the tab."""
    for tab, sink in placed.heat_sinks:
        for layer in SIGNAL_LAYERS:
            if POURS.get(tab.net) != layer:
                board.zones.append(Zone(tab.net, layer, sink, POUR_CLEARANCE, priority=1))
        reach = cells_over(max(sink.width, sink.height)) // _THERMAL_VIA_PITCH
        steps = [_THERMAL_VIA_PITCH * step for step in range(-reach, reach + 1)]
        for cell in ((tab.cell[0] + x, tab.cell[1] + y) for x in steps for y in steps):
            spot = Box.centred(point_of(cell), 1.0, 1.0)
            is_inside = Box.joining([spot, sink]) == sink
            if is_inside and not spot.overlaps(tab.box) and spot.overlaps(tab.box.grown(1.5)):
                board.vias.append(Via(tab.net, cell))
