"""The arrays that the compiled loop reads and writes.

An address is an index into the batch's memory. Indices are unsigned where speed matters, which
spares Numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Booleans, Floats, Ints, Records, Unsigned

ADDRESS_OF_ZERO, ADDRESS_OF_ONE = 0, 1
"""The addresses of the constants 0 and 1."""
INPUTS_START = 2
"""The address of the first input: the value of a source at the end of the step."""

CALL = np.dtype([("kernel", np.int64), ("table", np.int64), ("records", np.int64)])
"""The call of a kernel: its machine address, its table's machine address, and the table's length."""

RING = np.dtype([("start", np.int64), ("slot_size", np.int64)])
"""A vector's part of the period buffer, in bytes. Its slots are adjacent, so the processor reads ahead."""


class Cells(NamedTuple):
    """The cells of all circuits. A vector is several cells of one kind, one in each SIMD lane."""

    memory: Floats
    period_buffer: Floats
    """The second difference of each predicted value, for each step of the last period."""
    slots: int
    """The count of those steps."""
    calls: Records
    """Each CALL of a kernel, by vector and then by phase."""
    first_calls: Unsigned
    """For each vector and phase, the index of its first call. A last column gives the vector's end."""
    bases: Ints
    """Each vector's address."""
    rings: Records
    """Each vector's RING."""
    owners: Unsigned
    """The circuit that each lane of each vector belongs to."""
    is_stale: Booleans
    """For each vector, whether its devices' guesses have changed since they were evaluated."""


class Terms(NamedTuple):
    """The stamps that assemble one array of each circuit's shared equations."""

    first_terms: Unsigned
    """For each circuit, the index of its first term. A last entry gives the end."""
    terms: Records
    """Each TERM."""


TERM = np.dtype(
    [("target", np.uint32), ("source", np.uint32), ("weight", float), ("alpha_weight", float)]
)
"""A term adds (weight + alpha * alpha_weight) * source to its target."""

VALUES, CHARGES, HISTORIES, START_CHARGES, PIVOT_ROWS, MATRIX = range(6)
"""The arrays of a circuit's shared block, by their offsets in multiples of its count of unknowns.

START_CHARGES keeps the charges at the start of the step, so that a failed step can be retried.
"""


class SharedUnknowns(NamedTuple):
    """The equations of the unknowns that several cells share. Each circuit has one block of them."""

    sizes: Ints
    """Each circuit's count of shared unknowns."""
    starts: Ints
    """The address of each circuit's block."""
    entries: Terms
    right_sides: Terms
    charges: Terms


NOTHING, BACK_SUBSTITUTION, SWEEP = range(3)
"""What a circuit needs next in this iteration. Each of them leads on to the one before it."""

PROGRESS = np.dtype(
    [
        ("status", np.int64),  # One of the codes in `constants`.
        ("singular_unknown", np.int64),  # The shared unknown that had no pivot, if one had none.
        ("needs", np.int64),  # NOTHING, BACK_SUBSTITUTION or SWEEP.
        ("iterations", np.int64),  # The Newton iterations of this stretch of steps.
        ("interface_error", float),  # The largest INTERFACE_ERROR of its cells.
        ("contraction", float),  # The largest CONTRACTION of its cells.
    ]
)
"""How far one circuit is."""

FLAGS = np.dtype([("keep_iterating", np.bool_), ("has_failed", np.bool_)])
"""What the leading thread tells the others: to repeat the loop, or that some circuit has failed."""


class Solver(NamedTuple):
    """All that the loop knows of a batch."""

    cells: Cells
    shared: SharedUnknowns
    has_couplers: bool
    progress: Records
    """Each circuit's PROGRESS."""
    flags: Records
    """One record of FLAGS."""


class Step(NamedTuple):
    """One time step."""

    number: int
    """The count of the batch's earlier steps."""
    coefficients: Floats
    """The coefficients, of shape (circuits, COEFFICIENT_COUNT)."""
    has_new_coefficients: bool


class Thread(NamedTuple):
    """One thread's share of the work. The leader also does all that belongs to no vector."""

    first: int
    """Its first vector."""
    end: int
    """The vector after its last."""
    is_leader: bool
    team_size: int
    barrier: Ints
