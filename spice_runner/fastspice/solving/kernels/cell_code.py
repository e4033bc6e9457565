"""Generates the linear algebra of one kind of cell as straight-line code, with no index arrays.

The cell's equations are loaded and solved once, on expressions in the place of numbers. The
expressions of the results are the code.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count
from typing import NamedTuple

from spice_runner.fastspice.algebra.expressions import Expression, Value, apply, leaf
from spice_runner.fastspice.algebra.vector_code import Place, Space
from spice_runner.fastspice.devices.law import Pair
from spice_runner.fastspice.planning.cells import CAPACITANCE, CONDUCTANCE, GROUND, KNOWN, SHARED
from spice_runner.fastspice.planning.kinds import Kind, LocalDevice
from spice_runner.fastspice.solving.constants import (
    ADD_COUPLING,
    ALPHA,
    BEGIN,
    CONTRACTION,
    ELIMINATE,
    FINISH,
    FIRST_COEFFICIENT_ROW,
    INTERFACE_ERROR,
    IS_TRAPEZOIDAL,
    PREPARE,
    PREVIOUS_ALPHA,
    SOLVE_INTERFACE,
    UNCONVERGED,
)
from spice_runner.fastspice.solving.kernels.builder import coefficient, select
from spice_runner.fastspice.solving.kernels.devices import CHARGE, FLOW, OFFSET, Output, law_outputs
from spice_runner.fastspice.solving.kernels.elimination import LinearSystem
from spice_runner.fastspice.solving.kernels.rows import Key, Rows
from spice_runner.fastspice.solving.kernels.schedule import compile_by_phase

_ALPHA = Place(Space.FIXED, FIRST_COEFFICIENT_ROW + ALPHA)


class CellCode(NamedTuple):
    """The compiled code of one kind of cell, and the rows of memory that the code uses."""

    rows: Rows
    functions: list[tuple[int, int]]
    """The phase and the address of each function. Those of one phase run in this order."""


def _signed_ends(pair: Pair) -> list[tuple[int, int]]:
    return [(end, sign) for end, sign in zip(pair, (1, -1), strict=True) if end != GROUND]


def _difference(x: dict[int, Value], pair: Pair) -> Value:
    return x[pair[0]] - x[pair[1]]


def _stamp(system: LinearSystem, device: LocalDevice, output: Output, value: Value) -> None:
    """Add one term of a branch's flow to the equations of the branch's two ends."""
    for row, sign in _signed_ends(device.branches[output.branch]):
        if row >= KNOWN:  # An input has no equation.
            continue
        if output.control != OFFSET:
            for column, column_sign in _signed_ends(device.controls[output.control]):
                system.add(row, column, value, varies=True, sign=sign * column_sign)
        elif sign > 0:
            system.right[row] -= value
        else:
            system.right[row] += value


class _CellEquations:
    """The quantities of one kind of cell, as expressions of its rows."""

    def __init__(self, kind: Kind) -> None:
        self.kind = kind
        self.rows = Rows()
        self.ready: dict[Place, int] = {_ALPHA: PREPARE}
        """The phase from which each row that is read holds its value."""

    def place(self, table: dict[Key, int], key: Key) -> Place:
        return Place(Space.FIXED, self.rows.allot(table, key))

    def read(self, table: dict[Key, int], key: Key, *, ready: int) -> Expression:
        place = self.place(table, key)
        self.ready[place] = ready
        return leaf(place)

    def _entry(self, matrix: int, position: Pair) -> Expression:
        row, column = position
        if position in self.kind.mirrored[matrix]:
            position = (column, row)
        return self.read(self.rows.entry, (matrix, position), ready=PREPARE)

    def _output(self, device: int, output: Output) -> Expression:
        return self.read(self.rows.output, (device, output), ready=ELIMINATE)

    def ports(self) -> dict[int, Value]:
        """Return the shared unknowns and the inputs that the cell reads."""
        kind = self.kind
        ports: dict[int, Value] = {}
        for k in sorted(set(chain(*kind.conductances, *kind.capacitances, *kind.guessed))):
            if SHARED <= k < KNOWN:
                ports[k] = self.read(self.rows.port, k, ready=SOLVE_INTERFACE)
            elif KNOWN <= k < GROUND:
                ports[k] = self.read(self.rows.port, k, ready=ELIMINATE)
        return ports

    def linearised(self) -> LinearSystem:
        """Return the equations of one Newton iteration, with each device linearised at its guesses."""
        system = LinearSystem()
        alpha = leaf(_ALPHA)
        for position in self.kind.conductances:
            system.add(*position, self._entry(CONDUCTANCE, position), varies=False)
        for position in self.kind.capacitances:
            system.add(*position, alpha * self._entry(CAPACITANCE, position), varies=False)
        for number, device in enumerate(self.kind.devices):
            for output in law_outputs(device.law):
                value = self._output(number, output)
                if output.quantity == FLOW:
                    _stamp(system, device, output, value)
        # Only the keys are used here: which equations hold a charge does not depend on the solution.
        for row in {**self.linear_charges(defaultdict(float)), **self._device_charges()}:
            system.right[row] += self.read(self.rows.history, row, ready=ELIMINATE)
        return system

    def linear_charges(self, x: dict[int, Value]) -> dict[int, Value]:
        """Return the linear elements' charge in each equation that holds one, for the solution `x`."""
        charges: dict[int, Value] = defaultdict(float)
        for row, column in self.kind.capacitances:
            charges[row] += self._entry(CAPACITANCE, (row, column)) * x[column]
        for row in self.kind.coupled_rows[CAPACITANCE]:
            charges[row] += self.read(self.rows.coupling, (CAPACITANCE, row), ready=ADD_COUPLING)
        return {row: charge for row, charge in charges.items() if row < KNOWN}

    def _device_charges(self) -> dict[int, Value]:
        """Return the devices' charge in each equation that holds one, at the solution in the memory."""
        charges: dict[int, Value] = defaultdict(float)
        charged_devices = () if self.kind.is_static else self.kind.devices
        guess_numbers = count()
        for number, device in enumerate(charged_devices):
            controls = [
                self.read(self.rows.solved, next(guess_numbers), ready=FINISH)
                for _ in device.controls
            ]
            for branch, charge in self._branch_charges(number, controls).items():
                for row, sign in _signed_ends(device.branches[branch]):
                    charges[row] += sign * charge
        return {row: charge for row, charge in charges.items() if row < KNOWN}

    def _branch_charges(self, number: int, controls: Sequence[Value]) -> dict[int, Value]:
        """Return the charge of each of a device's branches, from its tangent."""
        charges: dict[int, Value] = defaultdict(float)
        for output in law_outputs(self.kind.devices[number].law):
            if output.quantity == CHARGE:
                factor = 1.0 if output.control == OFFSET else controls[output.control]
                charges[output.branch] += self._output(number, output) * factor
        return charges

    def step_start(self) -> dict[Place, Value]:
        """Return the assignments that start a step, from what the step before has left.

        history = alpha q + dq/dt, where backward Euler leaves out the second term.
        """
        charges = self._device_charges()
        for row in self.rows.linear_charge:
            linear = leaf(self.place(self.rows.linear_charge, row))
            charges[row] = charges.get(row, 0.0) + linear
        previous_alpha = coefficient(PREVIOUS_ALPHA)
        alpha = coefficient(ALPHA)
        is_trapezoidal = coefficient(IS_TRAPEZOIDAL)
        assignments: dict[Place, Value] = {}
        for row in sorted(charges):
            start_charge = self.place(self.rows.start_charge, row)
            history = self.place(self.rows.history, row)
            # A batch's first step follows no other, and is given its charges.
            charge = select(previous_alpha, charges[row], leaf(start_charge))
            current = previous_alpha * charge - leaf(history)
            assignments[start_charge] = charge
            assignments[history] = alpha * charge + is_trapezoidal * current
        return assignments

    def coupler_totals(self, table: dict[Pair, int], *, ready: int) -> dict[int, Value]:
        """Return each coupled equation's conductive term plus alpha times its capacitive term."""
        totals: dict[int, Value] = defaultdict(float)
        factors: dict[int, Value] = {CONDUCTANCE: 1.0, CAPACITANCE: leaf(_ALPHA)}
        for matrix, factor in factors.items():
            for row in self.kind.coupled_rows[matrix]:
                totals[row] += factor * self.read(table, (matrix, row), ready=ready)
        return totals

    def contraction(self, system: LinearSystem) -> Value:
        """Return a bound on the fraction of the neighbours' error that reaches the cell's interface."""
        changes = self.coupler_totals(self.rows.coupling_bound, ready=PREPARE)
        responses = system.response_bound(changes)
        fractions = [
            responses[column] / self.read(self.rows.unit, column, ready=PREPARE)
            for column in self.kind.interface
        ]
        largest: Value = 0.0
        for fraction in fractions:
            largest = apply("max", largest, fraction)
        return largest


def cell_code(kind: Kind) -> CellCode:
    cell = _CellEquations(kind)
    rows = cell.rows
    results: dict[Place, Value] = {}

    # Load the equations, and eliminate the cell's own unknowns.
    ports = cell.ports()
    system = cell.linearised()
    for column, value in ports.items():
        if column >= KNOWN:
            system.substitute(column, value)
    system.eliminate(kind.pivots)
    outflows = cell.coupler_totals(rows.coupling, ready=ADD_COUPLING)
    system.add_to_right({row: -outflow for row, outflow in outflows.items()})

    # What is left is the cell's part of the shared unknowns' equations.
    for position, value in system.schur_complement().items():
        results[cell.place(rows.schur, position)] = value
    for row, value in system.right.items():
        if row >= SHARED:
            results[cell.place(rows.right_side, row)] = value
    sweep_outputs = list(results.values())
    results[Place(Space.FIXED, CONTRACTION)] = cell.contraction(system)

    # Once the shared unknowns are solved, back-substitution gives the cell's own.
    x = system.solution({GROUND: 0.0, **ports})
    sweep_outputs += [x[k] for k in kind.interface]
    for k in kind.saved:
        results[cell.place(rows.saved, k)] = x[k]
    for number, pair in enumerate(kind.guessed):
        results[cell.place(rows.solved, number)] = _difference(x, pair)
    for row, charge in cell.linear_charges(x).items():
        results[cell.place(rows.linear_charge, row)] = charge

    # The checks of the solution only ever raise these two.
    flags = {UNCONVERGED: FINISH}
    if kind.interface:
        flags[INTERFACE_ERROR] = SOLVE_INTERFACE
    for row, phase in flags.items():
        results[Place(Space.FIXED, row)] = 0.0
        cell.ready[Place(Space.FIXED, row)] = phase
    functions = compile_by_phase(results, cell.ready, sweep_outputs, rows)

    # The next step adds the devices' charges: once, and not in every iteration.
    functions += compile_by_phase(cell.step_start(), defaultdict(lambda: BEGIN), [], rows)
    return CellCode(rows, functions)
