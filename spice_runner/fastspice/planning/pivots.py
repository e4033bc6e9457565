"""Chooses the order in which a cell's unknowns are eliminated, by Markowitz's rule.

The rule takes the pivot that can create the fewest new entries: the one with the smallest product
of the other entries in its row and in its column. SPICE chooses its pivots the same way.
"""

from collections import defaultdict
from collections.abc import Mapping, Set
from typing import NamedTuple

from circuitgen.support.errors import InputError
from spice_runner.fastspice.devices.law import Pair

_PIVOT_THRESHOLD = 1e-6
"""The smallest allowed pivot, as a fraction of the largest entry in its column."""
MAX_OPERATIONS = 40_000
MAX_UNKNOWNS = 3000


def too_large() -> InputError:
    return InputError(
        "A part of the circuit is too large for fastspice, which works on small subcircuits that "
        "resistors join. Put each repeated block into a subcircuit, or use ngspice."
    )


class _Candidate(NamedTuple):
    """A possible pivot. The smallest candidate is the best, so the fields are in order of importance."""

    is_late: bool
    markowitz_product: int
    varies: bool
    is_off_diagonal: bool
    column: int
    row: int


class _Sample:
    """A sparse matrix of typical values, on which the elimination is tried out."""

    def __init__(self, entries: Mapping[Pair, float], varying: Set[Pair]) -> None:
        self.varying = set(varying)
        self.rows: dict[int, dict[int, float]] = defaultdict(dict)
        self.columns: dict[int, set[int]] = defaultdict(set)
        self.operations = 0
        for (row, column), value in entries.items():
            self.rows[row][column] = value
            self.columns[column].add(row)

    def best_in(self, column: int, size: int, last: Set[int]) -> _Candidate | None:
        rows = self.columns[column]
        largest = max([abs(self.rows[row][column]) for row in rows], default=0.0)
        candidates = [
            _Candidate(
                is_late=column in last or row in last,
                markowitz_product=(len(self.rows[row]) - 1) * (len(rows) - 1),
                varies=(row, column) in self.varying and column not in last,
                is_off_diagonal=row != column,
                column=column,
                row=row,
            )
            for row in rows
            if row < size and abs(self.rows[row][column]) > _PIVOT_THRESHOLD * largest
        ]
        return min(candidates, default=None)

    def eliminate(self, row: int, column: int) -> set[int]:
        """Eliminate a pivot, and return the numbers of the rows and the columns that have changed."""
        pivot_row = self.rows.pop(row)
        pivot = pivot_row.pop(column)
        for other in pivot_row:
            self.columns[other].remove(row)
        rows_below = self.columns.pop(column) - {row}
        for below in rows_below:
            entries = self.rows[below]
            factor = entries.pop(column) / pivot
            factor_varies = (row, column) in self.varying or (below, column) in self.varying
            for other, value in pivot_row.items():
                entries[other] = entries.get(other, 0.0) - factor * value
                self.columns[other].add(below)
                if factor_varies or (row, other) in self.varying:
                    self.varying.add((below, other))
            self.operations += len(pivot_row) + 1
        return rows_below | pivot_row.keys()


def pivot_order(
    sample: Mapping[Pair, float], varying: Set[Pair], size: int, last: Set[int]
) -> list[Pair]:
    """Return the row and column of each pivot; fewer than `size` if the remaining columns have none.

    `sample` has typical values of the entries. Only rows and columns under `size` can be pivots,
    and those in `last` come last. At equal cost, entries that are not `varying` go first, since
    work on them is not repeated at every step.
    """
    matrix = _Sample(sample, varying)
    best: dict[int, _Candidate] = {}

    def reconsider(column: int) -> None:
        if candidate := matrix.best_in(column, size, last):
            best[column] = candidate
        else:
            best.pop(column, None)

    for column in range(size):
        reconsider(column)
    order = []
    while best:
        pivot = min(best.values())
        del best[pivot.column]
        order.append((pivot.row, pivot.column))
        changed = matrix.eliminate(pivot.row, pivot.column)
        if matrix.operations > MAX_OPERATIONS:
            raise too_large()
        for column in changed:
            if column < size and column in matrix.columns:
                reconsider(column)
    return order
