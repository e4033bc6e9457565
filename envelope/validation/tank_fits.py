"""Explains each tank's imbalance of currents by errors in its parts, one regression for each tank.

`balance.py` gives the imbalance, and the current that each kind of error would add to it. A
coefficient is that error's size: relative to the part's value, or as a rate per spin time.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Floats, Ints
from envelope.model.equations import Model
from envelope.validation.balance import Balance
from envelope.validation.measured import Fitted
from envelope.validation.regression import SIGNIFICANCE, Fit, sparse_fit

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
_FIELD_COLUMN = _SIGNAL_TERMS.index("constant")
_FIRST_PARTNER_COLUMN = len(_SIGNAL_TERMS)

_MAX_TANK_EFFECT = 3.0
"""The cap on the effect of an error in a tank's own parts, as a multiple of the imbalance."""
_MAX_COUPLER_EFFECT = 10.0
"""The same cap for a coupler or a field.

It is higher because, between spins that agree with the coupler, the current from the neighbour and the
load on the tank nearly cancel. Each can then be much larger than the imbalance.
"""
_OVERLAP_INFLATION = 2.0
"""The factor on the standard errors that allows for the windows' overlap."""
_NOISELESS_INFLATION = 8.0
"""The same without injected noise, where the model's own error is smooth and does not average out."""
_MIN_ACCURATE_CYCLES = 11
"""The number of carrier cycles per spin time below which the model's error grows."""
_AVERAGED_SPIN_TIMES = 100
"""The run length, in spin times, beyond which the model's error no longer averages out."""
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


def fast_spin_factor(design: Design) -> float:
    """Return the factor by which the model's error grows if a spin time is only a few carrier cycles."""
    return max(1.0, _MIN_ACCURATE_CYCLES / (design.spin_time * design.f0)) ** 2


def fit_tanks(
    design: Design,
    model: Model,
    balance: Balance,
    *,
    left_out: Collection[str],
    signal_error_factor: float,
    smallest_coupling: Floats,
) -> TankFits:
    """Return the regressions of all tanks.

    The terms `left_out` are not fitted. `smallest_coupling` is the weakest unintended coupler that
    must be found, as a rate per spin time on each tank.
    """
    zeroed = {name: np.zeros_like(balance.terms[name]) for name in left_out}
    balance = replace(balance, terms=balance.terms | zeroed)
    has_injected_noise = design.noise.start or design.noise.end
    correlation = _OVERLAP_INFLATION if has_injected_noise else _NOISELESS_INFLATION
    inflation = fast_spin_factor(design) * correlation
    signals = _fit_signals(model, balance, inflation * signal_error_factor, smallest_coupling)
    return TankFits(
        signals=[_with_long_run_errors(design, tank) for tank in signals],
        pumps=[_fit_pump(balance, spin, inflation) for spin in range(design.n)],
    )


def _fit_signals(
    model: Model, balance: Balance, inflation: float, smallest_coupling: Floats
) -> list[SignalFit]:
    """Fit each tank with its designed neighbours, and then any suspect tank with all other spins."""
    neighbours = np.split(model.coupling.indices, model.coupling.indptr[1:-1])
    tanks = [
        _fit_signal(balance, spin, partners, inflation) for spin, partners in enumerate(neighbours)
    ]
    n = len(tanks)
    median_scatter = np.median([tank.fit.scatter for tank in tanks])
    for spin in range(n):
        fit = tanks[spin].fit
        visible_load = max(smallest_coupling[spin] / 2, SIGNIFICANCE * fit.errors[_GROWTH_COLUMN])
        has_extra_load = abs(fit.values[_GROWTH_COLUMN]) > visible_load
        fits_badly = fit.scatter > _SUSPECT_SCATTER * median_scatter
        if n <= _FULL_SEARCH_SPINS or has_extra_load or fits_badly:
            all_others = np.delete(np.arange(n), spin)
            tanks[spin] = _fit_signal(balance, spin, all_others, inflation)
    return tanks


def _fit_signal(balance: Balance, spin: int, partners: Ints, inflation: float) -> SignalFit:
    own_terms = _regressors(balance, _SIGNAL_TERMS, spin)
    regressors = np.hstack([own_terms, balance.terms["signal"][:, partners]])
    max_effect = np.full(regressors.shape[1], _MAX_TANK_EFFECT)
    max_effect[_FIELD_COLUMN] = _MAX_COUPLER_EFFECT
    max_effect[_FIRST_PARTNER_COLUMN:] = _MAX_COUPLER_EFFECT
    imbalance = balance.residuals[0][:, spin]
    # A wrong coupler also changes its tank's load, so the loss is always fitted.
    fit = sparse_fit(regressors, imbalance, max_effect, inflation, forced=_GROWTH_COLUMN)
    return SignalFit(spin, partners, fit)


def _fit_pump(balance: Balance, spin: int, inflation: float) -> Fit:
    regressors = _regressors(balance, _PUMP_TERMS, spin)
    imbalance = balance.residuals[1][:, spin]
    return sparse_fit(regressors, imbalance, np.array(_MAX_TANK_EFFECT), inflation)


def _regressors(balance: Balance, names: tuple[str, ...], spin: int) -> Floats:
    return np.column_stack([balance.terms[name][:, spin] for name in names])


def _with_long_run_errors(design: Design, tank: SignalFit) -> SignalFit:
    """Return the fit with the standard errors of a run no longer than `_AVERAGED_SPIN_TIMES`."""
    length_ratio = max(1.0, design.duration / design.spin_time / _AVERAGED_SPIN_TIMES)
    return replace(tank, fit=replace(tank.fit, errors=tank.fit.errors * length_ratio**0.5))
