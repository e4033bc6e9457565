"""Any problem, written as the maximisation of s . W s over spins of +1 and -1."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from circuitgen.design.design import symmetric_matrix
from circuitgen.problem.problem import Problem
from circuitgen.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """A problem as the form s . W s.

    The last spin is a reference, which turns linear terms into couplings.
    """

    problem: Problem
    matrix: Any
    """W divided by `unit`, the magnitude of its largest entry, as a SciPy CSR array."""
    unit: float
    constant: float

    @classmethod
    def of(cls, problem: Problem) -> "QuadraticForm":
        quadratic, linear, constant = problem.spin_polynomial()
        n = problem.n
        values = problem.sign * np.concatenate([quadratic, linear]) / 2
        pairs = np.vstack([problem.pairs, np.column_stack([np.arange(n), np.full(n, n)])])
        unit = float(np.abs(values).max()) or 1.0
        return cls(problem, symmetric_matrix(pairs, values / unit, n + 1), unit, constant)

    def objective(self, value: float) -> float:
        """Return the problem's objective for a value of the form."""
        return self.constant + self.problem.sign * self.unit * value

    def objectives(self, states: Floats) -> Floats:
        """Return the objectives of the signs in the columns of `states`, the best first."""
        up = states.T >= 0
        sign = self.problem.sign
        return -sign * np.sort(-sign * self.problem.objective(up[:, :-1] == up[:, -1:]))
