"""Waveforms that were simulated elsewhere: raw files, text tables and PySpice analyses."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from circuitgen.support.errors import InputError
from spice_runner.waveforms.columns import BLOCK_BYTES, Table
from spice_runner.waveforms.rawfile import read_raw
from spice_runner.waveforms.text_table import read_text_table


@contextmanager
def open_waveform(source: object) -> Iterator[Table]:
    """Yield the waveform of a path or a PySpice analysis. A file's format is detected from its content."""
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
        start = file.read(1 << 16)
        file.seek(0)
        # A table's heading may have a title too, but has no line that counts variables.
        is_raw = re.search(rb"(?m)^(Plotname|No\. Variables):", start.replace(b"\0", b""))
        yield (read_raw if is_raw else read_text_table)(file, str(path))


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
