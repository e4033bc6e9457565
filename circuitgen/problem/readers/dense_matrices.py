"""Reads a table as a square matrix: whole or one triangle, with or without names."""

import numpy as np

from circuitgen.problem.readers.cells import Row, Sheet, is_numeric
from circuitgen.problem.readers.entries import Entries, matrix_entries
from circuitgen.problem.readers.layout import (
    INDEX_NAME,
    PANDAS_HEADERS,
    are_default_names,
    is_numbering,
)
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.problem.readers.source import check_size
from circuitgen.support.errors import InputError

_EMPTY = {"", "-", "NA", "NaN", "nan", "None"}


def read_matrix(sheet: Sheet, titles: list[Row], rows: list[Row], options: ReadOptions) -> Entries:
    header = titles[-1].cells if titles else []
    if rows[0].cells == [str(len(rows) - 1)] and len(rows[-1].cells) != len(rows):
        rows = rows[1:]
    if sheet.has_text and "header" not in options and _first_row_is_header(rows):
        header, rows = rows[0].cells, rows[1:]
    # A triangle with no diagonal ends in a row that is empty, and so was skipped.
    if all(len(r.cells) == len(rows) + 1 and not any(r.cells[:k]) for k, r in enumerate(rows, 1)):
        rows = [*rows, Row(rows[-1].line + 1, [""])]
    n = len(rows)
    if max(len(row.cells) for row in rows) < n - 1:
        raise _row_length_error(rows[0], n)
    check_size(cells=n * n)
    names = header[-n:] if len(header) in (n, n + 1) else []
    # Between spaces, a title may have as many words as there are columns.
    if titles and names and header is titles[-1].cells and not sheet.separator:
        is_header = '"' in sheet.line(titles[-1].line) or sheet.line(titles[-1].line)[:1] == " "
        is_header |= "header" in options or are_default_names(names) or rows[0].cells[0] in names
        names = names if is_header or not sheet.has_text else []
    labels = _row_names(header, names, rows)
    if labels and names and all(map(is_numeric, names)) and "header" not in options:
        _check_numbered_header(header, titles, rows)
    if labels:
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    cells, is_triangle = _square_cells(rows)
    matrix = sheet.numbers(cells, [row.line for row in rows for _ in rows]).reshape(n, n)
    if labels and sorted(names) == sorted(labels):
        matrix = matrix[:, np.argsort(names)[np.argsort(np.argsort(labels))]]
    elif labels and names:
        labels = _choose_labels(names, labels)
    elif not labels and names == header and all(names):
        labels = names
    entries = matrix_entries("matrix", matrix, labels)
    if is_triangle:
        # Without names or empty cells to place them, the rows may or may not reach the diagonal.
        is_positioned = (labels and names) or _EMPTY & {*rows[0].cells, *rows[-1].cells}
        diagonal_is_certain = is_positioned or options.get("kind") == "qubo" or "format" in options
        if matrix.diagonal().any() and not diagonal_is_certain:
            raise InputError(
                "This triangle of a matrix may or may not include the diagonal. If it does, add "
                "--format matrix. If not, add a diagonal of zeros."
            )
        entries.shape = "half"
        entries.notes.append(f"This is taken as one triangle of a {n} by {n} matrix.")
    return entries


def _first_row_is_header(rows: list[Row]) -> bool:
    """Return whether the first row names the columns, although it holds numbers."""
    first = rows[0].cells
    n = len(rows) - 1
    if n < 2:
        return False
    corner_cells = 0 if is_numeric(first[0]) else 1
    if len(first) != corner_cells + n:
        return False
    indexed = len(rows[1].cells) == n + 1
    if indexed and sorted(first[-n:]) == sorted(row.cells[0] for row in rows[1:]):
        return True
    return is_numbering(first[-n:])


def _check_numbered_header(header: list[str], titles: list[Row], rows: list[Row]) -> None:
    """Raise InputError if a header of numbers could also be the matrix's first row.

    If the corner of a symmetric matrix is not a number, its first row and column match just as
    column and row names would.
    """
    above = [title.cells for title in titles if title.cells is not header]
    if len(header) > len(rows) and (
        any(len(cells) == len(header) for cells in above[-1:])
        or not (is_numbering(header[1:]) or INDEX_NAME.fullmatch(header[0] or "id"))
        or all(_EMPTY.issuperset(row.cells[k : k + 1]) for k, row in enumerate(rows, 1))
    ):
        raise InputError(
            f"The numbers above line {rows[0].line} could name the columns, or be a row whose first "
            f"cell, {header[0][:20]!r}, is no number. Write every entry of the diagonal as a number."
        )


def _row_names(header: list[str], names: list[str], rows: list[Row]) -> list[str] | None:
    """Return the first column if it holds the rows' names, or else None."""
    first_column = [row.cells[0] for row in rows]
    has_extra_column = max(len(row.cells) for row in rows) > len(rows)
    if not any(is_numeric(cell) or cell in _EMPTY for cell in first_column):
        return first_column
    # A column of numbers whose heading is not that of an index could be data.
    if len(header) == len(rows) + 1 and not INDEX_NAME.fullmatch(header[0] or "id"):
        return (
            first_column
            if sorted(first_column) == sorted(names) and header != PANDAS_HEADERS[1]
            else None
        )
    if names and (has_extra_column or not header[0]):
        return first_column
    return (
        first_column if has_extra_column and len(rows) > 1 and is_numbering(first_column) else None
    )


def _choose_labels(columns: list[str], rows: list[str]) -> list[str]:
    """Return the column names or the row names, whichever are not a program's automatic numbering.

    Raise InputError if the two differ in any other way.
    """
    if not {*columns} & {*rows}:
        if is_numbering(rows):
            return columns
        if are_default_names(columns) and not any(map(is_numeric, rows)):
            return rows
    raise InputError("The rows and the columns have different names. Give them the same.")


def _square_cells(rows: list[Row]) -> tuple[list[str], bool]:
    """Return all n * n cells, with 0 for empty ones, and whether one side of the diagonal was empty."""
    n = len(rows)
    upper = [len(row.cells) for row in rows] == list(range(n, 0, -1))
    cells: list[str] = []
    for row in rows:
        if len(row.cells) > n:
            raise _row_length_error(row, n)
        padding = [""] * (n - len(row.cells))
        cells += padding + row.cells if upper else row.cells + padding
    if _EMPTY.isdisjoint(cells):
        return cells, False
    empty = np.array([cell in _EMPTY for cell in cells]).reshape(n, n)
    below = np.tri(n, k=-1, dtype=bool)
    diagonal = np.eye(n, dtype=bool) & empty.diagonal().all()
    mismatches = [empty ^ (side | diagonal) for side in (np.zeros_like(below), below, below.T)]
    nearest = min(range(3), key=lambda k: mismatches[k].sum())
    if mismatches[nearest].any() or n == 1:
        row = rows[np.argmax(mismatches[nearest].any(axis=1))]
        if len(row.cells) < n:
            raise _row_length_error(row, n)
        raise InputError(
            f"Line {row.line}: the cells that are empty or NaN do not make up one side of the "
            "diagonal. Write 0 where there is no coupling."
        )
    return ["0" if cell in _EMPTY else cell for cell in cells], nearest > 0


def _row_length_error(row: Row, n: int) -> InputError:
    return InputError(
        f"Line {row.line} has {len(row.cells)} cells, but a matrix of {n} rows needs as many. If this "
        "is a list of pairs, head its columns source, target and weight."
    )
