"""Measures each coupler, field, sync and frequency from the phases of a run.

Over a short stretch, the change of a phase is linear in those values. So for each spin, ordinary least
squares explains what the designed model misses. The standard errors are the jackknife's: the scatter
of the fits that each leave out one spin time, which holds whatever the model's own error is. A coupler
is seen from both of its ends, and gets their weighted mean.
"""

from dataclasses import dataclass

import numpy as np

from circuitgen.custom.oscillator import periodic
from circuitgen.support.arrays import Floats, Ints
from envelope.model.locked.equations import PhaseModel
from envelope.validation.element_values import WEIGHT_LIMIT
from envelope.validation.locked.windows import PhaseWindows
from envelope.validation.measured import Fitted, Measured, of_each_spin

_DETUNING_LIMIT = 0.3
"""The error of a frequency that a run must be able to see, in radians per spin time."""
_SYNC_LIMIT = 0.5
"""The same for the sync's current, as a fraction."""
_ROWS_PER_WINDOW = 4
_POINTS_PER_ROW = 9
_PIECES_PER_WINDOW = _ROWS_PER_WINDOW * (_POINTS_PER_ROW // 2)
_MIN_WINDOWS = 10
"""With fewer, the jackknife's standard errors are themselves too uncertain."""
_MIN_PUSH = 0.2
"""The radians by which the noise must move the phases in a window, for that to count.

Without noise the model's error is the same from one window to the next, and no scatter shows it.
"""
_MIN_ROWS_PER_UNKNOWN = 2
_ROWS_PER_OPTIONAL_UNKNOWN = 4
"""Couplers that the design lacks are looked for only if the run has that many rows to spare."""
_SUSPECT = 3.0
"""The standard errors from which a deviation is not put down to chance."""
_RIDGE = 1e-12
_DETUNING, _SYNC, _OWN_TERMS = 0, 1, 9
"""Two columns of `_own_regressors`, and the count of all."""


@dataclass(frozen=True, eq=False)
class _SpinFit:
    others: Ints
    """The far ends of the couplers that were fitted. The reference is spin n."""
    deviations: Floats
    """Of shape (1 + windows, columns): from all windows, and then without each."""


def _jackknife(deviations: Floats) -> Fitted:
    whole, partial = deviations[0], deviations[1:]
    error = np.sqrt((len(partial) - 1) * partial.var(axis=0))
    return Fitted(np.nan_to_num(whole), np.where(np.isfinite(error), error, np.inf))


def _least_squares(regressors: Floats, residual: Floats) -> Floats:
    """Return the coefficients from all windows, and then without each. The inputs have a row of windows."""
    count = regressors.shape[2]
    norms = np.sqrt((regressors**2).sum(axis=(0, 1)))
    scaled = regressors / np.where(norms > 0, norms, np.inf)
    grams = scaled.swapaxes(1, 2) @ scaled
    moments = scaled.swapaxes(1, 2) @ residual[..., None]

    def leaving_out(parts: Floats) -> Floats:
        total = parts.sum(axis=0, keepdims=True)
        return np.concatenate([total, total - parts])

    solved = np.linalg.solve(leaving_out(grams) + _RIDGE * np.eye(count), leaving_out(moments))
    return np.asarray(solved[..., 0] / np.where(norms > 0, norms, np.nan))


class PhaseMeter:
    def __init__(self, windows: PhaseWindows) -> None:
        from scipy.interpolate import CubicSpline

        design = self._design = windows.design
        model = self._model = PhaseModel.of(design)
        rows = windows.count * _ROWS_PER_WINDOW
        times = np.linspace(windows.times[0], windows.times[-1], rows * (_POINTS_PER_ROW - 1) + 1)
        self._step = (times[1] - times[0]) / design.spin_time
        phases = CubicSpline(windows.times, windows.phases)(times)
        currents = windows.currents(times)
        self._pushes = model.noise_gain * currents * np.exp(-1j * phases)
        changes = np.diff(phases[:: _POINTS_PER_ROW - 1], axis=0)
        predicted = self._integrals(model.rates(phases, currents))
        self._residuals = changes.reshape(predicted.shape) - predicted
        self._phases = np.column_stack([phases, np.zeros(len(times))])
        self._designed = np.column_stack([model.couplers.toarray(), model.fields])
        pushed = np.abs(self._integrals(self._pushes.real)).sum(axis=1).mean(axis=1)
        self._noisy_windows = int(np.count_nonzero(pushed > _MIN_PUSH))
        self._fits_all = rows >= _ROWS_PER_OPTIONAL_UNKNOWN * (design.n + _OWN_TERMS)

    def _integrals(self, rates: Floats) -> Floats:
        """Return Simpson's integrals of rates of shape (times, columns), as (windows, rows, columns)."""
        first, middle, last = rates[:-2:2], rates[1::2], rates[2::2]
        pieces = (first + 4 * middle + last) * self._step / 3
        shape = (
            len(pieces) // _PIECES_PER_WINDOW,
            _ROWS_PER_WINDOW,
            _POINTS_PER_ROW // 2,
            rates.shape[1],
        )
        return np.asarray(pieces.reshape(shape).sum(axis=2))

    def _own_regressors(self, spin: int) -> Floats:
        """Return the detuning's and the sync's, and then some that take up the model's own errors."""
        phase = self._phases[:, spin]
        pushes = self._pushes[:, spin]
        neighbours = np.flatnonzero(self._designed[spin])
        units = np.exp(1j * (self._phases[:, neighbours] - phase[:, None]))
        pulls = self._model.coupling.signed[1] * (units @ self._designed[spin, neighbours])
        columns = [np.ones(len(phase)), -np.sin(2 * phase)]
        # The response's size and phase are known to about a percent.
        columns += [pushes.real, pushes.imag, pulls.imag]
        # The other inputs change the amplitude, and with it the sync's effect.
        for other_input in ((pushes + pulls).real, (pushes + pulls).imag):
            columns += [other_input * np.sin(2 * phase), other_input * np.cos(2 * phase)]
        return self._integrals(np.column_stack(columns))

    def _fit(self, spin: int) -> _SpinFit:
        coupling = self._model.coupling
        phase = self._phases[:, spin]
        own = self._own_regressors(spin)
        is_fitted = (self._designed[spin] != 0) | self._fits_all
        is_fitted[spin] = False
        others = np.flatnonzero(is_fitted)
        count = _OWN_TERMS + len(others)
        rows = self._noisy_windows * _ROWS_PER_WINDOW
        if self._noisy_windows < _MIN_WINDOWS or rows < _MIN_ROWS_PER_UNKNOWN * count:
            return _SpinFit(others, np.full((1 + len(own), count), np.nan))
        designed = self._designed[spin, others]
        leads = self._phases[:, others] - phase[:, None]
        signed = self._integrals(periodic(coupling.signed, leads))
        unsigned = self._integrals(periodic(coupling.unsigned, leads))

        def fitted(signs: Floats) -> Floats:
            """Return the deviations, if the couplers as built have these signs."""
            residual = self._residuals[..., spin] + unsigned @ (np.abs(designed) - signs * designed)
            regressors = np.concatenate([own, signed + signs * unsigned], axis=2)
            return _least_squares(regressors, residual)

        # A coupler loads by its magnitude. So where one is clearly of another sign, fit again.
        deviations = fitted(np.sign(designed))
        first = _jackknife(deviations[:, _OWN_TERMS:])
        built = designed + first.deviation
        signs = np.sign(np.where(np.abs(built) > _SUSPECT * first.error, built, designed))
        if (signs != np.sign(designed)).any():
            deviations = fitted(signs)
        return _SpinFit(others, deviations)

    def measure(self) -> list[Measured]:
        fits = [self._fit(spin) for spin in range(self._design.n)]
        return [*self._couplers(fits), *self._fields(fits), *self._oscillators(fits)]

    def _oscillators(self, fits: list[_SpinFit]) -> list[Measured]:
        design = self._design
        own = np.stack([fit.deviations[:, :_OWN_TERMS] for fit in fits], axis=-1)
        hertz = 1 / (2 * np.pi * design.spin_time)
        frequencies = of_each_spin(
            "oscillator",
            "frequency",
            "Hz",
            designed=design.f0 + hertz * self._model.detuning,
            fitted=_jackknife(own[:, _DETUNING]).scaled(hertz),
            detection_limit=_DETUNING_LIMIT * hertz,
        )
        syncs = of_each_spin(
            "sync",
            "current",
            "A",
            designed=design.sync_current,
            fitted=_jackknife(own[:, _SYNC]).scaled(design.sync_current / self._model.lock),
            detection_limit=_SYNC_LIMIT * design.sync_current,
        )
        return [frequencies, syncs]

    def _couplers(self, fits: list[_SpinFit]) -> list[Measured]:
        ends: dict[tuple[int, int], list[Floats]] = {}
        for spin, fit in enumerate(fits):
            for column, other in enumerate(fit.others.tolist(), _OWN_TERMS):
                if other < len(fits):
                    pair = (min(spin, other), max(spin, other))
                    ends.setdefault(pair, []).append(fit.deviations[:, column])
        if not ends:
            return []
        deviations = np.array(list(ends.values())).T  # (1 + windows, ends, couplers)
        weights = 1 / np.maximum(_jackknife(deviations).error ** 2, np.finfo(float).tiny ** 0.5)
        total = weights.sum(axis=0)
        summed = (np.nan_to_num(deviations) * weights).sum(axis=1)
        pairs = np.array(list(ends))
        mean = summed / np.where(total > 0, total, np.nan)
        return [self._conductances("coupler", pairs, self._designed[tuple(pairs.T)], mean)]

    def _fields(self, fits: list[_SpinFit]) -> list[Measured]:
        spins = np.flatnonzero([len(fits) in fit.others for fit in fits])
        if not len(spins):
            return []
        deviations = np.column_stack([fits[spin].deviations[:, -1] for spin in spins])
        return [self._conductances("field", spins[:, None], self._designed[spins, -1], deviations)]

    def _conductances(
        self, element: str, spins: Ints, wires: Floats, deviations: Floats
    ) -> Measured:
        """Return them as a design gives them: for the two wires in series."""
        designed = wires / 2
        fitted = _jackknife(deviations / 2)
        # A finely quantised problem has a unit weight far below any that a run could see.
        visible = WEIGHT_LIMIT / abs(self._model.coupling.signed[1])
        absent_limit = max(1 / self._design.resistance, visible) / 2
        return Measured(
            element=element,
            quantity="conductance",
            unit="S",
            spins=spins,
            designed=designed,
            deviation=fitted.deviation,
            uncertainty=fitted.error,
            detection_limit=np.where(designed, WEIGHT_LIMIT * np.abs(designed), absent_limit),
        )
