"""Reads SPICE raw files as streams: ngspice, LTspice, Xyce, Spectre and VACASK, binary or text."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import InputError
from spice_runner.waveforms.columns import BLOCK_BYTES, Table, truncated
from spice_runner.waveforms.digits import with_enough_digits

_MAX_LINE = 1 << 16
_SAMPLED_ROWS = 256


@dataclass(frozen=True)
class _Header:
    fields: dict[str, str]
    """The header's fields, with keys and values in lower case."""
    names: list[str]
    binary: bool

    @property
    def points(self) -> int:
        count = self.fields.get("no. points", "")
        return int(count) if count.isdecimal() else 0

    @property
    def is_transient(self) -> bool:
        return self.names[0].lower() == "time"


def _header(stream: BinaryIO, encoding: str) -> _Header | None:
    """Return the next header, or None. Fields are found by key, since their lines differ between versions."""
    fields: dict[str, str] = {}
    names: list[str] = []
    while data := stream.readline(_MAX_LINE):
        if encoding != "utf-8" and len(data) % 2:
            data += stream.read(1)
        line = data.decode(encoding, "replace")
        key, _, rest = line.strip("\ufeff \t\r\n").partition(":")
        if key in ("Binary", "Values"):
            return _Header(fields, names, key == "Binary") if names else None
        if key == "Variables" or "variables" not in fields:
            fields[key.lower()] = rest.strip().lower()
            line = rest if key == "Variables" else ""
        names += line.split()[1:2]
    return None


def read_live_raw(stream: BinaryIO, origin: str) -> Table:
    """Return the binary transient that a simulator is still writing, whose header has no row count yet."""
    header = _header(stream, "utf-8")
    if header is None or not (header.is_transient and header.binary):
        raise InputError(
            f"{origin} is no binary transient. Keep .tran as the deck's only analysis."
        )
    return Table(origin, header.names, _binary_rows(stream, _row_type(header, "<f8"), None))


def read_raw(file: BinaryIO, origin: str) -> Table:
    """Return the first transient in a raw file."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    start = file.read(4)
    encoding = "utf-16-le" if b"\0" in start else "utf-8"
    file.seek(0)
    while (header := _header(file, encoding)) and not header.is_transient:
        if header.binary:
            width = 16 if "complex" in header.fields.get("flags", "") else 8
            file.seek(width * len(header.names) * header.points, io.SEEK_CUR)
    if header is None:
        raise InputError(
            f"{origin} holds no transient, or is truncated in its header. Simulate it again."
        )
    if not header.points:
        raise truncated(origin, "its header counts no rows, as after a run that was killed")
    rows = (
        _stored_rows(file, header, size - file.tell(), origin)
        if header.binary
        else _text_rows(file, header, encoding, origin)
    )
    table = Table(
        origin, header.names, _ltspice_times(rows, header) if _is_ltspice(header) else rows
    )
    return table if header.binary else with_enough_digits(table)


def _is_ltspice(header: _Header) -> bool:
    return "ltspice" in header.fields.get("command", "")


def _row_type(header: _Header, value: str) -> Any:
    return np.dtype([("time", "<f8"), ("values", value, (len(header.names) - 1,))])


def _with_detected_byte_order(file: BinaryIO, row: Any, points: int) -> Any:
    """Return the row type in the byte order that gives more plausible numbers.

    No header gives the byte order. In the wrong order, most numbers are absurdly large or small.
    """
    start = file.tell()
    data = file.read(row.itemsize * min(points, _SAMPLED_ROWS))
    file.seek(start)

    def plausible_count(candidate: Any) -> int:
        rows = np.frombuffer(data, candidate)
        with np.errstate(invalid="ignore"):
            sizes = np.abs(np.column_stack([rows["time"], rows["values"]]))
            return int(np.count_nonzero((sizes > 1e-30) & (sizes < 1e9)))

    return max(row, row.newbyteorder(">"), key=plausible_count)


def _stored_rows(file: BinaryIO, header: _Header, size: int, origin: str) -> Iterator[Floats]:
    flags = header.fields.get("flags", "")
    row = _row_type(header, "<f8")
    # LTspice stores single precision by default, and older versions do not flag double precision.
    if _is_ltspice(header) and "double" not in flags and size != header.points * row.itemsize:
        row = _row_type(header, "<f4")
    if size < header.points * row.itemsize:
        raise truncated(origin, f"it has {size // row.itemsize} of {header.points} rows")
    if "fastaccess" not in flags:
        return _binary_rows(
            file, _with_detected_byte_order(file, row, header.points), header.points
        )
    start = file.tell()
    points = header.points
    values = row["values"]
    times = np.memmap(file, "<f8", "r", start, (points,))
    columns = np.memmap(file, values.base, "r", start + 8 * points, (*values.shape, points))
    step = max(1, BLOCK_BYTES // row.itemsize)
    return (
        np.column_stack([times[k : k + step], columns[:, k : k + step].T])
        for k in range(0, points, step)
    )


def _binary_rows(stream: BinaryIO, row: Any, points: int | None) -> Iterator[Floats]:
    step = max(1, BLOCK_BYTES // row.itemsize)
    while data := stream.read(row.itemsize * (step if points is None else min(step, points))):
        rows = np.frombuffer(data, row, len(data) // row.itemsize)
        points = points and points - len(rows)
        yield np.column_stack([rows["time"], rows["values"]])


def _text_rows(file: BinaryIO, header: _Header, encoding: str, origin: str) -> Iterator[Floats]:
    """Yield the rows of a text raw file. Each is its index and its values, over any number of lines."""
    text = io.TextIOWrapper(file, encoding, "replace")
    width = len(header.names) + 1
    rows_left = header.points
    words: list[str] = []
    while rows_left and (lines := text.readlines(BLOCK_BYTES)):
        words += "".join(line for line in lines if line.endswith("\n")).split()
        count = min(rows_left, len(words) // width)
        try:
            rows = np.array(words[: count * width], float).reshape(count, width)
        except ValueError as error:
            raise InputError(f"{origin} is damaged ({error}). Simulate it again.") from None
        words = words[count * width :]
        rows_left = rows_left - count
        yield rows[:, 1:]
    if rows_left:
        raise truncated(origin, f"it has {header.points - rows_left} of {header.points} rows")


def _ltspice_times(blocks: Iterator[Floats], header: _Header) -> Iterator[Floats]:
    """Yield the blocks with true times.

    LTspice uses a time's sign as a flag, and counts time from where it began to save.
    """
    try:
        offset = float(header.fields.get("offset", 0))
    except ValueError:
        raise InputError("The raw file's Offset is not a number. Simulate it again.") from None
    for block in blocks:
        block[:, 0] = np.abs(block[:, 0]) + offset
        yield block
