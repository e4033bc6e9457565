"""Tells a cache of compiled code when any of the source that went into the code has changed."""

import dataclasses
import sys
import zlib
from pathlib import Path
from types import ModuleType

import numpy as np

_OUR_PACKAGES = ("circuitgen", "spice_runner", "envelope", "parametron")


def source_checksum(module_name: str) -> str:
    """Return a checksum of a module, and of all that it has imported from our packages.

    That is the source of each module whose functions or classes it uses, directly or not, and the
    value of each constant in them: a compiler freezes constants, wherever they were imported from.
    """
    found = {module_name}
    pending = [module_name]
    checksum = 0
    while pending:
        module = sys.modules[pending.pop()]
        checksum = zlib.crc32(_source(module), checksum)
        for name, value in sorted(vars(module).items()):
            if name.startswith("__"):
                continue
            checksum = zlib.crc32(_constant_bytes(value), checksum)
            home = _home(value)
            if home.partition(".")[0] in _OUR_PACKAGES and home not in found:
                found.add(home)
                pending.append(home)
    return f"{checksum:08x}"


def _source(module: ModuleType) -> bytes:
    path = getattr(module, "__file__", None)
    try:
        return Path(path).read_bytes() if path else b""
    except OSError:  # Such as a module in a zip file, or the standard input.
        return b""


def _home(value: object) -> str:
    """Return the name of the module that holds a value's code, or no name if the value is data."""
    if isinstance(value, ModuleType):
        return value.__name__
    if not callable(value) or dataclasses.is_dataclass(value):  # No kernel can take a dataclass.
        return ""
    return getattr(value, "__module__", None) or ""


def _constant_bytes(value: object) -> bytes:
    """Return a value that a kernel can freeze as bytes, and no bytes for any other value."""
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape)).encode() + value.tobytes()
    if isinstance(value, tuple):
        return b",".join(map(_constant_bytes, value))
    if isinstance(value, int | float | complex | str | np.generic | np.dtype):
        return repr(value).encode()
    return b""
