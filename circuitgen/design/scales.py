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
    """d: each spin's weighted degree, the sum of the magnitudes of its couplings and its field."""
    typical_input: float
    """s: the root mean square of a spin's input from random neighbours. A preset may lower it."""

    @classmethod
    def of(cls, pairs: Ints, weights: Weights) -> "Scales":
        couplings = weights.couplings.astype(float)
        fields = weights.fields.astype(float)
        degree = incident_sum(pairs, np.abs(couplings), len(fields)) + np.abs(fields)
        mean_square = (2 * (couplings**2).sum() + (fields**2).sum()) / len(fields)
        return cls(degree, math.sqrt(mean_square) or 1.0)

    @property
    def load(self) -> float:
        """Return the degree that sets R: the mean, raised if the most connected spin's Q would be too low."""
        return max(float(self.degree.mean()), float(self.degree.max()) / 4, self.typical_input)

    def resistance(self, loaded_q: float, susceptance: float) -> float:
        """Return the R, in ohms, that gives this loaded Q to a tank whose susceptance is w0 Cs."""
        return 0.4 * self.load * loaded_q / susceptance
