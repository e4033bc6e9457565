"""Seeded problems whose constraints are penalties, each with its optimum from an exact method."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import LinearConstraint, linear_sum_assignment, milp

import parametron


@dataclass(frozen=True)
class Constrained:
    """A QUBO to minimise. A state is feasible if it pays no penalty."""

    problem: parametron.Problem
    costs: np.ndarray
    """Of each variable: the objective without its penalties."""
    optimum: float

    def feasible(self, spins: np.ndarray) -> bool:
        return bool(self.problem.objective(spins) == self.costs @ (np.asarray(spins) > 0))


def _penalised(name, costs, optimum, penalty, *, equations=(), conflicts=()) -> Constrained:
    """Each equation (a, b) costs penalty (a . x - b)^2, and each conflict (i, j) penalty x_i x_j."""
    n, offset = len(costs), 0.0
    matrix, linear = np.zeros((n, n)), np.array(costs, float)
    for factors, total in equations:
        matrix += 2 * penalty * np.triu(np.outer(factors, factors), 1)
        linear += penalty * factors * (factors - 2 * total)
        offset += penalty * total**2
    for pair in conflicts:
        matrix[min(pair), max(pair)] += penalty
    pairs = np.argwhere(matrix)
    problem = parametron.Problem.from_terms(
        "qubo", n, pairs, matrix[tuple(pairs.T)], linear, offset=offset, name=name
    )
    return Constrained(problem, np.array(costs, float), float(optimum))


def _edges(rng: np.random.Generator, pairs: list[tuple[int, int]], count: int) -> np.ndarray:
    return np.array(pairs)[rng.choice(len(pairs), count, replace=False)]


def _most_value(values: np.ndarray, rows: np.ndarray, limits: object) -> float:
    limit = LinearConstraint(rows, ub=limits)
    return round(-milp(-values, constraints=limit, integrality=1, bounds=(0, 1)).fun)


def assignment(size: int, seed: int) -> Constrained:
    """Give each of `size` workers one of as many jobs, at costs from 1 to 19."""
    costs = np.random.default_rng([1, size, seed]).integers(1, 20, (size, size))
    lines = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    optimum = costs[linear_sum_assignment(costs)].sum()
    equations = [(line, 1) for line in lines]
    return _penalised(f"assignment{size}-{seed}", costs.ravel(), optimum, 40, equations=equations)


def colouring(size: int, seed: int) -> Constrained:
    """Give the nodes of a graph three colours, none shared by neighbours. One such colouring is planted."""
    rng = np.random.default_rng([2, size, seed])
    planted = rng.permutation(size) % 3
    allowed = [(i, j) for i, j in combinations(range(size), 2) if planted[i] != planted[j]]
    edges = _edges(rng, allowed, round(2.3 * size))
    return _penalised(
        f"colouring{size}-{seed}",
        np.zeros(3 * size),
        0,
        1,
        equations=[(line, 1) for line in np.kron(np.eye(size), np.ones(3))],
        conflicts=np.vstack([3 * edges + colour for colour in range(3)]),
    )


def independent_set(size: int, seed: int) -> Constrained:
    """Choose the most nodes of a graph such that no two are neighbours."""
    rng = np.random.default_rng([3, size, seed])
    edges = _edges(rng, list(combinations(range(size), 2)), 5 * size)
    largest = _most_value(np.ones(size), np.eye(size)[edges].sum(axis=1), 1)
    return _penalised(f"independent{size}-{seed}", -np.ones(size), -largest, 2, conflicts=edges)


def knapsack(size: int, seed: int) -> Constrained:
    """Pack the most value under a limit on the weight. Binary slack variables fill the rest."""
    values, weights = np.random.default_rng([4, size, seed]).integers(1, 20, (2, size))
    limit = int(weights.sum()) // 2
    slack = 2 ** np.arange(limit.bit_length())
    slack[-1] = limit - slack[:-1].sum()
    return _penalised(
        f"knapsack{size}-{seed}",
        np.concatenate([-values, 0 * slack]),
        -_most_value(values, weights, limit),
        values.max() + 1,
        equations=[(np.concatenate([weights, slack]), limit)],
    )


FAMILIES: dict[str, tuple[Callable[[int, int], Constrained], tuple[int, ...]]] = {
    "assignment": (assignment, (5, 6, 7, 8)),
    "colouring": (colouring, (10, 20, 30, 40)),
    "independent set": (independent_set, (30, 45, 60, 80)),
    "knapsack": (knapsack, (8, 12, 16, 20)),
}
"""Each generator, with its sizes."""
