"""Compares a board's amplitude loops with the model's loops, which are fed the measured amplitudes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Floats
from envelope.measurement.demodulator import Envelopes
from envelope.model.equations import LoopTerms, Model
from envelope.validation.balance import smooth_windows
from envelope.validation.excitation import weak_noise_factor
from envelope.validation.measured import Measured, of_each_spin
from envelope.validation.regression import MIN_EQUATIONS

NOT_COMPARED = -1.0
"""The error given for a loop that was not compared. A stored result cannot hold NaN."""
# Detection limits, as relative errors. A loop's reference is the amplitude that it aims at.
_REFERENCE_LIMIT = 0.1
_START_LIMIT = 0.1
_SPEED_LIMIT = 0.3
_LEAK_LIMIT = 0.4
"""The detection limit of an integrator's leak, as a fraction of the loop's speed.

At the loop's operating voltage, such a leak lowers the settled amplitude by this fraction.
"""
_DEAD_ZONE_VOLTS = 0.08
"""The amplitude, in volts, that a real rectifier reads for a zero signal. The model's rectifier is ideal."""
_DEAD_ZONE_ERROR_FRACTION = 0.6
"""The fraction of the allowance for the rectifier's dead zone that counts as one standard error."""
_CLAMP_MARGIN = 0.1
_MIN_FITTED_STATE = 0.2
"""The lowest loop voltage that is fitted, as a fraction of the operating voltage.

Below it, the driver's transistors cut off, and their voltage no longer follows the integrator's.
"""
_SETTLING_SPIN_TIMES = 1.0
_ERROR_INFLATION = 3.0
"""The factor on standard errors for correlated residuals: windows overlap, and the model's error is slow."""


@dataclass(frozen=True, eq=False)
class _Equations:
    """The terms of the loops' equations, as means under smooth windows, each of shape (windows, n)."""

    state: Floats
    """The loop's voltage over the operating voltage."""
    amplitude: Floats
    residual: Floats
    """The loop's rate minus the model's, as the relative amplitude error that would cause the difference."""
    dead_zone: Floats
    """The part of the residual that a real rectifier's dead zone may explain."""


def _equations(design: Design, model: Model, envelopes: Envelopes) -> _Equations:
    assert model.loop and envelopes.loop is not None
    times = envelopes.times / design.spin_time
    first = min(int(np.searchsorted(times, times[0] + _SETTLING_SPIN_TIMES)), len(times) // 2)
    state = envelopes.loop[first:] / model.units[2]
    amplitude = np.abs(envelopes.volts[first:, 0]).astype(float) / design.amplitude
    mean, slope, _ = smooth_windows(len(state), float(times[1] - times[0]))
    residual = (slope @ state - mean @ model.loop.rate(amplitude, state)) / model.loop.speed
    knee = _DEAD_ZONE_VOLTS / design.amplitude
    return _Equations(
        mean @ state, mean @ amplitude, residual, mean @ (knee**2 / (knee + amplitude))
    )


def loop_errors(design: Design, model: Model, envelopes: Envelopes) -> Floats:
    """Return each loop's rate error, as a fraction of the nominal amplitude, or NOT_COMPARED.

    The model knows an integrator's clamp voltage only roughly, so a loop is not compared while near it.
    """
    assert model.loop
    equations = _equations(design, model, envelopes)
    compared = np.abs(equations.state / model.loop.ceiling - 1) > _CLAMP_MARGIN
    squares = np.maximum(np.abs(equations.residual) - equations.dead_zone, 0) ** 2
    counts = compared.sum(axis=0)
    errors = np.sqrt((squares * compared).sum(axis=0) / np.maximum(counts, 1))
    return np.where(counts, errors, NOT_COMPARED)


def modelled_states(design: Design, model: Model, envelopes: Envelopes) -> Floats:
    """Return the voltages that the model's loops would have, had they run on the measured amplitudes.

    Each value is integrated from the circuit's loop voltage one response time earlier, so that a small
    offset cannot accumulate.
    """
    assert model.loop and envelopes.loop is not None
    loop, interval = model.loop, float(envelopes.times[1] - envelopes.times[0]) / design.spin_time
    control_error = loop.target - np.abs(envelopes.volts[:, 0]) / design.amplitude
    rise = loop.speed * interval * (np.cumsum(control_error, axis=0) - control_error)
    earlier = np.maximum(np.arange(len(rise)) - round(1 / (interval * loop.speed.mean())), 0)
    state = envelopes.loop[earlier] / model.units[2] + rise - rise[earlier]
    return np.asarray(np.clip(state, 0, loop.ceiling) * model.units[2])


def final_amplitudes(design: Design, envelopes: Envelopes) -> Floats:
    """Return each signal's mean amplitude in the last tenth of the run, over the nominal one."""
    last = envelopes.volts[len(envelopes.volts) * 9 // 10 :, 0]
    return np.asarray(np.abs(last).mean(axis=0, dtype=float) / design.amplitude)


def _fit(equations: _Equations, loop: LoopTerms, spin: int, inflation: float) -> Floats:
    """Return a 2 x 3 array: the deviations of the reference, speed and leak, then their standard errors."""
    state = equations.state[:, spin]
    in_range = (state > _MIN_FITTED_STATE) & (state < (1 - _CLAMP_MARGIN) * loop.ceiling[spin])
    unknown = np.array([np.zeros(3), np.full(3, np.inf)])
    if in_range.sum() < MIN_EQUATIONS:
        return unknown
    state, amplitude = state[in_range], equations.amplitude[in_range, spin]
    residual, dead_zone = equations.residual[in_range, spin], equations.dead_zone[in_range, spin]
    weights = dead_zone.min() / dead_zone
    control_error = loop.target[spin] - amplitude
    centred = np.average(state, weights=weights**2) - state
    regressors = np.column_stack([np.ones(len(state)), control_error, centred]) * weights[:, None]
    if np.linalg.matrix_rank(regressors) < 3:
        return unknown
    pseudoinverse = np.linalg.pinv(regressors)
    values = pseudoinverse @ (weights * residual)
    scatter = np.std(weights * residual - regressors @ values, ddof=3)
    errors = np.hypot(
        inflation * scatter * np.linalg.norm(pseudoinverse, axis=1),
        _DEAD_ZONE_ERROR_FRACTION * pseudoinverse @ (weights * dead_zone),
    )
    # The reference's error is the intercept divided by the fitted speed.
    speed = 1 + values[1]
    if speed > 3 * errors[1] and speed > _SPEED_LIMIT / 3:
        values[0], errors[0] = values[0] / speed, np.hypot(errors[0], values[0] * errors[1]) / speed
    else:
        values[0], errors[0] = 0, np.inf
    return np.array([values, errors])


def measure_loops(design: Design, model: Model, envelopes: Envelopes) -> Iterator[Measured]:
    """Yield the estimates of the loops' references, speeds, leaks and initial voltages."""
    loop, normalised, asat = design.loop, model.loop, design.amplitude
    assert loop and normalised and envelopes.loop is not None
    equations = _equations(design, model, envelopes)
    inflation = _ERROR_INFLATION * weak_noise_factor(design)
    fits = [_fit(equations, normalised, spin, inflation) for spin in range(design.n)]
    reference, speed, leak = np.array(fits).T
    yield of_each_spin(
        "loop", "reference", "V", asat + loop.offset, reference * asat, _REFERENCE_LIMIT * asat
    )
    yield of_each_spin(
        "loop", "speed", "1/s", loop.speed, speed * loop.speed, _SPEED_LIMIT * loop.speed
    )
    rate = normalised.speed / design.spin_time
    yield of_each_spin("loop", "leak", "1/s", 0 * rate, leak * rate, _LEAK_LIMIT * rate)
    # The loop has already moved for an unknown part of the time before the first sample.
    start = np.array([envelopes.loop[0] - loop.start, rate * envelopes.times[0] * loop.level])
    yield of_each_spin("loop", "start", "V", loop.start, start, _START_LIMIT * loop.level)
