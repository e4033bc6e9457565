"""Inductors from the catalogue, or by the figures of the user's own datasheet."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache

from circuitgen.parts.catalogue import catalogue_entries
from circuitgen.parts.series import Series, Size
from circuitgen.support.errors import InputError, unknown_name
from circuitgen.support.records import from_record
from circuitgen.support.units import parse_quantity

DEFAULT_SERIES = "1812FS"
# Each figure's unit and range.
_FIGURES = {
    "inductance": ("H", 1e-9, 1.0),
    "tolerance": ("", 0.0, 0.3),
    "q": ("", 5.0, 1e4),
    "resonance": ("Hz", 1e4, 1e11),
    "drift": ("", -5e-3, 5e-3),
    "coupling": ("", 0.0, 0.2),
}
_REQUIRED = ("inductance", "tolerance", "q", "resonance")
_TEXT_PATTERNS = {"code": r"[\w./#+-]+", "footprint": r"[\w.+-]+:[\w.+-]+"}
_EXAMPLE = '"33uH, tolerance=5%, q=45, resonance=10MHz"'


@dataclass(frozen=True)
class Inductor:
    inductance: float
    min_q: float
    capacitance: float
    """The parallel capacitance that gives the self-resonance, in farads."""
    coupling: float
    """The largest coupling coefficient between the inductors of neighbouring spins."""
    series: Series


def _self_capacitance(inductance: float, resonance: float) -> float:
    return float(f"{1 / ((2 * math.pi * resonance) ** 2 * inductance):.3g}")


@cache
def _catalogue() -> dict[str, list[Inductor]]:
    return {
        name.lower(): [
            Inductor(
                henries, q, _self_capacitance(henries, 1e6 * megahertz), entry["coupling"], series
            )
            for microhenries, q, megahertz in entry["values"]
            for henries in [float(f"{microhenries}e-6")]
        ]
        for name, entry in catalogue_entries("inductors.toml").items()
        for series in [from_record(Series, entry)]
    }


def generic_inductor(inductance: float, min_q: float = 40.0) -> Inductor:
    """Return an inductor with the default series' properties, but with no ordering code."""
    default = _catalogue()[DEFAULT_SERIES.lower()][0]
    sizes = tuple(replace(size, code="") for size in default.series.sizes)
    series = replace(default.series, source="Assumed", sizes=sizes)
    return Inductor(inductance, min_q, 0.0, default.coupling, series)


def find_inductors(choice: str) -> list[Inductor]:
    """Return a catalogue series by its name, or the one inductor whose figures `choice` gives."""
    if series := _catalogue().get(choice.lower()):
        return series
    given = _parse_entries(choice)
    texts = {key: given.pop(key, "") for key in _TEXT_PATTERNS}
    for key, text in texts.items():
        if text and not re.fullmatch(_TEXT_PATTERNS[key], text, re.ASCII):
            form = "Library:Name" if key == "footprint" else "letters, digits and - . / # +"
            raise InputError(f"An inductor's {key} cannot be {text!r}. Write it as {form}.")
    figures = {key: _parse_figure(key, text) for key, text in given.items()}
    default = generic_inductor(figures["inductance"], figures["q"])
    custom_series = replace(
        default.series,
        source="Figures that the user gave",
        tolerance=figures["tolerance"],
        drift=(figures["drift"],) * 2 if "drift" in figures else default.series.drift,
        requirement="" if texts["footprint"] else "your own inductor: check its footprint",
        sizes=(Size(texts["footprint"] or default.series.sizes[0].footprint, texts["code"]),),
    )
    capacitance = _self_capacitance(figures["inductance"], figures["resonance"])
    coupling = figures.get("coupling", default.coupling)
    return [replace(default, capacitance=capacitance, coupling=coupling, series=custom_series)]


def _parse_entries(choice: str) -> dict[str, str]:
    entries = (entry.rpartition("=") for entry in re.split(r"[,;]", choice) if entry.strip())
    pairs = [(key.strip().lower() or "inductance", text.strip()) for key, _, text in entries]
    given = dict(pairs)
    for key in given.keys() - _FIGURES.keys() - _TEXT_PATTERNS.keys():
        raise unknown_name("figure of an inductor", key, [*_FIGURES, *_TEXT_PATTERNS])
    if len(given) < len(pairs) or not given.keys() >= set(_REQUIRED):
        names = ", ".join(catalogue_entries("inductors.toml"))
        raise InputError(
            f"Cannot read the inductor {choice!r}. Name a series of the catalogue ({names}), or give "
            f"each of these figures once, between commas: {_EXAMPLE}."
        )
    return given


def _parse_figure(key: str, text: str) -> float:
    unit, low, high = _FIGURES[key]
    value = parse_quantity(text, unit, f"an inductor's {key}")
    if not low <= value <= high:
        raise InputError(
            f"An inductor's {key} of {text} is out of range. Give a value from {low:g} to "
            f"{f'{high:g} {unit}'.strip()}, as in {_EXAMPLE}."
        )
    return value
