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
_MIN_SCATTER = float(np.finfo(np.float32).eps)
"""The floor of the residual's RMS, since envelopes are kept in single precision."""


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


class Regression:
    """The normal equations of a regression, which can be solved for any subset of the regressors.

    Each column's standard error is its `inflation` times that of independent equations. The columns
    `forced` are always selected.
    """

    def __init__(self, regressors: Floats, residual: Floats) -> None:
        self._rows, self._count = regressors.shape
        self._gram = regressors.T @ regressors
        self._projections = regressors.T @ residual
        self._power = float(residual @ residual)
        self._noise = np.inf
        # The residual of a fit of all regressors measures the noise, even before the faults are found.
        if self._rows >= 2 * self._count:
            unexplained = residual - regressors @ np.linalg.lstsq(regressors, residual)[0]
            self._noise = float(np.sqrt(unexplained @ unexplained / (self._rows - self._count)))

    def first_fit(self, inflation: Floats | float, forced: Sequence[int] = ()) -> Fit:
        """Return the fit from which `sparse_fit` starts: of each regressor alone, with the forced ones."""
        if self._rows < MIN_EQUATIONS:
            return Fit(np.zeros(self._count), np.full(self._count, np.inf), [], np.inf)
        return self._fit([column for column in forced if self._gram[column, column]], inflation)

    def sparse_fit(self, inflation: Floats | float, forced: Sequence[int] = ()) -> Fit:
        """Return a stepwise fit, which adds regressors (columns) one by one while any is significant.

        Regressors can be nearly collinear, as a stronger drive and a smaller loss are. A fit of all at
        once would give each a large standard error, while this one finds the fewest that suffice.
        """
        current = self.first_fit(inflation, forced)
        if not np.isfinite(current.scatter):
            return current
        forced_count = len(current.selected)
        for _ in range(3 * self._count):
            better = self._improved(current, forced_count, inflation)
            if better is None:
                break
            current = better
        return current

    def _improved(self, current: Fit, forced_count: int, inflation: Floats | float) -> Fit | None:
        """Return the fit after one step that drops, swaps or adds a regressor; None if none improves it."""
        for column in current.selected[forced_count:]:
            without = self._fit([other for other in current.selected if other != column], inflation)
            if abs(current.values[column]) < _DROP_THRESHOLD * current.errors[column]:
                return without
            swapped = self._with_one_more(without, inflation)
            if swapped and swapped.scatter < 0.99 * current.scatter:
                return swapped
        if 2 * len(current.selected) >= self._rows:
            return None
        return self._with_one_more(current, inflation)

    def _with_one_more(self, fit: Fit, inflation: Floats | float) -> Fit | None:
        t_statistics = np.abs(fit.values) / fit.errors
        t_statistics[fit.selected] = 0
        significant = np.flatnonzero(t_statistics > SIGNIFICANCE)
        if not len(significant):
            return None
        # Without its inflation, a column's statistic says how much of the residual it explains.
        explained = t_statistics[significant] * np.broadcast_to(inflation, self._count)[significant]
        return self._fit([*fit.selected, int(significant[np.argmax(explained)])], inflation)

    def _fit(self, selected: list[int], inflation: Floats | float) -> Fit:
        gram = self._gram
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
        unexplained = max(self._power - float(coefficients @ projections[selected]), 0.0)
        scatter = float(np.sqrt(unexplained / (self._rows - len(selected))))
        unexplained_with_each = np.maximum(
            unexplained - values**2 * np.where(identifiable, orthogonal_power, 0), 0
        )
        scatters = np.sqrt(unexplained_with_each / (self._rows - len(selected) - 1))
        scatters[selected] = scatter
        noise_levels = inflation * np.maximum(np.minimum(scatters, self._noise), _MIN_SCATTER)
        return Fit(values, noise_levels * np.sqrt(variances), selected, scatter)
