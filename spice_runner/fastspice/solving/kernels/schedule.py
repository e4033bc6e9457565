"""Sorts the operations of a cell's linear algebra into the phases of a step, and compiles them."""

from collections import Counter, defaultdict
from typing import NamedTuple

from spice_runner.fastspice.algebra.expressions import (
    Expression,
    Value,
    leaf,
    record,
    topological_order,
)
from spice_runner.fastspice.algebra.vector_code import KernelSource, Place, Space, compiled
from spice_runner.fastspice.solving.constants import ELIMINATE, FINISH, PREPARE
from spice_runner.fastspice.solving.kernels.rows import Rows

_MAX_OPERATIONS_PER_FUNCTION = 5000
"""The length at which code is split, since LLVM's compile time grows faster than a function's length."""


class _Function(NamedTuple):
    phase: int
    position: int = 0
    """Its position among the functions of its phase."""


def compile_by_phase(
    assignments: dict[Place, Value],
    ready: dict[Place, int],
    sweep_outputs: list[Value],
    rows: Rows,
) -> list[tuple[int, int]]:
    """Return the phase and the address of each function that makes the assignments, in order.

    `ready` gives the phase from which each operand is known, or in which a plain number is stored.
    A value is computed in the earliest phase possible, and gets a new row if a later function needs
    it. The phases between ELIMINATE and FINISH run in every sweep, so they compute only what
    `sweep_outputs` depend on.
    """
    # Merge equal expressions, so that they are handed on in one row.
    merged = record([*assignments.values(), *sweep_outputs]).substitute(leaf)
    sweep_outputs = merged[len(assignments) :]
    assignments = dict(zip(assignments, merged, strict=False))
    needed_in_sweep = set(topological_order(sweep_outputs))
    operation_counts: Counter[int] = Counter()
    functions: dict[_Function, dict[Place, Value]] = defaultdict(dict)
    function_of: dict[Value, _Function] = {}
    rewritten: dict[Value, Value] = {}
    handed_on: dict[Value, int] = {}

    def operand_in(function: _Function, value: Value) -> Value:
        """Return the value as the function sees it: through a row, if an earlier one computes it."""
        if not isinstance(value, Expression) or not value.operands:
            return value
        if function_of[value] == function:
            return rewritten[value]
        place = Place(Space.FIXED, rows.allot(handed_on, value))
        functions[function_of[value]][place] = rewritten[value]
        return leaf(place)

    for expression in topological_order(assignments.values()):
        if not expression.operands:
            function_of[expression] = _Function(ready[expression.key])
            continue
        phase = max(function_of[x].phase for x in expression.operands if isinstance(x, Expression))
        if phase > ELIMINATE and expression not in needed_in_sweep:
            phase = FINISH
        function = _Function(phase, operation_counts[phase] // _MAX_OPERATIONS_PER_FUNCTION)
        operation_counts[phase] += 1
        function_of[expression] = function
        operands = tuple(operand_in(function, x) for x in expression.operands)
        rewritten[expression] = Expression(expression.operation, operands)
    for place, value in assignments.items():
        # A plain number has no function.
        function = function_of.get(value, _Function(ready.get(place, PREPARE)))
        functions[function][place] = rewritten.get(value, value)
    in_order = sorted(functions)
    addresses = compiled([KernelSource.of(functions[function]) for function in in_order])
    return [(f.phase, address) for f, address in zip(in_order, addresses, strict=True)]
