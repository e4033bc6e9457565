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
    PulseWidths,
    Role,
    Value,
)
from circuitgen.support.arrays import Floats

_WORDS_A_LINE = 5
_SAMPLES_A_SOURCE = 16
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
    samples: Floats, interval: float, time: str, table: str | None, newline: str, first: int = 0
) -> str:
    """From sample number `first` on. `table` names a function that interpolates and sets no breakpoints."""

    def joined(terms: list[str], separator: str) -> str:
        rows = (separator.join(terms[start : start + 3]) for start in range(0, len(terms), 3))
        return newline + (separator + newline).join(rows)

    times = (first + np.arange(len(samples))) * interval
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


def _widening(pin: PulseWidths) -> Floats:
    """Pulses are centred on the carrier's peaks. Widening the one and narrowing the other by an
    angle w gives the fundamental 2 sqrt(2) / pi * high * sin(w / 2).
    """
    softening = np.pi * _EDGE_RADIANS / 2 / np.sinh(np.pi * _EDGE_RADIANS / 2)
    return np.asarray(2 * np.arcsin(pin.envelope * np.pi / (2 * np.sqrt(2) * pin.high * softening)))


def _pulses(pin: PulseWidths, time: str, widening: str, newline: str) -> str:
    """A triangle against a threshold, as a timer makes it, with smooth edges."""
    angle = f"({pin.omega!r}*{time}{pin.phase:+.12g})"
    # The factor keeps asin's derivative finite.
    triangle, side = f"asin(0.999999*cos(2*{angle}))", f"tanh(12*cos{angle})"
    return f"{pin.high / 2:g}*(1+tanh({0.5 / _EDGE_RADIANS:g}*({triangle}{newline}+{side}*{widening})))"


def pulse_expression(pin: PulseWidths, time: str, table: str | None, newline: str) -> str:
    """The pin's voltage."""
    return _pulses(
        pin, time, _broken_line(_widening(pin), pin.interval, time, table, newline), newline
    )


def short_sources(element: Element) -> list[Element]:
    """The same element as currents in parallel, none of whose expressions has 1,000 characters."""

    def currents(
        name: str, nodes: tuple[str, str], samples: Floats, interval: float, factor: str
    ) -> Iterator[Element]:
        for start in range(0, len(samples), _SAMPLES_A_SOURCE):
            # Each piece falls to zero at its neighbours' samples, so that the pieces add up.
            stop, lead = start + _SAMPLES_A_SOURCE, min(start, 1)
            piece = np.pad(samples[start:stop], (lead, int(stop < len(samples))))
            if piece.any():
                law = factor + _broken_line(piece, interval, "time", None, "", start - lead)
                yield Behavioural(f"{name}_{start}", nodes, "I", law, Role.TESTBENCH)

    if isinstance(element, NoiseSource):
        name, nodes, angle = element.name, element.nodes, f"{element.omega!r}*time"
        return [
            *currents(f"{name}c", nodes, element.envelope.real, element.interval, f"cos({angle})*"),
            *currents(
                f"{name}s", nodes, -element.envelope.imag, element.interval, f"sin({angle})*"
            ),
        ]
    if isinstance(element, PulseWidths):
        node = f"w{element.nodes[0]}"
        return [
            *currents(element.name, (GROUND, node), _widening(element), element.interval, ""),
            Passive(f"R{node}", (node, GROUND), 1.0, Role.TESTBENCH),
            Behavioural(
                element.name,
                element.nodes,
                "V",
                _pulses(element, "time", f"v({node})", ""),
                Role.TESTBENCH,
            ),
        ]
    return [element]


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
