"""Compiles LLVM IR to machine code for this processor, and caches the code on disk."""

import hashlib
import threading
from functools import cache

import llvmlite.binding as llvm
import numpy as np

from circuitgen.support.processor import processor
from spice_runner.disk_cache import read_cache, write_cache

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
    # The second level of optimisation takes twice as long, and its code is no faster.
    return target.create_target_machine(processor().name, processor().features, opt=1, jit=True)


@cache
def _linker() -> llvm.ExecutionEngine:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())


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
        if name not in _loaded and (code := read_cache(name)):
            _link(name, code)
        return name in _loaded


def compile_function(name: str, text: str) -> None:
    """Compile, cache and load the one function that the IR defines, unless another thread has done so."""
    with _LOCK:
        if name not in _loaded:
            module = llvm.parse_assembly(text)
            module.triple = llvm.get_process_triple()
            code = _target().emit_object(module)
            write_cache(name, code)
            _link(name, code)


def address_of(name: str) -> int:
    return _loaded[name]
