"""A junction's capacitance, as the design needs it."""

from typing import Any

import numpy as np

from circuitgen.spice.junction import Depletion, nominal_potential, potential_at


def depletion_capacitance(
    forward_volts: Any, farads: float, potential: float, grading: float, knee: float = 0.5
) -> Any:
    """Return the capacitance in farads. It is linear above the fraction `knee` (FC) of the potential."""
    fraction = np.minimum(forward_volts / potential, knee)
    excess = forward_volts / potential - fraction
    return farads * (1 - fraction) ** -grading * (1 + grading * excess / (1 - knee))


def fitted_depletion_at(depletion: Depletion, start: float, end: float) -> Depletion:
    """Return a maker's junction at the temperature `end`, given that its values hold at `start`.

    SPICE's law would take a small fitted potential through zero. So if the law would more than halve
    the potential, or make the capacitance negative, the junction is returned unchanged.
    """
    potential = depletion.potential
    lowest = min(nominal_potential(potential, start), potential_at(potential, start, end))
    if lowest < potential / 2 or min(depletion.drift_factors(start, end)) <= 0:
        return depletion
    return depletion.at(start, end)
