"""The docs and the example bundles are true of the code."""

import dataclasses
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from circuitgen.design.settings import Settings
from circuitgen.presets import PRESETS
from circuitgen.problem.readers import FORMATS
from parametron import Design
from parametron.studies.definition import BUNDLED

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


def page(name):
    return (ROOT / "docs" / name).read_text()


def blocks(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.S)
    assert found
    return "".join(found)


def test_the_guides_commands_run(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", blocks("guide.md", "sh")],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert re.findall(r"Verdict: (\w+)", done.stdout) == ["PASS", "FAIL", "PASS"]
    assert "Rleak" in (tmp_path / "square" / "machine.sub").read_text()


@pytest.mark.parametrize("name", ["reference.md", "simulators.md"])
def test_the_python_examples_hold_their_assertions(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    code = blocks(name, "python")
    assert "assert" in code
    exec(code, {})


def test_the_references_example_fails_on_a_machine_without_couplers(monkeypatch):
    monkeypatch.setattr(Design, "coupling_conductance", property(lambda d: 0 * d.coupling_scale))
    with pytest.raises(AssertionError):
        exec(blocks("reference.md", "python").split("design =")[0], {})


def test_the_example_study_runs(cli, tmp_path):
    (tmp_path / "study.toml").write_text(blocks("studies.md", "toml"))
    outcome = cli("study", tmp_path / "study.toml", "-o", tmp_path / "out", "--json").json
    assert (outcome["runs"], outcome["failed"]) == (160, 0)


def test_every_setting_format_and_study_is_documented():
    for name, words in (
        ("reference.md", [field.name for field in dataclasses.fields(Settings)]),
        ("formats.md", FORMATS),
        ("studies.md", [path.stem for path in BUNDLED.glob("*.toml")]),
    ):
        assert [word for word in words if f"`{word}`" not in page(name)] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!http)([^)#]+)", path.read_text())
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_example_bundles_are_current(tmp_path):
    """If this fails, run `make netlists`. The last digits may differ between machines."""
    runpy.run_path(ROOT / "netlists" / "regenerate.py")["regenerate"](tmp_path)
    for preset in PRESETS:
        for new in (tmp_path / preset).iterdir():
            stored, fresh = (ROOT / "netlists" / preset / new.name).read_text(), new.read_text()
            if new.name not in ("manifest.json", "schematic.svg"):
                assert NUMBER.sub("", stored) == NUMBER.sub("", fresh)
                numbers = [
                    [float(word) for word in NUMBER.findall(text)] for text in (stored, fresh)
                ]
                assert numbers[0] == pytest.approx(numbers[1], rel=1e-6, abs=1e-30)
