"""What an assembly house takes, in JLCPCB's form. All of it comes from the layout's file."""

import hashlib
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from circuitgen.bundle.kicad.layout_names import GERBERS_FILE, PARTS_FILE, POSITIONS_FILE
from circuitgen.pcb.geometry import Box, Point, turned
from circuitgen.pcb.sexpr import Node, child, children, numbers, parse, words
from circuitgen.pcb.writing.kicad_cli import plots
from circuitgen.support.csv_text import csv_text

_PARTS_COLUMNS = ("Comment", "Designator", "Footprint", "LCSC Part #", "Value", "Requirement")
_POSITION_COLUMNS = ("Designator", "Mid X", "Mid Y", "Rotation", "Layer")
_MOST_DESIGNATORS = 200
"""On one line of the parts list."""


def fabrication_files(layout: Path) -> dict[str, str | bytes]:
    """Return the files by their paths in the bundle."""
    data = layout.read_bytes()
    # Most of the file is the corners of filled zones, which no list needs.
    board = parse(re.sub(r"\(xy [^()]*\)", "", data.decode(errors="replace")))
    layers = (words(layer)[0] for layer in child(board, "layers") if isinstance(layer, list))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as gerbers:
        for name, content in plots(layout, [one for one in layers if one.endswith(".Cu")]).items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16  # The file's permissions.
            gerbers.writestr(entry, content, zipfile.ZIP_DEFLATED)
        # A later command tells by this whether the layout has changed since.
        gerbers.comment = hashlib.sha256(data).hexdigest().encode()
    return {
        GERBERS_FILE: archive.getvalue(),
        PARTS_FILE: parts_csv(board),
        POSITIONS_FILE: positions_csv(board),
    }


def _fitted(board: Node, exclusion: str) -> Iterator[tuple[Node, dict[str, str]]]:
    """Yield each footprint that is fitted and lacks that attribute, with its fields."""
    for footprint in children(board, "footprint"):
        if {"dnp", exclusion}.isdisjoint(words(child(footprint, "attr"))):
            entries = map(words, children(footprint, "property"))
            yield footprint, {entry[0]: entry[1] for entry in entries if len(entry) > 1}


def parts_csv(board: Node) -> str:
    references = defaultdict[tuple[str, ...], list[str]](list)
    for footprint, fields in _fitted(board, "exclude_from_bom"):
        value = " ".join(filter(None, (fields.get("Value"), fields.get("Tolerance"))))
        requirement = fields.get("Requirement", "")
        # A house looks a part up by its comment, and a bare value would find the wrong dielectric.
        package = words(footprint)[0].rpartition(":")[2]
        comment = fields.get("Part number") or f"{value}, {requirement or package}"
        article = (comment, package, fields.get("LCSC", ""), value, requirement)
        references[article].append(fields.get("Reference", ""))
    rows = []
    for (comment, *rest), designators in sorted(references.items(), key=lambda line: line[1]):
        for start in range(0, len(designators), _MOST_DESIGNATORS):
            rows.append((comment, ",".join(designators[start : start + _MOST_DESIGNATORS]), *rest))
    return csv_text(_PARTS_COLUMNS, rows)


def positions_csv(board: Node) -> str:
    """Return each part's middle in millimetres, from the Gerbers' origin and with y upwards."""
    origin_x, origin_y = numbers(child(child(board, "setup"), "aux_axis_origin")) or (0.0, 0.0)
    rows = []
    for footprint, fields in _fitted(board, "exclude_from_pos_files"):
        x, y, *angle = numbers(child(footprint, "at"))
        across, down = turned(_middle(footprint), sum(angle))
        side = "Top" if words(child(footprint, "layer")) == ["F.Cu"] else "Bottom"
        place = (round(x + across - origin_x, 4), round(origin_y - y - down, 4))
        rows.append((fields.get("Reference", ""), *place, round(sum(angle) % 360, 2), side))
    return csv_text(_POSITION_COLUMNS, rows)


def _middle(footprint: Node) -> Point:
    """Return the middle of a part's body. In KiCad's library that is the origin, unless it has pins."""
    pins = [pad for pad in children(footprint, "pad") if "thru_hole" in words(pad)]
    if not pins:
        return 0.0, 0.0
    return Box.around((x, y) for x, y, *_ in (numbers(child(pin, "at")) for pin in pins)).centre
