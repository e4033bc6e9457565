from dataclasses import replace

import numpy as np
import pytest
from support import SMALL, relative_error

import parametron
from circuitgen.problem.problem import Problem
from circuitgen.problem.random_problems import random_problem
from envelope.measurement.demodulator import Demodulator
from spice_runner.native.transient import NativeEngine, waveforms


def envelopes(problem, **options):
    return parametron.validate(problem, **options).validation.envelopes.volts


def test_a_lossless_tank_is_neither_damped_nor_detuned_in_50000_cycles():
    lone = Problem.from_terms("ising", 1)
    design = parametron.design(
        lone, preset="ideal", nonlinear_resistor=False, drive_scale=0, time="50us", anneal=False
    )
    design = replace(design, initial_pump=np.array([0.1]), mixer_scale=np.array([1e-9]))
    demodulator = Demodulator(design.f0, 499)
    phasors = np.concatenate(
        [demodulator.feed(*chunk)[1] for chunk in waveforms([(NativeEngine(design), 0, range(1))])]
    )
    change = phasors[-1, :, 0, 0] / phasors[0, :, 0, 0]
    assert len(phasors) > 100
    assert np.abs(change) == pytest.approx([1, 1], abs=1e-3)
    assert np.abs(np.angle(change) / (2 * np.pi * np.array([50_000, 100_000]))).max() < 1e-7


@pytest.mark.parametrize("preset", ["ideal", "device"])
@pytest.mark.usefixtures("no_control")
def test_it_matches_converged_ngspice_through_the_first_spike(preset):
    design = parametron.design(
        random_problem(5, 0, kind="maxcut"),
        preset=preset,
        spin_times=3,
        steps_per_cycle=128,
        anneal=False,
    )
    native, reference = (envelopes(design, engine=engine) for engine in ("native", "ngspice"))
    power = (np.abs(reference[:, 0]) ** 2).mean(axis=1) / design.amplitude**2
    assert power[-1] < power.max() / 3 > 1
    for tank in (0, 1):
        assert relative_error(native[:, tank], reference[:, tank]) < 0.01


@pytest.mark.parametrize(
    ("preset", "limit"), [("paper", 0.002), ("ideal", 0.005), ("device", 0.02), ("practical", 0.02)]
)
@pytest.mark.usefixtures("no_control")
def test_it_runs_the_circuit_that_the_netlist_holds(preset, limit):
    """It shares the couplers' values with the model, so only ngspice can tell if those are wrong."""
    design = parametron.design(SMALL, preset=preset, spin_times=3, mismatch_coupling=0.2)
    native, reference = (envelopes(design, engine=engine) for engine in ("native", "ngspice"))
    wrong = envelopes(replace(design, coupling_scale=1.5 * design.coupling_scale), engine="native")
    error, control = (relative_error(v[:, 0].real, reference[:, 0].real) for v in (native, wrong))
    assert error < limit < control / 3


@pytest.mark.usefixtures("no_control")
def test_it_converges_at_second_order():
    runs = [
        envelopes(SMALL, engine="native", preset="ideal", loaded_q=40, spin_times=6, step_scale=s)
        for s in (1, 0.5, 0.125)
    ]
    coarse, fine = (relative_error(run, runs[-1]) for run in runs[:2])
    assert 3 < coarse / fine < 6


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "ideal"},
        {"anneal": True},
        {"preset": "practical"},
        {"preset": "ideal", "thermal_noise": True, "amplitude": 1e-4, "pump_q": 3000},
    ],
)
def test_its_window_error_is_within_the_limits(settings):
    result = parametron.validate(random_problem(20, 1), engine="native", spin_times=8, **settings)
    assert result.verdict == "pass"
    assert any("leaves out" in w for w in result.warnings) == (
        settings.get("preset") == "practical"
    )


@pytest.mark.usefixtures("no_control")
def test_the_kerr_terms_explain_what_the_papers_model_misses():
    result = parametron.validate(SMALL, engine="native", loaded_q=150, amplitude=0.12, spin_times=8)
    errors = {variant.name: variant.pump_error for variant in result.validation.comparison.variants}
    assert errors["extended"] < errors["without kerr"] / 2


@pytest.mark.usefixtures("no_control")
def test_many_runs_add_an_ensemble():
    ensemble = parametron.validate(
        random_problem(14, 0), engine="native", runs=16, anneal=True, spin_times=6
    ).ensemble
    assert len(ensemble.circuit) == len(ensemble.model) == 16
    assert ensemble.low <= 0 <= ensemble.high


def test_a_varactor_that_leaves_reverse_bias_stops_it():
    with pytest.raises(parametron.SimulatorError, match="varactor swings"):
        parametron.validate(SMALL, engine="native", bias=0.02, spin_times=5)
