"""The kernels that replace a device by its tangent, and that check the tangent of a user's formula."""

import math
from functools import cache
from typing import NamedTuple

from spice_runner.fastspice.algebra.expressions import Expression, Value
from spice_runner.fastspice.devices.law import Law, Tangent, offset_of
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.kernels.builder import (
    Kernel,
    Record,
    at_most,
    coefficient,
    less,
    magnitude,
    select,
)

FLOW, CHARGE = "flow", "charge"
"""A device's two kinds of output. A branch's flow is its current plus alpha times its charge."""
OFFSET = -1
"""A sentinel in place of a control's index, which marks the constant term of a tangent."""
_FORMULA_TOLERANCE = 1e-6
"""The fraction of a formula's value by which its tangent may miss it."""
_ROUNDING_TOLERANCE = 1e-12
"""The same, as a fraction of the tangent's terms, for when these nearly cancel."""
_ABSOLUTE_TOLERANCE = 1e-18
"""The same in volts or amperes, for when all the terms are zero."""
_RELATIVE_UPDATE_TOLERANCE = 1e-9
"""The change of a control under which its guess counts as settled."""


class Output(NamedTuple):
    """One term of the tangent of a device's branch."""

    quantity: str
    """FLOW or CHARGE."""
    branch: int
    control: int
    """The control that the term multiplies, or OFFSET."""


@cache
def law_outputs(law: Law) -> list[Output]:
    """Return the terms that a device's kernel computes. Those that are always zero are left out."""
    outputs = []
    for branch in range(len(law.dependence) // 2):
        current, charge = law.dependence[2 * branch : 2 * branch + 2]
        flow_controls = [k for k in range(law.controls) if current[k] or charge[k]]
        charge_controls = [k for k in range(law.controls) if charge[k]]
        outputs += [Output(FLOW, branch, k) for k in (OFFSET, *flow_controls)]
        if charge_controls:
            outputs += [Output(CHARGE, branch, k) for k in (OFFSET, *charge_controls)]
    return outputs


def _numbered(record: Record, name: str, count: int) -> list[Expression]:
    return [record[name, k] for k in range(count)]


def _term(tangent: Tangent, control: int) -> Value:
    return tangent.offset if control == OFFSET else tangent.slopes[control]


def _finite_or_zero(value: Value) -> Value:
    return select(less(magnitude(value), math.inf), value, 0.0)


@cache
def evaluate(law: Law) -> Kernel:
    """Return the kernel that linearises a device at the guesses."""
    record = Record()
    alpha = coefficient(constants.DEVICE_ALPHA)
    guesses = _numbered(record, "guess", law.controls)
    parameters = _numbered(record, "parameter", law.parameters)
    tangents = law.tangents(guesses, parameters)
    if law.is_behavioural:
        # A poor guess may lie outside the formula's domain. `check_formula` tests the solution.
        value = law.at(guesses, parameters)[0]
        slopes = [_finite_or_zero(slope) for slope in tangents[0].slopes]
        tangents[0] = Tangent(offset_of(_finite_or_zero(value), slopes, guesses), slopes)
    for output in law_outputs(law):
        current = _term(tangents[2 * output.branch], output.control)
        charge = _term(tangents[2 * output.branch + 1], output.control)
        record["output", output] = charge if output.quantity == CHARGE else current + alpha * charge
    return record.kernel()


@cache
def check_formula(law: Law) -> Kernel:
    """Return the kernel that compares a user's formula with its tangent, at the solution."""
    record = Record()
    solved = _numbered(record, "solved", law.controls)
    parameters = _numbered(record, "parameter", law.parameters)
    value = law.at(solved, parameters)[0]
    terms = [
        record["output", output] * (1.0 if output.control == OFFSET else solved[output.control])
        for output in law_outputs(law)
    ]
    tangent = sum(terms[1:], terms[0])
    size = sum(map(magnitude, terms[1:]), magnitude(terms[0]))
    tolerance = (
        _FORMULA_TOLERANCE * magnitude(tangent) + _ROUNDING_TOLERANCE * size + _ABSOLUTE_TOLERANCE
    )
    # If the formula's rounding error exceeds the tolerance, accept guesses that have stopped changing.
    # A condition is 1 or 0 in each lane, so a product means "and", and a sum means "or".
    has_stopped = less(magnitude(value), math.inf)
    for k, control in enumerate(solved):
        change = magnitude(control - record["guess", k])
        has_stopped *= at_most(change, _RELATIVE_UPDATE_TOLERANCE * (1.0 + magnitude(control)))
    record.require_convergence(has_stopped + at_most(magnitude(value - tangent), tolerance))
    return record.kernel()
