"""The compiled integrator that restarts the model from given states, with one state in each lane.

The states come from a waveform, so no step that suits the design need suit them. The classical
Runge-Kutta method therefore runs under error control. A step's error is its distance from the method
of third order that takes the slope at the step's end in place of the fourth slope.

A state has the shape (3, n, 2): the real and imaginary parts of x, of p and of a loop's u.
"""

from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats, Records
from circuitgen.support.lane_functions import Rows, at_most, multiply, multiply_pairs, square_root
from circuitgen.support.lanes import (
    FLUSH_TO_ZERO,
    Lanes,
    inlined,
    kernel,
    load,
    splat,
    store,
    swap_float_mode,
)
from envelope.model.envelope_kernel import clamp_power, complex_rates, load_spin, store_spin
from envelope.model.equations import MAX_CLAMP_RATIO

_STAGE_TIMES = (0.0, 0.5, 0.5, 1.0, 1.0)
"""The place of each slope in the step. The last is at the new state, and starts the next step."""
STATE, TRIAL, FIRST_SLOPE = range(3)
WORK_STATES = FIRST_SLOPE + len(_STAGE_TIMES)
_FOURTH_SLOPE = FIRST_SLOPE + 3
_END_SLOPE = FIRST_SLOPE + 4
_MIN_AMPLITUDE = 1e-3
"""Under this amplitude, the tolerance is no longer relative."""
_SAFETY, _MIN_FACTOR, _MAX_FACTOR = 0.9, 0.2, 5.0
"""The usual constants of a step's control: its margin, and the limits of its change."""
_MAX_STEPS_PER_SPIN_TIME = 1e5
_SPARE_STEPS = 1000


class Equations(NamedTuple):
    coupling: Rows
    """A row for each spin; on a board whose couplers lag, one for each part of each."""
    coefficients: Records
    limiter_table: Floats
    limiter_density: float


@inlined
def _current(noise: Floats, row: int, stride: int, fraction: float) -> Lanes:
    first = load(noise, row)
    return first + fraction * (load(noise, row + stride) - first)


@inlined
def _set_slopes(
    equations: Equations, state: Floats, noise: Floats, fraction: float, slopes: Floats
) -> None:
    """Set `slopes` to d(state)/dt, at a fraction of the way from the noise's first knot to its second."""
    n = len(equations.coefficients)
    if len(equations.coupling.starts) > n + 1:
        multiply(equations.coupling, state, slopes)
    else:
        multiply_pairs(equations.coupling, state, slopes)
    tanks = noise.shape[1]
    stride = 2 * tanks * n
    for spin in range(n):
        c = equations.coefficients[np.uint64(spin)]
        control = load(state, 4 * n + 2 * spin)
        on_x = load(slopes, 2 * spin) + c.field
        on_y = load(slopes, 2 * spin + 1) + c.field_im
        on_p = c.drive_re * control
        on_q = c.drive_im * control
        if tanks >= 1:
            on_x = on_x + c.signal_noise * _current(noise, 2 * spin, stride, fraction)
            on_y = on_y + c.signal_noise * _current(noise, 2 * spin + 1, stride, fraction)
        if tanks == 2:
            on_p = on_p + c.pump_noise * _current(noise, 2 * (n + spin), stride, fraction)
            on_q = on_q + c.pump_noise * _current(noise, 2 * (n + spin) + 1, stride, fraction)
        own = load_spin(2, state, spin)
        rates = complex_rates(
            c, equations.limiter_table, equations.limiter_density, own, (on_x, on_y, on_p, on_q)
        )
        store_spin(2, slopes, spin, rates)
        amplitude = square_root(own[0] * own[0] + own[1] * own[1])
        clamp = clamp_power(at_most(c.per_ceiling * control, MAX_CLAMP_RATIO))
        store(slopes, 4 * n + 2 * spin, c.loop_speed * (c.loop_target - amplitude - clamp))


@inlined
def _row_count(work: Floats) -> int:
    return int(work.shape[1] * work.shape[2] * work.shape[3])


@inlined
def _set_trial(work: Floats, stage: int, step: float) -> None:
    """Set the state at which this stage takes its slope. That of the last stage is the step's result."""
    rows = _row_count(work)
    for row in range(rows):
        slope = load(work, (FIRST_SLOPE + stage - 1) * rows + row)
        if FIRST_SLOPE + stage == _END_SLOPE:
            first = FIRST_SLOPE * rows + row
            middle = load(work, first + rows) + load(work, first + 2 * rows)
            slope = (load(work, first) + 2 * middle + slope) * (1 / 6)
        state = load(work, STATE * rows + row)
        store(work, TRIAL * rows + row, state + _STAGE_TIMES[stage] * step * slope)


@inlined
def _error(work: Floats, step: float, by_lane: Floats) -> float:
    """Return the step's relative error: the RMS over a state's amplitudes, in the worst lane."""
    rows = _row_count(work)
    total = splat(0, work)
    for pair in range(0, rows, 2):
        miss = splat(0, work)
        power = splat(_MIN_AMPLITUDE**2, work)
        for row in range(pair, pair + 2):
            change = load(work, _END_SLOPE * rows + row) - load(work, _FOURTH_SLOPE * rows + row)
            value = load(work, TRIAL * rows + row)
            miss = miss + change * change
            power = power + value * value
        total = total + miss / power
    store(by_lane, 0, total)
    worst = 0.0
    for lane in range(by_lane.shape[1]):
        if not np.isfinite(by_lane[0, lane]):
            return np.inf
        worst = max(worst, by_lane[0, lane])
    return float(step / 6 * np.sqrt(2 * worst / rows))


@inlined
def _copy(source: Floats, first_source: int, target: Floats, first_target: int, rows: int) -> None:
    for row in range(rows):
        store(target, first_target + row, load(source, first_source + row))


@kernel
def integrate(
    equations: Equations,
    noise: Floats,
    interval: float,
    tolerance: float,
    work: Floats,
    by_lane: Floats,
    samples: Floats,
) -> bool:
    """Advance `work[STATE]` over the noise's intervals, and return whether the steps sufficed.

    noise: (intervals + 1, tanks, n, 2), in amperes. It is linear between knots, so no step spans one.
    work: WORK_STATES states.  by_lane: one spare row.
    samples: (count, 2, n, 2), for x and p at evenly spaced knots, which end with the last.
    """
    mode = swap_float_mode(FLUSH_TO_ZERO)
    rows = _row_count(work)
    intervals = len(noise) - 1
    knots_per_sample = intervals // len(samples)
    steps_left = _SPARE_STEPS + _MAX_STEPS_PER_SPIN_TIME * interval * intervals
    _copy(work, STATE * rows, work, TRIAL * rows, rows)
    first_stage = 0
    longest = interval
    knot = 0
    elapsed = 0.0
    while knot < intervals and steps_left > 0 and longest > 0:
        steps_left -= 1
        steps_to_knot = np.ceil((interval - elapsed) / longest)
        step = (interval - elapsed) / steps_to_knot
        for stage in range(first_stage, len(_STAGE_TIMES)):
            if stage > 0:
                _set_trial(work, stage, step)
            fraction = (elapsed + _STAGE_TIMES[stage] * step) / interval
            _set_slopes(equations, work[TRIAL], noise[knot:], fraction, work[FIRST_SLOPE + stage])
        first_stage = 1
        error = _error(work, step, by_lane) / tolerance
        longest = step * min(max(_SAFETY * error**-0.25, _MIN_FACTOR), _MAX_FACTOR)
        if error > 1:
            continue
        _copy(work, TRIAL * rows, work, STATE * rows, rows)
        _copy(work, _END_SLOPE * rows, work, FIRST_SLOPE * rows, rows)
        elapsed += step
        if steps_to_knot == 1:
            knot += 1
            elapsed = 0.0
            if knot % knots_per_sample == 0:
                _copy(work, STATE * rows, samples[knot // knots_per_sample - 1], 0, 2 * rows // 3)
    swap_float_mode(mode)
    return knot == intervals
