"""The indices and codes that the kernels, the stepping loop and the time grid must agree on.

A cell's interface is those of its unknowns that other cells read. A coupler here is any linear
element between two cells.
"""

ZERO, UNCONVERGED, INTERFACE_ERROR, NEEDS_UPDATE, CONTRACTION, FIRST_COEFFICIENT_ROW = range(6)
"""The first rows of every vector's memory. A row holds one value for each SIMD lane.

ZERO holds 0.
UNCONVERGED is 1 if the guesses of the cell's devices were too far from the solution.
INTERFACE_ERROR is the largest error of an interface guess, as a fraction of that unknown's peak.
NEEDS_UPDATE is 1 if the interface guesses are to be replaced by the solution.
CONTRACTION bounds the fraction of a neighbour's error that reaches the cell in one sweep.
"""

(
    ALPHA,
    PREVIOUS_ALPHA,
    DEVICE_ALPHA,
    IS_TRAPEZOIDAL,
    USE_PREDICTOR,
    JUNCTION_TOLERANCE,
    INTERFACE_TOLERANCE,
    MAX_CONTRACTION,
    COEFFICIENT_COUNT,
) = range(9)
"""The coefficients of a time step. Each circuit has a set in its lanes, from FIRST_COEFFICIENT_ROW on.

The current into a charge is ALPHA times the charge's change, minus IS_TRAPEZOIDAL times the
previous current. IS_TRAPEZOIDAL is 1 for the trapezoidal rule, and 0 for backward Euler.
PREVIOUS_ALPHA is the previous step's ALPHA.
DEVICE_ALPHA is ALPHA for the devices' charges, and is 0 in an operating point.
USE_PREDICTOR is 1 if the step's guesses are extrapolated.
JUNCTION_TOLERANCE is the allowed error of a junction's guess, in thermal voltages.
INTERFACE_TOLERANCE is the allowed error of an interface guess, as a fraction of its peak.
MAX_CONTRACTION is the CONTRACTION above which couplers are too strong to solve by iteration.
"""
FIRST_FREE_ROW = FIRST_COEFFICIENT_ROW + COEFFICIENT_COUNT

(
    PREPARE,
    BEGIN,
    PREDICT,
    EVALUATE,
    ELIMINATE,
    GATHER,
    ADD_COUPLING,
    SUM_MATRIX,
    SUM_RIGHT_SIDE,
    SOLVE_INTERFACE,
    CHECK_INTERFACE,
    UPDATE_INTERFACE,
    FINISH,
    CORRECT,
    DAMP,
    PHASE_COUNT,
) = range(16)
"""The phases of a time step. In each phase, some kernels run on a vector of cells.

PREPARE computes what depends only on the step's length.
BEGIN reads the sources and the previous step's charges.
PREDICT makes the first guesses.
EVALUATE linearises the devices.
ELIMINATE loads the cell's equations, and eliminates its own unknowns.
GATHER sums the couplers' currents, and ADD_COUPLING adds the sums to the equations.
SUM_MATRIX and SUM_RIGHT_SIDE add up what a group of cells leaves to the shared unknowns' equations.
SOLVE_INTERFACE solves the interface unknowns, and CHECK_INTERFACE compares them with their guesses.
UPDATE_INTERFACE copies them to their guesses.
FINISH solves the remaining unknowns, and checks the devices' guesses.
CORRECT or DAMP updates the devices' guesses.

They are numbered in the order in which they run. `loop/phases.py` runs them.
"""

RUNNING, DIVERGED, SINGULAR, COUPLING_TOO_STRONG, RETIRED = range(5)
"""The status codes of a circuit."""
