"""Compiles LLVM IR to machine code for this processor, and caches the code on disk."""

import hashlib
import os
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm
import numpy as np

from circuitgen.support.processor import processor

CACHE_VARIABLE = "PARAMETRON_CACHE"
_DIGEST_BYTES = 32
_LOCK = threading.Lock()
_loaded: dict[str, int] = {}


@cache
def lane_count() -> int:
    """Return how many cells share a vector."""
    return processor().lanes(np.float64)


def _target() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(processor().name, processor().features, opt=2, jit=True)


@cache
def _linker() -> llvm.ExecutionEngine:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())


def _cache_folder() -> Path:
    if chosen := os.environ.get(CACHE_VARIABLE):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "parametron"


def _read_cache(name: str) -> bytes | None:
    """Return the cached code of that name, or None if it is missing or damaged."""
    with suppress(OSError, RuntimeError):
        data = (_cache_folder() / name).read_bytes()
        if hashlib.sha256(data[_DIGEST_BYTES:]).digest() == data[:_DIGEST_BYTES]:
            return data[_DIGEST_BYTES:]
    return None


def _write_cache(name: str, code: bytes) -> None:
    """Cache the code on disk. If that fails, the code is just compiled again next time."""
    with suppress(OSError, RuntimeError):
        folder = _cache_folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(hashlib.sha256(code).digest() + code)
        Path(file.name).replace(folder / name)


def function_name(identity: str) -> str:
    """Return the name under which a function is cached. `identity` is all that decides its IR."""
    machine = f"{processor()}{llvm.llvm_version_info}{llvm.get_process_triple()}"
    return f"kernel_{hashlib.sha256((identity + machine).encode()).hexdigest()[:32]}"


def _link(name: str, code: bytes) -> None:
    _linker().add_object_file(llvm.ObjectFileRef.from_data(code))
    _linker().finalize_object()
    _loaded[name] = _linker().get_function_address(name)


def load_cached(name: str) -> bool:
    """Return whether the function is ready to be called, after loading it from the cache if need be."""
    with _LOCK:
        if name not in _loaded and (code := _read_cache(name)):
            _link(name, code)
        return name in _loaded


def compile_function(name: str, text: str) -> None:
    """Compile, cache and load the one function that the IR defines, unless another thread has done so."""
    with _LOCK:
        if name not in _loaded:
            module = llvm.parse_assembly(text)
            module.triple = llvm.get_process_triple()
            code = _target().emit_object(module)
            _write_cache(name, code)
            _link(name, code)


def address_of(name: str) -> int:
    return _loaded[name]
