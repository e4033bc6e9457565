"""Tells a table's headings from its data, and a list from a matrix."""

import re
from collections import Counter

import numpy as np

from circuitgen.problem.readers.cells import Row, Sheet, is_numeric
from circuitgen.problem.readers.entries import whole_number
from circuitgen.problem.readers.lists_with_counts import counts_of
from circuitgen.support.arrays import Floats
from circuitgen.support.errors import InputError

_END = r"(node|vertex|var(iable)?|spin|id|name|label|person|end)[ _]?"
_COLUMNS = (
    re.compile(
        rf"(source|src|from|tail|row|start)([ _]?(node|id))?|{_END}(1|a|i|from)|[iu]|v1", re.I
    ),
    re.compile(
        rf"(target|dst|dest\w*|to|head|col(umn)?|end)([ _]?(node|id))?|{_END}(2|b|j|to)|[jv]|v2",
        re.I,
    ),
    re.compile(
        r"(edge[ _]?)?(weight|value|bias|coupling|coeff\w*|cost|strength)s?\b.*|[wq]|[wqj]_?ij",
        re.I,
    ),
)
_NO_WEIGHTS = ("", "type", "id", "label")
_MAX_TITLES = 5


def column_role(cell: str) -> int | None:
    return next((role for role, pattern in enumerate(_COLUMNS) if pattern.fullmatch(cell)), None)


def split_titles(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Title and header rows, then the data. The last row shows what data looks like."""
    last = rows[-1].cells
    uses = Counter(cell for row in rows for cell in row.cells[:2])
    named_rows = sum(not all(map(is_numeric, row.cells[:2])) for row in rows)
    numbered = all(map(is_numeric, last[:2])) and named_rows <= _MAX_TITLES
    for index, row in enumerate(rows[:-1]):
        # An empty corner begins the header of a table whose rows have names.
        corner = not row.cells[0] and (index == 0 or bool(rows[index - 1].cells[0]))
        if not (corner or _is_heading(row, last, uses, numbered)):
            return rows[:index], rows[index:]
    return rows[:-1], rows[-1:]


def _is_heading(row: Row, last: list[str], uses: Counter[str], numbered: bool) -> bool:
    """`numbered` says that the variables are numbers, and `uses` how often each name occurs."""
    cells = row.cells
    numbers = sum(map(is_numeric, cells))
    if not cells[0] or (counts_of(row) and (numbers > 1 or len(cells) == 1)):
        return False
    # A name that comes again is a variable, and its row is data, however it looks.
    unused = all(uses[cell] == 1 or is_numeric(cell) for cell in cells[:2])
    roles = set(map(column_role, cells))
    if {0, 1} <= roles or (2 in roles and len(roles - {None}) > 1):
        return numbers == 0 and (len(cells) > 2 or unused)
    if not numbers and len(last) > 3 and is_numeric(last[1]) and is_numeric(last[-1]):
        return True
    unlike = len(cells) != len(last) or (len(last) > 2 and not numbers)
    wordy = 2 * numbers < len(cells) or not is_numeric(cells[0])
    return wordy and ((unlike or not numbers) if numbered else (unlike and unused))


def named_columns(titles: list[Row]) -> list[int] | None:
    """Where a header row puts the source, the target and any weight."""
    cells = titles[-1].cells if titles else []
    roles = [2 if cell == "J" and "j" in cells else column_role(cell) for cell in cells]
    if len(cells) == 2 and 2 in roles:
        raise InputError(
            f"The header on line {titles[-1].line} lacks a source or a target. Add it."
        )
    if 0 not in roles or 1 not in roles:
        return None
    others = [
        k for k, role in enumerate(roles) if role is None and cells[k].lower() not in _NO_WEIGHTS
    ]
    weight = [roles.index(2)] if 2 in roles else others * (len(others) == 1)
    return [roles.index(0), roles.index(1), *weight]


def heading_notes(titles: list[Row]) -> list[str]:
    """A line that is skipped is named, unless it is plainly a header."""
    if not titles or (len(titles) == 1 and named_columns(titles)):
        return []
    skipped = " ".join(titles[-1].cells)[:40]
    return [f"Up to line {titles[-1].line} ({skipped!r}), the text is taken as a heading."]


def guess_format(sheet: Sheet, titles: list[Row], rows: list[Row]) -> str:
    counts, widths = counts_of(rows[0]), Counter(len(row.cells) for row in rows[1:])
    width = widths.most_common(1)[0][0] if widths else len(rows[0].cells)
    wordy = len(counts) < len(rows[0].cells) and all(is_numeric(row.cells[-1]) for row in rows[1:2])
    if named_columns(titles) and not (len(counts) == 2 and width == 3 and len(rows[0].cells) == 2):
        return "edgelist"
    if len(counts) == 1 and len(rows) > 1 and len(counts_of(rows[1])) == 2 and 3 in widths:
        return "orlib"
    if len(counts) == 2 and width <= 3 and (wordy or width == 3 or (not widths and counts[1] == 0)):
        return "rudy"
    if len(counts) == 2 and width == 2 and _counts_or_edge(counts, rows):
        return "rudy"
    if len(counts) == 3 == width and _counts_or_entry(counts, rows):
        raise InputError(
            f"Line {rows[0].line} could be an entry, or the counts of variables and entries. "
            "Add --format edgelist, or write the counts as two numbers."
        )
    if width > 3 or (titles and not titles[-1].cells[0]):
        return "matrix"
    body = rows[1:] if len(rows[0].cells) == 1 < len(rows) else rows
    if len(body) != width or any(
        len(row.cells) != width or not all(map(is_numeric, row.cells)) for row in body
    ):
        return "edgelist"
    if width == 1 or any(whole_number(cell) is None for row in body for cell in row.cells[:2]):
        return "matrix"
    matrix = square(sheet, body)
    symmetric = np.array_equal(matrix, matrix.T)
    if symmetric and not matrix.diagonal().any():
        return "matrix"
    triangular = not (np.tril(matrix, -1).any() and np.triu(matrix, 1).any())
    if symmetric or triangular or not matrix.diagonal().any():
        raise InputError(
            f"These {width} rows could be a matrix or a list of pairs. "
            "Add --format matrix or --format edgelist."
        )
    return "edgelist"


def _counts_or_entry(counts: list[int], rows: list[Row]) -> bool:
    """Whether the first of some rows of three numbers fits `n n m`, or `n m` and a code."""
    (first, second, third), m = counts, len(rows) - 1
    if not ((first == second and third == m) or second == m):
        return False
    highest = max(
        (whole_number(cell) or 0 for row in rows[1:] for cell in row.cells[:2]), default=0
    )
    return first in (highest, highest + 1) and (first == second if third == m else m > first)


def _counts_or_edge(counts: list[int], rows: list[Row]) -> bool:
    """Whether the first of some rows of two numbers is `n m`."""
    numbers = {whole_number(cell) for row in rows[1:] for cell in row.cells}
    if None in numbers:
        return False
    (n, m), highest = counts, max((number or 0 for number in numbers), default=0)
    counted, spans = m == len(rows) - 1 and n >= highest, n in (highest, highest + 1)
    # All that is left of a file that was cut short may be its counts.
    alone = len(rows) == 1 and m <= n * (n + 1) // 2
    if counted and m > n:
        return True
    if counted or alone or (spans and m > n + 1):
        raise InputError(
            f"Line {rows[0].line} could be an edge, or the counts of variables and edges. "
            "Add --format edgelist or --format rudy."
        )
    return False


def square(sheet: Sheet, rows: list[Row]) -> Floats:
    for row in rows:
        if len(row.cells) != len(rows):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells, but a matrix of {len(rows)} rows needs as "
                "many. If this is a list of pairs, head its columns source, target and weight."
            )
    lines = [row.line for row in rows for _ in row.cells]
    return sheet.numbers([cell for row in rows for cell in row.cells], lines).reshape(len(rows), -1)
