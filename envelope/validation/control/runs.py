"""Which runs a control needs, and what they give."""

import math
from dataclasses import replace
from typing import NamedTuple

from circuitgen.design.design import Design
from circuitgen.physics.stimulus import unit_noise_density
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Complexes
from envelope.measurement.demodulator import Envelopes

_MIN_OSCILLATORS = 8
"""A small machine is run several times, until each half of its control has this many oscillators."""
_MAX_TRAINING_SPIN_TIMES = 150


class Recording(NamedTuple):
    """One run. `noise` is its table from `noise_tables`, or None if it has no noise."""

    design: Design
    envelopes: Envelopes
    noise: Complexes | None


class Control(NamedTuple):
    training: list[Recording]
    """Runs in strong noise, from which the model's error is learned."""
    trials: list[Recording]
    """Runs like the one under test. Their parts are right, so their deviations are mere errors."""

    @classmethod
    def of(cls, recordings: list[Recording]) -> "Control":
        """Return the control whose runs are those of `control_designs`."""
        half = len(recordings) // 2
        return cls(recordings[:half], recordings[half:])


NO_CONTROL = Control([], [])


def control_designs(design: Design) -> list[Design]:
    """Return the design of each training run, and then that of each trial."""
    count = math.ceil(_MIN_OSCILLATORS / design.n)
    return [_training_design(design)] * count + [design] * count


def _training_design(design: Design) -> Design:
    """Return the same circuit, in noise that takes it through all the states that a run may reach."""
    preset = preset_of(design.settings)
    duration = min(
        design.duration, design.settling_time + _MAX_TRAINING_SPIN_TIMES * design.spin_time
    )
    start, end = (level * unit_noise_density(design) for level in preset.validation_noise)
    noise = replace(
        design.noise,
        intervals=math.ceil(duration / design.noise_interval - 1e-6),
        start=max(start, design.noise.start),
        end=max(end, design.noise.end),
        from_quantiles=True,
    )
    return replace(design, duration=duration, noise=noise)
