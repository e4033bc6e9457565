"""Generates the linear algebra of one kind of cell as straight-line code, with no index arrays."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Any

from spice_runner.fastspice.algebra.expressions import (
    Expression,
    Value,
    apply,
    leaf,
    topological_order,
)
from spice_runner.fastspice.algebra.vector_code import Place, Space, compiled
from spice_runner.fastspice.devices.law import Pair
from spice_runner.fastspice.planning.plan import GROUND, KNOWN, SHARED, Kind
from spice_runner.fastspice.solving.constants import (
    ADD_COUPLING,
    ALPHA,
    CONTRACTION,
    EVALUATE,
    FINISH,
    FIRST_COEFFICIENT_ROW,
    FIRST_FREE_ROW,
    PREPARE,
    SOLVE_INTERFACE,
)
from spice_runner.fastspice.solving.elimination import LinearSystem
from spice_runner.fastspice.solving.loop_kernels import CHARGE, FLOW, OFFSET, law_outputs

_ON_NEW_STEP_SIZE, _EACH_ITERATION, _AFTER_COUPLING, _AFTER_SHARED, _AT_FINISH = _STAGES = (
    PREPARE,
    EVALUATE,
    ADD_COUPLING,
    SOLVE_INTERFACE,
    FINISH,
)
"""The phases in which a value can be computed, in the order in which they run."""
_ALPHA = Place(Space.FIXED, FIRST_COEFFICIENT_ROW + ALPHA)
_MAX_OPERATIONS_PER_FUNCTION = 2500
"""The length at which code is split, since LLVM's compile time grows faster than a function's length."""


@dataclass(frozen=True, eq=False)
class CellCode:
    """The compiled code of one kind of cell, and the rows of memory that the code uses."""

    rows: dict[Any, int]
    """The row of each value. A key is the value's name followed by its indices."""
    kernels: dict[int, list[int]]
    """The addresses of the functions to call in each phase."""
    guessed: list[Pair]
    """The variable pairs whose differences are guessed: the devices' controls, then the interface."""


class _RowAllocator:
    """Allocates a row of memory to each value when the value is first named."""

    def __init__(self) -> None:
        self.indices: dict[Hashable, int] = {}
        self.phases: dict[Place, int] = {_ALPHA: _ON_NEW_STEP_SIZE}

    def place(self, *key: Hashable) -> Place:
        return Place(Space.FIXED, self.indices.setdefault(key, FIRST_FREE_ROW + len(self.indices)))

    def read(self, phase: int, *key: Hashable) -> Expression:
        """Return a leaf that reads the value's row, and record the phase in which the row is ready."""
        self.phases[self.place(*key)] = phase
        return leaf(self.place(*key))


def _signed_ends(pair: Pair) -> list[tuple[int, int]]:
    return [(end, sign) for end, sign in zip(pair, (1, -1), strict=True) if end != GROUND]


def _linearised_system(kind: Kind, rows: _RowAllocator) -> LinearSystem:
    """Return the equations of one Newton iteration, with each device linearised at its guesses."""
    system, alpha = LinearSystem(), leaf(_ALPHA)
    # A matrix entry's key holds 0 for its conductance, and 1 for its capacitance.
    for pair in kind.conductances:
        system.add(*pair, rows.read(_ON_NEW_STEP_SIZE, "entry", 0, pair), varies=False)
    for pair in kind.capacitances:
        system.add(*pair, alpha * rows.read(_ON_NEW_STEP_SIZE, "entry", 1, pair), varies=False)
    for number, device in enumerate(kind.devices):
        for output in law_outputs(device.law):
            value, (quantity, branch, control) = (
                rows.read(_EACH_ITERATION, "output", number, output),
                output,
            )
            for row, sign in _signed_ends(device.branches[branch]) if quantity == FLOW else ():
                if row < KNOWN and control == OFFSET:
                    system.right[row] = (
                        system.right[row] - value if sign > 0 else system.right[row] + value
                    )
                elif row < KNOWN:
                    for column, column_sign in _signed_ends(device.controls[control]):
                        system.add(row, column, value, varies=True, sign=sign * column_sign)
    return system


def _charges(kind: Kind, rows: _RowAllocator, x: dict[int, Value]) -> dict[int, Value]:
    """Return the charge in each equation that holds one, for the solution `x`."""
    charges: dict[int, Value] = defaultdict(float)
    for row, column in kind.capacitances:
        charges[row] += rows.read(_ON_NEW_STEP_SIZE, "entry", 1, (row, column)) * x[column]
    for row in kind.coupled_rows[1]:
        charges[row] += rows.read(_AFTER_COUPLING, "coupling", 1, row)
    for number, device in enumerate(() if kind.is_static else kind.devices):
        branch_charges: dict[int, Value] = defaultdict(float)
        for output in law_outputs(device.law):
            quantity, branch, control = output
            if quantity == CHARGE:
                factor = 1.0 if control == OFFSET else _difference(x, device.controls[control])
                branch_charges[branch] += (
                    rows.read(_EACH_ITERATION, "output", number, output) * factor
                )
        for branch, charge in branch_charges.items():
            for row, sign in _signed_ends(device.branches[branch]):
                charges[row] = charges[row] + charge if sign > 0 else charges[row] - charge
    return {row: charge for row, charge in charges.items() if row < KNOWN}


def _difference(x: dict[int, Value], pair: Pair) -> Value:
    return x[pair[0]] - x[pair[1]]


def _coupler_totals(kind: Kind, rows: _RowAllocator, phase: int, name: str) -> dict[int, Value]:
    """Return each coupled equation's conductive term plus alpha times its capacitive term.

    Both terms are read from the rows called `name`.
    """
    totals: dict[int, Value] = defaultdict(float)
    factors: list[Value] = [1.0, leaf(_ALPHA)]
    for matrix, factor in enumerate(factors):
        for row in kind.coupled_rows[matrix]:
            totals[row] += factor * rows.read(phase, name, matrix, row)
    return totals


def _contraction(kind: Kind, rows: _RowAllocator, system: LinearSystem) -> Value:
    """Return a bound on the fraction of the neighbours' error that reaches the cell's interface."""
    responses = system.response_bound(
        _coupler_totals(kind, rows, _ON_NEW_STEP_SIZE, "coupling_bound")
    )
    fractions = [
        responses[column] / rows.read(_ON_NEW_STEP_SIZE, "unit", column)
        for column in kind.interface
    ]
    largest: Value = 0.0
    for fraction in fractions:
        largest = apply("max", largest, fraction)
    return largest


def _compile_by_phase(
    assignments: dict[Place, Value], sweep_outputs: list[Value], rows: _RowAllocator
) -> dict[int, list[int]]:
    """Return the addresses of each phase's compiled functions.

    Each value is computed in the earliest phase possible, and is stored in a row if a later
    function needs it. ADD_COUPLING and SOLVE_INTERFACE run in every sweep, so they compute only
    what `sweep_outputs` depend on. A function is identified by its phase and its position in that
    phase.
    """
    needed_in_sweep = set(topological_order(sweep_outputs))
    counts, function_of = dict.fromkeys(_STAGES, 0), dict[Value, tuple[int, int]]()
    functions: dict[tuple[int, int], dict[Place, Value]] = defaultdict(dict)
    rewritten: dict[Value, Value] = {}

    def operand_in(function: tuple[int, int], value: Value) -> Value:
        if not isinstance(value, Expression) or not value.operands:
            return value
        if function_of[value] == function:
            return rewritten[value]
        functions[function_of[value]][place := rows.place("temporary", value.serial)] = rewritten[
            value
        ]
        return leaf(place)

    for expression in topological_order(assignments.values()):
        if not expression.operands:
            function_of[expression] = rows.phases[expression.key], 0
            continue
        phase = max(function_of[x][0] for x in expression.operands if isinstance(x, Expression))
        if phase > _EACH_ITERATION and expression not in needed_in_sweep:
            phase = _AT_FINISH
        function_of[expression] = function = phase, counts[phase] // _MAX_OPERATIONS_PER_FUNCTION
        counts[phase] += 1
        rewritten[expression] = Expression(
            expression.operation, tuple(operand_in(function, x) for x in expression.operands)
        )
    for place, value in assignments.items():
        functions[function_of.get(value, (_ON_NEW_STEP_SIZE, 0))][place] = rewritten.get(
            value, value
        )
    return {
        phase: [
            compiled(functions[function]) for function in sorted(functions) if function[0] == phase
        ]
        for phase in _STAGES
    }


@lru_cache(256)
def cell_code(kind: Kind) -> CellCode:
    rows = _RowAllocator()
    guessed = [
        *chain(*(device.controls for device in kind.devices)),
        *((k, GROUND) for k in kind.interface),
    ]
    ends = chain(*kind.conductances, *kind.capacitances, *guessed)
    ports = {
        k: rows.read(_EACH_ITERATION if k >= KNOWN else _AFTER_SHARED, "port", k)
        for k in sorted(set(ends))
        if SHARED <= k < GROUND
    }
    system = _linearised_system(kind, rows)
    # Only the keys are used here: which equations hold a charge does not depend on the solution.
    for row in _charges(kind, rows, defaultdict(float)):
        system.right[row] += rows.read(_EACH_ITERATION, "history", row)
    for column, value in ports.items():
        if column >= KNOWN:
            system.substitute(column, value)
    system.eliminate(kind.pivots)
    system.add_to_right(
        {
            row: -inflow
            for row, inflow in _coupler_totals(kind, rows, _AFTER_COUPLING, "coupling").items()
        }
    )

    assignments = {
        rows.place("schur", *pair): value for pair, value in system.schur_complement().items()
    }
    assignments |= {rows.place("right", k): v for k, v in system.right.items() if k >= SHARED}
    shared_outputs = list(assignments.values())
    assignments[Place(Space.FIXED, CONTRACTION)] = _contraction(kind, rows, system)
    x = system.solution({GROUND: 0.0, **ports})
    assignments |= {rows.place("x", k): x[k] for k in kind.saved}
    assignments |= {rows.place("solved", k): _difference(x, pair) for k, pair in enumerate(guessed)}
    assignments |= {rows.place("charge", row): q for row, q in _charges(kind, rows, x).items()}
    return CellCode(
        rows.indices,
        _compile_by_phase(assignments, [*shared_outputs, *(x[k] for k in kind.interface)], rows),
        guessed,
    )
