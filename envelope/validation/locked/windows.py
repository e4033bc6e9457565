"""Restarts the phase model from a circuit's phases, once in each spin time."""

import math
from dataclasses import dataclass

import numpy as np

from circuitgen.custom.design import CustomDesign
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.support.errors import InputError
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.filtered_noise import filtered_noise
from envelope.model.locked.equations import PhaseModel

_MIN_WINDOWS = 2
_MIN_STEPS_PER_SPIN_TIME = 24


@dataclass(frozen=True)
class PhaseComparison:
    """The errors of predicting each phase one spin time ahead, in radians rms."""

    phase_error: float
    hold_error: float
    """That of guessing that no phase moves."""
    sine_error: float
    """That of the same model with a plain sine, of the measured strength and mean, as its coupling."""
    spin_errors: Floats
    """`phase_error` for each spin."""
    window: int
    """The samples of the envelopes in one window."""


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


class PhaseWindows:
    """A run's phases, cut into windows of about one spin time. `noise` is its table, if it has noise."""

    def __init__(self, design: CustomDesign, envelopes: Envelopes, noise: Complexes | None) -> None:
        self.design = design
        self._noise = noise
        interval = envelopes.interval if len(envelopes.times) > 1 else design.spin_time
        self.length = max(1, round(design.spin_time / interval))
        self.count = (len(envelopes.times) - 1) // self.length
        if self.count < _MIN_WINDOWS:
            raise InputError(
                f"The run is too short to validate: it needs {_MIN_WINDOWS} whole windows of one spin "
                f"time ({design.spin_time:.3g} s) each. Make it longer, with --time."
            )
        self.interval = interval
        self.times = envelopes.times[: self.count * self.length + 1]
        volts = envelopes.volts[: len(self.times), 0].astype(complex)
        self.phases = np.unwrap(np.angle(volts), axis=0)

    def currents(self, times: Floats) -> Complexes:
        """Return the noise's envelopes at these times, of shape (times, n)."""
        if self._noise is None:
            return np.zeros((len(times), self.design.n), complex)
        return np.asarray(filtered_noise(self.design, self._noise, times)[:, 0])

    def predict(self, model: PhaseModel) -> Floats:
        """Return the model's phases at every sample, by the classic method of Runge and Kutta."""
        spin_times = self.interval / self.design.spin_time
        rate = max(_MIN_STEPS_PER_SPIN_TIME, model.steps_per_spin_time())
        substeps = math.ceil(spin_times * rate)
        step = spin_times / substeps
        half_seconds = self.interval / substeps / 2
        predicted = self.phases.copy()
        phases = self.phases[: -1 : self.length]
        times = self.times[: -1 : self.length]
        late = self.currents(times)
        for sample in range(1, self.length + 1):
            for _ in range(substeps):
                early = late
                middle = self.currents(times + half_seconds)
                times = times + 2 * half_seconds
                late = self.currents(times)
                k1 = model.rates(phases, early)
                k2 = model.rates(phases + step / 2 * k1, middle)
                k3 = model.rates(phases + step / 2 * k2, middle)
                k4 = model.rates(phases + step * k3, late)
                phases = phases + step / 6 * (k1 + 2 * (k2 + k3) + k4)
            predicted[sample :: self.length] = phases
        return np.asarray(predicted)

    def compare(self) -> tuple[PhaseComparison, Floats]:
        """Return the errors at the windows' ends, and the model's phases at every sample."""
        design = self.design
        ends = slice(self.length, None, self.length)
        predicted = self.predict(PhaseModel.of(design))
        with_sine = self.predict(PhaseModel.of(design, design.oscillator.coupling.as_sine()))
        errors = (predicted - self.phases)[ends]
        comparison = PhaseComparison(
            phase_error=_rms(errors),
            hold_error=_rms(np.diff(self.phases[:: self.length], axis=0)),
            sine_error=_rms((with_sine - self.phases)[ends]),
            spin_errors=np.sqrt(np.mean(errors**2, axis=0)),
            window=self.length,
        )
        return comparison, predicted
