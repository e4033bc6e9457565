import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SMALL

from circuitgen.design.weights import quantise, resistor_ladder
from circuitgen.problem.problem import KINDS, SENSES, Problem, all_states
from circuitgen.problem.random_problems import random_problem
from circuitgen.support.errors import InputError


def by_definition(problem, spins):
    values = [(s + 1) / 2 for s in spins] if problem.kind == "qubo" else spins
    total = problem.offset + sum(b * v for b, v in zip(problem.linear, values, strict=True))
    for (i, j), weight in zip(problem.pairs, problem.weights, strict=True):
        total += weight * (
            spins[i] != spins[j] if problem.kind == "maxcut" else values[i] * values[j]
        )
    return total


@given(st.sampled_from(KINDS), st.sampled_from(SENSES), st.integers(1, 6), st.integers(0, 999))
def test_the_hamiltonian_ranks_every_state_as_the_objective_does(kind, sense, n, seed):
    drawn = random_problem(n, seed, kind=kind)
    problem = Problem.from_terms(
        kind, n, drawn.pairs, drawn.weights, drawn.linear, offset=1.5, sense=sense
    )
    states = all_states(n)
    objectives = np.array([by_definition(problem, state) for state in states])
    couplings, fields = problem.hamiltonian()
    matrix = np.zeros((n, n))
    matrix[tuple(problem.pairs.T)] = couplings
    energies = -np.einsum("ki,ij,kj->k", states, matrix + matrix.T, states) - states @ fields
    assert problem.objective(states) == pytest.approx(objectives)
    assert np.ptp(energies + problem.sign * objectives) < 1e-9
    assert problem.optimum() == (max if sense == "max" else min)(objectives)


def test_conventions_on_an_asymmetric_case():
    assert SMALL.objective([1, 1, -1, 1]) == 3 + 2 - 1 + 2 + 1 + 1 + 2 + 0.5
    qubo = Problem.from_terms("qubo", "xy", [(1, 0)], [5], [2, -3])
    assert [qubo.objective(s) for s in itertools.product([-1, 1], repeat=2)] == [0, -3, 2, 4]
    assert qubo.assignment([-1, 1]) == {"x": 0, "y": 1}


@pytest.mark.parametrize(
    "terms",
    [
        ("ising", 0),
        ("ising", "aa"),
        ("ising", 2, [(0, 0)], [1]),
        ("ising", 2, [(0, 1)], [np.nan]),
        ("cut", 2),
        ("maxcut", 1, [], [], [1]),
    ],
)
def test_bad_terms_are_refused(terms):
    with pytest.raises(InputError):
        Problem.from_terms(*terms)


@given(st.lists(st.integers(-100_000, 100_000), min_size=3, max_size=3), st.sampled_from(KINDS))
def test_integer_weights_are_exact(weights, kind):
    problem = Problem.from_terms(kind, 3, [(0, 1), (1, 2), (0, 2)], weights)
    levels = quantise(problem)
    couplings, fields = problem.hamiltonian()
    assert (levels.error, levels.dropped) == (0, 0)
    assert levels.unit * levels.couplings == pytest.approx(couplings)
    assert levels.unit * levels.fields == pytest.approx(fields / 2)


def test_few_bits_report_their_error_and_what_they_drop():
    levels = quantise(
        Problem.from_terms("maxcut", 3, [(0, 1), (1, 2), (0, 2)], [30, 1, 16]), bits=2
    )
    assert levels.couplings.tolist() == [-3, -2, 0]
    assert levels.dropped == 1
    assert levels.error == pytest.approx(np.hypot(4, 1) / np.linalg.norm([30, 16, 1]))


def test_the_e96_ladder_has_catalogue_values():
    assert resistor_ladder(10e3, 4, e96=True) == pytest.approx([10e3, 4990, 2490, 1240])
