"""Lists and dictionaries, as JSON or as Python, NumPy and MATLAB spell them. Nothing is run."""

import ast
import re
import warnings
from typing import Any

from circuitgen.problem.readers.cells import Row, Sheet
from circuitgen.problem.readers.entries import Entries
from circuitgen.problem.readers.graphs import edge_weights
from circuitgen.problem.readers.layout import is_numbering
from circuitgen.problem.readers.list_headers import is_list_header
from circuitgen.problem.readers.lists_with_counts import listed_entries
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.problem.readers.unmarked_text import read_rows
from circuitgen.support.errors import InputError

LITERAL_START = re.compile(r"(?:\s*+[#%].*+)*+\s*+(?:\w++\s*+=\s*+)?(?=([\w.]*+\(|[\[{]))")
# Python's parser takes several hundred bytes of memory for each character.
_MAX_CHARACTERS = 4_000_000
_WRAPPERS = re.compile(
    r"array|matrix|tensor|(u?int|float)\d*|str_|(default|Ordered)?[dD]ict|dict_items|\w*Edge\w*View"
)


def parse_literal(text: str) -> Any:
    """Return the literal's value, or None if the text is no literal. A repeated key raises InputError."""
    if len(text) > _MAX_CHARACTERS:
        if text[0] == "{" or text[:2] in ("[[", "[("):
            raise InputError(
                f"This is not valid JSON, and too long for a Python literal ({_MAX_CHARACTERS:,} "
                "characters). Save it as CSV or .npy."
            )
        return None
    text = re.sub(r"<class '\w+'>, ", "", text.strip().removesuffix(";").replace("\u2212", "-"))
    if re.fullmatch(r"\[[^\[\]]*[;\n][^\[\]]*\]", text) and not re.search(r"[('\"{]", text):
        rows = filter(str.strip, re.split(r"[;\n]", text[1:-1]))  # MATLAB's [0 1; 1 0]
        text = "".join(f"[{row}]\n" for row in rows)
    if "," not in text:
        text = re.sub(r"(?<=[\d.\]])\s+(?=[-+\d.\[])", ",", text)  # NumPy's [[0 1] [1 0]]
    text = re.sub(r"(?<=[)\]])[ \t]*\n\s*(?=[(\[])", ",\n", text)  # One item a line.
    try:
        with warnings.catch_warnings(action="ignore"):
            return _evaluate_node(ast.parse(f"({text}\n)", mode="eval").body)
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return None


def _evaluate_node(node: ast.expr) -> Any:
    """Return a node's value. Unlike `ast.literal_eval`, refuse a dictionary with a repeated key."""
    match node:
        case ast.Call(args=[inner]) if _WRAPPERS.fullmatch(ast.unparse(node.func).split(".")[-1]):
            return _evaluate_node(inner)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return tuple(map(_evaluate_node, items))
        case ast.Dict():
            keys = [_evaluate_node(key or ast.Name("")) for key in node.keys]
            return dict_without_repeats(
                list(zip(keys, map(_evaluate_node, node.values), strict=True))
            )
        case ast.Constant(value=str() | int() | float() | None) | ast.UnaryOp():
            return ast.literal_eval(node)
    raise ValueError


def dict_without_repeats(members: list[tuple[Any, Any]]) -> dict[Any, Any]:
    record = dict(members)
    if len(record) < len(members):
        raise InputError("A dictionary or JSON object has one key twice. Remove one of the two.")
    return record


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _cell_text(value: Any) -> str:
    value = int(value) if isinstance(value, bool) else value
    return "" if value is None else str(tuple(value) if isinstance(value, list) else value)


def literal_entries(value: Any, options: ReadOptions) -> Entries:
    sheet = Sheet("")
    notes: list[str] = []
    if terms := _as_terms(value):
        return _read_terms(sheet, *terms)
    header, table = _as_table(value)
    if not table or not all(_is_list(row) and row for row in table):
        raise InputError(
            "This list or dictionary is no matrix, list of pairs or dictionary of pairs, and neither "
            "bqpjson nor a dimod model. Write it as {(i, j): weight}, or with `bqm.to_serializable()`."
        )
    if all(len(row) == 3 and isinstance(row[2], dict) for row in table):
        weights = edge_weights([row[2] for row in table], {}, notes)
        table = [(*row[:2], weight) for row, weight in zip(table, weights, strict=True)]
        options = {"format": "edgelist", **options}
    if (
        isinstance(value, dict)
        and "data" not in value
        and not is_list_header(list(map(str, header)))
    ):
        options = {"format": "matrix", **options}  # Nothing else tells its rows from its columns.
    guess = "yes" if is_list_header(list(map(str, table[0]))) else "no"
    if not header and len(table) > 1 and options.get("header", guess) == "yes":
        header, *table = table
    rows = [Row(k, list(map(_cell_text, row))) for k, row in enumerate(table, 1)]
    titles = [Row(0, list(map(_cell_text, header)))] if header else []
    try:
        entries = read_rows(sheet, titles, rows, options)
    except InputError as error:
        raise InputError(
            re.sub(r"\bline (?=\d)", "row ", str(error)).replace("Line ", "Row ", 1)
        ) from None
    entries.lines = None
    entries.notes += notes
    return entries


def _as_table(value: Any) -> tuple[list[Any], Any]:
    """Return the header and the rows of nested lists, or of a data frame's JSON."""
    if isinstance(value, dict) and value.keys() - {"index"} == {"columns", "data"}:
        columns = value["columns"]
        data = value["data"]
        index = value.get("index", range(len(data)))
        return ["", *columns], [[k, *row] for k, row in zip(index, data, strict=True)]
    parts = list(value.values()) if isinstance(value, dict) else value if _is_list(value) else []
    if parts and all(isinstance(part, dict) and part.keys() == parts[0].keys() for part in parts):
        if isinstance(value, dict) and not is_numbering(list(map(str, value))):
            return ["", *value], [[k, *(part[k] for part in parts)] for k in parts[0]]
        if isinstance(value, dict):
            return ["", *parts[0]], [[k, *(row[c] for c in parts[0])] for k, row in value.items()]
        return list(parts[0]), [[part[k] for k in parts[0]] for part in parts]
    return [], parts if _is_list(value) else []


def _as_terms(value: Any) -> tuple[list[tuple[Any, Any]], float] | None:
    """Return the (key, weight) items and the offset, or None if the value holds no terms.

    The value may be Q, (Q, offset), (h, J), (h, J, offset) or a list of items.
    """
    parts = list(value) if _is_list(value) else [value]
    if all(
        _is_list(p) and len(p) == 2 and _is_list(p[0]) and type(p[1]) in (int, float) for p in parts
    ):
        return (parts and (parts, 0.0)) or None
    offset = parts.pop() if type(parts[-1]) in (int, float) else 0.0
    if not 0 < len(parts) <= 2 or not all(isinstance(part, dict) for part in parts):
        return None
    items = [(_parse_key(key), weight) for part in parts for key, weight in part.items()]
    return (items, offset) if any(_is_list(key) for key, _ in items) else None


def _parse_key(key: Any) -> Any:
    """Return a key such as `(0, 1)` or `0,1` as a tuple, since JSON's keys can only be text."""
    if not isinstance(key, str) or "," not in key:
        return key
    return tuple(part.strip(" '\"") for part in key.strip("()[],").split(","))


def _read_terms(sheet: Sheet, items: list[tuple[Any, Any]], offset: float) -> Entries:
    rows = []
    for k, (key, weight) in enumerate(items, 1):
        ends = list(key) if _is_list(key) else [key]
        if len(ends) > 2 or type(weight) not in (int, float):
            raise InputError(
                f"The item {str(key)[:40]}: {str(weight)[:40]} is not a pair or a variable with its "
                "weight. Give only linear and quadratic terms."
            )
        if not ends or key in ("offset", "constant"):
            offset += weight
        else:
            rows.append(Row(k, [_cell_text(ends[0]), _cell_text(ends[-1]), repr(weight)]))
    entries = listed_entries("edgelist", sheet, rows)
    entries.shape = "terms"
    entries.offset = float(offset)
    entries.lines = None
    return entries
