"""A file's bytes, and the limits on a problem's size."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from circuitgen.support.errors import InputError

MAX_BYTES = 128 * 2**20
MAX_SPINS = 1_000_000
MAX_ENTRIES = 4_000_000
MAX_CELLS = 16_000_000
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "bzip2": (rb"BZh\d(1AY&SY|\x17rE8P)", bz2.open),
}


def check_size(*, spins: int = 0, entries: int = 0, cells: int = 0, size: int = 0) -> None:
    """Raise InputError if a size is over its limit. Check a header's claim before allocating for it."""
    for value, limit, what in (
        (spins, MAX_SPINS, "variables"),
        (entries, MAX_ENTRIES, "entries"),
        (cells, MAX_CELLS, "cells of text"),
        (size, MAX_BYTES, "bytes, uncompressed,"),
    ):
        if value > limit:
            raise InputError(
                f"The problem has more than the {limit:,} {what} that can be read. "
                "Check its header, or split it."
            )


def read_bytes(path: Path | None) -> bytes:
    """Return the bytes of a file, or of standard input for None, with gzip, xz or bzip2 decompressed."""
    try:
        if path is None:
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            check_size(size=path.stat().st_size)
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(
            f"Cannot read {path or 'standard input'}: {cause}. Give the path of a problem file."
        ) from None
    for compression, (magic, unpack) in _COMPRESSIONS.items():
        try:
            if re.match(magic, data):
                data = unpack(io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputError(
                f"{path or 'The input'} is damaged {compression} ({error}). Get it again."
            ) from None
    check_size(size=len(data))
    return data
