"""Compares each spin's power with the power that the model gives it."""

from typing import NamedTuple

import numpy as np

from circuitgen.design.design import Design
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Complexes, Floats
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.threshold import MIN_LOCKED_POWER
from envelope.model.equations import Model
from envelope.validation.windows import COARSE_TOLERANCE, Windows

_GROWTH_SPIN_TIMES = 10
"""The length of each model run, in spin times.

It is long enough for a pump to raise a signal from zero, and too short for chaos to change the mean.
"""
_MAX_STARTS = 24


class Powers(NamedTuple):
    shares: Floats
    """Each spin's power over the mean of the model's runs."""
    lowest_shares: Floats
    """The same for the model's weakest run."""


def power_shares(windows: Windows, model: Model, states: Complexes | None = None) -> Powers:
    """Return the ratio of each spin's power to the model's, in the second half of the run.

    The model starts from `states`, which has the volts at every sample; by default, the circuit's.
    A spin whose neighbours pull both ways is weak in the model too. Both powers are floored at
    MIN_LOCKED_POWER, so two signals that do not oscillate count as equal.

    The model is trusted only to its window limit. So each pump and loop starts that much too high or
    too low, at random, and a spin on the edge of oscillating gives runs that scatter even without noise.
    """
    if states is None:
        states = windows.envelopes.states
    last = len(windows.times) - 1
    length = min(_GROWTH_SPIN_TIMES * windows.window_samples, last // 2)
    starts = np.unique(np.linspace(last // 2 - length // 2, last - length, _MAX_STARTS).astype(int))
    nudged = states[starts].copy()
    signs = np.random.default_rng(0).choice([-1, 1], (len(starts), 1, windows.design.n))
    nudges = preset_of(windows.design.settings).window_limit * signs
    nudged[:, 1:] *= (1 + nudges).astype(np.float32)
    samples, predicted = windows.predict_all(
        model, starts, length, states=nudged, tolerance=COARSE_TOLERANCE
    )

    def late_powers(volts: Complexes) -> Floats:
        signals = volts[:, length // 2 :, 0].real / windows.design.amplitude
        return np.asarray(np.mean(signals**2, axis=1, dtype=float))

    of_circuit = late_powers(windows.volts[samples]).mean(axis=0)
    of_runs = late_powers(predicted)
    of_model = np.maximum(of_runs.mean(axis=0), MIN_LOCKED_POWER)
    return Powers(
        shares=np.maximum(of_circuit, MIN_LOCKED_POWER) / of_model,
        lowest_shares=np.maximum(of_runs.min(axis=0), MIN_LOCKED_POWER) / of_model,
    )


def final_amplitudes(design: Design, envelopes: Envelopes) -> Floats:
    """Return each signal's mean amplitude in the last tenth of the run, over the nominal one."""
    last = envelopes.volts[len(envelopes.volts) * 9 // 10 :, 0]
    return np.asarray(np.abs(last).mean(axis=0, dtype=float) / design.amplitude)
