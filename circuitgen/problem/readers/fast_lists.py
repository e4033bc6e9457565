"""A fast reader for the tidy lists that programs write. Other text goes to the general readers."""

import io
import re

import numpy as np

from circuitgen.problem.readers.entries import Entries
from circuitgen.problem.readers.source import check_size

_INDEX = r"[ \t]*+(\d{1,9}+)"
_COUNTS = re.compile(rf"{_INDEX}[ \t]{_INDEX}[ \t]*+\n", re.A)
_LIST = re.compile(
    r"(?:[ \t]*+\d{1,9}+[ \t]++\d{1,9}+[ \t]++[-+]?\d++(?:\.\d*+)?(?:[eE][-+]?\d++)?[ \t]*+\n)++",
    re.A,
)


def read_clean_list(format: str, text: str) -> Entries | None:
    """Return the entries of `n m` and exactly m lines `i j weight`, numbered from 1; else None."""
    header = _COUNTS.match(text)
    if not header:
        return None
    n = int(header[1])
    m = int(header[2])
    body = text[header.end() :].rstrip("\n ") + "\n"
    if body.count("\n") != m or not _LIST.fullmatch(body):
        return None
    check_size(spins=n, entries=m)
    table = np.loadtxt(io.StringIO(body), ndmin=2)
    ends = table[:, :2].astype(np.int64) - 1
    if ends.min() < 0 or ends.max() >= n:
        return None
    labels = list(map(str, range(1, n + 1)))
    return Entries(format, labels, ends, table[:, 2], range(2, m + 2), shape="triangle")
