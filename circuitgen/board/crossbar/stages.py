"""The rows' and the column's transistors at the carrier, from their cards. A row is taken as linear."""

from typing import Any, NamedTuple

from circuitgen.board.buses import BASE_DROP
from circuitgen.board.crossbar.chips import SWITCHED
from circuitgen.board.crossbar.program import bits_of
from circuitgen.board.crossbar.spin_parts import ROW_PORTS, sink_of
from circuitgen.design.board import Board
from circuitgen.parts.transistor import Transistor

COLLECTOR_LEVEL = 1.5
"""The DC voltage on the collector of a column's transistor."""


class _Stage(NamedTuple):
    """A transistor's hybrid-pi model. Admittances are in siemens."""

    current: Any
    base_current: Any
    transconductance: Any
    base: Any
    collector: complex
    """The admittance of the base-collector junction."""
    base_ohms: Any


def _emitter_current(
    board: Board, card: Transistor, ohms: Any, volts: float, temperature: float
) -> Any:
    """Return the current of a transistor whose base is at the ground's level, with `ohms` to a supply."""
    supply = board.values["vsupply"]
    return (supply - card.base_voltage(supply / ohms, volts, temperature)) / ohms


def _stage(
    board: Board,
    card: Transistor,
    name: str,
    current: Any,
    volts: float,
    omega: float,
    temperature: float,
) -> _Stage:
    """Return a transistor's small-signal model, at this emitter current and collector-base voltage."""
    base = card.base_current(current, volts, temperature) / board.factors.get(f"{name}gain", 1.0)
    transconductance = (current - base) / card.emission_voltage(temperature)
    farads = (
        card.capacitance("E", card.base_voltage(current, volts, temperature))
        + transconductance * card["TF"]
    )
    return _Stage(
        current,
        base,
        transconductance,
        transconductance * base / current + 1j * omega * farads,
        1j * omega * card.capacitance("C", -volts),
        card.base_resistance(base),
    )


def _followers(board: Board, row: str, omega: float, temperature: float) -> tuple[_Stage, _Stage]:
    supply = board.values["vsupply"]
    first = _emitter_current(
        board, board.pnp, board.built(f"Rcopy{row}", "rfirst"), supply, temperature
    )
    second = supply / board.built(f"R{row}", sink_of(row))  # The two drops cancel.
    return (
        _stage(board, board.pnp, f"Qcopy{row}", first, supply, omega, temperature),
        _stage(board, board.npn, f"Q{row}", second, supply - BASE_DROP, omega, temperature),
    )


class Row(NamedTuple):
    """The Thevenin equivalent of a row's two followers."""

    gain: Any
    """The open-circuit voltage gain from the tank's node to the row."""
    impedance: Any
    load: Any
    """The row's own admittance to ground, without the switches."""
    input_admittance: Any
    """The admittance with which the followers load the tank's node."""


def row_source(board: Board, row: str, omega: float, temperature: float) -> Row:
    """Return a row's equivalent source. Its load reaches the tank divided by two current gains."""
    first, second = _followers(board, row, omega, temperature)
    values, supply = board.values, board.values["vsupply"]
    interstage = 1 / board.built(f"Rcopy{row}", "rfirst") + second.collector
    interstage = interstage + first.current / (board.pnp["VAF"] + supply)
    first_output_ohms = (1 + first.base_ohms * first.base) / (first.base + first.transconductance)
    gain = 1 / (1 + first_output_ohms * interstage)
    impedance = (1 + (first_output_ohms * gain + second.base_ohms) * second.base) / (
        second.base + second.transconductance
    )
    load = 1 / board.built(f"R{row}", sink_of(row)) + second.current / (board.npn["VAF"] + supply)
    load = load + 1j * omega * board.built(f"C{row}", "crow")
    pins = 1j * omega * values["cchannel"] * bits_of(values) * (len(board.padding) - 1)

    def at_base(stage: _Stage, emitter: Any) -> Any:
        return stage.base * emitter / (stage.base + stage.transconductance + emitter)

    input_admittance = first.collector + at_base(first, interstage + at_base(second, load + pins))
    return Row(gain, impedance, load, input_admittance)


def column_sink(board: Board, omega: float, temperature: float) -> tuple[Any, Any]:
    """Return the admittance of a column's emitter, and the current into `t` for each volt on it."""
    ohms = board.built("Rsum", "rsum")
    current = _emitter_current(board, board.npn, ohms, COLLECTOR_LEVEL, temperature)
    stage = _stage(board, board.npn, "Qsum", current, COLLECTOR_LEVEL, omega, temperature)
    inner = 1 / (1 + stage.base_ohms * stage.base)
    load = 1 / (board.padding * board.factors.get("Rt", 1.0)) + stage.collector
    into_tank = 1 / (1 + load / (1j * omega * board.built("Cinject", "cinject")))
    return (
        stage.transconductance + stage.base
    ) * inner + 1 / ohms, stage.transconductance * inner * into_tank


def grounded_admittance(board: Board, omega: float, temperature: float) -> Any:
    """Return the admittance that rows and column add from `t` and `b` to ground, if the board has them."""
    if SWITCHED not in board.values:
        return 0.0
    rows = sum(row_source(board, row, omega, temperature).input_admittance for row in ROW_PORTS)
    collector = 1j * omega * board.npn.capacitance("C", -COLLECTOR_LEVEL)
    if "cinject" not in board.values:  # The sizing has not chosen it yet.
        return rows + collector
    # The tank counts Rt as if it were on `t`, but Rt is behind Cinject.
    load = board.padding * board.factors.get("Rt", 1.0)
    behind = 1 / (load + 1 / (1j * omega * board.built("Cinject", "cinject")))
    return rows + collector + behind - 1 / load


def row_base_currents(board: Board, temperature: float) -> Any:
    """Return the direct current that the rows' bases send into a tank, if the board has them."""
    if SWITCHED not in board.values:
        return 0.0
    return sum(_followers(board, row, 0.0, temperature)[0].base_current for row in ROW_PORTS)


def stage_currents(board: Board) -> float:
    """Return the current that all rows and columns draw from each supply."""
    if SWITCHED not in board.values:
        return 0.0
    values, spins = board.values, len(board.padding)
    across = values["vsupply"] - BASE_DROP
    seconds = values["vsupply"] * (spins / values["rrow"] + 1 / values["rrowref"])
    return 2 * (seconds + (spins + 1) * across / values["rfirst"]) + spins * across / values["rsum"]
