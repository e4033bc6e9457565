"""Waveforms that were simulated elsewhere: raw files, text tables and PySpice analyses."""

import csv
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import InputError
from spice_runner.waveforms.columns import BLOCK_BYTES, Table, truncated
from spice_runner.waveforms.rawfile import read_raw


@contextmanager
def open_waveform(source: object) -> Iterator[Table]:
    """A path, whose format is told by its content, or a PySpice analysis."""
    if not isinstance(source, str | os.PathLike):
        yield _analysis_table(source)
        return
    path = Path(source)
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give the waveform's path."
        ) from None
    with file:
        start = file.read(4096)
        file.seek(0)
        is_raw = b"Title:" in start.replace(b"\0", b"")[:20] or b"Plotname:" in start
        yield (
            read_raw(file, str(path))
            if is_raw
            else _text_table(file, str(path), b"\0" in start[:4])
        )


def _analysis_table(analysis: Any) -> Table:
    if not hasattr(analysis, "time") or not hasattr(analysis, "nodes"):
        raise InputError(
            f"A {type(analysis).__name__} is no waveform. Give a path, or a PySpice transient analysis."
        )
    columns = [np.asarray(column, float) for column in (analysis.time, *analysis.nodes.values())]
    step = max(1, BLOCK_BYTES // (8 * len(columns)))
    starts = range(0, len(columns[0]), step)
    blocks = (np.column_stack([column[k : k + step] for column in columns]) for k in starts)
    return Table("The PySpice analysis", ["time", *map(str, analysis.nodes)], blocks)


def _text_table(file: BinaryIO, origin: str, wide: bool) -> Table:
    """A header row, then numbers, with commas, semicolons or white space between them."""
    text = io.TextIOWrapper(file, "utf-16-le" if wide else "utf-8", "replace")
    header = next((line for line in text if line.strip("\ufeff \r\n")), "").strip("\ufeff# \r\n")
    separator = next((mark for mark in ";," if mark in header), None)
    names = (
        next(csv.reader([header], delimiter=separator))
        if separator and len(header) < 1 << 17
        else header.split(separator)
    )
    times = [
        k
        for k, name in enumerate(names)
        if name.strip().lower().split(" ")[0] in ("time", "t", "time_s")
    ]
    if not times:
        raise InputError(
            f"{origin} is neither a raw file nor a table with a column named `time`. "
            "Give it a header row of time, in seconds, and the nodes' names."
        )
    order = [times[0], *range(len(names))]

    def blocks() -> Iterator[Floats]:
        while lines := text.readlines(BLOCK_BYTES):
            # Xyce closes its tables with a line of words.
            rows = [line for line in lines if line.strip() and not line.startswith("End of Xyce")]
            if separator == ";":
                rows = [line.replace(",", ".") for line in rows]
            if rows and len(rows[-1].split(separator)) < len(names):
                raise truncated(origin, "a row lacks some of its columns")
            try:
                if rows:
                    yield np.loadtxt(rows, delimiter=separator, quotechar='"', ndmin=2)[:, order]
            except (ValueError, IndexError) as error:
                raise InputError(f"{origin} is damaged ({error}). Export it again.") from None

    return Table(origin, ["time", *names], blocks())
