"""Loads and solves the equations of the unknowns that a circuit's cells share.

Their matrix is a Schur complement: what is left of J once every cell's own unknowns are eliminated.
"""

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.lanes import inlined
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.loop import dense_lu
from spice_runner.fastspice.solving.loop.arrays import (
    CHARGES,
    HISTORIES,
    MATRIX,
    PIVOT_ROWS,
    START_CHARGES,
    VALUES,
    SharedUnknowns,
    Terms,
)


@inlined
def _start(shared: SharedUnknowns, circuit: int, array: int) -> np.int64:
    """Return the address of one array of the circuit's block."""
    return np.int64(shared.starts[circuit] + array * shared.sizes[circuit])


@inlined
def _stamp(memory: Floats, stamps: Terms, circuit: int, alpha: float) -> None:
    for k in range(stamps.first_terms[circuit], stamps.first_terms[circuit + 1]):
        term = stamps.terms[k]
        memory[term.target] += (term.weight + alpha * term.alpha_weight) * memory[term.source]


@inlined
def update_history(
    memory: Floats, shared: SharedUnknowns, circuit: int, coefficients: Floats
) -> None:
    """Start a step: history = alpha q + dq/dt, where backward Euler leaves out the second term."""
    charges = memory[_start(shared, circuit, CHARGES) :]
    histories = memory[_start(shared, circuit, HISTORIES) :]
    start_charges = memory[_start(shared, circuit, START_CHARGES) :]
    for k in range(shared.sizes[circuit]):
        current = coefficients[constants.PREVIOUS_ALPHA] * charges[k] - histories[k]
        histories[k] = (
            coefficients[constants.ALPHA] * charges[k]
            + coefficients[constants.IS_TRAPEZOIDAL] * current
        )
        start_charges[k] = charges[k]


@inlined
def load_and_factorise(memory: Floats, shared: SharedUnknowns, circuit: int, alpha: float) -> int:
    """Return the unknown that has no pivot, or -1, after loading the matrix and factorising it."""
    size = shared.sizes[circuit]
    matrix = memory[_start(shared, circuit, MATRIX) :]
    for k in range(np.uint64(size * size)):
        matrix[k] = 0
    _stamp(memory, shared.entries, circuit, alpha)
    pivot_rows = memory[_start(shared, circuit, PIVOT_ROWS) :]
    return dense_lu.factorise(matrix, pivot_rows, size)


@inlined
def solve(memory: Floats, shared: SharedUnknowns, circuit: int, alpha: float) -> None:
    """Load the right side, replace it by the solution, and find the charges at that solution."""
    size = shared.sizes[circuit]
    values = memory[_start(shared, circuit, VALUES) :]
    charges = memory[_start(shared, circuit, CHARGES) :]
    histories = memory[_start(shared, circuit, HISTORIES) :]
    for k in range(size):
        values[k] = histories[k]
        charges[k] = 0
    _stamp(memory, shared.right_sides, circuit, alpha)
    factors = memory[_start(shared, circuit, MATRIX) :]
    pivot_rows = memory[_start(shared, circuit, PIVOT_ROWS) :]
    dense_lu.substitute(factors, pivot_rows, values, size)
    _stamp(memory, shared.charges, circuit, 0.0)
