"""The problem in the user's own terms, and its conversion to the machine's Ising form."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.display import Displayed, counted
from circuitgen.support.errors import InputError, unknown_name
from circuitgen.support.records import UNSTORED

Kind: TypeAlias = Literal["maxcut", "qubo", "ising"]
Sense: TypeAlias = Literal["min", "max"]

KINDS = ("maxcut", "qubo", "ising")
SENSES = ("min", "max")
MAX_ENUMERATED_SPINS = 24
# Sums of squared weights must stay finite.
_MAX_WEIGHT = 1e100
_TERMS_PER_BATCH = 1 << 22


@dataclass(frozen=True)
class Reading:
    """A record of how a file was interpreted."""

    format: str
    formula: str
    """The objective in the file's own symbols, without the sense."""
    total_weight: float
    """The sum of the pair weights as the file writes them, each pair once."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Displayed):
    """A quadratic objective over two-valued variables. `load` and `from_terms` make one.

    Each pair (i, j) counts once. The objective is `offset`, plus:

    - `maxcut`: the weights of the pairs whose ends differ;
    - `qubo`: Σ linear[i] x[i] + Σ weight x[i] x[j], where x is 0 or 1;
    - `ising`: Σ linear[i] s[i] + Σ weight s[i] s[j], where s is -1 or +1.

    Examples:
        >>> parametron.load(networkx.cycle_graph(5))
        Problem
          name       problem
          kind       maxcut
          objective  maximise the weight of the cut edges
          size       5 variables, 5 couplings, 0 linear terms
    """

    kind: Kind
    """The kind of problem: `maxcut`, `qubo` or `ising`."""
    sense: Sense
    """The direction of optimisation: `min` or `max`."""
    labels: tuple[str, ...]
    """The variables' names, as text."""
    pairs: Ints
    """The coupled pairs, of shape (pairs, 2), as indices into `labels` with the lower one first."""
    weights: Floats
    """The weight of each pair."""
    linear: Floats
    """The linear coefficient of each variable."""
    offset: float = 0.0
    """The objective's constant."""
    name: str = "problem"
    """The problem's name in messages and reports."""
    reading: Reading | None = None
    """How the source was understood: its `format`, and any `notes`."""
    variables: tuple[Hashable, ...] | None = field(default=None, repr=False, metadata=UNSTORED)
    """The labels as they were given, if any of them was not text."""

    @classmethod
    def from_terms(
        cls,
        kind: Kind,
        labels: int | Iterable[object],
        pairs: ArrayLike = (),
        weights: ArrayLike = (),
        linear: ArrayLike | None = None,
        *,
        offset: float = 0.0,
        sense: Sense | None = None,
        name: str = "problem",
        reading: Reading | None = None,
    ) -> "Problem":
        """Return the problem that has these terms.

        Args:
            kind: `maxcut`, `qubo` or `ising`.
            labels: The variables' names, or their number.
            pairs: Indices into `labels`, in any order. Repeated pairs add up, and zeros drop out.
            weights: One for each pair.
            linear: One for each variable. MaxCut has none.
            offset: The objective's constant.
            sense: `min` or `max`. By default MaxCut is maximised, and the others are minimised.
            name: The problem's name in messages and reports.
            reading: How a file was understood, if the terms come from one.

        Returns:
            The problem.

        Examples:
            >>> problem = parametron.Problem.from_terms("qubo", ["a", "b"], [(0, 1)], [3], [-1, -2])
            >>> problem.optimum()
            -2.0
        """
        if kind not in KINDS:
            raise unknown_name("kind", kind, KINDS)
        sense = sense or ("max" if kind == "maxcut" else "min")
        if sense not in SENSES:
            raise unknown_name("sense", sense, SENSES)
        given = tuple(range(labels) if isinstance(labels, int) else labels)
        names = tuple(map(str, given))
        ends = np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1)
        values = np.asarray(weights, dtype=float)
        biases = np.zeros(len(names)) if linear is None else np.array(linear, dtype=float)
        _check_terms(kind, names, ends, values, biases, offset)
        keys, position = np.unique(ends[:, 0] * len(names) + ends[:, 1], return_inverse=True)
        summed = np.bincount(position, values, len(keys)).astype(float)
        nonzero = summed != 0
        merged = np.column_stack(np.divmod(keys[nonzero], len(names)))
        return cls(
            kind,
            sense,
            names,
            merged,
            summed[nonzero],
            biases,
            float(offset),
            name,
            reading,
            None if given == names else given,
        )

    @property
    def n(self) -> int:
        """Return the number of variables."""
        return len(self.labels)

    @property
    def sign(self) -> int:
        """Return +1 if a larger objective is better, else -1."""
        return 1 if self.sense == "max" else -1

    @property
    def formula(self) -> str:
        """Return the objective in words or symbols, as the source writes it."""
        return self.reading.formula if self.reading else _FORMULAS[self.kind]

    def _facts(self) -> dict[str, str]:
        counts = {
            "variable": self.n,
            "coupling": len(self.pairs),
            "linear term": int(np.count_nonzero(self.linear)),
        }
        return {
            "name": self.name,
            "kind": self.kind,
            "objective": f"{self.sense}imise {self.formula}",
            "size": ", ".join(counted(count, noun) for noun, count in counts.items()),
        }

    def describe(self) -> str:
        """Return a description of what is optimised.

        Returns:
            One line.

        Examples:
            >>> triangle = parametron.load(networkx.cycle_graph(3))
            >>> "maxcut on 3 variables" in triangle.describe()
            True
        """
        source = f" read as {self.reading.format}," if self.reading else ""
        return f"{self.name}:{source} {self.kind} on {self.n} variables; {self.sense}imise {self.formula}"

    def objective(self, spins: ArrayLike) -> Floats:
        """Return the objective of each state.

        Args:
            spins: +1 and -1, of shape (..., n). In a QUBO, +1 means x = 1.

        Returns:
            Their objectives, of shape (...).

        Examples:
            >>> triangle = parametron.load(networkx.cycle_graph(3))
            >>> triangle.objective([[1, 1, 1], [1, -1, 1]]).tolist()
            [0.0, 2.0]
        """
        up = np.asarray(spins) > 0
        states = up.reshape(-1, self.n)
        batch = max(1, _TERMS_PER_BATCH // max(len(self.weights), self.n))
        values = np.empty(len(states))
        for start in range(0, len(states), batch):
            values[start : start + batch] = self._evaluate(states[start : start + batch])
        return values.reshape(up.shape[:-1])

    def _evaluate(self, up: Any) -> Floats:
        first, second = up[:, self.pairs[:, 0]], up[:, self.pairs[:, 1]]
        if self.kind == "maxcut":
            pair_terms = first != second
            linear_terms = up
        elif self.kind == "qubo":
            pair_terms = first & second
            linear_terms = up
        else:
            pair_terms = np.where(first == second, 1.0, -1.0)
            linear_terms = np.where(up, 1.0, -1.0)
        # Unlike a BLAS product, these sums round the same way in a batch of any size.
        total: Floats = (pair_terms * self.weights).sum(1) + (linear_terms * self.linear).sum(1)
        return total + self.offset

    def assignment(self, spins: ArrayLike) -> dict[str, int]:
        """Return a state as the value of each labelled variable.

        Args:
            spins: +1 or -1 for each variable.

        Returns:
            Each label's value: +1 or -1, or 1 or 0 in a QUBO.

        Examples:
            >>> triangle = parametron.load(networkx.cycle_graph(3))
            >>> triangle.assignment([1, -1, 1])
            {'0': 1, '1': -1, '2': 1}
        """
        down = 0 if self.kind == "qubo" else -1
        return dict(
            zip(self.labels, np.where(np.asarray(spins) > 0, 1, down).tolist(), strict=True)
        )

    def spin_polynomial(self) -> tuple[Floats, Floats, float]:
        """Return the objective as Σ a s[i] s[j] + Σ b s[i] + c, over spins of +1 and -1.

        Returns:
            a for each pair, b for each variable, and c.

        Examples:
            >>> triangle = parametron.load(networkx.cycle_graph(3))
            >>> triangle.spin_polynomial()[2]
            1.5
        """
        if self.kind == "ising":
            return self.weights, self.linear, self.offset
        total = float(self.weights.sum())
        if self.kind == "maxcut":
            return -self.weights / 2, self.linear, self.offset + total / 2
        incident = np.bincount(self.pairs.ravel(), np.repeat(self.weights, 2), self.n)
        constant = self.offset + total / 4 + float(self.linear.sum()) / 2
        return self.weights / 4, self.linear / 2 + incident / 4, constant

    def hamiltonian(self) -> tuple[Floats, Floats]:
        """Return the coefficients of the energy that the machine lowers: H = -Σ J s[i] s[j] - Σ h s[i].

        The first sum counts both orders of a pair. H is least where the objective is best.

        Returns:
            J for each pair, and h for each variable.

        Examples:
            >>> triangle = parametron.load(networkx.cycle_graph(3))
            >>> triangle.hamiltonian()[0].tolist()
            [-0.25, -0.25, -0.25]
        """
        quadratic, linear, _ = self.spin_polynomial()
        return self.sign * quadratic / 2, self.sign * linear

    def optimum(self) -> float:
        """Return the optimum, found by trying every state. The limit is 24 variables.

        Returns:
            The best objective.

        Examples:
            >>> triangle = parametron.load(networkx.cycle_graph(3))
            >>> triangle.optimum()
            2.0
        """
        if self.n > MAX_ENUMERATED_SPINS:
            raise InputError(
                f"Enumeration stops at {MAX_ENUMERATED_SPINS} variables; this problem has {self.n}."
            )
        quadratic, linear, _ = self.spin_polynomial()
        upper = np.zeros((self.n, self.n))
        upper[self.pairs[:, 0], self.pairs[:, 1]] = self.sign * quadratic
        # Enumerate each half of the variables separately. A matrix product gives the cross terms.
        half = self.n // 2
        left, right = all_states(half), all_states(self.n - half)

        def terms_within(states: Floats, part: slice) -> Any:
            return ((states @ upper[part, part] + self.sign * linear[part]) * states).sum(1)

        right_terms = terms_within(right, slice(half, None))
        cross = upper[:half, half:] @ right.T
        best_right = np.array([np.argmax(state @ cross + right_terms) for state in left])
        candidates = self.objective(np.hstack([left, right[best_right]]))
        return float(candidates[np.argmax(self.sign * candidates)])


def all_states(n: int) -> Floats:
    """Return every state of n spins, one in each row."""
    return 1.0 - 2.0 * ((np.arange(1 << n)[:, None] >> np.arange(n)) & 1)


_FORMULAS = {
    "maxcut": "the weight of the cut edges",
    "qubo": "sum_i q_i x_i + sum_{i<j} q_ij x_i x_j + offset, x in {0,1}",
    "ising": "sum_i h_i s_i + sum_{i<j} J_ij s_i s_j + offset, s in {-1,+1}",
}


def _check_terms(
    kind: Kind, labels: tuple[str, ...], ends: Ints, weights: Floats, linear: Floats, offset: float
) -> None:
    n = len(labels)
    if n == 0:
        raise InputError("The problem has no variables. Give at least one.")
    if len(set(labels)) != n:
        raise InputError("Two variables have the same label as text. Rename one of them.")
    if weights.shape != (len(ends),) or linear.shape != (n,):
        raise InputError("Give one weight for each pair, and one linear term for each variable.")
    if len(ends) and (ends.min() < 0 or ends.max() >= n or (ends[:, 0] == ends[:, 1]).any()):
        raise InputError(f"Each pair must join two different variables, numbered 0 to {n - 1}.")
    if not (np.abs(np.concatenate([weights, linear, [offset]])) < _MAX_WEIGHT).all():
        raise InputError(f"A weight is NaN, infinite or beyond {_MAX_WEIGHT:g}. Replace it.")
    if kind == "maxcut" and linear.any():
        raise InputError("MaxCut has no linear terms. Use the kind 'ising' or 'qubo'.")
