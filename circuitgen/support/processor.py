"""The processor that SIMD code is compiled for. Importing this module loads neither LLVM nor Numba."""

import os
from dataclasses import dataclass
from functools import cache

import numpy as np

from circuitgen.support.arrays import Floats

CACHE_LINE_BYTES = 64


@dataclass(frozen=True)
class Processor:
    name: str
    features: str
    """LLVM's list of its extensions, such as `+avx2,-avx512f`."""

    @property
    def has_avx512(self) -> bool:
        return "+avx512f" in self.features.split(",")

    def lanes(self, dtype: type[np.floating]) -> int:
        """Return how many values of this type share an instruction; on ARM, a pair of instructions."""
        register_bytes = 64 if self.has_avx512 else 32
        return register_bytes // np.dtype(dtype).itemsize


@cache
def processor() -> Processor:
    """Return the host's processor, or the one that NUMBA_CPU_NAME and NUMBA_CPU_FEATURES name."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return Processor(name, os.environ.get("NUMBA_CPU_FEATURES", ""))
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features on every system.
        features = ""
    return Processor(binding.get_host_cpu_name(), features)


def aligned_zeros(count: int, dtype: type[np.floating]) -> Floats:
    """Return an array of zeros that starts on a cache line, so that no SIMD load spans two lines."""
    item_bytes = np.dtype(dtype).itemsize
    padded = np.zeros(count + CACHE_LINE_BYTES // item_bytes, dtype)
    skipped = -padded.ctypes.data % CACHE_LINE_BYTES // item_bytes
    return padded[skipped : skipped + count]
