"""Stepwise least squares, for a residual that only a few of many candidate regressors explain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from circuitgen.support.arrays import Floats

SIGNIFICANCE = 5.0
"""The significance threshold, in standard errors.

It is high because thousands of elements are judged at once, and none may be blamed by chance.
"""
_DROP_THRESHOLD = 4.0
"""The t statistic below which a selected regressor is dropped again."""
MIN_EQUATIONS = 16
_MIN_SCATTER = 1e-4
"""The floor of the residual's RMS. Envelopes are not known better, however well they happen to fit."""


@dataclass(frozen=True, eq=False)
class Fit:
    values: Floats
    """Each regressor's coefficient, when it is fitted together with the selected regressors."""
    errors: Floats
    """The standard errors of `values`; infinite where the data do not determine a coefficient."""
    selected: list[int]
    """The columns of the selected regressors."""
    scatter: float
    """The RMS of the residual that the selected regressors leave unexplained."""


def sparse_fit(
    regressors: Floats, residual: Floats, inflation: Floats | float, forced: Sequence[int] = ()
) -> Fit:
    """Return a stepwise fit, which adds regressors (columns) one by one while any is significant.

    Regressors can be nearly collinear, as a stronger drive and a smaller loss are. A fit of all at once
    would give each a large standard error, while this one finds the fewest that suffice.

    The columns `forced` are always selected. Each column's standard error is its `inflation` times that
    of independent equations.
    """
    current = first_fit(regressors, residual, inflation, forced)
    if not np.isfinite(current.scatter):
        return current
    equations = _Equations(regressors, residual, inflation)
    forced_count = len(current.selected)
    for _ in range(3 * regressors.shape[1]):
        better = _improved(equations, current, forced_count)
        if better is None:
            break
        current = better
    return current


def first_fit(
    regressors: Floats, residual: Floats, inflation: Floats | float, forced: Sequence[int] = ()
) -> Fit:
    """Return the fit from which `sparse_fit` starts: of each regressor alone, with the forced ones."""
    count = int(regressors.shape[1])
    if len(residual) < MIN_EQUATIONS:
        return Fit(np.zeros(count), np.full(count, np.inf), [], np.inf)
    forced_columns = [column for column in forced if regressors[:, column].any()]
    return _Equations(regressors, residual, inflation).fit(forced_columns)


class _Equations:
    """The normal equations of a regression, which can be solved for any subset of the regressors."""

    def __init__(self, regressors: Floats, residual: Floats, inflation: Floats | float) -> None:
        self.rows, count = regressors.shape
        self.inflation = np.broadcast_to(inflation, count)
        self.gram = regressors.T @ regressors
        self._projections = regressors.T @ residual
        self.power = float(residual @ residual)
        self._noise = np.inf
        # The residual of a fit of all regressors measures the noise, even before the faults are found.
        if self.rows >= 2 * count:
            unexplained = residual - regressors @ np.linalg.lstsq(regressors, residual)[0]
            self._noise = float(np.sqrt(unexplained @ unexplained / (self.rows - count)))

    def fit(self, selected: list[int]) -> Fit:
        gram = self.gram
        projections = self._projections
        inverse = np.linalg.inv(gram[np.ix_(selected, selected)])
        coefficients = inverse @ projections[selected]
        orthogonal_power = np.diag(gram) - (gram[selected] * (inverse @ gram[selected])).sum(axis=0)
        identifiable = orthogonal_power > 1e-9 * np.diag(gram)
        orthogonal_power = np.where(identifiable, orthogonal_power, np.inf)
        values = (projections - coefficients @ gram[selected]) / orthogonal_power
        variances = np.where(identifiable, 1 / orthogonal_power, np.inf)
        values[selected] = coefficients
        variances[selected] = np.diag(inverse)
        unexplained = max(self.power - float(coefficients @ projections[selected]), 0.0)
        scatter = float(np.sqrt(unexplained / (self.rows - len(selected))))
        unexplained_with_each = np.maximum(
            unexplained - values**2 * np.where(identifiable, orthogonal_power, 0), 0
        )
        scatters = np.sqrt(unexplained_with_each / (self.rows - len(selected) - 1))
        scatters[selected] = scatter
        noise_levels = self.inflation * np.maximum(np.minimum(scatters, self._noise), _MIN_SCATTER)
        return Fit(values, noise_levels * np.sqrt(variances), selected, scatter)


def _improved(equations: _Equations, current: Fit, forced_count: int) -> Fit | None:
    """Return the fit after one step that drops, swaps or adds a regressor; None if no step improves it."""

    def with_one_more(fit: Fit) -> Fit | None:
        t_statistics = np.abs(fit.values) / fit.errors
        t_statistics[fit.selected] = 0
        significant = np.flatnonzero(t_statistics > SIGNIFICANCE)
        if not len(significant):
            return None
        # Without its inflation, a column's statistic says how much of the residual it explains.
        explained = t_statistics[significant] * equations.inflation[significant]
        return equations.fit([*fit.selected, int(significant[np.argmax(explained)])])

    for column in current.selected[forced_count:]:
        without = equations.fit([other for other in current.selected if other != column])
        if abs(current.values[column]) < _DROP_THRESHOLD * current.errors[column]:
            return without
        swapped = with_one_more(without)
        if swapped and swapped.scatter < 0.99 * current.scatter:
            return swapped
    return with_one_more(current) if 2 * len(current.selected) < equations.rows else None
