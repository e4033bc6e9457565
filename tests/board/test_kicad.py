"""The KiCad project, judged by KiCad itself where that is installed."""

import csv
import re
import shutil
from collections import defaultdict
from pathlib import Path

import pytest
from kicad_netlists import (
    CLAMPS,
    exported,
    fingerprint,
    kicad,
    nets_of_pads,
    parts_in_kicad,
    parts_in_spice,
    violations,
)
from support import SMALL

import parametron
from circuitgen.presets import hardware_of
from circuitgen.problem.random_problems import random_problem

FOOTPRINTS = Path("/usr/share/kicad/footprints")
needs_kicad = pytest.mark.skipif(
    not shutil.which("kicad-cli"), reason="kicad-cli is not installed: run scripts/install-kicad"
)


def written(folder, problem=SMALL, **settings):
    parametron.netlist(problem, preset="board", kicad=True, output=folder, **settings)
    return folder / "kicad"


def same_circuit(export, spice):
    return fingerprint(parts_in_kicad(export)) == fingerprint(parts_in_spice(spice))


def pads_of(export, value):
    (part,) = (one for one in export.iter("comp") if one.findtext("value") == value)
    return nets_of_pads(export)[part.get("ref")]


@pytest.fixture(scope="module")
def eight(tmp_path_factory):
    project = written(tmp_path_factory.mktemp("eight"), random_problem(8, 1, kind="ising"))
    return project, exported(project), (project.parent / "machine.sub").read_text()


@needs_kicad
@pytest.mark.parametrize("kind", ["maxcut", "ising"])
@pytest.mark.parametrize("spins", [2, 8, 20])
def test_the_electrical_rules_hold(tmp_path, spins, kind):
    project = written(tmp_path, random_problem(spins, 0, kind=kind))
    assert ("Xh" in (tmp_path / "machine.sub").read_text()) == (kind == "ising")
    assert violations(project) == []


@needs_kicad
def test_a_missing_wire_breaks_the_rules(tmp_path):
    sheet = written(tmp_path) / "oscillator.kicad_sch"
    sheet.write_text(re.sub(r"(?m)^  \(wire .*\n", "", sheet.read_text(), count=1))
    assert "pin_not_connected" in violations(sheet.parent)


@needs_kicad
def test_kicad_exports_the_circuit_of_the_netlist(eight):
    _, export, spice = eight
    assert len(parts_in_kicad(export)) > 500
    assert same_circuit(export, spice)


@needs_kicad
def test_other_parts_and_their_own_bias_are_exported_too(tmp_path):
    project = written(tmp_path, frequency="1MHz", varactor="SMV1251", schottky="SMS7630")
    assert violations(project) == []
    assert same_circuit(exported(project), (tmp_path / "machine.sub").read_text())


@needs_kicad
@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        ("Dlim1 lim b", "Dlim1 b lim"),
        ("Dvar3b r3 q", "Dvar3b q r3"),
        (r"(Xj\S+ \w+ \w+) (\w+) (\w+)", r"\1 \3 \2"),
        ("Qtail k f m", "Qtail m f k"),
        (r"rtail=\S+", "rtail=1"),
        ("Rinck div2 ", "Rinck div2b "),
    ],
    ids=[
        "diode turned",
        "varactor turned",
        "coupler crossed",
        "transistor turned",
        "value",
        "clock",
    ],
)
def test_another_circuit_is_told_apart(eight, pattern, replacement):
    _, export, spice = eight
    changed, count = re.subn(pattern, replacement, spice, count=1)
    assert count == 1
    assert not same_circuit(export, changed)


@needs_kicad
def test_every_footprint_exists_with_a_pad_for_each_pin(eight):
    _, export, _ = eight
    pins = nets_of_pads(export)
    for part in export.iter("comp"):
        library, name = part.findtext("footprint").split(":")
        text = (FOOTPRINTS / f"{library}.pretty" / f"{name}.kicad_mod").read_text()
        assert set(pins[part.get("ref")]) == set(re.findall(r'\(pad "(\w+)"', text)), name


@needs_kicad
def test_the_parts_list_names_each_part_of_the_schematic_once(eight):
    project, export, _ = eight
    with (project.parent / "bom.csv").open() as file:
        lines = [line for line in csv.DictReader(file) if line["references"]]
    listed = sorted((r, line["footprint"]) for line in lines for r in line["references"].split())
    drawn = sorted((part.get("ref"), part.findtext("footprint")) for part in export.iter("comp"))
    assert listed == [entry for entry in drawn if not entry[0].startswith(("TP", "H"))]
    for line in lines:
        assert int(line["quantity"]) == len(line["references"].split())
        letter = line["references"][0]
        assert bool(line["part_number"]) == ("Connector_Pin" not in line["footprint"])
        assert letter not in "RLC" or (line["requirement"] and line["tolerance"])


@needs_kicad
def test_the_assembly_list_has_each_part_as_the_schematic_writes_it(eight):
    project, export, _ = eight
    lines = list(csv.DictReader((project / "assembly.csv").read_text().splitlines()))
    listed = {
        reference: (line["Comment"], line["Footprint"])
        for line in lines
        for reference in line["Designator"].split(",")
    }
    assert listed == {
        part.get("ref"): (part.findtext("value"), part.findtext("footprint").split(":")[1])
        for part in export.iter("comp")
        if not part.get("ref").startswith(("TP", "H"))
    }
    assert sum(int(line["Quantity"]) for line in lines) == len(listed)
    codes = {line["Comment"]: line["Manufacturer Part Number"] for line in lines}
    assert len(codes) > len(lines) - 4
    assert {"4.99k": "RC0603FR-074K99L", "33uH": "1812FS-333JLC"}.items() <= codes.items()


@needs_kicad
def test_the_divider_is_wired_to_give_the_two_simulated_waves(eight):
    pads = pads_of(eight[1], "74AHCT74")
    assert (pads["7"], pads["14"], pads["4"], pads["10"]) == ("0", "vcc", "vcc", "vcc")
    assert pads["1"] == pads["13"] == "clear"
    # From the datasheet: the pads of each half's clock, data, output and inverted output.
    halves = [[pads[pad] for pad in half.split()] for half in ("3 2 5 6", "11 12 9 8")]
    levels = {"clock": 0} | {net: k for half in halves for k, net in enumerate(half[2:])}
    seen = []
    for _ in range(4):
        rising = "clock"
        for clock, data, output, inverted in halves:
            if clock == rising:
                rising = output if levels[data] > levels[output] else None
                levels[output], levels[inverted] = levels[data], 1 - levels[data]
        seen.append([levels[net] for net in ("div2", "div2b", "div4", "div4b")])
    assert seen == [[1, 0, 1, 0], [0, 1, 1, 0], [1, 0, 0, 1], [0, 1, 0, 1]]


@needs_kicad
def test_power_comes_in_keyed_and_a_reversed_rail_meets_a_diode(eight):
    _, export, _ = eight
    pads = nets_of_pads(export)
    parts = {part.get("ref"): part for part in export.iter("comp")}
    assert "JST_XH" in parts["J1"].findtext("footprint")
    assert pads["J1"] == {"1": "vccin", "2": "veein", "3": "0"}

    def polarities(value):
        found = (pads[name] for name, part in parts.items() if part.findtext("value") == value)
        return {(own["1"], own["2"]) for own in found}

    # Pad 1 is a diode's cathode, and a capacitor's positive end.
    inlets, rails = {("vccraw", "0"), ("0", "veeraw")}, {("vcc", "0"), ("0", "vee")}
    assert list(map(polarities, CLAMPS)) == [inlets, rails, {("trim", "0")}]
    assert polarities("100uF") == inlets | rails
    # From the datasheets: the tab of an LM317 is its output, and that of an LM337 its input.
    assert pads_of(export, "LM317") == {"1": "vcc_adjust", "2": "vcc", "3": "vccraw"}
    assert pads_of(export, "LM337") == {"1": "vee_adjust", "2": "veeraw", "3": "vee"}


@pytest.mark.parametrize("preset", ["board", "programmable"])
@pytest.mark.parametrize("spins", [2, 3, 4, 16])
def test_no_plug_fits_a_connector_for_other_signals(preset, spins):
    design = parametron.design(random_problem(spins, 0), preset=preset)
    purposes = defaultdict(set)
    for one in hardware_of(design).assembly().bought:
        if one.reference[0] in "JA":
            family = one.item.package.footprint.partition("1x")[0][:22]
            purposes[family].add(one.item.model.split()[0])
    assert sorted(map(len, purposes.values())) == [1] * (4 if preset == "board" else 3)


def test_a_users_card_gives_no_part_number():
    design = parametron.design(SMALL, preset="board", npn=".model mine NPN(IS=1e-14 BF=200)")
    codes = {
        one.item.written: one.item.package.code for one in hardware_of(design).assembly().bought
    }
    assert (codes["mine"], codes["MMBT3906"]) == ("", "MMBT3906")


@needs_kicad
def test_every_saved_node_has_a_test_point(eight):
    project, export, _ = eight
    probed = {own["1"] for name, own in nets_of_pads(export).items() if name.startswith("TP")}
    lines = re.findall(r"(?m)^\.save.*", (project.parent / "testbench.cir").read_text())
    saved = set(re.findall(r"v\((\w+)\)", " ".join(lines)))
    assert len(saved) > 48
    assert saved | {"0", "reft"} <= probed


@needs_kicad
def test_labels_stay_text(tmp_path):
    labels = ['a") (wire', "${KIPRJMOD}\\", "~{x}\nµ"]
    problem = parametron.Problem.from_terms("maxcut", labels, [(0, 1), (1, 2)], [1, 2])
    project = written(tmp_path, problem)
    assert same_circuit(exported(project), (tmp_path / "machine.sub").read_text())
    kicad("export", "svg", "--pages", 1, "-o", tmp_path / "svg", project / "machine.kicad_sch")
    page = (tmp_path / "svg" / "machine.svg").read_text()
    assert "label a&quot;) (wire" in page or 'label a") (wire' in page
    assert "label $(KIPRJMOD)\\" in page


def test_the_same_input_gives_the_same_bytes_whatever_the_draw(tmp_path):
    def files(name, **settings):
        return {p.name: p.read_bytes() for p in written(tmp_path / name, **settings).iterdir()}

    first = files("first")
    assert len(first) == 6 + SMALL.n
    assert first == files("second") == files("drawn", tolerances=True, draw=3)


def test_an_edited_sheet_is_kept_unless_forced(cli, problem_file, tmp_path):
    command = ("netlist", problem_file, "--preset", "board", "--kicad", "-o", tmp_path / "board")
    assert cli(*command).status == 0
    sheet = tmp_path / "board" / "kicad" / "oscillator.kicad_sch"
    layout = sheet.with_name("machine.kicad_pcb")
    original = sheet.read_text()
    sheet.write_text(original + "\n")
    layout.write_text("mine")
    refusal = cli(*command)
    assert (refusal.status, sheet.read_text()) == (2, original + "\n")
    assert "oscillator.kicad_sch" in refusal.err
    assert "--force" in refusal.err
    assert cli(*command, "--force").status == 0
    assert (sheet.read_text(), layout.read_text()) == (original, "mine")


def test_a_project_stays_as_long_as_it_shows_the_machine_beside_it(cli, problem_file, tmp_path):
    folder = tmp_path / "board"
    command = ("netlist", problem_file, "--preset", "board", "-o", folder)
    sheet = folder / "kicad" / "couplers1.kicad_sch"
    assert (cli(*command, "--kicad").status, cli(*command).status) == (0, 0)
    assert sheet.is_file()
    assert cli(*command, "--set", "frequency=2MHz").status == 0
    assert not sheet.exists()
    assert cli(*command, "--kicad").status == 0
    sheet.write_text("mine")
    assert (cli(*command, "--set", "frequency=2MHz").status, sheet.read_text()) == (2, "mine")


@pytest.mark.parametrize(
    ("problem", "preset", "words"),
    [
        (SMALL, "device", "use --preset board"),
        (random_problem(65, 0, max_weight=1), "board", "65 spins.*up to 64 spins"),
    ],
)
def test_what_cannot_be_built_is_refused_and_nothing_is_written(tmp_path, problem, preset, words):
    with pytest.raises(parametron.InputError, match=words):
        parametron.netlist(problem, preset=preset, kicad=True, output=tmp_path / "board")
    assert not (tmp_path / "board").exists()
