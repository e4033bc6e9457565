import gc
import json
import os
from collections import defaultdict
from dataclasses import dataclass

import pytest
from hypothesis import settings
from matplotlib.backends.backend_agg import FigureCanvasAgg
from support import SMALL_COO

from parametron.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# xdist's workers inherit this. They fill the cores, so OpenBLAS's threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
SLOW_FIXTURES = ("tests/pcb/", "tests/custom/", "tests/validation/test_whole_board.py")


def pytest_configure():
    """Numba and Matplotlib keep millions of objects, and each full collection visits them all."""
    gc.set_threshold(50_000, 10, 20)


def pytest_collection_modifyitems(items):
    """An idle worker takes tests from the end of another's queue, and would make their fixtures again."""
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW_FIXTURES))


def pytest_collection_finish():
    gc.freeze()


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process. A traceback fails the test."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Outcome(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def _pictures(request, monkeypatch):
    """A report's plots take seconds. Tests marked `plots` build them, and `pictures` draw them too."""
    marks = {mark.name for mark in request.node.iter_markers()}
    if not marks & {"plots", "pictures"}:
        monkeypatch.setattr("parametron.reports.page.draw_plots", lambda *_: defaultdict(str))
    if "pictures" not in marks:
        monkeypatch.setattr(FigureCanvasAgg, "print_png", lambda *_, **__: None)
        monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture
def no_drawings(monkeypatch):
    """For tests of which files are written. Schematics and plots take most of a command's time."""
    for module in ("circuitgen.bundle.schematic", "parametron.reports.page"):
        monkeypatch.setattr(f"{module}.schematic_svg", lambda design: f"<svg>{design.f0}</svg>")
    monkeypatch.setattr("parametron.studies.study_result.study_plots", lambda *_: {})


@pytest.fixture
def no_control(monkeypatch):
    """For tests that read a validation's files, waveform or window errors, but none of its elements."""
    monkeypatch.setattr("parametron.running.controls._jobs", lambda _: [])


@pytest.fixture
def problem_file(tmp_path):
    path = tmp_path / "small.txt"
    path.write_text(SMALL_COO)
    return path


@pytest.fixture
def bundle(cli, problem_file, tmp_path):
    folder = tmp_path / "bundle"
    assert cli("netlist", problem_file, "-o", folder, "--set", "spin_times=4").status == 0
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A logged file name may not be UTF-8, and then could not be sent from one of xdist's workers."""
    report = yield
    report.sections = [
        (name, text.encode(errors="backslashreplace").decode()) for name, text in report.sections
    ]
    return report
