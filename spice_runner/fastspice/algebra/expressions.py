"""Expressions as graphs, and as tapes. A tape is a list of operations with no duplicates."""

import itertools
import operator
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from circuitgen.support.arrays import Floats

Value: TypeAlias = "Expression | float"
LIBRARY_FUNCTIONS = (
    *("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "pow"),
)
"""The functions that NumPy and the C library both have under these names."""
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in (*LIBRARY_FUNCTIONS, "sqrt", "floor", "rint")},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": np.divide,
    "negate": operator.neg,
    "abs": abs,
    "min": np.minimum,
    "max": np.maximum,
    # A comparison gives 1 or 0, and 0 if either side is not a number.
    "less": lambda a, b: 1.0 * (a < b),
    "at_most": lambda a, b: 1.0 * (a <= b),
    "equal": lambda a, b: 1.0 * (a == b),
    "select": np.where,
    "reciprocal": lambda a: np.divide(1.0, a),
    # These two compile to short inline formulas, which are accurate to about 1e-10.
    "quick_exp": lambda a: np.exp(np.minimum(a, 700.0)),
    "quick_pow": np.power,
    # A value with an explicit derivative: `slope` is the derivative of `value` with respect to `argument`.
    "sloped": lambda value, argument, slope: value,
}
_SERIALS = itertools.count()


@dataclass(frozen=True, eq=False)
class Table:
    """A piecewise linear function through some points, constant beyond the first and the last."""

    x: Floats
    y: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self is other or self._points == other._points)

    def __hash__(self) -> int:
        return hash(self._points)

    @cached_property
    def _points(self) -> bytes:
        return self.x.tobytes() + self.y.tobytes()


class Expression:
    """An operation and its operands. A leaf has no operands, and its `key` identifies it."""

    __slots__ = ("key", "operands", "operation", "serial")

    def __init__(self, operation: str, operands: tuple[Value, ...], key: Any = None) -> None:
        self.operation = operation
        self.operands = operands
        self.key = key
        self.serial = next(_SERIALS)

    def __add__(self, other: Value) -> Value:
        return apply("add", self, other)

    def __sub__(self, other: Value) -> Value:
        return apply("subtract", self, other)

    def __rsub__(self, other: Value) -> Value:
        return apply("subtract", other, self)

    def __mul__(self, other: Value) -> Value:
        return apply("multiply", self, other)

    def __truediv__(self, other: Value) -> Value:
        return apply("divide", self, other)

    def __rtruediv__(self, other: Value) -> Value:
        return apply("divide", other, self)

    def __neg__(self) -> Value:
        return self.operands[0] if self.operation == "negate" else apply("negate", self)

    __radd__ = __add__
    __rmul__ = __mul__


def leaf(key: Hashable) -> Expression:
    return Expression("leaf", (), key)


def apply(operation: str, *operands: Value) -> Value:
    """Return the operation's result: a number if all operands are numbers, or else an expression."""
    if not any(isinstance(operand, Expression) for operand in operands):
        if operation in ("add", "subtract", "multiply"):  # The common case, which never warns.
            return float(_OPERATIONS[operation](*operands))
        with np.errstate(all="ignore"):
            return float(_OPERATIONS[operation](*operands))
    # An operation that is trivial for these operands needs no expression.
    first, last = operands[0], operands[-1]
    if operation == "add" and 0 in operands:
        return last if first == 0 else first
    if operation == "subtract" and 0 in operands:
        return -last if first == 0 else first
    if operation == "multiply":
        for factor, other in ((first, last), (last, first)):
            if factor == 0:
                return 0.0
            if factor == 1:
                return other
            if factor == -1:
                return -other
    if operation == "divide" and (first == 0 or last == 1):
        return first
    if operation == "select" and (not isinstance(first, Expression) or operands[1] == last):
        return operands[1] if first else last
    if operation in ("add", "subtract", "multiply") and any(map(_is_negation, operands)):
        return _without_negations(operation, first, last)
    return Expression(operation, operands)


def _is_negation(value: Value) -> bool:
    return isinstance(value, Expression) and value.operation == "negate"


def _without_negations(operation: str, a: Value, b: Value) -> Value:
    """Return the same number, with an operand's minus sign moved into the operation or out of it."""
    if operation == "multiply":
        return -(-a * b) if _is_negation(a) else -(a * -b)
    if _is_negation(b):
        return a - -b if operation == "add" else a + -b
    return b - -a if operation == "add" else -(-a + b)


def look_up(table: Table, argument: Value) -> Value:
    if isinstance(argument, Expression):
        return Expression("table", (argument,), table)
    return float(np.interp(argument, table.x, table.y))


def topological_order(outputs: Iterable[Value]) -> list[Expression]:
    """Return the expressions that the outputs depend on, each after its operands."""
    found: set[Expression] = set()
    pending = list(outputs)
    while pending:
        value = pending.pop()
        if isinstance(value, Expression) and value not in found:
            found.add(value)
            pending += value.operands
    return sorted(found, key=lambda expression: expression.serial)


class Step(NamedTuple):
    operation: str
    operands: tuple[int, ...]
    """The indices of the earlier steps that give the operands."""
    key: Any
    """A leaf's key, a constant's value, or a table."""


@dataclass(frozen=True)
class Tape:
    """A list of operations, each after its operands, and the indices of the outputs among them.

    Two tapes are equal if they apply the same operations to the same leaves, in the same order.
    """

    steps: tuple[Step, ...]
    outputs: tuple[int, ...]

    def __hash__(self) -> int:
        return hash((len(self.steps), self.outputs))  # Tapes are hashed often, so keep this cheap.

    @cached_property
    def _last_use(self) -> dict[int, int]:
        uses = {
            index: position for position, step in enumerate(self.steps) for index in step.operands
        }
        return uses | dict.fromkeys(self.outputs, len(self.steps))

    def substitute(self, leaves: Callable[[Any], Value]) -> list[Value]:
        """Return the outputs, with a number or an expression in the place of each leaf."""
        values: list[Value] = []
        for operation, operands, key in self.steps:
            if operation == "table":
                values.append(look_up(key, values[operands[0]]))
            elif operands:
                values.append(apply(operation, *[values[index] for index in operands]))
            else:
                values.append(leaves(key) if operation == "leaf" else key)
        return [values[index] for index in self.outputs]

    def evaluate(self, leaves: Callable[[Any], Any]) -> list[Any]:
        """Return the outputs, with an array in the place of each leaf."""
        values: list[Any] = []
        with np.errstate(all="ignore"):
            for position, (operation, operands, key) in enumerate(self.steps):
                if operation == "table":
                    values.append(np.interp(values[operands[0]], key.x, key.y))
                elif operands:
                    values.append(_OPERATIONS[operation](*[values[index] for index in operands]))
                else:
                    values.append(leaves(key) if operation == "leaf" else key)
                for index in operands:
                    if self._last_use[index] == position:
                        values[index] = None
        return [values[index] for index in self.outputs]


def record(outputs: Sequence[Value]) -> Tape:
    """Return the tape that computes the outputs, with common subexpressions merged."""
    steps: dict[Step, int] = {}
    indices: dict[Expression, int] = {}

    def index_of(value: Value) -> int:
        if isinstance(value, Expression):
            return indices[value]
        return steps.setdefault(Step("constant", (), float(value)), len(steps))

    for expression in topological_order(outputs):
        operands = tuple(map(index_of, expression.operands))
        if expression.operation in ("add", "multiply"):
            operands = tuple(sorted(operands))
        step = Step(expression.operation, operands, expression.key)
        indices[expression] = steps.setdefault(step, len(steps))
    recorded = tuple(map(index_of, outputs))
    return Tape(tuple(steps), recorded)
