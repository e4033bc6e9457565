"""Reads SPICE's formulas. A formula becomes an expression, and is never run as Python.

ngspice has two dialects: that of parameters, and that of B sources. Where it reads one in a way
that no author means, we take the author's meaning, and warn.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from circuitgen.spice.numbers import DIGITS, parse_number, suffix_of
from circuitgen.spice.statements import Refusal, quoted
from spice_runner.fastspice.algebra.expressions import Tape, Value, apply, leaf, record
from spice_runner.fastspice.reading.formulas.functions import (
    BINARY,
    ONLY_NGSPICE,
    PARAMETER_FUNCTIONS,
    POWERS,
    SOURCE_FUNCTIONS,
    UNARY_PRECEDENCE,
    is_zero,
    piecewise_linear,
)
from spice_runner.fastspice.reading.refusals import needs_ngspice

NAME, VOLTAGE, CURRENT = "name", "v", "i"
"""The kinds of leaf. A leaf's key is its kind, followed by the names that the formula gives."""
_MAX_TOKENS = 50_000
_MAX_CACHED_CHARACTERS = 500
_TOKEN = re.compile(rf"\s*+({DIGITS}[\wµμ]*+|[a-z_]\w*+|\*\*|[<>=!]=|<>|&&|\|\||\S|$)", re.ASCII)
_PROBE = re.compile(r"\s*+\(\s*+([^\s(),]++)\s*+(?:,\s*+([^\s(),]++)\s*+)?\)")
_PLAIN_NUMBERS = re.compile(r"([-+\d.e,\s]++)\)", re.ASCII)
_CLOSING = {"(": ")", "{": "}", "'": "'"}
_CONDITION_PRECEDENCE = 0

_MIL_WARNING = "mil is taken as 25.4e-6. In a parameter's formula, ngspice would read it as milli."
_SIGN_WARNING = (
    "a minus sign after an operator is taken as in mathematics. In a parameter's formula, ngspice "
    "misreads it. Put that term in brackets."
)
_BRACES_WARNING = (
    "braces or quotes group a part of its formula. ngspice may drop them. Use round brackets."
)
_LIMIT_WARNING = (
    "limit(x, low, high) clamps x, as in PSpice. ngspice gives it another meaning, unless it is set "
    "to read PSpice's decks."
)


class Function(NamedTuple):
    """A `.func`."""

    name: str
    arguments: tuple[str, ...]
    body: str


@lru_cache(4096)
def number(text: str) -> float | None:
    """Return the value of a number such as `4.7k` or `10nF`, or None if the text is something else."""
    suffix = suffix_of(text)
    if suffix.startswith("a") and not "amperes".startswith(suffix) and suffix != "amps":
        raise Refusal(f"simulators differ on whether {quoted(text)} means atto. Write an exponent.")
    value = parse_number(text)
    if value is not None and not math.isfinite(value):
        raise Refusal(f"{quoted(text)} is {value}. Give a finite value.")
    return value


@dataclass
class _Context:
    """What a formula shares with the bodies of the functions that it calls."""

    names: Callable[[str], Value]
    functions: tuple[Function, ...]
    is_source: bool
    tokens: int = 0
    warnings: list[str] = field(default_factory=list)


class _Parser:
    """Reads one formula by recursive descent. `arguments` are those of the function whose body it is."""

    def __init__(self, text: str, context: _Context, arguments: Mapping[str, Value]) -> None:
        self._text = text
        self._context = context
        self._arguments = arguments
        self._previous = self._token = ""
        self._end = 0
        self._loosest: float = math.inf
        """The lowest precedence of an operator so far, inside the innermost brackets."""
        self._advance()

    def _advance(self) -> str:
        """Move to the next token, and return the one that was passed."""
        match = _TOKEN.match(self._text, self._end)
        assert match
        self._previous = self._token
        self._token = match[1]
        self._end = match.end()
        self._context.tokens += 1
        if self._context.tokens > _MAX_TOKENS:
            raise Refusal(f"its formula has over {_MAX_TOKENS:,} terms. Make it shorter.")
        return self._previous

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
        condition = self._binary(_CONDITION_PRECEDENCE + 1)
        if self._token != "?":
            return condition
        self._advance()
        self._loosest = _CONDITION_PRECEDENCE
        return apply("select", condition, self.up_to(":"), self._conditional())

    def _binary(self, min_precedence: int) -> Value:
        left = self._operand(max(min_precedence, UNARY_PRECEDENCE))
        while self._token in BINARY and BINARY[self._token][0] >= min_precedence:
            precedence, combine = BINARY[self._advance()]
            self._loosest = min(self._loosest, precedence)
            left = combine(left, self._binary(precedence + 1))
        return left

    def _operand(self, min_precedence: int) -> Value:
        token = self._token
        if token in ("-", "+", "!"):
            return self._unary(min_precedence)
        if token in _CLOSING:
            return self._group()
        if (value := number(token)) is not None:
            if not self._context.is_source and suffix_of(token).startswith("mil"):
                self._context.warnings.append(_MIL_WARNING)
            self._advance()
            return value
        if not re.match("[a-z_]", token):
            raise self._syntax_error()
        if token in (VOLTAGE, CURRENT) and (probe := _PROBE.match(self._text, self._end)):
            if not self._context.is_source:
                raise needs_ngspice(f"{token}(...) in this value; only B, E, G and R may use it")
            self._end = probe.end()
            self._advance()
            return leaf((token, *filter(None, probe.groups())))
        self._advance()
        if self._token == "(":
            return self._call(token)
        return self._arguments[token] if token in self._arguments else self._context.names(token)

    def _unary(self, min_precedence: int) -> Value:
        follows_operator = self._previous in (*BINARY, "?", ":")
        sign = self._advance()
        if sign == "-" and follows_operator and not self._context.is_source:
            following = _TOKEN.match(self._text, self._end)
            if number(self._token) is None or (following and following[1] in POWERS):
                self._context.warnings.append(_SIGN_WARNING)
        self._loosest = min(self._loosest, UNARY_PRECEDENCE)
        operand = self._binary(min_precedence)
        if sign == "!":
            return is_zero(operand)
        return -operand if sign == "-" else operand

    def _group(self) -> Value:
        before = self._previous
        loosest_outside = self._loosest
        self._loosest = math.inf
        opening = self._advance()
        value = self.up_to(_CLOSING[opening])
        if opening != "(" and self._context.is_source and self._needs_brackets(before):
            self._context.warnings.append(_BRACES_WARNING)
        self._loosest = loosest_outside
        return value

    def _needs_brackets(self, before: str) -> bool:
        """Return whether the group just read would mean something else without its brackets."""
        if self._token in BINARY and BINARY[self._token][0] > self._loosest:
            return True
        if before in ("+", "*"):
            return BINARY[before][0] > self._loosest
        return before in BINARY and BINARY[before][0] >= self._loosest

    def _call(self, name: str) -> Value:
        loosest_outside = self._loosest
        self._advance()
        arguments = [] if self._token == ")" else [self._conditional()]
        is_table = name == "pwl" and self._context.is_source and bool(arguments)
        if is_table and self._token == "," and (points := self._plain_numbers()):
            arguments += points
        else:
            while self._token == ",":
                self._advance()
                arguments.append(self._conditional())
            self._expect(")")
        self._loosest = loosest_outside
        if is_table:
            return piecewise_linear(arguments[0], arguments[1:])
        return self._result_of(name, arguments)

    def _result_of(self, name: str, arguments: list[Value]) -> Value:
        for function in reversed(self._context.functions):
            if function.name == name and len(function.arguments) == len(arguments):
                values = dict(zip(function.arguments, arguments, strict=True))
                return _Parser(function.body, self._context, values).up_to("")
        built_in = SOURCE_FUNCTIONS if self._context.is_source else PARAMETER_FUNCTIONS
        if name in ONLY_NGSPICE:
            raise needs_ngspice(f"the function {quoted(name)}")
        if (name, len(arguments)) not in built_in:
            raise Refusal(
                f"there is no function {quoted(name)} of {len(arguments)} arguments. "
                "Correct it, or define it with .func."
            )
        if name == "limit":
            self._context.warnings.append(_LIMIT_WARNING)
        return built_in[name, len(arguments)](*arguments)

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


def _parameter_formula(text: str, functions: tuple[Function, ...]) -> tuple[Tape, list[str]]:
    context = _Context(lambda name: leaf((NAME, name)), functions, is_source=False)
    return record([_Parser(text, context, {}).up_to("")]), context.warnings


_cached_parameter_formula = lru_cache(4096)(_parameter_formula)


def constant(
    text: str,
    names: Callable[[str], float],
    functions: tuple[Function, ...],
    warn: Callable[[str], None],
) -> float:
    """Return the value of a formula of parameters, whose values `names` gives."""
    read = _cached_parameter_formula if len(text) < _MAX_CACHED_CHARACTERS else _parameter_formula
    tape, warnings = read(text, functions)
    for warning in warnings:
        warn(warning)
    (value,) = tape.substitute(lambda key: names(key[1]))
    if not isinstance(value, float) or not math.isfinite(value):
        raise Refusal(f"{quoted(text)} is {value}. Give a finite value.")
    return value


def source_formula(
    text: str,
    names: Callable[[str], Value],
    functions: tuple[Function, ...],
    warn: Callable[[str], None],
) -> Value:
    """Return a source's formula. Its leaves are its v() and i() probes, and whatever `names` returns."""
    context = _Context(names, functions, is_source=True)
    value = _Parser(text, context, {}).up_to("")
    for warning in context.warnings:
        warn(warning)
    return value
