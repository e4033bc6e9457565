"""A cache on disk, for what is slow to make. It may be emptied at any time."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

CACHE_VARIABLE = "PARAMETRON_CACHE"
_DIGEST_BYTES = 32


def _cache_folder() -> Path:
    if chosen := os.environ.get(CACHE_VARIABLE):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "parametron"


def read_cache(name: str) -> bytes | None:
    """Return what is cached under that name, or None if it is missing or damaged."""
    with suppress(OSError, RuntimeError):
        data = (_cache_folder() / name).read_bytes()
        if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
            return data[_DIGEST_BYTES:]
    return None


def write_cache(name: str, data: bytes) -> None:
    """Cache the data. If that fails, they are just made again next time."""
    with suppress(OSError, RuntimeError):
        folder = _cache_folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(hashlib.sha256(data).digest() + data)
        Path(file.name).replace(folder / name)


def trim_cache(prefix: str, max_bytes: int) -> None:
    """Remove the oldest entries whose names are this prefix and a digest, until the others fit."""
    with suppress(OSError, RuntimeError):
        entries = _cache_folder().glob(prefix + "[0-9a-f]" * 2 * _DIGEST_BYTES)
        total = 0
        for path in sorted(entries, key=lambda path: path.stat().st_mtime, reverse=True):
            total += path.stat().st_size
            if total > max_bytes:
                path.unlink()
