"""Cuts SPICE text into statements, and a statement into words. Errors and warnings name their line."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from circuitgen.support.errors import InputError

MAX_STATEMENTS = 1_000_000
_MAX_LINES = 4 * MAX_STATEMENTS
_MAX_CHARACTERS = 1 << 23
_MAX_CACHED_CHARACTERS = 2000
_DOS_END_OF_FILE = "\x1a"
_LINE = re.compile(r"([^\r\n]*)(?:\r\n|[\r\n]|$)")
_COMMENT = re.compile(r";|(?<=[\s),])\$|(?<!:)//")
_NAMES_A_FILE = (".inc", ".lib")
"""The commands in which a path may hold what would otherwise start a comment."""
_ASSIGNMENT = re.compile(r"(?<![\w.])([a-z_]\w*)\s*=(?!=)")
_WORD = re.compile(r"\{(?:[^{}]|\{[^{}]*\})*+\}|'[^']*'|[^\s(),]+")


class Refusal(Exception):
    """An error that says why a statement cannot be taken, with the remedy.

    `Statement.locating_errors` adds the file and the line.
    """


def quoted(text: str) -> str:
    """Return a piece of a deck, short and printable, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


class Statement(NamedTuple):
    """One line with its continuation lines, and without comments."""

    file: Path
    line: int
    written: str
    text: str
    """The same in lower case, since SPICE ignores case."""

    @property
    def name(self) -> str:
        return self.text[:200].split(maxsplit=1)[0]

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}, {quoted(self.name)}"

    def locating_errors(self) -> AbstractContextManager[None]:
        """Return a context that turns errors raised in it into an `InputError` at this statement."""
        return _Reading(self, [])


class _Reading(AbstractContextManager[None]):
    """The time during which one statement is read. It then stands last in `open_statements`."""

    def __init__(self, statement: Statement, open_statements: list[Statement]) -> None:
        self._statement = statement
        self._open_statements = open_statements

    def __enter__(self) -> None:
        self._open_statements.append(self._statement)

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._open_statements.pop()
        if error is None:
            return
        if isinstance(error, Refusal):
            reason = str(error)
        elif isinstance(error, RecursionError):
            reason = "its formulas or parameters are nested too deeply. Write it more simply."
        elif isinstance(error, ArithmeticError | ValueError) and not isinstance(error, InputError):
            reason = "one of its values, or of its model's, breaks a formula. Check them."
        else:
            return
        raise InputError(f"{self._statement.place}: {reason}") from None


class Remarks:
    """What a reader has to tell the user of a deck that it accepts."""

    def __init__(self) -> None:
        self._open_statements: list[Statement] = []
        self._places: dict[str, dict[str, None]] = {}
        self._not_done: dict[str, None] = {}

    def reading(self, statement: Statement) -> AbstractContextManager[None]:
        """Return a context in which errors and warnings name this statement."""
        return _Reading(statement, self._open_statements)

    def warn(self, text: str) -> None:
        """Add a warning about the statement that is being read."""
        self._places.setdefault(text, {})[self._open_statements[-1].place] = None

    def not_done(self, what: str) -> None:
        """Add something that the deck asks for, and that has no effect on the circuit."""
        self._not_done[what] = None

    def copy(self) -> "Remarks":
        remarks = Remarks()
        remarks._places = {text: dict(places) for text, places in self._places.items()}
        remarks._not_done = dict(self._not_done)
        return remarks

    def messages(self) -> list[str]:
        """Return each warning once, with its first line, and then one note of all that was not done."""
        messages = []
        for text, (first, *others) in self._places.items():
            more = f" (and {len(others)} more)" if others else ""
            messages.append(f"{first}{more}: {text}")
        if self._not_done:
            messages.append(f"Only the transient is run. Not done: {', '.join(self._not_done)}.")
        return messages


def first_line(text: str) -> str:
    return next(_LINE.finditer(text[:200]))[1].strip()


def statements_of(text: str, file: Path) -> Iterator[Statement]:
    """Yield the statements of one file's text. A line that starts with `*#` is one: ngspice runs it."""
    start = 0
    pieces: list[str] = []

    def joined() -> Statement:
        text = " ".join(piece.rstrip() for piece in pieces).lower()
        return Statement(file, start, " ".join(pieces).rstrip(), text)

    for number, match in enumerate(_LINE.finditer(text.replace(_DOS_END_OF_FILE, "")), 1):
        if number > _MAX_LINES:
            raise InputError(f"{file} has over {_MAX_LINES:,} lines. Make it smaller.")
        line = match[1].lstrip()
        if line.startswith(("*", "$")) and not re.match(r"\*#\s*[a-zA-Z]", line):
            continue
        if line[:4].lower() not in _NAMES_A_FILE and (comment := _COMMENT.search(line)):
            line = line[: comment.start()]
        if line.startswith("+") and pieces:
            pieces.append(line[1:])
        elif line:
            if pieces:
                yield joined()
            start = number
            pieces = [line]
    if pieces:
        yield joined()


def words_of(text: str) -> tuple[str, ...]:
    """Return the words between spaces, commas and brackets. A formula in braces or quotes is one word."""
    return tuple(word for word in _WORD.findall(text) if word != "params:")


def assignments_of(text: str) -> tuple[str, list[tuple[str, str]]]:
    """Return the text before the first `name=value`, and then each name with its value's text."""
    head, *rest = _ASSIGNMENT.split(text, 2 * MAX_STATEMENTS)
    values = [value.strip(" \t,") for value in rest[1::2]]
    return head, list(zip(rest[::2], values, strict=True))


def _split(text: str) -> tuple[tuple[str, ...], dict[str, str]]:
    head, assignments = assignments_of(text)
    return words_of(head), dict(assignments)


_cached_split = lru_cache(4096)(_split)


def split(text: str) -> tuple[tuple[str, ...], dict[str, str]]:
    """Return the words before the first `name=value`, and the values by name.

    The result may be cached, so the caller must not change it.
    """
    if len(text) > _MAX_CHARACTERS:
        raise Refusal("it has over 8 million characters. Make it shorter.")
    return _cached_split(text) if len(text) < _MAX_CACHED_CHARACTERS else _split(text)
