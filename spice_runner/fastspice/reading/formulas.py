"""Reads SPICE's numbers and formulas. A formula becomes a tape, and is never run as Python."""

import math
import re
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from spice_runner.fastspice.algebra.expressions import (
    LIBRARY_FUNCTIONS,
    Expression,
    Table,
    Tape,
    Value,
    apply,
    leaf,
    look_up,
    record,
)
from spice_runner.fastspice.reading.statements import Refusal, quoted, unsupported

NAME, VOLTAGE, CURRENT = "name", "v", "i"
"""The kinds of leaf. A leaf's key is its kind, followed by the names that the formula gives."""
_MAX_TOKENS = 50_000
_MAX_PROBE_PWL_POINTS = 200
_DIGITS = r"(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?"
_NUMBER = re.compile(rf"([-+]?{_DIGITS})([a-zµμ]*+)", re.ASCII)
_TOKEN = re.compile(rf"\s*+({_DIGITS}[\wµμ]*+|[a-z_]\w*+|\*\*|[<>=!]=|<>|&&|\|\||\S|$)", re.ASCII)
_PROBE = re.compile(r"\s*+\(\s*+([^\s(),]++)\s*+(?:,\s*+([^\s(),]++)\s*+)?\)")
_PLAIN_NUMBERS = re.compile(r"([-+\d.e,\s]++)\)", re.ASCII)
_EXPONENTS = {
    "t": 12,
    "g": 9,
    "k": 3,
    "m": -3,
    "u": -6,
    "µ": -6,
    "μ": -6,
    "n": -9,
    "p": -12,
    "f": -15,
}


@lru_cache(4096)
def number(text: str) -> float | None:
    """Return the value of a number such as `4.7k` or `10nF`, or None if the text is something else."""
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    value, suffix = float(match[1]), match[2]
    if suffix.startswith("mil"):
        return value * 25.4e-6
    if suffix.startswith("a") and not "amperes".startswith(suffix) and suffix != "amps":
        raise Refusal(f"simulators differ on whether {quoted(text)} means atto. Write an exponent.")
    exponent = 6 if suffix.startswith("meg") else _EXPONENTS.get(suffix[:1], 0)
    return float(value * 10**exponent if exponent >= 0 else value / 10**-exponent)


_less, _select = partial(apply, "less"), partial(apply, "select")


def _is_zero(x: Value) -> Value:
    return apply("equal", x, 0.0)


def _sign(x: Value) -> Value:
    return _less(0.0, x) - _less(x, 0.0)


def _truncate(x: Value) -> Value:
    return _sign(x) * apply("floor", apply("abs", x))


def _magnitude_power(x: Value, y: Value) -> Value:
    return apply("pow", apply("abs", x), y)


_BINARY: dict[str, tuple[int, Callable[[Value, Value], Value]]] = {
    "||": (1, lambda a, b: 1.0 - _is_zero(a) * _is_zero(b)),
    "&&": (2, lambda a, b: (1.0 - _is_zero(a)) * (1.0 - _is_zero(b))),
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
_UNARY_PRECEDENCE = 7
_FUNCTIONS: dict[tuple[str, int], Callable[..., Value]] = {
    **{(name, 1 + (name == "pow")): partial(apply, name) for name in LIBRARY_FUNCTIONS},
    **{(name, 1): partial(apply, name) for name in ("sqrt", "abs", "floor")},
    **{(name, 2): partial(apply, name) for name in ("min", "max")},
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
}
_SOURCE_FUNCTIONS: dict[tuple[str, int], Callable[..., Value]] = _FUNCTIONS | {
    ("pow", 2): _magnitude_power,
    ("pwr", 2): lambda x, y: _sign(x) * _magnitude_power(x, y),
}
"""The functions of a behavioural source, where ngspice gives `pow` and `pwr` other meanings."""


class _Parser:
    def __init__(self, text: str, names: Callable[[str], Value] | None) -> None:
        self._text, self._names = text, names
        self._functions = _SOURCE_FUNCTIONS if names else _FUNCTIONS
        self._token, self._end, self._count = "", 0, 0
        self._advance()

    def _advance(self) -> str:
        match, consumed = _TOKEN.match(self._text, self._end), self._token
        assert match
        self._token, self._end, self._count = match[1], match.end(), self._count + 1
        if self._count > _MAX_TOKENS:
            raise Refusal(f"its formula has over {_MAX_TOKENS:,} terms. Make it shorter.")
        return consumed

    def _syntax_error(self) -> Refusal:
        where = f"at {quoted(self._token)}" if self._token else "at its end"
        return Refusal(
            f"cannot read {quoted(self._text)} as a number or formula, {where}. Correct it."
        )

    def _expect(self, token: str) -> None:
        if self._token != token:
            raise self._syntax_error()
        self._advance()

    def up_to(self, closing: str) -> Value:
        value = self._conditional()
        self._expect(closing)
        return value

    def _conditional(self) -> Value:
        condition = self._binary(1)
        if self._token != "?":
            return condition
        self._advance()
        return _select(condition, self.up_to(":"), self._conditional())

    def _binary(self, min_precedence: int) -> Value:
        left = self._operand(max(min_precedence, _UNARY_PRECEDENCE))
        while self._token in _BINARY and _BINARY[self._token][0] >= min_precedence:
            precedence, combine = _BINARY[self._advance()]
            left = combine(left, self._binary(precedence + 1))
        return left

    def _operand(self, min_precedence: int) -> Value:
        token = self._token
        if token in ("-", "+", "!"):
            self._advance()
            operand = self._binary(min_precedence)
            return _is_zero(operand) if token == "!" else -operand if token == "-" else operand
        if token in ("(", "{", "'"):
            return self.up_to({"(": ")", "{": "}", "'": "'"}[self._advance()])
        if (value := number(token)) is not None:
            self._advance()
            return value
        if not re.match("[a-z_]", token):
            raise self._syntax_error()
        if token in (VOLTAGE, CURRENT) and (probe := _PROBE.match(self._text, self._end)):
            if not self._names:
                raise unsupported(f"{token}(...) outside a B source")
            self._end = probe.end()
            self._advance()
            return leaf((token, *filter(None, probe.groups())))
        self._advance()
        if self._token == "(":
            return self._call(token)
        return self._names(token) if self._names else leaf((NAME, token))

    def _call(self, name: str) -> Value:
        self._advance()
        arguments, is_table = [self._conditional()], name == "pwl" and self._names is not None
        if is_table and self._token == "," and (points := self._plain_numbers()):
            return _piecewise_linear(arguments[0], points)
        while self._token == ",":
            self._advance()
            arguments.append(self._conditional())
        self._expect(")")
        if is_table:
            return _piecewise_linear(arguments[0], arguments[1:])
        if (name, len(arguments)) not in self._functions:
            raise unsupported(f"the function {quoted(name)} of {len(arguments)} arguments")
        return self._functions[name, len(arguments)](*arguments)

    def _plain_numbers(self) -> list[Value]:
        """Return the rest of a long table in one pass if it holds only numbers, or else an empty list."""
        match = _PLAIN_NUMBERS.match(self._text, self._end)
        try:
            points: list[Value] = [float(word) for word in match[1].split(",")] if match else []
        except ValueError:
            return []
        if match:
            self._end = match.end()
            self._advance()
        return points


def _piecewise_linear(argument: Value, points: list[Value]) -> Value:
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
    if len(x) > _MAX_PROBE_PWL_POINTS and any(
        isinstance(s.key, tuple) for s in record([argument]).steps
    ):
        raise unsupported(f"a pwl of a voltage or current with over {_MAX_PROBE_PWL_POINTS} points")
    far = 1e12 * max(x[-1] - x[0], 1.0)
    ends = [
        (x[end] + side * far, y[end] + side * far * (y[end] - y[inner]) / (x[end] - x[inner]))
        for end, inner, side in ((0, 1, -1), (-1, -2, 1))
    ]
    table = Table(
        *(np.r_[ends[0][axis], values, ends[1][axis]] for axis, values in enumerate((x, y)))
    )
    return look_up(table, argument)


@lru_cache(4096)
def _cached_formula(text: str) -> Tape:
    return record([_Parser(text, None).up_to("")])


def constant(text: str, names: Callable[[str], float]) -> float:
    """Return the value of a number, or of a formula of parameters."""
    value: Value | None = number(text)
    if value is None:
        tape = (_cached_formula if len(text) < 500 else _cached_formula.__wrapped__)(text)
        (value,) = tape.substitute(lambda key: names(key[1]))
    if not isinstance(value, float) or not math.isfinite(value):
        raise Refusal(f"{quoted(text)} is {value}. Give a finite value.")
    return value


def source_formula(text: str, names: Callable[[str], Value]) -> Value:
    """Return a B source's formula. Its leaves are its v() and i() probes, and whatever `names` returns."""
    return _Parser(text, names).up_to("")
