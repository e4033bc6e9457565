"""Numbers and expressions of a circuit description: their values, and their text."""

import ast
import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from circuitgen.circuit.elements import NoiseSource, Parameter, PulseWidths, Value
from circuitgen.support.arrays import Floats

_WORDS_A_LINE = 5
_EDGE_RADIANS = 0.2
"""Of the carrier. An edge is as slow as this, so that a few time steps fall on it."""
_OPERATIONS: dict[Any, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    "pow": math.pow,
    "tan": math.tan,
}


def evaluate(value: Value, parameters: dict[str, float]) -> float:
    """The number that a value stands for."""

    def walk(node: ast.expr) -> float:
        match node:
            case ast.Constant(value=int() | float() as constant):
                return float(constant)
            case ast.Name(id=name):
                return parameters[name]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -walk(operand)
            case ast.BinOp(left=left, op=operation, right=right):
                return float(_OPERATIONS[type(operation)](walk(left), walk(right)))
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return float(_OPERATIONS[name](*map(walk, arguments)))
        raise ValueError(f"Cannot evaluate {value!r}")

    return walk(ast.parse(value, mode="eval").body) if isinstance(value, str) else value


def evaluate_all(parameters: Iterable[Parameter]) -> dict[str, float]:
    """Each parameter may use those before it."""
    values: dict[str, float] = {}
    for parameter in parameters:
        values[parameter.name] = evaluate(parameter.value, values)
    return values


def number(value: float) -> str:
    """With a plain exponent and never a suffix, whose meaning differs between simulators."""
    if abs(value) >= 1e5:
        digits, exponent = f"{value:.11e}".split("e")
        return f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value + 0.0:.12g}"


def _broken_line(
    samples: Floats, interval: float, time: str, table: str | None, newline: str
) -> str:
    """`table` names a function that interpolates and sets no breakpoints."""

    def joined(terms: list[str], separator: str) -> str:
        rows = (separator.join(terms[start : start + 3]) for start in range(0, len(terms), 3))
        return newline + (separator + newline).join(rows)

    times = np.arange(len(samples)) * interval
    if table:
        points = [f"{t:.9g},{y:.6g}" for t, y in zip(times, samples, strict=True)]
        return f"{table}({time},{joined(points, ', ')})"
    # A broken line is a sum of absolute values: each adds one change of slope.
    bends = np.diff(np.diff(samples.astype(float)), prepend=0, append=0) / (2 * interval)
    terms = [f"{bend:+.10e}*abs({time}-{t:.10e})" for t, bend in zip(times, bends, strict=True)]
    return f"({(float(samples[0]) + float(samples[-1])) / 2:.10e}{joined(terms, '')})"


def noise_expression(source: NoiseSource, time: str, table: str | None, newline: str) -> str:
    """The source's current."""
    angle = f"{source.omega!r}*{time}"
    cosine, sine = (
        _broken_line(part, source.interval, time, table, newline)
        for part in (source.envelope.real, source.envelope.imag)
    )
    return f"cos({angle})*{cosine}{newline}-sin({angle})*{sine}"


def pulse_expression(pin: PulseWidths, time: str, table: str | None, newline: str) -> str:
    """The pin's voltage: a triangle against a threshold, as a timer makes it, with smooth edges.

    Pulses are centred on the carrier's peaks. Widening the one and narrowing the other by an angle w
    gives the fundamental 2 sqrt(2) / pi * high * sin(w / 2).
    """
    softening = np.pi * _EDGE_RADIANS / 2 / np.sinh(np.pi * _EDGE_RADIANS / 2)
    widening = 2 * np.arcsin(pin.envelope * np.pi / (2 * np.sqrt(2) * pin.high * softening))
    angle = f"({pin.omega!r}*{time}{pin.phase:+.12g})"
    # The factor keeps asin's derivative finite.
    triangle, side = f"asin(0.999999*cos(2*{angle}))", f"tanh(12*cos{angle})"
    line = _broken_line(widening, pin.interval, time, table, newline)
    return f"{pin.high / 2:g}*(1+tanh({0.5 / _EDGE_RADIANS:g}*({triangle}{newline}+{side}*{line})))"


def wrapped(words: list[str], continuation: str) -> str:
    """The words in a row, continued on further lines if there are many."""
    rows = (
        "".join(words[start : start + _WORDS_A_LINE])
        for start in range(0, len(words), _WORDS_A_LINE)
    )
    return (
        "".join(words)
        if len(words) <= 2 * _WORDS_A_LINE
        else "".join(continuation + row for row in rows)
    )
