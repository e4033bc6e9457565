"""Series of parts as they are bought: their tolerances, drifts, footprints and ordering codes."""

from dataclasses import dataclass
from functools import cache

from circuitgen.parts.catalogue import catalogue_entries
from circuitgen.support.records import from_record
from circuitgen.support.units import format_quantity


@dataclass(frozen=True)
class Package:
    """A part's footprint, ordering code and pads."""

    footprint: str
    """The footprint's name in KiCad's standard library."""
    code: str = ""
    """The maker's ordering code. It is empty where none is known."""
    requirement: str = ""
    """The specification that a substitute must meet."""
    pads: tuple[tuple[str, ...], ...] = ()
    """For each part in the package, the pad of each pin. If there are none, the pins count from 1."""


@dataclass(frozen=True)
class Size:
    """One case size of a series."""

    footprint: str
    code: str = ""
    """The template of the ordering code, with {pf}, {few_pf}, {nh} or {ohm} for the value.

    The code and the footprint may both hold {pins}, a connector's number of pins.
    """
    most: float | None = None
    """The largest value that is made in this size."""


@dataclass(frozen=True)
class Series:
    """A family of parts with one tolerance and one range of temperature drift."""

    source: str
    """Where the figures come from, and which are not confirmed."""
    tolerance: float = 0.0
    """Half of the range of a part's value, as a fraction of the nominal value."""
    centre: float = 0.0
    """The relative offset of that range's middle, where a semiconductor's card is not at the middle."""
    own: float = 1.0
    """The fraction of the tolerance by which the parts of one reel differ.

    The rest is common to the reel.
    """
    least: float = 0.0
    """The minimum absolute tolerance, in the unit of the part's value. It governs small values."""
    drift: tuple[float, ...] = (0.0, 0.0)
    """The lower and upper limits of the temperature coefficient, in 1/K."""
    requirement: str = ""
    sizes: tuple[Size, ...] = ()

    def tolerance_at(self, value: float | None) -> float:
        return max(self.tolerance, self.least / value) if value else self.tolerance

    def package(self, value: float | None, pins: int) -> Package:
        size = next(s for s in self.sizes if not value or s.most is None or value <= s.most)
        placeholders = (_value_codes(value) if value else {}) | {"pins": pins}
        pads = (tuple(str(pin + 1) for pin in range(pins)),)
        return Package(
            size.footprint.format(**placeholders),
            size.code.format(**placeholders),
            self.requirement,
            pads,
        )


def _value_codes(value: float) -> dict[str, object]:
    """Return the value as it stands in ordering codes: 104 for 100 nF, 2R4 for 2.4 pF, 4K99 for 4,990 ohm."""

    def three_digits(number: float) -> str:
        digits, exponent = f"{number:.1e}".split("e")
        return f"{digits.replace('.', '')}{(int(exponent) - 1) % 10}"

    number, _, prefix = format_quantity(value, "").partition(" ")
    whole, _, fraction = number.partition(".")
    return {
        "pf": three_digits(value * 1e12),
        "few_pf": f"{value * 1e12:.1f}".replace(".", "R"),
        "nh": three_digits(value * 1e9),
        "ohm": f"{whole}{prefix.upper() or 'R'}{fraction}",
    }


@cache
def catalogue_series(table: str) -> dict[str, Series]:
    """Return one table of `series.toml`."""
    entries = catalogue_entries("series.toml")[table]
    return {name: from_record(Series, entry) for name, entry in entries.items()}


@cache
def semiconductor_packages() -> dict[str, Package]:
    """Return the package of each of the catalogue's diodes and transistors, by its card's name."""
    entries = catalogue_entries("diodes.toml") | catalogue_entries("transistors.toml")
    return {name: from_record(Package, entry) for name, entry in entries.items()}
