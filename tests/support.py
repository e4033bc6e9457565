"""Helpers that several test files share."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from circuitgen.problem.problem import Problem
from spice_runner.waveforms.external import open_waveform

ROOT = Path(__file__).resolve().parent.parent
INSTANCES = Path(os.environ.get("PARAMETRON_INSTANCES", ROOT.parent / "shared" / "instances"))
needs_instances = pytest.mark.skipif(
    not INSTANCES.is_dir(), reason="no public instances: set PARAMETRON_INSTANCES to their folder"
)


def command(*arguments):
    """For a test that needs a process of its own."""
    return [sys.executable, "-m", "parametron", *map(str, arguments)]


def read_waveform(path):
    """The names of its columns, and all its rows."""
    with open_waveform(path) as table:
        return table.names, np.concatenate(list(table.blocks))


def tank_probes(n):
    """The nodes across each spin's signal and pump tanks."""
    return [[(f"t{k}", f"b{k}"), (f"p{k}", f"q{k}")] for k in range(1, n + 1)]


def wait_until(condition, pause=0.02):
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause)
    return value


def relative_error(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def contents(folder):
    """The bytes of every file under a folder, by its path there."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


# Deliberately asymmetric, so that a swapped sign or index shows.
SMALL = Problem.from_terms(
    "ising",
    "abcd",
    [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)],
    [3, -2, 1, 2, -1],
    [1, 0, -2, 0],
    offset=0.5,
)
SMALL_COO = "# vartype=SPIN\n0 1 3\n1 2 -2\n2 3 1\n0 3 2\n0 2 -1\n0 0 1\n2 2 -2\n"
