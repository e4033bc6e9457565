"""What `netlist --pcb` writes, keeps and withholds, above all where the user has edited the layout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from support import ROOT, contents, edit

import parametron
from benchmarks.layout import checks
from benchmarks.layout.checks import LAYOUT
from circuitgen.bundle.contents import read_bundle
from circuitgen.pcb import files
from circuitgen.pcb.footprints import LIBRARY_VARIABLE
from circuitgen.pcb.layout import Layout
from circuitgen.pcb.writing import fabrication, kicad_cli

pytestmark = pytest.mark.usefixtures("no_drawings")
FABRICATION = {f"fabrication/{name}" for name in ("gerbers.zip", "bom.csv", "positions.csv")}


@pytest.fixture
def board(laid_out, tmp_path):
    return shutil.copytree(laid_out.folder, tmp_path / "board")


@pytest.fixture
def extracted(laid_out, monkeypatch):
    """The texts whose parasitics are asked for. The slow steps give what they gave the first time."""
    texts = []

    def with_layout(design, text):
        texts.append(text)
        return laid_out.netlist.design

    monkeypatch.setattr(files, "with_layout", with_layout)
    monkeypatch.setattr(files, "laid_out", lambda *_: laid_out.layout)
    return texts


@pytest.fixture
def again(cli, board, laid_out, extracted):
    problem = laid_out.folder.with_name("pair.txt")
    command = ("netlist", problem, "--preset", "programmable", "--set", "spins=2", "-o", board)
    return lambda *more: cli(*command, *more)


def test_an_edited_layout_stays_and_is_the_one_that_is_ordered(
    board, again, extracted, monkeypatch
):
    checked = []
    monkeypatch.setattr(files, "faults", lambda path: checked.append(path.read_text()))
    monkeypatch.setattr(fabrication, "plots", lambda path, _: {"plot": path.read_bytes()})
    edit(
        board / LAYOUT,
        '(property "Reference" "R1"',
        '(property "LCSC" "C23061") (property "Reference" "R1"',
    )
    mine = (board / LAYOUT).read_text()
    outcome = again("--pcb", "--force", "--json")
    assert outcome.json["fabrication"]
    assert (outcome.status, (board / LAYOUT).read_text(), extracted) == (0, mine, [mine])
    assert checked == [mine]
    assert "is yours" in outcome.err
    assert ",R1,R_0603_1608Metric,C23061," in (board / "fabrication" / "bom.csv").read_text()
    # A later command keeps those files only while the layout stays as it was.
    assert again().status == 0
    assert contents(board).keys() >= FABRICATION
    edit(board / LAYOUT, "C23061", "C23062")
    assert again("--kicad").status == 0
    assert not contents(board).keys() & FABRICATION
    assert again("--set", "frequency=2MHz", "--force").status == 0
    assert "C23062" in (board / LAYOUT).read_text()


def withheld(board, again, extracted, faulty):
    """What the command says of a layout from which nothing may be ordered or extracted."""
    (board / LAYOUT).write_text(faulty)
    outcome = again("--pcb", "--json")
    assert (outcome.status, outcome.json["fabrication"], extracted) == (0, False, [])
    assert (board / LAYOUT).read_text() == faulty
    assert "fabrication/ and the parasitics are not written" in outcome.err
    assert not contents(board).keys() & {*FABRICATION, "parasitics.sub"}
    return outcome.err


def test_a_short_a_swapped_net_and_a_missing_track_are_caught(board, again, extracted, monkeypatch):
    found = []
    monkeypatch.setattr(files, "faults", lambda path: found.extend(kicad_cli.faults(path)) or found)
    faulty = checks.with_swapped_nets(checks.with_short((board / LAYOUT).read_text()))
    faulty = checks.without_tracks(faulty, "clock")
    assert "schematic (out" in withheld(board, again, extracted, faulty)
    for net in ("[t1]", "[clock]"):
        assert any(net in fault for fault in found)


def test_a_file_that_is_no_layout_stays_too(board, again, extracted):
    assert "kicad-cli failed" in withheld(board, again, extracted, "mine")


def test_our_layout_stays_as_long_as_it_shows_the_machine_beside_it(board, again):
    ours = {*FABRICATION, LAYOUT, "controller.py"}
    assert again("--kicad").status == 0
    assert contents(board).keys() >= ours
    assert again("--kicad", "--set", "frequency=2MHz").status == 0
    assert not contents(board).keys() & ours


def test_an_edited_program_is_refused_before_the_layout_is_made(board, again, extracted):
    edit(board / "controller.py", "import", "import ")
    outcome = again("--pcb")
    assert (outcome.status, extracted) == (2, [])
    assert "controller.py" in outcome.err


def test_without_kicad_all_but_the_exports_is_written(board, again, monkeypatch):
    ours = (board / LAYOUT).read_text()
    (board / LAYOUT).unlink()
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(kicad_cli, "_USUAL_FOLDERS", ())
    outcome = again("--pcb")
    assert (outcome.status, (board / LAYOUT).read_text()) == (0, ours)
    assert "kicad.org" in outcome.err
    assert (board / "parasitics.sub").is_file()
    assert not contents(board).keys() & FABRICATION


def test_the_layout_starts_from_the_same_parts_for_every_problem_and_draw(laid_out):
    def described(problem, **settings):
        circuit = files.board_circuit(parametron.design(problem, preset="programmable", **settings))
        parts = [*circuit.shared, *circuit.oscillators[-1], *circuit.weights[0, 1]]
        return [(part.fields, part.nets, part.legends, part.link) for part in parts]

    pair = laid_out.folder.with_name("pair.txt")
    assert described(pair, spins=2) == described(
        np.array([[0, -3], [-3, 0]]), spins=2, tolerances=True, draw=2
    )


@pytest.mark.usefixtures("laid_out")
@pytest.mark.parametrize(
    ("preset", "words"),
    [("board", "Use the preset programmable"), ("programmable", "90 by 500 mm")],
)
def test_a_board_without_a_layout_is_refused(
    cli, problem_file, tmp_path, monkeypatch, preset, words
):
    monkeypatch.setattr("circuitgen.pcb.board.LARGEST_BOARD", (90, 500))
    monkeypatch.setattr("circuitgen.pcb.board._oscillator", lambda *_: Layout((200, 84)))
    outcome = cli("netlist", problem_file, "--preset", preset, "--pcb", "-o", tmp_path / "out")
    assert (outcome.status, contents(tmp_path / "out")) == (2, {})
    assert words in outcome.err


def test_what_a_layout_lacks_is_named(laid_out, tmp_path, monkeypatch):
    design = laid_out.netlist.design
    with pytest.raises(parametron.InputError, match="`output`"):
        parametron.netlist(design, pcb=True)
    earlier = read_bundle(ROOT / "tests" / "stored" / "release-0.3.0" / "programmable").design
    with pytest.raises(parametron.InputError, match="earlier release"):
        parametron.netlist(earlier, pcb=True, output=tmp_path)
    monkeypatch.setenv(LIBRARY_VARIABLE, str(tmp_path))
    with pytest.raises(parametron.InputError, match=LIBRARY_VARIABLE):
        parametron.netlist(design, pcb=True, output=tmp_path)
    monkeypatch.setitem(sys.modules, "shapely", None)
    with pytest.raises(parametron.InputError, match=r"\.\[pcb\]"):
        parametron.netlist(design, pcb=True, output=tmp_path)


IN_ANOTHER_PROCESS = """
import pathlib, sys, parametron, parametron.cli.commands
made = parametron.netlist(sys.argv[1], preset="programmable", spins=2, kicad=True, output="board")
print([name for name in sys.modules if name.startswith(("circuitgen.pcb", "shapely"))])
from circuitgen.pcb.files import layout_files
for name, text in layout_files(made.design).items():
    pathlib.Path("board", name).write_text(text, encoding="utf-8")
"""


@pytest.fixture(scope="module")
def another_process(laid_out, tmp_path_factory):
    """What a process printed and wrote whose sets have another order than ours."""
    place = tmp_path_factory.mktemp("another_process")
    seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    command = [sys.executable, "-c", IN_ANOTHER_PROCESS, laid_out.folder.with_name("pair.txt")]
    environment = os.environ | {"PYTHONHASHSEED": seed}
    return subprocess.check_output(command, cwd=place, env=environment, text=True), place / "board"


def test_who_asks_for_no_layout_loads_none_of_it(another_process):
    assert another_process[0] == "[]\n"


def test_the_same_settings_give_the_same_bytes(laid_out, another_process):
    ours = contents(laid_out.folder / "kicad")
    theirs = contents(another_process[1] / "kicad")
    assert "machine.kicad_pcb" in theirs
    assert [name for name in ours | theirs if ours.get(name) != theirs.get(name)] == []


def test_the_gerbers_do_not_tell_when_they_were_made(laid_out):
    with zipfile.ZipFile(laid_out.folder / "fabrication" / "gerbers.zip") as archive:
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
        for name in archive.namelist():
            assert not re.search(rb"\d\d:\d\d:\d\d", archive.read(name)), name


def test_a_check_that_takes_too_long_is_not_blamed_on_the_installation(board, monkeypatch):
    monkeypatch.setattr(kicad_cli, "_TIMEOUT", 0)
    with pytest.raises(kicad_cli.KicadError, match="did not finish"):
        kicad_cli.faults(board / LAYOUT)
