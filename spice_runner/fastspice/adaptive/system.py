"""A circuit as the flat tables that the compiled loops read.

With x the variables, each unknown has the equation  current(x) + d charge(x) / dt = 0.
"""

import math
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from circuitgen.support.arrays import Floats, Ints, Records
from spice_runner.fastspice.adaptive.interpreter import Assembler, Program
from spice_runner.fastspice.adaptive.sparse_lu import Factors, new_factors
from spice_runner.fastspice.algebra.derivatives import derivatives
from spice_runner.fastspice.algebra.expressions import Tape, Value, apply, leaf, record
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.devices.law import CONTROL, PARAMETER, Bounds, Device, Law

CURRENT_UNIT = 1e-3
"""The current, in amperes, that counts as one volt where errors in both are compared."""


def _table(whole_numbers: str, numbers: str = "") -> np.dtype[np.void]:
    fields = [(name, "u4") for name in whole_numbers.split()]
    return np.dtype(fields + [(name, "f8") for name in numbers.split()], align=True)


_LINEAR = _table("row column", "conductance capacitance")
_CONTROL = _table("plus minus register is_behavioural", f"unit {' '.join(Bounds._fields)}")
_BRANCH = _table("plus minus current charge")
_SLOPE = _table("branch control current charge")
_STAMP = _table("place current charge", "sign")
_INPUT = _table("variable register")


class System(NamedTuple):
    """A circuit's equations. In the tables, `current` and `charge` are registers of `laws`."""

    linear: Records
    """The entries of the conductance and capacitance matrices, in the unknowns' rows."""
    laws: Program
    """Computes the devices' currents, charges and slopes, from the guesses of their controls."""
    controls: Records
    """Each control's two variables, the register of its guess, and its `Bounds`."""
    branches: Records
    """The two nodes of each branch of a device."""
    slopes: Records
    """The derivatives of a branch by a control."""
    stamps: Records
    """Where each slope goes in the matrix."""
    sources: Program
    """Computes the inputs from the time, which is its register 0."""
    inputs: Records
    factors: Factors
    """The matrix of Newton's method. An input's row and column have only a 1 on the diagonal."""
    conductances: Floats
    """The linear elements' part of that matrix. `capacitances` has the same form."""
    capacitances: Floats
    nodes: Ints
    """The unknowns that are voltages."""
    diagonal: Ints
    """The place in the matrix of each variable's own entry."""


@lru_cache(256)
def _tangent_tape(law: Law) -> Tape:
    """Return the tape of a law's outputs, followed by their slopes by each control in turn."""
    controls = [leaf((CONTROL, k)) for k in range(law.controls)]
    outputs = law.at(controls, [leaf((PARAMETER, k)) for k in range(law.parameters)])
    slopes = [slope for control in controls for slope in derivatives(outputs, control)]
    if law.is_behavioural:
        slopes = list(map(_finite_or_zero, slopes))  # A root, for one, has no slope at 0.
    return record(outputs + slopes)


def _finite_or_zero(value: Value) -> Value:
    return apply("select", apply("less", apply("abs", value), math.inf), value, 0.0)


def _by_law(circuit: Circuit) -> dict[Law, list[Device]]:
    """Return the devices of each law, in the order of the system's tables."""
    groups: dict[Law, list[Device]] = defaultdict(list)
    for device in circuit.devices:
        groups[device.law].append(device)
    return groups


def branch_charges(circuit: Circuit, values: Floats) -> Floats:
    """Return the charge of each branch of a device, for these values of the variables."""
    charges = [np.zeros(0)]
    for law, devices in _by_law(circuit).items():
        plus, minus = np.array([device.controls for device in devices]).T
        leaves = {
            CONTROL: values[plus] - values[minus],
            PARAMETER: np.array([device.parameters for device in devices]).T,
        }
        outputs = law.tape.evaluate(lambda key, leaves=leaves: leaves[key[0]][key[1]])  # type: ignore[misc]
        by_branch = [np.broadcast_to(charge, len(devices)) for charge in outputs[1::2]]
        charges.append(np.column_stack(by_branch).ravel())
    return np.concatenate(charges)


class _DeviceTables:
    """Collects the devices' program and tables, one law at a time."""

    def __init__(self, circuit: Circuit) -> None:
        self._currents = circuit.currents
        self.assembler = Assembler()
        self.controls: list[tuple[float, ...]] = []
        self.branches: list[tuple[int, ...]] = []
        self.slopes: list[tuple[int, ...]] = []
        for law, devices in _by_law(circuit).items():
            self._add(law, devices)

    def _add(self, law: Law, devices: list[Device]) -> None:
        width = len(devices)
        leaves: dict[object, int] = {}
        for k in range(law.controls):
            leaves[CONTROL, k] = self.assembler.store(np.zeros(width))
        for k in range(law.parameters):
            values = np.array([device.parameters[k] for device in devices])
            leaves[PARAMETER, k] = self.assembler.store(values)
        registers = self.assembler.add(_tangent_tape(law), width, leaves.__getitem__)
        values_and_slopes = np.reshape(registers, (1 + law.controls, -1, 2))
        for lane, device in enumerate(devices):
            first_control = len(self.controls)
            for k, (ends, bounds) in enumerate(zip(device.controls, device.bounds, strict=True)):
                unit = CURRENT_UNIT if ends[0] in self._currents else 1.0
                guess = leaves[CONTROL, k] + lane
                self.controls.append((*ends, guess, law.is_behavioural, unit, *bounds))
            own_values, *own_slopes = (values_and_slopes + lane).tolist()
            for branch, ends in enumerate(device.branches):
                for k, slopes in enumerate(own_slopes):
                    if law.dependence[2 * branch][k] or law.dependence[2 * branch + 1][k]:
                        self.slopes.append((len(self.branches), first_control + k, *slopes[branch]))
                self.branches.append((*ends, *own_values[branch]))


def _linear_table(circuit: Circuit) -> Records:
    entries = [
        (*pair, circuit.conductance.get(pair, 0.0), circuit.capacitance.get(pair, 0.0))
        for pair in sorted(circuit.conductance | circuit.capacitance)
        if pair[0] not in circuit.inputs
    ]
    return np.array(entries, _LINEAR)


def _sources(circuit: Circuit) -> tuple[Program, Records]:
    assembler = Assembler()
    time = assembler.store(np.zeros(1))
    registers = assembler.add(record(list(circuit.inputs.values())), 1, lambda _: time)
    return assembler.program(), np.array(list(zip(circuit.inputs, registers, strict=True)), _INPUT)


def input_values(circuit: Circuit, times: Floats) -> Floats:
    """Return each input's value at each time."""
    values = record(list(circuit.inputs.values())).evaluate(lambda _: times)
    return np.array([np.broadcast_to(value, times.shape) for value in values])


def _pivot_costs(rows: Ints, columns: Ints, size: int) -> sparse.csc_array:
    """Return the matrix's pattern. A pivot is best on the diagonal, and worst where nothing stamps it."""
    stamped = sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    own_costs = np.where(stamped.diagonal() > 0, 1.0, 2.0 * size)
    costs = sparse.csc_array(stamped + sparse.identity(size))
    costs.data[:] = 2.0
    costs.setdiag(own_costs)
    costs.sort_indices()
    return costs


def system_of(circuit: Circuit) -> System:
    size = len(circuit.names)
    is_unknown = np.ones(size, bool)
    is_unknown[list(circuit.inputs)] = False
    devices = _DeviceTables(circuit)
    controls = np.array(devices.controls, _CONTROL)
    branches = np.array(devices.branches, _BRANCH)
    slopes = np.array(devices.slopes, _SLOPE)
    linear = _linear_table(circuit)
    inner = linear[is_unknown[linear["column"]]]

    # A slope enters the matrix four times: from each end of its control to each end of its branch.
    branch, control = branches[slopes["branch"]], controls[slopes["control"]]
    rows = np.r_[branch["plus"], branch["minus"], branch["plus"], branch["minus"]]
    columns = np.r_[control["plus"], control["minus"], control["minus"], control["plus"]]
    stamps = np.zeros(len(rows), _STAMP)
    stamps["sign"] = np.repeat([1.0, -1.0], 2 * len(slopes))
    stamps["current"] = np.tile(slopes["current"], 4)
    stamps["charge"] = np.tile(slopes["charge"], 4)
    is_inner = is_unknown[rows] & is_unknown[columns]
    rows, columns, stamps = rows[is_inner], columns[is_inner], stamps[is_inner]

    pattern = _pivot_costs(np.r_[inner["row"], rows], np.r_[inner["column"], columns], size)
    keys = np.repeat(np.arange(size), np.diff(pattern.indptr)) * size + pattern.indices

    def places(rows: Ints, columns: Ints) -> Ints:
        return np.searchsorted(keys, columns.astype(np.int64) * size + rows)

    stamps["place"] = places(rows, columns)
    diagonal = places(np.arange(size), np.arange(size))
    conductances = np.zeros(pattern.nnz)
    capacitances = np.zeros(pattern.nnz)
    conductances[places(inner["row"], inner["column"])] = inner["conductance"]
    capacitances[places(inner["row"], inner["column"])] = inner["capacitance"]
    conductances[diagonal[~is_unknown]] = 1.0
    sources, inputs = _sources(circuit)
    return System(
        linear=linear,
        laws=devices.assembler.program(),
        controls=controls,
        branches=branches,
        slopes=slopes,
        stamps=stamps,
        sources=sources,
        inputs=inputs,
        factors=new_factors(pattern),
        conductances=conductances,
        capacitances=capacitances,
        nodes=np.setdiff1d(np.flatnonzero(is_unknown), list(circuit.currents)).astype(np.int64),
        diagonal=diagonal,
    )


def small_signal_matrices(system: System) -> tuple[sparse.csc_array, sparse.csc_array]:
    """Return the conductance and capacitance matrices at the point that was solved last."""
    stamps, pattern = system.stamps, system.factors.matrix

    def with_devices(linear: Floats, quantity: str) -> sparse.csc_array:
        values = linear.copy()
        np.add.at(values, stamps["place"], stamps["sign"] * system.laws.registers[stamps[quantity]])
        return sparse.csc_array((values, pattern.indices, pattern.starts), copy=True)

    return with_devices(system.conductances, "current"), with_devices(system.capacitances, "charge")
