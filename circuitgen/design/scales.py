"""The two measures of a problem by which a machine is sized."""

import math
from dataclasses import dataclass

import numpy as np

from circuitgen.design.design import incident_sum
from circuitgen.design.weights import Weights
from circuitgen.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Scales:
    """The size of a problem's weights, in units of the least significant bit."""

    degree: Floats
    """d: each spin's sum of magnitudes."""
    spectrum: float
    """s: the root mean square of a spin's input from random neighbours. A preset may lower it."""

    @classmethod
    def of(cls, pairs: Ints, weights: Weights) -> "Scales":
        couplings, fields = weights.couplings.astype(float), weights.fields.astype(float)
        degree = incident_sum(pairs, np.abs(couplings), len(fields)) + np.abs(fields)
        power = (2 * (couplings**2).sum() + (fields**2).sum()) / len(fields)
        return cls(degree, math.sqrt(power) or 1.0)

    @property
    def load(self) -> float:
        """The degree that sets R: the mean, unless that leaves a hub with too low a Q."""
        return max(float(self.degree.mean()), float(self.degree.max()) / 4, self.spectrum)

    def resistance(self, loaded_q: float, susceptance: float) -> float:
        """The R that gives a tank of susceptance w0 Cs this loaded Q."""
        return 0.4 * self.load * loaded_q / susceptance
