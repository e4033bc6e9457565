"""Explains each tank's imbalance of currents by errors in its parts, one regression for each tank.

`balance/` gives the imbalance, and the current that each kind of error would add to it. A
coefficient is that error's size: relative to the part's value, or as a rate per spin time.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Complexes, Floats, Ints
from envelope.model.equations import Model
from envelope.validation.balance.equations import Balance, Equation
from envelope.validation.measured import Fitted, spread
from envelope.validation.regression import SIGNIFICANCE, Fit, Regression

_SIGNAL_TERMS = (
    "signal",
    "signal quadrature",
    "limiter",
    "gain",
    "constant",
    "gain quadrature",
    "constant quadrature",
    "annealing",
)
"""The first columns of a signal tank's regression. One column for each partner's signal follows."""
_PUMP_TERMS = ("drive", "pump", "pump quadrature", "drive quadrature", "depletion")
_GROWTH_COLUMN = _SIGNAL_TERMS.index("signal")
_ALWAYS_FITTED = (_GROWTH_COLUMN, _SIGNAL_TERMS.index("signal quadrature"))
"""A tank's own loss and tuning. A wrong coupler changes the loss too. And in a quiet run, the phase
that a slight detuning gives would otherwise look like a current from a neighbour."""
_FIELD_COLUMN = _SIGNAL_TERMS.index("constant")
_FIRST_PARTNER_COLUMN = len(_SIGNAL_TERMS)

_FULL_SEARCH_SPINS = 32
"""The largest size at which every pair is tested for a coupler. Above it, only suspect spins' pairs are."""
_SUSPECT_SCATTER = 3
"""A spin is suspect if its fit leaves this many times the median spin's imbalance unexplained."""


@dataclass(frozen=True, eq=False)
class SignalFit:
    """The regression of one signal tank."""

    spin: int
    partners: Ints
    """The spins that were tested for a coupler to it."""
    fit: Fit

    @property
    def couplings(self) -> Fitted:
        """The error of the coupling from each partner, as a rate per spin time."""
        columns = slice(_FIRST_PARTNER_COLUMN, None)
        return Fitted(self.fit.values[columns], self.fit.errors[columns])

    def own_loss(self, model: Model) -> tuple[float, float]:
        """Return the tank's extra loss and its standard error, as rates per spin time.

        A resistor that couples a tank also loads it. The load of each wrong coupler or field is
        therefore taken off, so that the tank is not blamed for it.
        """
        fit = self.fit
        columns = [k for k in fit.selected if k == _FIELD_COLUMN or k >= _FIRST_PARTNER_COLUMN]
        designed = np.array([self._designed_rate(model, column) for column in columns])
        extra_load = np.sum(np.abs(designed + fit.values[columns]) - np.abs(designed))
        loss = -fit.values[_GROWTH_COLUMN] - extra_load
        error = np.linalg.norm(fit.errors[[_GROWTH_COLUMN, *columns]])
        return float(loss), float(error)

    def _designed_rate(self, model: Model, column: int) -> float:
        if column == _FIELD_COLUMN:
            return float(model.field[self.spin])
        partner = self.partners[column - _FIRST_PARTNER_COLUMN]
        return float(model.coupling[self.spin, partner])


@dataclass(frozen=True, eq=False)
class TankFits:
    """The regressions of every spin's two tanks."""

    signals: list[SignalFit]
    pumps: list[Fit]

    def signal_term(self, name: str) -> Fitted:
        return _coefficients([tank.fit for tank in self.signals], _SIGNAL_TERMS.index(name))

    def pump_term(self, name: str) -> Fitted:
        return _coefficients(self.pumps, _PUMP_TERMS.index(name))


def _coefficients(fits: list[Fit], column: int) -> Fitted:
    values = np.array([fit.values[column] for fit in fits])
    errors = np.array([fit.errors[column] for fit in fits])
    return Fitted(values, errors)


class Inflation(NamedTuple):
    """The factor on the standard error of each term, over that of independent equations."""

    signal: Floats
    """One for each of a signal tank's own terms, and a last one for all its partners."""
    pump: Floats

    @classmethod
    def of_all(cls, factor: float) -> "Inflation":
        return cls(np.full(_FIRST_PARTNER_COLUMN + 1, factor), np.full(len(_PUMP_TERMS), factor))

    def times(self, factor: float) -> "Inflation":
        return Inflation(factor * self.signal, factor * self.pump)


class TankRegressions:
    """The regressions of one run's tanks. The terms `left_out` are not fitted."""

    def __init__(self, model: Model, balance: Balance, left_out: Collection[str]) -> None:
        self._balance = balance
        self._left_out = left_out
        self._neighbours = np.split(model.coupling.indices, model.coupling.indptr[1:-1])
        self._n = len(self._neighbours)

    def _own(self, equation: Equation, names: tuple[str, ...], spin: int) -> tuple[Floats, Floats]:
        """Return a tank's regressors and its imbalance."""
        columns = np.column_stack([equation.terms[name][:, spin] for name in names])
        columns[:, [name in self._left_out for name in names]] = 0
        return _stacked(columns), _stacked(equation.residual[:, spin])

    def _signal(self, spin: int, partners: Ints) -> Regression:
        own_terms, imbalance = self._own(self._balance.signal, _SIGNAL_TERMS, spin)
        others = _stacked(self._balance.signal.terms["signal"][:, partners])
        return Regression(np.hstack([own_terms, others]), imbalance)

    @cached_property
    def _signals(self) -> list[Regression]:
        return [self._signal(spin, self._first_partners(spin)) for spin in range(self._n)]

    @cached_property
    def _pumps(self) -> list[Regression]:
        pump = self._balance.pump
        return [Regression(*self._own(pump, _PUMP_TERMS, spin)) for spin in range(self._n)]

    def _all_others(self, spin: int) -> Ints:
        return np.delete(np.arange(self._n), spin)

    def _first_partners(self, spin: int) -> Ints:
        if self._n <= _FULL_SEARCH_SPINS:
            return self._all_others(spin)
        return np.asarray(self._neighbours[spin])

    @cached_property
    def _first_fits(self) -> list[Fit]:
        """Each signal tank's terms one at a time, with uninflated errors."""
        return [tank.first_fit(1.0, forced=_ALWAYS_FITTED) for tank in self._signals]

    def scores(self) -> tuple[list[Floats], list[Floats]]:
        """Return each signal tank's, and each pump tank's, coefficients over their uninflated errors."""
        pump_fits = [tank.first_fit(1.0) for tank in self._pumps]
        return list(map(_scores, self._first_fits)), list(map(_scores, pump_fits))

    def _likeliest_partners(self, inflation: float) -> dict[int, int]:
        """Return the partner of each spin whose imbalance is best explained by their coupler.

        A wrong coupler shows at both its ends. In a quiet run that may be all that tells it from a
        wrong field or a wrong nonlinear resistor at each.
        """
        weighted_sums = np.zeros((self._n, self._n))
        precisions = np.zeros((self._n, self._n))
        for spin, fit in enumerate(self._first_fits):
            partners = self._first_partners(spin)
            precisions[spin, partners] = fit.errors[_FIRST_PARTNER_COLUMN:] ** -2.0
            weighted_sums[spin, partners] = fit.values[_FIRST_PARTNER_COLUMN:]
        weighted_sums *= precisions
        scores = np.abs(weighted_sums + weighted_sums.T) / np.sqrt(
            precisions + precisions.T + 1e-300
        )
        rivals = [
            np.nan_to_num(np.abs(np.delete(_scores(fit), _ALWAYS_FITTED))).max()
            for fit in self._first_fits
        ]
        best = scores.argmax(axis=1).tolist()
        return {
            spin: partner
            for spin, partner in enumerate(best)
            if best[partner] == spin
            and scores[spin, partner] > max(SIGNIFICANCE * inflation, rivals[spin], rivals[partner])
        }

    def fit(self, inflation: Inflation, smallest_coupling: Floats) -> TankFits:
        """Fit every tank. In a large machine, only a suspect one is tried against all other spins.

        `smallest_coupling` is the weakest unintended coupler that must be found, as a rate per spin
        time on each tank.
        """
        likeliest = self._likeliest_partners(inflation.signal[-1])

        def fitted(spin: int, partners: Ints, regression: Regression) -> SignalFit:
            factors = np.r_[inflation.signal[:-1], np.full(len(partners), inflation.signal[-1])]
            partner_columns = _FIRST_PARTNER_COLUMN + np.flatnonzero(
                partners == likeliest.get(spin)
            )
            forced = [*_ALWAYS_FITTED, *partner_columns.tolist()]
            return SignalFit(spin, partners, regression.sparse_fit(factors, forced))

        spins = range(self._n)
        tanks = [fitted(spin, self._first_partners(spin), self._signals[spin]) for spin in spins]
        median_scatter = np.median([tank.fit.scatter for tank in tanks])
        for spin in spins if self._n > _FULL_SEARCH_SPINS else ():
            fit = tanks[spin].fit
            visible = max(smallest_coupling[spin] / 2, SIGNIFICANCE * fit.errors[_GROWTH_COLUMN])
            has_extra_load = abs(fit.values[_GROWTH_COLUMN]) > visible
            if has_extra_load or fit.scatter > _SUSPECT_SCATTER * median_scatter:
                others = self._all_others(spin)
                tanks[spin] = fitted(spin, others, self._signal(spin, others))
        return TankFits(tanks, [tank.sparse_fit(inflation.pump) for tank in self._pumps])


def _stacked(values: Complexes) -> Floats:
    """Return real equations: those of the real parts, and then those of the imaginary ones."""
    return np.concatenate([values.real, values.imag])


def _scores(fit: Fit) -> Floats:
    return np.where(np.isfinite(fit.errors), fit.values / fit.errors, np.nan)


def inflation_of(trials: Sequence[TankRegressions]) -> Inflation:
    """Return the factors with which the coefficients of right circuits are one standard error, rms."""
    if not trials:
        return Inflation.of_all(np.inf)
    signals: list[Floats] = []
    pumps: list[Floats] = []
    for trial in trials:
        signal_scores, pump_scores = trial.scores()
        signals += signal_scores
        pumps += pump_scores
    own = np.array([scores[:_FIRST_PARTNER_COLUMN] for scores in signals])
    partners = np.concatenate([scores[_FIRST_PARTNER_COLUMN:] for scores in signals])
    return Inflation(
        signal=np.array([spread(scores) for scores in (*own.T, partners)]),
        pump=np.array([spread(scores) for scores in np.array(pumps).T]),
    )
