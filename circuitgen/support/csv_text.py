"""Writes CSV whose text cells no spreadsheet will run as formulas."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import TextIO

from circuitgen.support.display import printable


def csv_cell(value: object) -> object:
    """Return the value, with an apostrophe before any text that a spreadsheet would run as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    # Some spreadsheets split at semicolons, whatever the quotes say.
    return ";".join(
        f"'{part}" if part.lstrip(' "')[:1] in tuple("=+-@") else part for part in text.split(";")
    )


def write_csv(file: TextIO, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(csv_cell, row) for row in rows)


def csv_text(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    write_csv(buffer, columns, rows)
    return buffer.getvalue()
