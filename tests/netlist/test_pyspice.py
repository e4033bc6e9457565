"""Edits to a PySpice circuit's parameters reach its analysis."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support import SMALL

import parametron
from circuitgen.support.errors import InputError

pytest.importorskip("PySpice", reason="the pyspice extra is not installed")


@pytest.fixture
def netlist():
    return parametron.netlist(SMALL, spin_times=4)


def test_the_step_follows_its_parameter_as_the_correction_does(netlist):
    circuit = netlist.to_pyspice()
    circuit.parameter("steps", "{2*32}")
    analysis = circuit.transient()
    step = np.median(np.diff(np.asarray(analysis.time)))
    assert 1 / (step * netlist.design.f0) == pytest.approx(64)
    assert parametron.validate(netlist, analysis).verdict == "pass"


def test_the_length_and_the_initial_state_follow_their_parameters(netlist):
    circuit = netlist.to_pyspice()
    circuit.parameter("tstop", "20n")
    circuit.parameter("vbias", 1.25)
    circuit.parameter("unrelated", "{sqrt(2)}")
    analysis = circuit.transient()
    assert np.asarray(analysis.time)[-1] * 1e9 == pytest.approx(20)
    start = 1.25 - netlist.design.initial_pump[0] / 2
    assert np.asarray(analysis["q1"])[0] == pytest.approx(start, rel=1e-3)


@pytest.mark.parametrize("text", ["{sqrt(4096)}", "{steps}", "many steps"])
def test_a_parameter_that_cannot_be_evaluated_is_named(netlist, text):
    circuit = netlist.to_pyspice()
    circuit.parameter("steps", text)
    with pytest.raises(InputError, match=r"parameter t?steps?"):
        circuit.transient()


def test_the_solvers_banner_is_no_failure_but_an_error_still_is(netlist):
    """ngspice 42 and 43 print it on standard error. It is fed to PySpice's own callback here."""
    from PySpice.Spice.NgSpice.Shared import ffi

    shared = netlist.to_pyspice().simulator().ngspice
    shared.clear_output()
    for line, failed in (
        ("Using SPARSE 1.3 as Direct Linear Solver", False),
        ("Error: x", True),
        ("Using KLU", True),
    ):
        shared._send_char(ffi.new("char[]", f"stderr {line}".encode()), 0, ffi.new_handle(shared))
        assert shared._error_in_stderr is failed
    shared.clear_output()


def test_pyspices_shared_module_may_be_imported_first():
    code = (
        "import PySpice.Spice.NgSpice.Shared, parametron;"
        "parametron.netlist(parametron.Problem.from_terms('maxcut', 1)).to_pyspice().simulator()"
    )
    environment = {k: v for k, v in os.environ.items() if k != "NGSPICE_LIBRARY_PATH"}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
