"""Edits to a PySpice circuit's parameters reach its analysis."""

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
