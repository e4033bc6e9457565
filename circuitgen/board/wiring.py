"""Which blocks a board has, and so which parts and values. Its couplers are described apart."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from circuitgen.board import oscillator
from circuitgen.board.crossbar.controller_port import READBACK_PIN, SERIAL_PINS, socket_block
from circuitgen.board.crossbar.network import CROSSING, bit_resistor
from circuitgen.board.crossbar.program import MODE_PORTS
from circuitgen.board.crossbar.spin_parts import (
    COLUMN_PORT,
    REFERENCE_ROWS,
    ROW_PORTS,
    mode_block,
    row_block,
    with_crossbar,
)
from circuitgen.board.oscillator import ARM_FACTORS, OWN_PORTS, PADDING, SHARED_PORTS, TRIM_PORT
from circuitgen.board.shared.common import (
    LEVELS,
    MOUNTING_HOLES,
    TRIM,
    bulk_decoupling,
    level_shifter,
    spin_headers,
)
from circuitgen.board.shared.outside_sources import outside_sources
from circuitgen.board.shared.own_sources import BUFFERED_START, logic_header, own_sources
from circuitgen.circuit.block import Block, probe_pads, quantities_of, simulated_parts, without_part
from circuitgen.circuit.checks import check_blocks, check_part_names
from circuitgen.circuit.elements import GROUND, Semiconductor
from circuitgen.circuit.part import Part
from circuitgen.circuit.quantities import DescriptionError, Quantity, wrong_name
from circuitgen.design.board import Board
from circuitgen.design.design import Design, board_of
from circuitgen.design.settings import PART_GROUPS
from circuitgen.design.sources import REFERENCE
from circuitgen.parts.mixers import RAILS, VaractorBridge
from circuitgen.parts.series import catalogue_series

LATEST_REVISION = 3
"""The revision of the circuit that a new board gets.

The first had no sources of its own, and the second no regulators, base stoppers or trim output.
"""
MAGNETIC_COUPLING = "coupling"
"""The key in `Board.values` of the largest coupling between neighbours' inductors. Only a draw uses it."""


class _Sourcing(NamedTuple):
    """How the source of a board's clocks shows in its blocks."""

    blocks: Callable[..., tuple[Block, ...]]
    start: str
    """The net on which the start signal reaches the spins."""
    left_out: tuple[str, ...]
    """The parts that a spin then lacks."""
    last_with_bulk: int | None
    """The last revision that has bulk capacitors on its rails. Regulators bring their own."""
    probed: tuple[str, ...] = ()
    """Its own nets that have test points."""


_OWN = _Sourcing(
    own_sources, start=BUFFERED_START, left_out=(), last_with_bulk=2, probed=("clock", "clear")
)
_OUTSIDE = _Sourcing(
    outside_sources, start="start", left_out=("Reven",), last_with_bulk=None
)  # Its reference is a sine.


def _logic_header(spins: int) -> Block:
    return logic_header(("clock", "clear", "start", TRIM_PORT), "logic_header", since=3)


def _readout_sockets(spins: int) -> tuple[Block, ...]:
    """Return sockets, which the annealing pins' plug cannot be put into."""
    return (spin_headers("readout", "out", spins, "socket", since=3),)


class _Additions(NamedTuple):
    """What the couplers add to a board's blocks. Soldered ones add only connectors."""

    own_ports: tuple[str, ...] = ()
    control_ports: tuple[str, ...] = ()
    to_spin: Callable[[Iterable[Block]], tuple[Block, ...]] = tuple
    """Returns a spin's blocks, changed and completed."""
    switches: Callable[[Collection[str]], tuple[Block, ...]] = lambda drawn: ()
    """Returns a spin's last blocks, given the keys of a draw."""
    shared: tuple[Block, ...] = ()
    quantities: tuple[Quantity, ...] = ()
    logic: Callable[[int], Block] = _logic_header
    """Returns what a controller plugs into, given the number of spins."""
    readout: Callable[[int], tuple[Block, ...]] = _readout_sockets


@cache
def _crossbar_additions(bits: int) -> _Additions:
    return _Additions(
        own_ports=(*ROW_PORTS, COLUMN_PORT),
        control_ports=MODE_PORTS,
        to_spin=with_crossbar,
        switches=lambda drawn: (mode_block(drawn),),
        shared=tuple(map(row_block, REFERENCE, REFERENCE_ROWS)),
        quantities=(CROSSING, *map(bit_resistor, range(bits))),
        logic=socket_block,
        readout=lambda spins: (),  # The controller's socket has those pins.
    )


class Variant(NamedTuple):
    """All that decides which parts a board has, but for its varactors."""

    revision: int
    own_sources: bool
    switched_bits: int
    spins: int
    bias_on_supplies: bool

    @classmethod
    def of(cls, board: Board, *, bias_on_supplies: bool) -> "Variant":
        return cls(
            revision=board.revision,
            own_sources=board.own_sources,
            switched_bits=board.switched_bits,
            spins=len(board.padding),
            bias_on_supplies=bias_on_supplies,
        )

    @property
    def sourcing(self) -> _Sourcing:
        return _OWN if self.own_sources else _OUTSIDE

    @property
    def additions(self) -> _Additions:
        return _crossbar_additions(self.switched_bits) if self.switched_bits else _Additions()

    @property
    def own_ports(self) -> tuple[str, ...]:
        """The nets that leave a spin and are not shared with other spins."""
        return OWN_PORTS + self.additions.own_ports

    @property
    def shared_ports(self) -> tuple[str, ...]:
        return (*SHARED_PORTS, TRIM_PORT) if self.revision >= 3 else SHARED_PORTS

    @property
    def ports(self) -> tuple[str, ...]:
        """The ports of a spin's subcircuit."""
        return self.own_ports + self.shared_ports

    @property
    def control_ports(self) -> tuple[str, ...]:
        """A spin's wires from the registers. In the netlist they are parameters."""
        return self.additions.control_ports

    @property
    def shared_nets(self) -> dict[str, str]:
        """The board's net on each shared port of a spin."""
        nets = {port: port for port in self.shared_ports}
        if self.bias_on_supplies:
            nets.update(zip(RAILS, ("vee", "vcc"), strict=True))
        nets["start"] = self.sourcing.start
        return nets


class Description(NamedTuple):
    spin: tuple[Block, ...]
    """The blocks of each spin, without the varactors and the mode switch, which depend on the draw."""
    shared: tuple[Block, ...]
    parts: dict[str, Part]
    """The parts that are one element of the netlist each, by name."""
    quantities: dict[str, Quantity]
    """The parameters of the netlist that `Board.values` holds, by name."""


def _spin_blocks(variant: Variant) -> tuple[Block, ...]:
    blocks: tuple[Block, ...] = (*oscillator.TANKS, *oscillator.SUPPORT_BLOCKS)
    left_out = list(variant.sourcing.left_out)
    if variant.bias_on_supplies:
        left_out += ["Cvneg", "Cvpos"]
    for name in left_out:
        blocks = without_part(blocks, name)
    return variant.additions.to_spin(blocks)


def _shared_blocks(variant: Variant) -> tuple[Block, ...]:
    sourcing = variant.sourcing
    start = sourcing.start
    logic = [variant.additions.logic(variant.spins)]
    return (
        *sourcing.blocks(logic, bias_on_supplies=variant.bias_on_supplies),
        level_shifter(start),
        TRIM,
        bulk_decoupling(until=sourcing.last_with_bulk),
        probe_pads("vcc", "vee", GROUND, start, "ck", "ckb", "reft", "refb"),
        probe_pads(TRIM_PORT, *sourcing.probed, heading="More test points", since=3),
        spin_headers("annealing", "noise", variant.spins),
        spin_headers("readout", "out", variant.spins, until=2),
        *variant.additions.readout(variant.spins),
        *variant.additions.shared,
        MOUNTING_HOLES,
    )


def _check_part(part: Part) -> None:
    if part.since > LATEST_REVISION:
        raise DescriptionError(
            f"{part.name} is in no board until the revision {part.since}. Raise LATEST_REVISION."
        )
    if part.divisor != 1:
        raise DescriptionError(
            f"{part.name} is bought at its printed value, so it has no `divisor`."
        )
    if part.group and part.group not in PART_GROUPS:
        raise wrong_name("group of parts", part.group, PART_GROUPS)
    stocks = catalogue_series("default") | catalogue_series("named")
    if part.stock not in stocks:
        raise wrong_name("stock of parts", part.stock, stocks)


@lru_cache(maxsize=32)  # The draws of one design share it.
def described(variant: Variant) -> Description:
    """Return the variant's blocks. Raise DescriptionError for a wrong name in them."""

    def of_revision(blocks: tuple[Block, ...]) -> tuple[Block, ...]:
        for one in blocks:
            for part in one.parts:
                _check_part(part)
        kept = (one.filtered(lambda part: part.is_in(variant.revision)) for one in blocks)
        return tuple(one for one in kept if one.parts)

    spin = of_revision(_spin_blocks(variant))
    shared = of_revision(_shared_blocks(variant))
    whole_spin = spin + variant.additions.switches(())
    pins = [f"{port}{k + 1}" for port in ("noise", "out") for k in range(variant.spins)]
    check_blocks(whole_spin, [*variant.ports, *variant.control_ports])
    check_blocks(shared, [*variant.shared_nets.values(), *pins, *SERIAL_PINS, READBACK_PIN])
    check_part_names(whole_spin + shared)  # A draw knows all the parts by their names.

    quantities = quantities_of(whole_spin + shared, first=LEVELS, last=variant.additions.quantities)
    del quantities[PADDING.name]
    parts = {part.name: part for part in simulated_parts(whole_spin + shared)}
    return Description(spin, shared, parts, quantities)


@dataclass(frozen=True, eq=False)
class BoardParts:
    """A board's blocks, as its record and its varactors decide them."""

    board: Board
    bridge: VaractorBridge

    @classmethod
    def of(cls, design: Design) -> "BoardParts":
        assert isinstance(design.mixer, VaractorBridge)
        return cls(board_of(design), design.mixer)

    @cached_property
    def variant(self) -> Variant:
        on_supplies = self.bridge.bias == self.board.values["vsupply"]
        return Variant.of(self.board, bias_on_supplies=on_supplies)

    @property
    def fixed_values(self) -> dict[str, float]:
        """The values that the parts name themselves, from which the sizing starts."""
        quantities = described(self.variant).quantities.values()
        return {one.name: one.fixed for one in quantities if one.fixed is not None}

    @cached_property
    def quantities(self) -> list[Quantity]:
        """The board's values. Raise DescriptionError if its record lacks one, or has one of no part."""
        quantities = described(self.variant).quantities
        for name in self.board.values:
            if name not in quantities and name not in (MAGNETIC_COUPLING, PADDING.name):
                raise wrong_name("value", name, quantities)
        for name, quantity in quantities.items():
            if name not in self.board.values and not quantity.optional:
                raise DescriptionError(
                    f"The board has no value for {name} ({quantity.meaning}). The sizing must choose "
                    "one. If the board was stored before that part was added, give the part `since`."
                )
        return [quantity for name, quantity in quantities.items() if name in self.board.values]

    def _fitted(self, blocks: tuple[Block, ...]) -> list[Block]:
        """Return the blocks without the optional parts that the board lacks."""
        names = {PADDING.name, *(quantity.name for quantity in self.quantities)}

        def is_fitted(part: Part) -> bool:
            is_optional = isinstance(part.value, Quantity) and part.value.optional
            return not is_optional or part.value_name in names

        return [one.filtered(is_fitted) for one in blocks]

    @cached_property
    def oscillator(self) -> tuple[Block, ...]:
        """The blocks that each spin has."""
        blocks = self._fitted(described(self.variant).spin)
        scale = "kvar{}" if ARM_FACTORS[0] in self.board.factors else None
        blocks.insert(len(oscillator.TANKS), self.bridge.block(scale))
        return (*blocks, *self.variant.additions.switches(self.board.factors))

    @cached_property
    def shared(self) -> tuple[Block, ...]:
        """The blocks that the board has once."""
        return tuple(self._fitted(described(self.variant).shared))

    @cached_property
    def spin_elements(self) -> list[Part]:
        """The parts of a spin that are one element of the netlist each."""
        return simulated_parts(self.oscillator)

    @cached_property
    def shared_parts(self) -> list[Part]:
        """The parts of the shared blocks that are one element of the netlist each."""
        return simulated_parts(self.shared)

    @property
    def cards(self) -> dict[str, Semiconductor]:
        """The semiconductors, by their models' names in the netlist."""
        board = self.board
        return {**self.bridge.models(), "dlimit": board.diode, "qnpn": board.npn, "qpnp": board.pnp}
