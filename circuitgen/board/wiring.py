"""A board's hardware: every part but those that hold the problem."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from circuitgen.board.crossbar.chips import SWITCHED
from circuitgen.board.crossbar.program import MODE_PORTS
from circuitgen.board.crossbar.spin_parts import (
    ADDED,
    COLUMN_PORT,
    REFERENCE_ROWS,
    ROW_PORTS,
    mode_block,
    rewired,
    row_block,
)
from circuitgen.board.description import Block, Part, probe_pads
from circuitgen.board.oscillator import OWN_PORTS, PADDING, SUPPORT_BLOCKS, TANKS, bridge_block
from circuitgen.board.shared.common import BULK, level_shifter, spin_headers
from circuitgen.board.shared.outside_sources import outside_sources
from circuitgen.board.shared.own_sources import BUFFERED_START, OWN_CLOCK, own_sources
from circuitgen.circuit.elements import GROUND, Semiconductor
from circuitgen.design.board import Board
from circuitgen.design.design import Design
from circuitgen.design.sources import REFERENCE
from circuitgen.parts.mixers import RAILS, VaractorBridge


@lru_cache(maxsize=16)  # The draws of one design share these blocks.
def _fitted_blocks(
    values: frozenset[str], spins: int, on_supplies: bool
) -> list[tuple[Block, ...]]:
    """Return the blocks of a spin before its bridge, those after it, and the shared ones."""
    start = BUFFERED_START if OWN_CLOCK in values else "start"
    shared = (
        *own_sources(bias_on_supplies=on_supplies),
        *outside_sources(bias_on_supplies=on_supplies),
        level_shifter(start),
        BULK,
        probe_pads("vcc", "vee", GROUND, start, "ck", "ckb", "reft", "refb"),
        spin_headers("annealing", "noise", spins),
        spin_headers("readout", "out", spins),
    )
    groups: list[Iterable[Block]] = [TANKS, SUPPORT_BLOCKS, shared]
    if SWITCHED in values:
        rows = map(row_block, REFERENCE, REFERENCE_ROWS)
        groups = [rewired(TANKS), (*rewired(SUPPORT_BLOCKS), *ADDED), (*shared, *rows)]
    return [
        tuple(b.fitted(values | {PADDING}) for b in blocks if not b.needs or b.needs in values)
        for blocks in groups
    ]


def _single_elements(blocks: Iterable[Block]) -> list[Part]:
    return [item for block in blocks for item in block.simulated() if isinstance(item, Part)]


@dataclass(frozen=True, eq=False)
class Hardware:
    """A board's blocks and parts: those for which its `Board` record has values, and no others."""

    board: Board
    bridge: VaractorBridge
    spins: int

    @classmethod
    def of(cls, design: Design) -> "Hardware":
        assert design.board and isinstance(design.mixer, VaractorBridge)
        return cls(design.board, design.mixer, len(design.board.padding))

    @property
    def is_programmable(self) -> bool:
        return SWITCHED in self.board.values

    @property
    def own_ports(self) -> tuple[str, ...]:
        """The nets that leave a spin and are not shared with other spins."""
        return OWN_PORTS + (*ROW_PORTS, COLUMN_PORT) * self.is_programmable

    @property
    def drawn_ports(self) -> tuple[str, ...]:
        """`own_ports` and the spin's control wires, which are parameters in the netlist."""
        return self.own_ports + MODE_PORTS * self.is_programmable

    @property
    def bias_on_supplies(self) -> bool:
        return self.bridge.bias == self.board.values["vsupply"]

    @property
    def _blocks(self) -> list[tuple[Block, ...]]:
        return _fitted_blocks(frozenset(self.board.values), self.spins, self.bias_on_supplies)

    @property
    def oscillator(self) -> tuple[Block, ...]:
        """The blocks that each spin has."""
        tanks, support, _ = self._blocks
        scale = "kvar{}" if "var1" in self.board.factors else None
        mode = [mode_block(self.board.factors)] if self.is_programmable else []
        return (*tanks, bridge_block(self.bridge, scale), *support, *mode)

    @property
    def shared(self) -> tuple[Block, ...]:
        """The blocks that the board has once."""
        return self._blocks[2]

    @property
    def spin_elements(self) -> list[Part]:
        """The parts of a spin that are one element of the netlist each."""
        tanks, support, _ = self._blocks
        return _single_elements((*tanks, *support))

    @property
    def shared_parts(self) -> list[Part]:
        """The parts of the shared blocks that are one element of the netlist each."""
        return _single_elements(self.shared)

    @property
    def renamed_ports(self) -> dict[str, str]:
        """The board's net on each shared port of a spin, where the two names differ."""
        rails = dict(zip(RAILS, ("vee", "vcc"), strict=True)) if self.bias_on_supplies else {}
        return rails | ({"start": BUFFERED_START} if OWN_CLOCK in self.board.values else {})

    @property
    def cards(self) -> dict[str, Semiconductor]:
        """The semiconductors, by their models' names in the netlist."""
        board = self.board
        return {**self.bridge.models(), "dlimit": board.diode, "qnpn": board.npn, "qpnp": board.pnp}
