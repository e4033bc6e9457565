"""Seeded random problems, for examples, tests and studies."""

import numpy as np

from circuitgen.problem.problem import Kind, Problem


def random_problem(
    n: int, seed: int, *, kind: Kind = "ising", density: float = 0.5, max_weight: int = 3
) -> Problem:
    """Return a random graph with signed integer weights, and linear terms unless the kind is MaxCut."""
    rng = np.random.default_rng([n, seed])
    counts = rng.binomial(np.arange(n), density)
    partners = [rng.choice(spin, count, replace=False) for spin, count in enumerate(counts)]
    pairs = np.column_stack([np.concatenate(partners), np.repeat(np.arange(n), counts)])
    weights = rng.integers(1, max_weight + 1, len(pairs)) * rng.choice([-1, 1], len(pairs))
    linear = None if kind == "maxcut" else rng.integers(-max_weight, max_weight + 1, n)
    return Problem.from_terms(kind, n, pairs, weights, linear, name=f"{kind}{n}-{seed}")
