"""Numbers and expressions of a circuit description: their values, and their text."""

import ast
import math
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from circuitgen.circuit.elements import (
    GROUND,
    Behavioural,
    Element,
    NoiseSource,
    Parameter,
    Passive,
    PwmSource,
    Role,
    Value,
)
from circuitgen.support.arrays import Floats

_WORDS_PER_LINE = 5
_SAMPLES_PER_SOURCE = 16
_EDGE_RADIANS = 0.2
"""The duration of a pulse's edge, in radians of the carrier: long enough for a few time steps."""
_OPERATIONS: dict[Any, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    "pow": math.pow,
    "tan": math.tan,
}


def evaluate(value: Value, parameters: dict[str, float]) -> float:
    """Return the numerical value of a number or an expression."""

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
    """Return the parameters' values by name. Each parameter may use the ones before it."""
    values: dict[str, float] = {}
    for parameter in parameters:
        values[parameter.name] = evaluate(parameter.value, values)
    return values


def number(value: float) -> str:
    """Return a number as netlist text, without an SI suffix, since simulators read suffixes differently."""
    if abs(value) >= 1e5:
        digits, exponent = f"{value:.11e}".split("e")
        return f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value + 0.0:.12g}"


def _piecewise_linear(
    samples: Floats,
    interval: float,
    time: str,
    table_function: str | None,
    newline: str,
    first: int = 0,
) -> str:
    """Return an expression of time that interpolates the samples linearly.

    The first sample is at the time `first * interval`. `table_function` names the simulator's
    function that interpolates without setting breakpoints, if it has one.
    """

    def joined(terms: list[str], separator: str) -> str:
        rows = (separator.join(terms[start : start + 3]) for start in range(0, len(terms), 3))
        return newline + (separator + newline).join(rows)

    times = (first + np.arange(len(samples))) * interval
    if table_function:
        points = [f"{t:.9g},{y:.6g}" for t, y in zip(times, samples, strict=True)]
        return f"{table_function}({time},{joined(points, ', ')})"
    # A piecewise-linear function is a sum of absolute values: each adds one change of slope.
    coefficients = np.diff(np.diff(samples.astype(float)), prepend=0, append=0) / (2 * interval)
    terms = [
        f"{coefficient:+.10e}*abs({time}-{t:.10e})"
        for t, coefficient in zip(times, coefficients, strict=True)
    ]
    return f"({(float(samples[0]) + float(samples[-1])) / 2:.10e}{joined(terms, '')})"


def noise_expression(source: NoiseSource, time: str, table: str | None, newline: str) -> str:
    """Return the expression of the noise source's current."""
    angle = f"{source.omega!r}*{time}"
    cosine, sine = (
        _piecewise_linear(part, source.interval, time, table, newline)
        for part in (source.envelope.real, source.envelope.imag)
    )
    return f"cos({angle})*{cosine}{newline}-sin({angle})*{sine}"


def _pulse_widening(pin: PwmSource) -> Floats:
    """Return the angle w by which the pulses are widened at each sample, in radians.

    Pulses are centred on the carrier's positive and negative peaks. Widening the first kind and
    narrowing the second by w gives the fundamental 2 sqrt(2) / pi * high * sin(w / 2).
    """
    edge_attenuation = np.pi * _EDGE_RADIANS / 2 / np.sinh(np.pi * _EDGE_RADIANS / 2)
    return np.asarray(
        2 * np.arcsin(pin.envelope * np.pi / (2 * np.sqrt(2) * pin.high * edge_attenuation))
    )


def _pwm_expression(pin: PwmSource, time: str, widening: str, newline: str) -> str:
    """Return the pin's voltage as a timer makes it, by comparing a triangle wave with a threshold.

    The edges are smooth.
    """
    angle = f"({pin.omega!r}*{time}{pin.phase:+.12g})"
    # The factor keeps asin's derivative finite.
    triangle, polarity = f"asin(0.999999*cos(2*{angle}))", f"tanh(12*cos{angle})"
    return f"{pin.high / 2:g}*(1+tanh({0.5 / _EDGE_RADIANS:g}*({triangle}{newline}+{polarity}*{widening})))"


def pulse_expression(pin: PwmSource, time: str, table: str | None, newline: str) -> str:
    """Return the expression of the pin's voltage."""
    return _pwm_expression(
        pin,
        time,
        _piecewise_linear(_pulse_widening(pin), pin.interval, time, table, newline),
        newline,
    )


def split_long_sources(element: Element) -> list[Element]:
    """Return equivalent elements whose expressions are each shorter than 1,000 characters.

    A long waveform is split among current sources in parallel.
    """

    def currents(
        name: str, nodes: tuple[str, str], samples: Floats, interval: float, factor: str
    ) -> Iterator[Element]:
        for start in range(0, len(samples), _SAMPLES_PER_SOURCE):
            # Each piece falls to zero at its neighbours' samples, so that the pieces add up.
            stop, left_padding = start + _SAMPLES_PER_SOURCE, min(start, 1)
            piece = np.pad(samples[start:stop], (left_padding, int(stop < len(samples))))
            if piece.any():
                expression = factor + _piecewise_linear(
                    piece, interval, "time", None, "", start - left_padding
                )
                yield Behavioural(f"{name}_{start}", nodes, "I", expression, Role.TESTBENCH)

    if isinstance(element, NoiseSource):
        name, nodes, angle = element.name, element.nodes, f"{element.omega!r}*time"
        return [
            *currents(f"{name}c", nodes, element.envelope.real, element.interval, f"cos({angle})*"),
            *currents(
                f"{name}s", nodes, -element.envelope.imag, element.interval, f"sin({angle})*"
            ),
        ]
    if isinstance(element, PwmSource):
        node = f"w{element.nodes[0]}"
        return [
            *currents(element.name, (GROUND, node), _pulse_widening(element), element.interval, ""),
            Passive(f"R{node}", (node, GROUND), 1.0, Role.TESTBENCH),
            Behavioural(
                element.name,
                element.nodes,
                "V",
                _pwm_expression(element, "time", f"v({node})", ""),
                Role.TESTBENCH,
            ),
        ]
    return [element]


def wrapped(words: list[str], continuation: str) -> str:
    """Return the words joined on one line, or on continuation lines if there are many."""
    rows = (
        "".join(words[start : start + _WORDS_PER_LINE])
        for start in range(0, len(words), _WORDS_PER_LINE)
    )
    return (
        "".join(words)
        if len(words) <= 2 * _WORDS_PER_LINE
        else "".join(continuation + row for row in rows)
    )
