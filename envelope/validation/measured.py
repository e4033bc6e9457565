"""The measured values of one quantity, for all elements of one kind."""

from dataclasses import dataclass

import numpy as np

from circuitgen.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Measured:
    """The designed values and measured deviations of one quantity, for elements of one kind, in SI units."""

    element: str
    quantity: str
    unit: str
    spins: Ints
    """Each element's spin numbers, of shape (elements, 1), or (elements, 2) for couplers."""
    designed: Floats
    deviation: Floats
    """The measured value minus the designed one."""
    uncertainty: Floats
    """The standard error of `deviation`; infinite where the run does not determine it."""
    detection_limit: Floats
    """The smallest deviation that a run must be able to detect, for the element to count as checked."""


def of_each_spin(
    element: str,
    quantity: str,
    unit: str,
    designed: Floats | float,
    fitted: Floats,
    detection_limit: Floats | float,
) -> Measured:
    """Return a quantity that every spin has. `fitted` has two rows: deviations, and standard errors."""
    deviation, errors = fitted
    spins, ones = np.arange(len(deviation))[:, None], np.ones(len(deviation))
    return Measured(
        element,
        quantity,
        unit,
        spins,
        designed * ones,
        deviation,
        np.abs(errors),
        detection_limit * ones,
    )
