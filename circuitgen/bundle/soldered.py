"""The parts that hold a problem on a board: the couplers, and the padding that equalises the tanks' loss."""

from collections import defaultdict
from dataclasses import replace

from circuitgen.board.description import Block, block, resistor
from circuitgen.board.oscillator import PADDING
from circuitgen.board.wiring import Hardware
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.design.design import Design
from circuitgen.design.weights import set_bits
from circuitgen.hardware.couplers import Coupler, couplers
from circuitgen.hardware.nodes import oscillator_name

_PITCH = 10


def coupler_block(design: Design, coupler: Coupler) -> Block:
    nodes, bits, other = coupler.nodes, set_bits(abs(coupler.level)), coupler.other
    resistors = (
        resistor(
            f"{coupler.name}.R{wire}{bit}",
            nodes[side],
            nodes[side + 2],
            float(design.ladder[bit]),
            (_PITCH * k, 4 + 13 * side),
        )
        for side, wire in enumerate("tb")
        for k, bit in enumerate(bits)
    )
    wires = dict(zip(nodes, (0, 13, 8, 21), strict=True))
    to = "Field" if other is None else f"To spin {other + 1} ({design.problem.labels[other][:10]})"
    heading = f"{to}: {coupler.level:+}, {coupler.orientation}"
    return block(heading, "", Role.COUPLER, "couplers", *resistors, wires=wires, is_open=True)


def padding_blocks(design: Design) -> list[Block]:
    """Return each spin's resistors to ground."""
    hardware = Hardware.of(design)
    parts = [part for part in hardware.spin_elements if part.value == PADDING]

    def padding_block(spin: int, ohms: float) -> Block:
        resistors = (
            replace(
                part,
                name=f"{oscillator_name(spin)}.{part.name}",
                nodes=(f"{part.nodes[0]}{spin + 1}", GROUND),
                value=ohms,
                at=(_PITCH * k, 5),
            )
            for k, part in enumerate(parts)
        )
        return Block("Padding, for equal losses", "", tuple(resistors))

    return [padding_block(*entry) for entry in enumerate(hardware.board.padding.tolist())]


def soldered_blocks(design: Design) -> list[list[Block]]:
    """Return the blocks of each spin. A coupler is among those of its first spin."""
    by_spin = defaultdict[int, list[Block]](list)
    for coupler in couplers(design):
        by_spin[coupler.spin].append(coupler_block(design, coupler))
    return [[padding, *by_spin[spin]] for spin, padding in enumerate(padding_blocks(design))]
