"""A board's parts as they are ordered and soldered: packages, references and requirements."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby

from circuitgen.board.crossbar.network import register_blocks, weight_blocks
from circuitgen.board.crossbar.program import bits_of
from circuitgen.board.description import (
    DIODE,
    INDUCTOR,
    NPN,
    PNP,
    TEST_POINT,
    VARACTOR,
    Block,
    Kind,
    Part,
)
from circuitgen.board.figures import CLOCK_CYCLES, printed_clock
from circuitgen.board.wiring import Hardware
from circuitgen.bundle.soldered import soldered_blocks
from circuitgen.design.design import Design
from circuitgen.parts.diode import Diode
from circuitgen.parts.series import Package, semiconductor_packages
from circuitgen.support.units import format_quantity

_SINGLE_DIODE = Package("Diode_SMD:D_SOD-323", pads=(("2", "1"),))
_DEFAULT_PACKAGE_PARTS = {VARACTOR: "BB814", DIODE: "BAV99", NPN: "MMBT3904", PNP: "MMBT3906"}
"""For each kind, the catalogue part whose package is assumed for a user's own model card."""
_GUESSED_FOOTPRINT_NOTE = (
    "your own card: the footprint and its pin order are a guess, so check them"
)


@dataclass(frozen=True)
class Item:
    """An article to order, at its printed value."""

    kind: Kind
    value: float | None
    model: str
    """The type of a part that has no value, or a connector's label."""
    tolerance: float
    """The relative tolerance. A semiconductor's is the spread that a draw assumes, and cannot be ordered."""
    package: Package

    @property
    def written(self) -> str:
        """The value or type as people write it: 4.99k, 100nF or BAV99."""
        if self.value is None:
            return self.model
        return format_quantity(self.value, self.kind.unit.replace("ohm", ""), 4).replace(" ", "")


@dataclass(frozen=True)
class Component:
    """One thing to solder."""

    reference: str
    parts: tuple[Part, ...]
    """The parts in its package. A dual diode holds two."""
    item: Item


@dataclass(frozen=True)
class Sheet:
    blocks: tuple[Block, ...]
    uses: list[list[Component]]
    """The components of each copy of these blocks."""


@dataclass(frozen=True)
class Sheets:
    shared: Sheet
    oscillator: Sheet
    couplers: list[Sheet]
    """For each spin, the sheet of its field and of its couplers to later spins."""
    registers: list[Sheet]
    """The sheet of a programmable board's registers. Other boards have none."""

    @property
    def bought(self) -> list[Component]:
        """All the components but the test points, which are only pads."""
        sheets = (self.shared, self.oscillator, *self.couplers, *self.registers)
        components = (one for sheet in sheets for use in sheet.uses for one in use)
        return [one for one in components if one.item.kind != TEST_POINT]


class PartSelector:
    """Finds what to order for each part of a design."""

    def __init__(self, design: Design) -> None:
        self._hardware, self._carrier = Hardware.of(design), printed_clock(design) / CLOCK_CYCLES
        self._cached_from_series = cache(self._from_series)

    def packed(self, blocks: Iterable[Block]) -> Iterator[tuple[tuple[Part, ...], Item]]:
        """Yield the parts of each package that these blocks show, with its item."""

        def package_key(part: Part) -> object:
            return frozenset(part.nodes) if part.kind in (DIODE, VARACTOR) else part

        shown = (part for block in blocks for part in block.parts if part.at)
        for _, run in groupby(shown, package_key):
            parts = tuple(run)
            first = parts[0]
            if first.kind in _DEFAULT_PACKAGE_PARTS:
                item = self._semiconductor(parts)
            else:
                item = self._cached_from_series(first.kind, first.stock, first.value)
            size = len(item.package.pads)
            yield from ((parts[k : k + size], item) for k in range(0, len(parts), size))

    def _from_series(self, kind: Kind, stock: str, given: str | float) -> Item:
        board = self._hardware.board
        series = board.series_of(stock)
        value = None if not kind.unit else board.values[given] if isinstance(given, str) else given
        package = series.package(value, len(kind.pins))
        needs = [
            package.requirement,
            self._winding_requirement(str(given)) if kind == INDUCTOR else "",
        ]
        package = replace(package, requirement="; ".join(filter(None, needs)))
        model = "" if value else str(given)
        return Item(kind, value and listed_value(value), model, series.tolerance_at(value), package)

    def _winding_requirement(self, inductor: str) -> str:
        """Return the Q and the self-resonance that the design assumes of an inductor, as text."""
        values, tank = self._hardware.board.values, inductor[1]
        henries, hertz = values[inductor], self._carrier * (2 if tank == "p" else 1)
        q = 2 * math.pi * hertz * henries / values[f"rw{tank}"]
        # Where the design has no capacitance for the winding, a part of the strays is left for it.
        farads = values.get(f"cw{tank}", values["cstray"] / 4)
        resonance = format_quantity(1 / (2 * math.pi * math.sqrt(henries * farads)), "Hz", 2)
        near = "near" if f"cw{tank}" in values else "over"
        return (
            f"Q about {q:.0f} at {format_quantity(hertz, 'Hz')}; self-resonance {near} {resonance}"
        )

    def _semiconductor(self, parts: tuple[Part, ...]) -> Item:
        """Return the parts' item. Both halves of a dual diode are used only if its shared pad suits them."""
        first, known = parts[0], semiconductor_packages()
        card = self._hardware.cards[str(first.value)]
        single = isinstance(card, Diode) and card.junctions == 1
        fallback = _SINGLE_DIODE if single else known[_DEFAULT_PACKAGE_PARTS[first.kind]]
        package = known.get(card.name) or replace(
            fallback, code="", requirement=_GUESSED_FOOTPRINT_NOTE
        )
        pairs = zip(package.pads, parts, strict=False)
        wired = {pad for pads, part in pairs for pad in zip(pads, part.nodes, strict=True)}
        fits = len(parts) >= len(package.pads) and len(wired) == len(dict(wired))
        package = replace(
            package, code=package.code or card.name, pads=package.pads[: None if fits else 1]
        )
        tolerance = self._hardware.board.series_of(first.stock).tolerance
        return Item(first.kind, None, card.name, tolerance, package)


def board_sheets(design: Design) -> Sheets:
    """Return the board's sheets, with a reference designator on every component.

    A reference is the letter, the spin and a count: R3012 is the twelfth resistor of spin 3.
    """
    hardware, selector = Hardware.of(design), PartSelector(design)
    size = (hardware.spins, bits_of(hardware.board.values))
    couplers = weight_blocks(*size) if hardware.is_programmable else soldered_blocks(design)
    registers = [tuple(register_blocks(*size))] if hardware.is_programmable else []
    shared, oscillator = hardware.shared, hardware.oscillator
    spin_packages = list(selector.packed(oscillator))
    coupler_packages = [list(selector.packed(blocks)) for blocks in couplers]
    max_count = max(
        Counter(item.kind.letter for _, item in spin_packages + own_couplers).most_common(1)[0][1]
        for own_couplers in coupler_packages
    )
    base, counts = max(1000, 10 ** len(str(max_count))), Counter[tuple[str, int]]()

    def numbered(spin: int, packages: Iterable[tuple[tuple[Part, ...], Item]]) -> list[Component]:
        components = []
        for parts, item in packages:
            letter = item.kind.letter
            counts[letter, spin] += 1
            components.append(
                Component(f"{letter}{spin * base + counts[letter, spin]}", parts, item)
            )
        return components

    spins = range(1, hardware.spins + 1)
    return Sheets(
        Sheet(shared, [numbered(0, selector.packed(shared))]),
        Sheet(oscillator, [numbered(spin, spin_packages) for spin in spins]),
        [Sheet(tuple(couplers[k - 1]), [numbered(k, coupler_packages[k - 1])]) for k in spins],
        [Sheet(blocks, [numbered(0, selector.packed(blocks))]) for blocks in registers],
    )


def listed_value(value: float) -> float:
    """Return the value to five digits. Parts that agree so far share a line of the parts list."""
    return float(f"{value:.5g}")
