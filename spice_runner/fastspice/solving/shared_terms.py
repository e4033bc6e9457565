"""The stamps that assemble the equations of a circuit's shared unknowns."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from spice_runner.fastspice.planning.plan import Plan
from spice_runner.fastspice.solving.stepping import CHARGES, MATRIX, Terms
from spice_runner.fastspice.solving.vectors import Vector

ADDRESS_OF_ONE = 1
"""The address in memory that holds the constant 1."""


@dataclass
class Stamps:
    """The additions that assemble one array of one circuit. Targets and sources are addresses."""

    terms: list[tuple[int, int, float, float]] = field(default_factory=list)
    """Each weighted term's target, source, weight, and second weight that alpha multiplies."""
    contributions: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """For each target, the addresses of the cells' values that are added to it with no weight."""


class SharedTerms(NamedTuple):
    """The stamps of the shared unknowns' matrix, right side and charges."""

    entries: Stamps
    right_sides: Stamps
    charges: Stamps


def shared_terms(
    plan: Plan, start: int, addresses: Any, cells: Iterable[tuple[Vector, int]]
) -> SharedTerms:
    """Return the stamps of one circuit's shared block, which begins at the address `start`.

    `cells` gives each cell's vector and lane. They are in the circuit's own order, so that the
    rounding of a sum does not depend on the other circuits of the batch.
    """
    terms, size = SharedTerms(Stamps(), Stamps(), Stamps()), len(plan.shared)
    positions = {variable: k for k, variable in enumerate(plan.shared)}

    def entry(row: int, column: int) -> int:
        return start + (MATRIX + row) * size + column

    for matrix, (conductive, capacitive) in zip(plan.matrices, ((1, 0), (0, 1)), strict=True):
        for (row, column), value in matrix.items():
            if column in positions:
                terms.entries.terms.append(
                    (
                        entry(positions[row], positions[column]),
                        ADDRESS_OF_ONE,
                        conductive * value,
                        capacitive * value,
                    )
                )
            else:
                terms.right_sides.terms.append(
                    (
                        start + positions[row],
                        addresses[column],
                        -conductive * value,
                        -capacitive * value,
                    )
                )
            if capacitive:
                terms.charges.terms.append(
                    (start + CHARGES * size + positions[row], addresses[column], value, 0)
                )
    for vector, lane in cells:
        local_indices, named_rows = (
            vector.cells[lane].member.local_indices,
            vector.layout.named_rows,
        )
        shared_position = {
            index: positions[variable]
            for variable, index in local_indices.items()
            if variable in positions
        }
        for (row, column), memory_row in named_rows["schur"].items():
            if row in shared_position and column in shared_position:
                terms.entries.contributions[
                    entry(shared_position[row], shared_position[column])
                ].append(vector.address(lane, memory_row))
        for row, memory_row in named_rows["right"].items():
            if row in shared_position:
                terms.right_sides.contributions[start + shared_position[row]].append(
                    vector.address(lane, memory_row)
                )
    return terms


def packed(circuits: list[Stamps]) -> Terms:
    """Return the stamps of all circuits as flat arrays, which the compiled loop can read."""
    terms = np.array([term for stamps in circuits for term in stamps.terms], float).reshape(-1, 4)
    sums = [
        (target, contributions)
        for stamps in circuits
        for target, contributions in stamps.contributions.items()
    ]
    ends = [0, *accumulate(len(contributions) for _, contributions in sums)]
    return Terms(
        np.cumsum(
            [(0, 0), *((len(stamps.terms), len(stamps.contributions)) for stamps in circuits)],
            0,
            np.uint64,
        ),
        terms[:, 0].astype(np.uint32),
        terms[:, 1].astype(np.uint32),
        terms[:, 2:].copy(),
        np.column_stack([[target for target, _ in sums], ends[:-1], ends[1:]]).astype(np.uint64),
        np.array([address for _, contributions in sums for address in contributions], np.uint32),
    )
