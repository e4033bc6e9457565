"""Finds the header of a list of pairs, and the columns of the source, the target and the weight."""

import re

from circuitgen.problem.readers.cells import Row, Sheet, is_numeric
from circuitgen.problem.readers.layout import (
    INDEX_NAME,
    PANDAS_HEADERS,
    SOURCE,
    TARGET,
    WEIGHT,
    are_default_names,
    column_roles,
    could_be_header,
    is_numbering,
    names_source_and_target,
)
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.support.errors import InputError

_NON_WEIGHT_NAMES = re.compile(r"|type|id|label|index|key|unnamed: 0", re.I)
_COORDINATES = re.compile(r".*,(x,y|lat\w*,lo?n\w*|lo?n\w*,lat\w*)", re.I)


class AmbiguousError(InputError):
    """The table can be read as a list in two different ways."""


def is_list_header(header: list[str]) -> bool:
    """Return whether the header names the columns of a list, and cannot name a matrix's variables."""
    roles = column_roles(header)
    is_role_word = (
        r is not None and len(h) > 1 and not h[-1].isdigit()
        for h, r in zip(header, roles, strict=True)
    )
    return {SOURCE, TARGET} <= {*roles} and (
        any(is_role_word) or roles[-3:] == [SOURCE, TARGET, WEIGHT]
    )


def pair_columns(
    sheet: Sheet, titles: list[Row], rows: list[Row], options: ReadOptions, notes: list[str]
) -> tuple[list[str], list[Row]]:
    """Return the header's names, and the rows reduced to source, target and any weight."""
    header = titles[-1] if titles else _commented_header(sheet, rows[0])
    header_decided = (
        "header" in options or not sheet.has_text or (header and could_be_header(header, rows[0]))
    )
    if not header_decided and len(rows) > 1 and _is_pandas_header(sheet, rows, options, notes):
        header, rows = rows[0], rows[1:]
    # MATLAB shows both ends in one column.
    if not header or header.cells == ["EndNodes", "Weight"]:
        return [], rows
    format_given = "format" in options
    names, rows = _without_index(sheet, header, rows, format_given)
    if not names[0] and all(map(is_numeric, names[1:])) and "header" not in options:
        notes.append(
            f"Line {header.line} is taken as a header. If it is an edge, fill its first cell."
        )
    return names, _named_columns(Row(header.line, names), rows, format_given, notes)


def _commented_header(sheet: Sheet, first: Row) -> Row | None:
    """Return the header in a comment just above the first row, as numpy.savetxt writes it; or None."""
    cells = re.findall(r"[^\s,;#%]+", sheet.line(first.line - 1))
    named = {*column_roles(cells)} == {SOURCE, TARGET, WEIGHT}
    return Row(first.line - 1, cells) if named and len(cells) == len(first.cells) == 3 else None


def _is_pandas_header(
    sheet: Sheet, rows: list[Row], options: ReadOptions, notes: list[str]
) -> bool:
    """Return whether the first row is the 0, 1, 2 with which pandas heads unnamed columns.

    Such a row is taken as data, unless it cannot be an edge.
    """
    (line, first) = rows[0]
    rest = [row.cells for row in rows[1:]]
    if first not in PANDAS_HEADERS:
        return first[1:] in PANDAS_HEADERS and bool(INDEX_NAME.fullmatch(first[0]))
    weighted = len(first) == 3
    if all(len(cells) == len(first) + 1 for cells in rest):  # The rows are numbered too.
        return weighted or sheet.is_aligned(rows[0], rows[1])
    ends = {cell for cells in rest for cell in cells[:2]}
    repeats = [cells for cells in rest if {*cells[:2]} == {"0", "1"}]
    # A list may give an edge in both directions, and with --duplicates as often as it likes.
    repeated = repeats not in ([], [["1", "0", *first[2:]]]) and "duplicates" not in options
    if repeated or not any(map(str.isdigit, ends)) or re.match(r"[:-]{3,}\|", sheet.line(line + 1)):
        notes.append(f"Line {line} is taken as pandas' header. If it is an edge, add --header no.")
        return True
    decimal = weighted and not any(cells[-1].lstrip("+-").isdigit() for cells in rest)
    # pandas prints its columns right-aligned, and no wider than they need to be.
    printed = re.match(" +0  ", sheet.line(line)) and re.search(r"(?m)^ ?\d", sheet.text)
    looks_like_pandas = (sheet.separator or printed) and (decimal or "0" not in ends)
    if looks_like_pandas and (weighted or "format" not in options):
        raise AmbiguousError(
            f"Line {line} could be an edge, or the columns' numbers as pandas writes them. "
            "Add --header no if it is an edge, or else --header yes."
        )
    notes.append(f"Line {line} is taken as an edge. If it is pandas' header, add --header yes.")
    return False


def _without_index(
    sheet: Sheet, header: Row, rows: list[Row], format_given: bool
) -> tuple[list[str], list[Row]]:
    """Return the names and the rows without any column of row numbers.

    pandas and R write such a column, with a name that is empty or missing.
    """
    names = header.cells
    first_column = [row.cells[0] for row in rows]
    has_extra_column = len(names) > 3 or names[1:] in PANDAS_HEADERS
    has_index_heading = len(names) > 2 and bool(
        names[1] and (not names[0] or (has_extra_column and INDEX_NAME.fullmatch(names[0])))
    )
    header_is_short = len(names) > 1 and all(len(row.cells) == len(names) + 1 for row in rows)
    if (
        not (has_index_heading or header_is_short)
        or not all(map(str.isdigit, first_column))
        or len({*first_column}) < len(first_column)
    ):
        return names, rows
    if has_index_heading and any(map(is_numeric, names)) and not is_numbering(names[1:]):
        return names, rows
    if header_is_short and len(names) == 2:
        # The two names could also be a title, or a header that lacks the weight's name.
        quoted = re.match(r'\s*"\d+"[\s,;]+(?!"\d+"[\s,;]+[^"\s])', sheet.line(rows[0].line))
        if not (sheet.is_aligned(header, rows[0]) or (quoted and is_numbering(first_column))):
            if (
                is_numbering(first_column)
                and column_roles(names) == [SOURCE, TARGET]
                and not format_given
            ):
                raise AmbiguousError(
                    f"The header on line {header.line} has two names for three columns, of which the "
                    "first may number the rows. Name all three, or add --format edgelist if it does not."
                )
            return names, rows
    if has_index_heading:
        names = names[1:]
    return names, [Row(row.line, row.cells[1:]) for row in rows]


def _named_columns(header: Row, rows: list[Row], format_given: bool, notes: list[str]) -> list[Row]:
    """Return the rows as source, target and any weight, taken from the columns that the header names."""
    names = header.cells
    roles = column_roles(header.cells)
    weight_columns = [k for k, role in enumerate(roles) if role == WEIGHT]
    names_weight = (
        len(weight_columns) == 1 and len(names[weight_columns[0]]) > 1
    )  # A lone w may be a vertex.
    if len(names) == 2 and names_weight and not format_given:
        raise InputError(f"The header on line {header.line} lacks a source or a target. Add it.")
    if not names_source_and_target(names):
        numbered = INDEX_NAME.fullmatch(names[0]) and is_numbering([row.cells[0] for row in rows])
        suspect = names_weight or (
            not format_given and (numbered or _COORDINATES.fullmatch(",".join(names)))
        )
        if suspect and len(names) == 3 == len(rows[0].cells) and 2 not in weight_columns:
            other_remedy = "" if names_weight else ", or add --format edgelist"
            raise InputError(
                f"Line {header.line} does not name two variables and then a weight. Head the columns "
                f"source, target and weight{other_remedy}."
            )
        return rows
    adjacent = [[k, k + 1] for k in range(len(roles)) if roles[k : k + 2] == [SOURCE, TARGET]]
    columns = adjacent[0] if adjacent else [roles.index(SOURCE), roles.index(TARGET)]
    others = [
        k
        for k, name in enumerate(names)
        if k not in columns and not _NON_WEIGHT_NAMES.fullmatch(name)
    ]
    if weight_columns:
        columns.append(min(weight_columns, key=lambda k: "weight" not in names[k].lower()))
    elif len(others) == 1 and (roles[others[0]] is None or len(names) == 3):
        columns += others
        notes.append(f"The column {names[others[0]]} is taken as the weight.")
    elif others and are_default_names(names) and not format_given:
        raise InputError("No column is named weight. A matrix needs as many rows as columns.")
    for row in rows:
        if not max(columns) < len(row.cells) <= max(len(names), 3):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells under a header of {len(names)}. Correct it."
            )
    if unused := [name for k, name in enumerate(names) if name and k not in columns]:
        ending = "." if len(columns) == 3 else ", and each weight is 1."
        notes.append(f"The columns {', '.join(unused)} are left out{ending}")
    if columns == list(range(len(names))):
        return rows
    return [
        Row(row.line, [row.cells[k] for k in columns] + row.cells[len(names) :]) for row in rows
    ]
