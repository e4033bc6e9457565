"""Judges a run's measurements by those of the control's trials, which were made in the same way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from circuitgen.support.arrays import Floats
from envelope.validation.balance.equations import Equation
from envelope.validation.control.model_error import learn
from envelope.validation.measured import Measured, spread


def without_model_error(
    run: Equation, training: Sequence[Equation], trials: Sequence[Equation]
) -> tuple[Equation, list[Equation]]:
    """Return the run's equation and the trials', less the error that the training shows."""
    if not training:
        return run, []
    error = learn(training, trials)
    return error.taken_off(run), [error.taken_off(trial) for trial in trials]


def with_trials_errors(fitted: Measured, trials: Sequence[Measured], factor: float) -> Measured:
    """Return a fitted quantity with its errors scaled, so that the trials' deviations are one of theirs."""
    scores = [trial.deviation / _finite(trial) for trial in trials]
    scale = factor * spread(np.concatenate([np.zeros(0), *scores]))
    return replace(fitted, uncertainty=scale * fitted.uncertainty)


def against_control(
    read: Measured, training: Sequence[Measured], trials: Sequence[Measured]
) -> Measured:
    """Return a quantity that is read off directly, as its difference from the training's."""
    if not training:
        return read.undetermined()
    seen = np.ma.masked_invalid([run.deviation + 0 * _finite(run) for run in training])
    by_spin = seen.mean(axis=0)
    usual = by_spin.filled(by_spin.mean() if by_spin.count() else 0.0)
    scatter = spread(np.concatenate([run.deviation + 0 * _finite(run) - usual for run in trials]))
    error = np.maximum(read.uncertainty, scatter)
    return replace(read, deviation=read.deviation - usual, uncertainty=error)


def _finite(group: Measured) -> Floats:
    """Return the standard errors, with NaN where the run does not determine the quantity."""
    return np.where(np.isfinite(group.uncertainty), group.uncertainty, np.nan)
