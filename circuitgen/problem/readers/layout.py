"""Separates a table's titles and header from its data."""

import re
from collections import Counter

from circuitgen.problem.readers.cells import Row, is_numeric
from circuitgen.problem.readers.lists_with_counts import begins_with_counts, leading_counts
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.support.errors import InputError

_VARIABLE_WORD = r"(node|vertex|var(iable)?|spin|id|name|label|person|end(nodes)?)[ _]?"
_ROLE_PATTERNS = (
    re.compile(
        rf"(source|src|from|tail|row|start)([ _]?(node|id))?|{_VARIABLE_WORD}(1|a|i|from)|[iu]|v1",
        re.I,
    ),
    re.compile(
        rf"(target|dst|dest\w*|to|head|col(umn)?|end)([ _]?(node|id))?|{_VARIABLE_WORD}(2|b|j|to)|[jv]|v2",
        re.I,
    ),
    re.compile(
        r"(edge[ _]?)?(weight|value|bias|coupling|coeff\w*|cost|strength)s?\b.*|[wq]|[wqj]_?ij",
        re.I,
    ),
)
SOURCE, TARGET, WEIGHT = range(3)
TERM_NAME = re.compile(r"offset|const(ant)?|scale|h|fields?|linear", re.I)
INDEX_NAME = re.compile(r"id|index|unnamed: 0", re.I)
PANDAS_HEADERS = (["0", "1"], ["0", "1", "2"])
_MAX_TITLES = 5


def column_roles(cells: list[str]) -> list[int | None]:
    """Return SOURCE, TARGET, WEIGHT or None for each cell of a header."""
    return [
        WEIGHT
        if cell == "J" and "j" in cells
        else next((role for role, name in enumerate(_ROLE_PATTERNS) if name.fullmatch(cell)), None)
        for cell in cells
    ]


def names_source_and_target(cells: list[str]) -> bool:
    return {SOURCE, TARGET} <= {*column_roles(cells)}


def could_be_header(title: Row, below: Row) -> bool:
    return len(title.cells) == len(below.cells) or names_source_and_target(title.cells)


def is_numbering(cells: list[str], stem: str = "") -> bool:
    """Return whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., each after the prefix `stem`."""
    return bool(cells) and any(
        all(cell == f"{stem}{k}" for k, cell in enumerate(cells, first)) for first in (0, 1)
    )


def _split_titles(rows: list[Row], allow_linear: bool) -> tuple[list[Row], list[Row]]:
    """Return the title rows and the data rows, taking the last rows as a sample of the data.

    `allow_linear` says that a row may be a linear term.
    """
    sample = max((row.cells for row in rows[: len(rows) // 2 - 1 : -1] or rows), key=len)
    uses = Counter(cell for row in rows for cell in row.cells[:2])
    named_rows = sum(count for cell, count in uses.items() if not is_numeric(cell))
    numbered = all(map(is_numeric, sample[:2])) and named_rows <= 2 * _MAX_TITLES
    for index, row in enumerate(rows[:-1]):
        # An empty corner begins the header of a table whose rows have names.
        if not row.cells[0] and (below := rows[index + 1].cells)[0]:
            if any(map(is_numeric, below)):
                return rows[: index + 1], rows[index + 1 :]
        elif _holds_data(row.cells, numbered, allow_linear) or not _is_heading(
            row, sample, uses, numbered
        ):
            return rows[:index], rows[index:]
    return rows[:-1], rows[-1:]


def are_default_names(names: list[str]) -> bool:
    """Return whether the names are a program's automatic ones, such as V1, V2, V3."""
    return is_numbering(names, names[0][:-1])


def split_table(rows: list[Row], options: ReadOptions) -> tuple[list[Row], list[Row]]:
    """Return the rows of any titles and header, and the rows of data.

    With --header, only a row of one cell counts as a title.
    """
    titles, data = _split_titles(rows, options.get("kind") in ("qubo", "ising"))
    if not (header := options.get("header")):
        return titles, data
    first = next((k for k, row in enumerate(titles) if len(row.cells) > 1), len(titles))
    if data[0].cells in PANDAS_HEADERS and not (titles and could_be_header(titles[-1], data[0])):
        first = len(titles)
    # A row of counts is a header too, but it stays with the data, whose reader needs it.
    has_counts = options.get("format") not in ("edgelist", "matrix") and begins_with_counts(
        rows[first:]
    )
    first += header == "yes" and len(rows[first].cells) > 1 and not has_counts
    if first == len(rows):
        raise InputError("No row follows the header. Give the rows, or leave out --header yes.")
    return rows[:first], rows[first:]


def _is_heading(row: Row, sample: list[str], uses: Counter[str], numbered: bool) -> bool:
    """Return whether a row is a title or a header, by comparing it with the data row `sample`.

    `numbered` says that the variables are numbers, and `uses` how often each name occurs.
    """
    cells = row.cells
    numbers = sum(map(is_numeric, cells))
    if not cells[0] or (leading_counts(row) and (numbers > 1 or len(cells) == 1)):
        return False
    # A name that comes again is a variable, and its row is data, however it looks.
    names_unique = all(uses[cell] == 1 or is_numeric(cell) for cell in cells[:2])
    roles = set(column_roles(cells))
    if {SOURCE, TARGET} <= roles or (WEIGHT in roles and len(roles - {None}) > 1):
        return numbers == 0 and (len(cells) > 2 or names_unique)
    if not numbers and len(sample) > 3 and is_numeric(sample[1]) and is_numeric(sample[-1]):
        return True
    unlike_data = len(cells) != len(sample) or (len(sample) > 2 and not numbers)
    is_text = 2 * numbers < len(cells) or not is_numeric(cells[0])
    return is_text and (
        (unlike_data or not numbers) if numbered else (unlike_data and names_unique)
    )


def _holds_data(cells: list[str], numbered: bool, allow_linear: bool) -> bool:
    """Return whether a row holds values, and so must not be skipped as a title.

    Examples are `h = [1, 0, 2]`, `offset 5` and `z -1.5`.
    """
    words = re.findall(r"[^\s,;:=()\[\]]+", " ".join(cells))
    if (
        len(words) > 1
        and all(map(is_numeric, words[1:]))
        and (len(words) > 3 or TERM_NAME.fullmatch(words[0]))
    ):
        return True
    return allow_linear and not numbered and len(cells) in (2, 3) and is_numeric(cells[-1])


def heading_notes(titles: list[Row]) -> list[str]:
    """Return a note that names the last skipped line, leaving out a line that is plainly a header."""
    if titles and (not titles[-1].cells[0] or names_source_and_target(titles[-1].cells)):
        titles = titles[:-1]
    if not titles:
        return []
    skipped = " ".join(titles[-1].cells)[:40]
    return [f"Up to line {titles[-1].line} ({skipped!r}), the text is taken as a heading."]
