"""Decides what each circuit needs next, from the errors that its cells' kernels have measured.

Each circuit is judged alone, so its result does not depend on the others in the batch.
"""

import numpy as np

from circuitgen.support.arrays import Floats, Records
from circuitgen.support.lanes import inlined
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.loop.arrays import BACK_SUBSTITUTION, NOTHING, SWEEP, Cells
from spice_runner.fastspice.solving.loop.vector_access import lane_count, row_address


@inlined
def start_step(progress: Records) -> None:
    for circuit in range(len(progress)):
        is_running = progress[circuit].status == constants.RUNNING
        progress[circuit].needs = SWEEP if is_running else NOTHING


@inlined
def _fail(progress: Records, flags: Records, circuit: int, status: int) -> None:
    progress[circuit].status = status
    progress[circuit].needs = NOTHING
    flags[0].has_failed = True


@inlined
def find_largest_errors(cells: Cells, progress: Records) -> None:
    """Give each circuit the largest interface error and the largest contraction of its cells."""
    for circuit in range(len(progress)):
        progress[circuit].interface_error = 0.0
        progress[circuit].contraction = 0.0
    for vector in range(len(cells.owners)):
        errors = row_address(cells, vector, constants.INTERFACE_ERROR)
        contractions = row_address(cells, vector, constants.CONTRACTION)
        for lane in range(lane_count(cells)):
            largest = progress[cells.owners[np.uint64(vector), lane]]
            # Store only a new maximum: most lanes have none, and a store would stall the next lane's load.
            if cells.memory[errors + lane] > largest.interface_error:
                largest.interface_error = cells.memory[errors + lane]
            if cells.memory[contractions + lane] > largest.contraction:
                largest.contraction = cells.memory[contractions + lane]


@inlined
def judge_couplers(progress: Records, flags: Records, coefficients: Floats, is_last: bool) -> None:
    """Find the circuits that need another sweep.

    Each sweep shrinks the error by the contraction c, or more. So if this sweep's correction was e,
    it and all later ones add up to at most e / (1 - c): the bound of Banach's fixed-point theorem.
    """
    flags[0].keep_iterating = False
    for circuit in range(len(progress)):
        if progress[circuit].needs != SWEEP:
            continue
        error = progress[circuit].interface_error
        contraction = progress[circuit].contraction
        if progress[circuit].status == constants.SINGULAR:
            _fail(progress, flags, circuit, constants.SINGULAR)
        elif contraction > coefficients[circuit, constants.MAX_CONTRACTION]:
            _fail(progress, flags, circuit, constants.COUPLING_TOO_STRONG)
        elif error <= coefficients[circuit, constants.INTERFACE_TOLERANCE] * (1 - contraction):
            progress[circuit].needs = BACK_SUBSTITUTION
        elif is_last or error == np.inf:
            _fail(progress, flags, circuit, constants.DIVERGED)
        else:
            flags[0].keep_iterating = True


@inlined
def judge_devices(cells: Cells, progress: Records, flags: Records, is_last: bool) -> None:
    """Find the circuits and the vectors that need another iteration: those with an unconverged cell."""
    for circuit in range(len(progress)):
        progress[circuit].needs = NOTHING
    flags[0].keep_iterating = False
    for vector in range(len(cells.owners)):
        cells.is_stale[vector] = False
        unconverged = row_address(cells, vector, constants.UNCONVERGED)
        for lane in range(lane_count(cells)):
            if not cells.memory[unconverged + lane]:
                continue
            circuit = cells.owners[vector, lane]
            if progress[circuit].status != constants.RUNNING:
                continue
            if is_last:
                _fail(progress, flags, circuit, constants.DIVERGED)
            else:
                cells.is_stale[vector] = True
                progress[circuit].needs = SWEEP
                flags[0].keep_iterating = True
