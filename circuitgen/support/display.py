"""How a large object shows itself: in a few lines of text, or as a table in a notebook."""

import re
from html import escape

_MAX_CHARACTERS = 200


def printable(text: str) -> str:
    """Return the text on one line, with a space in place of each control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def valid_text(text: str) -> str:
    """Return text that UTF-8 can encode: each undecodable byte of a file's name becomes U+FFFD."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


class Displayed:
    """A mixin that shows a dataclass as a table. The class sets `repr=False` and defines `_facts`."""

    def _facts(self) -> dict[str, str]:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        """Return each fact's name and text, cut to one short line whatever the user put in."""
        rows = []
        for name, fact in self._facts().items():
            rows.append(
                (name, printable(fact[:_MAX_CHARACTERS]) + "..." * (len(fact) > _MAX_CHARACTERS))
            )
        return rows

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(name) for name, _ in rows)
        return "\n".join(
            [type(self).__name__, *(f"  {name:<{width}}  {fact}" for name, fact in rows)]
        )

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        cells = (
            f"<tr><th {left}>{name}</th><td {left}>{escape(fact)}</td></tr>"
            for name, fact in self._rows()
        )
        return f"<table><caption {left}>{type(self).__name__}</caption>{''.join(cells)}</table>"


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, as in `1 bit` or `3 bits`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
