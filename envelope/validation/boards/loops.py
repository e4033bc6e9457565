"""Compares a board's amplitude loops with the model's loops, which are fed the measured amplitudes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from circuitgen.design.design import Design, loop_of
from circuitgen.support.arrays import Floats
from envelope.measurement.demodulator import Envelopes
from envelope.model.equations import LoopTerms
from envelope.validation.balance import smooth_windows
from envelope.validation.boards.excitation import weak_noise_factor
from envelope.validation.faults import Estimate
from envelope.validation.measured import Fitted, Measured, of_each_spin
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
_SETTLING_TOLERANCE = 0.15
"""The largest amplitude error of a settled loop, as a fraction of the nominal amplitude.

Noise, and the sign flips of a frustrated spin, leave errors up to this size.
"""
_REFERENCE, _SPEED, _LEAK = range(3)
"""The columns of a loop's regression."""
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


class LoopMeter:
    """The measurements of a board's loops. `volts` are their voltages, of shape (times, n)."""

    def __init__(self, design: Design, envelopes: Envelopes, volts: Floats) -> None:
        self._design = design
        self._envelopes = envelopes
        self._volts = volts
        self._loop = loop_of(design)
        self._terms = LoopTerms.of(design, self._loop)

    def _states(self, volts: Floats) -> Floats:
        """Return loop voltages over the operating one, in double precision."""
        return volts.astype(float) / self._loop.level

    @cached_property
    def _equations(self) -> _Equations:
        design = self._design
        times = self._envelopes.times / design.spin_time
        first = min(int(np.searchsorted(times, times[0] + _SETTLING_SPIN_TIMES)), len(times) // 2)
        state = self._states(self._volts[first:])
        amplitude = np.abs(self._envelopes.volts[first:, 0]).astype(float) / design.amplitude
        mean, slope, _ = smooth_windows(len(state), float(times[1] - times[0]))
        rate_error = slope @ state - mean @ self._terms.rate(amplitude, state)
        knee = _DEAD_ZONE_VOLTS / design.amplitude
        return _Equations(
            state=mean @ state,
            amplitude=mean @ amplitude,
            residual=rate_error / self._terms.speed,
            dead_zone=mean @ (knee**2 / (knee + amplitude)),
        )

    def rate_errors(self) -> Floats:
        """Return each loop's rate error, as a fraction of the nominal amplitude, or NOT_COMPARED.

        The model knows an integrator's clamp voltage only roughly, so a loop is not compared near it.
        """
        equations = self._equations
        compared = np.abs(equations.state / self._terms.ceiling - 1) > _CLAMP_MARGIN
        squares = np.maximum(np.abs(equations.residual) - equations.dead_zone, 0) ** 2
        counts = compared.sum(axis=0)
        errors = np.sqrt(np.where(compared, squares, 0).sum(axis=0) / np.maximum(counts, 1))
        return np.where(counts, errors, NOT_COMPARED)

    def modelled_volts(self) -> Floats:
        """Return the voltages that the model's loops would have, had they run on the measured amplitudes.

        Each value is integrated from the circuit's loop voltage one response time earlier, so that a
        small offset cannot accumulate.
        """
        terms = self._terms
        interval = self._envelopes.interval / self._design.spin_time
        control_error = terms.target - np.abs(self._envelopes.volts[:, 0]) / self._design.amplitude
        rise = terms.speed * interval * (np.cumsum(control_error, axis=0) - control_error)
        response_samples = round(1 / (interval * terms.speed.mean()))
        earlier = np.maximum(np.arange(len(rise)) - response_samples, 0)
        state = self._states(self._volts[earlier]) + rise - rise[earlier]
        return np.asarray(np.clip(state, 0, terms.ceiling) * self._loop.level)

    def measure(self) -> list[Measured]:
        """Return the estimates of the loops' references, speeds, leaks and initial voltages."""
        loop = self._loop
        asat = self._design.amplitude
        inflation = _ERROR_INFLATION * weak_noise_factor(self._design)
        fits = np.array([self._fit(spin, inflation) for spin in range(self._design.n)])
        rate = self._terms.speed / self._design.spin_time
        # The loop has already moved for an unknown part of the time before the first sample.
        start = Fitted(self._volts[0] - loop.start, rate * self._envelopes.times[0] * loop.level)

        def fitted(column: int) -> Fitted:
            return Fitted(fits[:, 0, column], fits[:, 1, column])

        return [
            of_each_spin(
                "loop",
                "reference",
                "V",
                designed=asat + loop.offset,
                fitted=fitted(_REFERENCE).scaled(asat),
                detection_limit=_REFERENCE_LIMIT * asat,
            ),
            of_each_spin(
                "loop",
                "speed",
                "1/s",
                designed=loop.speed,
                fitted=fitted(_SPEED).scaled(loop.speed),
                detection_limit=_SPEED_LIMIT * loop.speed,
            ),
            of_each_spin(
                "loop",
                "leak",
                "1/s",
                designed=0.0,
                fitted=fitted(_LEAK).scaled(rate),
                detection_limit=_LEAK_LIMIT * rate,
            ),
            of_each_spin(
                "loop",
                "start",
                "V",
                designed=loop.start,
                fitted=start,
                detection_limit=_START_LIMIT * loop.level,
            ),
        ]

    def _fit(self, spin: int, inflation: float) -> Floats:
        """Return the relative errors of the reference, speed and leak, above their standard errors."""
        equations = self._equations
        highest = (1 - _CLAMP_MARGIN) * self._terms.ceiling[spin]
        state = equations.state[:, spin]
        in_range = (state > _MIN_FITTED_STATE) & (state < highest)
        unknown = np.array([np.zeros(3), np.full(3, np.inf)])
        if in_range.sum() < MIN_EQUATIONS:
            return unknown
        state = state[in_range]
        residual = equations.residual[in_range, spin]
        dead_zone = equations.dead_zone[in_range, spin]
        weights = dead_zone.min() / dead_zone
        control_error = self._terms.target[spin] - equations.amplitude[in_range, spin]
        centred = np.average(state, weights=weights**2) - state
        regressors = np.column_stack([np.ones(len(state)), control_error, centred])
        regressors = regressors * weights[:, None]
        if np.linalg.matrix_rank(regressors) < regressors.shape[1]:
            return unknown
        pseudoinverse = np.linalg.pinv(regressors)
        values = pseudoinverse @ (weights * residual)
        scatter = np.std(weights * residual - regressors @ values, ddof=regressors.shape[1])
        errors = np.hypot(
            inflation * scatter * np.linalg.norm(pseudoinverse, axis=1),
            _DEAD_ZONE_ERROR_FRACTION * pseudoinverse @ (weights * dead_zone),
        )
        # The reference's error is the intercept divided by the fitted speed, if that is clearly not zero.
        speed = 1 + values[_SPEED]
        intercept = values[_REFERENCE]
        if speed > 3 * errors[_SPEED] and speed > _SPEED_LIMIT / 3:
            values[_REFERENCE] = intercept / speed
            errors[_REFERENCE] = np.hypot(errors[_REFERENCE], intercept * errors[_SPEED]) / speed
        else:
            values[_REFERENCE] = 0
            errors[_REFERENCE] = np.inf
        return np.array([values, errors])

    def unsettled(self, amplitudes: Floats) -> Iterator[tuple[int, Estimate]]:
        """Yield the spin and the estimate of each loop whose signal did not settle at its reference.

        `amplitudes` are the signals' final ones, over the nominal amplitude.
        """
        design = self._design
        references = design.amplitude + self._loop.offset
        settled = np.abs(amplitudes - references / design.amplitude) < _SETTLING_TOLERANCE
        for spin in np.flatnonzero(~settled).tolist():
            label = design.problem.labels[spin]
            estimate = Estimate(
                element="loop",
                spins=[label],
                quantity="amplitude",
                unit="V",
                designed=float(references[spin]),
                measured=float(amplitudes[spin] * design.amplitude),
                uncertainty=None,
                message=f"loop {label}: it has not arrived, for its signal ends at "
                f"{amplitudes[spin]:.2f} times the nominal amplitude",
            )
            yield spin, estimate
