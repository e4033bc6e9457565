"""The loop over time steps, each as long as its error allows.

A step of length h is one of the method TR-BDF2 (Bank and others, 1985): the trapezoidal rule up to
the fraction GAMMA of the step, and then the backward formula of second order to its end. With q the
charges and f = dq/dt their flows, at the start (0), in between (1) and at the end (2):

    f1 = alpha (q1 - q0) - f0                    alpha = 2 / (GAMMA h)
    f2 = alpha (q2 - q0 - WEIGHT (q1 - q0))

Unlike the trapezoidal rule alone, it does not ring after a sudden change. The curvature of the
three flows gives the error of the charges, and Newton's matrix turns that into volts and amperes.

At the start and after a source's corner, f0 is unknown. Such a step is two halves of backward Euler.
"""

import math
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats, Ints, Records
from circuitgen.support.lanes import inlined, kernel
from spice_runner.fastspice.absurd import ABSURD_SIZE
from spice_runner.fastspice.adaptive import interpreter
from spice_runner.fastspice.adaptive.newton import (
    PATIENT,
    QUICK,
    WORST_VARIABLE,
    Instant,
    copy,
    move_guesses,
    solve,
)
from spice_runner.fastspice.adaptive.sparse_lu import substitute
from spice_runner.fastspice.adaptive.system import System

RUNNING, DIVERGED, ABSURD, TOO_FAST = range(4)
"""The status of a run."""
CLOCK = np.dtype(
    [(name, "f8") for name in ("time", "next_step", "last_step", "min_step", "max_step")]
    + [(name, "i8") for name in ("after_corner", "status", "steps", "rejections", "jumps")]
    + [("jump_excess", "f8"), ("at_corner", "i8"), ("is_consistent", "i8")]
)
"""Where a run stands.

`jumps` counts the latest steps that were `jump_excess` times too long, though they were shortest.
`is_consistent` is whether the values satisfy the circuit, which initial conditions need not.
"""
ACCURACY = np.dtype(
    [(name, "f8") for name in ("step_error", "bend", "floor", "unit", "low", "high")]
    + [("is_current", "i8")]
)
"""What a step may do to one variable.

`step_error` is its allowed error, and `bend` its allowed distance from a straight line between the
step's ends. Both are fractions of its swing so far, from `low` to `high`, plus `floor`.
"""

_GAMMA = 2 - math.sqrt(2)
_WEIGHT = 1 / (_GAMMA * (2 - _GAMMA))
_ERROR_CONSTANT = (3 * _GAMMA**2 - 4 * _GAMMA + 2) / (6 * (2 - _GAMMA))
_SAFETY = 0.85
"""A step is this fraction of the longest that should pass."""
_MIN_CHANGE, _MAX_CHANGE = 0.125, 3.0
"""The factors by which a step may differ from the last."""
_AFTER_CORNER = 0.05
"""The first step after a corner is this fraction of the step before it, or of the way to the next."""
_BIAS_FRACTION = 1e-3
"""A swing counts as at least this fraction of the variable's size."""
_ROUNDING = 1e-13
"""The rounding error of a charge, with a margin, as a fraction of the largest charge."""
_TIME_ROUNDING = 1e-15
"""The same for a time, as a fraction of it."""
_MAX_JUMP_STEP = 1e-4
"""The longest step that may cross a jump unchecked, as a fraction of the longest of all."""
_CORNER_JUMP_STEP = 1e-5
"""The shortest step from a source's corner, as a fraction of the way to the next landing.

A jump is to be expected there, in an inductor's voltage or a capacitor's current. Those are
derivatives, so shorter steps would only multiply their rounding.
"""
_MAX_JUMPS, _JUMPS_PER_DECADE = 5000, 5
"""Jumps that follow each other are mostly rounding too. So the shortest step grows while they last."""
_STEPS_PER_LEAP, _LEAP_DECADES = 50, 4
"""Now and then a very short step is tried up to this many decades longer.

In such steps, rounding can look like an error. A shorter step only makes that worse. The flows are
as noisy, so a leap starts afresh, as after a corner.
"""


class Run(NamedTuple):
    """With the instant's base, the state after the last accepted step; and the next step's arrays."""

    clock: Records
    accuracy: Records
    guesses: Floats
    extra_charges: Floats
    """The charges that initial conditions add to those of the first values."""
    flows: Floats
    trend: Floats
    """The values' rate of change, from which the next are predicted."""
    middle_values: Floats
    middle_flows: Floats
    end_flows: Floats


def new_run(accuracy: Records, guesses: Floats, extra_charges: Floats) -> Run:
    working = {name: np.zeros(len(accuracy)) for name in Run._fields[4:]}
    return Run(np.zeros(1, CLOCK), accuracy, guesses, extra_charges, **working)


@inlined
def _set_inputs(system: System, values: Floats, time: float) -> None:
    system.sources.registers[0] = time
    interpreter.run(system.sources)
    for source in system.inputs:
        values[source["variable"]] = system.sources.registers[source["register"]]


@inlined
def _prepare_first_stage(instant: Instant, run: Run, length: float, alpha: float) -> None:
    copy(run.guesses, instant.guesses)
    for k in range(len(instant.values)):
        instant.values[k] = instant.base_values[k] + length * run.trend[k]
        if run.clock[0]["after_corner"]:
            instant.history[k] = alpha * run.extra_charges[k]
        else:
            instant.history[k] = run.flows[k]


@inlined
def _prepare_second_stage(instant: Instant, run: Run, alpha: float) -> None:
    copy(instant.values, run.middle_values)
    copy(run.end_flows, run.middle_flows)
    for k in range(len(instant.values)):
        if run.clock[0]["after_corner"]:
            instant.history[k] = alpha * instant.gains[k]
        else:
            instant.history[k] = alpha * _WEIGHT * instant.gains[k]
            instant.values[k] += (instant.values[k] - instant.base_values[k]) * (1 / _GAMMA - 1)


@inlined
def _try_step(system: System, instant: Instant, run: Run, end: float, effort: int) -> bool:
    """Return whether both stages of a step to the time `end` have a solution."""
    clock = run.clock[0]
    step = end - clock["time"]
    first_length = 0.5 * step if clock["after_corner"] else _GAMMA * step
    alpha = 1 / first_length if clock["after_corner"] else 2 / first_length
    for is_first in (True, False):
        if is_first:
            _prepare_first_stage(instant, run, first_length, alpha)
        else:
            _prepare_second_stage(instant, run, alpha)
        _set_inputs(system, instant.values, clock["time"] + first_length if is_first else end)
        move_guesses(system, instant, False)
        if not solve(system, instant, alpha, effort):
            return False
        for k in range(len(instant.values)):
            run.end_flows[k] = alpha * instant.gains[k] - instant.history[k]
    return True


@inlined
def _largest_charge(system: System, instant: Instant) -> float:
    largest = 0.0
    for charge in instant.branch_charges:
        largest = max(largest, abs(charge))
    for node in system.nodes:
        farads = system.capacitances[system.diagonal[node]]
        largest = max(largest, abs(farads * instant.values[node]))
    return largest


@inlined
def _estimate_errors(system: System, instant: Instant, run: Run) -> None:
    """Leave each variable's error of this step in `instant.update`."""
    for k in range(len(instant.values)):
        late_rise = run.end_flows[k] - run.middle_flows[k]
        if run.clock[0]["after_corner"]:
            instant.residual[k] = late_rise
        else:
            curvature = late_rise / (1 - _GAMMA) - (run.middle_flows[k] - run.flows[k]) / _GAMMA
            instant.residual[k] = 2 / _GAMMA * _ERROR_CONSTANT * curvature
    substitute(system.factors, instant.residual, instant.update)


@inlined
def _excess(system: System, instant: Instant, run: Run, step: float) -> float:
    """Return how many times longer the step was than its errors allow."""
    after_corner = run.clock[0]["after_corner"]
    fraction = 0.5 if after_corner else _GAMMA
    largest_charge = _largest_charge(system, instant)
    # A derivative is known no better than the step's length is.
    blur = _TIME_ROUNDING * run.clock[0]["time"] / step
    worst_error = 0.0
    worst_bend = 0.0
    for k in range(len(instant.values)):
        limits = run.accuracy[k]
        old, new = instant.base_values[k], instant.values[k]
        size = max(abs(old), abs(new))
        swing = max(limits["high"], new) - min(limits["low"], new) + _BIAS_FRACTION * size
        rounding = _ROUNDING * largest_charge / step if limits["is_current"] else 0.0
        # One tall spike must not loosen the rest of the run.
        scale = min(swing, size + limits["unit"]) + limits["floor"]
        error = abs(instant.update[k]) / ((limits["step_error"] + blur) * scale)
        off_line = abs(run.middle_values[k] - old - fraction * (new - old))
        bend = off_line / ((limits["bend"] + blur) * (swing + limits["floor"]) + rounding)
        if not run.clock[0]["is_consistent"]:
            bend = 0.0
        if max(error, bend) > max(worst_error, worst_bend):
            instant.report[WORST_VARIABLE] = k
        worst_error = max(worst_error, error)
        worst_bend = max(worst_bend, bend)
    order = 2 if after_corner else 3
    return max(math.pow(worst_error, 1 / order), math.sqrt(worst_bend))


@inlined
def _accept(instant: Instant, run: Run, end: float, is_jump: bool, at_corner: bool) -> None:
    clock = run.clock[0]
    step = end - clock["time"]
    for k in range(len(instant.values)):
        value = instant.values[k]
        if is_jump or at_corner or clock["after_corner"]:
            run.trend[k] = 0.0
        else:
            run.trend[k] = (value - run.middle_values[k]) / ((1 - _GAMMA) * step)
        if not is_jump:
            run.accuracy[k]["low"] = min(run.accuracy[k]["low"], value)
            run.accuracy[k]["high"] = max(run.accuracy[k]["high"], value)
        if abs(value) > ABSURD_SIZE:
            clock["status"] = ABSURD
        instant.base_values[k] = value
        run.extra_charges[k] = 0.0
        run.flows[k] = run.end_flows[k]
    copy(instant.branch_charges, instant.base_branch_charges)
    copy(instant.guesses, run.guesses)
    clock["time"] = end
    clock["last_step"] = step
    clock["after_corner"] = is_jump or at_corner
    clock["at_corner"] = at_corner
    clock["is_consistent"] = 1
    clock["steps"] += 1
    clock["jumps"] = clock["jumps"] + 1 if is_jump else max(clock["jumps"] - 1, 0)
    if clock["jumps"] > _MAX_JUMPS:
        clock["status"] = TOO_FAST


@inlined
def _leap(run: Run, wanted: float) -> float:
    """Return the factor by which the next attempt is longer than the errors ask for."""
    clock = run.clock[0]
    attempts = clock["steps"] + clock["rejections"] + 1
    if attempts % _STEPS_PER_LEAP or wanted > _MAX_JUMP_STEP * clock["max_step"]:
        return 1.0
    return math.pow(10.0, 1 + attempts // _STEPS_PER_LEAP % _LEAP_DECADES)


@inlined
def _shortest_step(run: Run, remaining: float) -> float:
    clock = run.clock[0]
    way = min(remaining, clock["max_step"])
    longest_jump = max(_MAX_JUMP_STEP * way, clock["min_step"])
    decades = min(clock["jumps"] // _JUMPS_PER_DECADE, 20)
    shortest = min(clock["min_step"] * math.pow(10.0, decades), longest_jump)
    if clock["at_corner"]:
        shortest = max(shortest, _CORNER_JUMP_STEP * way)
    return float(shortest)


@kernel
def take_steps(
    system: System,
    instant: Instant,
    run: Run,
    landings: Floats,
    is_corner: Ints,
    saved: Ints,
    rows: Floats,
) -> int:
    """Step until the last landing, or for as many steps as `rows` holds. Return the number of rows written.

    A step ends on each of the `landings`, which are times. A row gets a step's time, whether that
    is a landing, and then the difference of each pair of variables in `saved`.
    """
    clock = run.clock[0]
    written = 0
    landing = 0
    min_step = 0.0
    last_step = clock["steps"] + len(rows)
    while landing < len(landings) and clock["steps"] < last_step and clock["status"] == RUNNING:
        remaining = landings[landing] - clock["time"]
        min_step = max(min_step, _shortest_step(run, remaining))
        wanted = min(clock["next_step"], clock["max_step"])
        if clock["after_corner"]:
            wanted = min(wanted, _AFTER_CORNER * remaining)
        wanted = max(wanted, min_step)
        leap = _leap(run, wanted)
        steps_left = math.ceil(remaining / (leap * wanted) - 1e-3)
        step = remaining / max(steps_left, 1)
        end = landings[landing] if steps_left <= 1 else clock["time"] + step
        is_shortest = step <= 1.5 * min_step

        was_after_corner = clock["after_corner"]
        if leap > 1:
            clock["after_corner"] = 1
        excess = math.inf
        if _try_step(system, instant, run, end, PATIENT if is_shortest else QUICK):
            _estimate_errors(system, instant, run)
            excess = _excess(system, instant, run, step)
        elif is_shortest and min_step < _MAX_JUMP_STEP * clock["max_step"]:
            min_step *= 10  # In so short a step, large capacitors drown the rest in rounding.
            continue
        elif is_shortest:
            clock["status"] = DIVERGED
            break
        if leap == 1 or excess <= 1:
            clock["next_step"] = step * min(max(_SAFETY / excess, _MIN_CHANGE), _MAX_CHANGE)
        if excess > 1 and not is_shortest:
            clock["after_corner"] = was_after_corner
            clock["rejections"] += 1
            continue

        # A step that fails its test although it is the shortest has crossed a true jump. Its
        # currents may be impulses, so the point after it is saved in its place.
        is_jump = excess > clock["jump_excess"]
        at_corner = steps_left <= 1 and is_corner[landing] != 0
        _accept(instant, run, end, is_jump, at_corner)
        min_step = 0.0
        if is_jump:
            clock["next_step"] = step  # Its excess says nothing of the steps after it.
        if at_corner:
            clock["next_step"] *= _AFTER_CORNER
        elif steps_left <= 1 and excess < _SAFETY:
            clock["next_step"] = max(clock["next_step"], wanted)  # The landing cut this step short.
        if steps_left <= 1:
            landing += 1
        if not is_jump or steps_left <= 1:
            rows[written, 0] = end
            rows[written, 1] = steps_left <= 1
            for column in range(len(saved)):
                plus, minus = saved[column, 0], saved[column, 1]
                rows[written, 2 + column] = instant.values[plus] - instant.values[minus]
            written += 1
    return written
