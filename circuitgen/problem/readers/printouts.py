"""Reads what R, MATLAB, pandas, SciPy and NetworkX print, by rewriting it as plain rows.

The rewritten rows keep their line numbers.
"""

import re

from circuitgen.problem.readers.cells import Sheet
from circuitgen.problem.readers.entries import Entries
from circuitgen.problem.readers.graphs import edge_weights
from circuitgen.problem.readers.layout import heading_notes
from circuitgen.problem.readers.lists_with_counts import listed_entries
from circuitgen.problem.readers.literals import parse_literal
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.problem.readers.unmarked_text import read_table
from circuitgen.support.errors import InputError

_HEAD_LENGTH = 1 << 16
_ABRIDGED = re.compile(
    r"^(?![ \t]*+[#%/]).*(?<![^\s,\[])(\.\.\.|\u2026|\u22ee)[\s,]++[-\d.\[]|^[ \t]*+(:\s+:|\.\.\.,?)$"
    r"|^ ?\[ reached ",
    re.M,
)
_LABEL = r""" *+(?:np\.\w+\()?('[^'\n]*'|[\w.]+)\)?? *+"""
# `(0, 1)  2`, `"('a', 'b')",2`, `Q[0, 1] = 2` and the like.
_PAIR = re.compile(
    rf"""^[ \t]*+"?\w*[(\[]{_LABEL}[,;]{_LABEL}[)\]]"?([ \t]*+(?:->|[,;:=|])?)"""
    r"""[ \t]*+"?([-+\u2212]?[.\d][^\s";]*?)"?[ \t,;]*$""",
    re.M,
)
_LIKE_A_PAIR = re.compile(r"""^[\s"]*+(\w*[(\[\uff08]|[-\d'])""")
_SCIPY_HEADING = re.compile(
    r"<\w.*sparse .*\n\s*with (\d+) stored .*shape \((\d+), (\d+)\)>\s*Coords\s+Values"
)
_MATLAB_HEADING = re.compile(r"(\d+) ?[x\xd7] ?(\d+) sparse \w+ matrix \((\d+) nonzeros?\)")
_COMMON_FACTOR = re.compile(r"^[ \t]*+(\d\.\d+e[-+]\d+) \*[ \t]*$", re.M)
_MATLAB_COLUMNS = re.compile(r"^[ \t]*+Columns? \d+( (through|and) \d+)?:?[ \t]*\n", re.M)
_R_COLUMNS = re.compile(r"^(?= +\[,\d+\])", re.M)
_R_SPARSE = re.compile(r"^\d+ x \d+ (sparse )?Matrix of class .*", re.M)
_ATTRIBUTES = re.compile(r"(?<=\S[ \t,;])\{.*\}$", re.M)


def refuse_abridged(text: str) -> None:
    """Raise InputError if the printout leaves entries out, as with `...`."""
    if any(mark in text for mark in ("...", ":\t:", ": ", "\u2026", "\u22ee", "[ reached")) and (
        omission := _ABRIDGED.search(text)
    ):
        line = text.count("\n", 0, omission.start()) + 1
        raise InputError(
            f"Line {line} shows that this printout leaves entries out. Save the whole problem instead, "
            "as CSV, .npy or .mat."
        )


def read_printed(text: str, options: ReadOptions) -> Entries:
    head = text[:_HEAD_LENGTH]
    notes: list[str] = []
    factors = _COMMON_FACTOR.findall(text) if "*" in head else []
    if len(factors) > 1:
        raise InputError(
            "The printout has several common factors. Save it with writematrix instead."
        )
    if factors:
        text = _COMMON_FACTOR.sub("", text)
        notes.append(f"The common factor {factors[0]} is applied. MATLAB rounds what it prints.")
    if _PAIR.search(head) and options.get("format") in (None, "edgelist", "matrix"):
        entries = _read_pairs(text)
    else:
        if _ATTRIBUTES.search(head):
            text = _with_weights(text, notes)
            options = {"format": "edgelist", **options}
        if "# type: sparse" in head:  # Octave's text lists every entry of a matrix.
            options = {"format": "edgelist", "header": "no", **options}
        entries = read_table(Sheet(_as_rows(text, head)), options)
    if re.search(r'"ds[CT]Matrix", with', head):  # R's summary of a symmetric matrix.
        entries.shape = "triangle"
    elif "# type: sparse" in head:
        entries.shape = "matrix"
    entries.values = entries.values * float(factors[0] if factors else 1)
    entries.notes += notes
    return entries


def _as_rows(text: str, head: str) -> str:
    if _MATLAB_COLUMNS.search(head):
        text = _join_column_blocks(_MATLAB_COLUMNS.split(text)[::3], labelled=False)
    if _R_COLUMNS.search(head):
        text = _join_column_blocks(_R_COLUMNS.split(text), labelled=True)
    if _R_SPARSE.search(head):
        text = re.sub(r"(?<= )\.(?!\S)", "0", _R_SPARSE.sub("", text))
    if re.search(r"\[1,\]|\[,1\]", head):
        text = re.sub(r"(?m)^( *)\[(\d+),\]", r'\1"\2"', re.sub(r"\[,(\d+)\]", r"V\1", text))
    if re.search(r"(?m)^\|.*\|$", head):
        text = re.sub(r"(?m)^\||\|$", "", text)
    return text


def _join_column_blocks(blocks: list[str], labelled: bool) -> str:
    """Return the text of a wide matrix that was printed a few columns at a time, with whole rows.

    `blocks[0]` is the text before the matrix.
    """
    first, *others = ([line for line in block.split("\n") if line.strip()] for block in blocks[1:])
    for lines in others:
        if len(lines) != len(first):
            raise InputError("The printout's blocks of columns differ in length. Copy all of it.")
        for k, line in enumerate(lines):
            first[k] += " " + (line.split(maxsplit=1)[-1] if labelled and k else line)
    return blocks[0] + "\n".join(first)


def _with_weights(text: str, notes: list[str]) -> str:
    """Return the text with a weight in place of each dictionary that `networkx.write_edgelist` wrote."""
    found = _ATTRIBUTES.findall(text)
    records = {spelling: parse_literal(spelling) for spelling in set(found)}
    if not all(isinstance(record, dict) for record in records.values()):
        return text
    weights = iter(edge_weights([records[spelling] for spelling in found], {}, notes))
    return _ATTRIBUTES.sub(lambda _: repr(next(weights)), text)


def _read_pairs(text: str) -> Entries:
    """Return the entries of lines such as `(0, 1) 2`, from a sparse matrix or a dictionary's items."""
    first = _PAIR.search(text)
    assert first
    heading, body = text[: first.start()], text[first.start() :]
    n = count = None
    if scipy := _SCIPY_HEADING.search(heading):
        count, n, width = map(int, scipy.groups())
    elif matlab := _MATLAB_HEADING.search(heading):
        n, width, count = map(int, matlab.groups())
    titles = [] if n else Sheet(heading).rows
    rows = _PAIR.sub(lambda pair: "\t".join(pair.group(1, 2, 4)).replace("'", '"'), body)
    rows = re.sub(r"(?m)^[,; ]+$", "", rows)
    sheet = Sheet("\n" * heading.count("\n") + rows)
    lines = text.split("\n")
    malformed = [row for row in titles if _LIKE_A_PAIR.search(lines[row.line - 1])]
    if malformed := malformed or [
        row for row in sheet.rows if not _PAIR.match(lines[row.line - 1])
    ]:
        raise InputError(
            f"Line {malformed[0].line} is not a pair in brackets and a number, as others are. Write all "
            "alike, a linear term as (i, i)."
        )
    if n and (n != width or count != len(sheet.rows)):
        raise InputError(
            f"The heading promises a {n} by {width} matrix of {count} entries, and {len(sheet.rows)} "
            "follow. Give a square matrix, whole."
        )
    entries = listed_entries("edgelist", sheet, sheet.rows, n, first=0 if scipy else 1)
    pairs = {*map(tuple, entries.ends.tolist())}
    mirrored = not first[3].strip() and all((j, i) in pairs for i, j in pairs)
    entries.shape = "matrix" if n or mirrored else "terms"
    entries.notes += heading_notes(titles)
    return entries
