import shutil
from typing import NamedTuple

import pytest

import parametron
from benchmarks.layout.checks import findings_in
from circuitgen.pcb import files
from circuitgen.pcb.layout import Layout
from circuitgen.pcb.writing import kicad_cli

PAIR = "2 1\n1 2 1\n"


class LaidOut(NamedTuple):
    folder: object
    netlist: parametron.Netlist
    layout: Layout
    findings: dict
    """All of KiCad's report, with the warnings that the command skips."""


@pytest.fixture(scope="session")
def laid_out(tmp_path_factory):
    """The smallest board, as `netlist --pcb` writes it. Copy its folder before you change it."""
    if not shutil.which("kicad-cli"):
        pytest.skip("kicad-cli is not installed: run scripts/install-kicad")
    place = tmp_path_factory.mktemp("laid_out")
    (place / "pair.txt").write_text(PAIR)
    layouts = []
    reports = []
    lay_out = files.laid_out

    def recording(*arguments):
        layouts.append(lay_out(*arguments))
        return layouts[-1]

    def checking(path):
        faults = kicad_cli.faults(path)
        reports.append(findings_in(path.with_suffix(".json")))
        return faults

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "faults", checking)
        patch.setattr(kicad_cli, "_SLOW_WARNINGS", ())
        patch.setattr(files, "laid_out", recording)
        netlist = parametron.netlist(
            place / "pair.txt", preset="programmable", spins=2, pcb=True, output=place / "board"
        )
    return LaidOut(place / "board", netlist, layouts[0], reports[0])
