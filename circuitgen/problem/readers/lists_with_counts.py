"""Lists that begin with their counts: rudy, Biq Mac, MQLib, OR-Library, QOBLIB, qbsolv and DIMACS."""

import re
from collections import Counter

import numpy as np

from circuitgen.problem.readers.cells import Row, Sheet, is_numeric
from circuitgen.problem.readers.entries import Entries, index_labels, whole_number
from circuitgen.problem.readers.source import check_size
from circuitgen.support.errors import InputError

RUDY_FORMATS = ("rudy", "biqmac", "mqlib")
C_COMMENT = r"c([\s,;]|$)"
_OFFSET = re.compile(r'^[ \t"]*+[#c][ \t,;"]*+ObjectiveOffset[ \t,;:="]*+([^\s;"]*)', re.I | re.M)
_COUNTS_IN_WORDS = re.compile(
    r"(\d{1,18}) (?:nodes|vertices|variables|spins),? (?:and )?(\d{1,18}) (?:edges|entries|couplings)",
    re.I | re.A,
)


def leading_counts(row: Row) -> list[int]:
    """Return the whole numbers that begin a row, or an empty list if another kind of number is next."""
    counts: list[int] = []
    for cell in row.cells:
        if (number := whole_number(cell)) is None:
            if len(counts) == 1 and (in_words := _COUNTS_IN_WORDS.match(" ".join(row.cells))):
                return [int(in_words[1]), int(in_words[2])]
            return [] if is_numeric(cell) else counts
        counts.append(number)
    return counts


def begins_with_counts(rows: list[Row]) -> bool:
    """Return whether the first row is the counts `n m`.

    The rows below must have three cells, or be m pairs of numbers up to n.
    """
    if len(counts := leading_counts(rows[0])) != 2 or counts[0] == 0:
        return False
    fitting = counts[1] == len(rows) - 1 and counts[0] >= _max_variable_number(rows)
    return fitting or len(rows[-1].cells) == 3


def _max_variable_number(rows: list[Row]) -> float:
    """Return the highest variable number below the first row, or infinity if a variable has a name."""
    ends = {whole_number(cell) for row in rows[1:] for cell in row.cells[:2]}
    return max((np.inf if end is None else end for end in ends), default=0)


def counted_format(rows: list[Row], columns_named: bool, header: object) -> str | None:
    """Return `rudy` or `orlib` if the first row holds counts, or else None.

    `columns_named` says that a header names the columns. `header` is the value of --header.
    """
    counts = leading_counts(rows[0])
    widths = Counter(len(row.cells) for row in rows[1:])
    width = widths.most_common(1)[0][0] if widths else len(rows[0].cells)
    counts_have_words = len(counts) < len(rows[0].cells) and all(
        is_numeric(row.cells[-1]) for row in rows[1:2]
    )
    if (columns_named and not (len(counts) == 2 == len(rows[0].cells) and width == 3)) or counts[
        :1
    ] == [0]:
        return None
    if "e+" in rows[0].cells[0] and len(rows[0].cells) == width:
        return None  # A table of numpy.savetxt has no counts.
    if len(counts) == 1 and len(rows) > 1 and len(leading_counts(rows[1])) == 2 and 3 in widths:
        return "orlib" if max(widths) == 3 else None
    if (
        len(counts) == 2
        and width <= 3
        and (counts_have_words or width == 3 or (not widths and counts[1] == 0))
    ):
        return "rudy"
    if len(counts) != width or width not in (2, 3) or header == "no":
        return None
    n = counts[0]
    m = counts[1]
    highest = _max_variable_number(rows)
    entry_rows = len(rows) - 1
    if width == 3:  # Either `n n m`, or `n m` and a code.
        ambiguous = n - highest in (0, 1) and (
            n == m if counts[2] == entry_rows else m == entry_rows > n
        )
    elif (ambiguous := begins_with_counts(rows)) and (m > n or header):
        return "rudy"
    else:  # The file may be cut short, even down to its counts.
        ambiguous |= (n - highest in (0, 1) and m > n + 1) or (
            not entry_rows and m <= n * (n + 1) // 2
        )
    if ambiguous and not header:
        entry, flag = ("edge", "--format rudy") if width == 2 else ("entry", "--header yes")
        raise InputError(
            f"Line {rows[0].line} could be an {entry}, or the counts of variables and entries. "
            f"Add --header no if it is an {entry}, or else {flag}."
        )
    return None


def listed_entries(
    format: str, sheet: Sheet, rows: list[Row], count: int | None = None, first: int = 1
) -> Entries:
    """Return the entries of rows `i j weight`, or of rows `i j`, whose weight is 1."""
    width = 3 if any(len(row.cells) > 2 for row in rows) else 2
    for row in rows:
        if len(row.cells) != width or not all(row.cells):
            remedy = "Correct it."
            if len(row.cells) == 2 and all(row.cells):
                remedy = "Add the weight; a linear term is `i i value`, with --kind qubo or ising."
            expected = "two variables and a weight" if width == 3 else "two variables"
            raise InputError(
                f"Line {row.line} is {' '.join(row.cells)[:60]!r}, where {expected} "
                f"should stand. {remedy}"
            )
    lines = [row.line for row in rows]
    values = (
        sheet.numbers([row.cells[2] for row in rows], lines) if width == 3 else np.ones(len(rows))
    )
    labels, ends = index_labels(
        [cell for row in rows for cell in row.cells[:2]], lines, count, first
    )
    entries = Entries(format, labels, ends, values, lines)
    if count and labels[-1] not in (str(count), str(count - 1)):
        entries.notes.append(
            f"The {count} variables are not numbered in a row: the last is {labels[-1]}."
        )
    return entries


def check_count(header: Row, claimed: int, found: int, what: str = "entries") -> None:
    if claimed != found:
        raise InputError(
            f"Line {header.line} promises {claimed} {what}, but {found} follow. "
            "The file may be cut short; if not, correct the count."
        )


def header_sizes(row: Row, wanted: int, form: str) -> list[int]:
    """Return the `wanted` counts that begin a row, checked against the limits on size."""
    counts = leading_counts(row)
    if len(counts) != wanted:
        raise InputError(f"Line {row.line} should give `{form}`. Correct it, or check --format.")
    check_size(spins=counts[0], entries=sum(counts[1:]))
    return counts


def read_counted(format: str, sheet: Sheet, rows: list[Row]) -> Entries:
    """Return the entries of a row `n m` followed by m entries of one triangle."""
    n, m = header_sizes(rows[0], 2, "variables entries")
    entries = listed_entries(format, sheet, rows[1:], n)
    check_count(rows[0], m, len(rows) - 1)
    entries.shape = "triangle"
    return entries


def read_orlib(sheet: Sheet, rows: list[Row], select: str | int | None) -> Entries:
    """Return the selected problem's entries.

    The file gives the number of problems, then each problem as in `read_counted`.
    """
    (problems,) = header_sizes(rows[0], 1, "the number of problems")
    starts = [index for index, row in enumerate(rows) if index and len(leading_counts(row)) == 2]
    check_count(rows[0], problems, len(starts), "problems")
    number = 1 if select is None and problems == 1 else whole_number(str(select))
    if not number or number > problems:
        raise InputError(
            f"The file holds {problems} problems. Choose one with --select 1 to {problems}."
        )
    if starts[0] != 1:
        raise InputError(f"Line {rows[1].line} should give `variables entries`. Correct it.")
    entries = read_counted("orlib", sheet, rows[starts[number - 1] : [*starts, len(rows)][number]])
    entries.kind = "qubo"
    entries.sense = "max"
    return entries


def read_qoblib(text: str) -> Entries:
    """Return the entries of a QOBLIB file: a Biq Mac QUBO with its constant in a comment."""
    sheet = Sheet(text, C_COMMENT)
    rows = sheet.rows
    offsets = [found.rstrip(",") for found in _OFFSET.findall(text)]
    if not rows or len(offsets) > 1:
        raise InputError("Give at most one ObjectiveOffset, then the counts and the entries.")
    counts = rows[0]
    if counts.cells[0] == "p":
        counts = Row(counts.line, counts.cells[1:])
    entries = read_counted("qoblib", sheet, [counts, *rows[1:]])
    entries.kind = "qubo"
    entries.offset = float(sheet.numbers(offsets, [1]).sum())
    return entries


def _problem_line(sheet: Sheet, form: str) -> tuple[Row, list[Row]]:
    """Return the `p` line of a DIMACS or qbsolv file, and the rows after it."""
    for index, row in enumerate(sheet.rows):
        if row.cells[0].lower() == "p":
            if any(
                is_numeric(earlier.cells[-1]) and len(earlier.cells[0]) < 2
                for earlier in sheet.rows[:index]
            ):
                raise InputError(
                    f"Entries stand before the `p` line, which is line {row.line}. Move it up."
                )
            return row, sheet.rows[index + 1 :]
    raise InputError(f"The line `{form}` is missing. Add it, or check --format.")


def read_qbsolv(text: str) -> Entries:
    sheet = Sheet(text, C_COMMENT)
    form = "p qubo topology nodes diagonals couplers"
    header, rows = _problem_line(sheet, form)
    n, diagonals, couplers = header_sizes(Row(header.line, header.cells[3:]), 3, form)
    entries = listed_entries("qbsolv", sheet, rows, n, first=0)
    if rows:  # The header's number of nodes is only a bound.
        used, ends = np.unique(entries.ends, return_inverse=True)
        entries.labels = [entries.labels[k] for k in used]
        entries.ends = ends.reshape(-1, 2)
    diagonals_found = int(np.sum(entries.ends[:, 0] == entries.ends[:, 1]))
    check_count(header, diagonals, diagonals_found, "diagonal entries")
    check_count(header, couplers, len(rows) - diagonals_found, "couplers")
    entries.kind = "qubo"
    return entries


def read_dimacs(text: str) -> Entries:
    sheet = Sheet(text, C_COMMENT)
    form = "p edge nodes edges"
    header, rows = _problem_line(sheet, form)
    n, m = header_sizes(Row(header.line, header.cells[2:]), 2, form)
    for row in rows:
        if row.cells[0].lower() not in ("e", "a", "n", "s"):
            raise InputError(f"Line {row.line} should begin with e, for an edge, or c. Correct it.")
    edges = [Row(row.line, row.cells[1:]) for row in rows if row.cells[0].lower() in "ea"]
    entries = listed_entries("dimacs", sheet, edges, n)
    # Files that list both directions count either the lines or the edges.
    if m != len(np.unique(np.sort(entries.ends, axis=1), axis=0)):
        check_count(header, m, len(edges), "edges")
    if len(edges) < len(rows):
        entries.notes.append("The lines of node weights (n) and solutions (s) are left out.")
    entries.shape = "graph"
    return entries
