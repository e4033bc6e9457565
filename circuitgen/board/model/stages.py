"""The rows' and the column's transistors at the carrier, from their cards. A row is taken as linear."""

from typing import NamedTuple

from circuitgen.board.crossbar.spin_parts import ROW_PORTS
from circuitgen.board.model.operating_point import BASE_DROP, COLUMN_COLLECTOR_LEVEL
from circuitgen.board.parasitics.strays import stray
from circuitgen.board.values import PerSpin, built, gain_factor, stopper
from circuitgen.design.board import Board
from circuitgen.parts.transistor import Transistor


class _Stage(NamedTuple):
    """A transistor's hybrid-pi model. Admittances are in siemens."""

    current: PerSpin
    base_current: PerSpin
    transconductance: PerSpin
    base: PerSpin
    collector: complex
    """The admittance of the base-collector junction."""
    base_ohms: PerSpin


def _emitter_current(
    board: Board, card: Transistor, ohms: PerSpin, vcb: float, temperature: float
) -> PerSpin:
    """Return the current of a transistor whose base is at the ground's level, with `ohms` to a supply."""
    supply = board.values["vsupply"]
    return (supply - card.base_voltage(supply / ohms, vcb, temperature)) / ohms


def _stage(
    card: Transistor, gain: PerSpin, current: PerSpin, vcb: float, omega: float, temperature: float
) -> _Stage:
    """Return the small-signal model at this emitter current. `gain` is the draw's factor on beta."""
    base_current = card.base_current(current, vcb, temperature) / gain
    transconductance = (current - base_current) / card.emission_voltage(temperature)
    vbe = card.base_voltage(current, vcb, temperature)
    farads = card.capacitance("E", vbe) + transconductance * card["TF"]
    return _Stage(
        current=current,
        base_current=base_current,
        transconductance=transconductance,
        base=transconductance * base_current / current + 1j * omega * farads,
        collector=1j * omega * card.capacitance("C", -vcb),
        base_ohms=card.base_resistance(base_current),
    )


def _followers(board: Board, row: str, omega: float, temperature: float) -> tuple[_Stage, _Stage]:
    supply = board.values["vsupply"]
    current = _emitter_current(board, board.pnp, built(board, f"Rcopy{row}"), supply, temperature)
    first = _stage(
        board.pnp, gain_factor(board, f"Qcopy{row}"), current, supply, omega, temperature
    )
    current = supply / built(board, f"R{row}")  # The two drops cancel.
    vcb = supply - BASE_DROP
    second = _stage(board.npn, gain_factor(board, f"Q{row}"), current, vcb, omega, temperature)
    return first, second


class Row(NamedTuple):
    """The Thevenin equivalent of a row's two followers."""

    gain: PerSpin
    """The open-circuit voltage gain from the tank's node to the row."""
    impedance: PerSpin
    load: PerSpin
    """The row's own admittance to ground, without the switches."""
    input_admittance: PerSpin
    """The admittance with which the followers load the tank's node."""


def _output_impedance(follower: _Stage, source_ohms: PerSpin) -> PerSpin:
    base_ohms = source_ohms + follower.base_ohms
    return (1 + base_ohms * follower.base) / (follower.base + follower.transconductance)


def _input_admittance(follower: _Stage, load: PerSpin) -> PerSpin:
    return follower.base * load / (follower.base + follower.transconductance + load)


def row_source(board: Board, row: str, omega: float, temperature: float) -> Row:
    """Return a row's equivalent source. Its load reaches the tank divided by two current gains."""
    first, second = _followers(board, row, omega, temperature)
    supply = board.values["vsupply"]
    stopper_ohms = stopper(board, f"Qcopy{row}")
    interstage = 1 / built(board, f"Rcopy{row}") + second.collector
    interstage = interstage + first.current / (board.pnp["VAF"] + supply)
    first_impedance = _output_impedance(first, stopper_ohms)
    gain = 1 / (1 + first_impedance * interstage)
    load = 1 / built(board, f"R{row}") + second.current / (board.npn["VAF"] + supply)
    load = load + 1j * omega * stray(board, row)
    switches = (
        1j * omega * board.values["cchannel"] * board.switched_bits * (len(board.padding) - 1)
    )
    on_first = interstage + _input_admittance(second, load + switches)
    at_base = first.collector + _input_admittance(first, on_first)
    return Row(
        gain=gain / (1 + stopper_ohms * first.collector),
        impedance=_output_impedance(second, first_impedance * gain),
        load=load,
        input_admittance=at_base / (1 + stopper_ohms * at_base),
    )


class Column(NamedTuple):
    """A column's common-base stage, as its emitter shows it."""

    admittance: PerSpin
    transconductance: PerSpin
    """The current into `t` for each volt on the emitter."""


def column_sink(board: Board, omega: float, temperature: float) -> Column:
    ohms = built(board, "Rsum")
    vcb = COLUMN_COLLECTOR_LEVEL
    current = _emitter_current(board, board.npn, ohms, vcb, temperature)
    stage = _stage(board.npn, gain_factor(board, "Qsum"), current, vcb, omega, temperature)
    on_junction = 1 / (1 + stage.base_ohms * stage.base)
    load = 1 / built(board, "Rt") + stage.collector
    into_tank = 1 / (1 + load / (1j * omega * built(board, "Cinject")))
    return Column(
        admittance=(stage.transconductance + stage.base) * on_junction + 1 / ohms,
        transconductance=stage.transconductance * on_junction * into_tank,
    )


def grounded_admittance(board: Board, omega: float, temperature: float) -> PerSpin:
    """Return the admittance that the rows and the column add from `t` and `b` to ground."""
    rows = sum(row_source(board, row, omega, temperature).input_admittance for row in ROW_PORTS)
    collector = 1j * omega * board.npn.capacitance("C", -COLUMN_COLLECTOR_LEVEL)
    if "cinject" not in board.values:  # The sizing has not chosen it yet.
        return rows + collector
    # The tank counts Rt as if it were on `t`, but Rt is behind Cinject.
    load = built(board, "Rt")
    behind = 1 / (load + 1 / (1j * omega * built(board, "Cinject")))
    return rows + collector + behind - 1 / load


def row_base_currents(board: Board, temperature: float) -> PerSpin:
    """Return the direct current that the rows' bases send into a tank."""
    return sum(_followers(board, row, 0.0, temperature)[0].base_current for row in ROW_PORTS)


def stage_currents(board: Board) -> float:
    """Return the current that all rows and columns draw from each supply."""
    values = board.values
    spins = len(board.padding)
    across = values["vsupply"] - BASE_DROP
    first_followers = (spins + 1) * across / values["rfirst"]
    second_followers = values["vsupply"] * (spins / values["rrow"] + 1 / values["rrowref"])
    return 2 * (second_followers + first_followers) + spins * across / values["rsum"]
