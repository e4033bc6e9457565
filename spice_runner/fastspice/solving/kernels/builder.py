"""Writes the kernels that serve every kind of cell.

Such a kernel runs once for each record of a table, such as once for each guess. It names its
operands, and the record says in which row each of them is.
"""

from collections.abc import Callable, Hashable
from functools import cache, partial
from typing import NamedTuple, TypeAlias

from spice_runner.fastspice.algebra.expressions import Expression, Value, apply, leaf
from spice_runner.fastspice.algebra.vector_code import KernelSource, Place, Space, compiled
from spice_runner.fastspice.solving import constants

Operands: TypeAlias = dict[Hashable, int]
"""One record of a table: the row of each operand, by its name."""
Sources: TypeAlias = tuple[int, ...]
"""For each lane, which of an operand's addresses it reads. They are numbered in the order of first use."""
TERMS_PER_RECORD = 4
"""The unroll factor of kernels that accumulate into one row. It avoids store-to-load stalls."""

minimum = partial(apply, "min")
maximum = partial(apply, "max")
magnitude = partial(apply, "abs")
less = partial(apply, "less")
at_most = partial(apply, "at_most")
select = partial(apply, "select")
"""select(condition, a, b) is `a if condition else b`, in each lane."""


def both(first: Value, second: Value) -> Expression:
    """Return 1 in the lanes where both conditions hold, and 0 elsewhere."""
    return Expression("both", (first, second))


class Kernel(NamedTuple):
    address: int
    columns: tuple[Hashable, ...]
    """The name of the operand in each column of the kernel's table."""


class Record:
    """A kernel's operands by name. Reading one gives its value before the kernel's assignments."""

    def __init__(self) -> None:
        self._columns: dict[Hashable, int] = {}
        self._assignments: dict[Place, Value] = {}

    def place(self, name: Hashable, space: Space = Space.INDEXED) -> Place:
        return Place(space, self._columns.setdefault(name, len(self._columns)))

    def __getitem__(self, name: Hashable) -> Expression:
        return leaf(self.place(name))

    def __setitem__(self, name: Hashable, value: Value) -> None:
        self.assign(self.place(name), value)

    def assign(self, place: Place, value: Value) -> None:
        self._assignments[place] = value

    def scattered(self, term: int, sources: Sources) -> Expression:
        """Return an operand that each lane reads from the address of its own source."""
        places = [self.place(("source", term, source), Space.SINGLE) for source in sources]
        return Expression("join", tuple(map(leaf, places)))

    def require_convergence(self, has_converged: Value) -> None:
        """Set the cell's UNCONVERGED flag in the lanes where the condition is false."""
        flag = Place(Space.FIXED, constants.UNCONVERGED)
        self.assign(flag, select(has_converged, leaf(flag), 1.0))

    def kernel(self) -> Kernel:
        (address,) = compiled([KernelSource.of(self._assignments, len(self._columns))])
        return Kernel(address, tuple(self._columns))


def fixed_row(row: int) -> Expression:
    """Return the value in one of the rows that every vector starts with."""
    return leaf(Place(Space.FIXED, row))


def coefficient(number: int) -> Expression:
    return fixed_row(constants.FIRST_COEFFICIENT_ROW + number)


def lazy_kernel(write: Callable[[Record], None]) -> Callable[[], Kernel]:
    """Return a function that builds and compiles the kernel on its first call."""

    @cache
    def kernel() -> Kernel:
        record = Record()
        write(record)
        return record.kernel()

    return kernel
