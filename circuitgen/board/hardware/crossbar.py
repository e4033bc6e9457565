"""A programmable board's crosspoints, and the testbench's parameters that set their switches."""

from itertools import product

from circuitgen.board.crossbar.chips import half_elements
from circuitgen.board.crossbar.network import channels, column_of, rows_into
from circuitgen.board.crossbar.program import (
    bits_of,
    control_states,
    program_bytes,
    weight_controls,
)
from circuitgen.board.crossbar.spin_parts import COLUMN_PORT, ROW_PORTS
from circuitgen.board.crossbar.transfer import CROSSPOINT_FACTORS
from circuitgen.board.wiring import Hardware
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
from circuitgen.design.design import Design
from circuitgen.hardware.nodes import coupler_name, field_name

_FACTOR_NAMES = dict(zip(CROSSPOINT_FACTORS, ("kr", "kon", "kcap"), strict=True))


def crossbar_network(hardware: Hardware) -> tuple[list[Subcircuit], list[Element]]:
    """Return the subcircuit of one direction of one weight, and its placements."""
    factors, bits = hardware.board.factors, bits_of(hardware.board.values)
    drawn = {key: name for key, name in _FACTOR_NAMES.items() if key in factors}
    elements: list[Element] = []
    parameters = [Parameter("crossed", 0.0), *(Parameter(f"bit{bit}", 0.0) for bit in range(bits))]
    for bit in range(bits):
        resistor, *switch = (f"{name}{bit}" * (key in drawn) for key, name in _FACTOR_NAMES.items())
        half = (f"z{bit}", channels(ROW_PORTS))
        elements += half_elements(f"s{bit}", half, (f"bit{bit}", "crossed"), *switch)
        ohms = f"rbit{bit}" + f"*{resistor}" * bool(resistor)
        elements.append(Passive(f"Rbit{bit}", (half[0], COLUMN_PORT), ohms, Role.COUPLER))
        parameters += [Parameter(f"{name}{bit}", 1.0) for name in drawn.values()]
    # These strays also tell a simulator that the rows, and not only their switches, reach other spins.
    for letter, value in (("C", "ccrossing"), ("R", "roff")):
        elements += [
            Passive(letter + row, (row, COLUMN_PORT), value, Role.STRAY) for row in ROW_PORTS
        ]
    comment = "For each bit, half a switch feeds a resistor from a row, its opposite or the ground."
    crosspoint = Subcircuit("crosspoint", (*ROW_PORTS, COLUMN_PORT), comment, elements, parameters)

    def placed(target: int, source: int) -> Placement:
        sign, magnitude = weight_controls(target, source, bits)
        values: dict[str, Value] = {"crossed": sign}
        values |= {f"bit{bit}": control for bit, control in enumerate(magnitude)}
        for bit, (key, name) in product(range(bits), drawn.items()):
            values[f"{name}{bit}"] = float(factors[key][target, source, bit])
        instance = field_name(target) if target == source else coupler_name(target, source)
        nodes = (*rows_into(target, source), column_of(target))
        return Placement(instance, nodes, crosspoint.name, values)

    note = Comment("Crossbar: Xj1_2 feeds spin 1 from spin 2, and Xh1 feeds it from the reference.")
    pairs = product(range(hardware.spins), repeat=2)
    return [crosspoint], [note, *(placed(*pair) for pair in pairs)]


def program_parameters(design: Design) -> list[Parameter]:
    """Return each register output's level, as the bytes of `program.bin` leave it."""
    hardware, program = Hardware.of(design), program_bytes(design)
    states = control_states(program, hardware.spins, bits_of(hardware.board.values))
    notes = {8 * k: f"program.bin, byte {k + 1}: 0x{byte:02x}" for k, byte in enumerate(program)}
    return [
        Parameter(name, float(state), notes.get(index, ""))
        for index, (name, state) in enumerate(states.items())
    ]
