"""Tells a file's format by its content, and hands it to that format's reader."""

import re

from circuitgen.errors import InputError
from circuitgen.problem import Problem
from circuitgen.readers import binary, counted, graphs, stated
from circuitgen.readers.entries import Entries
from circuitgen.readers.matrix_market import read_matrix_market
from circuitgen.readers.options import ReadOptions
from circuitgen.readers.tables import read_table
from circuitgen.text import decode

_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"MATLAB 5": "mat", b"MATLAB 7": "mat"}
_MARKS = {
    "dimod-json": r"\A\s*(//.*\n)*[{\[]",
    "graphml": r"\A\s*<[?!g]",
    "mtx": r"^\W*%%MatrixMarket",
    "qbsolv": r"^\W*p\W+qubo\b",
    "dimacs": r"^\W*p\W+[a-z]+\W+\d+[\s,;]+\d+",
    "gml": r"^\s*graph\s*\[",
    "coo": stated.VARTYPE.pattern,
}
_HEAD = 1 << 16


def read_entries(data: bytes, name: str, options: ReadOptions) -> Entries | Problem:
    asked, select = options.get("format"), options.get("select")
    format = next((found for magic, found in _MAGIC.items() if data.startswith(magic)), asked)
    if format == "npy":
        return binary.read_npy(data)
    if format in ("npz", "mat"):
        return (binary.read_npz if format == "npz" else binary.read_mat)(data, select)
    text, notes = decode(data, options.get("encoding"))
    head = re.sub(r"\n\s+", "\n", text[:_HEAD])
    format = format or next(
        (f for f, mark in _MARKS.items() if re.search(mark, head, re.I | re.M)), None
    )
    entries = _read_text(text, format, options)
    if isinstance(entries, Problem):
        if options.keys() - {"format", "encoding"}:
            raise InputError(
                "A stored problem keeps its meaning. Leave out the flags that read a file."
            )
        return entries
    if select is not None and entries.format != "orlib":
        raise InputError(
            f"--select is for files with several problems, and this is {entries.format}."
        )
    if entries.format in ("rudy", "biqmac", "mqlib"):
        _name_dialect(entries, name, options)
    entries.notes += notes
    return entries


def _read_text(text: str, format: str | None, options: ReadOptions) -> Entries | Problem:
    if format in ("dimod-json", "bqpjson", "parametron"):
        return stated.read_json(text)
    if format == "coo":
        return stated.read_coo(text, options.get("kind"))
    readers = {
        "graphml": graphs.read_graphml,
        "gml": graphs.read_gml,
        "mtx": read_matrix_market,
        "qbsolv": counted.read_qbsolv,
        "dimacs": counted.read_dimacs,
    }
    return readers[format](text) if format in readers else read_table(text, format, options)


def _name_dialect(entries: Entries, name: str, options: ReadOptions) -> None:
    """rudy, Biq Mac and MQLib share one grammar. Only a flag or the extension tells them apart."""
    asked, kind = options.get("format"), options.get("kind")
    diagonal = bool((entries.ends[:, 0] == entries.ends[:, 1]).any())
    if asked == "mqlib":
        entries.sense = "max"
        entries.kind = "qubo" if diagonal and not kind else None
    elif asked == "rudy":
        entries.shape = "triangle" if kind else "graph"
    elif kind == "qubo" or (
        not kind
        and (
            asked == "biqmac" or (diagonal and name.lower().removesuffix(".gz").endswith(".sparse"))
        )
    ):
        entries.format, entries.kind = "biqmac", "qubo" if diagonal or kind else None
        if not asked and "sense" not in options:
            entries.notes.append(
                "This QUBO is minimised, as in Biq Mac. MQLib maximises: add --sense max for that."
            )
