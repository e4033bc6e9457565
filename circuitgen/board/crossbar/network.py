"""The parts between the spins: each weight's switches and resistors, and the registers that set them."""

from dataclasses import replace

from circuitgen.board.crossbar.chips import REGISTER, UNUSED, Half, chip, switch
from circuitgen.board.crossbar.program import controls, weight_controls
from circuitgen.board.crossbar.spin_parts import COLUMN_PORT, REFERENCE_ROWS, ROW_PORTS
from circuitgen.board.description import (
    Block,
    Part,
    Spot,
    block,
    capacitor,
    connector,
    probe_pads,
    resistor,
)
from circuitgen.circuit.elements import GROUND, Role

SERIAL_PINS = ("serial", "shift_clock", "latch")
_PITCH = 42


def channels(rows: tuple[str, ...]) -> tuple[str, ...]:
    """Return the four nets that a bit's switch chooses from. S0 is the bit and S1 the sign."""
    return GROUND, rows[0], GROUND, rows[1]


def rows_into(target: int, source: int) -> tuple[str, ...]:
    """Return the rows of the source spin, or those of the reference for the target's own field."""
    return REFERENCE_ROWS if source == target else tuple(f"{row}{source + 1}" for row in ROW_PORTS)


def column_of(spin: int) -> str:
    return f"{COLUMN_PORT}{spin + 1}"


def _bypass(name: str, rail: str, at: Spot) -> Part:
    """Return a decoupling capacitor. It is not simulated, since the netlist's rails are ideal."""
    return capacitor(
        name, rail, GROUND, "cbypass", at, role=Role.DECOUPLING, stock="bypass", model=()
    )


def weight_block(first: int, second: int, bits: int) -> Block:
    """Return a weight's parts, with one chip for each bit.

    A chip's two halves serve the two directions. A field uses only one.
    """
    sign, magnitude = weight_controls(first, second, bits)
    directions = list(dict.fromkeys([(first, second), (second, first)]))
    parts, name = list[Part](), sign.removesuffix("s")
    for bit, control in enumerate(magnitude):
        halves: list[Half] = [UNUSED, UNUSED]
        for half, (target, source) in enumerate(directions):
            common = f"{control}z{half + 1}"
            halves[half] = common, channels(rows_into(target, source))
            at = (_PITCH * bit - 8 + 16 * half, 31)
            parts.append(resistor(f"R{common}", common, column_of(target), f"rbit{bit}", at))
        parts.append(switch(f"U{control}", halves, (control, sign), (_PITCH * bit, 0)))
    right = _PITCH * bits - 14
    parts += [_bypass(f"C{name}{rail}", rail, (right, y)) for rail, y in (("vcc", 3), ("vee", 20))]
    heading = (
        f"Field of spin {first + 1}" if first == second else f"Spins {first + 1} and {second + 1}"
    )
    wires = {column_of(target): 37 + 3 * half for half, (target, _) in enumerate(directions)}
    return block(heading, "", Role.COUPLER, "couplers", *parts, wires=wires, is_open=True)


def weight_blocks(spins: int, bits: int) -> list[list[Block]]:
    """Return, for each spin, the blocks of its field and of its weights with later spins."""
    return [[weight_block(k, other, bits) for other in range(k, spins)] for k in range(spins)]


def register_blocks(spins: int, bits: int) -> list[Block]:
    """Return the connector and the chain of registers. The first byte ends in the last of them."""
    wires, (data, clock, latch) = controls(spins, bits)[::-1], SERIAL_PINS
    count = len(wires) // 8
    links = [data, *(f"serial{k + 1}" for k in range(count))]
    pulls = (
        resistor(f"R{pin}", pin, GROUND, "rpull", (22 + 14 * k, 4))
        for k, pin in enumerate(SERIAL_PINS)
    )
    inputs = connector("program", (*SERIAL_PINS, GROUND), (0, 0))
    blocks = [block("Program input", "", Role.REGISTER, "", inputs, *pulls)]
    for k in range(count):
        nets = {"DS": links[k], "Q7S": links[k + 1], "SHCP": clock, "STCP": latch}
        nets |= {"VCC": "vcc", "~{MR}": "vcc", "GND": GROUND, "~{OE}": GROUND}
        nets |= {f"Q{output}": wires[8 * k + output] for output in range(8)}
        register = chip(f"Uregister{k + 1}", REGISTER, "74HCT595", nets, (0, 0))
        heading = f"Register {k + 1}: byte {count - k}"
        blocks.append(
            block(
                heading,
                "",
                Role.REGISTER,
                "",
                register,
                _bypass(f"Cregister{k + 1}", "vcc", (24, 8)),
            )
        )
    ends = probe_pads(links[-1], *(wire for wire in wires if wire.startswith("unused")))
    return [*blocks, replace(ends, heading="End of the chain")]
