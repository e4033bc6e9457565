"""NumPy and MATLAB files. Nothing is unpickled, and no header is believed before it is checked."""

import io
import math
import zipfile
from typing import Any

import numpy as np

from circuitgen.errors import InputError
from circuitgen.readers.entries import Entries, matrix_entries, reading_as
from circuitgen.readers.source import MAX_BYTES, check_size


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


def _choose(shapes: dict[str, tuple[int, ...]], select: str | int | None) -> tuple[str, list[str]]:
    """The name of the matrix, and a note on the arrays beside it."""
    square = [name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1]]
    square = [name for name in square if shapes[name][0] > 1] or square
    name = square[0] if select is None and len(square) == 1 else str(select)
    if name not in shapes:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items()) or "no array"
        raise InputError(f"The file holds {listed}. Name one square matrix with --select.")
    others = ", ".join(other for other in shapes if other != name)
    return name, [f"Only the array {name} is read; {others} is left out."] if others else []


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
        check_size(size=sum(info.file_size for info in members))
        arrays = {
            info.filename[:-4]: _array(archive.open(info).read(MAX_BYTES)) for info in members
        }
        if {"format", "shape", "data"} <= arrays.keys():
            from scipy.sparse import load_npz

            check_size(spins=int(arrays["shape"].max()))
            return matrix_entries("npz", load_npz(io.BytesIO(data)))
        name, notes = _choose({name: array.shape for name, array in arrays.items()}, select)
        entries = matrix_entries("npz", arrays[name])
    entries.notes += notes
    return entries


def read_mat(data: bytes, select: str | int | None) -> Entries:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("This is a MATLAB 7.3 file. Save it with `save -v7`.")
    with reading_as("MATLAB"):
        listed = [
            entry
            for entry in whosmat(io.BytesIO(data))
            if entry[2] not in ("struct", "cell", "char", "object")
        ]
        name, notes = _choose({name: shape for name, shape, _ in listed}, select)
        shape, storage = next(entry[1:] for entry in listed if entry[0] == name)
        check_size(
            spins=max(shape), size=0 if storage in ("sparse", "logical") else 8 * math.prod(shape)
        )
        entries = matrix_entries(
            "mat", loadmat(io.BytesIO(data), variable_names=[name])[name], first=1
        )
    entries.notes += notes
    return entries
