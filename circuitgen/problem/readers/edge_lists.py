"""Reads a table as a list of pairs. Almost any word can be a label, so this reader checks the most."""

import re

import numpy as np

from circuitgen.problem.readers.cells import Row, Sheet, is_numeric
from circuitgen.problem.readers.entries import Entries, whole_number
from circuitgen.problem.readers.layout import TERM_NAME
from circuitgen.problem.readers.list_headers import pair_columns
from circuitgen.problem.readers.lists_with_counts import listed_entries
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.support.errors import InputError

_PUNCTUATION = re.compile(r"[-<>=:|]{2,}|[-:=|]|[-+]?[\d.]+[:,;]")
_PAIR_IN_ONE_CELL = re.compile(r"[(\[{].*,.*[)\]}]|\w+ ?(--|->|[*,;:|]) ?\w+|\w*\d ?[-_ ] ?\w*\d")
_TRAILING_NUMBER = re.compile(r" [-+]?[\d.]+$")


def read_edges(sheet: Sheet, titles: list[Row], rows: list[Row], options: ReadOptions) -> Entries:
    count = None
    notes: list[str] = []
    if len(rows[0].cells) == 1 and (count := whole_number(rows[0].cells[0])) is not None:
        rows = rows[1:]
        options = options | {"header": "no"}
    names, rows = pair_columns(sheet, titles, rows, options, notes) if rows else ([], [])
    if options.get("kind") in ("qubo", "ising"):
        rows = _with_linear_terms(sheet, rows, notes)
    entries = listed_entries("edgelist", sheet, rows, count)
    if any(whole_number(label) is None for label in entries.labels):
        notes += _check_labels(entries, rows, "format" in options)
        _check_comments(sheet, entries, rows)
        may_hide_header = (
            sheet.has_text and "header" not in options and len(names) != 2 == len(rows[0].cells)
        )
        if (
            may_hide_header
            and len(rows) > 1
            and not np.isin(entries.ends[1:], entries.ends[0]).any()
        ):
            notes.append(
                f"Line {rows[0].line} is taken as an edge. If it is a header, add --header yes."
            )
    if rows and len(rows[-1].cells) == 2 and re.search(r"[,;\t]$", sheet.text, re.M):
        notes.append("The third column holds no weights, so each is 1.")
    # These headers come from a sparse matrix, whose entries (i, j) and (j, i) may add up.
    if ",".join(names[:3]).lower() in ("i,j,x", "row,col,data", ",,0"):
        entries.shape = "terms"
    entries.notes += notes
    return entries


def _with_linear_terms(sheet: Sheet, rows: list[Row], notes: list[str]) -> list[Row]:
    """Return the rows with each `i value` rewritten as the linear term `i i value`.

    That is done only among rows of three cells, and only if the short rows cannot be pairs.
    """
    short_rows = [row for row in rows if len(row.cells) == 2]
    variables = {cell for row in rows if len(row.cells) == 3 for cell in row.cells[:2]}
    values = {row.cells[1] for row in short_rows}
    if (
        not variables
        or not all(map(is_numeric, values))
        or all(map(str.isdigit, values - variables))
    ):
        return rows
    # A word among numbers is a total or a constant; and pandas leaves a repeated first label blank.
    unknown_words = {row.cells[0] for row in short_rows if not is_numeric(row.cells[0])} - variables
    indents = [sheet.line(row.line)[:1].isspace() for row in (rows[0], short_rows[0])]
    if (
        any(map(TERM_NAME.fullmatch, unknown_words))
        or (unknown_words and all(map(is_numeric, variables)))
        or indents == [False, True]
    ):
        return rows
    notes.append(f"{len(short_rows)} rows of two cells are taken as linear terms.")
    return [Row(r.line, r.cells[:1] + r.cells) if len(r.cells) == 2 else r for r in rows]


def _check_labels(entries: Entries, rows: list[Row], format_given: bool) -> list[str]:
    """Return notes on doubtful labels.

    A label that looks like a misplaced weight or separator raises InputError, unless --format was
    given.
    """
    names = [label for label in entries.labels if whole_number(label) is None]
    # A bracket that opens in a label and closes in another cell was cut by the separator.
    suspect = [
        n
        for n in names
        if _PUNCTUATION.fullmatch(n) or sum(map(n.count, "([{")) > sum(map(n.count, ")]}"))
    ]
    fractions = all(map(is_numeric, names)) and not all(name[1:].isdigit() for name in names)
    unsplit = sum(" " in name and all(map(is_numeric, name.split())) for name in names)
    joined = all(is_numeric(r.cells[1]) and _PAIR_IN_ONE_CELL.fullmatch(r.cells[0]) for r in rows)
    if fractions or 2 * unsplit >= len(rows) or (joined and len(rows[0].cells) == 2):
        suspect = names
    name = (suspect or names)[0]
    line = rows[np.argmax((entries.ends == entries.labels.index(name)).any(axis=1))].line
    if suspect and not format_given:
        raise InputError(
            f"Line {line} has {name[:40]!r} where one variable's name should stand. Write two names and "
            "then the weight, with the same separator, or a square matrix. For a name, add --format edgelist."
        )
    if suspect or 2 * len(names) < len(entries.labels):
        return [f"Line {line} has the name {name[:40]!r}, which is taken as a variable."]
    if all(
        [bool(_TRAILING_NUMBER.search(cell)) for cell in r.cells] == [False, True] for r in rows
    ):
        return [f"In {rows[0].cells[1][:40]!r} the number is part of the name, and no weight."]
    return []


def _check_comments(sheet: Sheet, entries: Entries, rows: list[Row]) -> None:
    """Raise InputError if a comment line could also be a pair."""
    for row in sheet.commented_rows():
        if len(row.cells) == len(rows[0].cells) and (
            is_numeric(row.cells[-1]) or row.cells[1] in entries.labels
        ):
            raise InputError(
                f"Line {row.line} could be a comment or a pair. If it is a pair, put its first name in "
                "double quotes. If not, remove it."
            )
