"""A bundle's edits are listed, and nothing else is."""

import re
import shutil

import pytest
from support import ROOT, SMALL, edit

import parametron
from circuitgen.bundle.contents import read_bundle
from circuitgen.netlist.dialects import DIALECTS
from parametron.files.bundle_edits import MAX_CHARACTERS, MAX_LINES, list_edits

pytestmark = pytest.mark.usefixtures("no_drawings")
STORED = ROOT / "tests" / "stored"


def edits(folder):
    return list_edits(folder, read_bundle(folder))


def line_of(path, start):
    """The number and the text of the first line that starts so."""
    lines = enumerate(path.read_text().splitlines(), 1)
    return next((number, line) for number, line in lines if line.startswith(start))


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_changed_an_added_and_a_removed_line_are_listed(tmp_path, dialect):
    parametron.netlist(SMALL, dialect=dialect, spin_times=4, output=tmp_path)
    assert edits(tmp_path) == []
    path = tmp_path / "machine.sub"
    edit(path, line_of(path, "Xj1_3")[1], "")
    edit(path, "Xj1_2 ", "Rleak t1 b1 1e6\nXj1_2 extra ")
    (edited,) = edits(tmp_path)
    assert (edited.file, edited.count, edited.same_release) == ("machine.sub", 3, True)
    removed, added, changed = edited.lines
    assert (removed.change, removed.designed[:5], removed.found) == ("removed", "Xj1_3", None)
    assert (added.change, added.designed, added.found) == ("added", None, "Rleak t1 b1 1e6")
    assert (changed.change, changed.line) == ("changed", line_of(path, "Xj1_2")[0])
    assert changed.found == changed.designed.replace("Xj1_2", "Xj1_2 extra")


def test_comments_spacing_order_and_line_ends_are_no_edits(bundle):
    path = bundle / "machine.sub"
    coupler = line_of(path, "Xj1_2")[1]
    edit(path, coupler, "* moved")
    text = f"\ufeff{path.read_text()}\n" + coupler.replace(" ", " \n+\t", 1) + " ; here\n"
    path.write_bytes(text.replace("\n", "\r\n").encode())
    assert edits(bundle) == []


def test_a_line_that_moved_into_a_subcircuit_or_was_doubled_is_an_edit(bundle):
    path = bundle / "machine.sub"
    moved = line_of(path, "Xj1_2")[1]
    doubled = line_of(path, "Xj1_3")[1]
    edit(path, moved, doubled)
    edit(path, ".ends oscillator", f"{moved}\n.ends oscillator")
    listed = [(line.change, line.subcircuit) for line in edits(bundle)[0].lines]
    assert listed == [("removed", ""), ("added", "oscillator"), ("added", "")]


def test_another_release_s_text_is_no_edit_until_it_is_touched(tmp_path):
    folder = shutil.copytree(STORED / "version-2" / "result", tmp_path / "old")
    path = folder / "machine.sub"
    assert path.read_text() != read_bundle(folder).files()["machine.sub"]
    for name in ("machine.sub", "testbench.cir", "design.json"):
        (folder / name).write_bytes((folder / name).read_bytes().replace(b"\n", b"\r\n"))
    assert edits(folder) == []
    edit(path, "Xj1_2 ", "* Xj1_2 ")
    (edited,) = edits(folder)
    assert any(line.change == "removed" and "Xj1_2" in line.designed for line in edited.lines)
    assert "another release" in edited.describe()


def test_an_untouched_netlist_differs_from_an_edited_design(bundle):
    edit(bundle / "design.json", '"run": 0', '"run": 1')
    assert [edited.file for edited in edits(bundle)] == ["testbench.cir"]


def test_the_list_is_short_and_shows_where_a_long_line_differs(bundle):
    path = bundle / "testbench.cir"
    text = path.read_text()
    end = list(re.finditer(r"^\+ [\d.e-]+,", text, re.M))[-1].end()
    probes = "".join(f"R{k} t1 {'n' * 1000} 1\n" for k in range(500))
    path.write_text(f"{text[:end]}MARK{text[end:]}{probes}")
    (edited,) = edits(bundle)
    assert (edited.count, len(edited.lines)) == (501, MAX_LINES)
    assert max(len(line.found) for line in edited.lines) <= MAX_CHARACTERS + len(" ...")
    assert "MARK" in edited.lines[0].found
    assert edited.lines[0].found.startswith("B")


def test_edits_are_shown_and_stored_for_a_run_and_for_a_given_waveform(cli, bundle, tmp_path):
    ran = cli("validate", "--from", bundle, "--engine", "fastspice", "--keep-raw", "--json")
    assert ran.json["edits"] == []
    assert "Edits to the bundle" not in (bundle / "report.html").read_text()

    with (bundle / "machine.sub").open("ab") as file:
        file.write(b"R<script>\x1b\xff t1 b1 1e12\n")
    out = tmp_path / "out"
    given = cli("validate", "--from", bundle, "--raw", bundle / "waveform.raw", "-o", out)
    assert "Edited: machine.sub differs from the design in 1 line\n" in given.out
    result = parametron.read_result(out)
    assert result.edits == edits(bundle)
    assert result.summary()["edits"][0]["lines"][0]["found"] == "R<script> \ufffd t1 b1 1e12"
    page = parametron.report(out).read_text()
    assert "R&lt;script&gt;" in page
    assert "<script>" not in page
