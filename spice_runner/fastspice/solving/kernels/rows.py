"""The rows of memory that hold a cell's values. A row has one value for each SIMD lane."""

from dataclasses import dataclass, field
from typing import TypeVar

from spice_runner.fastspice.devices.law import Pair
from spice_runner.fastspice.solving.constants import FIRST_FREE_ROW
from spice_runner.fastspice.solving.kernels.devices import Output

Key = TypeVar("Key")


@dataclass(eq=False)
class Rows:
    """The row of each value of one kind of cell.

    Variables and equations go by the cell's local indices. A matrix is CONDUCTANCE or CAPACITANCE.
    """

    count: int = FIRST_FREE_ROW
    """The number of rows in use."""
    entry: dict[tuple[int, Pair], int] = field(default_factory=dict)
    """The entries of the linear elements, by matrix and position."""
    output: dict[tuple[int, Output], int] = field(default_factory=dict)
    """The terms of the devices' tangents, by device and output."""
    port: dict[int, int] = field(default_factory=dict)
    """Copies of the shared unknowns and the inputs that the cell reads."""
    coupling: dict[Pair, int] = field(default_factory=dict)
    """The total current or charge that couplers bring, by matrix and equation."""
    coupling_bound: dict[Pair, int] = field(default_factory=dict)
    """The most by which that total changes if each far end changes by one unit."""
    unit: dict[int, int] = field(default_factory=dict)
    """The unit in which each interface unknown's error is measured."""
    linear_charge: dict[int, int] = field(default_factory=dict)
    """The linear elements' charge in each equation that holds one."""
    start_charge: dict[int, int] = field(default_factory=dict)
    """The whole charge in each equation at the start of the step, from which a failed step is retried."""
    history: dict[int, int] = field(default_factory=dict)
    """What the step before adds to the right side of each of those equations."""
    schur: dict[Pair, int] = field(default_factory=dict)
    """The cell's part of the shared unknowns' matrix."""
    right_side: dict[int, int] = field(default_factory=dict)
    """The cell's part of their right side."""
    saved: dict[int, int] = field(default_factory=dict)
    """The unknowns that go into the waveform."""
    solved: dict[int, int] = field(default_factory=dict)
    """The solution for each guess, by the guess's number."""

    def new(self) -> int:
        """Return a row that nothing uses yet."""
        self.count += 1
        return self.count - 1

    def allot(self, table: dict[Key, int], key: Key) -> int:
        """Return the key's row in one of the tables above. A new key gets a new row."""
        if key not in table:
            table[key] = self.new()
        return table[key]
