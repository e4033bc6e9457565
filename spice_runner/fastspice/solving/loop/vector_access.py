"""What the loop does to one vector of cells: it calls the kernels, and reads and writes single rows."""

import numpy as np

from circuitgen.support.arrays import Floats, Records
from circuitgen.support.lanes import inlined
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.loop.arrays import NOTHING, SWEEP, Cells
from spice_runner.fastspice.solving.loop.intrinsics import address_of, call


@inlined
def _call_kernels(cells: Cells, vector: int, phase: int, this_period: int, period_ago: int) -> None:
    index = np.uint64(vector)
    rows = address_of(cells.memory) + cells.memory.itemsize * cells.bases[index]
    for k in range(cells.first_calls[index, phase], cells.first_calls[index, phase + 1]):
        entry = cells.calls[k]
        call(entry.kernel, rows, entry.table, entry.records, this_period, period_ago)


@inlined
def run_kernels(cells: Cells, vector: int, phase: int) -> None:
    _call_kernels(cells, vector, phase, 0, 0)


@inlined
def run_predictor(cells: Cells, vector: int, step_number: int) -> None:
    """Run the phase PREDICT, the only one that uses the ring buffer of the last period."""
    ring = cells.rings[np.uint64(vector)]
    first_slot = address_of(cells.period_buffer) + ring.start
    this_period = first_slot + ring.slot_size * (step_number % cells.slots)
    period_ago = first_slot + ring.slot_size * ((step_number + 1) % cells.slots)
    _call_kernels(cells, vector, constants.PREDICT, this_period, period_ago)


@inlined
def lane_count(cells: Cells) -> np.uint64:
    return np.uint64(cells.owners.shape[1])


@inlined
def row_address(cells: Cells, vector: int, row: int) -> np.uint64:
    """Return the address of a row's first lane."""
    return np.uint64(cells.bases[np.uint64(vector)] + row * cells.owners.shape[1])


@inlined
def set_coefficients(cells: Cells, vector: int, coefficients: Floats) -> None:
    """Give each lane the coefficients of its own circuit."""
    for k in range(constants.COEFFICIENT_COUNT):
        row = row_address(cells, vector, constants.FIRST_COEFFICIENT_ROW + k)
        for lane in range(lane_count(cells)):
            cells.memory[row + lane] = coefficients[cells.owners[vector, lane], k]


@inlined
def mark_lanes_to_update(cells: Cells, progress: Records, vector: int) -> None:
    row = row_address(cells, vector, constants.NEEDS_UPDATE)
    for lane in range(lane_count(cells)):
        circuit = cells.owners[np.uint64(vector), lane]
        cells.memory[row + lane] = progress[circuit].needs == SWEEP


@inlined
def greatest_need(cells: Cells, progress: Records, vector: int) -> int:
    """Return the most that any circuit with a lane in the vector needs."""
    greatest = NOTHING
    # The range may include circuits with no lane in this vector. They cost work, but change no result.
    for circuit in range(cells.owners[vector, 0], cells.owners[vector, -1] + 1):
        greatest = max(greatest, progress[np.uint64(circuit)].needs)
    return greatest
