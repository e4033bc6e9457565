"""What every engine must do."""

import numpy as np
import pytest
from support import SMALL

import parametron
from circuitgen.problem.problem import Problem

ODD = {
    "one spin": Problem.from_terms("ising", 1, linear=[2]),
    "no couplings": Problem.from_terms("maxcut", 2),
    "fields alone": Problem.from_terms("qubo", 3, linear=[1, -2, 3], offset=7),
    "components and an isolated spin": Problem.from_terms("maxcut", 5, [(0, 1), (2, 3)], [1, -2]),
    "fields that dwarf the couplings": Problem.from_terms(
        "ising", 3, [(0, 1), (1, 2)], [1, -1], [900, 700, -800]
    ),
    "weights from 1 to 100,000": Problem.from_terms(
        "maxcut", 3, [(0, 1), (1, 2), (0, 2)], [1e5, 6e4, 1]
    ),
    "a maximised qubo": Problem.from_terms(
        "qubo", "xyz", [(0, 1), (1, 2)], [-5, 2], [3, 1, -1], sense="max"
    ),
}

pytestmark = pytest.mark.parametrize("engine", ["envelope", "native", "ngspice"])


@pytest.mark.parametrize("name", ODD)
def test_odd_problems_get_their_optimum(engine, name):
    problem = ODD[name]
    result = parametron.solve(problem, engine=engine, runs=1, spin_times=6, anneal=False)
    assert result.best == problem.optimum()
    assert list(result.assignment) == list(problem.labels)
    assert problem.objective(list(result.assignment.values())) == result.best


def test_a_hub_of_high_degree(engine):
    n = 12 if engine == "ngspice" else 60
    star = Problem.from_terms("maxcut", n, [(0, leaf) for leaf in range(1, n)], np.ones(n - 1))
    assert parametron.solve(star, engine=engine, runs=1, spin_times=4, anneal=False).best == n - 1


def test_a_seed_repeats_and_runs_differ(engine):
    first, second = (
        parametron.solve(SMALL, engine=engine, runs=2, seed=9, spin_times=2) for _ in range(2)
    )
    powers = [[run.locked_power for run in result.runs] for result in (first, second)]
    assert powers[0] == powers[1]
    assert powers[0][0] != powers[0][1]


def test_a_dead_circuit_gives_no_answer(engine):
    result = parametron.solve(SMALL, engine=engine, runs=1, spin_times=5, pump_q=10)
    assert (result.best, result.median, result.assignment) == (None, None, None)
    assert result.summary()["runs"] == [
        {"objective": None, "final_objective": None, "oscillating": False}
    ]


def test_a_draw_and_its_noise_are_the_same_circuit_everywhere(engine):
    mismatch = {
        "mismatch_coupling": 0.2,
        "mismatch_drive": 0.2,
        "mismatch_diode": 0.2,
        "temperature": 310,
    }
    mismatch |= {
        "mismatch_inductance": 1e-4,
        "mismatch_capacitance": 1e-4,
        "spin_times": 3,
        "noise_rate": 40,
    }
    design = parametron.design(SMALL, draw=1, **mismatch)
    power = parametron.solve(design, engine=engine, runs=1).runs[0].locked_power
    same, other = (
        parametron.solve(SMALL, runs=1, step_scale=0.1, draw=draw, **mismatch).runs[0].locked_power
        for draw in (1, 2)
    )
    assert power == pytest.approx(same, rel=0.02)
    assert power != pytest.approx(other, rel=0.05)


def test_the_objective_is_that_of_the_unquantised_problem(engine):
    problem = Problem.from_terms("maxcut", 3, [(0, 1), (1, 2)], [1.0, 0.77])
    assert (
        parametron.solve(problem, engine=engine, runs=1, bits=1, spin_times=5, anneal=False).best
        == 1.77
    )


def test_signals_that_only_follow_strong_fields_are_no_answer(engine):
    problem = ODD["fields that dwarf the couplings"]
    run = parametron.solve(problem, engine=engine, runs=1, spin_times=5, pump_q=10).runs[0]
    assert run.locked_power > 0.3
    assert not run.oscillating
