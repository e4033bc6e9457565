"""The rule that sizes a machine for problems with penalties."""

from dataclasses import replace

import networkx
import numpy as np
import pytest

import parametron
from benchmarks.answers.penalty_problems import assignment, colouring, independent_set, knapsack
from circuitgen.design.scales import Scales
from circuitgen.design.weights import quantise
from circuitgen.presets import PRESETS
from circuitgen.presets.working_scale import working_scale
from circuitgen.problem.problem import Problem
from circuitgen.problem.random_problems import random_problem


def factor(problem):
    weights = quantise(problem)
    plain = Scales.of(problem.pairs, weights)
    return working_scale(problem.pairs, weights, plain).typical_input / plain.typical_input


def test_the_scale_has_its_closed_forms():
    # A complete graph's largest eigenvalue is 1, and its rms input the root of its degree.
    assert factor(parametron.load(networkx.complete_graph(101))) == pytest.approx(0.1)
    assert factor(parametron.load(networkx.grid_2d_graph(9, 9, periodic=True))) == pytest.approx(
        0.44
    )
    assert factor(random_problem(100, 0)) == factor(assignment(4, 0).problem) == 1


def test_fields_that_no_coupling_can_cancel_keep_the_scale():
    weak = random_problem(60, 0)
    assert factor(replace(weak, linear=np.full(60, 1e4))) > 0.95


def test_the_scale_does_not_depend_on_which_state_is_called_up():
    quadratic, linear, _ = (problem := assignment(7, 0).problem).spin_polynomial()
    flips = np.random.default_rng(0).choice([-1, 1], problem.n)
    weights = quadratic * flips[problem.pairs].prod(axis=1)
    turned = Problem.from_terms("ising", problem.n, problem.pairs, weights, linear * flips)
    assert factor(turned) == pytest.approx(factor(problem), rel=0.05)


@pytest.mark.parametrize(
    "case",
    [assignment(7, 7), colouring(20, 7), independent_set(45, 7)],
    ids=lambda c: c.problem.name,
)
def test_penalties_are_solved_and_the_plain_scale_fails(case, monkeypatch):
    result = parametron.solve(case.problem, runs=8)
    assert result.best == case.optimum
    assert case.feasible(result.best_final_run.final_spins)
    plain = replace(PRESETS["device"], rescale=lambda _, __, scales: scales)
    monkeypatch.setitem(PRESETS, "device", plain)
    assert parametron.solve(case.problem, runs=8).final_median > result.final_median


@pytest.mark.parametrize("case", [assignment(4, 0), colouring(7, 0), knapsack(8, 0)])
def test_a_generated_problem_has_the_optimum_that_it_claims(case):
    assert case.problem.optimum() == case.optimum
