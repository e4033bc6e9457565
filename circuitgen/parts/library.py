"""Cuts a vendor's library into its parts: subcircuits with their cards, and cards on their own."""

from collections import ChainMap
from collections.abc import Mapping
from pathlib import Path

from circuitgen.spice.models import Model, model_of, with_ancestors
from circuitgen.spice.statements import Refusal, statements_of
from circuitgen.support.errors import InputError


def cards_in(lines: list[str]) -> dict[str, Model]:
    """Return the cards among the lines, by their names in lower case. Of two alike, the first counts."""
    cards = filter(None, map(model_of, reversed(lines)))
    return {card.name.lower(): card for card in cards}


def _with_inherited_values(line: str, visible: Mapping[str, Model]) -> str:
    """Return an `AKO:` card written out. Any other line, or one with no such parent, stays as it is."""
    card = model_of(line)
    if not card or not card.parent:
        return line
    try:
        card = with_ancestors(card, visible.get)
    except Refusal:
        return line
    return f".model {card.name} {card.kind} {card.rest} "


def library_parts(text: str) -> dict[str, list[str]]:
    """Return the lines of each part, by its name as written.

    A part is a subcircuit followed by the outer cards that it uses, or a card that no subcircuit uses.
    A study's fingerprint holds these lines, so they must stay as they are, down to their spaces.
    """
    subcircuits: dict[str, list[str]] = {}
    outer_cards: dict[str, str] = {}
    open_subcircuit: list[str] | None = None
    for statement in statements_of(text, Path("The library")):
        words = statement.written.split()
        if statement.name.startswith("*"):
            continue
        if statement.name == ".subckt" and len(words) > 1:
            open_subcircuit = subcircuits[words[1]] = []
        if open_subcircuit is not None:
            open_subcircuit.append(statement.written)
        elif card := model_of(statement.written):
            if card.name in outer_cards:
                raise InputError(f"There are two cards named {card.name}. Remove one.")
            outer_cards[card.name] = statement.written
        if statement.name == ".ends":
            open_subcircuit = None

    outer = cards_in(list(outer_cards.values()))
    outer_cards = {name: _with_inherited_values(line, outer) for name, line in outer_cards.items()}
    unused = dict(outer_cards)
    for lines in subcircuits.values():
        visible = ChainMap(cards_in(lines), outer)
        lines[:] = [_with_inherited_values(line, visible) for line in lines]
        elements = [line.lower() for line in lines if not line.startswith(".")]
        mentioned = {word for element in elements for word in element.split()[3:]}
        for name, line in outer_cards.items():
            if name.lower() in mentioned:
                lines.append(line)
                unused.pop(name, None)
    return {name: [line] for name, line in unused.items()} | subcircuits
