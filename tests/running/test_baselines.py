"""The baselines, against enumeration and closed forms."""

import math

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL

import parametron
from circuitgen.problem.problem import KINDS, SENSES, Problem
from circuitgen.problem.random_problems import random_problem
from parametron.baselines import semidefinite
from parametron.baselines.leleu import leleu
from parametron.baselines.quadratic_form import QuadraticForm


def silent(_):
    pass


def relaxed(problem, **options):
    form = QuadraticForm.of(problem)
    vectors = semidefinite.relax(form, 0, silent, **options)
    return semidefinite.bound(form, vectors, 0), semidefinite.goemans_williamson(form, vectors, 0)


@given(
    n=st.integers(1, 11),
    seed=st.integers(0, 10**6),
    kind=st.sampled_from(KINDS),
    sense=st.sampled_from(SENSES),
    spread=st.sampled_from([0, 6]),
    sweeps=st.sampled_from([0, 1, 3, 2000]),
)
def test_no_state_beats_the_bound_however_early_its_solver_stops(
    n, seed, kind, sense, spread, sweeps
):
    plain, rng = random_problem(n, seed, kind=kind), np.random.default_rng(seed)
    weights = plain.weights * 10 ** rng.uniform(-spread, spread, len(plain.weights))
    problem = Problem.from_terms(kind, n, plain.pairs, weights, plain.linear, offset=7, sense=sense)
    bound, rounded = relaxed(problem, sweeps=sweeps)
    assert problem.sign * bound >= problem.sign * problem.optimum() >= problem.sign * rounded


@pytest.mark.parametrize(
    ("graph", "value"),
    [
        (networkx.cycle_graph(5), 2.5 * (1 + math.cos(math.pi / 5))),
        (networkx.petersen_graph(), 12.5),
        (networkx.complete_graph(7), 49 / 4),
        (networkx.complete_bipartite_graph(3, 4), 12),
    ],
)
def test_the_bound_is_the_relaxations_known_value(graph, value):
    problem = parametron.load(graph)
    bound, rounded = relaxed(problem)
    assert value <= bound < 1.0002 * value
    assert rounded == problem.optimum()


@pytest.mark.parametrize("kind", KINDS)
def test_leleus_solver_finds_the_enumerated_optimum(kind):
    problem = random_problem(22, 1, kind=kind, max_weight=9)
    assert leleu(QuadraticForm.of(problem), 0, 1, silent)[0] == problem.optimum()


def test_they_rank_as_they_should_and_leave_the_answer_alone():
    problem = random_problem(150, 0, kind="maxcut")
    plain, compared = (
        parametron.solve(problem, spin_times=200, baselines=b) for b in (False, True)
    )
    assert "baselines" not in plain.summary()
    assert plain.summary()["runs"] == compared.summary()["runs"]
    found = compared.baselines
    assert found.bound > found.leleu >= compared.best > found.goemans_williamson
    assert found.uncoupled_final_median < found.uncoupled < 0.6 * compared.best


def test_they_reach_the_json_the_report_and_the_stored_result(cli, problem_file, tmp_path):
    folder, short = tmp_path / "out", ("--set", "spin_times=20")
    found = cli("solve", problem_file, "--baselines", "--json", "-o", folder, *short).json
    assert list(found["baselines"]) == [
        "bound",
        "goemans_williamson",
        "leleu",
        "uncoupled",
        "uncoupled_final_median",
    ]
    assert found["baselines"]["bound"] <= found["baselines"]["leleu"] == found["best"]
    assert parametron.read_result(folder).summary()["baselines"] == found["baselines"]
    assert "Semidefinite bound" in (folder / "report.html").read_text()
    assert "Leleu" in cli("solve", problem_file, "--baselines", *short).out


@pytest.mark.parametrize("engine", ["native", "ngspice"])
def test_the_control_runs_on_the_same_engine_and_keeps_its_fields(engine):
    """The fields alone hold spin a at -1 and c at +1, and no such state is optimal."""
    problem = Problem.from_terms("ising", "abc", [(0, 2)], [-5], [1, 1, -2])
    options = {"engine": engine, "runs": 1, "spin_times": 8, "anneal": False}
    result = parametron.solve(problem, baselines=True, **options)
    assert result.best == problem.optimum() == -7
    assert result.baselines.uncoupled == 1


def test_a_control_that_cannot_run_does_not_lose_the_answer(monkeypatch):
    def fail(*_):
        raise parametron.SimulatorError("It diverged.")

    monkeypatch.setattr("parametron.baselines.comparison.run_jobs", fail)
    result = parametron.solve(SMALL, baselines=True, spin_times=20)
    assert (result.best, result.baselines.uncoupled) == (SMALL.optimum(), None)
    assert "It diverged" in result.warnings[-1]
