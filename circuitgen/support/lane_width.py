"""The number of runs that share a SIMD vector. Importing this module does not load Numba."""

from circuitgen.support.processor import processor

LANES = 8
"""The number of float32 lanes in one AVX2 register, or in two of ARM's."""
WIDE_LANES = 2 * LANES
"""The number of lanes in one AVX-512 register. Other processors give the same results, but no faster."""


def width_for(runs: int) -> int:
    """Return the width of the narrowest vector that holds this many runs."""
    return LANES if runs <= LANES else WIDE_LANES


def has_wide_registers() -> bool:
    return processor().has_avx512
