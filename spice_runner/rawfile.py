"""Reads SPICE raw files as streams."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from circuitgen.arrays import Floats
from circuitgen.errors import InputError
from spice_runner.waveform import Table

BLOCK_BYTES = 1 << 20


def read_live_raw(stream: BinaryIO, origin: str) -> Table:
    """The binary transient that a running ngspice writes to a pipe, where it cannot count rows."""
    names: list[str] = []
    while (line := stream.readline().decode(errors="replace")) and line.strip() != "Binary:":
        if line.startswith("Plotname:") and "transient" not in line.lower():
            raise InputError(f"{origin} holds another analysis. Keep only the .tran line.")
        if line.startswith("\t") and len(line.split()) >= 3:
            names.append(line.split()[1])
    if not line:
        raise InputError(f"{origin} holds no transient. Keep the testbench's .tran line.")
    return Table(origin, names, _binary_blocks(stream, len(names)))


def _binary_blocks(stream: BinaryIO, columns: int) -> Iterator[Floats]:
    row_bytes = 8 * columns
    while data := stream.read(row_bytes * max(1, BLOCK_BYTES // row_bytes)):
        rows = len(data) // row_bytes
        yield np.frombuffer(data, "<f8", rows * columns).reshape(rows, columns)
