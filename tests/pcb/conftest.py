import shutil
from typing import NamedTuple

import pytest

import parametron
from circuitgen.pcb import files
from circuitgen.pcb.layout import Layout

PAIR = "2 1\n1 2 1\n"


class LaidOut(NamedTuple):
    folder: object
    netlist: parametron.Netlist
    layout: Layout


@pytest.fixture(scope="session")
def laid_out(tmp_path_factory):
    """The smallest board, as `netlist --pcb` writes it. Copy its folder before you change it."""
    if not shutil.which("kicad-cli"):
        pytest.skip("kicad-cli is not installed: run scripts/install-kicad")
    place = tmp_path_factory.mktemp("laid_out")
    (place / "pair.txt").write_text(PAIR)
    layouts = []
    lay_out = files.laid_out

    def recording(*arguments):
        layouts.append(lay_out(*arguments))
        return layouts[-1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "laid_out", recording)
        netlist = parametron.netlist(
            place / "pair.txt", preset="programmable", spins=2, pcb=True, output=place / "board"
        )
    return LaidOut(place / "board", netlist, layouts[0])
