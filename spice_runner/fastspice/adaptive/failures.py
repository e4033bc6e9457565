"""The errors that end a run, each with its time and its node."""

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import InputError, ParametronError, SimulatorError
from spice_runner.fastspice.absurd import refuse_absurd
from spice_runner.fastspice.adaptive.newton import SINGULAR_COLUMN, WORST_VARIABLE, Instant
from spice_runner.fastspice.adaptive.sparse_lu import TOO_DENSE
from spice_runner.fastspice.circuit import Circuit


def node_of_input(circuit: Circuit, variable: int) -> int:
    """Return a node that an input drives: itself, or one that its source's current enters."""
    for _ in ("the input's equation", "that equation's node"):
        if "#" in circuit.names[variable]:
            entered = (row for row, column in circuit.conductance if column == variable)
            variable = next(entered, variable)
    return variable


def check_size(circuit: Circuit, time: float, values: Floats) -> None:
    refuse_absurd(circuit, range(len(values)), np.array([time]), values[None])


def singular(circuit: Circuit, instant: Instant, time: float) -> SimulatorError:
    place = circuit.describe(instant.report[SINGULAR_COLUMN])
    return SimulatorError(
        f"At {time:.6g} s the matrix is singular: nothing fixes {place}. "
        "Look there for a floating node, or for sources that contradict each other."
    )


def no_solution(circuit: Circuit, instant: Instant, time: float, remedy: str) -> ParametronError:
    if instant.report[SINGULAR_COLUMN] == TOO_DENSE:
        return InputError("The circuit's matrix is too large for fastspice. Use ngspice.")
    broken = [k for k in circuit.inputs if not np.isfinite(instant.values[k])]
    if broken:
        place = circuit.describe(node_of_input(circuit, broken[0]))
        return SimulatorError(
            f"At {time:.6g} s the source at {place} is no longer "
            "a finite number. Look for a formula that breaks there."
        )
    if instant.report[SINGULAR_COLUMN] >= 0:
        return singular(circuit, instant, time)
    place = circuit.describe(instant.report[WORST_VARIABLE])
    return SimulatorError(
        f"At {time:.6g} s the solution does not converge, least of all at {place}. {remedy}"
    )


def too_fast(circuit: Circuit, instant: Instant, time: float) -> SimulatorError:
    return SimulatorError(
        f"At {time:.6g} s {circuit.describe(instant.report[WORST_VARIABLE])} keeps changing faster "
        "than the shortest step can follow. Give it some capacitance, or give .tran an earlier stop."
    )
