"""The number of runs that share a SIMD vector. Importing this module does not load Numba."""

from functools import cache

LANES = 8
"""The number of float32 lanes in one AVX2 register, or in two of ARM's."""
WIDE_LANES = 2 * LANES
"""The number of lanes in one AVX-512 register. Other processors give the same results, but no faster."""


def width_for(runs: int) -> int:
    """Return the width of the narrowest vector that holds this many runs."""
    return LANES if runs <= LANES else WIDE_LANES


@cache
def has_wide_registers() -> bool:
    from llvmlite.binding import get_host_cpu_features

    try:
        return bool(get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # On some systems LLVM cannot read the processor's features.
        return False
