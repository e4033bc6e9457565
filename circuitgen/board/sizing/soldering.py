"""Sizes a board for one problem, whose couplers are soldered in."""

from dataclasses import replace

import numpy as np

from circuitgen.board.model.reduction import with_board
from circuitgen.board.sizing.hardware import (
    MIN_PADDING,
    Requirements,
    sized_hardware,
    with_fuses,
)
from circuitgen.design.design import Design, board_of
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings
from circuitgen.design.weights import Weights
from circuitgen.parts.standard_values import E96, nearest_values
from circuitgen.problem.problem import Problem


def nominal_board(problem: Problem, settings: Settings, weights: Weights, scales: Scales) -> Design:
    """Return the board's design at room temperature, with every part at its printed value."""
    max_degree = max(float(scales.degree.max()), 2 * scales.typical_input)
    requirements = Requirements(
        spins=problem.n,
        bits=weights.bits,
        typical_input=scales.typical_input,
        max_degree=max_degree,
    )
    blank = sized_hardware(settings, requirements)
    design = replace(
        blank, problem=problem, weights=weights, coupling_scale=np.ones(len(problem.pairs))
    )
    # The couplers load each tank, so its resistors to ground, the padding, must give less loss.
    board = board_of(blank)
    padding_conductance = np.maximum(
        1 / (2 * board.padding) - design.load, MIN_PADDING * blank.signal.conductance
    )
    board = replace(board, padding=np.round(nearest_values(E96, 1 / (2 * padding_conductance)), 6))
    return with_fuses(with_board(design, board))
