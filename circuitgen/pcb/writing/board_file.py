"""The text of `machine.kicad_pcb`, and of the files that KiCad needs beside it."""

from collections.abc import Iterator
from functools import cache

from circuitgen.bundle.kicad.page import identifier
from circuitgen.bundle.kicad.symbols import LIBRARY, quoted
from circuitgen.pcb.footprints import LIBRARY_VARIABLE, SHAPES, Footprint
from circuitgen.pcb.geometry import Cell, Point, point_of, turned
from circuitgen.pcb.layout import Label, Layout, Placed, Zone
from circuitgen.pcb.rules import (
    CLEARANCE,
    LEAST_FILL_WIDTH,
    THERMAL_GAP,
    THERMAL_SPOKE,
    TRACK_WIDTH,
    VIA_DIAMETER,
    VIA_DRILL,
    WASHER_CLEARANCE,
)
from circuitgen.pcb.sexpr import Node, child, children, numbers, words, written
from circuitgen.pcb.writing.slits import without_holes

_SHEET_MARGIN = 20.0
_TITLE_BLOCK = 50.0
"""The room under the board on KiCad's sheet."""
_POINTS_PER_LINE = 6
_DRAWINGS = (*SHAPES, "fp_text", "model")

# JLCPCB's stack JLC04161H-7628.
_LAYERS = """\
  (general (thickness 1.6))
  (layers
    (0 "F.Cu" signal) (4 "In1.Cu" power) (6 "In2.Cu" power) (2 "B.Cu" signal)
    (13 "F.Paste" user) (15 "B.Paste" user)
    (5 "F.SilkS" user "F.Silkscreen") (7 "B.SilkS" user "B.Silkscreen")
    (1 "F.Mask" user) (3 "B.Mask" user)
    (17 "Dwgs.User" user "User.Drawings") (19 "Cmts.User" user "User.Comments")
    (25 "Edge.Cuts" user) (27 "Margin" user)
    (31 "F.CrtYd" user "F.Courtyard") (29 "B.CrtYd" user "B.Courtyard")
    (35 "F.Fab" user) (33 "B.Fab" user))
  (setup
    (stackup
      (layer "F.SilkS" (type "Top Silk Screen"))
      (layer "F.Paste" (type "Top Solder Paste"))
      (layer "F.Mask" (type "Top Solder Mask") (thickness 0.015) (epsilon_r 3.8))
      (layer "F.Cu" (type "copper") (thickness 0.035))
      (layer "dielectric 1" (type "prepreg") (thickness 0.2104) (material "FR4") (epsilon_r 4.4))
      (layer "In1.Cu" (type "copper") (thickness 0.0152))
      (layer "dielectric 2" (type "core") (thickness 1.065) (material "FR4") (epsilon_r 4.6))
      (layer "In2.Cu" (type "copper") (thickness 0.0152))
      (layer "dielectric 3" (type "prepreg") (thickness 0.2104) (material "FR4") (epsilon_r 4.4))
      (layer "B.Cu" (type "copper") (thickness 0.035))
      (layer "B.Mask" (type "Bottom Solder Mask") (thickness 0.015) (epsilon_r 3.8))
      (layer "B.Paste" (type "Bottom Solder Paste"))
      (layer "B.SilkS" (type "Bottom Silk Screen")))
    (pad_to_mask_clearance 0)
    (tenting front back)
    (aux_axis_origin {origin}))"""


def rules_text() -> str:
    """Return the custom rules. They hold whatever net classes the user's project has."""
    return (
        "(version 1)\n"
        f'(rule "Tracks and spaces"\n  (constraint clearance (min {CLEARANCE}mm))\n'
        f"  (constraint track_width (min {TRACK_WIDTH}mm)))\n"
        f'(rule "Fills around screws"\n  (constraint clearance (min {WASHER_CLEARANCE}mm))\n'
        "  (condition \"A.Type == 'Zone' && B.memberOfFootprint('H*')\"))\n"
    )


def library_table(layout: Layout) -> str:
    libraries = sorted({placed.part.footprint.name.partition(":")[0] for placed in layout.parts})
    lines = (
        f'  (lib (name "{name}") (type "KiCad") (uri "${{{LIBRARY_VARIABLE}}}/{name}.pretty") '
        '(options "") (descr ""))\n'
        for name in libraries
    )
    return f"(fp_lib_table (version 7)\n{''.join(lines)})\n"


def board_text(layout: Layout, title: str) -> str:
    return "\n".join(_Writer(layout).lines(title)) + "\n"


def _number(value: float) -> str:
    return f"{value:.7g}"


def _xy(point: Point) -> str:
    return f"{_number(point[0] + _SHEET_MARGIN)} {_number(point[1] + _SHEET_MARGIN)}"


def _at(cell: Cell) -> str:
    return _xy(point_of(cell))


def _polygon(points: list[Point]) -> str:
    """Return a list of points on short lines, as KiCad refuses very long ones."""
    pairs = [f"(xy {_xy(point)})" for point in points]
    starts = range(0, len(pairs), _POINTS_PER_LINE)
    lines = (" ".join(pairs[start : start + _POINTS_PER_LINE]) for start in starts)
    return "(pts " + "\n      ".join(lines) + ")"


class _Writer:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        names = {net for placed in layout.parts for net in placed.part.net_names.values()}
        self._nets = {net: number for number, net in enumerate(["", *sorted(names)])}

    def lines(self, title: str) -> Iterator[str]:
        layout = self._layout
        width, height = point_of(layout.size)
        paper = f"{width + 2 * _SHEET_MARGIN:.0f} {height + _SHEET_MARGIN + _TITLE_BLOCK:.0f}"
        yield f'(kicad_pcb (version 20241229) (generator "{LIBRARY}")'
        yield f'  (paper "User" {paper}) (title_block (title {quoted(title)}))'
        yield _LAYERS.format(origin=_xy((0, height)))
        for net, number in self._nets.items():
            yield f"  (net {number} {quoted(net)})"
        for placed in layout.parts:
            yield from self._footprint(placed)
        yield (
            f"  (gr_rect (start {_xy((0, 0))}) (end {_xy((width, height))}) "
            '(stroke (width 0.1) (type solid)) (fill no) (layer "Edge.Cuts"))'
        )
        yield from map(_label, layout.labels)
        for track in layout.tracks:
            yield (
                f"  (segment (start {_at(track.start)}) (end {_at(track.end)}) "
                f'(width {_number(track.width)}) (layer "{track.layer}") (net {self._nets[track.net]}))'
            )
        for via in layout.vias:
            yield (
                f"  (via (at {_at(via.at)}) (size {_number(VIA_DIAMETER)}) (drill {VIA_DRILL}) "
                f'(layers "F.Cu" "B.Cu") (net {self._nets[via.net]}))'
            )
        for zone in layout.zones:
            yield from self._zone(zone)
        for window in layout.windows:
            yield (
                '  (zone (net 0) (net_name "") (layers "F.Cu" "In1.Cu" "In2.Cu" "B.Cu") '
                '(name "No copper under the tanks") (hatch edge 0.5)\n'
                "    (keepout (tracks allowed) (vias allowed) (pads allowed) "
                "(copperpour not_allowed) (footprints allowed))\n"
                f"    (polygon {_polygon([(x, y) for x, y in window.exterior.coords[:-1]])}))"
            )
        yield ")"

    def _zone(self, zone: Zone) -> Iterator[str]:
        left, top, right, bottom = zone.outline
        # A heat sink joins its tab all round. Other zones join only pins, and by spokes.
        joining = "yes" if zone.priority else "thru_hole_only"
        yield (
            f"  (zone (net {self._nets[zone.net]}) (net_name {quoted(zone.net)}) "
            f'(layer "{zone.layer}") (hatch edge 0.5) (priority {zone.priority})\n'
            f"    (connect_pads {joining} (clearance {zone.clearance})) "
            f"(min_thickness {LEAST_FILL_WIDTH}) (filled_areas_thickness no)\n"
            f"    (fill yes (thermal_gap {THERMAL_GAP}) (thermal_bridge_width {THERMAL_SPOKE}))\n"
            f"    (polygon {_polygon([(left, top), (right, top), (right, bottom), (left, bottom)])})"
        )
        for piece in zone.fill:
            yield f'    (filled_polygon (layer "{zone.layer}") {_polygon(without_holes(piece))})'
        yield "  )"

    def _footprint(self, placed: Placed) -> Iterator[str]:
        part = placed.part
        source = part.footprint.source
        yield (
            f'  (footprint {quoted(part.footprint.name)} (layer "F.Cu") '
            f'(uuid "{identifier("footprint", part.reference)}") (at {_at(placed.at)} {placed.angle})'
        )
        # There is no room for references on the silkscreen. The footprints show them on F.Fab.
        for key, value in {"Reference": part.reference, **part.fields}.items():
            if key != "Footprint":
                yield (
                    f"    (property {quoted(key)} {quoted(value)} (at 0 0 {placed.angle}) "
                    '(layer "F.Fab") (hide yes) (effects (font (size 1 1) (thickness 0.15))))'
                )
        attributes = child(source, "attr")
        if part.link:
            yield (
                f'    (path "{part.link.path}") (sheetname {quoted(part.link.sheet_name)}) '
                f"(sheetfile {quoted(part.link.sheet_file)})"
            )
        else:
            attributes = [*attributes, "board_only", "exclude_from_pos_files"]
        yield f"    {written(attributes)}"
        drawings, pads = _drawings_and_pads(part.footprint, placed.angle)
        yield drawings
        for number, pad in pads:
            if net := part.net_names.get(number):
                pad += f" (net {self._nets[net]} {quoted(net)})"
            yield f"    {pad})"
        for zone in children(source, "zone"):
            yield f"    {_zone_on_board(zone, placed)}"
        yield "  )"


def _label(label: Label) -> str:
    size = _number(label.size)
    return (
        f'  (gr_text {quoted(label.text)} (at {_xy(label.centre)} {label.angle}) (layer "F.SilkS") '
        f"(effects (font (size {size} {size}) (thickness {_number(max(0.15, label.size / 8))}))))"
    )


@cache
def _drawings_and_pads(footprint: Footprint, angle: int) -> tuple[str, list[tuple[str, str]]]:
    """Return the text of a footprint's drawings, and each pad's number and text without its last bracket.

    KiCad gives places within the footprint, but the angles of pads and texts on the board.
    """

    def text(item: Node) -> str:
        copy: Node = []
        for inner in item:
            if isinstance(inner, list) and inner[0] == "at":
                x, y, *own = numbers(inner)
                copy.append(["at", *map(str, (x, y, (sum(own) + angle) % 360))])
            elif not (isinstance(inner, list) and inner[0] == "uuid"):
                copy.append(inner)
        return written(copy)

    source = footprint.source
    drawings = "\n".join(f"    {text(item)}" for item in children(source, "descr", *_DRAWINGS))
    return drawings, [(words(pad)[0], text(pad)[:-1]) for pad in children(source, "pad")]


def _zone_on_board(zone: Node, placed: Placed) -> str:
    """Return a footprint's zone, whose corners KiCad gives on the board."""
    x, y = point_of(placed.at)
    corners = map(numbers, children(child(child(zone, "polygon"), "pts"), "xy"))
    points = [turned((across, down), placed.angle) for across, down in corners]
    rest = [item for item in zone if isinstance(item, str) or item[0] not in ("uuid", "polygon")]
    polygon = _polygon([(x + across, y + down) for across, down in points])
    return f"{written(rest)[:-1]} (polygon {polygon}))"
