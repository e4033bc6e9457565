"""What real ngspice says, and its run on a system that has no pipe to give it."""

import select
import tempfile
from contextlib import closing

import numpy as np
import psutil
import pytest
from support import edit, tank_probes

import parametron
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import SimulatorError
from spice_runner.simulators import ngspice
from spice_runner.waveforms.external import open_waveform

STOP = 2e-8
END = ".ends oscillator"
CARD = ".model schottky D("
MEMORY = (
    "\nWarning: memory required (9.1 GB), made of\n       9 nodes and approximately 1e8 time steps,"
    "\n       is more than the DRAM memory available (2 GB)!\n       Swapping data to SSD may slow"
    " down the simulation.\n"
)


@pytest.fixture
def folder(tmp_path):
    pair = Problem.from_terms("maxcut", 2, [(0, 1)], [1])
    parametron.netlist(pair, spin_times=3, output=tmp_path / "bundle")
    edit(tmp_path / "bundle/testbench.cir", "{tstop} 0", f"{STOP} 0")
    return tmp_path / "bundle"


def run(folder, **options):
    said = []
    chunks = list(ngspice.transient(folder, tank_probes(2), STOP, warn=said.append, **options))
    return np.concatenate([volts for _, volts in chunks]), said


def say_first(monkeypatch, folder, text):
    """Real ngspice, after a message of another version."""
    (folder / "said").write_text(text)
    wrapper = folder / "wrapper"
    wrapper.write_text(f'#!/bin/sh\ncat said >&2\nexec {ngspice.executable()} "$@"\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("PARAMETRON_NGSPICE", str(wrapper))


def remove_posix(monkeypatch):
    monkeypatch.delattr(select, "poll")


@pytest.mark.parametrize("portable", [False, True])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (END, f"Rx t b {{absent}}\n{END}", r"Undefined parameter \[absent\]"),
        (END, f"Xx t b absent\n{END}", "unknown subckt"),
        (END, f"Rx t b\n{END}", "not trusted"),
        (CARD, f"{CARD}iave=2 rss=5 ", r"unrecognized parameter \(rss\)"),
        (CARD, f"{CARD}rss=5 iave=2 ", r"unrecognized parameter \(rss\)"),
    ],
)
def test_a_fault_is_quoted(folder, monkeypatch, portable, old, new, words):
    if portable:
        remove_posix(monkeypatch)
    edit(folder / "machine.sub", old, new)
    with pytest.raises(SimulatorError, match=words):
        run(folder)


def test_harmless_messages_are_passed_on_and_change_nothing(folder, monkeypatch):
    clean, said = run(folder)
    assert said == []
    edit(folder / "machine.sub", CARD, f"{CARD}vpk=30 mfg=2 ")
    say_first(monkeypatch, folder, f"Using SPARSE 1.3 as Direct Linear Solver\n{MEMORY}")
    for variable in ("SPICE_SCRIPTS", "SPICE_LIB_DIR"):
        monkeypatch.setenv(variable, str(folder))
    volts, said = run(folder)
    assert np.array_equal(volts, clean)
    assert len(said) == 4
    assert all(word in " ".join(said) for word in ("9.1 GB", "spinit", "(vpk)", "(mfg)"))


def test_a_harmless_message_hides_no_harmful_one(folder, monkeypatch):
    say_first(monkeypatch, folder, f"{MEMORY}Warning: singular matrix:  check node t1\n")
    with pytest.raises(SimulatorError, match="trusted:\n  Warning: singular"):
        run(folder)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("Rx t b {absent}", r"Undefined parameter \[absent\].*Mend the netlist"),
        ("* no fault", "out of memory"),
    ],
)
def test_a_crash_is_named_with_what_ngspice_said_before_it(folder, monkeypatch, line, words):
    edit(folder / "machine.sub", END, f"{line}\n{END}")
    wrapper = folder / "wrapper"
    wrapper.write_text(f'#!/bin/sh\nulimit -c 0\n{ngspice.executable()} "$@"\nkill -SEGV $$\n')
    wrapper.chmod(0o755)
    monkeypatch.setenv("PARAMETRON_NGSPICE", str(wrapper))
    with pytest.raises(SimulatorError, match=rf"(?s)killed \(Segmentation fault.*{words}"):
        run(folder)


def test_the_portable_way_gives_the_same_waveform(folder, monkeypatch, tmp_path):
    piped, _ = run(folder, keep_raw=tmp_path / "piped")
    remove_posix(monkeypatch)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "Error logs"))
    scratch.mkdir()
    assert np.array_equal(run(folder, keep_raw=tmp_path / "followed")[0], piped)
    with open_waveform(tmp_path / "followed") as table:
        assert sum(map(len, table.blocks)) == len(piped)
    assert not list(scratch.iterdir())


def test_the_portable_way_streams_and_can_be_stopped(folder, monkeypatch):
    remove_posix(monkeypatch)
    edit(folder / "testbench.cir", f"{STOP} 0", "1e-3 0")
    with closing(ngspice.transient(folder, tank_probes(2), 1e-3)) as chunks:
        next(chunks)
        (child,) = [c for c in psutil.Process().children() if "testbench.cir" in c.cmdline()]
        assert not any("/dev/fd" in word for word in child.cmdline())
    assert not child.is_running()
