"""The header of a list of pairs: whether there is one, and which columns it gives to what."""

import re
from collections import Counter

from circuitgen.problem.readers.cells import Row, Sheet, is_numeric
from circuitgen.problem.readers.entries import whole_number
from circuitgen.problem.readers.layout import (
    INDEX,
    SOURCE,
    TARGET,
    WEIGHT,
    column_roles,
    counts_up,
)
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.support.errors import InputError

_NO_WEIGHTS = re.compile(r"|type|id|label|index|key|unnamed: 0", re.I)
_COORDINATES = re.compile(r".*,(x,y|lat\w*,lo?n\w*|lo?n\w*,lat\w*)", re.I)
_NUMBERED = (["0", "1"], ["0", "1", "2"])


class AmbiguousError(InputError):
    """The table fits a list, but in two ways."""


def names_a_list(header: list[str]) -> bool:
    """Whether its words are such as no matrix has for its variables."""
    roles = column_roles(header)
    worded = (
        r is not None and len(h) > 1 and not h[-1].isdigit()
        for h, r in zip(header, roles, strict=True)
    )
    return {SOURCE, TARGET} <= {*roles} and (any(worded) or roles[-3:] == [SOURCE, TARGET, WEIGHT])


def pair_columns(
    sheet: Sheet,
    titles: list[Row],
    rows: list[Row],
    options: ReadOptions,
    notes: list[str],
    counted: bool,
) -> tuple[list[str], list[Row]]:
    """The header's names, and the rows as source, target and any weight."""
    if not rows:
        return [], rows
    header = titles[-1] if titles else _commented_header(sheet, rows[0])
    headless = sheet.written and len(rows) > 1 and not (counted or _is_header(header, rows[0]))
    if headless and _is_numbered_header(sheet, rows, options, notes):
        header, rows = rows[0], rows[1:]
    # MATLAB shows both ends in one column.
    if not header or header.cells == ["EndNodes", "Weight"]:
        return [], rows
    names, rows = _without_index(sheet, header, rows)
    return names, _named_columns(Row(header.line, names), rows, notes)


def _commented_header(sheet: Sheet, first: Row) -> Row | None:
    """As numpy.savetxt writes it."""
    cells = re.findall(r"[^\s,;#%]+", sheet.comment_above(first.line))
    named = {*column_roles(cells)} == {SOURCE, TARGET, WEIGHT}
    whole = named and len(cells) == len(first.cells) == 3
    return Row(first.line - 1, cells) if whole else None


def _is_header(row: Row | None, below: Row) -> bool:
    cells = row.cells if row else []
    return len(cells) == len(below.cells) or {SOURCE, TARGET} <= {*column_roles(cells)}


def _is_numbered_header(
    sheet: Sheet, rows: list[Row], options: ReadOptions, notes: list[str]
) -> bool:
    """pandas heads columns that have no names with 0, 1, 2, which is also an edge."""
    first, where = rows[0].cells, f"Line {rows[0].line}"
    if first[1:] in _NUMBERED and INDEX.fullmatch(first[0]):
        return True
    if [str(whole_number(cell)) for cell in first] not in _NUMBERED:
        return False
    rest, weighted = [row.cells for row in rows[1:]], len(first) == 3
    if all(len(cells) == len(first) + 1 for cells in rest):
        return weighted or sheet.is_aligned(rows[0], rows[1])
    ends = [cell for cells in rest for cell in cells[:2]]
    uses = Counter(map(whole_number, ends))
    pairs = Counter(frozenset(cells[:2]) for cells in rest)
    twins = pairs.pop(frozenset("01"), 0)
    if twins == 1 and {*pairs.values()} == {2}:
        return False  # Every pair is listed in both directions.
    weights = [cells[-1] for cells in rest if weighted]
    floats = any(w.endswith((".0", ",0")) for w in weights) and not any(
        w.lstrip("-").isdigit() for w in weights
    )
    # It is spelt unlike the rows below; or it is their only repeat; or its 0 is their only loose end.
    named = not any(map(str.isdigit, ends))
    repeat = twins == 1 and {*pairs.values()} <= {1} and "duplicates" not in options
    loose = weighted and 0 not in uses and min(uses.values()) > 1
    # Programs that put one space between cells seldom write such a header.
    spaced = re.match(r"0 1", sheet.line(rows[0].line))
    if first not in _NUMBERED:  # Such as 0.0, which only a spreadsheet makes of a header.
        if not (sheet.separator and loose):
            return False
    elif named or (not spaced and (floats or repeat or loose)):
        notes.append(
            f"{where} is taken as the columns' numbers. If it is an edge, put a header above it."
        )
        return True
    if (spaced and not (floats or loose)) or "format" in options:
        if 0 not in uses or not spaced:
            notes.append(f"{where} is taken as an edge, not as the columns' numbers.")
        return False
    raise AmbiguousError(
        f"{where} could be an edge, or the columns' numbers as pandas writes them. If it is an edge, "
        f"add --format edgelist. If not, replace it with source, target{', weight' * weighted}."
    )


def _without_index(sheet: Sheet, header: Row, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """pandas and R number their rows, in a column whose name is empty or missing."""
    names, firsts = header.cells, [row.cells[0] for row in rows]
    spare = len(names) > 3 or names[1:] in _NUMBERED
    corner = len(names) > 2 and bool(
        names[1] and (not names[0] or (spare and INDEX.fullmatch(names[0])))
    )
    short = len(names) > 1 and all(len(row.cells) == len(names) + 1 for row in rows)
    if not (corner or short) or not all(map(str.isdigit, firsts)) or len({*firsts}) < len(firsts):
        return names, rows
    if corner and any(map(is_numeric, names)) and not counts_up(names[1:]):
        return names, rows
    if short and len(names) == 2:
        # Or a title, or a header that lacks the weight.
        quoted = re.match(r'\s*"\d+"[\s,;]+(?!"\d+"[\s,;]+[^"\s])', sheet.line(rows[0].line))
        if not (sheet.is_aligned(header, rows[0]) or (quoted and counts_up(firsts))):
            if counts_up(firsts) and column_roles(names) == [SOURCE, TARGET]:
                raise AmbiguousError(
                    f"The header on line {header.line} has two names for three columns, of which the "
                    "first may number the rows. Name all three."
                )
            return names, rows
    return names[corner:], [Row(row.line, row.cells[1:]) for row in rows]


def _named_columns(header: Row, rows: list[Row], notes: list[str]) -> list[Row]:
    """The source, the target and any weight, where the header puts them."""
    names, roles = header.cells, column_roles(header.cells)
    if len(names) == 2 and WEIGHT in roles:
        raise InputError(f"The header on line {header.line} lacks a source or a target. Add it.")
    if SOURCE not in roles or TARGET not in roles:
        alike = len(names) == 3 == len(rows[0].cells)
        if alike and _COORDINATES.fullmatch(",".join(names)):
            raise InputError(
                f"Line {header.line} heads the coordinates of points. Give weighted pairs."
            )
        if alike and (
            roles[0] in (TARGET, WEIGHT)
            or roles[1] in (SOURCE, WEIGHT)
            or roles[2] in (SOURCE, TARGET)
            or INDEX.fullmatch(names[0])
        ):
            raise InputError(
                f"Line {header.line} does not name two variables and then a weight. "
                "Head the columns source, target and weight."
            )
        return rows
    side_by_side = [[k, k + 1] for k in range(len(roles)) if roles[k : k + 2] == [SOURCE, TARGET]]
    columns = side_by_side[0] if side_by_side else [roles.index(SOURCE), roles.index(TARGET)]
    others = [
        k for k, name in enumerate(names) if k not in columns and not _NO_WEIGHTS.fullmatch(name)
    ]
    if weights := [k for k in others if roles[k] == WEIGHT]:
        columns.append(min(weights, key=lambda k: "weight" not in names[k].lower()))
    elif len(others) == 1 and roles[others[0]] is None:
        columns += others
        notes.append(f"The column {names[others[0]]} is taken as the weight.")
    elif numeric := [
        names[k]
        for k in others
        if roles[k] is None and any(any(map(is_numeric, row.cells[k : k + 1])) for row in rows)
    ]:
        raise InputError(
            f"The columns {', '.join(numeric[:6])} hold numbers, but none is named weight. Rename or "
            "remove them. A matrix needs as many rows as columns."
        )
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
