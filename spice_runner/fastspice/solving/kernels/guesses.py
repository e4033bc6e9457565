"""The kernels that predict, limit and check the guesses of Newton's method.

There is a guess for each device's controlling voltages (its controls), and for each interface
unknown. A guess has these operands, and those of its `Bounds`:

    guess, solved               the guess, and the solution that it led to
    previous, slope             the last step's solution, and its change over that step
    update, max_update          the last damped change of the guess, and its limit
    peak, unit                  an interface unknown's largest size so far, and its unit
"""

import math
from functools import reduce

from spice_runner.fastspice.algebra.expressions import Value, leaf
from spice_runner.fastspice.algebra.vector_code import Place, Space
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.kernels.builder import (
    TERMS_PER_RECORD,
    Record,
    at_most,
    both,
    coefficient,
    fixed_row,
    lazy_kernel,
    less,
    magnitude,
    maximum,
    minimum,
    select,
)

_MAX_JUNCTION_CHANGE = 2.0
"""In thermal voltages. SPICE3's `pnjlim` starts to limit at the same change, but by a logarithm."""
_DAMPING_SHRINK = 0.5
"""The damping's factor after an overshoot, as in bisection."""
_DAMPING_GROWTH = 1.3
"""Its factor otherwise. It is our own choice; two of them do not undo one overshoot's."""
_OFF_JUNCTION_TOLERANCE = 0.01
"""The convergence tolerance, in volts, of a junction that carries no current."""
_MIN_PEAK = 1e-3
"""The smallest peak, in the unknown's unit. At the usual tolerance it allows 1 uV: SPICE's `vntol`."""


def _limited(record: Record, proposed: Value, old: Value) -> Value:
    """Return the new guess, after junction limiting.

    In the steep part of a junction's curve, the guess moves by at most two thermal voltages, so the
    current grows by a factor of about e^2 at most. Between `floor` and `ceiling` it moves freely.
    """
    max_change = _MAX_JUNCTION_CHANGE * record["thermal"]
    highest = maximum(old + max_change, record["ceiling"])
    lowest = minimum(old - max_change, record["floor"])
    return maximum(minimum(proposed, highest), lowest)


@lazy_kernel
def predict(record: Record) -> None:
    """Predict the next value by quadratic extrapolation, corrected by the error it made one period ago.

    This is Newton's backward difference formula. That error is the third difference.
    """
    now = record["solved"]
    slope = now - record["previous"]
    curvature = slope - record["slope"]
    # This step's slot in the buffer of curvatures still holds that of one period before.
    this_slot = record.place("period_buffer", Space.THIS_PERIOD)
    third_difference = leaf(record.place("period_buffer", Space.PERIOD_AGO)) - leaf(this_slot)
    change = coefficient(constants.USE_PREDICTOR) * (slope + curvature + third_difference)
    record["guess"] = _limited(record, now + change, now)
    record.assign(this_slot, curvature)
    record["previous"] = now
    record["slope"] = slope


def _set_unless_converged(record: Record, name: str, value: Value) -> None:
    """Leave a converged cell as it is, so that its result does not depend on the other lanes."""
    old = record[name]
    record[name] = select(fixed_row(constants.UNCONVERGED), value, old)


@lazy_kernel
def correct(record: Record) -> None:
    """Take an undamped Newton update, with junction limiting, and reset the damping."""
    _set_unless_converged(record, "guess", _limited(record, record["solved"], record["guess"]))
    record["update"] = 0.0
    record["max_update"] = math.inf


@lazy_kernel
def damp(record: Record) -> None:
    """Take a damped Newton update: where the update changes sign, limit it to half the last one."""
    old = record["guess"]
    last_update = record["update"]
    proposed = record["solved"] - old
    has_overshot = less(proposed * last_update, 0.0)
    max_update = select(
        has_overshot,
        _DAMPING_SHRINK * magnitude(last_update),
        _DAMPING_GROWTH * record["max_update"],
    )
    guess = _limited(record, old + maximum(minimum(proposed, max_update), -max_update), old)
    update = guess - old
    _set_unless_converged(record, "guess", guess)
    _set_unless_converged(record, "update", update)
    _set_unless_converged(record, "max_update", max_update)


@lazy_kernel
def check_junctions(record: Record) -> None:
    """Flag the cell as unconverged if a junction's solution is too far from its guess.

    At a distance of d thermal voltages, the tangent misses the current by the fraction d^2 / 2. So
    a solution that is near enough is accepted without a further iteration.
    """
    checks = []
    for term in range(TERMS_PER_RECORD):
        solved = record["solved", term]
        guess = record["guess", term]
        is_off = both(
            less(solved, record["off_below", term]), less(record["off_above", term], solved)
        )
        tolerance = select(
            is_off,
            _OFF_JUNCTION_TOLERANCE,
            coefficient(constants.JUNCTION_TOLERANCE) * record["thermal", term],
        )
        checks.append(at_most(magnitude(solved - guess), tolerance))
    record.require_convergence(reduce(both, checks))


@lazy_kernel
def check_interface(record: Record) -> None:
    """Raise INTERFACE_ERROR to the error of this unknown's guess, relative to the unknown's peak."""
    peak = maximum(record["peak"], magnitude(record["previous"]))
    record["peak"] = peak
    size = maximum(peak, magnitude(record["solved"])) + _MIN_PEAK * record["unit"]
    error = magnitude(record["solved"] - record["guess"]) / size
    worst = Place(Space.FIXED, constants.INTERFACE_ERROR)
    # An error that is not a number counts as infinite.
    record.assign(worst, maximum(leaf(worst), select(less(error, math.inf), error, math.inf)))


@lazy_kernel
def update_interface(record: Record) -> None:
    record["guess"] = select(fixed_row(constants.NEEDS_UPDATE), record["solved"], record["guess"])
