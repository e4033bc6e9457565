"""Each check of the verdict, alone, on either side of its limit."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL

import parametron
from circuitgen.physics.network_modes import passive_power
from circuitgen.physics.stimulus import noise_tables
from circuitgen.presets import PUMPED_PRESETS
from circuitgen.problem.random_problems import random_problem
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.threshold import oscillation_threshold
from envelope.model.equations import Model
from envelope.validation.comparison import compare
from envelope.validation.spin_power import power_shares
from envelope.validation.verdict import judge
from envelope.validation.windows import Windows
from parametron.machines import machine_of
from parametron.running.job import Job
from parametron.running.pipeline import simulate

LIMITS = {"paper": 0.005, "ideal": 0.005, "device": 0.02, "practical": 0.02, "board": 0.05}
LIMITS["programmable"] = LIMITS["board"]
"""As docs/validation.md promises them."""


@pytest.fixture(scope="module")
def right():
    return parametron.validate(SMALL, engine="native", preset="ideal", spin_times=6, anneal=False)


def failed(design, run, comparison):
    return {c.name: c.detail for c in judge(design, run, comparison) if not c.passed}


@pytest.mark.parametrize("preset", PUMPED_PRESETS)
@pytest.mark.parametrize(("index", "tank"), [(0, "signal"), (1, "pump")])
@pytest.mark.parametrize("share", [0.99, 1.01])
def test_each_error_is_held_to_its_limit(right, preset, index, tank, share):
    design, error = parametron.design(SMALL, preset=preset), share * LIMITS[preset]
    run, comparison = right.runs[0], right.validation.comparison
    overall = replace(comparison, **{f"{tank}_error": error})
    assert failed(design, run, overall) == ({f"{tank} error": ""} if share > 1 else {})
    spin_errors = np.zeros((2, 4))
    spin_errors[index, 2] = 2 * error
    found = failed(design, run, replace(comparison, spin_errors=spin_errors))
    assert found == ({f"worst {tank} error": "spin c"} if share > 1 else {})


def test_an_error_that_is_not_a_number_fails(right):
    comparison = replace(right.validation.comparison, signal_error=np.nan)
    assert list(failed(right.design, right.runs[0], comparison)) == ["signal error"]


def test_a_dead_run_fails_however_well_it_is_predicted(right):
    dead = replace(right.runs[0], oscillating=False)
    assert list(failed(right.design, dead, right.validation.comparison)) == ["oscillation"]


@pytest.mark.parametrize("preset", ["paper", "ideal", "device", "practical"])
def test_a_weak_spin_fails_only_if_the_model_would_have_raised_it(right, preset):
    """The third spin has next to no pump: by a fault, and then by design."""
    design = parametron.design(random_problem(8, 1, kind="maxcut", max_weight=7), preset=preset)
    off = np.where(np.arange(8) == 2, 1e-3, 1)
    dead = replace(design, drive=design.drive * off, initial_pump=design.initial_pump * off)
    (measured,) = simulate([Job(dead, "native", 0, range(1), detailed=True)])
    for judged, failures in ((design, {"weakest spin": "spin 2"}), (dead, {})):
        windows = Windows(judged, measured.envelopes, noise_tables(design, 0, 0))
        shares, lowest = power_shares(windows, Model.of(judged))
        errors = {
            "spin_errors": np.zeros((2, 8)),
            "power_shares": shares,
            "lowest_power_shares": lowest,
        }
        comparison = replace(right.validation.comparison, **errors)
        assert failed(judged, measured.runs[0], comparison) == failures


@pytest.mark.parametrize(
    ("share", "lowest", "fails"),
    [(0.45, 0.95, True), (0.55, 0.95, False), (0.3, 0.35, True), (0.3, 0.25, False)],
)
def test_a_weak_spin_is_judged_by_how_far_the_models_runs_scatter(right, share, lowest, fails):
    powers = {
        "power_shares": np.r_[1, 0.2, share, 1],
        "lowest_power_shares": np.r_[1, 0.1, lowest, 1],
    }
    found = failed(right.design, right.runs[0], replace(right.validation.comparison, **powers))
    assert found == ({"weakest spin": "spin c"} if fails else {})


def test_the_unweighted_error_counts_the_windows_that_the_model_cannot_predict(right):
    """Signals that stay at zero under a high pump, of which a nudge grows far more than tenfold."""
    design, envelopes = right.design, right.validation.envelopes
    volts = np.zeros_like(envelopes.volts)
    volts[:, 1] = 4 * np.abs(envelopes.volts[:, 1]).max()
    volts[np.arange(len(volts)) % right.validation.comparison.window > 0, 0] = design.amplitude
    comparison = compare(Windows(design, Envelopes(envelopes.times, volts), None))[0]
    assert comparison.signal_error < 0.2 * comparison.unweighted_signal_error


@pytest.mark.parametrize("tank", [0, 1])
def test_a_planted_error_is_measured_at_its_size(right, tank):
    """Samples between the restarts do not feed the model, so a change to them is the error."""
    times, volts = right.validation.envelopes.times, right.validation.envelopes.volts.copy()
    window = right.validation.comparison.window
    assert (times[window] - times[0]) / right.design.spin_time == pytest.approx(1, abs=0.05)
    size = np.sqrt(np.mean(volts[:, tank].real ** 2))
    volts[np.arange(len(volts)) % window > 0, tank, 1] += 0.1 * size
    comparison = compare(Windows(right.design, Envelopes(times, volts), None))[0]
    errors = [comparison.signal_error, comparison.pump_error]
    assert errors[tank] == pytest.approx(0.1 / np.sqrt(4), rel=0.15)
    assert errors[1 - tank] < 0.002
    assert comparison.spin_errors[tank] == pytest.approx([0, 0.1, 0, 0], abs=0.025)


def read_out(design, x):
    readout = machine_of(design).readout(1)
    readout.feed(np.linspace(0, design.duration, len(x)), np.stack([x.real, x.imag], 1)[..., None])
    return readout.finish()[1][0]


def test_only_power_in_phase_and_in_the_second_half_is_oscillation():
    ring = parametron.Problem.from_terms("maxcut", 2, [(0, 1)], [1])
    design, late = parametron.design(ring, anneal=False), np.arange(100)[:, None] >= 50
    on = np.tile([1.0 + 0j, -1.0], (100, 1))
    assert read_out(design, 0.23 * on * late).objective == 1
    for dead in (0.22 * on, on * ~late, on * np.exp(0.25j * np.pi)):
        assert read_out(design, dead).objective is None


def test_signs_of_signals_too_weak_to_read_are_no_answer():
    ring = parametron.Problem.from_terms("maxcut", 2, [(0, 1)], [1])
    x = np.where(np.arange(100)[:, None] < 10, [0.01, -0.01], [1.0, 1.0])
    assert read_out(parametron.design(ring, anneal=False), x + 0j).objective == 0


def test_noise_and_fields_raise_the_threshold_of_oscillation():
    quiet = parametron.design(SMALL, anneal=False)
    noisy = parametron.design(SMALL, anneal=True, noise_start=0.6, noise_end=0.6)
    assert oscillation_threshold(quiet) == pytest.approx(0.05 + passive_power(quiet))
    assert 0.6**2 / 2 + 0.1 < oscillation_threshold(noisy) - oscillation_threshold(quiet) < 0.7
    # Over a long run, only the noise's mean power is left.
    endless = replace(noisy, duration=1e7 * noisy.spin_time)
    rise = oscillation_threshold(endless) - oscillation_threshold(quiet)
    assert rise == pytest.approx(0.6**2 / 2, rel=0.02)


@pytest.mark.parametrize("settings", [{}, {"preset": "ideal"}, {"nonlinear_resistor": False}])
def test_lucky_noise_is_not_taken_for_oscillation(settings):
    pair = parametron.Problem.from_terms("maxcut", 2, [(0, 1)], [1])
    dead = parametron.solve(pair, runs=160, spin_times=20, pump_q=5, **settings).runs
    assert sum(run.locked_power > 0.1 for run in dead) >= 5
    assert not any(run.oscillating for run in dead)
    assert all(run.oscillating for run in parametron.solve(pair, spin_times=20, **settings).runs)


def test_the_figures_beside_the_verdict_have_their_closed_forms(right):
    """Signals that turn at a steady rate, where the model would hold them still or let them grow."""
    design, times = right.design, right.validation.envelopes.times
    angle = 2 * np.pi * np.arange(len(times)) / (2 * right.validation.comparison.window)
    volts = np.ones((len(times), 2, 4), complex) * design.amplitude
    volts[:, 0] *= (2 * np.cos(angle) + 1j * np.sin(angle))[:, None]
    comparison = compare(Windows(design, Envelopes(times, volts), None))[0]
    assert comparison.quadrature_share == pytest.approx(1 / 5, abs=0.01)
    assert comparison.constraint_error == pytest.approx((4 - 1) / 2 - 1, abs=0.1)
    assert comparison.hold_error == pytest.approx(np.sqrt(3), rel=0.05)
    assert comparison.time_to_part < design.spin_time
