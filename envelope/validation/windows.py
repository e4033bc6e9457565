"""Restarts the model from a circuit's envelopes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Complexes, Ints
from circuitgen.support.errors import InputError
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.filtered_noise import filtered_noise
from envelope.model.equations import Model

MIN_WINDOWS = 2
FINE_TOLERANCE = 1e-5
"""The integration's tolerance for a window error."""
COARSE_TOLERANCE = 3e-4
"""The integration's tolerance for figures that need only 1% accuracy."""
_NOISE_REFINEMENT = 12
"""The knots that follow the filtered noise, for each knot of the noise itself."""


class Windows:
    """A run's envelopes, and what a model predicts from any of their samples.

    `sample_interval` is in spin times. A window is about one spin time, or `window_samples` samples,
    and `starts` has the first sample of each.
    """

    def __init__(self, design: Design, envelopes: Envelopes, noise: Complexes | None) -> None:
        self.design = design
        self.envelopes = envelopes
        self.times = envelopes.times
        self.volts = envelopes.volts
        self._states = envelopes.states
        self._noise = noise
        spacing = envelopes.interval if len(self.times) > 1 else design.spin_time
        self.sample_interval = spacing / design.spin_time
        self.window_samples = max(1, round(1 / self.sample_interval))
        self.starts = np.arange(0, len(self.times) - self.window_samples, self.window_samples)
        if len(self.starts) < MIN_WINDOWS:
            raise InputError(
                f"The run is too short to validate: it needs {MIN_WINDOWS} whole windows of one spin "
                f"time ({design.spin_time:.3g} s) each. Make it longer, with --time."
            )

    def predict(
        self,
        model: Model,
        starts: Ints,
        length: int,
        states: Any = None,
        tolerance: float = FINE_TOLERANCE,
    ) -> Iterator[tuple[Ints, Any]]:
        """Yield batches of sample numbers, of shape (windows, length), with the model's volts at them.

        `states`, if given, holds the volts to start each window from, in place of the circuit's.
        """
        from envelope.model.restarts import MAX_STATES, Restarts

        restarts = Restarts(model)
        initial_states = (self._states[starts] if states is None else states) / model.units
        ahead = np.arange(1, length + 1)
        for offset in range(0, len(starts), MAX_STATES):
            batch = starts[offset : offset + MAX_STATES]
            trajectories = restarts.integrate(
                states=initial_states[offset : offset + MAX_STATES],
                currents=self._currents(batch, length),
                span=length * self.sample_interval,
                samples=length,
                tolerance=tolerance,
            )
            yield batch[:, None] + ahead, trajectories * model.units[:2]

    def predict_all(
        self, model: Model, starts: Ints, length: int, **options: Any
    ) -> tuple[Ints, Complexes]:
        """Return all of `predict`'s batches at once."""
        samples, volts = zip(*self.predict(model, starts, length, **options), strict=True)
        return np.concatenate(samples), np.concatenate(volts)

    def predict_joined(self, model: Model, starts: Ints, length: int, **options: Any) -> Any:
        """Return the predictions of consecutive windows, in one array that lines up with the samples."""
        parts = [
            volts.reshape(-1, 2, self.design.n)
            for _, volts in self.predict(model, starts, length, **options)
        ]
        return np.concatenate([self.volts[:1], *parts], dtype=self.volts.dtype)

    def _currents(self, starts: Ints, length: int) -> Complexes:
        """Return the windows' noise currents, of shape (windows, knots, tanks, n)."""
        design = self.design
        if self._noise is None:
            return np.zeros((len(starts), length + 1, 0, design.n), complex)
        spacing = self.sample_interval * design.spin_time
        knots_per_sample = math.ceil(_NOISE_REFINEMENT * spacing / design.noise_interval)
        elapsed = np.linspace(0, length * spacing, length * knots_per_sample + 1)
        return np.asarray(filtered_noise(design, self._noise, self.times[starts, None] + elapsed))
