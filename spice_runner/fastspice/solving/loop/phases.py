"""The phases of Newton's method, each spread over the threads.

Every thread runs every phase, on its own vectors of cells. It waits for the others only where it
needs their results. A phase is a pass of its own over the vectors, so that its long code stays in the
processor's cache. The long passes go forwards and backwards in turn, so that each starts with the
vectors that the one before left in the cache.
"""

from circuitgen.support.lanes import inlined
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.loop import convergence, shared_unknowns
from spice_runner.fastspice.solving.loop.arrays import NOTHING, SWEEP, Cells, Solver, Step, Thread
from spice_runner.fastspice.solving.loop.intrinsics import wait_at_barrier
from spice_runner.fastspice.solving.loop.vector_access import (
    greatest_need,
    mark_lanes_to_update,
    run_kernels,
    run_predictor,
    set_coefficients,
)


@inlined
def _wait(thread: Thread) -> None:
    wait_at_barrier(thread.barrier, thread.team_size)


@inlined
def start_step(solver: Solver, thread: Thread) -> None:
    if thread.is_leader:
        convergence.start_step(solver.progress)
    _wait(thread)


@inlined
def begin(cells: Cells, thread: Thread, step: Step) -> None:
    """Bring each cell its inputs, and what the step before adds to its equations."""
    for vector in range(thread.first, thread.end):
        if step.has_new_coefficients:
            set_coefficients(cells, vector, step.coefficients)
            run_kernels(cells, vector, constants.PREPARE)
        run_kernels(cells, vector, constants.BEGIN)


@inlined
def evaluate(cells: Cells, thread: Thread, step: Step, is_first_iteration: bool) -> None:
    """Evaluate the devices at their guesses. The first guesses are predicted from the steps before."""
    for vector in range(thread.end - 1, thread.first - 1, -1):
        if is_first_iteration:
            run_predictor(cells, vector, step.number)
        if is_first_iteration or cells.is_stale[vector]:
            run_kernels(cells, vector, constants.EVALUATE)


@inlined
def eliminate(cells: Cells, thread: Thread, is_first_iteration: bool) -> None:
    """Load each cell's equations, and eliminate its own unknowns."""
    for vector in range(thread.first, thread.end):
        if is_first_iteration or cells.is_stale[vector]:
            run_kernels(cells, vector, constants.ELIMINATE)


@inlined
def load_couplers(solver: Solver, thread: Thread, is_predicted: bool) -> None:
    """Add the couplers' currents to the right sides. A step's first sweep has them from the predictor."""
    cells = solver.cells
    for vector in range(thread.first, thread.end):
        if greatest_need(cells, solver.progress, vector) == SWEEP:
            if not is_predicted:
                run_kernels(cells, vector, constants.GATHER)
            run_kernels(cells, vector, constants.ADD_COUPLING)


@inlined
def sum_cells(solver: Solver, thread: Thread, starts_iteration: bool) -> None:
    """Add up the cells' parts of the shared equations. A group may reach into another thread's vectors."""
    _wait(thread)
    for vector in range(thread.first, thread.end):
        if greatest_need(solver.cells, solver.progress, vector) == SWEEP:
            if starts_iteration:
                run_kernels(solver.cells, vector, constants.SUM_MATRIX)
            run_kernels(solver.cells, vector, constants.SUM_RIGHT_SIDE)


@inlined
def solve_shared(
    solver: Solver, thread: Thread, step: Step, starts_iteration: bool, starts_step: bool
) -> None:
    """Solve each circuit's shared unknowns. Their matrix is the same in all sweeps of an iteration."""
    memory = solver.cells.memory
    _wait(thread)
    if thread.is_leader:
        for circuit in range(len(solver.progress)):
            progress = solver.progress[circuit]
            if progress.needs != SWEEP:
                continue
            coefficients = step.coefficients[circuit]
            alpha = coefficients[constants.ALPHA]
            if starts_step:
                shared_unknowns.update_history(memory, solver.shared, circuit, coefficients)
            if starts_iteration:
                progress.iterations += 1
                singular = shared_unknowns.load_and_factorise(memory, solver.shared, circuit, alpha)
                if singular >= 0:
                    progress.status = constants.SINGULAR
                    progress.singular_unknown = singular
            shared_unknowns.solve(memory, solver.shared, circuit, alpha)
    _wait(thread)


@inlined
def solve_interface(solver: Solver, thread: Thread, measures_error: bool) -> None:
    """Solve each cell's interface, and perhaps measure how far it is from its guess."""
    for vector in range(thread.first, thread.end):
        if greatest_need(solver.cells, solver.progress, vector) == SWEEP:
            run_kernels(solver.cells, vector, constants.SOLVE_INTERFACE)
            if measures_error:
                run_kernels(solver.cells, vector, constants.CHECK_INTERFACE)


@inlined
def check_couplers(solver: Solver, thread: Thread, step: Step, is_last_sweep: bool) -> bool:
    """Return whether the sweeps are over for every circuit."""
    _wait(thread)
    if thread.is_leader:
        convergence.find_largest_errors(solver.cells, solver.progress)
        convergence.judge_couplers(solver.progress, solver.flags, step.coefficients, is_last_sweep)
    _wait(thread)
    return not solver.flags[0].keep_iterating


@inlined
def update_interface(solver: Solver, thread: Thread) -> None:
    """Make the interface's solution its next guess, in the circuits that need another sweep."""
    for vector in range(thread.first, thread.end):
        mark_lanes_to_update(solver.cells, solver.progress, vector)
        run_kernels(solver.cells, vector, constants.UPDATE_INTERFACE)
    _wait(thread)


@inlined
def back_substitute(solver: Solver, thread: Thread) -> None:
    """Solve the rest of each cell, and compare its devices' voltages with their guesses."""
    for vector in range(thread.end - 1, thread.first - 1, -1):
        if greatest_need(solver.cells, solver.progress, vector) != NOTHING:
            run_kernels(solver.cells, vector, constants.FINISH)


@inlined
def check_devices(solver: Solver, thread: Thread, is_last_iteration: bool) -> bool:
    """Return whether the step is over for every circuit."""
    _wait(thread)
    if thread.is_leader:
        convergence.judge_devices(solver.cells, solver.progress, solver.flags, is_last_iteration)
    _wait(thread)
    return not solver.flags[0].keep_iterating


@inlined
def limit(cells: Cells, thread: Thread, is_damped: bool, is_damped_next: bool) -> None:
    """Move the guesses of the unconverged cells towards the solution, as far as their junctions allow.

    An undamped update also resets the damping. So the last one runs on every vector: otherwise a
    cell's damping would depend on whether the cells in the other lanes had converged.
    """
    phase = constants.DAMP if is_damped else constants.CORRECT
    for vector in range(thread.first, thread.end):
        if cells.is_stale[vector] or is_damped_next:
            run_kernels(cells, vector, phase)
