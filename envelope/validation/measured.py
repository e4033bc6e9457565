"""The measured values of one quantity, for all elements of one kind."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats, Ints


class Fitted(NamedTuple):
    """How far a quantity is from its design on each spin, and the standard error of that."""

    deviation: Floats
    error: Floats

    def scaled(self, factor: Floats | float) -> "Fitted":
        """Return it in another unit."""
        return Fitted(self.deviation * factor, np.abs(self.error * factor))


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

    def undetermined(self) -> "Measured":
        return replace(self, uncertainty=np.full(len(self.deviation), np.inf))


def of_each_spin(
    element: str,
    quantity: str,
    unit: str,
    *,
    designed: Floats | float,
    fitted: Fitted,
    detection_limit: Floats | float,
) -> Measured:
    """Return a quantity that every spin has."""
    ones = np.ones(len(fitted.deviation))
    return Measured(
        element=element,
        quantity=quantity,
        unit=unit,
        spins=np.arange(len(ones))[:, None],
        designed=designed * ones,
        deviation=fitted.deviation,
        uncertainty=np.abs(fitted.error),
        detection_limit=detection_limit * ones,
    )


def spread(scores: Floats) -> float:
    """Return the standard deviation of one more score, given those that are known. Their mean is 0.

    It is Student's: somewhat more than their rms, and infinite with fewer than three.
    """
    known = scores[np.isfinite(scores)]
    if len(known) < 3:
        return np.inf
    return max(float(np.sqrt(np.sum(known**2) / (len(known) - 2))), 1e-9)
