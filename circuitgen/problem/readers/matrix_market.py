"""Matrix Market files."""

import re
from itertools import compress

import numpy as np

from circuitgen.problem.readers.cells import Sheet
from circuitgen.problem.readers.entries import Entries, matrix_entries
from circuitgen.problem.readers.lists_with_counts import check_count, header_sizes, listed_entries
from circuitgen.support.errors import InputError

_BANNER = re.compile(
    r"Matrix ?Market\W+matrix\W+(coordinate|array)\W+(real|double|integer|pattern)\W+"
    r"(general|symmetric)",
    re.I,
)


def read_matrix_market(text: str) -> Entries:
    banner = _BANNER.search(text)
    sheet = (
        Sheet("\n" * text.count("\n", 0, banner.end()) + "%" + text[banner.start() :])
        if banner
        else None
    )
    if not banner or not sheet or not sheet.rows:
        raise InputError(
            "Begin a real matrix, general or symmetric, with a line like "
            "`%%MatrixMarket matrix coordinate real symmetric`, then its sizes."
        )
    storage, field, symmetry = map(str.lower, banner.groups())
    header = sheet.rows[0]
    rows = sheet.rows[1:]
    is_coordinate = storage == "coordinate"
    if is_coordinate:
        sizes = header_sizes(header, 3, "rows columns entries")
    else:
        sizes = header_sizes(header, 2, "rows columns")
    n = sizes[0]
    general = symmetry == "general"
    if n != sizes[1] or n == 0:
        raise InputError(f"Line {header.line}: the matrix is {n} by {sizes[1]}. Give a square one.")
    check_count(
        header, sizes[2] if is_coordinate else n * n if general else n * (n + 1) // 2, len(rows)
    )
    if not is_coordinate:
        values = sheet.numbers([" ".join(row.cells) for row in rows], [row.line for row in rows])
        # The values run column by column. In a symmetric matrix, each column starts at the diagonal.
        matrix = values.reshape(n, n).T if general else np.zeros((n, n))
        if not general:
            matrix[np.triu_indices(n)] = matrix.T[np.triu_indices(n)] = values
        return matrix_entries("mtx", matrix, first=1)
    if rows and (len(rows[0].cells) == 2) != (field == "pattern"):
        raise InputError(
            f"Line {rows[0].line} has {len(rows[0].cells)} cells, but the banner says {field}. "
            "Write pattern there for entries without values, or else real."
        )
    # Unlike SciPy's reader, ours takes untidy numbers, and names the line of a fault.
    entries = listed_entries("mtx", sheet, rows, n)
    entries.shape = "matrix" if general else "triangle"
    if general:
        # A stored zero must not make a triangular matrix look like a full one.
        nonzero = entries.values != 0
        entries.ends = entries.ends[nonzero]
        entries.values = entries.values[nonzero]
        entries.lines = [row.line for row in compress(rows, nonzero)]
    return entries
