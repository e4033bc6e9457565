"""Stops a run whose values no real circuit has."""

from collections.abc import Sequence

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import SimulatorError
from spice_runner.fastspice.circuit import Circuit

ABSURD_SIZE = 1e30
"""In volts or amperes. It leaves room for decks whose voltages stand for other quantities."""


def refuse_absurd(
    circuit: Circuit, variables: Sequence[int], times: Floats, values: Floats
) -> None:
    """Raise if a value is absurd. `values` has a row for each time, and a column for each variable."""
    if not values.size or max(values.max(), -values.min()) <= ABSURD_SIZE:
        return
    row = np.argmax((np.abs(values) > ABSURD_SIZE).any(axis=1))
    column = np.abs(values[row]).argmax()
    unit = "A" if variables[column] in circuit.currents else "V"
    raise SimulatorError(
        f"At {times[row]:.6g} s {circuit.describe(variables[column])} reaches "
        f"{values[row, column]:.2g} {unit}, which is absurd. Look there for a junction that a source "
        "holds open with no resistor, or for feedback that nothing limits."
    )
