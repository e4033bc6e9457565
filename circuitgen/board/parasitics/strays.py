"""The copper's capacitances and inductances in the envelope model: assumed, or else extracted."""

import numpy as np

from circuitgen.board.parasitics.nodes import COPPER_FACTOR, capacitances, groups_of
from circuitgen.board.values import PerSpin, built
from circuitgen.design.board import Board
from circuitgen.support.arrays import Floats

_OPPOSITES = {"t": "b", "b": "t", "p": "q", "q": "p", "rowt": "rowb", "rowb": "rowt"}
_OPPOSITES |= {"rowt0": "rowb0", "rowb0": "rowt0"}


def copper_factor(board: Board) -> float:
    return float(board.factors.get(COPPER_FACTOR, 1.0))


def _extracted(board: Board, net: str, opposite: str | None) -> Floats:
    """Return the farads that load a net. Those to its opposite phase have twice its voltage."""
    assert board.parasitics
    own = groups_of(net, len(board.padding))
    opposites = groups_of(opposite, len(board.padding)) if opposite else []
    farads = copper_factor(board) * capacitances(board.parasitics, own + opposites)
    total = farads.diagonal()[: len(own)]
    return total + farads.diagonal(len(own)) if opposite else total


def stray(board: Board, net: str) -> PerSpin:
    """Return the farads to ground that stand for the copper of a tank's node, a row or a column."""
    if board.parasitics is None:
        return built(board, f"C{net}")
    return _extracted(board, net, _OPPOSITES.get(net))


def bus_strays(board: Board, nets: tuple[str, str]) -> Floats:
    """Return those of a shared bus's two phases, as a column. None are assumed."""
    if board.parasitics is None:
        return np.zeros((2, 1))
    return np.array([_extracted(board, *pair) for pair in (nets, nets[::-1])])


def bus_inductance(board: Board, net: str) -> Floats:
    """Return the henries in series with a shared bus, or with each spin's. None are assumed."""
    groups = groups_of(net, len(board.padding))
    if board.parasitics is None:
        return np.zeros(len(groups))
    return np.array([board.parasitics.inductances[node] for (node,) in groups])
