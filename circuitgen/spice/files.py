"""Reads a deck's file, and the files that its `.include` and `.lib` lines name."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from circuitgen.spice.statements import Refusal, Statement, first_line, quoted, statements_of
from circuitgen.support.errors import InputError

MAX_BYTES = 1 << 27
_MAX_FILES = 1000
_MAX_DEPTH = 20
_MAX_PATH = 1000
_INCLUSION = re.compile(
    r"""\s*\.(inc\w*|lib\w*)\s+("[^"]*"|'[^']*'|[^\s;]+)\s*([^\s;$]*)\s*(.*)""", re.I
)


class Inclusion(NamedTuple):
    """What an `.include` or `.lib` line says."""

    is_library: bool
    name: str
    """The file's path. On a `.lib` line with no section, it may be the name of a section that starts."""
    section: str
    rest: str


def inclusion_of(line: str) -> Inclusion | None:
    match = _INCLUSION.match(line)
    if not match:
        return None
    is_library = match[1].lower().startswith("lib")
    return Inclusion(is_library, match[2].strip("\"'"), match[3].lower(), match[4])


def read_text(path: Path, bytes_left: int = MAX_BYTES) -> str:
    try:
        if not path.is_file():
            raise Refusal(f"{path} is not there, or is no plain file. Check the path.")
        with path.open("rb") as file:
            data = file.read(min(bytes_left, path.stat().st_size) + 1)
    except OSError as error:
        raise Refusal(f"cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > bytes_left:
        raise Refusal(f"with {path} the deck has over {MAX_BYTES >> 20} MiB. Make it smaller.")
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "replace")
    if b"\0" in data:
        raise Refusal(f"{path} is not text. Give a SPICE deck.")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _section(statements: Iterable[Statement], name: str, library: Path) -> list[Statement]:
    """Return the statements between `.lib NAME` and `.endl`."""
    section: list[Statement] | None = None
    for statement in statements:
        if section is None:
            start = inclusion_of(statement.text)
            if start and start.is_library and start.name == name and not start.section:
                section = []
        elif statement.name == ".endl":
            return section
        else:
            section.append(statement)
    raise Refusal(f"{library} has no section {quoted(name)} that ends in .endl. Check its name.")


class DeckFiles:
    """A deck and all that it includes. A file whose path is in `texts` is read from there, not from disk."""

    def __init__(self, deck: Path, texts: Mapping[Path, str]) -> None:
        self._deck = deck
        self._texts = texts
        self._bytes_left = MAX_BYTES
        self.paths: list[Path] = []
        """The files that have been read so far."""
        try:
            self._deck_text = self._text(deck)
        except Refusal as refusal:
            raise InputError(str(refusal)) from None
        self.title = first_line(self._deck_text)

    def statements(self) -> Iterator[Statement]:
        """Yield all statements, with those of an included file in the place of its line.

        The deck's first line is among them, unless it is a comment: `is_title` tells it.
        """
        statements = statements_of(self._deck_text, self._deck)
        return self._expanded(statements, ((self._deck.resolve(), ""),))

    def is_title(self, statement: Statement) -> bool:
        return statement.line == 1 and statement.file == self._deck

    def _text(self, path: Path) -> str:
        text = self._texts[path] if path in self._texts else read_text(path, self._bytes_left)
        self._bytes_left -= len(text)
        self.paths.append(path)
        if len(self.paths) > _MAX_FILES:
            raise Refusal(f"the deck includes files over {_MAX_FILES} times. Include fewer.")
        return text

    def _expanded(
        self, statements: Iterable[Statement], open_sections: tuple[tuple[Path, str], ...]
    ) -> Iterator[Statement]:
        is_included = len(open_sections) > 1
        for statement in statements:
            if not statement.text.startswith((".inc", ".lib")):
                if not (is_included and statement.name == ".end"):  # That `.end` ends nothing.
                    yield statement
                continue
            with statement.locating_errors():
                path, section = self._included(statement)
                opened = (path.resolve(), section)
                if opened in open_sections or len(open_sections) > _MAX_DEPTH:
                    raise Refusal(
                        f"{path} includes itself, or is nested too deeply. Remove this line."
                    )
                inner: Iterable[Statement] = statements_of(self._text(path), path)
                if section:
                    inner = _section(inner, section, path)
            yield from self._expanded(inner, (*open_sections, opened))

    def _included(self, statement: Statement) -> tuple[Path, str]:
        """Return the file that a line names, and its section. As in PSpice, `.lib FILE` takes all of it."""
        inclusion = inclusion_of(statement.written)
        if inclusion and inclusion.section.startswith("//"):  # That starts a comment.
            inclusion = inclusion._replace(section="", rest="")
        if (
            not inclusion
            or len(inclusion.name) > _MAX_PATH
            or (inclusion.section and not inclusion.is_library)
            or (inclusion.rest and not inclusion.rest.startswith((";", "$", "//")))
        ):
            raise Refusal("it must name one file. Put a path with spaces in quotes.")
        beside_parent = statement.file.parent / inclusion.name
        beside_deck = self._deck.parent / inclusion.name
        try:
            return beside_parent if beside_parent.exists() else beside_deck, inclusion.section
        except OSError as error:
            raise Refusal(f"cannot look for that file: {error.strerror}. Check the path.") from None
