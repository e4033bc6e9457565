"""Numbers and expressions of a circuit description: their values, and their text."""

import ast
import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from circuitgen.circuit.elements import NoiseSource, Parameter, Value
from circuitgen.support.arrays import Floats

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


def noise_expression(source: NoiseSource, time: str, table: str | None, newline: str) -> str:
    """The source's current. `table` names a function that interpolates and sets no breakpoints."""

    def joined(terms: list[str], separator: str) -> str:
        rows = (separator.join(terms[start : start + 3]) for start in range(0, len(terms), 3))
        return newline + (separator + newline).join(rows)

    def line_through(samples: Floats) -> str:
        times = np.arange(len(samples)) * source.interval
        if table:
            points = [f"{t:.9g},{y:.6g}" for t, y in zip(times, samples, strict=True)]
            return f"{table}({time},{joined(points, ', ')})"
        # A broken line is a sum of absolute values: each adds one change of slope.
        bends = np.diff(np.diff(samples.astype(float)), prepend=0, append=0) / (2 * source.interval)
        terms = [f"{bend:+.10e}*abs({time}-{t:.10e})" for t, bend in zip(times, bends, strict=True)]
        return f"({(float(samples[0]) + float(samples[-1])) / 2:.10e}{joined(terms, '')})"

    angle = f"{source.omega!r}*{time}"
    cosine, sine = line_through(source.envelope.real), line_through(source.envelope.imag)
    return f"cos({angle})*{cosine}{newline}-sin({angle})*{sine}"
