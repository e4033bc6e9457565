"""The operators and functions of SPICE's formulas."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from circuitgen.spice.statements import Refusal
from spice_runner.fastspice.algebra.expressions import (
    LIBRARY_FUNCTIONS,
    Expression,
    Table,
    Value,
    apply,
    look_up,
    record,
)
from spice_runner.fastspice.reading.refusals import needs_ngspice

MAX_PROBE_POINTS = 200
"""The most points in a table of a voltage or a current, whose every segment is computed at each step."""
ONLY_NGSPICE = ("ddt", "gauss", "agauss", "unif", "aunif")
_FAR = 1e12
"""How far a `pwl` is extrapolated, as a multiple of its span."""

_less, _select = partial(apply, "less"), partial(apply, "select")


def is_zero(x: Value) -> Value:
    return apply("equal", x, 0.0)


def _sign(x: Value) -> Value:
    return _less(0.0, x) - _less(x, 0.0)


def _truncate(x: Value) -> Value:
    return _sign(x) * apply("floor", apply("abs", x))


def _magnitude_power(x: Value, y: Value) -> Value:
    return apply("pow", apply("abs", x), y)


def _signed_power(x: Value, y: Value) -> Value:
    return _sign(x) * _magnitude_power(x, y)


def _clamped(x: Value, one_end: Value, other_end: Value) -> Value:
    low = apply("min", one_end, other_end)
    high = apply("max", one_end, other_end)
    return apply("min", apply("max", x, low), high)


BINARY: dict[str, tuple[int, Callable[[Value, Value], Value]]] = {
    "||": (1, lambda a, b: 1.0 - is_zero(a) * is_zero(b)),
    "&&": (2, lambda a, b: (1.0 - is_zero(a)) * (1.0 - is_zero(b))),
    "==": (3, partial(apply, "equal")),
    **dict.fromkeys(("!=", "<>"), (3, lambda a, b: 1.0 - apply("equal", a, b))),
    "<": (4, _less),
    ">": (4, lambda a, b: _less(b, a)),
    "<=": (4, partial(apply, "at_most")),
    ">=": (4, lambda a, b: apply("at_most", b, a)),
    "+": (5, partial(apply, "add")),
    "-": (5, partial(apply, "subtract")),
    "*": (6, partial(apply, "multiply")),
    "/": (6, partial(apply, "divide")),
    "%": (6, lambda a, b: a - b * _truncate(apply("divide", a, b))),
    **dict.fromkeys(("^", "**"), (8, _magnitude_power)),
}
"""Each operator's precedence and function. As in ngspice, all are left-associative."""
UNARY_PRECEDENCE = 7
POWERS = ("^", "**")
PARAMETER_FUNCTIONS: dict[tuple[str, int], Callable[..., Value]] = {
    **{(name, 1): partial(apply, name) for name in LIBRARY_FUNCTIONS if name != "pow"},
    **{(name, 1): partial(apply, name) for name in ("sqrt", "abs", "floor")},
    **{(name, 2): partial(apply, name) for name in ("min", "max", "pow")},
    ("ln", 1): partial(apply, "log"),
    ("log10", 1): lambda x: apply("log", x) / math.log(10),
    ("ceil", 1): lambda x: -apply("floor", -x),
    ("nint", 1): partial(apply, "rint"),
    ("int", 1): _truncate,
    ("sgn", 1): _sign,
    ("u", 1): lambda x: 0.5 + 0.5 * _sign(x),
    ("uramp", 1): lambda x: apply("max", x, 0.0),
    ("pwr", 2): _magnitude_power,
    ("ternary_fcn", 3): _select,
    ("sqr", 1): lambda x: x * x,
    ("arctan", 1): partial(apply, "atan"),
    ("u2", 1): lambda x: _clamped(x, 0.0, 1.0),
    # PSpice's, which makers' models use.
    ("if", 3): _select,
    ("limit", 3): _clamped,
    ("pwrs", 2): _signed_power,
    ("stp", 1): lambda x: _less(0.0, x),
}
"""Each function of a parameter's formula, by its name and its number of arguments."""
SOURCE_FUNCTIONS: dict[tuple[str, int], Callable[..., Value]] = PARAMETER_FUNCTIONS | {
    ("pow", 2): _magnitude_power,
    ("pwr", 2): _signed_power,
}
"""The functions of a behavioural source, where ngspice gives `pow` and `pwr` other meanings."""


def piecewise_linear(argument: Value, points: list[Value]) -> Value:
    """Return `pwl` of the argument. As in ngspice, the first and last segments are extrapolated."""
    if len(points) < 4 or len(points) % 2 or any(isinstance(p, Expression) for p in points):
        raise Refusal(
            "pwl needs two or more pairs of fixed numbers after its argument. Correct it."
        )
    x, y = np.array(points).reshape(-1, 2).T
    if not (np.isfinite(x).all() and np.isfinite(y).all() and (np.diff(x) > 0).all()):
        raise Refusal(
            "the points of its pwl must be finite, and rise in their first number. Correct them."
        )
    is_of_probe = any(isinstance(step.key, tuple) for step in record([argument]).steps)
    if is_of_probe and len(x) > MAX_PROBE_POINTS:
        raise needs_ngspice(f"a pwl of a voltage or current with over {MAX_PROBE_POINTS} points")
    far = _FAR * max(x[-1] - x[0], 1.0)
    before = y[0] - far * (y[0] - y[1]) / (x[0] - x[1])
    after = y[-1] + far * (y[-1] - y[-2]) / (x[-1] - x[-2])
    return look_up(Table(np.r_[x[0] - far, x, x[-1] + far], np.r_[before, y, after]), argument)
