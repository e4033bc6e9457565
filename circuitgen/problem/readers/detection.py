"""Tells a file's format by its content, and hands it to that format's reader."""

import re

from circuitgen.problem.problem import Problem
from circuitgen.problem.readers import binary, graphs, lists_with_counts, matlab, model_files
from circuitgen.problem.readers.entries import Entries
from circuitgen.problem.readers.matrix_market import read_matrix_market
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.problem.readers.unmarked_text import read_table
from circuitgen.support.encodings import decode
from circuitgen.support.errors import InputError

_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"MATLAB 5": "mat", b"MATLAB 7": "mat"}
_MARKS = {
    "dimod-json": r"\A\s*(//.*\n)*[{\[]",
    "graphml": r"\A\s*<[?!g]",
    "mtx": r"%%MatrixMarket",
    "qbsolv": r"^[ \t\"]*+p\W++qubo\b",
    "dimacs": r"^[ \t\"]*+p\W++[a-z]++\W++\d++[\s,;]++\d",
    "gml": r"^[ \t]*+graph\s*+\[",
    "coo": model_files.VARTYPE.pattern,
}
_HEAD = 1 << 16
_CONSTANT = re.compile(
    r"^[ \t]*+(?:[#%]|//|c\b).{0,80}?(offset|constant|scale)[ \t:=]{1,9}([-+]?[0.]{0,20}[1-9][\d.]*)",
    re.I | re.M,
)


def read_entries(data: bytes, name: str, options: ReadOptions) -> Entries | Problem:
    asked, select = options.get("format"), options.get("select")
    format = next((found for magic, found in _MAGIC.items() if data.startswith(magic)), asked)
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
        _name_rudy_format(entries, name, options)
    return entries


def _read_document(data: bytes, format: str | None, options: ReadOptions) -> Entries | Problem:
    text, notes = decode(data, options.get("encoding"))
    head = re.sub(r"\n\s+", "\n", text[:_HEAD])
    format = format or next(
        (f for f, mark in _MARKS.items() if re.search(mark, head, re.I | re.M)), None
    )
    entries = _read_text(text, format, options)
    if isinstance(entries, Entries):
        entries.notes += notes + [
            f"A comment gives the {word.lower()} {value}, which the objective here leaves out."
            for word, value in _CONSTANT.findall(head)[:2]
        ]
    return entries


def _read_text(text: str, format: str | None, options: ReadOptions) -> Entries | Problem:
    if format in ("dimod-json", "bqpjson", "parametron"):
        return model_files.read_json(text)
    if format == "coo":
        return model_files.read_coo(text, options.get("kind"))
    readers = {
        "graphml": graphs.read_graphml,
        "gml": graphs.read_gml,
        "mtx": read_matrix_market,
        "qbsolv": lists_with_counts.read_qbsolv,
        "dimacs": lists_with_counts.read_dimacs,
    }
    return readers[format](text) if format in readers else read_table(text, format, options)


def _name_rudy_format(entries: Entries, name: str, options: ReadOptions) -> None:
    """rudy, Biq Mac and MQLib share one grammar. Only a flag or the extension tells them apart."""
    asked, kind = options.get("format"), options.get("kind")
    diagonal = bool((entries.ends[:, 0] == entries.ends[:, 1]).any())
    sparse = name.lower().removesuffix(".gz").endswith(".sparse")
    if asked == "rudy":
        entries.shape = "triangle" if kind else "graph"
    elif asked == "mqlib":
        entries.sense = "max"
        entries.kind = "qubo" if diagonal and not kind else None
    elif kind == "qubo" or (not kind and diagonal and (asked or sparse)):
        entries.format, entries.kind = "biqmac", "qubo"
        if not asked and "sense" not in options:
            entries.notes.append(
                "This QUBO is minimised, as in Biq Mac. MQLib maximises: add --sense max for that."
            )
    if not (kind or diagonal or asked == "rudy") and (asked or sparse):
        entries.notes.append(
            "With no diagonal entry, this is taken as a graph. If it is a QUBO, add --kind qubo."
        )
