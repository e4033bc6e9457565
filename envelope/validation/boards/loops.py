"""Compares a board's amplitude loops with the model's loops, which are fed the measured amplitudes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from circuitgen.design.design import Design, loop_of
from circuitgen.support.arrays import Floats
from envelope.measurement.demodulator import Envelopes
from envelope.model.equations import LoopTerms
from envelope.validation.balance.basis import loop_basis
from envelope.validation.balance.equations import (
    OVERLAP_INFLATION,
    Equation,
    averaged_basis,
    smooth_windows,
)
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
_STRONG_AMPLITUDE = 0.5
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
    def equation(self) -> Equation:
        """The loops' rates minus the model's, as the relative amplitude error that would cause that.

        The model knows an integrator's clamp voltage only roughly, so windows near it are left at zero.
        """
        design = self._design
        times = self._envelopes.times / design.spin_time
        # A control would take the rails' recovery for a leak, since U is at its lowest then.
        settling = max(_SETTLING_SPIN_TIMES, self._loop.recovery_time / design.spin_time)
        first = min(int(np.searchsorted(times, times[0] + settling)), len(times) // 2)
        state = self._states(self._volts[first:])
        x = np.asarray(self._envelopes.volts[first:, 0] / design.amplitude, np.complex128)
        windows = smooth_windows(len(state), float(times[1] - times[0]))
        mean, slope, _ = windows
        rate_error = slope @ state - mean @ self._terms.rate(np.abs(x), state)
        compared = self._is_clear_of_clamp(mean @ state)
        return Equation(
            residual=compared * rate_error / self._terms.speed,
            terms={"state": mean @ state, "amplitude": mean @ np.abs(x)},
            basis=compared.T[:, :, None] * averaged_basis(loop_basis(x, state), windows),
        )

    def _is_clear_of_clamp(self, state: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.abs(state / self._terms.ceiling - 1) > _CLAMP_MARGIN)

    def rate_errors(self, equation: Equation) -> Floats:
        """Return each loop's rms rate error, as a fraction of the nominal amplitude, or NOT_COMPARED."""
        counts = self._is_clear_of_clamp(equation.terms["state"].real).sum(axis=0)
        errors = np.sqrt((equation.residual.real**2).sum(axis=0) / np.maximum(counts, 1))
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

    def mean_errors(self) -> Measured:
        """Return the loops' mean rate errors, as errors of their references, while their signals are strong.

        This needs no control, since only a weak signal shows that the model's rectifier is ideal.
        """
        equation = self.equation
        is_clear = self._is_clear_of_clamp(equation.terms["state"].real)
        is_compared = is_clear & (equation.terms["amplitude"].real > _STRONG_AMPLITUDE)
        residuals = np.ma.masked_array(equation.residual.real, ~is_compared)
        errors = OVERLAP_INFLATION * residuals.std(axis=0) / np.ma.sqrt(residuals.count(axis=0) - 1)
        return self._references(Fitted(residuals.mean(axis=0).filled(0), errors.filled(np.inf)))

    def _references(self, relative_errors: Fitted) -> Measured:
        asat = self._design.amplitude
        return of_each_spin(
            "loop",
            "reference",
            "V",
            designed=asat + self._loop.offset,
            fitted=relative_errors.scaled(asat),
            detection_limit=_REFERENCE_LIMIT * asat,
        )

    def starts(self) -> Measured:
        """Return the loops' voltages at the first sample, by when they have moved a little."""
        loop = self._loop
        return of_each_spin(
            "loop",
            "start",
            "V",
            designed=loop.start,
            fitted=Fitted(self._volts[0] - loop.start, np.zeros(self._design.n)),
            detection_limit=_START_LIMIT * loop.level,
        )

    def largest_early_moves(self) -> Floats:
        """Return how far each loop can have moved before the first sample, in volts."""
        rate = self._terms.speed / self._design.spin_time
        return np.asarray(rate * self._envelopes.times[0] * self._loop.level)

    def measure(self, equation: Equation) -> list[Measured]:
        """Return the estimates of the loops' references, speeds and leaks."""
        loop = self._loop
        fits = np.array([self._fit(equation, spin) for spin in range(self._design.n)])
        rate = self._terms.speed / self._design.spin_time

        def fitted(column: int) -> Fitted:
            return Fitted(fits[:, 0, column], fits[:, 1, column])

        return [
            self._references(fitted(_REFERENCE)),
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
        ]

    def _fit(self, equation: Equation, spin: int) -> Floats:
        """Return the relative errors of the reference, speed and leak, above their standard errors."""
        highest = (1 - _CLAMP_MARGIN) * self._terms.ceiling[spin]
        state = equation.terms["state"][:, spin].real
        in_range = (state > _MIN_FITTED_STATE) & (state < highest)
        unknown = np.array([np.zeros(3), np.full(3, np.inf)])
        if in_range.sum() < MIN_EQUATIONS:
            return unknown
        state = state[in_range]
        residual = equation.residual[in_range, spin].real
        control_error = self._terms.target[spin] - equation.terms["amplitude"][in_range, spin].real
        regressors = np.column_stack([np.ones(len(state)), control_error, state.mean() - state])
        if np.linalg.matrix_rank(regressors) < regressors.shape[1]:
            return unknown
        pseudoinverse = np.linalg.pinv(regressors)
        values = pseudoinverse @ residual
        scatter = np.std(residual - regressors @ values, ddof=regressors.shape[1])
        errors = OVERLAP_INFLATION * scatter * np.linalg.norm(pseudoinverse, axis=1)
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
