"""Text with no mark of its format: counted lists, edge lists and dense matrices."""

import re
from collections import Counter

import numpy as np

from circuitgen.errors import InputError
from circuitgen.readers.cells import Row, Sheet, is_numeric
from circuitgen.readers.counted import counts_of, listed_entries, read_counted, read_orlib
from circuitgen.readers.entries import Entries, matrix_entries, whole_number
from circuitgen.readers.options import ReadOptions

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
_COUNTED = ("rudy", "biqmac", "mqlib")


def read_table(text: str, format: str | None, options: ReadOptions) -> Entries:
    sheet = Sheet(text)
    if not sheet.rows:
        raise InputError("The file holds no data. Give one with at least one variable.")
    titles, rows = _split_titles(sheet.rows)
    found = format or _guess(sheet, titles, rows)
    if found == "orlib":
        entries = read_orlib(sheet, rows, options.get("select"))
    elif found in _COUNTED:
        entries = read_counted(found, sheet, rows)
    elif found == "matrix":
        entries = _read_matrix(sheet, titles, rows)
    else:
        entries = _read_edges(sheet, titles, rows)
    if titles:
        skipped = " ".join(titles[-1].cells)[:40]
        entries.notes.append(
            f"Up to line {titles[-1].line} ({skipped!r}), the text is taken as a heading."
        )
    return entries


def _role(cell: str) -> int | None:
    return next((role for role, pattern in enumerate(_COLUMNS) if pattern.fullmatch(cell)), None)


def _split_titles(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Title and header rows, then the data. The last row shows what data looks like."""
    last = rows[-1].cells
    uses = Counter(cell for row in rows for cell in row.cells[:2])
    numbered = all(map(is_numeric, last[:2]))
    if numbered:
        numbered = (
            sum(is_numeric(row.cells[0]) and is_numeric(row.cells[:2][-1]) for row in rows)
            > len(rows) - 6
        )
    for index, row in enumerate(rows[:-1]):
        cells = row.cells
        numbers = sum(map(is_numeric, cells))
        if not cells[0] and len(cells) > 1:
            heading = index == 0 or bool(rows[index - 1].cells[0])
        elif counts_of(row) and (numbers > 1 or len(cells) == 1):
            heading = False
        elif {0, 1} <= set(map(_role, cells)):
            heading = numbers == 0 and (len(cells) > 2 or uses[cells[0]] == uses[cells[1]] == 1)
        else:
            # A name that comes again is a variable, and its row is data, however it looks.
            unused = all(uses[cell] == 1 or is_numeric(cell) for cell in cells[:2])
            unlike = len(cells) != len(last) or (len(last) > 2 and not numbers)
            wordy = 2 * numbers < len(cells) or not is_numeric(cells[0])
            heading = wordy and ((numbered and (unlike or not numbers)) or (unused and unlike))
            heading = heading or (
                not numbers and len(last) > 3 and is_numeric(last[-1]) and is_numeric(last[1])
            )
        if not heading:
            return rows[:index], rows[index:]
    return rows[:-1], rows[-1:]


def _named_columns(titles: list[Row]) -> list[int] | None:
    """Where a header row puts the source, the target and any weight."""
    cells = titles[-1].cells if titles else []
    roles = [2 if cell == "J" and "j" in cells else _role(cell) for cell in cells]
    if 0 not in roles or 1 not in roles:
        return None
    others = [index for index, role in enumerate(roles) if role is None and cells[index]]
    weight = (
        [roles.index(2)]
        if 2 in roles
        else others
        if len(others) == 1 and cells[others[0]].lower() not in ("type", "id", "label")
        else []
    )
    return [roles.index(0), roles.index(1), *weight]


def _guess(sheet: Sheet, titles: list[Row], rows: list[Row]) -> str:
    counts, widths = counts_of(rows[0]), Counter(len(row.cells) for row in rows[1:])
    width = widths.most_common(1)[0][0] if widths else len(rows[0].cells)
    wordy = len(counts) < len(rows[0].cells) and all(is_numeric(row.cells[-1]) for row in rows[1:2])
    if _named_columns(titles) and not (len(counts) == 2 and width == 3 and len(rows[0].cells) == 2):
        return "edgelist"
    if len(counts) == 1 and len(rows) > 1 and len(counts_of(rows[1])) == 2 and 3 in widths:
        return "orlib"
    if len(counts) == 2 and width <= 3 and (wordy or width == 3 or (not widths and counts[1] == 0)):
        return "rudy"
    if len(counts) == 2 and width == 2 and _counts_or_edge(counts, rows):
        return "rudy"
    if width > 3 or (titles and not titles[-1].cells[0]):
        return "matrix"
    body = rows[1:] if len(rows[0].cells) == 1 < len(rows) else rows
    if len(body) != width or any(
        len(row.cells) != width or not all(map(is_numeric, row.cells)) for row in body
    ):
        return "edgelist"
    if width == 1 or any(whole_number(cell) is None for row in body for cell in row.cells[:2]):
        return "matrix"
    matrix = _square(sheet, body)
    symmetric = np.array_equal(matrix, matrix.T)
    if symmetric and not matrix.diagonal().any():
        return "matrix"
    if symmetric or not np.tril(matrix, -1).any() or not np.triu(matrix, 1).any():
        raise InputError(
            f"These {width} rows could be a matrix or a list of pairs. "
            "Add --format matrix or --format edgelist."
        )
    return "edgelist"


def _counts_or_edge(counts: list[int], rows: list[Row]) -> bool:
    """Whether the first of some rows of two numbers is `n m`."""
    numbers = {whole_number(cell) for row in rows[1:] for cell in row.cells}
    if None in numbers or not numbers:
        return False
    (n, m), highest = counts, max(number or 0 for number in numbers)
    counted, spans = m == len(rows) - 1 and n >= highest, n in (highest, highest + 1)
    if counted and m > n:
        return True
    if counted or (spans and m > n + 1):
        raise InputError(
            f"Line {rows[0].line} could be an edge, or the counts of variables and edges. "
            "Add --format edgelist or --format rudy."
        )
    return False


def _read_edges(sheet: Sheet, titles: list[Row], rows: list[Row]) -> Entries:
    count, notes = None, []
    if columns := _named_columns(titles):
        names = titles[-1].cells
        for row in rows:
            if not max(columns) < len(row.cells) <= max(len(names), 3):
                raise InputError(
                    f"Line {row.line} has {len(row.cells)} cells under a header of {len(names)}. Correct it."
                )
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


def _square(sheet: Sheet, rows: list[Row]) -> np.ndarray:
    for row in rows:
        if len(row.cells) != len(rows):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells, but a matrix of {len(rows)} rows needs as "
                "many. If this is a list of pairs, head its columns source, target and weight."
            )
    lines = [row.line for row in rows for _ in row.cells]
    return sheet.numbers([cell for row in rows for cell in row.cells], lines).reshape(len(rows), -1)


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
        if len(header) in (len(rows), len(rows) + 1) and header[-len(rows) :] != labels:
            raise InputError(
                "The rows and the columns have different names. Put them in one order."
            )
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    elif labels and sheet.separator is None:
        labels = None  # A title may have as many words as there are columns.
    return matrix_entries("matrix", _square(sheet, rows), labels)
