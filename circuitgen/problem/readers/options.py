"""The options that say how to read a file where its content is ambiguous."""

from typing import Any, TypedDict, cast

from circuitgen.problem.problem import KINDS, SENSES
from circuitgen.support.errors import unknown_name

FORMATS = (
    "rudy",
    "biqmac",
    "mqlib",
    "orlib",
    "qoblib",
    "qbsolv",
    "lp",
    "coo",
    "dimod-json",
    "bqpjson",
    "dimacs",
    "mtx",
    "edgelist",
    "matrix",
    "npy",
    "npz",
    "mat",
    "graphml",
    "gml",
    "parametron",
)
_SYNONYMS = {"gset": "rudy", "dense": "matrix", "or-library": "orlib", "matrixmarket": "mtx"}
_CHOICES: dict[str, tuple[str, ...]] = {
    "format": FORMATS,
    "kind": KINDS,
    "sense": SENSES,
    "convention": ("plus", "minus"),
    "pairs": ("once", "twice"),
    "duplicates": ("sum", "mean", "first", "last"),
    "header": ("yes", "no"),
}


class ReadOptions(TypedDict, total=False):
    format: str | None
    kind: str | None
    sense: str | None
    convention: str | None
    """The sign in front of an Ising table's sums."""
    pairs: str | None
    """How often a pair's entry counts in a QUBO or Ising table."""
    duplicates: str | None
    """What to do with a pair that has several entries."""
    select: str | int | None
    """A problem's number in an OR-Library file, or an array's name."""
    encoding: str | None
    header: str | bool | None
    """Whether a table's first row is a header."""


def check_options(options: ReadOptions) -> ReadOptions:
    """Return the options that are set, in their standard spelling."""
    checked: dict[str, Any] = {}
    for key, value in options.items():
        if key not in ReadOptions.__annotations__:
            raise unknown_name("option", key, ReadOptions.__annotations__)
        if value is None:
            continue
        word = ("no", "yes")[value] if isinstance(value, bool) else str(value).lower()
        checked[key] = _SYNONYMS.get(word, word) if key in _CHOICES else str(value)
        if key in _CHOICES and checked[key] not in _CHOICES[key]:
            raise unknown_name(key, value, _CHOICES[key])
    return cast(ReadOptions, checked)
