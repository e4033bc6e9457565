"""Reads NumPy files. Nothing is unpickled, and the size in a header is checked before it is used."""

import io
import math
import zipfile
from typing import Any

import numpy as np

from circuitgen.problem.readers.entries import Entries, matrix_entries, reading_as
from circuitgen.problem.readers.source import MAX_BYTES, check_size
from circuitgen.support.errors import InputError


def _load_array(data: bytes) -> Any:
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


def selected_matrix_entries(
    format: str, arrays: dict[str, Any], select: str | int | None, first: int = 0
) -> Entries:
    """Return the entries of the array that `select` names, or else of the file's only square array."""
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
        return matrix_entries("npy", _load_array(data))


def read_npz(data: bytes, select: str | int | None) -> Entries:
    with reading_as(".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
        if not members:
            raise InputError(
                "This is a zip archive or a spreadsheet. Unpack it, or save it as CSV."
            )
        # zipfile puts no limit on the output of the other compression methods.
        if {info.compress_type for info in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError("NumPy did not compress this archive. Save it with numpy.savez.")
        check_size(size=sum(info.file_size for info in members))
        arrays = {
            info.filename[:-4]: _load_array(archive.open(info).read(MAX_BYTES)) for info in members
        }
        if {"format", "shape", "data"} <= arrays.keys():
            from scipy.sparse import load_npz

            check_size(spins=int(arrays["shape"].max()))
            arrays = {"sparse": load_npz(io.BytesIO(data))}
        return selected_matrix_entries("npz", arrays, select)
