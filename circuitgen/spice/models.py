"""Reads the text of a `.model` card."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from circuitgen.spice.numbers import parse_number
from circuitgen.spice.statements import Refusal, assignments_of, quoted, words_of

_HEAD = re.compile(
    r"\.model\s+(?P<name>[^\s(]+)(?:\s+ako\s*:\s*(?P<parent>[^\s(]+))?"
    r"(?:\s+(?P<kind>[a-z]\w*+(?!\s*=)))?(?P<rest>.*)",
    re.I | re.S,
)
_TOLERANCE = re.compile(r"\s(?:dev|lot)(?:\s*/\s*\w+)*[\s=]+[\d.][\w.+-]*(?:\s*%)?")
"""PSpice's Monte Carlo spread of the value before it, as in `DEV=20%` or `LOT/2/GAUSS 5%`."""
_QUOTED_LABEL = re.compile(r'"[^"]*"')


class Model(NamedTuple):
    """A `.model` card, cut into its parts as they are written."""

    name: str
    kind: str
    """Such as `D` or `NPN`. A card with a parent need not give it."""
    parent: str
    """The card that PSpice's `AKO:` ("a kind of") names, or nothing."""
    rest: str
    """The text of its parameters, which `settings_of` reads."""


def _pairs(words: tuple[str, ...]) -> list[tuple[str, str]]:
    """Return the settings that are written without `=`, as in `IS 1e-14`."""
    settings: list[tuple[str, str]] = []
    for word in words:
        is_value = parse_number(word) is not None or word[0] in "{'"
        if is_value and settings and not settings[-1][1]:
            settings[-1] = (settings[-1][0], word)
        else:
            settings.append((word, ""))
    return settings


@lru_cache(1024)
def settings_of(text: str) -> tuple[tuple[str, str], ...]:
    """Return each name with its value's text, in lower case, from text such as `(IS=1e-14 N=1.5)`.

    A word with no value gets empty text. Tolerances are dropped.
    """
    text = _TOLERANCE.sub(" ", _QUOTED_LABEL.sub("_", text.lower()))
    head, assignments = assignments_of(text)
    settings = _pairs(words_of(head))
    for name, value in assignments:
        words = words_of(value)
        if words and all(parse_number(word) is not None or word.isidentifier() for word in words):
            is_call = words[0].isidentifier() and "(" in value
            if not is_call:
                settings += [(name, words[0]), *_pairs(words[1:])]
                continue
        # The closing bracket belongs to the card, and not to its last formula.
        value = value.rstrip("( \t,")
        while value.endswith(")") and value.count(")") > value.count("("):
            value = value[:-1].rstrip(" \t,")
        settings.append((name, value))
    return tuple(settings)


def model_of(written: str) -> Model | None:
    """Return the card of a statement, or None if it is no `.model` with a name and a type."""
    match = _HEAD.match(written)
    if not match or not (match["kind"] or match["parent"]):
        return None
    return Model(match["name"], match["kind"] or "", match["parent"] or "", match["rest"])


def with_ancestors(model: Model, find: Callable[[str], Model | None]) -> Model:
    """Return the card with its ancestors' parameters before its own. `find` takes names in lower case."""
    seen = set()
    while model.parent:
        name = model.parent.lower()
        parent = find(name)
        if not parent or name in seen or len({model.kind.lower(), parent.kind.lower()} - {""}) > 1:
            raise Refusal(
                f"it inherits from {quoted(model.parent)}, and there is no such card of its type. "
                "Define it, or include its file."
            )
        seen.add(name)
        model = Model(
            model.name, parent.kind or model.kind, parent.parent, f"{parent.rest} {model.rest}"
        )
    return model
