"""Finds the operating point: where a circuit rests, with its sources held at their first values."""

import numpy as np

from circuitgen.support.arrays import Floats
from spice_runner.fastspice.adaptive import failures
from spice_runner.fastspice.adaptive.newton import (
    PATIENT,
    RELAXING,
    SINGULAR_COLUMN,
    Instant,
    new_instant,
    solve,
)
from spice_runner.fastspice.adaptive.system import System, input_values
from spice_runner.fastspice.circuit import Circuit

_HOLDING_SIEMENS = 1e10
"""The conductance that holds a node at its `.ic` voltage."""
_OTHER_STARTS = 6
_DISTINCT_FRACTION = 0.02
"""Two operating points differ if a node does, by this fraction of the highest voltage."""


def _with_held_nodes(circuit: Circuit, system: System) -> tuple[System, Floats]:
    """Return the system with each `.ic` node tied to its voltage, and the currents that this needs."""
    nodes = np.intersect1d(list(circuit.initial), system.nodes).astype(np.int64)
    ties = np.zeros(len(nodes), system.linear.dtype)
    ties["row"] = ties["column"] = nodes
    ties["conductance"] = _HOLDING_SIEMENS
    conductances = system.conductances.copy()
    conductances[system.diagonal[nodes]] += _HOLDING_SIEMENS
    currents = np.zeros(len(circuit.names))
    currents[nodes] = [_HOLDING_SIEMENS * circuit.initial[node] for node in nodes]
    linear = np.concatenate([system.linear, ties])
    return system._replace(linear=linear, conductances=conductances), currents


def _new_instant(circuit: Circuit, system: System, currents: Floats) -> Instant:
    instant = new_instant(system)
    instant.history[:] = currents
    instant.values[list(circuit.inputs)] = input_values(circuit, np.zeros(1))[:, 0]
    return instant


def operating_point(circuit: Circuit, system: System) -> Instant:
    """Return the solved instant. As in SPICE, the search starts with the junctions turned on."""
    held, currents = _with_held_nodes(circuit, system)
    instant = _new_instant(circuit, held, currents)
    instant.guesses[:] = system.controls["start"]
    # The second solution removes the first one's rounding and doubles its correct digits.
    if not (solve(held, instant, 0.0, PATIENT) and solve(held, instant, 0.0, PATIENT)):
        remedy = "That is the operating point. Give the start with .ic and uic."
        raise failures.no_solution(circuit, instant, 0.0, remedy)
    failures.check_size(circuit, 0.0, instant.values)
    if instant.report[SINGULAR_COLUMN] >= 0:
        raise failures.singular(circuit, instant, 0.0)
    return instant


def other_operating_point(circuit: Circuit, system: System, values: Floats) -> str | None:
    """Return a warning if the circuit, like a latch, settles elsewhere from other voltages."""
    if not circuit.devices:
        return None
    held, currents = _with_held_nodes(circuit, system)
    nodes = system.nodes
    voltages = np.delete(values, list(circuit.currents))
    low, high = voltages.min(), voltages.max()
    span = max(high - low, 1.0)
    random = np.random.default_rng(0)
    for start in range(_OTHER_STARTS):
        instant = _new_instant(circuit, held, currents)
        if start < 2:
            instant.values[nodes] = (low, high)[start]
        else:
            instant.values[nodes] = random.uniform(low, high, len(nodes))
        if not (len(nodes) and solve(held, instant, 0.0, RELAXING)):
            continue
        distances = np.abs(instant.values - values)[nodes]
        # A polynomial in a maker's model has further roots, far outside the supplies.
        if _DISTINCT_FRACTION * span < distances.max() < 1.5 * span:
            node = nodes[np.flatnonzero(distances > 0.5 * distances.max())[0]]
            return (
                f"The circuit has more than one operating point: {circuit.describe(node)} starts at "
                f"{values[node]:.3g} V, and could also rest at {instant.values[node]:.3g} V. "
                "Another simulator may take another. Choose one with .ic."
            )
    return None
