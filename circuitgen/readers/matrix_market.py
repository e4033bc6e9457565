"""Matrix Market files."""

import io

import numpy as np

from circuitgen.errors import InputError
from circuitgen.readers.cells import Sheet
from circuitgen.readers.counted import check_count, header_sizes, listed_entries
from circuitgen.readers.entries import Entries, matrix_entries, reading_as


def read_matrix_market(text: str) -> Entries:
    """SciPy reads it, once the counts are known to be true and every number is plain."""
    from scipy.io import mmread

    start = text.lower().find("%%matrixmarket")
    banner = (
        text[max(start, 0) :].split("\n")[0].lower().replace(",", " ").replace(";", " ").split()
    )
    sheet = Sheet("\n" * text.count("\n", 0, max(start, 0)) + text[max(start, 0) :])
    if start < 0 or len(banner) < 5 or not sheet.rows or banner[3] == "complex":
        raise InputError(
            "Begin a real matrix with a line like "
            "`%%MatrixMarket matrix coordinate real symmetric`, then its sizes."
        )
    header, rows, listed = sheet.rows[0], sheet.rows[1:], banner[2] == "coordinate"
    sizes = header_sizes(header, 2 + listed, "rows columns" + " entries" * listed)
    n, general = sizes[0], banner[4] == "general"
    if n != sizes[1] or n == 0:
        raise InputError(f"Line {header.line}: the matrix is {n} by {sizes[1]}. Give a square one.")
    check_count(header, sizes[2] if listed else n * n if general else n * (n + 1) // 2, len(rows))
    if listed:
        found = listed_entries("mtx", sheet, rows, n)
        keys = found.ends if general else np.sort(found.ends, axis=1)[:, ::-1]
        body = [
            f"{i + 1} {j + 1} {v!r}"
            for (i, j), v in zip(keys.tolist(), found.values.tolist(), strict=True)
        ]
    else:
        cells = [" ".join(row.cells) for row in rows]
        body = [repr(v) for v in sheet.numbers(cells, [row.line for row in rows]).tolist()]
    clean = [
        f"%%MatrixMarket matrix {banner[2]} real {banner[4]}",
        " ".join(map(str, sizes)),
        *body,
        "",
    ]
    with reading_as("Matrix Market"):
        return matrix_entries("mtx", mmread(io.BytesIO("\n".join(clean).encode())), first=1)
