"""Chooses the order in which a cell's unknowns are eliminated, by Markowitz's rule."""

from collections import defaultdict
from collections.abc import Mapping, Set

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


def pivot_order(
    sample: Mapping[Pair, float], varying: Set[Pair], size: int, last: Set[int]
) -> list[Pair]:
    """Return the row and column of each pivot; fewer than `size` if the remaining columns have none.

    `sample` has typical values of the entries. Only rows and columns under `size` can be pivots,
    and those in `last` come last. At equal cost, entries that are not `varying` go first, since
    work on them is not repeated at every step.
    """
    rows: dict[int, dict[int, float]] = defaultdict(dict)
    columns: dict[int, set[int]] = defaultdict(set)
    for (row, column), value in sample.items():
        rows[row][column] = value
        columns[column].add(row)
    varying_entries, order, operations = set(varying), list[Pair](), 0
    best: dict[int, tuple[bool, int, bool, bool, int, int]] = {}

    def choose_candidate(column: int) -> None:
        members = columns[column]
        threshold = _PIVOT_THRESHOLD * max([abs(rows[row][column]) for row in members], default=0.0)
        others, is_last = len(members) - 1, column in last
        candidates = [
            (
                is_last or row in last,
                (len(rows[row]) - 1) * others,
                (row, column) in varying_entries and not is_last,
                row != column,
                column,
                row,
            )
            for row in members
            if row < size and abs(rows[row][column]) > threshold
        ]
        if candidates:
            best[column] = min(candidates)
        else:
            best.pop(column, None)

    for column in range(size):
        choose_candidate(column)
    while best:
        *_, column, row = min(best.values())
        order.append((row, column))
        pivot_row = rows.pop(row)
        pivot = pivot_row.pop(column)
        del best[column]
        for other in pivot_row:
            columns[other].remove(row)
        stale = set(pivot_row)
        for below in columns.pop(column) - {row}:
            entries = rows[below]
            factor = entries.pop(column) / pivot
            varies = (row, column) in varying_entries or (below, column) in varying_entries
            for other, value in pivot_row.items():
                entries[other] = entries.get(other, 0.0) - factor * value
                columns[other].add(below)
                if varies or (row, other) in varying_entries:
                    varying_entries.add((below, other))
            stale.add(below)
            operations += len(pivot_row) + 1
        if operations > MAX_OPERATIONS:
            raise too_large()
        for other in stale:
            if other < size and other in columns:
                choose_candidate(other)
    return order
