"""The rows that every vector of one kind of cell has.

A vector's memory holds, in this order: the rows of `constants.py`, those of the cell's code, the
state of its guesses, its devices' constants, and the weights of its couplers.
"""

import threading
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from spice_runner.fastspice.devices.law import Bounds
from spice_runner.fastspice.planning.cells import Member
from spice_runner.fastspice.planning.kinds import Kind
from spice_runner.fastspice.solving.kernels.builder import Operands
from spice_runner.fastspice.solving.kernels.cell_code import cell_code

_STATE_IN_EVERY_STEP = ("previous", "slope")
_OTHER_STATE = ("update", "max_update", "peak")
"""A guess's state is in two groups of rows, so that the rows that every step uses are adjacent."""


class DeviceSlots(NamedTuple):
    """Where one device's guesses and parameters are."""

    guesses: range
    """The numbers of its controls' guesses."""
    parameters: range
    """The rows of its parameters."""


class Layout:
    """The rows of one kind of cell.

    Here each constant has a row of its own, from `first_constant` on. A `Vector` stores equal
    rows only once.
    """

    def __init__(self, kind: Kind) -> None:
        self.kind = kind
        self.rows, self.functions = cell_code(kind)
        self.shared = sorted({*chain(*self.rows.schur), *self.rows.right_side})
        """The shared unknowns to whose equations the cell adds."""
        self.guess_count = len(kind.guessed)
        self.control_count = self.guess_count - len(kind.interface)
        self.predicted = self._allot_predicted()
        """For each value that is predicted, the row of each of its operands. The guesses come first."""
        self.first_constant = self.rows.count
        for operands in self.predicted:
            operands |= {name: self.rows.new() for name in Bounds._fields}
        self.devices = self._allot_devices()

    def _allot_predicted(self) -> list[Operands]:
        rows = self.rows
        predicted: list[Operands] = [
            {"solved": rows.solved[number], "guess": rows.new()}
            for number in range(self.guess_count)
        ]
        for operands, unknown in zip(
            predicted[self.control_count :], self.kind.interface, strict=True
        ):
            operands["unit"] = rows.unit[unknown]
        # The couplers' totals are predicted too, in place, so that a step's first sweep can skip GATHER.
        predicted += [{"solved": total, "guess": total} for total in rows.coupling.values()]
        for names in (_STATE_IN_EVERY_STEP, _OTHER_STATE):
            for operands in predicted:
                operands |= {name: rows.new() for name in names}
        for number, operands in enumerate(predicted):
            operands["period_buffer"] = number  # A row of that buffer, and not of the vector.
        return predicted

    def _allot_devices(self) -> list[DeviceSlots]:
        slots = []
        first_guess = 0
        for device in self.kind.devices:
            guesses = range(first_guess, first_guess + device.law.controls)
            parameters = range(self.rows.count, self.rows.count + device.law.parameters)
            slots.append(DeviceSlots(guesses, parameters))
            first_guess = guesses.stop
            self.rows.count = parameters.stop
        return slots

    def guess_rows(self, operand: str) -> list[int]:
        """Return the row of that operand, such as `solved`, for each guess."""
        return [operands[operand] for operands in self.predicted[: self.guess_count]]

    def constants_of(self, member: Member) -> list[float]:
        """Return a cell's constants in the order of their rows: the bounds, then the parameters."""
        bounds = [each for device in member.devices for each in device.bounds]
        bounds += [Bounds()] * (len(self.predicted) - self.control_count)
        parameters = [device.parameters for device in member.devices]
        return list(chain(*bounds, *parameters))


_remembered_layout = lru_cache(256)(Layout)
_GENERATING = threading.Lock()


def layout_of(kind: Kind) -> Layout:
    """Return the kind's layout. Threads that ask at once wait, since each would generate the same code."""
    with _GENERATING:
        return _remembered_layout(kind)
