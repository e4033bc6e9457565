"""What has a set place at the board's edges: holes, fiducials, the spins' headers and the module."""

import re
from dataclasses import replace

from circuitgen.pcb.footprints import footprint_named
from circuitgen.pcb.geometry import GRID, Box, nearest_cell
from circuitgen.pcb.layout import Label, Layout, NoRoomError, Placed
from circuitgen.pcb.parts import BoardPart, Group

CORNER = 24
"""The side of the square that a mounting hole takes. This and the next are in cells."""
HEADER_WIDTH = 10
_FIDUCIAL = "Fiducial:Fiducial_1mm_Mask2mm"
_MODULE_LENGTH = 45.0
"""A footprint that is longer, in millimetres, is a module with a USB socket at its top."""
_BRACED_WIDTH = 180.0
"""A wider board gets a fifth hole, so that it does not bend when the module is pressed in."""
_BRACE_DISTANCE = 5.0
_PIN_LABEL_DISTANCE = 1.35
_USB_LABEL_DISTANCE = 9.0


def _is_spin_header(part: BoardPart) -> bool:
    return part.letter == "J" and bool(re.fullmatch(r"noise\d+", part.nets.get("1", "")))


def _is_module(part: BoardPart) -> bool:
    return part.footprint.courtyard.height > _MODULE_LENGTH


def is_at_edge(part: BoardPart) -> bool:
    return part.letter == "H" or _is_spin_header(part) or _is_module(part)


def add_edge_parts(board: Layout, parts: Group, top: int, taken: list[Box]) -> None:
    """Add those of the parts that go at an edge. A module goes below `top`, and clear of `taken`."""
    holes = [part for part in parts if part.letter == "H"]
    _add_corners(board, holes)
    y = (CORNER + 1) * GRID
    for part in filter(_is_spin_header, parts):
        y = _add_spin_header(board, part, y)
    for part in filter(_is_module, parts):
        courtyards = [placed.courtyard for placed in board.parts]
        module = _add_module(board, part, top, [*taken, *courtyards])
        if board.outline.width > _BRACED_WIDTH:
            at = nearest_cell((module.left - _BRACE_DISTANCE, module.centre[1]))
            brace = Placed(replace(holes[0], reference=f"H{len(holes) + 1}", link=None), at)
            if not any(map(brace.courtyard.overlaps, taken)):
                board.parts.append(brace)


def _add_corners(board: Layout, holes: Group) -> None:
    """Add the holes, and fiducials beside three of them, so that a board cannot be taken upside down."""
    width, height = board.size
    middle = CORNER // 2
    corners = [(x, y) for y in (middle, height - middle) for x in (middle, width - middle)]
    board.parts += [Placed(hole, corner) for hole, corner in zip(holes, corners, strict=True)]
    footprint = footprint_named(_FIDUCIAL)
    for number, (x, y) in enumerate(corners[:3], 1):
        fiducial = BoardPart(f"FID{number}", footprint, {"Value": "Fiducial"})
        board.parts.append(Placed(fiducial, (x + CORNER if x == middle else x - CORNER, y)))


def _add_spin_header(board: Layout, part: BoardPart, top: float) -> float:
    """Add a header with its spins' numbers beside its pins, and its name under it. Return its bottom."""
    courtyard = part.footprint.courtyard
    placed = Placed(part, nearest_cell((GRID - courtyard.left, top - courtyard.top)))
    board.parts.append(placed)
    for pad in placed.pads:
        centre = (placed.courtyard.right + _PIN_LABEL_DISTANCE, pad.box.centre[1])
        board.labels.append(Label(pad.net.removeprefix("noise"), centre))
    name = Label(part.fields["Value"], (0, 0), angle=90)
    centre = (placed.courtyard.centre[0], placed.courtyard.bottom + name.box.height / 2)
    board.labels.append(name._replace(centre=centre))
    return board.labels[-1].box.bottom + 1


def _add_module(board: Layout, part: BoardPart, top: int, taken: list[Box]) -> Box:
    """Add a module with its socket at the right edge, as high as it fits. Return its courtyard."""
    angle = 270
    courtyard = part.footprint.courtyard.turned(angle)
    x, y = nearest_cell((board.outline.right - courtyard.right, top * GRID - courtyard.top))
    while (placed := Placed(part, (x, y), angle)).courtyard.bottom < board.outline.bottom:
        if not any(map(placed.courtyard.overlaps, taken)):
            board.parts.append(placed)
            board.labels.append(Label(part.fields["Value"], placed.courtyard.centre, size=1.5))
            socket = (placed.courtyard.right - _USB_LABEL_DISTANCE, placed.courtyard.centre[1])
            board.labels.append(Label("USB", socket, angle=90))
            return placed.courtyard
        y += 1
    raise NoRoomError(f"{part.reference} fits nowhere")
