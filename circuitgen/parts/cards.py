"""Reads one semiconductor's `.model` card from a vendor's text."""

import math
import os
import re
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from circuitgen.circuit.elements import comment_text
from circuitgen.parts.subcircuits import Package, diode_package, transistor_package
from circuitgen.support.encodings import decode
from circuitgen.support.errors import InputError, unknown_name
from circuitgen.support.units import ZERO_CELSIUS, parse_spice_number

_CARD = re.compile(r"\.model\s+([^\s(]+)\s+([a-z]+)\b(.*)", re.I)
_AKO = re.compile(
    r"\.model\s+(?P<name>[^\s(]+)\s+ako\s*:\s*(?P<parent>[^\s(]+)"
    r"(?:\s+(?P<kind>[a-z]+)\b(?!\s*=))?(?P<values>.*)",
    re.I,
)
# PSpice's Monte Carlo spread of the value before it, as in `DEV=20%` or `LOT/2/GAUSS 5%`.
_TOLERANCE = re.compile(r"\s(?:DEV|LOT)(?:\s*/\s*\w+)*[\s=]+[\d.][\w.+-]*(?:\s*%)?", re.I)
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
    """The parameters' values, by upper-case name."""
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
    parts = _library_parts(text)
    found = [lines for part, lines in parts.items() if part.lower() == name.lower()]
    if not found:
        raise unknown_name(f"part of {path}", name, parts)
    return "\n".join(found[0])


def _library_parts(text: str) -> dict[str, list[str]]:
    """Return the lines of each part in a library, by name.

    A part is a subcircuit with the cards that it uses, or a card that no subcircuit uses.
    """
    text = re.sub(r"\n\s*\+", " ", re.sub(r"^\s*\*.*\n?|[;$].*", "", text, flags=re.M))
    subcircuits: dict[str, list[str]] = {}
    cards: dict[str, str] = {}
    open_subcircuit: list[str] | None = None
    for line in filter(None, map(str.strip, text.splitlines())):
        words = line.split()
        if words[0].lower() == ".subckt" and len(words) > 1:
            open_subcircuit = subcircuits[words[1]] = []
        if open_subcircuit is not None:
            open_subcircuit.append(line)
        elif card := _CARD.match(line):
            if card[1] in cards:
                raise InputError(f"There are two cards named {card[1]}. Remove one.")
            cards[card[1]] = line
        if words[0].lower() == ".ends":
            open_subcircuit = None
    global_cards = {name.lower(): line for name, line in cards.items()}
    cards = {name: _resolve_inheritance(line, global_cards) for name, line in cards.items()}
    used = set()
    for lines in subcircuits.values():
        local_cards = {card[1].lower(): card[0] for card in map(_CARD.match, lines) if card}
        lines[:] = [
            _resolve_inheritance(line, ChainMap(local_cards, global_cards)) for line in lines
        ]
        mentioned = {word.lower() for line in lines if line[0] != "." for word in line.split()[3:]}
        for name in [name for name in cards if name.lower() in mentioned]:
            lines.append(cards[name])
            used.add(name)
    return {name: [line] for name, line in cards.items() if name not in used} | subcircuits


def _resolve_inheritance(line: str, cards: Mapping[str, str]) -> str:
    """Return an `AKO:PARENT` card with its ancestors' values before its own, or any other line unchanged."""
    ancestor, overrides, kinds, seen = line, "", set(), set()
    while child := _AKO.match(ancestor):
        parent = child["parent"].lower()
        if parent in seen or parent not in cards:
            return line
        seen.add(parent)
        kinds.add((child["kind"] or "").upper())
        ancestor, overrides = cards[parent], f"{child['values']} {overrides}"
    if not seen or not (root := _CARD.match(ancestor)) or kinds - {"", root[2].upper()}:
        return line
    return f".model {line.split()[1]} {root[2]} {root[3]} {overrides}"


def read_card(text: str, kind: str) -> Card:
    """Return the card of the only part of this kind (`D`, `NPN` or `PNP`) in the text."""

    def cards(lines: list[str]) -> dict[str, str]:
        """Return the parameter text of each card of this kind. A local card hides a global one."""
        found = map(_CARD.match, reversed(lines))
        return {card[1].lower(): card[3] for card in found if card and card[2].upper() == kind}

    library = _library_parts(text)
    parts = {name: lines for name, lines in library.items() if cards(lines)}
    if not parts:
        lines = (line for part in library.values() for line in part)
        for orphan in filter(None, map(_AKO.match, lines)):
            raise InputError(
                f"The card {comment_text(orphan['name'], 40)} inherits from "
                f"{comment_text(orphan['parent'], 40)}, and there is no {kind} card of that name. "
                "Put both in one file."
            )
        raise InputError(f"There is no {kind} card in that. Give one, as in `{_EXAMPLES[kind]}`.")
    if len(parts) > 1:
        names = [comment_text(name, 40) for name in parts]
        raise InputError(
            f"That holds {len(names)} parts ({', '.join(names[:8])}). Choose one from its file, as in "
            f"FILE:{names[0]}."
        )
    ((name, found),) = parts.items()
    model, package = name.lower(), Package()
    if found[0].lower().startswith(".subckt"):
        model, package = (diode_package if kind == "D" else transistor_package)(found, cards(found))
    return parse_card(comment_text(name, 40), cards(found)[model], kind, package)


def parse_card(name: str, text: str, kind: str, package: Package | None = None) -> Card:
    """Return the card for `KEY=VALUE ...`. Tolerances, and labels such as the maker's name, are dropped."""
    text = re.sub(r'[(),]|"[^"]*"', " ", re.sub(r'=\s*"[^"]*"', "=_", text))
    values: dict[str, float] = {}
    for word in _TOLERANCE.sub(" ", re.sub(r"\s*=\s*", "=", text)).split():
        key, _, number = word.upper().partition("=")
        if not number:
            raise InputError(
                f"In the card {name}, {word!r} has no value. Write it as `{_EXAMPLES[kind]}`."
            )
        if key not in _IGNORED_KEYS:
            if (value := parse_spice_number(number)) is None or not math.isfinite(value):
                raise InputError(
                    f"In the card {name}, {word} is not a number. Write its value out."
                )
            key = "TNOM" if key in ("TREF", "T_MEASURED") else comment_text(key, 12)
            # Move a repeated key to the end, so that it also overrides an alias given in between.
            values.pop(key, None)
            values[key] = value
    if (level := values.pop("LEVEL", 1)) != 1:
        model = "SPICE's plain diode" if kind == "D" else "a Gummel-Poon model"
        raise InputError(
            f"The card {name} has LEVEL={level:g}, so it is not {model}. Give a card of level 1."
        )
    celsius = values.pop("TNOM", 27.0)
    card = Card(name, values, round(celsius + ZERO_CELSIUS, 9), package or Package())
    card.check("TNOM, in Celsius,", celsius, -200, 200)
    return card
