"""The kernels that serve every kind of cell.

A row is one value in memory for each SIMD lane. A kernel runs once for each record of its table,
and a record gives the offsets of the rows that the kernel reads and writes.

Newton's method iterates on guesses: of each device's controlling voltages (its controls), and of the
interface unknowns, which other cells read.
A cell is solved with its devices linearised at the guesses, and has converged if
the solution is near the guesses.
"""

import math
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import NamedTuple

from spice_runner.fastspice.algebra.expressions import Expression, Value, apply, leaf
from spice_runner.fastspice.algebra.machine_code import processor
from spice_runner.fastspice.algebra.vector_code import Place, Space, compiled
from spice_runner.fastspice.devices.law import Law, offset_of
from spice_runner.fastspice.solving import constants

FLOW, CHARGE = "flow", "charge"
"""A device's two kinds of output. A branch's flow is its current plus alpha times its charge."""
OFFSET = -1
"""A sentinel in place of a control's index, which marks the constant term of a linearised output."""
TERMS_PER_RECORD = 4
"""The unroll factor of kernels that accumulate into one row. It avoids store-to-load stalls."""
_OFF_JUNCTION_TOLERANCE = 0.01
"""The convergence tolerance, in volts, of a junction that carries no current."""
_FORMULA_TOLERANCE = 1e-6
_RELATIVE_UPDATE_TOLERANCE = 1e-9
_MIN_PEAK = 1e-3
_min, _max, _select, _less, _at_most, _abs = (
    partial(apply, name) for name in ("min", "max", "select", "less", "at_most", "abs")
)


class Kernel(NamedTuple):
    address: int
    columns: tuple[object, ...]
    """The name of the operand in each column of the kernel's table."""


class _KernelBuilder:
    """Collects a kernel's assignments, and gives each named operand a column of the table."""

    def __init__(self) -> None:
        self._columns: dict[object, int] = {}
        self._assignments: dict[Place, Value] = {}

    def place(self, name: object, space: Space = Space.INDEXED) -> Place:
        return Place(space, self._columns.setdefault(name, len(self._columns)))

    def __getitem__(self, name: object) -> Expression:
        return leaf(self.place(name))

    def __setitem__(self, name: object, value: Value) -> None:
        self._assignments[name if isinstance(name, Place) else self.place(name)] = value

    def scattered(self, term: int) -> Expression:
        """Return an operand that each lane reads from an address of its own."""
        places = [
            self.place(("source", term, lane), Space.SCATTERED) for lane in range(processor().lanes)
        ]
        return leaf(places[0])

    def require_convergence(self, has_converged: Value) -> None:
        """Set the cell's UNCONVERGED flag in the lanes where the condition is false."""
        flag = Place(Space.FIXED, constants.UNCONVERGED)
        self[flag] = _select(has_converged, leaf(flag), 1.0)

    def kernel(self) -> Kernel:
        return Kernel(compiled(self._assignments, len(self._columns)), tuple(self._columns))


def _coefficient(number: int) -> Expression:
    return leaf(Place(Space.FIXED, constants.FIRST_COEFFICIENT_ROW + number))


def _lazy_kernel(write: Callable[[_KernelBuilder], None]) -> Callable[[], Kernel]:
    """Return a function that builds and compiles the kernel on its first call."""

    @cache
    def kernel() -> Kernel:
        write(record := _KernelBuilder())
        return record.kernel()

    return kernel


def _limited(record: _KernelBuilder, proposed: Value, old: Value) -> Value:
    """Return the new guess, after junction limiting.

    In the steep part of a junction's curve, the guess moves by at most two thermal voltages, so the
    current grows by a factor of about e^2 at most. Between `floor` and `ceiling` it moves freely.
    """
    max_change = 2.0 * record["thermal"]
    highest, lowest = (
        _max(old + max_change, record["ceiling"]),
        _min(old - max_change, record["floor"]),
    )
    return _max(_min(proposed, highest), lowest)


@_lazy_kernel
def predict(record: _KernelBuilder) -> None:
    """Predict the next value by quadratic extrapolation, corrected by the error it made one period ago."""
    now = record["solved"]
    slope = now - record["previous"]
    curvature = slope - record["slope"]
    third_difference = leaf(record.place("period_buffer", Space.PERIOD_AGO))
    record["guess"] = _limited(
        record,
        now + _coefficient(constants.USE_PREDICTOR) * (slope + curvature + third_difference),
        now,
    )
    record[record.place("period_buffer", Space.THIS_PERIOD)] = curvature - record["curvature"]
    record["previous"], record["slope"], record["curvature"] = now, slope, curvature


@_lazy_kernel
def update_history(record: _KernelBuilder) -> None:
    """Update the history term: what the last step adds to the right side of an equation with a charge."""
    flow = _coefficient(constants.PREVIOUS_ALPHA) * record["charge"] - record["history"]
    record["history"] = (
        _coefficient(constants.ALPHA) * record["charge"]
        + _coefficient(constants.IS_TRAPEZOIDAL) * flow
    )
    record["start_charge"] = record["charge"]  # Kept so that a failed step can be retried.


def _unless_converged(new: Value, old: Value) -> Value:
    """Return `old` in a converged cell, so that its result does not depend on the other lanes."""
    return _select(leaf(Place(Space.FIXED, constants.UNCONVERGED)), new, old)


@_lazy_kernel
def correct(record: _KernelBuilder) -> None:
    """Take an undamped Newton update, with junction limiting, and reset the damping."""
    record["guess"] = _unless_converged(
        _limited(record, record["solved"], record["guess"]), record["guess"]
    )
    record["update"], record["max_update"] = 0.0, math.inf


@_lazy_kernel
def damp(record: _KernelBuilder) -> None:
    """Take a damped Newton update: where the update changes sign, limit it to half the last one."""
    old, last_update = record["guess"], record["update"]
    proposed = record["solved"] - old
    max_update = _select(
        _less(proposed * last_update, 0.0), 0.5 * _abs(last_update), 1.3 * record["max_update"]
    )
    guess = _limited(record, old + _max(_min(proposed, max_update), -max_update), old)
    for name, value in (("guess", guess), ("update", guess - old), ("max_update", max_update)):
        record[name] = _unless_converged(value, record[name])


@_lazy_kernel
def check_junctions(record: _KernelBuilder) -> None:
    """Flag the cell as unconverged if a junction's solution is too far from its guess.

    The error of linearising grows with the square of that distance, so a solution that is near
    enough is accepted without a further iteration.
    """
    checks = []
    for term in range(TERMS_PER_RECORD):
        solved, guess = record["solved", term], record["guess", term]
        is_off = _select(
            _less(solved, record["off_below", term]), _less(record["off_above", term], solved), 0.0
        )
        tolerance = _select(
            is_off,
            _OFF_JUNCTION_TOLERANCE,
            _coefficient(constants.JUNCTION_TOLERANCE) * record["thermal", term],
        )
        checks.append(_at_most(_abs(solved - guess), tolerance))
    record.require_convergence(reduce(lambda a, b: _select(a, b, 0.0), checks))


@_lazy_kernel
def check_interface(record: _KernelBuilder) -> None:
    """Raise INTERFACE_ERROR to the error of this unknown's guess, relative to the unknown's peak."""
    record["peak"] = peak = _max(record["peak"], _abs(record["previous"]))
    size = _max(peak, _abs(record["solved"])) + _MIN_PEAK * record["unit"]
    error, worst = (
        _abs(record["solved"] - record["guess"]) / size,
        Place(Space.FIXED, constants.INTERFACE_ERROR),
    )
    record[worst] = _max(leaf(worst), _select(_less(error, math.inf), error, math.inf))


@_lazy_kernel
def update_interface(record: _KernelBuilder) -> None:
    record["guess"] = _select(
        leaf(Place(Space.FIXED, constants.NEEDS_UPDATE)), record["solved"], record["guess"]
    )


@_lazy_kernel
def clear(record: _KernelBuilder) -> None:
    record["flag"] = 0.0


@_lazy_kernel
def gather(record: _KernelBuilder) -> None:
    record["target"] = record.scattered(0)


@_lazy_kernel
def sum_coupling(record: _KernelBuilder) -> None:
    total: Value = record["so far"]
    for term in range(TERMS_PER_RECORD):
        total = total + record["weight", term] * record.scattered(term)
    record["target"] = total


@cache
def law_outputs(law: Law) -> list[tuple[str, int, int]]:
    """Return the outputs of a device's kernel, each as (quantity, branch, control).

    The control is the variable of a partial derivative, or OFFSET for the constant term.
    """
    outputs = []
    for branch, (current, charge) in enumerate(
        zip(law.dependence[::2], law.dependence[1::2], strict=True)
    ):
        flow = [a or b for a, b in zip(current, charge, strict=True)]
        for quantity, depends in ((FLOW, flow), (CHARGE, charge)):
            controls = [control for control, is_dependent in enumerate(depends) if is_dependent]
            if controls or quantity == FLOW:
                outputs += [(quantity, branch, control) for control in (OFFSET, *controls)]
    return outputs


def _operands(
    record: _KernelBuilder, law: Law, controls: str
) -> tuple[list[Expression], list[Expression]]:
    return [record[controls, k] for k in range(law.controls)], [
        record["parameter", k] for k in range(law.parameters)
    ]


@cache
def evaluate(law: Law) -> Kernel:
    """Return the kernel that linearises a device at the guesses."""
    record, alpha = _KernelBuilder(), _coefficient(constants.DEVICE_ALPHA)
    guesses, parameters = _operands(record, law, "guess")
    tangents = law.tangents(guesses, parameters)
    if law.is_behavioural:
        # A poor guess may lie outside the formula's domain. `check_formula` tests the solution.
        (value, _), slopes = (
            law.at(guesses, parameters),
            list(map(_finite_or_zero, tangents[0].slopes)),
        )
        tangents[0] = tangents[0]._replace(
            offset=offset_of(_finite_or_zero(value), slopes, guesses), slopes=slopes
        )
    for output in law_outputs(law):
        quantity, branch, control = output
        current, charge = (
            t.offset if control == OFFSET else t.slopes[control]
            for t in tangents[2 * branch : 2 * branch + 2]
        )
        record["output", output] = charge if quantity == CHARGE else current + alpha * charge
    return record.kernel()


def _finite_or_zero(value: Value) -> Value:
    return _select(_less(_abs(value), math.inf), value, 0.0)


@cache
def check_formula(law: Law) -> Kernel:
    """Return the kernel that compares a user's formula with its linearisation, at the solution."""
    record = _KernelBuilder()
    solved, parameters = _operands(record, law, "solved")
    value = law.at(solved, parameters)[0]
    terms = [
        record["output", output] * (1.0 if output[2] == OFFSET else solved[output[2]])
        for output in law_outputs(law)
    ]
    tangent, size = sum(terms[1:], terms[0]), sum(map(_abs, terms[1:]), _abs(terms[0]))
    tolerance = _FORMULA_TOLERANCE * _abs(tangent) + 1e-12 * size + 1e-18
    # If the formula's rounding error exceeds the tolerance, accept guesses that have stopped changing.
    has_stopped = _less(_abs(value), math.inf)
    for k, control in enumerate(solved):
        has_stopped *= _at_most(
            _abs(control - record["guess", k]), _RELATIVE_UPDATE_TOLERANCE * (1.0 + _abs(control))
        )
    record.require_convergence(has_stopped + _at_most(_abs(value - tangent), tolerance))
    return record.kernel()
