"""Solves one time step by Newton's method.

The circuit's equations are those of modified nodal analysis [1]. For the unknowns x,

    i(x, t) + dq(x)/dt = 0.

The trapezoidal rule, or backward Euler, replaces the derivative at the end of a step of length h:

    dq/dt = alpha q(x) - history
    trapezoidal:     alpha = 2 / h,   history = alpha q_before + (dq/dt)_before
    backward Euler:  alpha = 1 / h,   history = alpha q_before

What is left is f(x) = i(x, t) + alpha q(x) - history = 0. As in SPICE [2], an iteration replaces
each device by its tangent at a guess g of its voltages, and solves the linear equations

    J x = J g - f(g),   where J = di/dx + alpha dq/dx at g.

If x is near g, the tangents were good and x is the solution. Otherwise g moves towards x.

The linear equations are solved cell by cell. Gaussian elimination reduces each cell to the shared
unknowns, and to its interface: those of its unknowns that couplers join to other cells. Jacobi
sweeps solve these few, and back-substitution gives the rest.

[1] Ho, Ruehli and Brennan, The modified nodal approach to network analysis, IEEE Trans. CAS 22, 1975.
[2] Nagel, SPICE2: a computer program to simulate semiconductor circuits, memo ERL-M520, Berkeley, 1975.
"""

from circuitgen.support.lanes import inlined
from spice_runner.fastspice.solving.loop import phases
from spice_runner.fastspice.solving.loop.arrays import Solver, Step, Thread

# These four limits are our own choice. SPICE gives up sooner, and shortens its step. Here a failure
# costs a new batch, so more iterations are cheaper.
MAX_ITERATIONS = 300
_MAX_SWEEPS = 3000
"""Enough to reduce an error by 1e-26 at the slowest convergence allowed, which is 0.98 a sweep."""
_ITERATIONS_PER_ROUND = 50
_UNDAMPED_ITERATIONS = 16
"""The iterations that start each round. They can jump to another branch of the solution.

The rest of the round is damped, which ends a cycle between two guesses.
"""


@inlined
def solve_step(solver: Solver, thread: Thread, step: Step) -> None:
    """Iterate until every circuit has converged or failed."""
    phases.start_step(solver, thread)
    phases.begin(solver.cells, thread, step)
    for iteration in range(MAX_ITERATIONS):
        is_first = iteration == 0
        is_last = iteration == MAX_ITERATIONS - 1
        phases.evaluate(solver.cells, thread, step, is_first)
        phases.eliminate(solver.cells, thread, is_first)
        _solve_linear(solver, thread, step, is_first)
        if phases.check_devices(solver, thread, is_last):
            return
        place_in_round = (iteration + 1) % _ITERATIONS_PER_ROUND
        is_damped = place_in_round > _UNDAMPED_ITERATIONS
        # The last undamped iteration also resets the damping, for the iterations after it.
        is_damped_next = place_in_round == _UNDAMPED_ITERATIONS
        phases.limit(solver.cells, thread, is_damped, is_damped_next)


@inlined
def _solve_linear(solver: Solver, thread: Thread, step: Step, is_first_iteration: bool) -> None:
    """Solve J x = J g - f(g). In a sweep, each coupler takes its far end from the sweep before."""
    for sweep in range(_MAX_SWEEPS):
        is_predicted = is_first_iteration and sweep == 0
        phases.load_couplers(solver, thread, is_predicted)
        phases.sum_cells(solver, thread, sweep == 0)
        phases.solve_shared(solver, thread, step, sweep == 0, is_predicted)
        # Never accept the couplers' predicted currents without a second sweep: the predictor's phase
        # lead acts as negative damping, and would make a lossless resonance grow.
        may_accept = not (is_predicted and solver.has_couplers)
        phases.solve_interface(solver, thread, may_accept)
        if may_accept and phases.check_couplers(solver, thread, step, sweep == _MAX_SWEEPS - 1):
            break
        phases.update_interface(solver, thread)
    phases.back_substitute(solver, thread)
