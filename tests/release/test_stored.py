"""Files as earlier releases stored them. Never write these again: add a folder for each new version."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from support import ROOT

import parametron

VERSIONS = sorted((ROOT / "tests" / "stored").iterdir())


@pytest.fixture(params=VERSIONS, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_a_result_opens_whole(stored):
    record = json.loads((stored / "result" / "result.json").read_text())
    summary = parametron.read_result(stored / "result").summary()
    assert {key: summary[key] for key in record.keys() & summary.keys()}.items() <= record.items()
    assert record.keys() - summary.keys() == {"format_version", "command", "versions", "comparison"}
    assert "PASS" in parametron.report(stored / "result").read_text()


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
