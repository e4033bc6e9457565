"""Gaussian elimination on expressions, in a fixed order. It writes code, and computes no numbers."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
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


@dataclass
class _Entry:
    """An entry of the matrix. Work on its fixed part need not be repeated in every iteration."""

    fixed: Value = 0.0
    varying: list[Value] = field(default_factory=list)

    def total(self) -> Value:
        """Return the sum. It starts with the fixed part, so that each product fuses with an addition."""
        return sum(self.varying, self.fixed)


class _Popped(NamedTuple):
    value: Value
    varies: bool


class LinearSystem:
    """A sparse linear system whose entries are expressions."""

    def __init__(self) -> None:
        self._rows: dict[int, dict[int, _Entry]] = defaultdict(dict)
        self._columns: dict[int, dict[int, None]] = defaultdict(dict)
        """The rows in which each column has an entry, as an ordered set."""
        self.right: dict[int, Value] = defaultdict(float)
        self._steps: list[_PivotStep] = []

    def add(self, row: int, column: int, value: Value, *, varies: bool, sign: int = 1) -> None:
        entry = self._rows[row].setdefault(column, _Entry())
        self._columns[column][row] = None
        if varies:
            entry.varying.append(sign * value)
        else:
            entry.fixed += sign * value

    def _pop_entry(self, row: int, column: int) -> _Popped:
        entry = self._rows[row].pop(column)
        del self._columns[column][row]
        return _Popped(entry.total(), varies=bool(entry.varying))

    def substitute(self, column: int, value: Value) -> None:
        """Move a column whose value is known to the right side."""
        for row in list(self._columns[column]):
            self.right[row] -= self._pop_entry(row, column).value * value

    def eliminate(self, pivots: Iterable[Pair]) -> None:
        """Eliminate the pivots in order.

        Each pivot's row is divided by the pivot, so that back-substitution needs no division.
        """
        for row, column in pivots:
            pivot = self._pop_entry(row, column)
            inverse = apply("reciprocal", pivot.value)
            beside = {other: self._pop_entry(row, other) for other in list(self._rows[row])}
            scaled = {other: entry.value * inverse for other, entry in beside.items()}
            below = {lower: self._pop_entry(lower, column) for lower in list(self._columns[column])}
            step = _PivotStep(
                row=row,
                column=column,
                inverse=inverse,
                row_entries=scaled,
                column_entries={lower: entry.value for lower, entry in below.items()},
            )
            self._steps.append(step)
            self.right[row] *= inverse
            for lower, entry in below.items():
                self.right[lower] -= entry.value * self.right[row]
                for other, value in scaled.items():
                    varies = pivot.varies or entry.varies or beside[other].varies
                    self.add(lower, other, entry.value * value, varies=varies, sign=-1)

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
            (row, column): entry.total()
            for row, entries in self._rows.items()
            for column, entry in entries.items()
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
        totals = defaultdict[int, Value](float, changes)
        bounds = defaultdict[int, Value](float)
        for step in self._steps:
            totals[step.row] *= apply("abs", step.inverse)
            for lower, entry in step.column_entries.items():
                totals[lower] += apply("abs", entry) * totals[step.row]
        for step in reversed(self._steps):
            bounds[step.column] = totals[step.row]
            for other, entry in step.row_entries.items():
                bounds[step.column] += apply("abs", entry) * bounds[other]
        return bounds
