"""Judges a written layout from outside, with KiCad and gerbonara, and plants faults in it."""

import json
import re
import subprocess
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
from gerbonara import ExcellonFile, GerberFile
from gerbonara.graphic_objects import Region

LAYOUT = "kicad/machine.kicad_pcb"


def kicad(*arguments):
    subprocess.run(["kicad-cli", "pcb", *map(str, arguments)], check=True, capture_output=True)


def findings(bundle):
    """The kinds of error, warning, missing track and departure from the schematic that KiCad finds."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "report.json"
        options = ("--schematic-parity", "--severity-all", "--format", "json")
        kicad("drc", *options, "-o", path, bundle / LAYOUT)
        return findings_in(path)


def findings_in(report_file):
    report = json.loads(report_file.read_text())
    found = {
        severity: [one["type"] for one in report["violations"] if one["severity"] == severity]
        for severity in ("error", "warning")
    }
    found["unrouted"] = [one["type"] for one in report["unconnected_items"]]
    found["parity"] = [one["type"] for one in report["schematic_parity"]]
    return found


def board_size(text):
    """The outline's width and height, in millimetres."""
    corners = re.search(r"\(gr_rect \(start (\S+) (\S+)\) \(end (\S+) (\S+)\)", text)
    left, top, right, bottom = map(float, corners.groups())
    return right - left, bottom - top


def plot(bundle, name):
    """One file of the Gerbers, as gerbonara reads it."""
    with zipfile.ZipFile(bundle / "fabrication" / "gerbers.zip") as archive:
        (entry,) = (one for one in archive.namelist() if name in one)
        text = archive.read(entry).decode()
    reader = ExcellonFile if entry.endswith(".drl") else GerberFile
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SyntaxWarning)  # On the order of KiCad's drill commands.
        return reader.from_string(text, filename=entry)


def plane_cover(bundle, layer):
    """The fraction of the board that a layer's filled regions cover."""
    area = 0.0
    for region in plot(bundle, layer).objects:
        if isinstance(region, Region):
            x, y = np.array(region.outline).T
            area += abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    (left, bottom), (right, top) = plot(bundle, "Edge_Cuts").bounding_box()
    return area / ((right - left) * (top - bottom))


def _net(text, name):
    return re.search(rf'\(net (\d+) "{name}"\)', text)


def with_short(text, first="t1", second="b1"):
    """The layout with a track from one net to another."""
    numbers = [_net(text, name)[1] for name in (first, second)]
    start, end = (
        re.search(rf'\(segment \(start ([^)]*)\).*"F.Cu"\) \(net {number}\)', text)[1]
        for number in numbers
    )
    track = f'(segment (start {start}) (end {end}) (width 0.15) (layer "F.Cu") (net {numbers[0]}))'
    return text.replace("(segment ", f"{track}\n  (segment ", 1)


def without_tracks(text, name):
    return re.sub(rf".*\(segment .*\(net {_net(text, name)[1]}\)\)\n", "", text)


def with_swapped_nets(text, first="out1", second="out2"):
    """The layout with two nets' names exchanged. Its copper is as sound as before."""
    other = {f'"{first}")': f'"{second}")', f'"{second}")': f'"{first}")'}
    return re.sub("|".join(map(re.escape, other)), lambda match: other[match[0]], text)
