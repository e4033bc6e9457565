"""Compares each spin's power with the power that the model gives it."""

import numpy as np

from circuitgen.support.arrays import Floats
from envelope.measurement.threshold import MIN_LOCKED_POWER
from envelope.model.equations import Model
from envelope.validation.boards.loops import modelled_states
from envelope.validation.windows import COARSE_TOLERANCE, Windows

_GROWTH_SPIN_TIMES = 10
"""The length of each model run, in spin times.

It is long enough for a pump to raise a signal from zero, and too short for chaos to change the mean.
"""
_MAX_STARTS = 24


def power_shares(windows: Windows, model: Model) -> Floats:
    """Return the ratio of each spin's power to the model's, in the second half of the run.

    The model starts from the circuit's tanks, and from the loop voltages that `modelled_states` gives.
    A spin whose neighbours pull both ways is weak in the model too.
    Both powers are floored at MIN_LOCKED_POWER, so two signals that do not
    oscillate count as equal.
    """
    design, envelopes, last = windows.design, windows.envelopes, len(windows.times) - 1
    length = min(_GROWTH_SPIN_TIMES * windows.window_samples, last // 2)
    starts = np.unique(np.linspace(last // 2 - length // 2, last - length, _MAX_STARTS).astype(int))
    states = envelopes.states[starts]
    if design.loop:
        states[:, 2] = modelled_states(design, model, envelopes)[starts]
    batches = list(
        windows.predict(model, starts, length, states=states, tolerance=COARSE_TOLERANCE)
    )
    samples, predicted = (
        np.concatenate(part)[:, length // 2 :] for part in zip(*batches, strict=True)
    )
    circuit, modelled = (
        np.mean((volts[:, :, 0].real / design.amplitude) ** 2, axis=(0, 1), dtype=float)
        for volts in (windows.volts[samples], predicted)
    )
    return np.asarray(
        np.maximum(circuit, MIN_LOCKED_POWER) / np.maximum(modelled, MIN_LOCKED_POWER)
    )
