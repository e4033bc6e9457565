"""A programmable board's crosspoints, and the testbench's parameters that set their switches."""

from itertools import product

from circuitgen.board.crossbar.chips import Half, half_elements
from circuitgen.board.crossbar.network import CROSSING, bit_resistor, channels, column_of, rows_into
from circuitgen.board.crossbar.program import control_states, program_bytes, weight_controls
from circuitgen.board.crossbar.spin_parts import COLUMN_PORT, ROW_PORTS
from circuitgen.board.model.transfer import RESISTOR_FACTORS, SWITCH_FACTORS
from circuitgen.circuit.elements import (
    Comment,
    Element,
    Parameter,
    Passive,
    Placement,
    Role,
    Subcircuit,
    Value,
)
from circuitgen.design.board import Board
from circuitgen.design.design import Design, board_of
from circuitgen.hardware.nodes import coupler_name, field_name

_FACTOR_PREFIXES = {RESISTOR_FACTORS: "kr", SWITCH_FACTORS[0]: "kon", SWITCH_FACTORS[1]: "kcap"}


def _factor_names(board: Board, bit: int) -> dict[str, str]:
    """Return the parameters that hold a bit's factors, by the draw's key. A nominal part has none."""
    return {key: f"{name}{bit}" for key, name in _FACTOR_PREFIXES.items() if key in board.factors}


def crosspoint(board: Board) -> Subcircuit:
    """Return the subcircuit of one direction of one weight."""
    bits = range(board.switched_bits)
    parameters = [Parameter("crossed", 0.0), *(Parameter(f"bit{bit}", 0.0) for bit in bits)]
    elements: list[Element] = []
    for bit in bits:
        factors = _factor_names(board, bit)
        half = Half(f"z{bit}", channels(ROW_PORTS))
        on_factor, farad_factor = map(factors.get, SWITCH_FACTORS)
        elements += half_elements(
            f"s{bit}", half, (f"bit{bit}", "crossed"), on_factor, farad_factor
        )
        ohms = bit_resistor(bit).name
        if RESISTOR_FACTORS in factors:
            ohms += f"*{factors[RESISTOR_FACTORS]}"
        elements.append(Passive(f"Rbit{bit}", (half.common, COLUMN_PORT), ohms, Role.COUPLER))
        parameters += [Parameter(name, 1.0) for name in factors.values()]
    # These strays also tell a simulator that the rows, and not only their switches, reach other spins.
    elements += [
        Passive(f"C{row}", (row, COLUMN_PORT), CROSSING.name, Role.STRAY) for row in ROW_PORTS
    ]
    elements += [Passive(f"R{row}", (row, COLUMN_PORT), "roff", Role.STRAY) for row in ROW_PORTS]
    comment = "For each bit, half a switch feeds a resistor from a row, its opposite or the ground."
    return Subcircuit("crosspoint", (*ROW_PORTS, COLUMN_PORT), comment, elements, parameters)


def crosspoint_placements(board: Board) -> list[Element]:
    note = Comment("Crossbar: Xj1_2 feeds spin 1 from spin 2, and Xh1 feeds it from the reference.")
    pairs = product(range(len(board.padding)), repeat=2)
    return [note, *(_placed(board, target, source) for target, source in pairs)]


def _placed(board: Board, target: int, source: int) -> Placement:
    sign, magnitude = weight_controls(target, source, board.switched_bits)
    values: dict[str, Value] = {"crossed": sign}
    for bit, control in enumerate(magnitude):
        values[f"bit{bit}"] = control
    for bit in range(board.switched_bits):
        for key, name in _factor_names(board, bit).items():
            values[name] = float(board.factors[key][target, source, bit])
    instance = field_name(target) if target == source else coupler_name(target, source)
    nodes = (*rows_into(target, source), column_of(target))
    return Placement(instance, nodes, "crosspoint", values)


def program_parameters(design: Design) -> list[Parameter]:
    """Return each register output's level, as the bytes of `program.bin` leave it."""
    board = board_of(design)
    program = program_bytes(design)
    states = control_states(program, len(board.padding), board.switched_bits)
    notes = {8 * k: f"program.bin, byte {k + 1}: 0x{byte:02x}" for k, byte in enumerate(program)}
    return [
        Parameter(name, float(state), notes.get(index, ""))
        for index, (name, state) in enumerate(states.items())
    ]
