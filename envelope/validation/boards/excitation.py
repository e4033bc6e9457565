"""How much less a board's waveform says about its parts when it has less noise than a validation."""

import math

from circuitgen.design.design import Design
from circuitgen.physics.stimulus import unit_noise_density
from circuitgen.presets import preset_of

_MAX_FACTOR = 100.0
"""The factor for a run without noise. It leaves only a gross fault significant."""


def weak_noise_factor(design: Design) -> float:
    """Return the factor by which weak noise widens a board's standard errors.

    The errors are calibrated at a validation's noise. With less, the spins move together and seldom
    flip, so that wrong couplers, fields and losses can mimic the model's own error of about 1%.
    The factor is the ratio of the two noise powers.
    """
    level = math.hypot(design.noise.start, design.noise.end) / unit_noise_density(design)
    usual = math.hypot(*preset_of(design.settings).validation_noise)
    if level == 0:
        return _MAX_FACTOR
    return min(max(usual / level, 1.0) ** 2, _MAX_FACTOR)
