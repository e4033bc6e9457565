"""Reads tables that do not state their format. A reading is rejected unless it explains every cell.

A table is tried as a matrix and as a list. If both fit, only strong evidence chooses.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from circuitgen.problem.readers.cells import Row, Sheet, is_numeric
from circuitgen.problem.readers.dense_matrices import read_matrix
from circuitgen.problem.readers.edge_lists import read_edges
from circuitgen.problem.readers.entries import Entries, whole_number
from circuitgen.problem.readers.layout import (
    WEIGHT,
    column_roles,
    heading_notes,
    names_source_and_target,
    split_table,
)
from circuitgen.problem.readers.list_headers import AmbiguousError, is_list_header
from circuitgen.problem.readers.lists_with_counts import (
    RUDY_FORMATS,
    counted_format,
    read_counted,
    read_orlib,
)
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.support.errors import InputError


def read_table(sheet: Sheet, options: ReadOptions) -> Entries:
    if not sheet.rows:
        raise InputError("The file holds no data. Give one with at least one variable.")
    titles, rows = split_table(sheet.rows, options)
    entries = read_rows(sheet, titles, rows, options)
    header_gave_labels = bool(titles) and titles[-1].cells[-len(entries.labels) :] == entries.labels
    entries.notes += heading_notes(titles[: len(titles) - header_gave_labels])
    return entries


def read_rows(sheet: Sheet, titles: list[Row], rows: list[Row], options: ReadOptions) -> Entries:
    def read(format: str) -> Entries:
        if format == "orlib":
            return read_orlib(sheet, rows, options.get("select"))
        if format in RUDY_FORMATS:
            return read_counted(format, sheet, rows)
        return (read_matrix if format == "matrix" else read_edges)(sheet, titles, rows, options)

    if requested := options.get("format"):
        return read(requested)
    header = titles[-1].cells if titles else []
    columns_named = names_source_and_target(header)
    header_option = options.get("header")
    list_format = (
        sheet.has_text and counted_format(rows, columns_named, header_option)
    ) or "edgelist"
    as_matrix = _attempt(read, "matrix")
    as_list = _attempt(read, list_format)
    list_fits = isinstance(as_list, Entries | AmbiguousError)
    if isinstance(as_matrix, InputError):
        widths = Counter(len(row.cells) for row in rows)
        wide = widths.most_common(1)[0][0] > 3 or len(widths) > 3 or not all(rows[-1].cells)
        meant_as_list = (
            is_list_header(header)
            or list_format != "edgelist"
            or (columns_named and len(header) < 4)
        )
        chosen = as_list if list_fits or meant_as_list or not wide else as_matrix
    elif not list_fits and not is_list_header(header):
        chosen = as_matrix
    else:
        is_matrix = _is_matrix(as_matrix, header, rows, options)
        if is_matrix is None:
            raise InputError(
                f"These {len(rows)} rows could be a matrix or a list of pairs. "
                f"Add --format matrix or --format {list_format}."
            )
        chosen = as_matrix if is_matrix else as_list
    if isinstance(chosen, InputError):
        raise chosen
    return chosen


def _attempt(read: Callable[[str], Entries], format: str) -> Entries | InputError:
    try:
        return read(format)
    except InputError as error:
        return error


def _is_matrix(
    matrix: Entries, header: list[str], rows: list[Row], options: ReadOptions
) -> bool | None:
    """Return whether a table that fits both readings is a matrix, or None if that cannot be decided."""
    n = len(matrix.labels)
    if n == 1:
        return len(rows[-1].cells) == 1
    cells = np.zeros((n, n))
    cells[*matrix.ends.T] = matrix.values
    symmetric = np.array_equal(cells, cells.T)
    zero_diagonal = not cells.diagonal().any()
    if is_list_header(header):
        return (
            n > 2 and symmetric and (zero_diagonal or header[1:] == [row.cells[0] for row in rows])
        )
    header_has_labels = header[-2:] == matrix.labels and column_roles(header)[-1] != WEIGHT
    two_rows = len(rows) == 2 and len(rows[0].cells) == 3 and not header_has_labels
    if two_rows and not (symmetric and zero_diagonal):
        return None if symmetric and "kind" in options else False  # Two edges, or numbered rows.
    ends = [cell for row in rows[-n:] for cell in row.cells[-n:][:2]]
    fractions = any(is_numeric(cell) and whole_number(cell) is None for cell in ends)
    # Few lists are symmetric or triangular by chance.
    structured = symmetric or not (np.tril(cells, -1).any() and np.triu(cells, 1).any())
    if (
        fractions
        or (symmetric and zero_diagonal)
        or (structured and any("e" in cell for cell in ends))
    ):
        return True
    # With a diagonal and no --kind, the matrix is no problem that we could solve.
    indexed = len(rows[-1].cells) > n
    solvable = zero_diagonal or "kind" in options
    if indexed and solvable:
        return True if structured or "duplicates" in options else None
    has_header = len(rows) > n == len(rows[0].cells) or (n == 2 == len(header) and not indexed)
    return (
        None if (solvable or not has_header) and (structured or zero_diagonal or n > 3) else False
    )
