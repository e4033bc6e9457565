"""Finds what can be known of a source's formula beforehand: whether it is linear, and its corners."""

import math
from collections.abc import Hashable
from typing import TypeAlias

from spice_runner.fastspice.algebra.expressions import Expression, Value, topological_order
from spice_runner.fastspice.circuit import Corners
from spice_runner.fastspice.devices.behavioural import TIME

CONSTANT = "constant"
Terms: TypeAlias = dict[Hashable, float]
"""A linear expression: the factor of each leaf by its key, and the rest under CONSTANT."""
_COMPARISONS = ("less", "at_most", "min", "max", "abs")
"""The operations that switch where the difference of their operands, or the only operand, is zero."""


def _sum(first: Terms, second: Terms, factor: float) -> Terms:
    """Return the first plus `factor` times the second."""
    return {key: first.get(key, 0.0) + factor * second.get(key, 0.0) for key in first | second}


def _terms(value: Value, known: dict[Value, Terms]) -> Terms | None:
    return known.get(value) if isinstance(value, Expression) else {CONSTANT: value}


def _linear_parts(formula: Value) -> dict[Value, Terms]:
    """Return the terms of each part of the formula that is linear."""
    known: dict[Value, Terms] = {}
    for part in topological_order([formula]):
        if part.operation == "leaf":
            known[part] = {part.key: 1.0}
            continue
        first, last = part.operands[0], part.operands[-1]
        first_terms, last_terms = _terms(first, known), _terms(last, known)
        if first_terms is None or last_terms is None:
            continue
        if part.operation in ("add", "subtract"):
            known[part] = _sum(first_terms, last_terms, 1.0 if part.operation == "add" else -1.0)
        elif part.operation == "negate":
            known[part] = _sum({}, first_terms, -1.0)
        elif part.operation == "multiply" and not isinstance(first, Expression):
            known[part] = _sum({}, last_terms, first)
        elif part.operation == "multiply" and not isinstance(last, Expression):
            known[part] = _sum({}, first_terms, last)
        elif part.operation == "divide" and not isinstance(last, Expression) and last:
            known[part] = _sum({}, first_terms, 1 / last)
    return known


def linear_terms(formula: Value) -> Terms | None:
    """Return the formula's terms, or None if it is not linear."""
    return _terms(formula, _linear_parts(formula))


def timing(formula: Value) -> tuple[set[Corners], set[float]]:
    """Return the corners and the periods of those parts of a formula whose argument is linear in time."""
    known = _linear_parts(formula)
    corners: set[Corners] = set()
    periods: set[float] = set()
    for part in topological_order([formula]):
        if part.operation == "leaf":
            continue
        argument = _terms(part.operands[0], known)
        if argument is not None and part.operation in _COMPARISONS and len(part.operands) == 2:
            other = _terms(part.operands[1], known)
            argument = None if other is None else _sum(argument, other, -1.0)
        if not argument or not argument.get(TIME) or argument.keys() - {TIME, CONSTANT}:
            continue
        rate = argument[TIME]
        zero_time = -argument.get(CONSTANT, 0.0) / rate
        if not math.isfinite(rate * zero_time):
            continue
        if part.operation in _COMPARISONS:
            corners.add(Corners((zero_time,)))
        elif part.operation == "table":
            corners.add(Corners(tuple(sorted((zero_time + part.key.x / rate).tolist()))))
        elif part.operation == "floor":
            corners.add(Corners((zero_time % abs(1 / rate),), abs(1 / rate)))
        elif part.operation in ("sin", "cos"):
            periods.add(2 * math.pi / abs(rate))
    return corners, periods
