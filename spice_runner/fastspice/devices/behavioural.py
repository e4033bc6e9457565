"""A source whose value is a user's formula of voltages, currents and time."""

from collections.abc import Callable
from functools import cache

import numpy as np

from spice_runner.fastspice.algebra.expressions import (
    Expression,
    Table,
    Tape,
    Value,
    apply,
    leaf,
    record,
    topological_order,
)
from spice_runner.fastspice.devices.law import CONTROL, PARAMETER, Bounds, Device, Law, Pair

TIME = "time"
"""The key of the leaf for the time. Every other leaf's key is a pair of variables."""


def depends_on_circuit(value: Value) -> bool:
    return any(part.operation == "leaf" and part.key != TIME for part in topological_order([value]))


@cache
def _law(tape: Tape, controls: int, parameters: int) -> Law:
    return Law(tape, controls, parameters, is_behavioural=True)


def behavioural(formula: Value, branch: Pair, input_variable: Callable[[Value], int]) -> Device:
    """Return a device whose current is the formula.

    The formula's numbers become parameters, so that formulas of one form share their code.
    `input_variable` returns the variable for a subexpression that depends only on time.
    """
    controls: dict[Pair, Expression] = {}
    parameters: list[float] = []
    rewritten: dict[Value, Value] = {}

    def control(pair: Pair) -> Expression:
        return controls.setdefault(pair, leaf((CONTROL, len(controls))))

    def operand(value: Value) -> Value:
        if isinstance(value, Expression):
            return rewritten[value] if value in rewritten else control((input_variable(value), 0))
        parameters.append(value)
        return leaf((PARAMETER, len(parameters) - 1))

    def piecewise_linear(table: Table, x: Value) -> Value:
        """Return the table's value at `x`, as a sum of clamped segments.

        Each segment is measured from its end nearer the middle, since the outer points may be far
        away.
        """
        slopes, middle = (np.diff(table.y) / np.diff(table.x)).tolist(), len(table.x) // 2
        total = operand(float(table.y[middle]))
        for segment, slope in enumerate(slopes):
            low, high = (operand(float(edge)) for edge in table.x[segment : segment + 2])
            clamped = apply("max", apply("min", x, high), low)
            total = total + operand(slope) * (clamped - (high if segment < middle else low))
        return total

    for part in topological_order([formula]):
        if part.operation == "leaf" and part.key != TIME:
            rewritten[part] = control(part.key)
        elif any(isinstance(x, Expression) and x in rewritten for x in part.operands):
            operands = list(map(operand, part.operands))
            is_table = part.operation == "table"
            rewritten[part] = (
                piecewise_linear(part.key, operands[0])
                if is_table
                else apply(part.operation, *operands)
            )
    law = _law(record([rewritten[formula], 0.0]), len(controls), len(parameters))
    return Device(law, tuple(parameters), tuple(controls), (branch,), (Bounds(),) * len(controls))
