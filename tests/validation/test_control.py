"""The control takes the model's error off, hides no wrong netlist, and is simulated once."""

import os
import re

import numpy as np
import pytest
from judging import job_of, validator_of
from support import SMALL

import parametron
from circuitgen.netlist.netlist import Netlist
from circuitgen.problem.random_problems import random_problem
from envelope.validation.balance.equations import Equation
from envelope.validation.control.model_error import learn
from parametron.running import controls, fastspice_tasks
from parametron.running.flat_decks import generated_deck
from spice_runner.disk_cache import read_cache, trim_cache, write_cache

SHORT = {"engine": "fastspice", "spin_times": 6, "preset": "ideal", "loaded_q": 100}


@pytest.fixture
def cache(monkeypatch):
    """Holds the controls in memory, and leaves the compiled code where it is."""
    kept = {}
    monkeypatch.setattr(controls, "read_cache", kept.get)
    monkeypatch.setattr(controls, "write_cache", kept.__setitem__)
    return kept


def test_what_is_learned_is_what_the_spins_share_and_what_is_their_own():
    random = np.random.default_rng(0)
    truth = np.array([1.0, -2j, 0.5, 0]) + 0.3 * random.standard_normal((5, 4))

    def run(extra=0.0):
        basis = random.standard_normal((5, 200, 4)) + 1j * random.standard_normal((5, 200, 4))
        noise = 0.01 * random.standard_normal((200, 5))
        return Equation(np.einsum("nwf,nf->wn", basis, truth) + noise + extra, {}, basis)

    error = learn([run()], [run()])
    assert error.coefficients == pytest.approx(truth, abs=0.005)
    assert error.taken_off(run(extra=0.7)).residual.mean() == pytest.approx(0.7, abs=0.005)


@pytest.mark.parametrize("anneal", [True, False])
def test_the_deviations_of_right_machines_are_about_one_stated_error(anneal):
    scores = []
    for number, preset in enumerate(("ideal", "device", "practical")):
        problem = random_problem(8, 60 + number)
        result = parametron.validate(problem, preset=preset, engine="native", anneal=anneal)
        for group in validator_of(job_of(result), result.validation.envelopes).measure():
            scores += list((group.deviation / group.uncertainty)[np.isfinite(group.uncertainty)])
    assert len(scores) > 250
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.5


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (r"(?m)^Xj1_2 .*\n", "", "error|coupler a-b"),
        (r"(?m)^(Xj1_3 .*)weight1", r"\1weight2", "error|coupler a-c"),
        (r"\{drive\}", "{drive*1.15}", "error|drive"),
    ],
)
def test_a_netlist_that_is_generated_wrongly_fails_and_no_part_is_blamed(
    cache, monkeypatch, tmp_path, old, new, named
):
    files = Netlist.files

    def spoiled(netlist):
        written = files(netlist)
        machine, count = re.subn(old, new, written["machine.sub"])
        assert count
        return written | {"machine.sub": machine}

    monkeypatch.setattr(Netlist, "files", spoiled)
    record = parametron.validate(SMALL, **SHORT).summary()
    (check,) = [check for check in record["checks"] if check["name"] == "control"]
    assert (record["verdict"], record["faults"], check["passed"]) == ("fail", [], False)
    assert re.search(named, check["detail"])
    assert "untouched netlist is itself far from the model" in record["findings"][-1]


def test_the_control_is_simulated_once_for_a_design(cache, monkeypatch):
    simulated = []
    monkeypatch.setattr(
        fastspice_tasks,
        "generated_deck",
        lambda netlist: simulated.append(netlist.seed) or generated_deck(netlist),
    )
    first = parametron.validate(SMALL, **SHORT)
    assert (first.verdict, len(simulated), len(cache)) == ("pass", 5, 4)
    again = parametron.validate(SMALL, **SHORT)
    assert len(simulated) == 6
    assert again.validation.checks == first.validation.checks
    parametron.validate(SMALL, **SHORT, seed=1, anneal=False)
    assert (len(simulated), len(cache)) == (9, 6)  # It shares the training, but not the trials.


def test_without_a_control_the_run_is_kept_and_no_element_is_checked(cache, monkeypatch):
    def failing(netlist):
        if netlist.seed:
            raise parametron.SimulatorError("It does not converge.")
        return generated_deck(netlist)

    monkeypatch.setattr(fastspice_tasks, "generated_deck", failing)
    result = parametron.validate(SMALL, **SHORT)
    assert (result.verdict, result.complete, result.validation.readback.checked) == (
        "pass",
        False,
        0,
    )
    assert "the untouched netlist did not run: It does not converge." in result.warnings[-1]


def test_the_cache_drops_its_oldest_controls_and_nothing_else(monkeypatch, tmp_path):
    monkeypatch.setenv("PARAMETRON_CACHE", str(tmp_path))
    names = ["control_notes.txt", *(f"control_{digit * 64}" for digit in "abc")]
    for age, name in enumerate(names):
        write_cache(name, bytes(1000))
        os.utime(tmp_path / name, (age, age))
    trim_cache("control_", 2500)
    assert [read_cache(name) is not None for name in names] == [True, False, True, True]
