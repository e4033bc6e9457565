"""Formats that state their own meaning: dimod's COO and JSON, bqpjson, and our problem.json."""

import re
from typing import Any

import numpy as np

from circuitgen.problem.problem import Kind, Problem
from circuitgen.problem.readers.cells import Sheet
from circuitgen.problem.readers.entries import Entries, reading_as
from circuitgen.problem.readers.layout import heading_notes, split_table
from circuitgen.problem.readers.lists_with_counts import listed_entries
from circuitgen.problem.readers.literals import literal_entries
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.problem.readers.source import check_size
from circuitgen.support.errors import InputError
from circuitgen.support.records import FORMAT_VERSION, from_record

JSON_FORMATS = ("dimod-json", "bqpjson", "parametron")
VARTYPE = re.compile(r"^[ \t\"]*+#.*?vartype\s*+[:=]\s*+(\w+)", re.I | re.M)
_DOMAINS: dict[str, Kind] = {"spin": "ising", "binary": "qubo", "boolean": "qubo"}


def stated_kind(domain: object) -> Kind:
    if str(domain).lower() not in _DOMAINS:
        raise InputError(f"The variables are of the type {domain!r}. Give spin or binary ones.")
    return _DOMAINS[str(domain).lower()]


def read_coo(text: str, kind: str | None, header: str | bool | None) -> Entries:
    sheet = Sheet(text)
    vartype = VARTYPE.search(text)
    if not vartype and kind not in ("qubo", "ising"):
        raise InputError(
            "The line `# vartype=SPIN` or `BINARY` is missing. Add --kind ising or qubo."
        )
    titles, rows = split_table(sheet.rows, {"header": header}) if sheet.rows else ([], [])
    entries = listed_entries("coo", sheet, rows)
    entries.notes += heading_notes(titles)
    entries.kind = stated_kind(vartype[1] if vartype else "spin" if kind == "ising" else "binary")
    return entries


def read_record(record: Any, options: ReadOptions) -> Entries | Problem:
    """Return the entries, or the stored problem, in parsed JSON or a Python literal."""
    if isinstance(record, dict) and "variable_ids" in record:
        with reading_as("bqpjson"):
            return _bqpjson_entries(record)
    if isinstance(record, dict) and "variable_labels" in record:
        with reading_as("dimod JSON"):
            return _dimod_entries(record)
    if isinstance(record, dict) and record.get("type") == "Problem":
        with reading_as("problem.json"):
            return _stored_problem(record)
    if options.get("format") in JSON_FORMATS:
        raise InputError(
            "This JSON is neither bqpjson nor a dimod model. Write it with `bqm.to_serializable()`."
        )
    with reading_as("JSON or Python"):
        return literal_entries(record, options)


def _numbers(values: Any) -> Any:
    if not all(type(value) in (int, float) for value in values):
        raise ValueError("a weight is not a number")
    return np.array(values, float)


def model_entries(format: str, labels: list[str], linear: Any, ends: Any, weights: Any) -> Entries:
    """Return the entries of a model that lists each variable's linear term apart from its pairs."""
    diagonal = np.repeat(np.arange(len(labels)), 2).reshape(-1, 2)
    ends = np.asarray(ends).reshape(-1, 2)
    if len(linear) != len(labels) or len(weights) != len(ends):
        raise ValueError("its lists differ in length")
    if len(ends) and (
        ends.dtype.kind not in "iu"
        or ends.min() < 0
        or ends.max() >= len(labels)
        or (ends[:, 0] == ends[:, 1]).any()
    ):
        raise ValueError("a pair does not name two of its variables")
    return Entries(
        format,
        labels,
        np.vstack([diagonal, ends.astype(np.int64)]),
        np.concatenate([linear, weights]).astype(float),
    )


def _dimod_entries(record: dict[str, Any]) -> Entries:
    labels = [
        str(tuple(label) if isinstance(label, list) else label)
        for label in record["variable_labels"]
    ]
    ends = list(zip(record["quadratic_head"], record["quadratic_tail"], strict=True))
    linear = _numbers(record["linear_biases"])
    weights = _numbers(record["quadratic_biases"])
    if (record.get("num_variables", len(labels)), record.get("num_interactions", len(ends))) != (
        len(labels),
        len(ends),
    ):
        raise ValueError("its counts disagree with its lists")
    entries = model_entries("dimod-json", labels, linear, ends, weights)
    entries.kind = stated_kind(record["variable_type"])
    entries.offset = float(_numbers([record["offset"]])[0])
    return entries


def _bqpjson_entries(record: dict[str, Any]) -> Entries:
    position = {label: index for index, label in enumerate(record["variable_ids"])}
    linear = record["linear_terms"]
    quadratic = record["quadratic_terms"]
    ids = [(term["id"], term["id"]) for term in linear]
    ids += [(term["id_tail"], term["id_head"]) for term in quadratic]
    if any(first == second for first, second in ids[len(linear) :]):
        raise ValueError("a quadratic term joins a variable to itself")
    ends = np.array([position[end] for pair in ids for end in pair], np.int64).reshape(-1, 2)
    values = _numbers([term["coeff"] for term in linear + quadratic])
    offset, scale = _numbers([record["offset"], record["scale"]]).tolist()
    labels = [str(label).removesuffix(".0") for label in record["variable_ids"]]
    kind = stated_kind(record["variable_domain"])
    return Entries("bqpjson", labels, ends, values, kind=kind, offset=offset, scale=scale)


def _stored_problem(record: dict[str, Any]) -> Problem:
    if record["format_version"] > FORMAT_VERSION:
        raise InputError("A later release wrote this file. Upgrade parametron.")
    check_size(spins=len(record["labels"]), entries=len(record["weights"]))
    terms = vars(from_record(Problem, record))
    return Problem.from_terms(**{key: terms[key] for key in terms.keys() - {"variables"}})
