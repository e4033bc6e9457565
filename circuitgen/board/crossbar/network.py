"""The parts between the spins: each weight's switches and resistors, and the registers that set them.

The netlist has these blocks in a shorter form: one `crosspoint` for each direction of a weight, and a
parameter for each output of a register. So every part here has `model=()`.
"""

from circuitgen.board.crossbar.chips import REGISTER, UNUSED, Half, switch
from circuitgen.board.crossbar.controller_port import (
    BUFFERED_PINS,
    SERIAL_PINS,
    buffer_block,
    readback_block,
)
from circuitgen.board.crossbar.program import controls, weight_controls
from circuitgen.board.crossbar.spin_parts import COLUMN_PORT, REFERENCE_ROWS, ROW_PORTS, bypass
from circuitgen.board.shared.own_sources import PULL
from circuitgen.circuit.block import Block, block, probe_pads
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.circuit.part import Part, connector, resistor
from circuitgen.circuit.quantities import DescriptionError, Quantity

CROSSING = Quantity("ccrossing", "F", "where a row's track crosses a column's", 0.05e-12)
_PITCH = 42


def bit_resistor(bit: int) -> Quantity:
    return Quantity(f"rbit{bit}", "ohm", f"resistor of bit {bit}")


def channels(rows: tuple[str, ...]) -> tuple[str, ...]:
    """Return the four nets that a bit's switch chooses from. S0 is the bit and S1 the sign."""
    return GROUND, rows[0], GROUND, rows[1]


def rows_into(target: int, source: int) -> tuple[str, ...]:
    """Return the rows of the source spin, or those of the reference for the target's own field."""
    return REFERENCE_ROWS if source == target else tuple(f"{row}{source + 1}" for row in ROW_PORTS)


def column_of(spin: int) -> str:
    return f"{COLUMN_PORT}{spin + 1}"


def _only_drawn(one: Block) -> Block:
    """Return the block, unless a part of it expects a place in the netlist, which it would not get."""
    for part in one.parts:
        if part.model != ():
            raise DescriptionError(
                f"The netlist does not take {part.name} from the block {one.heading!r}. Give it "
                "`model=()`, and add its element to the crosspoint in board/hardware/crossbar.py."
            )
    return one


def weight_block(first: int, second: int, bits: int) -> Block:
    """Return a weight's parts, with one chip for each bit.

    A chip's two halves serve the two directions. A field uses only one.
    """
    if first == second:
        heading = f"Field of spin {first + 1}"
        directions = [(first, first)]
    else:
        heading = f"Spins {first + 1} and {second + 1}"
        directions = [(first, second), (second, first)]
    sign, magnitude = weight_controls(first, second, bits)
    parts = []
    for bit, control in enumerate(magnitude):
        halves = [UNUSED, UNUSED]
        for half, (target, source) in enumerate(directions):
            common = f"{control}z{half + 1}"
            halves[half] = Half(common, channels(rows_into(target, source)))
            at = (_PITCH * bit - 8 + 16 * half, 31)
            ohms = bit_resistor(bit)
            parts.append(resistor(f"R{common}", common, column_of(target), ohms, at=at, model=()))
        parts.append(switch(f"U{control}", halves, (control, sign), at=(_PITCH * bit, 0), model=()))
    name = sign.removesuffix("s")
    right = _PITCH * bits - 14
    parts.append(bypass(f"C{name}vcc", "vcc", (right, 3)))
    parts.append(bypass(f"C{name}vee", "vee", (right, 20)))
    wires = {column_of(target): 37 + 3 * half for half, (target, _) in enumerate(directions)}
    return _only_drawn(block(heading, *parts, role=Role.COUPLER, wires=wires, is_open=True))


def weight_blocks(spins: int, bits: int) -> list[list[Block]]:
    """Return, for each spin, the blocks of its field and of its weights with later spins."""
    return [[weight_block(k, other, bits) for other in range(k, spins)] for k in range(spins)]


def _program_header() -> Block:
    """Return the connector of revision 2, whose pins drive the registers themselves."""
    parts = [connector("program", (*SERIAL_PINS, GROUND), at=(0, 0))]
    for column, pin in enumerate(SERIAL_PINS):
        parts.append(resistor(f"R{pin}", pin, GROUND, PULL, at=(22 + 14 * column, 4), model=()))
    return block("Program input", *parts, role=Role.REGISTER)


def register_blocks(spins: int, bits: int, revision: int) -> list[Block]:
    """Return the input and the chain of registers. The first byte ends in the last of them."""
    wires = controls(spins, bits)[::-1]
    count = len(wires) // 8
    is_buffered = revision >= 3
    link, clock, latch = BUFFERED_PINS if is_buffered else SERIAL_PINS
    blocks = [buffer_block() if is_buffered else _program_header()]
    for number in range(1, count + 1):
        pins = {"DS": link, "Q7S": f"serial{number}", "SHCP": clock, "STCP": latch}
        pins |= {"VCC": "vcc", "~{MR}": "vcc", "GND": GROUND, "~{OE}": GROUND}
        pins |= {f"Q{output}": wires[8 * (number - 1) + output] for output in range(8)}
        register = block(
            f"Register {number}: byte {count + 1 - number}",
            Part(f"Uregister{number}", REGISTER, pins, "74HCT595", at=(0, 0), model=()),
            bypass(f"Cregister{number}", "vcc", (24, 8)),
            role=Role.REGISTER,
        )
        blocks.append(register)
        link = pins["Q7S"]
    if is_buffered:
        blocks.append(readback_block(link))
    unused = [wire for wire in wires if wire.startswith("unused")]
    blocks.append(probe_pads(link, *unused, heading="End of the chain"))
    return [_only_drawn(one) for one in blocks]
