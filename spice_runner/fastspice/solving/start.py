"""The state in which a transient starts: the operating point, or the initial conditions."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import SimulatorError
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.devices.law import CONTROL, Device, Law, Pair
from spice_runner.fastspice.planning.plan import plan
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.batch import Batch, State
from spice_runner.fastspice.solving.timeline import TOLERANCES

_TOLERANCES = TOLERANCES | {constants.INTERFACE_TOLERANCE: 1e-7}
_HOLDING_SIEMENS = 1e10
"""The conductance that holds a node at its `.ic` voltage in the operating point."""
_WITHOUT_GMIN = (0.0,) * 3
"""Three solves with no added conductance, each of which doubles the number of correct digits.

One solve to a tight tolerance would fail where rounding error moves a node.
"""
_GMIN_STEPS = (*np.logspace(0, -12, 25), *_WITHOUT_GMIN)
"""The conductances, in siemens, that in turn tie each node to its last value if Newton's method fails."""


def failure(batch: Batch, index: int, time: float, remedy: str) -> SimulatorError:
    """Return the error that says when and where a circuit of the batch failed."""
    place = batch.plans[index].circuit.describe(batch.failing_variable(index))
    if batch.status(index) == constants.SINGULAR:
        return SimulatorError(
            f"At {time:.6g} s the matrix is singular: nothing fixes {place}. "
            "Look there for a floating node, or for sources that contradict each other."
        )
    return SimulatorError(
        f"At {time:.6g} s the solution does not converge, least of all at {place}. {remedy}"
    )


def _dc_circuit(circuit: Circuit) -> Circuit:
    """Return the circuit for the operating point, with each `.ic` node held at its voltage.

    For a pseudo-transient analysis, the capacitors are replaced by 1 F at each node. A step of
    length h then ties each node to its last value by the conductance 1 / h.
    """
    unknowns = [
        k
        for k in range(len(circuit.names))
        if k not in circuit.inputs and k not in circuit.currents
    ]
    static = replace(
        circuit,
        names=list(circuit.names),
        inputs=dict(circuit.inputs),
        conductance=dict(circuit.conductance),
        capacitance={(k, k): 1.0 for k in unknowns},
        saved=[(k, 0) for k in range(len(circuit.names))],
    )
    for node in sorted(circuit.initial.keys() & set(unknowns)):
        held = len(static.names)
        static.inputs[held] = circuit.initial[node]
        static.names.append(f"#{held}")
        static.conductance[node, node] = (
            static.conductance.get((node, node), 0.0) + _HOLDING_SIEMENS
        )
        static.conductance[node, held] = -_HOLDING_SIEMENS
    return static


def _solve_static(
    static: Circuit, shared: set[int], guesses: dict[Pair, float], gmin_steps: Floats
) -> tuple[Batch, Floats]:
    """Return the batch and its last solution, after one solve at each conductance or a failure."""
    batch = Batch([plan(static, 0.0, shared)], period=1)
    no_charges = np.zeros(len(static.names))
    batch.start_from([State(lambda pair: guesses.get(pair, 0.0), no_charges)])
    coefficients = np.zeros((len(gmin_steps), 1, constants.COEFFICIENT_COUNT))
    coefficients[:, 0, constants.ALPHA] = gmin_steps
    coefficients[1:, 0, constants.PREVIOUS_ALPHA] = gmin_steps[:-1]
    coefficients[:, 0, list(_TOLERANCES)] = list(_TOLERANCES.values())
    (solutions,) = batch.advance(coefficients, times=np.zeros((1, len(gmin_steps))))
    return batch, solutions[-1]


def _operating_point(circuit: Circuit) -> Floats:
    """Return the operating point by Newton's method alone, or else with the help of `_GMIN_STEPS`."""
    static = _dc_circuit(circuit)
    shared: set[int] = set()
    gmin_steps: Floats = np.array(_WITHOUT_GMIN)
    first_guesses = {
        pair: bounds.start
        for device in circuit.devices
        for pair, bounds in zip(device.controls, device.bounds, strict=True)
        if bounds.start
    }
    while True:
        batch, values = _solve_static(static, shared, first_guesses, gmin_steps)
        if batch.status(0) == constants.RUNNING:
            return values
        if batch.status(0) == constants.COUPLING_TOO_STRONG:
            shared |= batch.strongly_coupled(0, _TOLERANCES[constants.MAX_CONTRACTION])
        elif not gmin_steps.any():
            gmin_steps = np.array(_GMIN_STEPS)
            first_guesses.clear()
        else:
            remedy = "That is the operating point. Give the start with .ic and uic, or use ngspice."
            raise failure(batch, 0, 0.0, remedy)


def _add_device_charges(law: Law, devices: list[Device], values: Floats, charges: Floats) -> None:
    # Each of these arrays has a row for each control, branch or parameter, and a column for each device.
    control_plus, control_minus = np.array([device.controls for device in devices]).T
    branch_plus, branch_minus = np.array([device.branches for device in devices]).T
    parameters = np.array([device.parameters for device in devices]).T
    volts = values[control_plus] - values[control_minus]
    outputs = law.tape.evaluate(lambda key: (volts if key[0] == CONTROL else parameters)[key[1]])
    for charge, plus, minus in zip(outputs[1::2], branch_plus, branch_minus, strict=True):
        np.add.at(charges, plus, charge)
        np.subtract.at(charges, minus, charge)


def _charges_at(circuit: Circuit, values: Floats) -> Floats:
    """Return the charge in each variable's equation."""
    charges = np.zeros(len(values))
    row, column = np.array(list(circuit.capacitance), np.int64).reshape(-1, 2).T
    np.add.at(charges, row, np.array(list(circuit.capacitance.values())) * values[column])
    by_law: dict[Law, list[Device]] = defaultdict(list)
    for device in circuit.devices:
        by_law[device.law].append(device)
    for law, devices in by_law.items():
        _add_device_charges(law, devices, values, charges)
    return charges


def initial_state(circuit: Circuit) -> tuple[Floats, State]:
    """Return the variables' values at the start, and the state from which the first step starts."""
    if circuit.analysis.uic:
        values: Floats = np.zeros(len(circuit.names))
        values[list(circuit.initial)] = list(circuit.initial.values())
    else:
        values = _operating_point(circuit)
    charges = _charges_at(circuit, values)
    if circuit.analysis.uic:
        for (plus, minus), farads, volts in circuit.capacitor_initials:
            added = farads * (volts - (values[plus] - values[minus]))
            charges[plus] += added
            charges[minus] -= added
    floats = values.tolist()
    return values, State(lambda pair: floats[pair[0]] - floats[pair[1]], charges)
