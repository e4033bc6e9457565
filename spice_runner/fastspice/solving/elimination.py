"""Gaussian elimination on expressions, in a fixed order."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.law import Pair


class _PivotStep(NamedTuple):
    row: int
    column: int
    inverse: Value
    row_entries: dict[int, Value]
    """The other entries of the pivot's row, divided by the pivot."""
    column_entries: dict[int, Value]
    """The other entries of the pivot's column."""


class LinearSystem:
    """A sparse linear system whose entries are expressions.

    Each entry is kept as a fixed part and a varying part, so that work on the fixed parts need not
    be repeated in every iteration.
    """

    def __init__(self) -> None:
        self._rows: dict[int, dict[int, list[Value]]] = defaultdict(dict)
        self._columns: dict[int, dict[int, None]] = defaultdict(dict)
        self.right: dict[int, Value] = defaultdict(float)
        self._steps: list[_PivotStep] = []

    def add(self, row: int, column: int, value: Value, *, varies: bool, sign: int = 1) -> None:
        parts = self._rows[row].setdefault(column, [0.0, 0.0])
        parts[varies] = parts[varies] + value if sign > 0 else parts[varies] - value
        self._columns[column][row] = None

    def _pop_entry(self, row: int, column: int) -> tuple[Value, bool]:
        """Remove an entry, and return its value and whether it varies."""
        fixed, varying = self._rows[row].pop(column)
        del self._columns[column][row]
        return fixed + varying, varying != 0

    def substitute(self, column: int, value: Value) -> None:
        """Move a column whose value is known to the right side."""
        for row in list(self._columns[column]):
            self.right[row] -= self._pop_entry(row, column)[0] * value

    def eliminate(self, pivots: Iterable[Pair]) -> None:
        """Eliminate the pivots in order.

        Each pivot's row is divided by the pivot, so that back-substitution needs no division.
        """
        for row, column in pivots:
            pivot, pivot_varies = self._pop_entry(row, column)
            inverse = apply("reciprocal", pivot)
            popped = {other: self._pop_entry(row, other) for other in list(self._rows[row])}
            row_entries = {other: value * inverse for other, (value, _) in popped.items()}
            column_entries = {
                other: self._pop_entry(other, column) for other in list(self._columns[column])
            }
            self._steps.append(
                _PivotStep(
                    row,
                    column,
                    inverse,
                    row_entries,
                    {k: v for k, (v, _) in column_entries.items()},
                )
            )
            self.right[row] *= inverse
            for lower, (entry, entry_varies) in column_entries.items():
                self.right[lower] -= entry * self.right[row]
                for other, value in row_entries.items():
                    varies = pivot_varies or entry_varies or popped[other][1]
                    self.add(lower, other, entry * value, varies=varies, sign=-1)

    def add_to_right(self, changes: dict[int, Value]) -> None:
        """Add `changes` to the right side after the elimination, by forward substitution.

        Added this late, few expressions depend on the changes, so few are recomputed in a sweep.
        """
        totals = defaultdict[int, Value](float, changes)
        for step in self._steps:
            totals[step.row] *= step.inverse
            for lower, entry in step.column_entries.items():
                totals[lower] -= entry * totals[step.row]
        for row, total in totals.items():
            self.right[row] += total

    def schur_complement(self) -> dict[Pair, Value]:
        """Return the entries that remain after the elimination."""
        return {
            (r, c): parts[0] + parts[1] for r, row in self._rows.items() for c, parts in row.items()
        }

    def solution(self, others: dict[int, Value]) -> dict[int, Value]:
        """Return every unknown's value, given the values of the unknowns that were not eliminated."""
        values = dict(others)
        for step in reversed(self._steps):
            values[step.column] = self.right[step.row]
            for other, entry in step.row_entries.items():
                values[step.column] -= entry * values[other]
        return values

    def response_bound(self, changes: dict[int, Value]) -> dict[int, Value]:
        """Return a bound on each unknown's change, if each right side changes by at most `changes`."""
        totals, bounds = defaultdict[int, Value](float, changes), defaultdict[int, Value](float)
        for step in self._steps:
            totals[step.row] *= apply("abs", step.inverse)
            for lower, entry in step.column_entries.items():
                totals[lower] += apply("abs", entry) * totals[step.row]
        for step in reversed(self._steps):
            bounds[step.column] = totals[step.row]
            for other, entry in step.row_entries.items():
                bounds[step.column] += apply("abs", entry) * bounds[other]
        return bounds
