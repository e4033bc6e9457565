"""The power that tells an oscillating machine from one that only noise and fields are moving.

Power here is Re A^2 / Asat^2, averaged over the spins. A working machine holds it at 1.
"""

import math

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.network_modes import passive_power
from circuitgen.physics.stimulus import injected_density
from circuitgen.physics.tanks import carrier_tanks, free_pump, limiter_conductance
from circuitgen.support.arrays import Floats

MIN_LOCKED_POWER = 0.05
"""Below it, signs are those of noise and are no answer."""
_MAX_PASSIVE_POWER = 0.5
"""Fields alone can hold a lossless tank at Asat, where a pump would hold it too."""
_DEVIATIONS = 8
"""Many, because the power of a few modes has a long tail."""
_MAX_LUCKY_POWER = 0.7
_LEAST_GROWTH = 0.2
"""A spin time. Where no pump can give a lone tank this much, no power is beyond doubt."""


def squeezed_noise(design: Design, times: Floats) -> Floats:
    """The mean power that the injected noise gives a mode which decays in one spin time."""
    charge = 2 * design.signal_capacitance * design.amplitude
    return (injected_density(design, times) / charge) ** 2 * design.spin_time / 2


def quiet_threshold(design: Design) -> float:
    """Without injected noise."""
    return MIN_LOCKED_POWER + min(passive_power(design), _MAX_PASSIVE_POWER)


def oscillation_threshold(design: Design, quiet: float | None = None) -> float:
    """The least mean power of a run's second half. `quiet` saves finding that threshold again."""
    whole = squeezed_noise(design, np.linspace(0, design.duration, 99))
    late = float(whole[49:].mean())
    mean = (quiet or quiet_threshold(design)) + late
    # Couplers need not damp a mode at all, so only the tanks' own loss counts.
    tanks, per_siemens = carrier_tanks(design), design.spin_time / (2 * design.signal_capacitance)
    loss = per_siemens * (tanks.signal.conductance + limiter_conductance(design, 0.0))
    # In a run that is shorter than its decay, a mode has only had time to diffuse.
    length = design.duration / design.spin_time / 2
    decay = float(loss.mean()) + 0.25 / length
    scatter = _DEVIATIONS / decay * math.sqrt(2 / (design.n * (1 + decay * length)))
    if (per_siemens * np.abs(tanks.gain) * free_pump(design) - loss).max() < _LEAST_GROWTH:
        return mean + scatter * float(whole.mean())
    return max(mean, min(mean + scatter * late, _MAX_LUCKY_POWER))
