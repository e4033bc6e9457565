"""Runs KiCad's command line on a project in a folder: its design rules check, and its exports."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

_USUAL_FOLDERS = ("/Applications/KiCad/KiCad.app/Contents/MacOS", "C:/Program Files/KiCad/9.0/bin")
_TIMEOUT = 3600
"""In seconds. The check of 16 spins takes four minutes, and far longer on a busy computer."""
_OTHER_LAYERS = ("F.Mask", "B.Mask", "F.Paste", "B.Paste", "F.SilkS", "B.SilkS", "Edge.Cuts")
_SLOW_WARNINGS = (
    *("copper_sliver", "connection_width", "isolated_copper", "track_dangling", "via_dangling"),
    *("lib_footprint_issues", "lib_footprint_mismatch"),
    *("silk_overlap", "silk_over_copper", "silk_edge_clearance"),
)
_DATED_LINE = re.compile(rb"^.*(TF\.CreationDate|Created by KiCad|DRILL file).*\n", re.MULTILINE)


class KicadError(Exception):
    """KiCad is missing, or did not do what was asked. The message is a clause, with any remedy."""


def _run(*arguments: str | Path) -> None:
    folders = os.pathsep.join([os.environ.get("PATH", ""), *_USUAL_FOLDERS])
    program = shutil.which("kicad-cli", path=folders)
    if not program:
        raise KicadError(
            "kicad-cli was not found. It comes with KiCad 9, from kicad.org/download or, on Debian, "
            "from scripts/install-kicad. Put it on the PATH"
        )
    try:
        done = subprocess.run(
            [program, "pcb", *arguments], capture_output=True, timeout=_TIMEOUT, check=False
        )
    except subprocess.TimeoutExpired:
        raise KicadError("kicad-cli did not finish within an hour. Close other programs") from None
    except OSError as error:
        raise KicadError(f"kicad-cli did not run ({error}). Install KiCad 9 again") from None
    if done.returncode:
        said = " ".join((done.stderr or done.stdout).decode(errors="replace").split())
        raise KicadError(f"kicad-cli failed ({said[:200]}). See that KiCad 9 opens the layout")


def _skip_slow_warnings(project: Path) -> None:
    """Turn off, in this copy of a project, those slow checks that would only warn."""
    try:
        settings = json.loads(project.read_bytes())
        rules = settings.setdefault("board", {}).setdefault("design_settings", {})
        severities = rules.setdefault("rule_severities", {})
        severities |= {name: "ignore" for name in _SLOW_WARNINGS if severities.get(name) != "error"}
    except (ValueError, AttributeError, TypeError):
        return  # KiCad takes its defaults in place of a damaged project.
    project.write_text(json.dumps(settings), encoding="utf-8")


def faults(layout: Path) -> list[str]:
    """Return what KiCad finds wrong: broken rules, missing tracks, and departures from the schematic."""
    _skip_slow_warnings(layout.with_suffix(".kicad_pro"))
    path = layout.with_suffix(".json")
    _run("drc", "--schematic-parity", "--format", "json", "--output", path, layout)
    report = json.loads(path.read_text(encoding="utf-8"))
    # KiCad only warns of a wrong net or value, but either makes another machine. An added part may not.
    found = [one for one in report["schematic_parity"] if one["type"] != "extra_footprint"]
    found += [one for one in report["violations"] if one["severity"] == "error"]
    found += report["unconnected_items"]
    return [
        f"{one['description']}: {' and '.join(item['description'] for item in one['items'])}"
        for one in found
    ]


def plots(layout: Path, copper_layers: list[str]) -> dict[str, bytes]:
    """Return the Gerber and drill files by name. They have no dates, so one layout gives one result."""
    folder = layout.parent / "plots"
    folder.mkdir()
    output = ("--output", f"{folder}{os.sep}", layout)
    layers = ",".join([*copper_layers, *_OTHER_LAYERS])
    options = ("--layers", layers, "--use-drill-file-origin", "--subtract-soldermask")
    _run("export", "gerbers", *options, *output)
    _run("export", "drill", "--drill-origin", "plot", *output)
    paths = sorted(path for path in folder.iterdir() if path.suffix != ".gbrjob")
    return {path.name: _DATED_LINE.sub(b"", path.read_bytes()) for path in paths}
