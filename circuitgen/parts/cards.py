"""Reads one semiconductor's `.model` card from a vendor's text."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from circuitgen.circuit.elements import comment_text
from circuitgen.parts.library import cards_in, library_parts
from circuitgen.parts.subcircuits import Package, diode_package, transistor_package
from circuitgen.spice.junction import NOMINAL_TEMPERATURE
from circuitgen.spice.models import Model, settings_of
from circuitgen.spice.numbers import parse_number
from circuitgen.spice.parameters import BIPOLAR, DIODE
from circuitgen.support.encodings import decode
from circuitgen.support.errors import InputError, unknown_name
from circuitgen.support.units import ZERO_CELSIUS

_MAX_NAME = 40
_MAX_CELSIUS = 200
_IGNORED_KEYS = ("MFG", "TYPE", "IAVE", "VPK", "IPK", "DISS", "PART", "DESC", "DESCRIPTION")
_EXAMPLES = {
    "D": ".model PART D(IS=1e-14 RS=1 CJO=20p VJ=0.7 M=0.5)",
    "NPN": ".model PART NPN(IS=1e-14 BF=200 CJE=5p CJC=3p)",
    "PNP": ".model PART PNP(IS=1e-14 BF=200 CJE=5p CJC=3p)",
}


@dataclass(frozen=True)
class Card:
    """A parsed `.model` card, with the package of the subcircuit around it, if any."""

    name: str
    values: dict[str, float]
    """The parameters' values, by their main names in upper case."""
    temperature: float
    """The temperature at which the values hold, in kelvin."""
    package: Package

    def check(self, key: str, value: float, low: float, high: float) -> None:
        """Raise InputError for a value outside the range in which the simulators' formulas and ours hold."""
        if not low <= value <= high:
            span = f"from {low:g} to {high:g}" if high < math.inf else f"of {low:g} or more"
            raise InputError(
                f"In the card {self.name}, {key} is {value:g}. Give a number {span}, or remove it."
            )


def split_choice(choice: str) -> tuple[str, str | None]:
    """Return the path and the part's name of `FILE:NAME`, or else `choice` and None."""
    path, _, name = choice.rpartition(":")
    # Unlike Path.is_file, os.path.isfile does not raise if a card's text is too long for a file's name.
    return (path, name) if os.path.isfile(path) and not os.path.isfile(choice) else (choice, None)  # noqa: PTH113


def chosen_text(choice: str) -> str | None:
    """Return the text of the file that `choice` names, cut down to the chosen part; None if it is no file."""
    path, name = split_choice(choice)
    if not os.path.isfile(path):  # noqa: PTH113
        return None
    try:
        text = decode(Path(path).read_bytes())[0]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if name is None:
        return text
    parts = library_parts(text)
    found = [lines for part, lines in parts.items() if part.lower() == name.lower()]
    if not found:
        raise unknown_name(f"part of {path}", name, parts)
    return "\n".join(found[0])


def _cards_of_kind(lines: list[str], kind: str) -> dict[str, Model]:
    return {
        name: card
        for name, card in cards_in(lines).items()
        if card.kind.upper() == kind and not card.parent
    }


def _no_card(library: Iterable[list[str]], kind: str) -> InputError:
    for lines in library:
        for card in cards_in(lines).values():
            if card.parent:
                return InputError(
                    f"The card {comment_text(card.name, _MAX_NAME)} inherits from "
                    f"{comment_text(card.parent, _MAX_NAME)}, and there is no {kind} card of "
                    "that name. Put both in one file."
                )
    return InputError(f"There is no {kind} card in that. Give one, as in `{_EXAMPLES[kind]}`.")


def read_card(text: str, kind: str) -> Card:
    """Return the card of the only part of this kind (`D`, `NPN` or `PNP`) in the text."""
    library = library_parts(text)
    parts = {name: lines for name, lines in library.items() if _cards_of_kind(lines, kind)}
    if not parts:
        raise _no_card(library.values(), kind)
    names = [comment_text(name, _MAX_NAME) for name in parts]
    if len(parts) > 1:
        raise InputError(
            f"That holds {len(names)} parts ({', '.join(names[:8])}). Choose one from its file, as in "
            f"FILE:{names[0]}."
        )
    (lines,) = parts.values()
    cards = _cards_of_kind(lines, kind)
    if lines[0].lower().startswith(".subckt"):
        find_package = diode_package if kind == "D" else transistor_package
        model, package = find_package(lines, cards)
    else:
        model, package = next(iter(cards)), Package()
    return parse_card(names[0], cards[model].rest, kind, package)


def parse_card(name: str, written: str, kind: str, package: Package | None = None) -> Card:
    """Return the card for `KEY=VALUE ...`. Tolerances, and labels such as the maker's name, are dropped."""
    table = DIODE if kind == "D" else BIPOLAR
    values: dict[str, float] = {}
    for written_key, text in settings_of(written):
        key = "TNOM" if written_key == "t_measured" else table.main_name(written_key).upper()
        if not text:
            raise InputError(
                f"In the card {name}, {key!r} has no value. Write it as `{_EXAMPLES[kind]}`."
            )
        if key in _IGNORED_KEYS:
            continue
        value = parse_number(text)
        if value is None or not math.isfinite(value):
            raise InputError(
                f"In the card {name}, {key}={text} is not a number. Write its value out."
            )
        key = comment_text(key, 12)
        # A repeated key moves to the end, so that it also overrides a foreign name given in between.
        values.pop(key, None)
        values[key] = value
    if (level := values.pop("LEVEL", 1)) != 1:
        model = "SPICE's plain diode" if kind == "D" else "a Gummel-Poon model"
        raise InputError(
            f"The card {name} has LEVEL={level:g}, so it is not {model}. Give a card of level 1."
        )
    celsius = values.pop("TNOM", NOMINAL_TEMPERATURE - ZERO_CELSIUS)
    card = Card(name, values, round(celsius + ZERO_CELSIUS, 9), package or Package())
    card.check("TNOM, in Celsius,", celsius, -_MAX_CELSIUS, _MAX_CELSIUS)
    return card
