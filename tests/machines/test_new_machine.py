"""A machine that the product has never heard of goes through every step, after one line of registration."""

import re
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from phase_machine import LOCKED, LockedDesign, LockedMachine

import parametron
from circuitgen.presets import PRESETS
from parametron.baselines.comparison import without_couplers
from parametron.machines import register

# A square with a weak diagonal. Its best cut parts 0 and 2 from 1 and 3, which the start does not.
PROBLEM = parametron.Problem.from_terms(
    "maxcut", 4, [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)], [3, 2, 3, 2, 1]
)
BEST_CUT = 10


@pytest.fixture(autouse=True, scope="module")
def _registered():
    with patch.dict(PRESETS):
        register(LockedMachine, LOCKED)
        yield


@pytest.fixture(scope="module")
def validated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locked")
    return parametron.validate(PROBLEM, preset="locked", output=folder), folder


def test_its_bundle_and_its_stored_design_have_no_pump(tmp_path):
    design = replace(parametron.design(PROBLEM, preset="locked"), lock=0.25)
    parametron.netlist(design, output=tmp_path)
    for name in ("machine.sub", "design.json", "bom.csv", "datasheet.csv", "schematic.svg"):
        assert not re.search(r'\bpump"?[:, ]', (tmp_path / name).read_text()), name
    parametron.solve(design, runs=1, output=tmp_path)
    stored = parametron.read_result(tmp_path).design
    assert (type(stored), stored.lock) == (LockedDesign, 0.25)


@pytest.mark.parametrize("engine", ["envelope", "ngspice"])
def test_it_solves_and_its_uncoupled_control_does_not(engine):
    design = parametron.design(PROBLEM, preset="locked")
    assert parametron.solve(design, engine=engine, runs=1).final_best == BEST_CUT
    assert parametron.solve(without_couplers(design), engine=engine, runs=1).final_best < BEST_CUT


def test_its_circuit_follows_its_own_model(validated):
    record = validated[0].summary()
    assert record["verdict"] == "pass"
    assert record["phase_error"] < record["hold_error"] / 5
    assert "pump_error" not in record


def test_a_missing_coupler_fails_on_the_command_line(cli, tmp_path):
    parametron.netlist(PROBLEM, preset="locked", output=tmp_path)
    netlist = tmp_path / "machine.sub"
    netlist.write_text(re.sub(r"(?m)^Xj1_2 .*", "", netlist.read_text()))
    outcome = cli("validate", "--from", tmp_path)
    assert outcome.status == 1
    assert re.search(r"phase error .* FAIL", outcome.out)


def test_its_result_is_stored_and_its_report_drawn_again(validated):
    result, folder = validated
    stored = parametron.read_result(folder)
    assert stored.summary() == result.summary()
    assert np.array_equal(stored.validation.predictions, result.validation.predictions)
    (folder / "report.html").unlink()
    page = parametron.report(folder).read_text()
    assert 'alt="phases"' in page
    assert "What the model misses of a phase" in page
    assert "pump" not in re.sub(r'src="[^"]*"', "", page)


def test_a_study_runs_it():
    study = {
        "instances": [PROBLEM],
        "seeds": 1,
        "engine": "ngspice",
        "design": {"preset": "locked"},
    }
    (run,) = parametron.study(study).runs
    assert run["final_objective"] == BEST_CUT
    assert 0 < run["signal_error"] < LOCKED.window_limit


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "native"}, "native engine cannot run the preset locked"),
        ({"pump_q": 50}, "'pump_q' has no effect on the preset 'locked'"),
    ],
)
def test_what_needs_a_pump_is_refused(options, message):
    with pytest.raises(parametron.InputError, match=message):
        parametron.solve(PROBLEM, preset="locked", **options)
