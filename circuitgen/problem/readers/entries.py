"""The entries that a file lists, before they are interpreted as a problem."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from circuitgen.problem.problem import Kind, Sense
from circuitgen.problem.readers.source import check_size
from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.errors import InputError

_WHOLE = re.compile(r"\+?(\d{1,18})(\.0*|,0)?", re.ASCII)
_EXPONENT = re.compile(r"\d([.,]\d+)?[eE]\+0+\d", re.ASCII)


@dataclass
class Entries:
    """Values at (row, column) positions among `labels`. Those on the diagonal are linear terms."""

    format: str
    labels: list[str]
    ends: Ints
    """The row and the column of each entry, as indices into `labels`."""
    values: Floats
    lines: Sequence[int] | None = None
    """The line of the file on which each entry stands."""
    kind: Kind | None = None
    """The kind of problem, if the format states it. A stated Ising problem has the convention `plus`."""
    sense: Sense | None = None
    shape: Literal["list", "terms", "triangle", "matrix", "half", "graph"] = "list"
    """The layout of the entries, which decides how a pair is counted.

    `triangle` is a list of half a symmetric matrix, whose pairs count twice in a QUBO. `half` is a
    matrix with one side empty, which leaves open whether pairs count once or twice. `terms` may add
    up, unless they are edges.
    """
    offset: float = 0.0
    scale: float = 1.0
    notes: list[str] = field(default_factory=list)


def whole_number(cell: str) -> int | None:
    """Return the value of a cell such as `7`, `7.0` or `7.000e+00`, or None if it is no whole number."""
    if match := _WHOLE.fullmatch(cell):
        return int(match[1])
    if _EXPONENT.fullmatch(cell) and (value := float(cell.replace(",", "."))).is_integer():
        return int(value)
    return None


def index_labels(
    cells: list[str], lines: Sequence[int], count: int | None = None, first: int = 1
) -> tuple[list[str], Ints]:
    """Return the labels, and each entry's pair of indices. `cells` has the two ends of each entry in turn.

    With a `count` from a header, variables that are in no entry exist too. They are numbered from
    `first`, or from 0 if a cell is 0. Without a count, the variables are those that occur.
    """
    check_size(spins=count or 0)
    if count == 0:
        raise InputError("The header gives no variables. Give at least one.")
    numbers = {cell: whole_number(cell) for cell in dict.fromkeys(cells)}
    whole = {number for number in numbers.values() if number is not None}
    if None in numbers.values():
        names = {cell: cell for cell in numbers}
        labels = list(names)
    else:
        names = {cell: str(number) for cell, number in numbers.items()}
        first = 0 if 0 in whole else first
        fits = count is not None and max(whole, default=0) < first + count
        labels = [str(k) for k in (range(first, first + (count or 0)) if fits else sorted(whole))]
        if count is None and len(whole) == len(numbers):
            # Keep a spelling such as 007.
            spelling = {names[cell]: cell if cell.isdigit() else names[cell] for cell in numbers}
            labels = [spelling[k] for k in labels]
            names = {cell: spelling[k] for cell, k in names.items()}
    if count is not None and len(labels) != count:
        valid = set(range(first, first + count))
        bad_index = next((k for k, cell in enumerate(cells) if numbers[cell] not in valid), 0)
        raise InputError(
            f"Line {lines[bad_index // 2]}: the header gives {count} variables, but "
            f"{cells[bad_index]!r} is not a number from {first} to {first + count - 1}. "
            "Correct the header or this line."
        )
    check_size(spins=len(labels))
    position = {label: index for index, label in enumerate(labels)}
    return labels, np.array([position[names[cell]] for cell in cells], np.int64).reshape(-1, 2)


def matrix_entries(
    format: str, matrix: Any, labels: list[str] | None = None, first: int = 0
) -> Entries:
    """Return the entries of a square NumPy or SciPy matrix. Default labels count from `first`."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The array has the shape {matrix.shape}. Give a square matrix.")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"The matrix holds {matrix.dtype} values. Give real numbers.")
    n = matrix.shape[0]
    if isinstance(matrix, np.ndarray):
        check_size(spins=n, entries=int(np.count_nonzero(matrix)))
        rows, columns = np.nonzero(matrix)
        values = np.asarray(matrix)[rows, columns]
    else:
        check_size(spins=n, entries=matrix.nnz)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        # To SciPy, repeated entries add up.
        coo = matrix.tocoo(copy=True)
        coo.sum_duplicates()
        nonzero = coo.data != 0
        rows = coo.row[nonzero]
        columns = coo.col[nonzero]
        values = coo.data[nonzero]
    ends = np.column_stack([rows, columns]).astype(np.int64)
    labels = labels or [str(index + first) for index in range(n)]
    return Entries(format, labels, ends, values.astype(float), shape="matrix")


@contextmanager
def reading_as(format: str) -> Iterator[None]:
    """Turn any exception that another library's parser raises on a bad file into one InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = (
            f"it lacks {error}"
            if isinstance(error, KeyError)
            else str(error) or type(error).__name__
        )
        raise InputError(
            f"This is not a valid {format} file ({cause[:200]}). Correct it, or give its --format."
        ) from None
