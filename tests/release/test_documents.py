"""The docs and the example bundles are true of the code."""

import re
import runpy
import tomllib

import pytest
from manual import FENCE, PAGES, blocks, follow, shows
from support import ROOT

import parametron
from circuitgen.presets import PUMPED_PRESETS
from circuitgen.problem.readers import FORMATS
from parametron.cli.commands import app
from parametron.studies.definition import BUNDLED

NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")
WITH_EXAMPLES = [p for p in PAGES if {"sh", "python"} & {block.language for block in blocks(p)}]


def page(name):
    return (ROOT / "docs" / name).read_text()


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.name)
@pytest.mark.plots
def test_a_reader_sees_what_the_page_shows(path, tmp_path):
    for block, printed, status in follow(path, tmp_path):
        assert status == ("Verdict: FAIL" in block.shown), printed
        assert not block.shown or shows(printed, block.shown), printed


def test_another_verdict_fault_or_line_is_noticed():
    shown = "Verdict: FAIL in 3 s\n...\ncoupler 1-2 conducts -1.00 times\n"
    printed = "Verdict: FAIL in 2.5 s\nmore\ncoupler 1-2 conducts -0.99 times\n"
    assert shows(printed, shown)
    for old, new in (("FAIL", "PASS"), ("1-2", "1-3"), ("times", "times\nand more")):
        assert not shows(printed.replace(old, new), shown)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_what_a_page_names_exists(path):
    text, project = (
        path.read_text(),
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"],
    )
    languages = {"sh", "python", "toml", "text", "bash", "spice"}
    assert {block.language for block in blocks(path)} <= languages
    assert not re.search(r"\n\n    \S", FENCE.sub("", text)), "an indented example would not run"
    for pattern, known in (
        (r"(?:^|`)make (\w+)", re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.M)),
        (r"(?:^|`)parametron (\w+)", [c.callback.__name__ for c in app.registered_commands]),
        (r"(?<=[\[,])(\w+)(?=[\w,]*\]\")", project["optional-dependencies"]),
        (r"`[\w/]*?(\w+\.py)\b", [p.name for d in ROOT.glob("[a-z]*/") for p in d.rglob("*.py")]),
    ):
        assert set(re.findall(pattern, text, re.M)) <= set(known)
    targets = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [target for target in targets if not (path.parent / target).exists()] == []


def documented_benchmarks():
    groups = "|".join(path.parent.name for path in ROOT.glob("benchmarks/*/__init__.py"))
    return sorted(set(re.findall(rf"`((?:{groups})\.\w+)", page("benchmarks.md"))))


def test_every_benchmark_is_documented():
    scripts = (p for p in ROOT.glob("benchmarks/*/*.py") if "__main__" in p.read_text())
    names = {f"{p.parent.name}.{p.stem}" for p in scripts if not p.stem.endswith("_child")}
    assert names == set(documented_benchmarks())


@pytest.mark.parametrize("script", documented_benchmarks())
def test_a_documented_benchmark_starts(script, monkeypatch, capsys):
    """They take minutes to hours, so only their imports and options are tried."""
    monkeypatch.setattr("sys.argv", [script, "--help"])
    path = ROOT / "benchmarks" / f"{script.replace('.', '/')}.py"
    if "parser" in runpy.run_path(path):
        with pytest.raises(SystemExit):
            runpy.run_path(path, run_name="__main__")
        assert "usage" in capsys.readouterr().out


def test_the_generated_pages_are_current():
    """If this fails, run `make generated`."""
    pages = runpy.run_path(ROOT / "docs" / "tools" / "generate.py")["pages"]()
    assert pages == {name: page(name) for name in ("settings.md", "commands.md")}


def test_every_format_study_and_python_name_is_documented():
    for name, words in (
        ("formats.md", [f"`{format}`" for format in FORMATS]),
        ("studies.md", [f"`{path.stem}`" for path in BUNDLED.glob("*.toml")]),
        ("python.md", [f"::: parametron.{name}\n" for name in parametron.__all__]),
    ):
        assert [word for word in words if word not in page(name)] == []
    assert f"version: {parametron.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_example_bundles_are_current(tmp_path):
    """If this fails, run `make netlists`. The last digits may differ between machines."""
    runpy.run_path(ROOT / "netlists" / "regenerate.py")["regenerate"](tmp_path)
    for preset in PUMPED_PRESETS:
        for new in (tmp_path / preset).iterdir():
            old = ROOT / "netlists" / preset / new.name
            if new.suffix == ".bin":
                assert old.read_bytes() == new.read_bytes()
            elif new.name not in ("manifest.json", "schematic.svg"):
                stored, fresh = old.read_text(), new.read_text()
                assert NUMBER.sub("", stored) == NUMBER.sub("", fresh)
                numbers = [
                    [float(word) for word in NUMBER.findall(text)] for text in (stored, fresh)
                ]
                assert numbers[0] == pytest.approx(numbers[1], rel=1e-6, abs=1e-30)
