"""MATLAB files, up to version 7."""

import io
import os
import struct
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from circuitgen.problem.readers.binary import selected_matrix_entries
from circuitgen.problem.readers.entries import Entries, reading_as
from circuitgen.problem.readers.source import MAX_BYTES, check_size
from circuitgen.support.errors import InputError

_HEADER_BYTES = 128
_COMPRESSED = 15


def _check_inflated_size(data: bytes) -> None:
    """Raise InputError if the file is too large once decompressed.

    Each variable is compressed on its own, and does not state its full size.
    """
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    start = _HEADER_BYTES
    total = 0
    while start + 8 <= len(data):
        storage, length = struct.unpack_from(f"{order}II", data, start)
        start += 8 + length
        if storage == _COMPRESSED:
            packed = data[start - length : start]
            total += len(zlib.decompressobj().decompress(packed, MAX_BYTES + 1 - total))
            check_size(size=total)


def _arrays(data: bytes) -> dict[str, Any]:
    """Return the file's numeric arrays by name. A child process reads them, since SciPy may crash."""
    from scipy.sparse import coo_array

    child = subprocess.run(
        [sys.executable, "-P", Path(__file__).with_name("matlab_child.py")],
        input=data,
        capture_output=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    if child.returncode:
        error_lines = child.stderr.decode(errors="replace").splitlines()
        raise ValueError(
            error_lines[-1] if child.returncode == 1 and error_lines else "it is damaged"
        )
    with np.load(io.BytesIO(child.stdout), allow_pickle=False) as parts:
        return {
            name: parts[f"dense{k}"]
            if f"dense{k}" in parts
            else coo_array(
                (parts[f"data{k}"], (parts[f"row{k}"], parts[f"column{k}"])),
                tuple(parts[f"shape{k}"]),
            )
            for k, name in enumerate(parts["names"].tolist())
        }


def read_mat(data: bytes, select: str | int | None) -> Entries:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("This is a MATLAB 7.3 file. Save it with `save -v7`.")
    with reading_as("MATLAB"):
        if data.startswith(b"MATLAB"):
            _check_inflated_size(data)
        return selected_matrix_entries("mat", _arrays(data), select, first=1)
