"""The power threshold between a machine that oscillates and one that only noise and fields move.

Power here is Re A^2 / Asat^2, averaged over the spins. A working machine holds it at 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.network_modes import passive_power
from circuitgen.physics.stimulus import injected_density
from circuitgen.physics.tanks import carrier_tanks, free_pump, limiter_conductance
from circuitgen.support.arrays import Floats

MIN_LOCKED_POWER = 0.05
"""The power below which the signals' signs are only noise, and are no answer."""
_MAX_PASSIVE_POWER = 0.5
"""The cap on the power that is attributed to the fields.

Fields alone can hold a lossless tank at Asat, where a pump would hold it too.
"""
_MARGIN_SIGMAS = 8
"""The margin above the noise's mean power, in standard deviations.

It is large because the power of a few modes has a long tail.
"""
_MAX_NOISE_THRESHOLD = 0.7
"""The highest that the noise margin may raise the threshold, if the pumps can start an oscillation."""
_RAMP_SAMPLES = 99
_MIN_GROWTH_RATE = 0.2
"""The growth rate per spin time that a pump must be able to give an uncoupled tank.

If no pump can, any power may be noise, so the noise margin has no cap.
"""


@dataclass(frozen=True)
class Thresholds:
    """The powers above which a machine counts as oscillating."""

    at_readouts: Callable[[Floats], Floats]
    """Returns the threshold at each of these times. A readout below it gives no answer."""
    of_run: float
    """The threshold of the mean power in a run's second half."""


def pumped_thresholds(design: Design) -> Thresholds:
    quiet = quiet_threshold(design)
    return Thresholds(
        at_readouts=lambda times: quiet + injected_noise_power(design, times),
        of_run=oscillation_threshold(design, quiet),
    )


def injected_noise_power(design: Design, times: Floats) -> Floats:
    """Return the mean power that the injected noise gives a mode which decays in one spin time."""
    charge = 2 * design.signal_capacitance * design.amplitude
    return (injected_density(design, times) / charge) ** 2 * design.spin_time / 2


def quiet_threshold(design: Design) -> float:
    """Return the power threshold of a run without injected noise."""
    return MIN_LOCKED_POWER + min(passive_power(design), _MAX_PASSIVE_POWER)


def oscillation_threshold(design: Design, quiet: float | None = None) -> float:
    """Return the mean power that a run's second half must exceed to count as oscillating.

    `quiet` is the design's `quiet_threshold`, if the caller already has it.
    """
    noise_power = injected_noise_power(design, np.linspace(0, design.duration, _RAMP_SAMPLES))
    late_noise_power = float(noise_power[_RAMP_SAMPLES // 2 :].mean())
    mean = (quiet or quiet_threshold(design)) + late_noise_power
    # Couplers need not damp a mode at all, so only the tanks' own loss counts.
    tanks = carrier_tanks(design)
    per_siemens = design.spin_time / (2 * design.signal_capacitance)
    loss = per_siemens * (tanks.signal.conductance + limiter_conductance(design, 0.0))
    # In a run that is shorter than its decay, a mode has only had time to diffuse.
    half_duration = design.duration / design.spin_time / 2
    decay = float(loss.mean()) + 0.25 / half_duration
    relative_margin = (
        _MARGIN_SIGMAS / decay * math.sqrt(2 / (design.n * (1 + decay * half_duration)))
    )
    if (per_siemens * np.abs(tanks.gain) * free_pump(design) - loss).max() < _MIN_GROWTH_RATE:
        return mean + relative_margin * float(noise_power.mean())
    return max(mean, min(mean + relative_margin * late_noise_power, _MAX_NOISE_THRESHOLD))
