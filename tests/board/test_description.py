"""A part is one line, from which all else follows. A wrong name is an error."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from kicad_netlists import exported, fingerprint, parts_in_kicad, parts_in_spice
from support import ROOT, SMALL

import parametron
from circuitgen.board import oscillator, wiring
from circuitgen.board.values import built, factor
from circuitgen.bundle.contents import bundle_files, design_record, read_bundle
from circuitgen.circuit.block import block
from circuitgen.circuit.elements import Role
from circuitgen.circuit.kinds import NPN
from circuitgen.circuit.part import SIZED, Part, capacitor, diode, npn, resistor
from circuitgen.design.design import Design
from circuitgen.open_loop import oscillator as open_loop
from circuitgen.support.records import from_record

STORED = ROOT / "tests" / "stored" / "release-0.3.0" / "programmable"


def test_the_manuals_part_reaches_the_netlist_a_draw_the_parts_list_and_the_sheet(tmp_path):
    """The manual's two lines go into a copy of the source, as a maintainer would put them."""
    source = shutil.copytree(ROOT / "circuitgen", tmp_path / "circuitgen")
    manual = (ROOT / "circuitgen" / "board" / "__init__.py").read_text()
    edits = re.findall(r"`circuitgen/(\S+)`:\n\n```diff\n (.*\n)\+(.*\n)```", manual)
    assert len(edits) == 2
    for name, before, added in edits:
        text = (source / name).read_text()
        assert text.count(before) == 1
        (source / name).write_text(text.replace(before, before + added))
    (tmp_path / "netlists").symlink_to(ROOT / "netlists")
    command = re.search(r"parametron netlist netlists/.*", manual)[0].split()
    paths = os.environ | {"PYTHONPATH": os.pathsep.join((str(tmp_path), str(ROOT)))}
    subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, env=paths, check=True)

    bundle = tmp_path / "trial"
    machine = (bundle / "machine.sub").read_text()
    assert re.search(r"\.param rleak=47500 +; loads the signal tank, ohm", machine)
    assert re.search(r"(?m)^ *Rleak t b \{rleak\*krleak\}", machine)
    board = json.loads((bundle / "design.json").read_text())["board"]
    errors = np.array(board["factors"]["Rleak"]) - 1
    assert len(set(errors)) == 5 and np.abs(errors).max() <= 0.001
    assert [float(k) - 1 for k in re.findall(r"krleak=([\d.]+)", machine)[1:]] == list(errors)
    lines = csv.DictReader((bundle / "bom.csv").read_text().splitlines())
    (line,) = (one for one in lines if (one["role"], one["value"]) == ("signal tank", "47500.0"))
    assert (line["quantity"], line["tolerance"], line["part_number"]) == ("5", "0.001", "")
    ordered = csv.DictReader((bundle / "kicad" / "assembly.csv").read_text().splitlines())
    assert ("47.5k", "5") in [(one["Comment"], one["Quantity"]) for one in ordered]
    assert ">Rleak<" in (bundle / "schematic.svg").read_text()
    sheet = (bundle / "kicad" / "oscillator.kicad_sch").read_text()
    assert '"Netlist name" "Rleak"' in sheet and '"Tolerance" "0.1%"' in sheet
    # The taught model has its loss, and so the sizing takes as much off the padding.
    before = parametron.design(ROOT / "netlists" / "ring5.txt", preset="board").board.padding
    assert (1 / before - 1 / np.array(board["padding"])).max() / 2 == pytest.approx(1 / 47.5e3, 0.1)
    if shutil.which("kicad-cli"):
        printed = re.sub(r"\*k\w+", "", machine)
        printed = re.sub(r"(?m)^ *K.*\n|(?<=qnpn|qpnp|imit)_\w+", "", printed)
        drawn = parts_in_kicad(exported(bundle / "kicad"))
        assert fingerprint(drawn) == fingerprint(parts_in_spice(printed))


@pytest.fixture
def add(monkeypatch):
    """Gives each spin of the boards one more block."""

    def add(*parts):
        extra = block("Extra", *parts, role=Role.SIGNAL_TANK, group="resistors")
        monkeypatch.setattr(oscillator, "SUPPORT_BLOCKS", (*oscillator.SUPPORT_BLOCKS, extra))
        wiring.described.cache_clear()

    yield add
    wiring.described.cache_clear()


@pytest.mark.parametrize(
    ("part", "words"),
    [
        (lambda: resistor("Rx", "t", "b", "rdte"), "value of Rx is 'rdte'"),
        (lambda: resistor("Rx", "t", "b", 0, "loads"), "positive number in ohm"),
        (lambda: resistor("Rx", "t", "b", oscillator.STRAY), "needs a value in ohm"),
        (lambda: resistor("Rx", "t", "b", 1e3), "Say what Rx is for"),
        (lambda: resistor("Rx", "t", "b", SIZED, "loads"), "no value for rx"),
        (lambda: resistor("Rx", "t", "vce", 1e3, "loads"), "Rx leads nowhere.*'vce'"),
        (lambda: resistor("Xr", "t", "b", 1e3, "loads"), "must start with R"),
        (lambda: resistor("Rsig", "t", "b", 1e3, "loads"), "Two parts are named 'Rsig'"),
        (lambda: resistor("Rwake", "t", "b", 1e3, "loads"), "Two parts are named 'Rwake'"),
        (lambda: resistor("Rshare", "t", "b", 2e3, "loads"), "Two values are named 'rshare'"),
        (lambda: resistor("Rbit0", "t", "b", 2e3, "loads"), "Two values are named 'rbit0'"),
        (lambda: resistor("Rx", "t", "b", 1e3, "loads", tolerance=5), "5% is 0.05"),
        (lambda: resistor("Rx", "t", "b", 1e3, "loads", stock="resistr"), "mean 'resistor'"),
        (lambda: resistor("Rx", "t", "b", 1e3, "loads", group="drivr"), "mean 'driver'"),
        (lambda: resistor("Rx", "t", "b", 1e3, "loads", since=99), "Raise LATEST_REVISION"),
        (lambda: resistor("Rx", "t", "b", 1e3, "loads", tolerence=0.1), "mean 'tolerance'"),
        (lambda: diode("Dx", "dlimt", anode="t", cathode="b"), "mean 'dlimit'"),
        (lambda: Part("Qx", NPN, {"colector": "t"}, "qnpn"), "mean 'collector'"),
    ],
)
def test_a_mistake_in_a_part_is_refused_with_its_cause(add, part, words):
    with pytest.raises(parametron.InputError, match=words):
        add(part())
        parametron.netlist(SMALL, preset="board").files()


def test_the_model_and_the_record_get_no_zero_for_a_wrong_name():
    design = parametron.design(SMALL, preset="board")
    board = design.board
    assert built(board, "Rdet") == board.built("Rdet", "rdet") == 5360
    mistyped = replace(design, board=replace(board, values=board.values | {"cwz": 1e-12}))
    for wrong in (
        lambda: built(board, "Rdte"),
        lambda: factor(board, "Qtial"),
        lambda: board.built("Rdet", "rdte"),
        lambda: parametron.netlist(mistyped).files(),
    ):
        with pytest.raises(parametron.InputError, match="Did you mean"):
            wrong()


def test_a_mended_circuit_reaches_new_boards_and_leaves_stored_ones(add, monkeypatch):
    before = bundle_files(read_bundle(STORED))
    mended = wiring.LATEST_REVISION + 1
    monkeypatch.setattr("circuitgen.board.wiring.LATEST_REVISION", mended)
    monkeypatch.setattr("circuitgen.board.sizing.hardware.LATEST_REVISION", mended)
    add(
        resistor("Rx", "t", "x", 47, "damps its base", since=mended),
        npn("Qx", c="vcc", b="x", e="m", since=mended),
    )
    after = bundle_files(read_bundle(STORED))
    # The datasheet counts the parts of a new soldered board too.
    assert [name for name in after if after[name] != before[name]] == ["datasheet.csv"]
    add(npn("Qx", c="vcc", b="t", e="m", until=mended - 1))
    assert "Qx vcc t m" in read_bundle(STORED).files()["machine.sub"]
    new = bundle_files(parametron.netlist(SMALL, preset="programmable"))
    assert re.findall(r"[RQ]x \w+ \w+", new["machine.sub"]) == ["Rx t x", "Qx vcc x"]
    assert json.loads(new["design.json"])["format_version"] == mended + 1


def test_a_stored_board_does_not_drop_a_part_that_it_has_no_value_for(add):
    add(resistor("Rx", "t", "b", 1e6, "loads"))
    with pytest.raises(parametron.InputError, match="give the part `since`"):
        read_bundle(STORED).files()


@pytest.mark.parametrize(("spins", "own_sources"), [(64, True), (65, False)])
def test_a_record_that_does_not_name_its_circuit_gets_the_one_it_had(spins, own_sources):
    problem = parametron.Problem.from_terms("ising", spins, [(0, 1)], [1])
    record = design_record(parametron.design(problem, preset="board"))
    for key in ("revision", "own_sources", "switched_bits"):
        del record["board"][key]
    board = from_record(Design, record, problem=problem).board
    assert (board.revision, board.own_sources, board.switched_bits) == (2, own_sources, 0)


def test_a_part_of_an_open_loop_machine_is_one_line_too(monkeypatch):
    tank = open_loop.SIGNAL_TANK
    added = capacitor("Cextra", "t", "b", 3e-15, "a stray", role=Role.SIGNAL_TANK)
    monkeypatch.setattr(open_loop, "SIGNAL_TANK", replace(tank, parts=(*tank.parts, added)))
    files = bundle_files(parametron.netlist(SMALL, preset="ideal"))
    assert ".param cextra=3e-15" in files["machine.sub"]
    assert "Cextra t b {cextra}" in files["machine.sub"]
    assert f"capacitor,signal tank,3e-15,F,,{SMALL.n},yes" in files["bom.csv"]
    assert ">Cextra<" in files["schematic.svg"] and ">3fF<" in files["schematic.svg"]
