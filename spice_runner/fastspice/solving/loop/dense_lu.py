"""LU factorisation with partial pivoting, of a square matrix that is stored row after row.

LAPACK takes twice as long for a board's 8 shared unknowns, and wins only on dense matrices of over
about 50. On large ones its rounding also depends on its number of threads, and a run's must not.
"""

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.lanes import inlined


@inlined
def _at(row: int, column: int, size: int) -> np.uint64:
    return np.uint64(row * size + column)


@inlined
def factorise(matrix: Floats, pivot_rows: Floats, size: int) -> int:
    """Return the column that has no pivot, or -1, after replacing the matrix by its LU factors.

    The diagonal then holds the inverses of the pivots.
    """
    for column in range(size):
        best = column
        for row in range(column + 1, size):
            if abs(matrix[_at(row, column, size)]) > abs(matrix[_at(best, column, size)]):
                best = row
        if matrix[_at(best, column, size)] == 0:
            return column
        pivot_rows[column] = best
        if best != column:
            for k in range(size):
                upper = _at(column, k, size)
                lower = _at(best, k, size)
                matrix[upper], matrix[lower] = matrix[lower], matrix[upper]
        inverse = 1 / matrix[_at(column, column, size)]
        matrix[_at(column, column, size)] = inverse
        pivot_start = _at(column, 0, size)
        for row in range(column + 1, size):
            factor = matrix[_at(row, column, size)] * inverse
            matrix[_at(row, column, size)] = factor
            if factor != 0:
                start = _at(row, 0, size)
                for k in range(np.uint64(column + 1), np.uint64(size)):
                    matrix[start + k] -= factor * matrix[pivot_start + k]
    return -1


@inlined
def substitute(factors: Floats, pivot_rows: Floats, values: Floats, size: int) -> None:
    """Replace the right side, in `values`, by the solution."""
    for row in range(size):
        start = _at(row, 0, size)
        swapped = np.uint64(pivot_rows[row])
        total = values[swapped]
        values[swapped] = values[row]
        for k in range(np.uint64(row)):
            total -= factors[start + k] * values[k]
        values[row] = total
    for row in range(size - 1, -1, -1):
        start = _at(row, 0, size)
        total = values[row]
        for column in range(size - 1, row, -1):  # The value that was found last is needed last.
            total -= factors[start + np.uint64(column)] * values[np.uint64(column)]
        values[row] = total * factors[_at(row, row, size)]
