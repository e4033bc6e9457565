"""What the couplers do to a board's tanks and supplies, besides coupling the spins."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from circuitgen.board.model import stages
from circuitgen.board.values import PerSpin
from circuitgen.design.board import Board
from circuitgen.design.design import Design, symmetric_matrix
from circuitgen.physics.tanks import TYPICAL_SETTLED_INPUT

_MAX_DENSE_SPINS = 100
"""The most spins for which a dense solve is quicker than a sparse one. It matters over many draws."""


@dataclass(frozen=True)
class Loading(ABC):
    board: Board

    input_while_trimmed: ClassVar[float]
    """A spin's input from its neighbours while the clock is trimmed, as `operating_pump` takes it."""

    @abstractmethod
    def grounded_admittance(self, omega: float, temperature: float) -> PerSpin:
        """Return the admittance that they add from `t` and `b` to ground, beyond `Design.load`."""

    @abstractmethod
    def dc_level(self, design: Design, current: PerSpin) -> PerSpin:
        """Return the DC level that the oscillator's own base `current` gives each tank."""

    @abstractmethod
    def supply_current(self) -> float:
        """Return the current that they draw from each supply."""


class ResistorLoading(Loading):
    input_while_trimmed = TYPICAL_SETTLED_INPUT

    def grounded_admittance(self, omega: float, temperature: float) -> PerSpin:
        return 0.0

    def dc_level(self, design: Design, current: PerSpin) -> PerSpin:
        """The resistors spread the current among the spins."""
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import cg

        currents = current * np.ones(design.n)
        diagonal = 4 * design.load + 2 / self.board.padding
        between = 4 * np.abs(design.coupling_conductance)
        off_diagonal = symmetric_matrix(design.problem.pairs, between, design.n)
        if design.n <= _MAX_DENSE_SPINS:
            return np.linalg.solve(np.diag(diagonal) - off_diagonal.toarray(), currents)
        return cg(diags_array(diagonal) - off_diagonal, currents, rtol=1e-9)[0]

    def supply_current(self) -> float:
        return 0.0


class CrossbarLoading(Loading):
    input_while_trimmed = 0.0  # It is trimmed with all weights zero.

    def grounded_admittance(self, omega: float, temperature: float) -> PerSpin:
        return stages.grounded_admittance(self.board, omega, temperature)

    def dc_level(self, design: Design, current: PerSpin) -> PerSpin:
        """Only Rb holds the tank, since a capacitor blocks Rt."""
        rows = stages.row_base_currents(self.board, design.temperature)
        return (current + rows) * self.board.padding

    def supply_current(self) -> float:
        return stages.stage_currents(self.board)


def loading_of(board: Board) -> Loading:
    return CrossbarLoading(board) if board.switched_bits else ResistorLoading(board)
