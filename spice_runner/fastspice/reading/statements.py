"""Reads a deck's files into statements: drops comments, joins continuations and follows includes."""

import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from circuitgen.support.errors import InputError

MAX_BYTES = 1 << 27
MAX_STATEMENTS = 1_000_000
_MAX_FILES = 1000
_MAX_DEPTH = 20
_LINE = re.compile(r"([^\r\n]*)(?:\r\n|[\r\n]|$)")
_COMMENT = re.compile(r";|\s\$|//")
_INCLUDE = re.compile(r"""\.inc(?:lude)?\s+("[^"]*"|'[^']*'|[^\s;]+)\s*(?:(?:;|\$|//).*)?""", re.I)
_ASSIGNMENT = re.compile(r"(?<![\w.])([a-z_]\w*)\s*=(?!=)")
_WORD = re.compile(r"\{[^{}]*\}|'[^']*'|[^\s(),]+")


class Refusal(Exception):
    """An error that says why a statement cannot be run, with the remedy.

    `Statement.locating_errors` adds the file and the line.
    """


def unsupported(what: str) -> Refusal:
    return Refusal(f"fastspice does not take {what}. Remove it, or use ngspice.")


def quoted(text: str) -> str:
    """Return a piece of a deck, short and printable, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


class Statement(NamedTuple):
    file: Path
    line: int
    text: str
    """The statement's text, in lower case."""

    @property
    def name(self) -> str:
        return self.text[:200].split(maxsplit=1)[0]

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}, {quoted(self.name)}"

    def locating_errors(self) -> AbstractContextManager[None]:
        """Return a context that turns errors raised in it into an `InputError` at this statement."""
        return _ErrorLocator(self)


class _ErrorLocator(AbstractContextManager[None]):
    def __init__(self, statement: Statement) -> None:
        self._statement = statement

    def __enter__(self) -> None:
        return None

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, Refusal):
            reason = str(error)
        elif isinstance(error, RecursionError):
            reason = "its formulas or parameters are nested too deeply. Write it more simply."
        elif isinstance(error, ArithmeticError | ValueError) and not isinstance(error, InputError):
            reason = "one of its values, or of its model's, breaks a formula. Check them."
        else:
            return
        raise InputError(f"{self._statement.place}: {reason}") from None


def _read_text(path: Path, bytes_left: int) -> str:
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


class _Reader:
    def __init__(self, deck: Path, texts: Mapping[Path, str]) -> None:
        self._folder, self._bytes_left, self._texts = deck.parent, MAX_BYTES, texts
        self.files: list[Path] = []

    def text(self, path: Path) -> str:
        text = self._texts[path] if path in self._texts else _read_text(path, self._bytes_left)
        self._bytes_left -= len(text)
        self.files.append(path)
        if len(self.files) > _MAX_FILES:
            raise Refusal(f"the deck includes files over {_MAX_FILES} times. Include fewer.")
        return text

    def statements(self, path: Path, text: str, parents: tuple[Path, ...]) -> Iterator[Statement]:
        for number, written in _joined_lines(path, text, has_title=not parents):
            statement = Statement(path, number, written.lower())
            if statement.name not in (".inc", ".include"):
                # An included file's `.end` ends nothing.
                yield from [statement] * (statement.text != ".end" or not parents)
                continue
            with statement.locating_errors():
                included = self._included(written, path)
                if included.resolve() in (*parents, path.resolve()) or len(parents) >= _MAX_DEPTH:
                    raise Refusal(
                        f"{included} includes itself, or is nested too deeply. Remove this line."
                    )
                inner = self.text(included)
            yield from self.statements(included, inner, (*parents, path.resolve()))

    def _included(self, written: str, parent: Path) -> Path:
        match = _INCLUDE.fullmatch(written)
        if not match or len(match[1]) > 1000:
            raise Refusal("it must name one file. Put a path with spaces in quotes.")
        beside_parent, beside_deck = (
            folder / match[1].strip("\"'") for folder in (parent.parent, self._folder)
        )
        try:
            return beside_parent if beside_parent.exists() else beside_deck
        except OSError as error:
            raise Refusal(f"cannot look for that file: {error.strerror}. Check the path.") from None


def _joined_lines(path: Path, text: str, *, has_title: bool) -> Iterator[tuple[int, str]]:
    start, pieces = 0, list[str]()
    for number, match in enumerate(_LINE.finditer(text), 1):
        line = match[1].strip()
        if number > 4 * MAX_STATEMENTS:
            raise InputError(f"{path} has over {4 * MAX_STATEMENTS:,} lines. Make it smaller.")
        if (has_title and number == 1) or (
            line.startswith(("*", "$")) and not line.startswith("*#")
        ):
            continue
        if line[:4].lower() != ".inc" and (comment := _COMMENT.search(line)):
            line = line[: comment.start()].rstrip()
        if line.startswith("+") and pieces:
            pieces.append(line[1:])
        elif line:
            if pieces:
                yield start, " ".join(pieces)
            start, pieces = number, [line]
    if pieces:
        yield start, " ".join(pieces)


def read_statements(
    deck: Path, texts: Mapping[Path, str]
) -> tuple[str, list[Path], Iterator[Statement]]:
    """Return the title, a list to which each file is added as it is read, and the statements."""
    reader = _Reader(deck, texts)
    try:
        text = reader.text(deck)
    except Refusal as refusal:
        raise InputError(str(refusal)) from None
    title = next(_LINE.finditer(text[:200]))[1].strip()
    return title, reader.files, reader.statements(deck, text, ())


def _split(text: str) -> tuple[tuple[str, ...], dict[str, str]]:
    head, *rest = _ASSIGNMENT.split(text, 2 * MAX_STATEMENTS)
    values = (value.strip(" \t,") for value in rest[1::2])
    words = tuple(word for word in _WORD.findall(head) if word != "params:")
    return words, dict(zip(rest[::2], values, strict=True))


_cached_split = lru_cache(4096)(_split)


def split(text: str) -> tuple[tuple[str, ...], dict[str, str]]:
    """Return the words before the first `name=value`, and the values by name.

    The result may be cached, so the caller must not change it.
    """
    if len(text) > 1 << 23:
        raise Refusal("it has over 8 million characters. Make it shorter.")
    return _cached_split(text) if len(text) < 2000 else _split(text)
