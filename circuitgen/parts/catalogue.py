"""Diodes by catalogue name, or from the user's own `.model` card."""

import os
import re
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

from circuitgen.circuit.elements import comment_text
from circuitgen.parts.diode import Diode
from circuitgen.support.encodings import decode
from circuitgen.support.errors import InputError, unknown_name
from circuitgen.support.units import parse_spice_number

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
_CARD = re.compile(r"^\s*\.model\s+([^\s(]+)\s+d\b(.*)$", re.I | re.M)
_EXAMPLE = ".model PART D(IS=1e-14 RS=1 CJO=20p VJ=0.7 M=0.5)"


def catalogue() -> dict[str, Diode]:
    parts = tomllib.loads(
        resources.files("circuitgen.parts").joinpath("catalogue.toml").read_text()
    )
    return {name: _diode(name, part["card"], part["source"]) for name, part in parts.items()}


def find_diode(choice: str) -> Diode:
    """`choice` is a name in the catalogue, the text of a card, or a file that holds one card."""
    parts = catalogue()
    if part := next((part for name, part in parts.items() if name.lower() == choice.lower()), None):
        return part
    if os.path.isfile(choice):  # noqa: PTH113, since Path raises if a card is too long for a name
        try:
            choice = decode(Path(choice).read_bytes())[0]
        except OSError as error:
            raise InputError(f"Cannot read {choice}: {error.strerror}.") from None
    elif ".model" not in choice.lower():
        raise InputError(
            f"{unknown_name('part', choice, parts)} Or give a .model card, or a file that holds one."
        )
    text = re.sub(r"^\s*\*.*\n?|[;$].*", "", choice, flags=re.M)
    cards = _CARD.findall(re.sub(r"\n\s*\+", " ", text))
    if len(cards) != 1 or ".subckt" in text.lower():
        raise InputError(
            f"Give exactly one diode card and no subcircuit, as in `{_EXAMPLE}`; found {len(cards)}. "
            "Add the package to the card as CPKG and LPKG."
        )
    return _diode(comment_text(cards[0][0], 40), cards[0][1], "A card that the user gave")


def _diode(name: str, card: str, source: str) -> Diode:
    values: dict[str, Any] = {}
    ignored = []
    for word in re.sub(r"\s*=\s*", "=", re.sub(r"[(),]", " ", card)).split():
        key, _, text = word.upper().partition("=")
        if not text:
            raise InputError(
                f"In the card {name}, {word!r} has no value. Write it as `{_EXAMPLE}`."
            )
        if (key := _ALIASES.get(key, key)) not in _PARAMETERS:
            ignored.append(comment_text(key, 12))
            continue
        field, low, high = _PARAMETERS[key]
        value = parse_spice_number(text)
        if value is None or not low <= value <= high:
            raise InputError(
                f"In the card {name}, {word} is not a number from {low:g} to {high:g}."
            )
        values[field] = value
    return Diode(name, source, ignored=tuple(ignored), **values)
