"""The sizing of a machine of measured oscillators, and the judging of phases that are written down."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import parametron
from circuitgen.custom import assessment
from circuitgen.custom.oscillator import Trial, as_pairs
from circuitgen.custom.sizing import custom_warnings, default_spin_cycles, reweighted
from circuitgen.design.scales import Scales
from circuitgen.physics.stimulus import noise_tables
from circuitgen.problem.random_problems import random_problem
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.filtered_noise import filtered_noise
from envelope.model.locked.equations import PhaseModel
from envelope.validation.locked.validator import validate_phases

RING = {"preset": "custom", "oscillator": "ring"}
STAR = parametron.Problem.from_terms("ising", 4, [(0, 1), (0, 2), (0, 3)], [1, -2, 1], [0, 0, 0, 1])


def test_a_typical_input_turns_a_phase_by_a_radian_in_a_spin_time():
    pair = parametron.Problem.from_terms("ising", 2, [(0, 1)], [1])
    model = PhaseModel.of(parametron.design(pair, sync_strength=0.4, **RING))
    assert abs(model.couplers[0, 1] * model.coupling.signed[1]) == pytest.approx(1, rel=0.02)
    assert model.lock == pytest.approx(0.4)


def test_padding_gives_every_spin_the_same_load_and_so_the_same_frequency():
    design = parametron.design(STAR, **RING)
    assert design.padding[0] == 0 and np.ptp(design.load + design.padding) < 0.01 * design.load[0]
    unpadded = replace(design, padding=np.zeros(4))
    assert np.ptp(PhaseModel.of(design).offset) < 0.2 * np.ptp(PhaseModel.of(unpadded).offset)


def test_the_sync_is_tuned_to_the_spins_in_their_ground_state():
    pair_and_spare = parametron.Problem.from_terms("maxcut", 3, [(0, 1)], [1])
    design = parametron.design(pair_and_spare, **RING)
    oscillator = design.oscillator
    # The response leads, so that a load shifts the frequency.
    leading = replace(oscillator, response_pairs=as_pairs(oscillator.response * np.exp(0.5j)))
    tuned = reweighted(replace(design, oscillator=leading), design.weights)
    model = PhaseModel.of(tuned)
    ground_state = np.pi * np.array([[0, 1, 0]])
    shift = 2 * np.pi * (tuned.f0 - tuned.free_frequency) * tuned.spin_time
    assert abs(model.rates(ground_state).mean()) < 0.01 * abs(shift)


def test_a_hub_gets_a_weaker_coupling_than_its_trial_had():
    design = parametron.design(STAR, **RING)
    hub = parametron.Problem.from_terms("maxcut", 13, [(0, k) for k in range(1, 13)], np.ones(12))
    unloadable = replace(design.oscillator, load_sensitivity=0.0)
    cycles = [
        default_spin_cycles(unloadable, Scales.of(one.problem.pairs, one.weights))
        for one in (design, parametron.design(hub, **RING))
    ]
    assert cycles[0] == design.oscillator.trials[-1].spin_cycles
    assert cycles[1] > 2 * cycles[0]


def test_the_errors_of_a_draw_are_those_asked_for():
    errors = {"mismatch_coupling": 0.2, "mismatch_frequency": 1e-3, "signal_detuning": 5e-4}
    design = parametron.design(random_problem(200, 0, density=0.05), **errors, **RING)
    assert design.coupling_scale.mean() == pytest.approx(1, abs=0.012)
    assert design.coupling_scale.std() == pytest.approx(0.2, rel=0.1)
    assert design.frequency_errors.mean() == pytest.approx(5e-4, abs=2e-4)
    assert design.frequency_errors.std() == pytest.approx(1e-3, rel=0.15)


def test_it_warns_of_a_strong_coupling_and_of_a_spin_beyond_the_locking_range():
    design = parametron.design(STAR, **RING)
    locking = design.oscillator.locking_range(design.sync_current) / design.f0

    def warnings(**settings):
        return " ".join(custom_warnings(parametron.design(STAR, **settings, **RING)))

    assert warnings(signal_detuning=-0.8 * locking, spin_cycles=design.spin_cycles) == ""
    assert "off its frequency" in warnings(signal_detuning=-1.2 * locking)
    assert "too strong" in warnings(spin_cycles=design.spin_cycles / 2)


@pytest.mark.parametrize(
    ("trial", "grade", "words"),
    [
        (Trial(50, 0.03, 0.5), "fair", "phase model misses"),
        (Trial(50, 0.06, 0.5), "poor", "phase model misses"),
        (Trial(300, 0.005, 0.5), "fair", "only a weak coupling"),
    ],
)
def test_a_bad_trial_lowers_the_grade(trial, grade, words):
    good = parametron.design(STAR, preset="custom", oscillator="lc").oscillator
    assert assessment.grade(good) == "good"
    tried = replace(good, trials=[trial])
    (concern,) = assessment.concerns(tried)
    assert assessment.grade(tried) == grade and words in concern.text


def test_the_worst_concern_gives_the_grade():
    good = parametron.design(STAR, preset="custom", oscillator="lc").oscillator
    turned = as_pairs(good.response * np.exp(0.7j))
    both = replace(good, response_pairs=turned, trials=[Trial(50, 0.06, 0.5)])
    assert [concern.grade for concern in assessment.concerns(both)] == ["poor", "fair"]


@pytest.fixture(scope="module")
def design():
    return parametron.design(STAR, spin_times=30, anneal=True, **RING)


def judged(design, **changes):
    """Return the validation of the phases that the model itself gives, with these changes."""
    model = replace(PhaseModel.of(design), **changes)
    noise = noise_tables(design, 0, 0)
    spin_times = np.arange(0, 30, 1 / 16)
    fine = np.arange(0, 30, 1 / 64)
    currents = filtered_noise(design, noise, fine * design.spin_time)[:, 0]

    def rates(time, phases):
        current = [np.interp(time, fine, column) for column in currents.T]
        return model.rates(phases[None], np.array([current]))[0]

    phases = solve_ivp(rates, (0, 30), [0.3, 2, 4, 1], t_eval=spin_times, max_step=1 / 16).y.T
    volts = design.amplitude * np.exp(1j * phases)[:, None]
    return validate_phases(design, Envelopes(spin_times * design.spin_time, volts), None, noise)


def faults(validation):
    return [(fault.element, fault.spins) for fault in validation.readback.faults]


def test_a_weak_sync_is_named_with_its_current(design):
    lock = PhaseModel.of(design).lock * np.array([1, 0.3, 1, 1])
    validation = judged(design, lock=lock)
    assert faults(validation) == [("sync", ["1"])]
    assert validation.readback.faults[0].measured == pytest.approx(
        0.3 * design.sync_current, rel=0.05
    )


def test_a_wrong_field_and_a_coupler_that_the_design_lacks_are_named(design):
    model = PhaseModel.of(design)
    couplers = model.couplers.tolil()
    couplers[1, 2] = couplers[2, 1] = -abs(couplers[0, 1])
    validation = judged(design, fields=0.8 * model.fields, couplers=couplers.tocsr())
    assert sorted(faults(validation)) == [("coupler", ["1", "2"]), ("field", ["3"])]
    (field,) = [fault for fault in validation.readback.faults if fault.element == "field"]
    assert field.measured == pytest.approx(0.8 * field.designed, rel=0.02)


def test_a_detuning_of_all_oscillators_is_put_down_to_the_time_step(design):
    validation = judged(design, detuning=PhaseModel.of(design).detuning + 0.3)
    assert not any(check.passed for check in validation.checks if "phase" in check.name)
    assert "time step" in validation.findings[0]
