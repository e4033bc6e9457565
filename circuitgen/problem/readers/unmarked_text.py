"""Text with no mark of its format: counted lists, edge lists and dense matrices."""

import re

import numpy as np

from circuitgen.problem.readers.cells import Row, Sheet, is_numeric
from circuitgen.problem.readers.entries import Entries, matrix_entries, whole_number
from circuitgen.problem.readers.fast_lists import read_clean_list
from circuitgen.problem.readers.layout import (
    column_role,
    guess_format,
    heading_notes,
    named_columns,
    split_titles,
    square,
)
from circuitgen.problem.readers.lists_with_counts import (
    RUDY_FORMATS,
    listed_entries,
    read_counted,
    read_orlib,
)
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.support.errors import InputError

# What `networkx.write_edgelist` puts after a pair.
_ATTRIBUTES = re.compile(r" \{(?:'weight': (?:np\.\w+\()?([^\s,(){}]+)\)?)?\}$", re.M)


def read_table(text: str, format: str | None, options: ReadOptions) -> Entries:
    if format in (None, *RUDY_FORMATS) and (clean := read_clean_list(format or "rudy", text)):
        return clean
    if "{" in text:
        text, replaced = _ATTRIBUTES.subn(lambda found: f" {found[1] or 1}", text)
        format = format or ("edgelist" if replaced else None)
    sheet = Sheet(text)
    if not sheet.rows:
        raise InputError("The file holds no data. Give one with at least one variable.")
    titles, rows = split_titles(sheet.rows)
    found = format or guess_format(sheet, titles, rows)
    if found == "orlib":
        entries = read_orlib(sheet, rows, options.get("select"))
    elif found in RUDY_FORMATS:
        entries = read_counted(found, sheet, rows)
    elif found == "matrix":
        entries = _read_matrix(sheet, titles, rows)
    else:
        entries = _read_edges(sheet, titles, rows)
        if len(rows[-1].cells) == 2 and re.search(r"[,;\t]$", text, re.M):
            entries.notes.append("The third column holds no weights, so each is 1.")
    entries.notes += heading_notes(titles)
    return entries


def _read_edges(sheet: Sheet, titles: list[Row], rows: list[Row]) -> Entries:
    count, notes = None, []
    if columns := named_columns(titles):
        names = titles[-1].cells
        for row in rows:
            if not max(columns) < len(row.cells) <= max(len(names), 3):
                raise InputError(
                    f"Line {row.line} has {len(row.cells)} cells under a header of {len(names)}. Correct it."
                )
        if len(columns) == 3 and column_role(names[columns[2]]) is None:
            notes.append(f"The column {names[columns[2]]} is taken as the weight.")
        if len(names) > 2:
            rows = [Row(row.line, [row.cells[column] for column in columns]) for row in rows]
        if unused := [name for index, name in enumerate(names) if name and index not in columns]:
            notes.append(
                f"The columns {', '.join(unused)} are left out"
                + ("." if len(columns) == 3 else ", and each weight is 1.")
            )
    elif len(rows[0].cells) == 1 and (count := whole_number(rows[0].cells[0])) is not None:
        rows = rows[1:]
    entries = listed_entries("edgelist", sheet, rows, count)
    if any(whole_number(label) is None for label in entries.labels):
        notes += _stray_names(entries)
        for row in sheet.commented_rows():
            if len(row.cells) == len(rows[0].cells) and (
                is_numeric(row.cells[-1]) or row.cells[1] in entries.labels
            ):
                raise InputError(
                    f"Line {row.line} could be a comment or a pair. Put the name in double quotes, "
                    "or put a space after the comment's mark."
                )
        first = entries.ends[0]
        if (
            not titles
            and len(rows[0].cells) == 2
            and len(rows) > 1
            and not np.isin(entries.ends[1:], first).any()
        ):
            notes.append(
                f"Line {rows[0].line} is taken as an edge. If it is a header, start it with `# `."
            )
    entries.notes += notes
    return entries


def _stray_names(entries: Entries) -> list[str]:
    """Among numbers, a name is often a typing error, and a fraction a misplaced weight."""
    names = [label for label in entries.labels if whole_number(label) is None]
    row = int(np.argmax((entries.ends == entries.labels.index(names[0])).any(axis=1)))
    where = f"Line {entries.lines[row]}" if entries.lines else "A line"
    if all(map(is_numeric, names)) and not all(name[1:].isdigit() for name in names):
        raise InputError(
            f"{where} has the number {names[0][:40]} where a variable should stand. Put the weight "
            "last, or head the columns source, target and weight. A matrix must be square."
        )
    if 2 * sum(" " in name and all(map(is_numeric, name.split())) for name in names) >= len(
        entries.values
    ):
        raise InputError(
            f"{where} has the name {names[0][:40]!r}, and many names are rows of numbers. "
            "Put the same separator between all the columns."
        )
    if 2 * len(names) < len(entries.labels):
        return [f"{where} has the name {names[0][:40]!r} among numbers. It is taken as a variable."]
    return []


def _read_matrix(sheet: Sheet, titles: list[Row], rows: list[Row]) -> Entries:
    if len(rows) > 1 and rows[0].cells == [str(len(rows) - 1)]:
        rows = rows[1:]
    header = titles[-1].cells if titles else []
    # A data frame's default header is a row of numbers.
    if len(rows) > 1 and rows[0].cells == [str(index) for index in range(len(rows) - 1)]:
        header, rows = rows[0].cells, rows[1:]
    labels = header if len(header) == len(rows) and all(header) else None
    if all(len(row.cells) == len(rows) + 1 for row in rows) and (
        header or not is_numeric(rows[0].cells[0])
    ):
        labels = [row.cells[0] for row in rows]
        names = header[-len(rows) :] if len(header) in (len(rows), len(rows) + 1) else labels
        if sorted(names) != sorted(labels):
            raise InputError("The rows and the columns have different names. Give them the same.")
        place = {name: column for column, name in enumerate(names, 1)}
        rows = [Row(row.line, [row.cells[place[label]] for label in labels]) for row in rows]
    elif labels and sheet.separator is None:
        labels = None  # A title may have as many words as there are columns.
    return matrix_entries("matrix", square(sheet, rows), labels)
