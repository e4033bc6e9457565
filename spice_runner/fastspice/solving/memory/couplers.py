"""The couplers into a vector's cells, as lists of equal length for all lanes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats, Ints
from spice_runner.fastspice.algebra.machine_code import lane_count
from spice_runner.fastspice.devices.law import Pair
from spice_runner.fastspice.planning.cells import CAPACITANCE, CONDUCTANCE, Member
from spice_runner.fastspice.planning.kinds import Kind
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.kernels.builder import TERMS_PER_RECORD


class Couplers(NamedTuple):
    """The couplers into one equation. Both arrays have the shape (terms, lanes).

    A lane with fewer couplers than the others is filled up with weights of zero, from the ground.
    """

    far_ends: Ints
    """The circuit variable that each coupler reads."""
    weights: Floats
    """Each coupler's entry in the matrix, in siemens or farads."""


def couplers_into(kind: Kind, members: Sequence[Member]) -> dict[Pair, Couplers]:
    """Return the couplers by matrix and equation. `members` has the cell in each lane."""
    couplers = {}
    for matrix in (CONDUCTANCE, CAPACITANCE):
        by_lane = [_by_equation(member.couplers[matrix]) for member in members]
        for equation in kind.coupled_rows[matrix]:
            couplers[matrix, equation] = _padded([lane[equation] for lane in by_lane])
    return couplers


def _by_equation(entries: dict[Pair, float]) -> dict[int, dict[int, float]]:
    weights: dict[int, dict[int, float]] = defaultdict(dict)
    for (equation, far_end), weight in entries.items():
        weights[equation][far_end] = weight
    return weights


def _padded(lanes: list[dict[int, float]]) -> Couplers:
    # An equation that has no coupler in any lane still needs its sum, of zero.
    records = max(1, math.ceil(max(map(len, lanes)) / TERMS_PER_RECORD))
    shape = (records * TERMS_PER_RECORD, len(lanes))
    couplers = Couplers(far_ends=np.zeros(shape, np.int64), weights=np.zeros(shape))
    for lane, weights in enumerate(lanes):
        couplers.far_ends[: len(weights), lane] = list(weights)
        couplers.weights[: len(weights), lane] = list(weights.values())
    return couplers


def summing_table(sources: Ints, first_weight_row: int, total_row: int) -> Ints:
    """Return the table with which the kernel `sum_coupling` adds up one equation's couplers.

    `sources` has the offset of each far end's guess, in the shape (terms, sources).
    """
    lanes = lane_count()
    term_count = len(sources)
    record_count = term_count // TERMS_PER_RECORD
    weights = lanes * (first_weight_row + np.arange(term_count))
    terms = np.column_stack([weights, sources]).reshape(record_count, -1)
    target = np.full(record_count, lanes * total_row)
    sum_so_far = target.copy()
    sum_so_far[0] = lanes * constants.ZERO
    return np.column_stack([sum_so_far, terms, target])
