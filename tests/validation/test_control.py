"""The control takes the model's error off, hides no wrong netlist, and is simulated once."""

import os
import re
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest
from support import SMALL

import parametron
from benchmarks.validation.judging import job_of, validator_of
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets import PRESETS
from circuitgen.problem.random_problems import random_problem
from envelope.measurement.demodulator import Envelopes
from envelope.validation.balance.equations import Equation
from envelope.validation.control.correction import against_control, with_trials_errors
from envelope.validation.control.departure import largest_departure
from envelope.validation.control.model_error import learn
from envelope.validation.control.runs import Control, Recording, control_designs
from envelope.validation.measured import Fitted, of_each_spin, spread
from envelope.validation.regression import Regression
from envelope.validation.validator import Validator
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


def test_a_basis_that_explains_nothing_is_held_back_by_the_trials():
    random = np.random.default_rng(1)

    def run():
        return Equation(random.standard_normal((30, 3)) + 0j, {}, random.normal(size=(3, 30, 20)))

    fresh = run()
    corrected = learn([run()], [run()]).taken_off(fresh)
    assert corrected.residual.std() == pytest.approx(fresh.residual.std(), rel=0.05)


def test_far_from_the_training_no_more_is_taken_off_than_twice_what_it_showed():
    basis = np.linspace(0, 1, 50).reshape(1, 50, 1) + 0j
    training = Equation(0.1 * basis[..., 0].T, {}, basis)
    far = Equation(np.zeros((50, 1), complex), {}, 100 * basis)
    taken = learn([training], [training]).taken_off(far).residual
    assert np.abs(taken).max() == pytest.approx(0.2)


def test_one_more_score_is_one_spread_rms():
    scores = 3 * np.random.default_rng(2).standard_normal((4000, 9))
    ratios = [row[0] / spread(row[1:]) for row in scores]
    assert np.std(ratios) == pytest.approx(1, rel=0.04)


def measurement(deviation, error):
    fitted = Fitted(np.array(deviation, float), np.full(len(deviation), float(error)))
    return of_each_spin("loop", "start", "V", designed=1.0, fitted=fitted, detection_limit=0.1)


def test_a_level_is_read_against_the_trainings_and_its_error_is_the_trials_scatter():
    usual = np.array([0.3, -0.2, 0.1, 0.0])
    training = [measurement(usual, 0)]
    trials = [measurement(usual + sign * 0.01, 0) for sign in (1, -1)]
    read = against_control(measurement(np.add(usual, [0, 0.5, 0, 0]), 0), training, trials)
    assert read.deviation == pytest.approx([0, 0.5, 0, 0])
    assert read.uncertainty == pytest.approx(0.01 * np.sqrt(8 / 6))


def test_a_fitted_error_grows_until_the_trials_deviate_by_one():
    trials = [measurement([4, -4, 4, -4], 1)] * 2
    scaled = with_trials_errors(measurement([1, 1, 1, 1], 0.5), trials, factor=3)
    assert scaled.uncertainty == pytest.approx(0.5 * 3 * 4 * np.sqrt(8 / 6))


@pytest.mark.parametrize(("error", "size"), [(0.01, 1.5), (0.05, 0.0)])
def test_only_a_significant_departure_of_the_control_counts(error, size):
    design = parametron.design(SMALL, preset="board")
    departure = largest_departure(design, [measurement([0, 0.15, 0, 0], error)])
    assert (departure.size, departure.is_far) == (pytest.approx(size), size > 1)


@pytest.mark.parametrize(("own", "count"), [(0.9, 0), (3.0, 1), (4.0, 0)])
def test_the_controls_window_error_explains_only_one_of_its_own_size(monkeypatch, own, count):
    """The errors are in window limits, and the control's is 1.2."""
    run = Recording(parametron.design(SMALL, preset="device"), None, None)
    limit = PRESETS["device"].window_limit
    monkeypatch.setattr(Validator, "_windows", None)
    monkeypatch.setattr("envelope.validation.validator.window_errors", lambda _: [1.2 * limit, 0])
    comparison = SimpleNamespace(signal_error=own * limit, pump_error=0)
    assert len(Validator(run, Control([run], [run]))._window_departures(comparison)) == count


def test_a_standard_error_follows_the_scatter_down_to_single_precision():
    random = np.random.default_rng(3)
    regressors, noise = random.standard_normal((400, 3)), random.standard_normal(400)
    for size in (1e-2, 1e-6):
        errors = Regression(regressors, size * noise).first_fit(1.0).errors
        assert errors == pytest.approx(size / np.sqrt(400), rel=0.15)


def test_the_training_is_noisy_and_the_trials_are_like_the_run():
    quiet = parametron.design(SMALL, anneal=False, spin_times=400)
    control = Control.of(control_designs(quiet))
    assert control.trials == [quiet, quiet] and not quiet.noise.present
    for training in control.training:
        assert min(training.noise.start, training.noise.end) > 0
        assert training.duration < quiet.duration / 2


def test_a_run_that_outlasts_its_trials_gets_wider_errors():
    def recording(samples):
        return Recording(None, Envelopes(np.arange(samples), None), None)

    control = Control([], [recording(100)])
    assert [Validator(recording(n), control).length_factor for n in (50, 400)] == [1, 2]


@pytest.mark.parametrize("anneal", [True, False])
def test_the_deviations_of_right_machines_are_about_one_stated_error(anneal):
    kinds = dict.fromkeys(("coupler", "field"), "weights")
    kinds |= dict.fromkeys(("signal tank", "nonlinear resistor"), "signal")
    kinds |= dict.fromkeys(("pump tank", "drive"), "pump")
    scores = defaultdict(list)
    for number, preset in enumerate(("ideal", "device", "practical")):
        problem = random_problem(8, 60 + number)
        result = parametron.validate(problem, preset=preset, engine="native", anneal=anneal)
        for group in validator_of(job_of(result), result.validation.envelopes).measure():
            stated = np.isfinite(group.uncertainty)
            scores[kinds[group.element]] += list(
                group.deviation[stated] / group.uncertainty[stated]
            )
    for kind in kinds.values():
        assert len(scores[kind]) > 60
        assert 0.5 < np.sqrt(np.mean(np.square(scores[kind]))) < 1.5, kind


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
    assert (record["checked_elements"], record["complete"]) == (0, False)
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
