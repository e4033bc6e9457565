"""Files as earlier releases stored them. Never write these again: add a folder for each new version."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from support import ROOT

import parametron

VERSIONS = sorted((ROOT / "tests" / "stored").glob("version-*"))
# What each release stores beyond its `version-N`. Pictures and larger KiCad sheets are left out.
RELEASE_2 = ROOT / "tests" / "stored" / "release-0.2.0"
PROGRAMMABLE = ROOT / "tests" / "stored" / "release-0.3.0" / "programmable"


@pytest.fixture(params=VERSIONS, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.mark.parametrize(
    ("folder", "words"),
    [
        *((version / "result", "PASS") for version in VERSIONS),
        (RELEASE_2 / "baselines", "Goemans-Williamson"),
        (RELEASE_2 / "fault", "coupler 1-2 conducts"),
        (PROGRAMMABLE, "PASS"),
    ],
    ids=lambda value: "/".join(getattr(value, "parts", ())[-2:]),
)
@pytest.mark.plots
def test_a_result_opens_whole(tmp_path, folder, words):
    folder = shutil.copytree(folder, tmp_path / "stored")
    record = json.loads((folder / "result.json").read_text())
    summary = parametron.read_result(folder).summary()
    assert {key: summary[key] for key in record.keys() & summary.keys()}.items() <= record.items()
    assert record.keys() - summary.keys() <= {"format_version", "command", "versions", "comparison"}
    assert words in parametron.report(folder).read_text()


def test_an_edited_bundle_still_shows_its_fault(tmp_path):
    result = parametron.validate(shutil.copytree(RELEASE_2 / "fault", tmp_path / "stored"))
    fault = result.validation.readback.faults[0]
    assert (result.verdict, fault.element, list(fault.spins)) == ("fail", "coupler", ["1", "2"])


def test_a_board_still_validates_and_its_project_is_renewed_without_force(tmp_path):
    folder = shutil.copytree(RELEASE_2 / "board", tmp_path / "stored")
    assert parametron.validate(folder).verdict == "pass"
    sheet = folder / "kicad" / "couplers3.kicad_sch"
    old = sheet.read_text()
    settings = {"preset": "board", "frequency": "2MHz", "spin_times": 5}
    parametron.netlist(folder / "problem.json", kicad=True, output=folder, **settings)
    assert sheet.read_text() != old


def test_a_programmable_board_still_validates_with_its_stored_program(tmp_path):
    assert parametron.validate(shutil.copytree(PROGRAMMABLE, tmp_path / "stored")).verdict == "pass"


def test_a_bundle_still_validates(stored):
    assert parametron.validate(stored / "result").verdict == "pass"


def test_a_study_resumes_with_its_table(cli, stored):
    table = (stored / "study" / "runs.csv").read_text()
    outcome = cli("study", stored / "study.toml", "-o", stored / "study", "--json").json
    assert outcome["resumed"] == outcome["runs"]
    assert (stored / "study" / "runs.csv").read_text() == table


def test_a_study_says_when_another_release_began_it(cli, tmp_path):
    stored = shutil.copytree(VERSIONS[0], tmp_path / "stored")
    with closing(sqlite3.connect(stored / "study" / "study.sqlite")) as connection, connection:
        connection.execute("DELETE FROM runs WHERE number >= 6")
    outcome = cli("study", stored / "study.toml", "-o", stored / "study")
    assert "begun with parametron 0.1.0" in outcome.out
    assert "different releases" in (stored / "study" / "report.html").read_text()
