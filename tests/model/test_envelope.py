"""The model's physics and the kernel's numerics, each against an independent truth."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import SMALL, relative_error

import parametron
from circuitgen.design.design import Noise
from circuitgen.physics.stimulus import NoiseCurrents, noise_tables
from circuitgen.problem.problem import Problem
from circuitgen.problem.random_problems import random_problem
from circuitgen.support import lanes
from circuitgen.support.lane_functions import multiply, padded_rows
from circuitgen.support.units import BOLTZMANN
from envelope.model.equations import PAPER, Model
from envelope.model.integration import EnvelopeEngine, signals
from envelope.validation.ensemble import compare_ensembles


def kernel_signals(design, runs=1):
    times, parts = (
        np.concatenate(p)
        for p in zip(*signals([(EnvelopeEngine(design), 0, range(runs))]), strict=True)
    )
    x = parts[:, 0] + 1j * parts[:, 1] if parts.shape[1] == 2 else parts[:, 0]
    return times, x[..., :runs]


def kernel_error(design):
    engine = EnvelopeEngine(design)
    times, x = kernel_signals(design)
    tables = noise_tables(design, 0, 0) if design.noise.present else None
    knots = np.arange(design.noise.intervals + 1) * design.noise_interval / design.spin_time

    def currents(time):
        values = np.zeros((2, design.n), complex)
        values[: len(tables)] = [
            [np.interp(time, knots, column) for column in tank.T] for tank in tables
        ]
        return values

    noise = None if tables is None else currents
    reference = engine.model.integrate(
        engine.initial_state(0, 0), times / design.spin_time, noise, 1e-9
    )
    return relative_error(x[..., 0], reference[:, 0])


@pytest.mark.parametrize("augmented", [False, True])
def test_the_oscillators_carry_out_the_method_of_multipliers(augmented):
    """The primal-dual flow of L = H + sum lambda (1 - x^2) + alpha/2 sum (1 - x^2)^2, on its own."""
    design = parametron.design(SMALL, preset="paper", resistance=400, nonlinear_resistor=augmented)
    r, cs, cp = design.resistance, design.signal.capacitance[0], design.pump.capacitance[0]
    mixing, asat = design.mixer.nonlinear_capacitance * design.omega, design.amplitude
    couplings, fields = (values / design.weights.unit for values in SMALL.hamiltonian())
    j = np.zeros((4, 4))
    j[tuple(SMALL.pairs.T)] = couplings
    j += j.T
    g0, gn = (design.limiter.linear, design.limiter.cubic) if augmented else (0, 0)
    alpha, primal_step, dual_step = (
        1.5 * gn * r * asat**2,
        1 / (8 * r * cs),
        mixing**2 * r * asat**2 / cp,
    )

    def flow(_, state):
        x, multipliers = state[:4], state[4:]
        gradient = -2 * j @ x - fields - 2 * multipliers * x - 2 * alpha * (1 - x**2) * x
        return np.concatenate([-primal_step * gradient, dual_step * (1 - x**2)])

    def multipliers_of(pump):
        return 2 * r * (mixing * pump - g0) - np.abs(j).sum(1) - np.abs(fields) / 2 - alpha

    x0, times = np.array([0.3, -0.1, 0.2, 0.05]), np.linspace(0.2, 8, 40)
    model = Model.of(design, PAPER)
    volts = (
        model.integrate(
            np.array([x0 * asat, design.initial_pump]) / model.units, times, None, 1e-10
        )
        * model.units
    )
    seconds = times * design.spin_time
    start = np.concatenate([x0, multipliers_of(design.initial_pump)])
    method = solve_ivp(flow, (0, seconds[-1]), start, t_eval=seconds, rtol=1e-10, atol=1e-12).y.T
    assert np.ptp(method[:, 4:], axis=0).min() > 1
    assert relative_error(volts[:, 0] / asat, method[:, :4]) < 1e-6
    assert relative_error(multipliers_of(volts[:, 1]), method[:, 4:]) < 1e-6


def test_an_undriven_lossless_oscillator_conserves_energy():
    lone = Problem.from_terms("ising", 1)
    design = parametron.design(lone, nonlinear_resistor=False, drive_scale=0, pump_detuning=1e-4)
    model = Model.of(design)
    volts = (
        model.integrate(np.array([[0.5 + 0.2j], [2 - 1j]]), np.linspace(0.1, 10, 50), None, 1e-10)
        * model.units
    )
    totals = 1 / (
        np.array([design.omega, 2 * design.omega]) ** 2
        * [design.signal.inductance[0], design.pump.inductance[0]]
    )
    energies = np.abs(volts[..., 0]) ** 2 * totals
    assert np.ptp(energies[:, 0]) > 0.5 * energies.sum(1).mean()
    assert np.ptp(energies.sum(1)) < 3e-4 * energies.sum(1).mean()


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "paper", "resistance": 400},
        {"preset": "ideal", "nonlinear_resistor": False, "model": "real", "anneal": True},
        {"preset": "device", "anneal": True, "signal_detuning": 2e-4, "pump_detuning": -5e-5},
        {"preset": "practical", "mismatch_diode": 0.2, "mismatch_capacitance": 1e-3},
        {"preset": "ideal", "amplitude": 1e-4, "thermal_noise": True, "pump_q": 3000},
        {
            "preset": "ideal",
            "amplitude": 1e-4,
            "thermal_noise": True,
            "pump_q": 3000,
            "model": "real",
        },
    ],
)
def test_the_kernel_follows_scipy_at_its_default_step(settings):
    assert kernel_error(parametron.design(SMALL, spin_times=4, **settings)) < 5e-3


def test_the_kernel_is_of_third_order():
    designs = [
        parametron.design(SMALL, preset="ideal", spin_times=4, step_scale=s, anneal=False)
        for s in (1, 0.5, 0.25)
    ]
    steps = [1 / EnvelopeEngine(design).substeps for design in designs]
    order = np.polyfit(np.log(steps), np.log([kernel_error(design) for design in designs]), 1)[0]
    assert 2.6 < order < 4.2


def test_the_lane_product_is_the_sparse_product():
    matrix = parametron.design(random_problem(37, 0, density=0.1)).coupling_matrix()
    runs = np.random.default_rng(0).standard_normal((5, 37))
    target = lanes.zeros(37)
    # An inlined function cannot be called from Python.
    numba.njit(lambda rows, source, sums: multiply(rows, source, sums))(
        padded_rows(matrix), lanes.to_lanes(runs), target
    )
    assert relative_error(target[:, :5], matrix @ runs.T) < 1e-6


def test_johnson_noise_gives_each_tank_kt_over_c_and_no_correlation():
    """Independent noise on each tank, without the couplers' correlation, would correlate them."""
    design = parametron.design(
        SMALL,
        preset="ideal",
        drive_scale=0,
        thermal_noise=True,
        noise_rate=100,
        spin_times=150,
        anneal=False,
    )
    design = replace(design, initial_pump=np.zeros(4), field_scale=np.full(4, 1e-9))
    volts = kernel_signals(design, 8)[1][1000:] * design.amplitude
    samples = np.concatenate([volts.real, volts.imag]).transpose(1, 0, 2).reshape(4, -1)
    covariance = np.cov(samples) / (BOLTZMANN * design.temperature / design.signal_capacitance)
    assert covariance == pytest.approx(np.eye(4), abs=0.06)


def test_injected_noise_has_its_level_and_ramps_down():
    design = parametron.design(random_problem(200, 0), anneal=True, noise_start=0.8, noise_end=0.2)
    currents = noise_tables(design, 0, 0)[0]
    steps = currents * design.noise_interval / (2 * design.signal_capacitance * design.amplitude)
    levels = np.sqrt(
        (np.abs(steps) ** 2).mean(axis=1) / 2 * design.spin_time / design.noise_interval
    )
    assert np.polyfit(np.linspace(0, 1, len(levels)), levels, 1) == pytest.approx(
        [-0.6, 0.8], abs=0.02
    )


def test_noise_does_not_depend_on_how_it_is_taken():
    design = replace(
        parametron.design(SMALL, pump_q=100), noise=Noise(9, 1e-9, 1e-10, thermal=True)
    )
    whole, pieces = (
        NoiseCurrents(design, 5, range(3)).take(10),
        NoiseCurrents(design, 5, range(2, 3)),
    )
    assert np.array_equal(np.concatenate([pieces.take(3), pieces.take(7)], axis=-2)[0], whole[2])


def test_a_run_depends_on_its_seed_alone():
    problem = random_problem(30, 0)

    def traces(**options):
        return np.array(
            [run.trace for run in parametron.solve(problem, spin_times=50, **options).runs]
        )

    many = traces(runs=35, workers=2)
    assert np.array_equal(many[:3], traces(runs=3))
    assert np.array_equal(many[:20], traces(runs=20, workers=1))
    assert len(np.unique(many, axis=0)) == 35
    assert not np.array_equal(many[:3], traces(runs=3, seed=1))


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_run_that_outruns_its_step_is_repeated_with_a_shorter_one():
    design = parametron.design(
        SMALL,
        anneal=True,
        preset="ideal",
        augmentation=3,
        noise_start=10,
        step_scale=2,
        spin_times=30,
    )
    assert not np.isfinite(kernel_signals(design, 8)[1]).all()
    assert all(np.isfinite(run.locked_power) for run in parametron.solve(design).runs)


def test_the_ensemble_interval_is_welchs():
    from scipy.stats import ttest_ind

    problem = random_problem(60, 0)
    first, second = (
        parametron.solve(problem, spin_times=10, seed=k, runs=8 + k).runs for k in (0, 5)
    )
    ensemble = compare_ensembles(first, second)
    expected = ttest_ind(ensemble.circuit, ensemble.model, equal_var=False).confidence_interval()
    assert (ensemble.low, ensemble.high) == pytest.approx(tuple(expected))
