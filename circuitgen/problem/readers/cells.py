"""Splits text into rows of cells, whatever its separator, comments and number format."""

import csv
import re
from functools import cached_property
from typing import NamedTuple

import numpy as np

from circuitgen.problem.readers.source import MAX_CELLS, check_size
from circuitgen.support.arrays import Floats
from circuitgen.support.errors import InputError

_NUMERIC = re.compile(
    r"[-+\u2212]?([.,]?\d[\d.,]*([ed][-+\u2212]?\d+)?|nan|inf(inity)?)", re.I | re.A
)
_GROUPED_DIGITS = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*(?P<rest>(?!(?P=mark))[.,]\d+)?"
)
_COMMENT = ("#", "%", "//")
_INLINE_COMMENT = re.compile(r"\s(#|//|%\s).*")
_SPREADSHEET_ERROR = re.compile(
    r"(?:^|[,;\t])(#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!))", re.M
)
_QUOTED = re.compile(r'(?<![^,;\t\n ])"(?:[^"]++|"")*+"(?![^,;\t\n ])|^[ \t]*+[#%].*', re.M)
_SAMPLED_LINES = 50


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


class Sheet:
    """The rows of a text that are neither blank nor comments."""

    def __init__(self, text: str, comments: str | None = None) -> None:
        """Split the text into rows. `comments` is a pattern for further lines to skip."""
        check_size(entries=text.count("\n") - 10_000)
        if len(text) > 2 * MAX_CELLS:
            check_size(cells=max(text.count(mark) for mark in ",;\t|"))
            check_size(cells=sum(text.count(f" {digit}") for digit in "-0123456789"))
        # At the start of a line, such a cell would pass for a comment.
        if "#" in text and (error := _SPREADSHEET_ERROR.search(text)):
            line = text.count("\n", 0, error.start()) + 1
            raise InputError(
                f"Line {line} holds the spreadsheet error {error[1]}. Correct the cell."
            )
        # Horizontal rules, as under the header of a printed table, are skipped too.
        skipped = re.compile(rf"sep=.$|EOF$|>>$|[-_=|:+ ,;\t]{{3,}}+$|{comments or '(?!)'}", re.I)
        self.text = text
        self.has_text = bool(text)
        """Whether the rows come from text. Those of a literal have no titles or counts to look for."""
        lines = _numbered_lines(text)
        self._comments = [entry for entry in lines if entry[1].lstrip().startswith(_COMMENT)]
        data = [
            (number, line)
            for number, line in lines
            if (stripped := line.strip())
            and not stripped.startswith(_COMMENT)
            and not skipped.match(stripped)
        ]
        self.separator = _detect_separator([line for _, line in data[-_SAMPLED_LINES:]])
        self.rows = [
            Row(number, cells) for number, line in data if (cells := self._split(number, line))
        ]
        # A spreadsheet's table need not begin in its first column.
        while (
            len(self.rows) > 1
            and self.rows[-1].cells[1:2] != [""]
            and not any(row.cells[0] for row in self.rows)
        ):
            self.rows = [Row(row.line, row.cells[1:]) for row in self.rows]

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    def line(self, number: int) -> str:
        return self._lines[number - 1] if self.has_text and number else ""

    def is_aligned(self, first: Row, second: Row) -> bool:
        """Return whether `first` is indented to end where `second` does, as a printed header is."""
        header = self.line(first.line).rstrip()
        below = self.line(second.line).rstrip()
        return header[:2] == "  " and len(header) == len(below)

    def _split(self, number: int, line: str) -> list[str]:
        uncommented = (
            _INLINE_COMMENT.sub("", line) if "#" in line or "/" in line or "%" in line else line
        )
        if self.separator is None and '"' not in line:
            return uncommented.split()
        # Between separators, a name may hold a `#`; so a comment must follow a number.
        if (
            self.separator
            and '"' not in line
            and is_numeric(uncommented.split(self.separator)[-1].strip())
        ):
            line = uncommented
        if line.count('"') % 2 and re.search(r'(^|[,;\t] ?)"[^"]*$', uncommented):
            raise InputError(f"Line {number} opens a double quote that is not closed. Close it.")
        try:
            text = line if self.separator else line.replace("\t", " ")
            cells = next(csv.reader([text], delimiter=self.separator or " ", skipinitialspace=True))
        except csv.Error as error:
            raise InputError(
                f"Line {number} cannot be split into cells ({error}). Correct it."
            ) from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        # Counts or whole rows may be separated by spaces in a file that is otherwise not.
        if cells and " " in line and all(map(is_numeric, words := " ".join(cells).split())):
            return words if all(cells) and (len(cells) == 1 or self.separator == "\t") else cells
        return cells

    def commented_rows(self) -> list[Row]:
        """Return the comment lines with no space after their `#` or `%`, which may therefore be data."""
        unspaced = [(k, line) for k, line in self._comments if re.match(r"\s*[#%]\w", line)]
        return [Row(number, self._split(number, line)) for number, line in unspaced]

    def numbers(self, cells: list[str], lines: list[int]) -> Floats:
        """Return the cells' values. `lines` holds each cell's line number, for error messages."""
        distinct = list(dict.fromkeys(cells))
        plain = {cell: cell.replace("\u2212", "-").lower().replace("d", "e") for cell in distinct}
        commas = any("," in text for text in plain.values())
        # One value such as 0,5 shows that the comma is the decimal mark of the whole file.
        decimal_comma = any("," in t and not _GROUPED_DIGITS.fullmatch(t) for t in plain.values())
        decimal_comma |= commas and self.separator == ";"
        values = {}
        for cell, text in plain.items():
            try:
                values[cell] = _parse_number(text, decimal_comma)
            except ValueError as error:
                raise InputError(
                    f"Line {lines[cells.index(cell)]}: {cell[:40]!r} {error}"
                ) from None
        return np.array([values[cell] for cell in cells], float)


def _numbered_lines(text: str) -> list[tuple[int, str]]:
    """Return each line with its number. A line break inside a quoted cell does not end the line."""
    if '"' not in text:
        return [(number, line.strip(" \xa0")) for number, line in enumerate(text.split("\n"), 1)]
    # Decoding has left no carriage return in the text.
    lines = []
    number = 1
    for line in _QUOTED.sub(lambda cell: cell[0].replace("\n", "\r"), text).split("\n"):
        lines.append((number, line.strip(" \xa0").replace("\r", "\n")))
        number += 1 + line.count("\r")
    return lines


def _parse_number(text: str, decimal_comma: bool) -> float:
    grouped = _GROUPED_DIGITS.fullmatch(text)
    if grouped and (grouped["rest"] or text.count(grouped["mark"]) > 1):
        text = text.replace(grouped["mark"], "")
    elif grouped and (grouped["mark"] == ".") == decimal_comma:
        raise ValueError(
            "may hold a decimal mark or a thousands separator. Write it as 1234 or 1.234, "
            "with no decimal commas in the file."
        )
    try:
        value = float(text.replace(",", ".")) if is_numeric(text) else None
    except ValueError:
        value = None
    if value is None:
        raise ValueError("is not a number. Write the weight as a plain one, such as -1.5.")
    if not np.isfinite(value):
        raise ValueError("is NaN or infinite. Replace it with a number.")
    return value


def _detect_separator(lines: list[str]) -> str | None:
    """Return the separator that these lines use, or None for white space."""
    unquoted = [re.sub(r'"[^"]*"', "q", line).strip() for line in lines]
    if len(unquoted) > 1 and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", unquoted[-1]):
        unquoted.pop()  # The last row of a triangular matrix has one cell, and no separator.
    for separator in ";\t|,":
        separated = [line for line in unquoted if separator in line]
        if unquoted and separator in unquoted[-1] and 2 * len(separated) >= len(unquoted):
            return (
                None if separator == "," and all(map(_has_decimal_commas, separated)) else separator
            )
    return None


def _has_decimal_commas(line: str) -> bool:
    """Return whether the line has several words, and commas only inside numbers, as in `1 2 0,5`."""
    words = line.split()
    inside = (re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", word) for word in words if "," in word)
    return all(inside) and (len(words) > 2 or (len(words) == 2 and all(map(is_numeric, words))))
