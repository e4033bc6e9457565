"""A board's parts by name, for the sizing and the envelope model. A wrong name is an error."""

from typing import Any, TypeAlias

from circuitgen.board.oscillator import PADDING
from circuitgen.board.stoppers import stopper_name
from circuitgen.board.wiring import Variant, described
from circuitgen.circuit.part import Part
from circuitgen.circuit.quantities import DescriptionError, Quantity, wrong_name
from circuitgen.circuit.writer import gain_key
from circuitgen.design.board import Board

PerSpin: TypeAlias = Any
"""A real or complex number, or an array with one for each spin if a draw makes the spins differ."""


def _parts(board: Board) -> dict[str, Part]:
    return described(Variant.of(board, bias_on_supplies=False)).parts


def _part(board: Board, name: str) -> Part:
    parts = _parts(board)
    if name not in parts:
        raise wrong_name("part", name, parts)
    return parts[name]


def factor(board: Board, name: str) -> PerSpin:
    """Return the draw's factor on a part's value, or on a semiconductor's saturation current."""
    return board.factors.get(_part(board, name).name, 1.0)


def gain_factor(board: Board, name: str) -> PerSpin:
    """Return the draw's factor on a transistor's current gain."""
    return board.factors.get(gain_key(_part(board, name).name), 1.0)


def built(board: Board, name: str) -> PerSpin:
    """Return the value of a resistor, capacitor or inductor in this draw.

    An optional part that the board lacks, such as the capacitance of a coil that has none, is 0.
    """
    quantity = _part(board, name).value
    if not isinstance(quantity, Quantity):
        raise DescriptionError(f"{name} has a model card, and no value.")
    if quantity is PADDING:
        return board.padding * factor(board, name)
    if quantity.optional and quantity.name not in board.values:
        return 0.0
    return board.built(name, quantity.name)


def stopper(board: Board, transistor: str, letter: str = "R") -> PerSpin:
    """Return the ohms of a transistor's stopper, or with `C` the farads behind it. Without one, 0."""
    name = stopper_name(_part(board, transistor).name, letter)
    return built(board, name) if name in _parts(board) else 0.0
