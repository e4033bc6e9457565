"""The loop over time steps: it sets the sources, solves the step, and saves the result."""

from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Booleans, Floats, Ints, Unsigned
from circuitgen.support.lanes import FLUSH_TO_ZERO, inlined, kernel, swap_float_mode
from spice_runner.fastspice.solving.loop.arrays import INPUTS_START, Solver, Step, Thread
from spice_runner.fastspice.solving.loop.newton import solve_step


class Stretch(NamedTuple):
    """Consecutive steps of a batch."""

    first_number: int
    """The count of the batch's earlier steps."""
    coefficients: Floats
    """The steps' coefficients, of shape (steps, circuits, COEFFICIENT_COUNT)."""
    has_new_coefficients: Booleans
    """For each step, whether its coefficients differ from those of the step before."""
    inputs: Floats
    """The sources' values, of shape (inputs, steps)."""
    saved: Unsigned
    """For each column of the waveform, the two addresses whose values are subtracted."""
    first_columns: Unsigned
    """For each circuit, the index of its first column. A last entry gives the end."""
    waveforms: Floats
    """The place for the results: for each circuit in turn, an array of shape (steps, its columns)."""


@inlined
def _save(memory: Floats, stretch: Stretch, step: int) -> None:
    for circuit in range(len(stretch.first_columns) - 1):
        first = stretch.first_columns[circuit]
        width = stretch.first_columns[circuit + 1] - first
        row = first * np.uint64(len(stretch.coefficients)) + width * np.uint64(step)
        for k in range(width):
            plus = stretch.saved[first + k, 0]
            minus = stretch.saved[first + k, 1]
            stretch.waveforms[row + k] = memory[plus] - memory[minus]


@kernel
def advance(solver: Solver, stretch: Stretch, barrier: Ints, member: int, team_size: int) -> int:
    """Take the steps, and return how many were taken. Stop after a step in which a circuit fails.

    Each thread of a team calls this, with its own number as `member`.
    """
    memory = solver.cells.memory
    vectors = len(solver.cells.bases)
    thread = Thread(
        first=vectors * member // team_size,
        end=vectors * (member + 1) // team_size,
        is_leader=member == 0,
        team_size=team_size,
        barrier=barrier,
    )
    float_mode = swap_float_mode(FLUSH_TO_ZERO)
    taken = 0
    for n in range(len(stretch.coefficients)):
        if thread.is_leader:
            for k in range(len(stretch.inputs)):
                memory[INPUTS_START + k] = stretch.inputs[k, n]
        step = Step(
            number=stretch.first_number + n,
            coefficients=stretch.coefficients[n],
            has_new_coefficients=stretch.has_new_coefficients[n],
        )
        solve_step(solver, thread, step)
        if thread.is_leader:
            _save(memory, stretch, n)
        taken += 1
        if solver.flags[0].has_failed:
            break
    swap_float_mode(float_mode)
    return taken
