"""The trim output: resistors that average the loops' voltages, and raise the mean above the ground."""

import numpy as np

from circuitgen.board.model.operating_point import LEVEL
from circuitgen.board.values import PerSpin, built
from circuitgen.design.board import Board
from circuitgen.support.arrays import Floats


def trim_volts(board: Board, levels: Floats) -> Floats:
    """Return the volts on `trim`, given each spin's on `m` above vee, along the last axis of `levels`."""
    supply = board.values["vsupply"]
    taps = np.ones(len(board.padding)) / built(board, "Rtrim")
    raising = 1 / np.squeeze(built(board, "Rraise"))
    return np.asarray(((levels - supply) @ taps + supply * raising) / (taps.sum() + raising))


def tap_current(board: Board) -> PerSpin:
    """Return the amperes that flow from `trim` into each tail resistor, while all loops are at LEVEL."""
    if board.revision < 3:
        return 0.0
    ohms = built(board, "Rtrim") + len(board.padding) * built(board, "Rraise")
    return (2 * board.values["vsupply"] - LEVEL) / ohms
