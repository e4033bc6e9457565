"""The parts that hold a problem on a board: the couplers, and the padding that equalises the tanks' loss."""

from collections.abc import Iterable
from dataclasses import replace

from circuitgen.board.oscillator import PADDING
from circuitgen.board.wiring import BoardParts
from circuitgen.circuit.block import Block
from circuitgen.circuit.elements import GROUND
from circuitgen.design.design import Design
from circuitgen.hardware.couplers import coupler_block, couplers
from circuitgen.hardware.nodes import oscillator_name

_PITCH = 10


def without_padding(blocks: Iterable[Block]) -> tuple[Block, ...]:
    """Return a spin's blocks without the parts that differ between spins, so that one sheet serves all."""
    return tuple(one.filtered(lambda part: part.value is not PADDING) for one in blocks)


def padding_blocks(parts: BoardParts) -> list[Block]:
    """Return each spin's resistors to ground."""
    resistors = [part for part in parts.spin_elements if part.value is PADDING]

    def padding_block(spin: int, ohms: float) -> Block:
        placed = (
            replace(
                part,
                name=f"{oscillator_name(spin)}.{part.name}",
                pins={"1": f"{part.pins['1']}{spin + 1}", "2": GROUND},
                value=replace(PADDING, fixed=ohms, inline=True),
                at=(_PITCH * column, 5),
            )
            for column, part in enumerate(resistors)
        )
        return Block("Padding, for equal losses", comment="", parts=tuple(placed))

    return [padding_block(spin, ohms) for spin, ohms in enumerate(parts.board.padding.tolist())]


def soldered_blocks(design: Design) -> list[list[Block]]:
    """Return the blocks of each spin. A coupler is among those of its first spin."""
    blocks = [[padding] for padding in padding_blocks(BoardParts.of(design))]
    for coupler in couplers(design):
        blocks[coupler.spin].append(coupler_block(design, coupler))
    return blocks
