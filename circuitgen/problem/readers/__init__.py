"""Reads problems from files and Python objects, and says how it understood them.

With a count in a header, variables that occur in no entry exist too, except in `qbsolv`, whose count is only
a bound. A file is untrusted: its sizes are checked before anything is allocated, and nothing in it is run.

To add a format:

1. Write a reader that returns `Entries`.
2. Add it to `FORMATS` in `options.py`, to `detection.py`, and to the table of docs/formats.md.
3. Pin its sense, and how often a pair counts, on an asymmetric case in `tests/problem/test_conventions.py`.
"""

import os
from pathlib import Path
from typing import Unpack

from circuitgen.problem.problem import Problem
from circuitgen.problem.readers.conventions import interpret
from circuitgen.problem.readers.detection import read_entries
from circuitgen.problem.readers.objects import object_entries, with_original_labels
from circuitgen.problem.readers.options import FORMATS, ReadOptions, check_options
from circuitgen.problem.readers.source import read_bytes
from circuitgen.support.errors import InputError

__all__ = ["FORMATS", "ReadOptions", "load"]


def load(source: object, **options: Unpack[ReadOptions]) -> Problem:
    """Return the problem in a file or an object. If it is ambiguous, the error asks for an option.

    Args:
        source: A path, `-` for standard input, a NetworkX graph, a NumPy or SciPy matrix, a dimod
            model, or a `Problem`.
        **options: `format`, `kind`, `sense`, `convention`, `pairs`, `duplicates`, `select`,
            `encoding` and `header`, which mean what the flags of those names do.

    Returns:
        The problem. Check that `describe()` says what you meant.

    Examples:
        >>> parametron.load(numpy.array([[-1, 2], [2, -3]]), kind="qubo").optimum()
        -3.0
    """
    options = check_options(options)
    if isinstance(source, Problem):
        if options:
            raise InputError(f"A Problem is already read, and takes no {', '.join(options)}.")
        return source
    if not isinstance(source, str | os.PathLike):
        if unused := sorted(options.keys() & {"format", "select", "encoding", "header"}):
            raise InputError(f"Only a file takes {', '.join(unused)}. Leave that out.")
        return with_original_labels(interpret(object_entries(source), "problem", options), source)
    path = Path(source)
    name = "standard input" if source == "-" else path.name
    # A file name need not be valid text.
    name = os.fsencode(name).decode(errors="replace")
    data = read_bytes(None if source == "-" else path)
    try:
        entries = read_entries(data, name, options)
        return entries if isinstance(entries, Problem) else interpret(entries, name, options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
