"""Differentiates expressions, so that no device model needs derivatives written for it."""

from collections.abc import Callable, Sequence
from functools import partial

from spice_runner.fastspice.algebra.expressions import Expression, Value, apply, topological_order

_sqrt, _select, _less = (partial(apply, name) for name in ("sqrt", "select", "less"))
_DERIVATIVES: dict[str, Callable[[Value, Value], Value]] = {
    "negate": lambda x, y: -1.0,
    "abs": lambda x, y: _select(_less(x, 0.0), -1.0, 1.0),
    "reciprocal": lambda x, y: -(y * y),
    "sqrt": lambda x, y: 0.5 * apply("reciprocal", y),
    "exp": lambda x, y: y,
    "quick_exp": lambda x, y: y,
    "log": lambda x, y: 1.0 / x,
    "sin": lambda x, y: apply("cos", x),
    "cos": lambda x, y: -apply("sin", x),
    "tan": lambda x, y: 1.0 + y * y,
    "asin": lambda x, y: 1.0 / _sqrt(1.0 - x * x),
    "acos": lambda x, y: -1.0 / _sqrt(1.0 - x * x),
    "atan": lambda x, y: 1.0 / (1.0 + x * x),
    "sinh": lambda x, y: apply("cosh", x),
    "cosh": lambda x, y: apply("sinh", x),
    "tanh": lambda x, y: 1.0 - y * y,
    "asinh": lambda x, y: 1.0 / _sqrt(x * x + 1.0),
    "acosh": lambda x, y: 1.0 / _sqrt(x * x - 1.0),
    "atanh": lambda x, y: 1.0 / (1.0 - x * x),
}
"""The derivative of each function of one operand, in terms of the operand x and the result y."""


def _chain_rule(result: Expression, slopes: list[Value]) -> Value:
    """Return the result's derivative, given the derivative of each of its operands."""
    operation = result.operation
    a, b = result.operands[0], result.operands[-1]
    da, db = slopes[0], slopes[-1]
    match operation:
        case "add" | "subtract":
            return apply(operation, da, db)
        case "multiply":
            return da * b + a * db
        case "divide":
            return apply("divide", da - result * db, b)
        case "pow":
            return da * b * apply("pow", a, b - 1.0) + db * result * apply("log", a)
        case "quick_pow":
            return result * (b * (apply("reciprocal", a) * da) + db * apply("log", a))
        case "min" | "max":
            return _select(_less(a, b) if operation == "min" else _less(b, a), da, db)
        case "select":
            return _select(a, slopes[1], db)
        case "sloped":
            return b * slopes[1]
        case "less" | "at_most" | "equal" | "floor" | "rint":
            return 0.0
    return _DERIVATIVES[operation](a, result) * da


def derivatives(outputs: Sequence[Value], variable: Expression) -> list[Value]:
    """Return each output's derivative with respect to a leaf; the number 0 if it does not depend on it."""
    slopes: dict[Value, Value] = {variable: 1.0}
    for expression in topological_order(outputs):
        operands = [slopes.get(x, 0.0) for x in expression.operands]
        if any(slope != 0 for slope in operands):
            slopes[expression] = _chain_rule(expression, operands)
    return [slopes.get(output, 0.0) for output in outputs]
