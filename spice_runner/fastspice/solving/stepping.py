"""The loop over time steps and Newton iterations, which calls the cells' kernels.

Each iteration first eliminates every cell down to the shared unknowns and the interface unknowns,
which other cells read. Jacobi sweeps solve these few unknowns: in a sweep, each coupler takes the
value at its far end from the previous sweep. Back-substitution then gives the rest of every cell. A
step ends when all cells have converged.
"""

from typing import Any, NamedTuple

import numpy as np

from circuitgen.support.lanes import inlined, kernel, swap_float_mode
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.intrinsics import address_of, call, wait_at_barrier

# Indices are unsigned where it matters, which spares Numba its test for negative ones.
INPUTS_START = 2
"""The address of the first input. The memory starts with the constants 0 and 1."""
_UNDAMPED_ITERATIONS, _ITERATIONS_PER_ROUND = 16, 50
"""The number of undamped iterations that start each round, and the length of a round.

Undamped iterations can jump to another branch of the solution. The rest of a round is damped.
"""
_MAX_ITERATIONS = 300
_MAX_SWEEPS = 3000
_CONVERGED, _NEEDS_FINISH, _NEEDS_SWEEP = range(3)
"""What a circuit still needs in this step: nothing, the FINISH phase, or a sweep of its couplers."""
KEEP_ITERATING, HAS_FAILED = range(2)
"""Indices into `ThreadState.flags`."""
CHARGES, HISTORIES, START_CHARGES, _PIVOT_ROWS, MATRIX = range(1, 6)
"""The offsets of the arrays in a circuit's shared block, in multiples of its count of shared unknowns.

The block starts with the unknowns' values. START_CHARGES keeps the charges at the start of the
step, so that a failed step can be retried.
"""


class Terms(NamedTuple):
    """The stamps of all circuits. Most have a weight of 1, and are stored apart as plain sums."""

    starts: Any
    """For each circuit, the index of its first term and of its first sum. A last row gives the ends."""
    targets: Any
    sources: Any
    weights: Any
    """Each term's weight, and a second weight that alpha multiplies."""
    sums: Any
    """Each sum's target, and the start and end of its addresses in `contributions`."""
    contributions: Any


class SolverArrays(NamedTuple):
    """The arrays that the loop reads and writes. An address is an index into `memory`."""

    memory: Any
    period_buffer: Any
    """The third difference of each predicted value, for each step of the last period."""
    calls: Any
    """For each call: the kernel's machine address, its table's machine address, and the table's length."""
    phases: Any
    """For each vector of cells, the index in `calls` at which each phase starts."""
    bases: Any
    """Each vector's offset in `memory`, and in one step of `period_buffer`."""
    owners: Any
    """The circuit that each lane of each vector belongs to."""
    shared_blocks: Any
    """Each circuit's count of shared unknowns, and the address of their values."""
    entries: Terms
    """The stamps of the shared unknowns' matrix."""
    right_sides: Terms
    charges: Terms
    has_couplers: bool
    statuses: Any
    """Each circuit's status code, and the index of the shared unknown that was singular, if any."""
    saved: Any
    """For each column of the waveform, the two addresses whose values are subtracted."""


class ThreadState(NamedTuple):
    """The state that the threads share."""

    barrier: Any
    stale: Any
    """For each vector, whether its guesses have changed."""
    pending: Any
    """What each circuit still needs in this step: _CONVERGED, _NEEDS_FINISH or _NEEDS_SWEEP."""
    flags: Any
    """The flags KEEP_ITERATING, for the current loop, and HAS_FAILED, set if any circuit has failed."""
    maxima: Any
    """Each circuit's largest INTERFACE_ERROR and CONTRACTION."""


@inlined
def _run_phase(
    arrays: SolverArrays, vector: Any, phase: int, this_period: int, period_ago: int
) -> None:
    vector = np.uint64(vector)
    vector_rows, shift = (
        address_of(arrays.memory) + 8 * arrays.bases[vector, 0],
        4 * arrays.bases[vector, 1],
    )
    for k in range(
        np.uint64(arrays.phases[vector, phase]), np.uint64(arrays.phases[vector, phase + 1])
    ):
        call(
            arrays.calls[k, 0],
            vector_rows,
            arrays.calls[k, 1],
            arrays.calls[k, 2],
            this_period + shift,
            period_ago + shift,
        )


@inlined
def _add_terms(memory: Any, terms: Terms, circuit: int, alpha: float) -> None:
    starts, targets, sources, weights, sums, contributions = terms
    for k in range(starts[circuit, 0], starts[circuit + 1, 0]):
        memory[targets[k]] += (weights[k, 0] + alpha * weights[k, 1]) * memory[sources[k]]
    for k in range(starts[circuit, 1], starts[circuit + 1, 1]):
        total = 0.0
        for index in range(sums[k, 1], sums[k, 2]):
            total += memory[contributions[index]]
        memory[sums[k, 0]] += total


@inlined
def _factorise(matrix: Any, pivot_rows: Any, size: int) -> int:
    """Return the column that has no pivot, or -1, after replacing the matrix by its LU factors."""
    for column in range(size):
        pivot, best = np.uint64(column * size), column
        for row in range(column + 1, size):
            if abs(matrix[np.uint64(row * size + column)]) > abs(
                matrix[np.uint64(best * size + column)]
            ):
                best = row
        if matrix[best * size + column] == 0:
            return column
        pivot_rows[column] = best
        for k in range(size * (best != column)):
            matrix[column * size + k], matrix[best * size + k] = (
                matrix[best * size + k],
                matrix[column * size + k],
            )
        matrix[column * size + column] = inverse = 1 / matrix[column * size + column]
        for row in range(column + 1, size):
            start = np.uint64(row * size)
            matrix[start + np.uint64(column)] = factor = matrix[start + np.uint64(column)] * inverse
            if factor != 0:
                for k in range(np.uint64(column + 1), np.uint64(size)):
                    matrix[start + k] -= factor * matrix[pivot + k]
    return -1


@inlined
def _substitute(matrix: Any, pivot_rows: Any, values: Any, size: int) -> None:
    """Replace the right side by the solution."""
    for row in range(size):
        other = np.uint64(pivot_rows[row])
        total, values[other] = values[other], values[row]
        for k in range(np.uint64(row)):
            total -= matrix[np.uint64(row * size) + k] * values[k]
        values[row] = total
    for row in range(size - 1, -1, -1):
        total = values[row]
        for k in range(np.uint64(row + 1), np.uint64(size)):
            total -= matrix[np.uint64(row * size) + k] * values[k]
        values[row] = total * matrix[np.uint64(row * size + row)]


@inlined
def _solve_shared(
    arrays: SolverArrays, circuit: int, coefficients: Any, sweep: int, is_first_iteration: bool
) -> None:
    """Assemble and solve the equations of a circuit's shared unknowns.

    The matrix changes only in an iteration's first sweep, so only that sweep factorises it.
    """
    size, start, alpha = (
        arrays.shared_blocks[circuit, 0],
        arrays.shared_blocks[circuit, 1],
        coefficients[constants.ALPHA],
    )
    values, charges = arrays.memory[start:], arrays.memory[start + CHARGES * size :]
    histories, start_charges = (
        arrays.memory[start + HISTORIES * size :],
        arrays.memory[start + START_CHARGES * size :],
    )
    pivot_rows, matrix = (
        arrays.memory[start + _PIVOT_ROWS * size :],
        arrays.memory[start + MATRIX * size :],
    )
    for k in range(size * (is_first_iteration and sweep == 0)):
        flow = coefficients[constants.PREVIOUS_ALPHA] * charges[k] - histories[k]
        start_charges[k], histories[k] = (
            charges[k],
            alpha * charges[k] + coefficients[constants.IS_TRAPEZOIDAL] * flow,
        )
    if sweep == 0:
        for k in range(np.uint64(size * size)):
            matrix[k] = 0
        _add_terms(arrays.memory, arrays.entries, circuit, alpha)
        column = _factorise(matrix, pivot_rows, size)
        if column >= 0:
            arrays.statuses[circuit, 0], arrays.statuses[circuit, 1] = constants.SINGULAR, column
    for k in range(size):
        values[k], charges[k] = histories[k], 0
    _add_terms(arrays.memory, arrays.right_sides, circuit, alpha)
    _substitute(matrix, pivot_rows, values, size)
    _add_terms(arrays.memory, arrays.charges, circuit, 0.0)


@inlined
def _max_pending(arrays: SolverArrays, sync: ThreadState, vector: int) -> int:
    """Return the highest `pending` value among the circuits that have a lane in the vector."""
    highest = 0
    # The range may include circuits with no lane in this vector. They cost work, but change no result.
    for circuit in range(arrays.owners[vector, 0], arrays.owners[vector, -1] + 1):
        highest = max(highest, sync.pending[np.uint64(circuit)])
    return highest


@inlined
def _row_address(arrays: SolverArrays, vector: int, row: int) -> Any:
    return np.uint64(arrays.bases[np.uint64(vector), 0] + row * arrays.owners.shape[1])


@inlined
def _set_coefficients(arrays: SolverArrays, vector: int, coefficients: Any) -> None:
    for k in range(constants.COEFFICIENT_COUNT):
        for lane in range(np.uint64(arrays.owners.shape[1])):
            arrays.memory[
                _row_address(arrays, vector, constants.FIRST_COEFFICIENT_ROW + k) + lane
            ] = coefficients[arrays.owners[vector, lane], k]


@inlined
def _fail(arrays: SolverArrays, sync: ThreadState, circuit: int, status: int) -> None:
    arrays.statuses[circuit, 0], sync.pending[circuit], sync.flags[HAS_FAILED] = (
        status,
        _CONVERGED,
        1,
    )


@inlined
def _check_couplers(
    arrays: SolverArrays, sync: ThreadState, coefficients: Any, is_last: bool
) -> None:
    """Find the circuits whose couplers need another sweep."""
    memory, maxima, pending = arrays.memory, sync.maxima, sync.pending
    for circuit in range(len(pending)):
        maxima[circuit, 0] = maxima[circuit, 1] = 0
    for vector in range(len(arrays.owners)):
        errors, contractions = (
            _row_address(arrays, vector, constants.INTERFACE_ERROR),
            _row_address(arrays, vector, constants.CONTRACTION),
        )
        for lane in range(np.uint64(arrays.owners.shape[1])):
            circuit = arrays.owners[np.uint64(vector), lane]
            # Store only a new maximum: most lanes have none, and a store would stall the next lane's load.
            if memory[errors + lane] > maxima[circuit, 0]:
                maxima[circuit, 0] = memory[errors + lane]
            if memory[contractions + lane] > maxima[circuit, 1]:
                maxima[circuit, 1] = memory[contractions + lane]
    sync.flags[KEEP_ITERATING] = 0
    for circuit in range(len(pending)):
        if pending[circuit] != _NEEDS_SWEEP:
            continue
        if arrays.statuses[circuit, 0] == constants.SINGULAR:
            _fail(arrays, sync, circuit, constants.SINGULAR)
        elif maxima[circuit, 1] > coefficients[circuit, constants.MAX_CONTRACTION]:
            _fail(arrays, sync, circuit, constants.COUPLING_TOO_STRONG)
        # The corrections of all further sweeps form a geometric series, whose ratio is the contraction.
        elif maxima[circuit, 0] <= coefficients[circuit, constants.INTERFACE_TOLERANCE] * (
            1 - maxima[circuit, 1]
        ):
            pending[circuit] = _NEEDS_FINISH
        elif is_last or maxima[circuit, 0] == np.inf:
            _fail(arrays, sync, circuit, constants.DIVERGED)
        else:
            sync.flags[KEEP_ITERATING] = 1


@inlined
def _check_devices(arrays: SolverArrays, sync: ThreadState, is_last: bool) -> None:
    """Find the vectors and the circuits that need another iteration."""
    pending = sync.pending
    for circuit in range(len(pending)):
        pending[circuit] = _CONVERGED
    sync.flags[KEEP_ITERATING] = 0
    for vector in range(len(arrays.owners)):
        sync.stale[vector] = 0
        unconverged = _row_address(arrays, vector, constants.UNCONVERGED)
        for lane in range(np.uint64(arrays.owners.shape[1])):
            if not arrays.memory[unconverged + lane]:
                continue
            circuit = arrays.owners[vector, lane]
            if arrays.statuses[circuit, 0] == constants.RUNNING:
                if is_last:
                    _fail(arrays, sync, circuit, constants.DIVERGED)
                else:
                    sync.stale[vector], sync.flags[KEEP_ITERATING], pending[circuit] = (
                        1,
                        1,
                        _NEEDS_SWEEP,
                    )


@inlined
def _sweep(
    arrays: SolverArrays,
    sync: ThreadState,
    coefficients: Any,
    first: int,
    last: int,
    threads: int,
    is_first_iteration: bool,
) -> None:
    """Solve the interface and shared unknowns by sweeps, keeping the devices' linearisation fixed."""
    is_leader, lanes = first == 0, arrays.owners.shape[1]
    for sweep in range(_MAX_SWEEPS):
        is_first = is_first_iteration and sweep == 0
        for vector in range(first, last):
            if _max_pending(arrays, sync, vector) == _NEEDS_SWEEP:
                if not is_first:
                    _run_phase(arrays, vector, constants.GATHER, 0, 0)
                _run_phase(arrays, vector, constants.ADD_COUPLING, 0, 0)
        wait_at_barrier(sync.barrier, threads)
        for circuit in range(len(sync.pending) * is_leader):
            if sync.pending[circuit] == _NEEDS_SWEEP:
                _solve_shared(arrays, circuit, coefficients[circuit], sweep, is_first_iteration)
        wait_at_barrier(sync.barrier, threads)
        for vector in range(first, last):
            if _max_pending(arrays, sync, vector) == _NEEDS_SWEEP:
                _run_phase(arrays, vector, constants.SOLVE_INTERFACE, 0, 0)
        # Never accept the predicted coupling without a second sweep: the predictor's phase lead
        # acts as negative damping, and would make a lossless resonance grow.
        if not (is_first and arrays.has_couplers):
            wait_at_barrier(sync.barrier, threads)
            if is_leader:
                _check_couplers(arrays, sync, coefficients, sweep == _MAX_SWEEPS - 1)
            wait_at_barrier(sync.barrier, threads)
            if not sync.flags[KEEP_ITERATING]:
                return
        for vector in range(first, last):
            needs_update, owners = (
                _row_address(arrays, vector, constants.NEEDS_UPDATE),
                arrays.owners[vector],
            )
            for lane in range(np.uint64(lanes)):
                arrays.memory[needs_update + lane] = sync.pending[owners[lane]] == _NEEDS_SWEEP
            _run_phase(arrays, vector, constants.UPDATE_INTERFACE, 0, 0)
        wait_at_barrier(sync.barrier, threads)


@kernel
def advance(
    arrays: SolverArrays,
    sync: ThreadState,
    coefficients: Any,
    is_changed: Any,
    steps_done: int,
    inputs: Any,
    waveform: Any,
    thread: int,
    threads: int,
) -> int:
    """Take the steps, and return how many were taken. Stop after a step in which a circuit fails.

    `coefficients` has the shape (steps, circuits, COEFFICIENT_COUNT). `is_changed` says for each
    step whether its coefficients differ from the previous step's.
    """
    memory, count, period = arrays.memory, len(arrays.bases), len(arrays.period_buffer)
    first, last, is_leader = count * thread // threads, count * (thread + 1) // threads, thread == 0
    mode, taken = swap_float_mode(-1), 0  # Flush denormal numbers to zero.
    for n in range(len(coefficients)):
        this_period, period_ago = (
            address_of(arrays.period_buffer[(steps_done + n) % period]),
            address_of(arrays.period_buffer[(steps_done + n + 1) % period]),
        )
        if is_leader:
            for k in range(len(inputs)):
                memory[INPUTS_START + k] = inputs[k, n]
            for circuit in range(len(sync.pending)):
                sync.pending[circuit] = _NEEDS_SWEEP * (
                    arrays.statuses[circuit, 0] == constants.RUNNING
                )
        for vector in range(last - 1, first - 1, -1):
            if is_changed[n]:
                _set_coefficients(arrays, vector, coefficients[n])
                _run_phase(arrays, vector, constants.PREPARE, 0, 0)
            _run_phase(arrays, vector, constants.PREDICT, this_period, period_ago)
            sync.stale[vector] = 1
        wait_at_barrier(sync.barrier, threads)
        for iteration in range(_MAX_ITERATIONS):
            for vector in range(first, last):
                if iteration == 0:
                    _run_phase(arrays, vector, constants.BEGIN, 0, 0)
                elif (
                    sync.stale[vector] or iteration % _ITERATIONS_PER_ROUND == _UNDAMPED_ITERATIONS
                ):
                    _run_phase(
                        arrays,
                        vector,
                        constants.CORRECT
                        if iteration % _ITERATIONS_PER_ROUND <= _UNDAMPED_ITERATIONS
                        else constants.DAMP,
                        0,
                        0,
                    )
                if sync.stale[vector]:
                    _run_phase(arrays, vector, constants.EVALUATE, 0, 0)
            _sweep(arrays, sync, coefficients[n], first, last, threads, iteration == 0)
            for vector in range(last - 1, first - 1, -1):
                if _max_pending(arrays, sync, vector):
                    _run_phase(arrays, vector, constants.FINISH, 0, 0)
            wait_at_barrier(sync.barrier, threads)
            if is_leader:
                _check_devices(arrays, sync, iteration == _MAX_ITERATIONS - 1)
            wait_at_barrier(sync.barrier, threads)
            if not sync.flags[KEEP_ITERATING]:
                break
        for k in range(len(arrays.saved) * is_leader):
            waveform[n, k] = memory[arrays.saved[k, 0]] - memory[arrays.saved[k, 1]]
        taken += 1
        if sync.flags[HAS_FAILED]:
            break
    swap_float_mode(mode)
    return taken
