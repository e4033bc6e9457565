"""Finds where in a circuit a step failed, from what the step left in the cells' memory."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from circuitgen.support.arrays import Floats
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.memory.vectors import Seat


def strongly_coupled(seats: Iterable[Seat], memory: Floats, max_contraction: float) -> set[int]:
    """Return the coupled unknowns of every cell whose contraction bound is over the limit."""
    unknowns: set[int] = set()
    for seat in seats:
        if seat.values_in(memory)[constants.CONTRACTION] > max_contraction:
            kind = seat.vector.layout.kind
            unknowns.update(seat.member.variables(chain(kind.interface, *kind.coupled_rows)))
    return unknowns


def least_converged(seats: Iterable[Seat], memory: Floats) -> int:
    """Return the variable whose solution is furthest from its guess, in any unconverged cell."""
    candidates = [(-1.0, 0)]
    for seat in seats:
        layout = seat.vector.layout
        values = seat.values_in(memory)
        if not values[constants.UNCONVERGED] and not values[constants.INTERFACE_ERROR]:
            continue
        with np.errstate(invalid="ignore"):
            errors = values[layout.guess_rows("solved")] - values[layout.guess_rows("guess")]
        errors = np.nan_to_num(np.abs(errors), nan=np.inf)
        worst = int(np.argmax(errors))
        # Of a guess's two ends, the lower local index is the likelier to be the cell's own unknown.
        (variable,) = seat.member.variables([min(layout.kind.guessed[worst])])
        candidates.append((float(errors[worst]), variable))
    _, variable = max(candidates)
    return variable
