"""Compares the solution quality of the circuit's runs with that of the model's."""

from dataclasses import dataclass

import numpy as np

from envelope.measurement.readout import Run

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Ensemble:
    """The best objectives of the runs that oscillated."""

    circuit: list[float]
    model: list[float]
    difference: float
    """The circuit's mean objective minus the model's."""
    low: float
    """The lower end of Welch's confidence interval of the difference; `high` is the upper end."""
    high: float


def compare_ensembles(circuit_runs: list[Run], model_runs: list[Run]) -> Ensemble | None:
    """Return the comparison of the two sets of runs, or None unless each has two runs that oscillated."""
    # `scipy.stats` has this interval too, but takes longer to import than a short run takes.
    from scipy.special import stdtrit

    circuit, model = (
        [run.objective for run in runs if run.objective is not None]
        for runs in (circuit_runs, model_runs)
    )
    sizes = np.array([len(circuit), len(model)])
    if sizes.min() < 2:
        return None
    difference = float(np.mean(circuit) - np.mean(model))
    margin = 0.0
    variances = np.array([np.var(circuit, ddof=1), np.var(model, ddof=1)]) / sizes
    if variances.any():
        degrees_of_freedom = 1 / np.sum((variances / variances.sum()) ** 2 / (sizes - 1))
        margin = float(stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variances.sum()))
    return Ensemble(circuit, model, difference, difference - margin, difference + margin)
