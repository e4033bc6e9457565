"""LU factors of a sparse matrix whose values change and whose pattern stays.

The columns are eliminated one at a time, in a fixed order that keeps the factors sparse. A column
keeps its pivot and its pattern from the last factorisation, for as long as that pivot is large enough.
SciPy's solver cannot be called from a compiled loop, and costs more for each call than a small
circuit's whole step.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.sparse.linalg import splu

from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.lanes import inlined

REGULAR, TOO_DENSE = -1, -2
"""What `factorise` returns in place of a singular column."""
_CHOOSE_THRESHOLD = 1e-2
"""A column's preferred pivot is chosen if it is at least this fraction of the largest candidate."""
_KEEP_THRESHOLD = 1e-4
"""The last factorisation's pivot is kept if it is at least this fraction of the largest candidate."""
_ROUNDING = 1e-16
_MAX_FACTOR_ENTRIES = 20_000_000


class Columns(NamedTuple):
    """A sparse matrix, stored by columns."""

    starts: Ints
    indices: Ints
    values: Floats


class Factors(NamedTuple):
    """A matrix and its factors. A stage is the elimination of one column."""

    matrix: Columns
    lower: Columns
    """For each stage: the pivot's row with the pivot's inverse, then the later rows with their factors."""
    upper: Columns
    """For each stage: the earlier stages that act on its column, in rising order, with their values."""
    order: Ints
    """The column of each stage."""
    preferred_rows: Ints
    """The pivot's row for each column that keeps the factors sparse."""
    stage_of_row: Ints
    row_sizes: Floats
    """Each row's largest entry, by which candidates for a pivot are compared."""
    column: Floats
    """The column being eliminated. It is all zeros between stages."""
    marks: Ints
    """For each row, the number of the last search that reached it. The last entry counts the searches."""
    known_stages: Ints
    """One number: how many stages have a pivot and a pattern from the last factorisation."""


def new_factors(pattern: sparse.csc_array) -> Factors:
    """Return room for the factors of matrices that have the entries of `pattern`.

    The pattern has the whole diagonal. Its values are the costs of taking each entry as a pivot.
    """
    size = pattern.shape[0]
    columns, preferred_rows = min_weight_full_bipartite_matching(pattern.T.tocsr())
    dominant = pattern.tocsr()[preferred_rows] + pattern.sum() * sparse.identity(size)
    stage_of_column = splu(
        sparse.csc_matrix(dominant), "MMD_AT_PLUS_A", options={"SymmetricMode": True}
    ).perm_c
    room = min(size * size, _MAX_FACTOR_ENTRIES) + size

    def empty() -> Columns:
        return Columns(np.zeros(size + 1, np.int64), np.empty(room, np.int64), np.empty(room))

    return Factors(
        matrix=Columns(
            pattern.indptr.astype(np.int64), pattern.indices.astype(np.int64), np.zeros(pattern.nnz)
        ),
        lower=empty(),
        upper=empty(),
        order=columns[np.argsort(stage_of_column)].astype(np.int64),
        preferred_rows=preferred_rows.astype(np.int64),
        stage_of_row=np.full(size, size),
        row_sizes=np.zeros(size),
        column=np.zeros(size),
        marks=np.zeros(size + 1, np.int64),
        known_stages=np.zeros(1, np.int64),
    )


@inlined
def _sort(values: Ints, first: int, end: int) -> None:
    """Sort a slice in place, by Shell's method. NumPy's sort would need to allocate."""
    gap = end - first
    while gap > 1:
        gap = gap // 3 + 1
        for place in range(first + gap, end):
            value = values[place]
            free = place
            while free - gap >= first and values[free - gap] > value:
                values[free] = values[free - gap]
                free -= gap
            values[free] = value


@inlined
def _find_pattern(factors: Factors, stage: int) -> None:
    """List the earlier stages that act on this stage's column, and the rows that they leave in it."""
    lower, upper, marks = factors.lower, factors.upper, factors.marks
    marks[-1] += 1
    lower_end = lower.starts[stage]
    upper_end = upper.starts[stage]
    followed = upper_end
    rows = factors.matrix.indices
    first = factors.matrix.starts[factors.order[stage]]
    end = factors.matrix.starts[factors.order[stage] + 1]
    while True:
        for place in range(first, end):
            row = rows[place]
            if marks[row] == marks[-1]:
                continue
            marks[row] = marks[-1]
            earlier = factors.stage_of_row[row]
            if earlier < stage and lower.indices[lower.starts[earlier]] == row:
                upper.indices[upper_end] = earlier
                upper_end += 1
            else:
                lower.indices[lower_end] = row
                lower_end += 1
        if followed == upper_end:
            break
        rows = lower.indices
        first = lower.starts[upper.indices[followed]]
        end = lower.starts[upper.indices[followed] + 1]
        followed += 1
    _sort(upper.indices, upper.starts[stage], upper_end)
    lower.starts[stage + 1] = lower_end
    upper.starts[stage + 1] = upper_end


@inlined
def _eliminate(lower: Columns, stage: int, column: Floats) -> float:
    """Return the entry in a stage's pivot row, after clearing it and updating the later rows."""
    pivot_row = lower.indices[lower.starts[stage]]
    value = float(column[pivot_row])
    column[pivot_row] = 0.0
    for place in range(lower.starts[stage] + 1, lower.starts[stage + 1]):
        column[lower.indices[place]] -= lower.values[place] * value
    return value


@inlined
def _choose_pivot(factors: Factors, stage: int) -> None:
    """Move the pivot's row to the front of the stage's rows."""
    rows = factors.lower.indices
    first = factors.lower.starts[stage]
    chosen = first
    largest = 0.0
    preferred = first
    for place in range(first, factors.lower.starts[stage + 1]):
        size = abs(factors.column[rows[place]]) / factors.row_sizes[rows[place]]
        if size > largest:
            chosen = place
            largest = size
        if rows[place] == factors.preferred_rows[factors.order[stage]]:
            preferred = place
    old_size = abs(factors.column[rows[first]]) / factors.row_sizes[rows[first]]
    if stage < factors.known_stages[0] and old_size >= _KEEP_THRESHOLD * largest:
        return
    size = abs(factors.column[rows[preferred]]) / factors.row_sizes[rows[preferred]]
    if size >= _CHOOSE_THRESHOLD * largest:
        chosen = preferred
    rows[first], rows[chosen] = rows[chosen], rows[first]
    factors.stage_of_row[rows[first]] = stage
    factors.known_stages[0] = stage + 1


@inlined
def factorise(factors: Factors) -> int:
    """Factorise the matrix. Return REGULAR, TOO_DENSE, or a column whose pivot is zero.

    A zero pivot is replaced by one at the level of rounding, so the factors can still be used. That
    happens to a large capacitor in a very short step, if little else holds its two nodes.
    """
    matrix, lower, upper, column = factors.matrix, factors.lower, factors.upper, factors.column
    size = len(column)
    for row in range(size):
        factors.row_sizes[row] = 1e-200
    for place in range(len(matrix.values)):
        row = matrix.indices[place]
        factors.row_sizes[row] = max(factors.row_sizes[row], abs(matrix.values[place]))
    outcome = REGULAR
    for stage in range(size):
        if stage >= factors.known_stages[0]:
            if max(lower.starts[stage], upper.starts[stage]) + size > len(lower.indices):
                return TOO_DENSE
            _find_pattern(factors, stage)
        own = factors.order[stage]
        for place in range(matrix.starts[own], matrix.starts[own + 1]):
            column[matrix.indices[place]] = matrix.values[place]
        for place in range(upper.starts[stage], upper.starts[stage + 1]):
            upper.values[place] = _eliminate(lower, upper.indices[place], column)
        _choose_pivot(factors, stage)
        first = lower.starts[stage]
        pivot = column[lower.indices[first]]
        if pivot == 0:
            outcome = own
            pivot = _ROUNDING * factors.row_sizes[lower.indices[first]]
        inverse = 1.0 / pivot
        for place in range(first, lower.starts[stage + 1]):
            lower.values[place] = column[lower.indices[place]] * inverse
            column[lower.indices[place]] = 0.0
        lower.values[first] = inverse
    return outcome


@inlined
def substitute(factors: Factors, right: Floats, solution: Floats) -> None:
    """Solve the factorised matrix for a right side, which is overwritten."""
    lower, upper, order = factors.lower, factors.upper, factors.order
    for stage in range(len(order)):
        solution[order[stage]] = _eliminate(lower, stage, right)
    for stage in range(len(order) - 1, -1, -1):
        value = solution[order[stage]] * lower.values[lower.starts[stage]]
        solution[order[stage]] = value
        for place in range(upper.starts[stage], upper.starts[stage + 1]):
            solution[order[upper.indices[place]]] -= upper.values[place] * value
