"""The currents that a layout's capacitances carry at the carrier, between tanks, rows and columns."""

from dataclasses import dataclass

import numpy as np

from circuitgen.board.crossbar.spin_parts import COLUMN_PORT, REFERENCE_ROWS, ROW_PORTS
from circuitgen.board.parasitics.nodes import DIVIDER_OUTPUTS, Group, capacitances, groups_of
from circuitgen.board.parasitics.strays import copper_factor
from circuitgen.design.board import Board
from circuitgen.design.sources import REFERENCE
from circuitgen.support.arrays import Complexes


@dataclass(frozen=True, eq=False)
class Crosstalk:
    """Both have a column for each source of one volt: each spin's tank, and then the reference."""

    into_wires: Complexes
    """The amperes into each row and column."""
    across_tanks: Complexes


def crosstalk(
    board: Board, wire_volts: Complexes, omega: float, divider_gain: complex
) -> Crosstalk:
    """Return the currents, to first order in the capacitances.

    `wire_volts` has the rows of `t` and then of `b`, each with the reference's last, and then the columns.
    `divider_gain` is the phasor on `div4` for a volt of the reference.
    """
    assert board.parasitics
    spins = len(board.padding)
    groups: list[Group] = []
    for row, reference_row in zip(ROW_PORTS, REFERENCE_ROWS, strict=True):
        groups += groups_of(row, spins) + groups_of(reference_row, spins)
    groups += groups_of(COLUMN_PORT, spins)
    for side, reference in zip("tb", REFERENCE, strict=True):
        groups += groups_of(side, spins) + groups_of(reference, spins)
    groups += [(net,) for net in DIVIDER_OUTPUTS]
    farads = copper_factor(board) * capacitances(board.parasitics, groups)
    np.fill_diagonal(farads, 0.0)
    # A row's own load has its capacitance to the opposite row.
    rows = np.arange(spins + 1)
    farads[rows, rows + spins + 1] = farads[rows + spins + 1, rows] = 0.0

    sources = np.eye(spins + 1)
    divider = sources[-1] * divider_gain
    volts = np.vstack([wire_volts, sources / 2, -sources / 2, divider, -divider])
    amperes = 1j * omega * farads @ volts
    into_t, into_b = amperes[len(wire_volts) : -len(DIVIDER_OUTPUTS)].reshape(2, spins + 1, -1)
    return Crosstalk(amperes[: len(wire_volts)], (into_t - into_b)[:spins] / 2)
