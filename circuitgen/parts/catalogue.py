"""Diodes and transistors by catalogue name, or from the user's own `.model` card."""

import tomllib
from functools import cache
from importlib import resources
from typing import Any

from circuitgen.parts.cards import Card, card_values, chosen_text, read_card
from circuitgen.parts.diode import Diode
from circuitgen.parts.transistor import CARD_KEYS, Transistor
from circuitgen.support.errors import InputError, unknown_name

# Each parameter's field of Diode, and its range.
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
_ALIASES = {"CJ0": "CJO", "CJ": "CJO", "JS": "IS", "PB": "VJ", "MJ": "M"}
_RATINGS = {
    "VCEO": "max_collector_voltage",
    "VEBO": "max_reverse_base_voltage",
    "ICRATING": "max_current",
}
_TRANSISTOR_ALIASES = {"VA": "VAF", "IK": "IKF", "PE": "VJE", "ME": "MJE", "PC": "VJC", "MC": "MJC"}
_USERS = "A card that the user gave"


@cache
def _entries(file: str) -> dict[str, Any]:
    return tomllib.loads(resources.files("circuitgen.parts").joinpath(file).read_text())


def _find(choice: str, entries: dict[str, Any], kind: str) -> tuple[Card, dict[str, Any]]:
    for name, entry in entries.items():
        if name.lower() == choice.lower():
            return Card(name, card_values(name, entry["card"], kind)), entry
    text = chosen_text(choice) or choice
    if text == choice and ".model" not in choice.lower():
        raise InputError(
            f"{unknown_name('part', choice, entries)} Or give a .model card, or a file that holds one."
        )
    return read_card(text, kind), {"source": _USERS}


def find_diode(choice: str) -> Diode:
    """`choice` is a name in the catalogue, the text of a card, a file, or `FILE:NAME`."""
    card, entry = _find(choice, _entries("diodes.toml"), "D")
    values: dict[str, Any] = {"junctions": entry.get("junctions", 1)}
    ignored = list(card.left_out)
    for key, value in card.values.items():
        if (key := _ALIASES.get(key, key)) not in _PARAMETERS:
            ignored.append(key)
            continue
        field, low, high = _PARAMETERS[key]
        if not low <= value <= high:
            raise InputError(
                f"In the card {card.name}, {key} is not a number from {low:g} to {high:g}."
            )
        values[field] = value
    return Diode(card.name, entry["source"], ignored=tuple(ignored), **values)


def find_varactor(choice: str) -> Diode:
    varactor = find_diode(choice)
    if not (varactor.zero_bias_capacitance and varactor.grading):
        raise InputError(
            f"{varactor.name} is no varactor: give its card a CJO and an M above zero."
        )
    return varactor


def find_limiter_diode(choice: str, noun: str) -> Diode:
    """One for a diode pair, whose card every simulator must take as it is."""
    diode = find_diode(choice)
    if diode.zero_bias_capacitance and diode.clamped:
        raise InputError(f"{diode.name} is no {noun}: give a card with M <= 0.9 and VJ <= 2.")
    return diode


def find_transistor(choice: str, kind: str) -> Transistor:
    """The same for the kind `NPN` or `PNP`."""
    entries = {name: e for name, e in _entries("transistors.toml").items() if e["kind"] == kind}
    card, entry = _find(choice, entries, kind)
    values = {_TRANSISTOR_ALIASES.get(key, key): value for key, value in card.values.items()}
    for key in values.keys() - {"XTB", "XTI"}:
        if values[key] < 0 and key in CARD_KEYS:
            raise InputError(f"In the card {card.name}, {key} is negative. Give its magnitude.")
    ratings: dict[str, Any] = {
        name: abs(values.pop(key)) for key, name in _RATINGS.items() if key in values
    }
    kept = {key: value for key, value in values.items() if key in CARD_KEYS}
    ignored = tuple(key for key in values if key not in kept)
    return Transistor(card.name, entry["source"], kind, kept, ignored=ignored, **ratings)
