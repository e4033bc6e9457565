"""A board's sheets, with a reference designator on every component.

A reference is the letter, the spin and a count: R3012 is the twelfth resistor of spin 3.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from circuitgen.board.crossbar.network import register_blocks, weight_blocks
from circuitgen.board.model.sources import sources_of
from circuitgen.board.ordering.selection import Packed, PartSelector
from circuitgen.board.ordering.soldered import soldered_blocks, without_padding
from circuitgen.board.wiring import BoardParts
from circuitgen.circuit.block import Block
from circuitgen.design.design import Design
from circuitgen.hardware.assembly import Assembly, Component, Sheet
from circuitgen.support.units import format_quantity

# The widths of the drawings, in steps of the grid.
_SHARED_WIDTH = 296
_NARROW = 200
_WIDE = 300
_MAX_BLOCKS_ON_NARROW = 15
_PROGRAM_NOTE = (
    "Shift program.bin in, each byte from its highest bit, and pulse latch. "
    "j1_2s is the sign of the weight between spins 1 and 2, j1_2b0 its lowest bit, and h1 a field."
)


class _Numbering:
    """Gives out the references. The shared parts count as those of spin 0."""

    def __init__(self, oscillator: list[Packed], couplers: list[list[Packed]]) -> None:
        most = max(
            max(Counter(item.kind.letter for _, item in oscillator + own).values())
            for own in couplers
        )
        self._per_spin = max(1000, 10 ** len(str(most)))
        self._counts: Counter[tuple[str, int]] = Counter()

    def numbered(self, spin: int, packages: Iterable[Packed]) -> list[Component]:
        components = []
        for parts, item in packages:
            letter = item.kind.letter
            self._counts[letter, spin] += 1
            number = spin * self._per_spin + self._counts[letter, spin]
            components.append(Component(f"{letter}{number}", parts, item))
        return components


def _assembly(
    design: Design,
    oscillator: tuple[Block, ...],
    couplers: list[list[Block]],
    *,
    oscillator_width: int,
    coupler_widths: Sequence[int],
    before_bring_up: str = "",
    registers: Sequence[Block] = (),
    purpose: str,
    labels: tuple[str, ...],
) -> Assembly:
    parts = BoardParts.of(design)
    variant = parts.variant
    selector = PartSelector(design)
    spin_packages = list(selector.packed(oscillator))
    coupler_packages = [list(selector.packed(blocks)) for blocks in couplers]
    numbered = _Numbering(spin_packages, coupler_packages).numbered

    shared = numbered(0, selector.packed(parts.shared))
    oscillators = [numbered(spin + 1, spin_packages) for spin in range(variant.spins)]
    coupler_sheets = []
    for spin, blocks in enumerate(couplers):
        components = numbered(spin + 1, coupler_packages[spin])
        coupler_sheets.append(Sheet(tuple(blocks), [components], coupler_widths[spin]))
    program = None
    if registers:
        components = numbered(0, selector.packed(registers))
        program = Sheet(tuple(registers), [components], _WIDE, notes=(_PROGRAM_NOTE,))
    return Assembly(
        purpose=purpose,
        labels=labels,
        own_ports=variant.own_ports + variant.control_ports,
        shared_ports=variant.shared_nets,
        shared=Sheet(parts.shared, [shared], _SHARED_WIDTH, notes=_notes(design, before_bring_up)),
        oscillator=Sheet(oscillator, oscillators, oscillator_width),
        couplers=coupler_sheets,
        program=program,
    )


def soldered_assembly(design: Design) -> Assembly:
    couplers = soldered_blocks(design)
    return _assembly(
        design,
        without_padding(BoardParts.of(design).oscillator),
        couplers,
        oscillator_width=_WIDE,
        coupler_widths=[_WIDE if len(one) > _MAX_BLOCKS_ON_NARROW else _NARROW for one in couplers],
        purpose=design.problem.name[:30],
        labels=tuple(design.problem.labels),
    )


def programmable_assembly(design: Design) -> Assembly:
    parts = BoardParts.of(design)
    spins = parts.variant.spins
    bits = parts.variant.switched_bits
    return _assembly(
        design,
        parts.oscillator,
        weight_blocks(spins, bits),
        oscillator_width=_WIDE,
        coupler_widths=[_WIDE] * spins,
        before_bring_up="latch a program of zeros, ",
        registers=register_blocks(spins, bits, parts.variant.revision),
        purpose=f"{spins} programmable spins",
        labels=(),
    )


def _notes(design: Design, before_bring_up: str) -> tuple[str, ...]:
    """Return the notes on the supplies and signals that the builder must provide. No draw changes them."""
    parts = BoardParts.of(design)
    board = parts.board
    supply = format_quantity(board.values["vsupply"] / design.settings.supply_scale, "V")
    bias = format_quantity(parts.bridge.bias / design.settings.supply_scale, "V")
    supplies = f"Supplies: vcc +{supply} and vee -{supply} at their test points"
    supplies += "." if parts.variant.bias_on_supplies else f"; vpos +{bias} and vneg -{bias}."
    logic = f"Logic inputs and readout pins: 0 and {format_quantity(board.values['vlogic'], 'V')}."
    return sources_of(board).notes(design, supplies, logic, before_bring_up)
