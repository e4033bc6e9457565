"""Reads one semiconductor's `.model` card from a vendor's text."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from circuitgen.circuit.elements import comment_text
from circuitgen.support.encodings import decode
from circuitgen.support.errors import InputError, unknown_name
from circuitgen.support.units import parse_spice_number

_CARD = re.compile(r"\.model\s+([^\s(]+)\s+([a-z]+)\b(.*)", re.I)
_LABELS = ("MFG", "TYPE", "IAVE", "VPK", "IPK", "DISS", "LEVEL", "PART", "DESC", "DESCRIPTION")
_EXAMPLES = {
    "D": ".model PART D(IS=1e-14 RS=1 CJO=20p VJ=0.7 M=0.5)",
    "NPN": ".model PART NPN(IS=1e-14 BF=200 CJE=5p CJC=3p)",
    "PNP": ".model PART PNP(IS=1e-14 BF=200 CJE=5p CJC=3p)",
}
_LEAKAGE_OHMS = 1e6


@dataclass(frozen=True)
class Card:
    name: str
    values: dict[str, float]
    """By upper-case key. A package around a diode is added to RS, LPKG and CPKG."""
    left_out: tuple[str, ...] = ()
    """The elements of a subcircuit that are not in `values`."""


def split_choice(choice: str) -> tuple[str, str | None]:
    """`FILE:NAME` picks one part of a library."""
    path, _, name = choice.rpartition(":")
    # Unlike Path, this does not raise if a card's text is too long for a file's name.
    return (path, name) if os.path.isfile(path) and not os.path.isfile(choice) else (choice, None)  # noqa: PTH113


def chosen_text(choice: str) -> str | None:
    """The text of the file that `choice` names, cut down to the chosen part; None if it is no file."""
    path, name = split_choice(choice)
    if not os.path.isfile(path):  # noqa: PTH113
        return None
    try:
        text = decode(Path(path).read_bytes())[0]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if name is None:
        return text
    parts = _parts(text)
    found = [lines for part, lines in parts.items() if part.lower() == name.lower()]
    if not found:
        raise unknown_name(f"part of {path}", name, parts)
    return "\n".join(found[0])


def _parts(text: str) -> dict[str, list[str]]:
    """Each subcircuit, with the cards that it uses, and each card that no subcircuit uses."""
    text = re.sub(r"\n\s*\+", " ", re.sub(r"^\s*\*.*\n?|[;$].*", "", text, flags=re.M))
    blocks: dict[str, list[str]] = {}
    cards: dict[str, list[str]] = {}
    inside: list[str] | None = None
    for line in filter(None, map(str.strip, text.splitlines())):
        words = line.split()
        if words[0].lower() == ".subckt" and len(words) > 1:
            inside = blocks[words[1]] = []
        if inside is not None:
            inside.append(line)
        elif card := _CARD.match(line):
            if card[1] in cards:
                raise InputError(f"There are two cards named {card[1]}. Remove one.")
            cards[card[1]] = [line]
        if words[0].lower() == ".ends":
            inside = None
    used = set()
    for lines in blocks.values():
        mentioned = {word.lower() for line in lines if line[0] != "." for word in line.split()[3:]}
        for name in [name for name in cards if name.lower() in mentioned]:
            lines += cards[name]
            used.add(name)
    return {name: lines for name, lines in cards.items() if name not in used} | blocks


def read_card(text: str, kind: str) -> Card:
    """The one part of this kind (`D`, `NPN` or `PNP`) that the text holds."""

    def cards(lines: list[str]) -> list[re.Match[str]]:
        return [card for card in map(_CARD.match, lines) if card and card[2].upper() == kind]

    parts = {name: lines for name, lines in _parts(text).items() if cards(lines)}
    if not parts:
        raise InputError(f"There is no {kind} card in that. Give one, as in `{_EXAMPLES[kind]}`.")
    if len(parts) > 1:
        names = [comment_text(name, 40) for name in parts]
        raise InputError(
            f"That holds {len(names)} parts ({', '.join(names[:8])}). Choose one from its file, as in "
            f"FILE:{names[0]}."
        )
    ((name, lines),) = parts.items()
    name = comment_text(name, 40)
    if not lines[0].lower().startswith(".subckt"):
        return Card(name, card_values(name, cards(lines)[0][3], kind))
    if kind != "D":
        raise InputError(
            f"{name} is a subcircuit. Give its {kind} card alone, as in `{_EXAMPLES[kind]}`."
        )
    elements = [line.split() for line in lines if line[0] != "."]
    junctions = [words for words in elements if words[0][0].upper() == "D" and len(words) > 3]
    used = [
        card for card in cards(lines) if junctions and card[1].lower() == junctions[0][3].lower()
    ]
    if len(junctions) != 1 or len(junctions[0]) != 4 or not used:
        raise _not_a_package(name, "does not hold exactly one plain diode")
    return _packaged(name, lines[0].split()[2:], elements, card_values(name, used[0][3], kind))


def card_values(name: str, text: str, kind: str) -> dict[str, float]:
    """The numbers of `KEY=VALUE ...`. Labels, such as the maker's name, are dropped."""
    values = {}
    for word in re.sub(
        r"\s*=\s*", "=", re.sub(r'[(),]|"[^"]*"', " ", re.sub(r'=\s*"[^"]*"', "=_", text))
    ).split():
        key, _, number = word.upper().partition("=")
        if not number:
            raise InputError(
                f"In the card {name}, {word!r} has no value. Write it as `{_EXAMPLES[kind]}`."
            )
        if key not in _LABELS:
            if (value := parse_spice_number(number)) is None:
                raise InputError(
                    f"In the card {name}, {word} is not a number. Write its value out."
                )
            values[comment_text(key, 12)] = value
    return values


def _not_a_package(name: str, reason: str) -> InputError:
    return InputError(
        f"The subcircuit {name} {reason}. Give one diode with resistors and inductors in series and "
        "capacitors across it, or a card with its package as LPKG and CPKG."
    )


def _packaged(
    name: str, ports: list[str], elements: list[list[str]], values: dict[str, float]
) -> Card:
    """Walk from one port to the other through the series elements."""
    series, added, left_out = [], {"RS": 0.0, "LPKG": 0.0, "CPKG": 0.0}, []
    capacitors = []
    for words in elements:
        letter, ends = words[0][0].upper(), [node.lower() for node in words[1:3]]
        value = 0.0 if letter == "D" else parse_spice_number(words[3]) if len(words) == 4 else None
        if letter not in "DRLC" or value is None:
            raise _not_a_package(
                name, f"has the element {comment_text(words[0], 20)}, which is no plain R, L or C"
            )
        if letter == "R" and value >= _LEAKAGE_OHMS:
            left_out.append(comment_text(words[0], 20))
        elif letter == "C":
            capacitors.append(ends)
            added["CPKG"] += value
        else:
            series.append((letter, ends))
            added["RS" if letter == "R" else "LPKG"] += value
    ports = [port.lower() for port in ports]
    side = dict.fromkeys(ports[:1], False)
    node = ports[0] if len(ports) == 2 else None
    while len(touching := [entry for entry in series if node in entry[1]]) == 1 and node:
        letter, ends = touching[0]
        series.remove(touching[0])
        previous, node = node, ends[ends[0] == node]
        side[node] = side[previous] or letter == "D"
    across = all({side.get(end) for end in ends} == {False, True} for ends in capacitors)
    if series or len(ports) != 2 or node != ports[1] or not across:
        raise _not_a_package(name, "is not one chain between two pins")
    totals = {key: values.get(key, 0.0) + value for key, value in added.items() if value}
    return Card(name, values | totals, tuple(left_out))
