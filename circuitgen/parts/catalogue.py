"""Diodes and transistors by catalogue name, or from the user's own `.model` card."""

import tomllib
from functools import cache
from importlib import resources
from typing import Any

from circuitgen.parts.cards import Card, chosen_text, parse_card, read_card
from circuitgen.parts.diode import Diode
from circuitgen.parts.gummel_poon import transistor_from_card
from circuitgen.parts.transistor import Transistor
from circuitgen.support.errors import InputError, unknown_name

# For each SPICE parameter: the field of Diode that holds it, and its minimum and maximum.
_PARAMETERS = {
    "IS": ("saturation_current", 1e-30, 1e-2),
    "N": ("emission", 0.5, 10),
    "RS": ("series_resistance", 0, 1e4),
    "CJO": ("zero_bias_capacitance", 0, 1e-6),
    "VJ": ("junction_potential", 0.05, 1e3),
    "M": ("grading", 0, 1e3),
    "BV": ("max_reverse_voltage", 0.1, 1e5),
    "CPKG": ("package_capacitance", 0, 1e-9),
    "LPKG": ("package_inductance", 0, 1e-6),
    "EG": ("band_gap", 0.1, 6),
    "XTI": ("temperature_exponent", -10, 10),
}
_USER_SOURCE = "A card that the user gave"


@cache
def catalogue_entries(file: str) -> dict[str, Any]:
    return tomllib.loads(resources.files("circuitgen.parts").joinpath(file).read_text())


def _find(choice: str, entries: dict[str, Any], kind: str) -> tuple[Card, dict[str, Any]]:
    for name, entry in entries.items():
        if name.lower() == choice.lower():
            return parse_card(name, entry["card"], kind), entry
    text = chosen_text(choice) or choice
    if text == choice and ".model" not in choice.lower():
        raise InputError(
            f"{unknown_name('part', choice, entries)} Or give a .model card, or a file that holds one."
        )
    return read_card(text, kind), {"source": _USER_SOURCE}


def find_diode(choice: str, dual: str = "") -> Diode:
    """Return the diode for `choice`: a name in the catalogue, the text of a card, a file, or `FILE:NAME`.

    Both halves of a vendor's dual diode are used if they are joined as `dual` says.
    """
    card, entry = _find(choice, catalogue_entries("diodes.toml"), "D")
    given = dict(card.values)
    for key, extra in card.package.added.items():
        if extra:
            given[key] = given.get(key, 0.0) + extra
    uses_both_halves = dual and card.package.dual == dual
    values: dict[str, Any] = {"junctions": entry.get("junctions", 2 if uses_both_halves else 1)}
    for key in (key for key in given if key in _PARAMETERS):
        field, low, high = _PARAMETERS[key]
        card.check(key, given[key], low, high)
        values[field] = given[key]
    ignored = (*card.package.ignored_elements, *(key for key in given if key not in _PARAMETERS))
    return Diode(card.name, entry["source"], ignored=ignored, **values).nominal(card.temperature)


def find_varactor(choice: str) -> Diode:
    varactor = find_diode(choice, dual="cathode")
    if not (varactor.zero_bias_capacitance and varactor.grading):
        raise InputError(
            f"{varactor.name} is no varactor: give its card a CJO and an M above zero."
        )
    return varactor


def find_limiter_diode(choice: str, noun: str) -> Diode:
    """Return a diode for a back-to-back pair. Refuse a card whose M or VJ a simulator would clamp."""
    diode = find_diode(choice, dual="series")
    if diode.zero_bias_capacitance and diode.clamped:
        raise InputError(f"{diode.name} is no {noun}: give a card with M <= 0.9 and VJ <= 2.")
    return diode


def find_transistor(choice: str, kind: str) -> Transistor:
    """Return the transistor of the kind `NPN` or `PNP` for `choice`, which is read as in `find_diode`."""
    entries = {
        name: e for name, e in catalogue_entries("transistors.toml").items() if e["kind"] == kind
    }
    card, entry = _find(choice, entries, kind)
    return transistor_from_card(card, entry["source"], kind)
