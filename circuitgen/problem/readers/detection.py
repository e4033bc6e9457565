"""Detects a file's format from its content, and calls that format's reader."""

import json
import re

from circuitgen.problem.problem import Problem
from circuitgen.problem.readers import binary, graphs, lists_with_counts, matlab, model_files
from circuitgen.problem.readers.entries import Entries, reading_as
from circuitgen.problem.readers.fast_lists import read_clean_list
from circuitgen.problem.readers.foreign import refuse_unsupported
from circuitgen.problem.readers.literals import LITERAL_START, dict_without_repeats, parse_literal
from circuitgen.problem.readers.lp_files import is_lp, read_lp
from circuitgen.problem.readers.matrix_market import read_matrix_market
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.problem.readers.printouts import read_printed, refuse_abridged
from circuitgen.support.encodings import decode
from circuitgen.support.errors import InputError

_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"MATLAB 5": "mat", b"MATLAB 7": "mat"}
_SIGNATURES = {
    "graphml": r"\A\s*<[?!g]",
    "mtx": r"%%MatrixMarket|^[%# \t\"]*+Matrix ?Market\W++matrix\W++(coordinate|array)",
    "qoblib": r"^[ \t\"]*+[#c][ \t,;\"]*+(ObjectiveOffset|Vars\W++Non-zeros)",
    "qbsolv": r"^[ \t\"]*+p\W++qubo\b",
    "dimacs": r"^[ \t\"]*+p\W++[a-z]++[^\w\n]++\d++[\s,;]++\d",
    "gml": r"^[ \t]*+graph\s*+\[",
    "coo": model_files.VARTYPE.pattern,
}
_HEAD_LENGTH = 1 << 16
_CONSTANT_IN_COMMENT = re.compile(
    r"^[ \t]*+(?:[#%]|//|c\b).{0,80}?(offset|constant|scale)[ \t:=]{1,9}([-+]?[0.]{0,20}[1-9][\d.]*)",
    re.I | re.M,
)


def read_entries(data: bytes, name: str, options: ReadOptions) -> Entries | Problem:
    requested = options.get("format")
    select = options.get("select")
    format = next((found for magic, found in _MAGIC.items() if data.startswith(magic)), requested)
    if format == "npz":
        return binary.read_npz(data, select)
    if format == "mat":
        return matlab.read_mat(data, select)
    if format == "npy":
        entries: Entries | Problem = binary.read_npy(data)
    else:
        entries = _read_document(data, format, options)
    if isinstance(entries, Problem):
        if options.keys() - {"format", "encoding"}:
            raise InputError(
                "A stored problem keeps its meaning. Leave out the flags that read a file."
            )
    elif select is not None and entries.format != "orlib":
        raise InputError(
            f"--select is for files with several problems, and this is {entries.format}."
        )
    elif entries.format in lists_with_counts.RUDY_FORMATS:
        _resolve_rudy_variant(entries, name, options)
    return entries


def _read_document(data: bytes, format: str | None, options: ReadOptions) -> Entries | Problem:
    refuse_unsupported(data[:_HEAD_LENGTH])
    text, notes = decode(data, options.get("encoding"))
    head = re.sub(r"\n\s+", "\n", text[:_HEAD_LENGTH])
    if not format:
        refuse_unsupported(head)
        matching = (
            f for f, signature in _SIGNATURES.items() if re.search(signature, head, re.I | re.M)
        )
        format = (
            "lp" if is_lp(text) else None if re.match(r"\s*[\[{]", head) else next(matching, None)
        )
    entries = _read_text(text, format, options)
    if isinstance(entries, Entries):
        entries.notes += notes + [
            f"A comment gives the {word.lower()} {value}, which the objective here leaves out."
            for word, value in _CONSTANT_IN_COMMENT.findall(head)[:2]
            if not (entries.format == "qoblib" and word.lower() == "offset")
        ]
    return entries


def _read_text(text: str, format: str | None, options: ReadOptions) -> Entries | Problem:
    if format == "coo":
        return model_files.read_coo(text, options.get("kind"), options.get("header"))
    readers = {
        "graphml": graphs.read_graphml,
        "gml": graphs.read_gml,
        "mtx": read_matrix_market,
        "qbsolv": lists_with_counts.read_qbsolv,
        "dimacs": lists_with_counts.read_dimacs,
        "qoblib": lists_with_counts.read_qoblib,
        "lp": read_lp,
    }
    if format in readers:
        return readers[format](text)
    may_have_counts = format in (None, *lists_with_counts.RUDY_FORMATS)
    if may_have_counts and (entries := read_clean_list(format or "rudy", text)):
        return entries
    json_requested = format in model_files.JSON_FORMATS
    may_be_literal = json_requested or format in (None, "matrix", "edgelist")
    if may_be_literal and (record := _parse_brackets(text, json_requested)) is not None:
        return model_files.read_record(record, options)
    refuse_abridged(text)
    return read_printed(text, options)


def _parse_brackets(text: str, json_requested: bool) -> object:
    """Return the value of a text that is wholly JSON or a literal, or None if it may be a table."""
    opening = LITERAL_START.match(text)
    if not opening and not json_requested:
        return None
    body = text[opening.end() :] if opening else text
    with reading_as("JSON or Python"):
        try:
            return json.loads(body, object_pairs_hook=dict_without_repeats)
        except json.JSONDecodeError:
            if (record := parse_literal(body)) is None and (
                json_requested or re.match(r"\{|\[\s*[\[({]", body)
            ):
                refuse_abridged(text)
                raise
            return record


def _resolve_rudy_variant(entries: Entries, name: str, options: ReadOptions) -> None:
    """Set the entries' format, kind, sense and shape for rudy, Biq Mac or MQLib.

    The three share one grammar. Only a flag or the file's extension tells them apart.
    """
    requested = options.get("format")
    kind = options.get("kind")
    has_diagonal = bool((entries.ends[:, 0] == entries.ends[:, 1]).any())
    has_sparse_extension = bool(re.search(r"\.sparse(\.(gz|xz|bz2))?$", name, re.I))
    if requested == "rudy":
        entries.shape = "triangle" if kind else "graph"
    elif requested == "mqlib":
        entries.sense = "max"
        entries.kind = "qubo" if has_diagonal and not kind else None
    elif kind == "qubo" or (not kind and has_diagonal and (requested or has_sparse_extension)):
        entries.format = "biqmac"
        entries.kind = "qubo"
        if not requested and "sense" not in options:
            entries.notes.append(
                "This QUBO is minimised, as in Biq Mac. MQLib maximises: add --sense max for that."
            )
    if not (kind or has_diagonal or requested == "rudy") and (requested or has_sparse_extension):
        entries.notes.append(
            "With no diagonal entry, this is taken as a graph. If it is a QUBO, add --kind qubo."
        )
