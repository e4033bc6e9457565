"""Writes a transient as ngspice's binary raw file, which most waveform viewers open."""

import time
from pathlib import Path
from typing import Self

import numpy as np

from circuitgen.support.arrays import Floats

_MARK = b" (parametron fastspice)\n"
"""The suffix of the title line, which marks a raw file as written by fastspice."""
_COUNT_WIDTH = 12


def is_fastspice_raw(path: Path) -> bool:
    with path.open("rb") as file:
        line = file.readline(2000)
    return line.startswith(b"Title: ") and line.endswith(_MARK)


class RawWriter:
    """A writer of one raw file, for use in a `with` block.

    The header gets its row count only if the block ends without an error.
    """

    def __init__(self, path: Path, title: str, labels: list[str]) -> None:
        self._file = path.open("wb")
        self.rows = 0
        self.columns = len(labels)
        printable = "".join(filter(str.isprintable, title))
        self._file.write(f"Title: {printable}".encode() + _MARK)
        self._file.write(
            f"Date: {time.asctime()}\nPlotname: Transient Analysis\nFlags: real\n"
            f"No. Variables: {len(labels) + 1}\nNo. Points: ".encode()
        )
        self._count_at = self._file.tell()
        columns = [
            ("time", "time"),
            *((x, "current" if x[0] == "i" else "voltage") for x in labels),
        ]
        listing = "".join(f"\t{k}\t{name}\t{kind}\n" for k, (name, kind) in enumerate(columns))
        self._file.write(f"{0:<{_COUNT_WIDTH}}\nVariables:\n{listing}Binary:\n".encode())

    def write(self, times: Floats, values: Floats) -> None:
        self._file.write(np.column_stack([times, values]).astype("<f8", copy=False).tobytes())
        self.rows += len(times)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with self._file:
            if kind is None:
                self._file.seek(self._count_at)
                self._file.write(str(self.rows).encode())
