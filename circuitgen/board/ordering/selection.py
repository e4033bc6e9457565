"""What to order for each of a board's parts: its package, code and requirements."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import groupby

from circuitgen.board.model.sources import CLOCK_CYCLES, printed_clock
from circuitgen.board.oscillator import PUMP_COIL, SIGNAL_COIL, STRAY, Coil
from circuitgen.board.wiring import BoardParts
from circuitgen.circuit.block import Block
from circuitgen.circuit.kinds import DIODE, NPN, PNP, VARACTOR, Kind
from circuitgen.circuit.part import Part
from circuitgen.circuit.quantities import Quantity
from circuitgen.design.design import Design
from circuitgen.hardware.assembly import Item, listed_value
from circuitgen.parts.diode import Diode
from circuitgen.parts.series import Package, semiconductor_packages
from circuitgen.support.units import format_quantity

Packed = tuple[tuple[Part, ...], Item]
"""The parts in one package, and the article that holds them."""

_COILS = {coil.inductance: coil for coil in (SIGNAL_COIL, PUMP_COIL)}
_SINGLE_DIODE = Package("Diode_SMD:D_SOD-323", pads=(("2", "1"),))
_DEFAULT_PACKAGE_PARTS = {VARACTOR: "BB814", DIODE: "BAV99", NPN: "MMBT3904", PNP: "MMBT3906"}
"""For each kind, the catalogue part whose package is assumed for a user's own model card."""
_GUESSED_FOOTPRINT_NOTE = (
    "your own card: give its part number, and check the guessed footprint and pin order"
)


def _package_key(part: Part) -> object:
    """Return a key that neighbours share if one package may hold them: diodes between the same nets."""
    return frozenset(part.nodes) if part.kind in (DIODE, VARACTOR) else part


def _fills(package: Package, parts: tuple[Part, ...]) -> bool:
    """Return whether these parts fill the package, with no two nets on one pad."""
    if len(parts) < len(package.pads):
        return False
    nets: dict[str, str] = {}
    for pads, part in zip(package.pads, parts, strict=False):
        for pad, net in zip(pads, part.nodes, strict=True):
            if nets.setdefault(pad, net) != net:
                return False
    return True


def _requiring(package: Package, requirement: str) -> Package:
    return replace(package, requirement="; ".join(filter(None, (package.requirement, requirement))))


class PartSelector:
    """Finds what to order for each part of a design."""

    def __init__(self, design: Design) -> None:
        parts = BoardParts.of(design)
        self._board = parts.board
        self._cards = parts.cards
        self._carrier = printed_clock(design) / CLOCK_CYCLES
        self._cached_from_series = cache(self._from_series)

    def packed(self, blocks: Iterable[Block]) -> Iterator[Packed]:
        """Yield the parts of each package that these blocks show, with its item."""
        shown = (part for block in blocks for part in block.shown)
        for _, neighbours in groupby(shown, _package_key):
            parts = tuple(neighbours)
            first = parts[0]
            if first.kind in _DEFAULT_PACKAGE_PARTS:
                item = self._semiconductor(parts)
            else:
                item = self._cached_from_series(
                    first.kind, first.stock, first.value, first.tolerance
                )
            size = len(item.package.pads)
            for start in range(0, len(parts), size):
                yield parts[start : start + size], item

    def _from_series(
        self, kind: Kind, stock: str, given: Quantity | str, own_tolerance: float | None
    ) -> Item:
        series = self._board.series_of(stock)
        if isinstance(given, str):
            return Item(kind, None, given, series.tolerance, series.package(None, len(kind.pins)))
        value = given.fixed if given.inline and given.fixed else self._board.values[given.name]
        package = series.package(value, len(kind.pins))
        if given in _COILS:
            package = _requiring(package, self._winding_requirement(_COILS[given]))
        tolerance = series.tolerance_at(value)
        if own_tolerance is not None and own_tolerance != tolerance:
            # The series' ordering code stands for its own tolerance.
            tolerance = own_tolerance
            package = _requiring(replace(package, code=""), f"{100 * tolerance:g}% or better")
        return Item(kind, listed_value(value), "", tolerance, package)

    def _winding_requirement(self, coil: Coil) -> str:
        """Return the Q and the self-resonance that the design assumes of an inductor, as text."""
        values = self._board.values
        henries = values[coil.inductance.name]
        hertz = self._carrier * coil.harmonic
        q = 2 * math.pi * hertz * henries / values[coil.loss.name]
        if coil.capacitance.name in values:
            bound = "near"
            farads = values[coil.capacitance.name]
        else:  # The design has no capacitance for the winding, so a part of the strays is left for it.
            bound = "over"
            farads = values[STRAY.name] / 4
        resonance = format_quantity(1 / (2 * math.pi * math.sqrt(henries * farads)), "Hz", 2)
        return (
            f"Q about {q:.0f} at {format_quantity(hertz, 'Hz')}; self-resonance {bound} {resonance}"
        )

    def _semiconductor(self, parts: tuple[Part, ...]) -> Item:
        """Return the parts' item. Both halves of a dual diode are used only if its shared pad suits them."""
        first = parts[0]
        card = self._cards[first.value_name]
        known = semiconductor_packages()
        if card.name in known:
            package = replace(known[card.name], code=known[card.name].code or card.name)
        else:
            is_single = isinstance(card, Diode) and card.junctions == 1
            guess = _SINGLE_DIODE if is_single else known[_DEFAULT_PACKAGE_PARTS[first.kind]]
            package = replace(guess, code="", requirement=_GUESSED_FOOTPRINT_NOTE)
        pads = package.pads if _fills(package, parts) else package.pads[:1]
        package = replace(package, pads=pads)
        tolerance = first.tolerance
        if tolerance is None:
            tolerance = self._board.series_of(first.stock).tolerance
        return Item(first.kind, None, card.name, tolerance, package)
