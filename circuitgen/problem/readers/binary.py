"""NumPy files. Nothing is unpickled, and no header is believed before it is checked."""

import io
import math
import zipfile
from typing import Any

import numpy as np

from circuitgen.problem.readers.entries import Entries, matrix_entries, reading_as
from circuitgen.problem.readers.source import MAX_BYTES, check_size
from circuitgen.support.errors import InputError


def _array(data: bytes) -> Any:
    file = io.BytesIO(data)
    version = np.lib.format.read_magic(file)
    reader = (
        np.lib.format.read_array_header_1_0
        if version == (1, 0)
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = reader(file)
    if dtype.hasobject:
        raise InputError(
            "The array holds pickled objects, which could run code. Save plain numbers."
        )
    check_size(size=math.prod(shape) * dtype.itemsize)
    return np.load(io.BytesIO(data), allow_pickle=False)


def chosen_matrix(
    format: str, arrays: dict[str, Any], select: str | int | None, first: int = 0
) -> Entries:
    """The selected one of a file's arrays, or its only square one."""
    square = [name for name, a in arrays.items() if a.ndim == 2 and a.shape[0] == a.shape[1]]
    square = [name for name in square if arrays[name].shape[0] > 1] or square
    name = square[0] if select is None and len(square) == 1 else str(select)
    if name not in arrays:
        listed = ", ".join(f"{name} {a.shape}" for name, a in arrays.items()) or "no array"
        raise InputError(f"The file holds {listed}. Name one square matrix with --select.")
    entries = matrix_entries(format, arrays[name], first=first)
    if others := ", ".join(other for other in arrays if other != name):
        entries.notes.append(
            f"Only the array {name} is read, not {others}. Linear terms belong on its diagonal."
        )
    return entries


def read_npy(data: bytes) -> Entries:
    with reading_as(".npy"):
        return matrix_entries("npy", _array(data))


def read_npz(data: bytes, select: str | int | None) -> Entries:
    with reading_as(".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
        if not members:
            raise InputError(
                "This is a zip archive or a spreadsheet. Unpack it, or save it as CSV."
            )
        # zipfile unpacks the other methods without a bound.
        if {info.compress_type for info in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError("NumPy did not compress this archive. Save it with numpy.savez.")
        check_size(size=sum(info.file_size for info in members))
        arrays = {
            info.filename[:-4]: _array(archive.open(info).read(MAX_BYTES)) for info in members
        }
        if {"format", "shape", "data"} <= arrays.keys():
            from scipy.sparse import load_npz

            check_size(spins=int(arrays["shape"].max()))
            arrays = {"sparse": load_npz(io.BytesIO(data))}
        return chosen_matrix("npz", arrays, select)
