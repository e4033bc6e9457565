"""The exponential and the power, as short formulas that work on all lanes at once.

The C library's functions take one lane at a time. These work on the bits of a double: a sign, an
exponent of 11 bits that is stored plus 1023, and a fraction of 52 bits.
"""

import math
import struct
from collections.abc import Callable

import numpy as np
from llvmlite import ir

from circuitgen.support.arrays import Floats
from circuitgen.support.lane_builder import INT32, LaneBuilder, Operand, call_function

_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
_ROUNDING_OFFSET = 1.5 * 2**_FRACTION_BITS
"""A constant whose addition rounds a double to an integer, held in the fraction's lowest bits."""
_MAX_EXP_ARGUMENT = 700.0
"""Up to this, the exponential does not overflow."""
_MIN_EXPONENT, _MAX_EXPONENT = -288.0, 1023.0
"""Within these, a power of two neither overflows nor makes products that are denormal."""
_AVX512_LANES = 8
_ALL_LANES, _USUAL_ROUNDING = ir.IntType(8)(-1), INT32(4)
"""The last two arguments of an AVX-512 intrinsic."""


def _series(
    function: Callable[[Floats], Floats], low: float, high: float, degree: int
) -> tuple[float, ...]:
    """Return the power series of a Chebyshev fit to the function between `low` and `high`."""
    fit = np.polynomial.Chebyshev.interpolate(function, degree, [low, high])
    # Rounded, so that the code does not depend on NumPy's last digits.
    return tuple(float(f"{term:.12e}") for term in fit.convert(kind=np.polynomial.Polynomial).coef)


_EXP2_TERMS = (
    1.0,
    *_series(lambda r: np.expm1(math.log(2) * (r + 1e-30)) / (r + 1e-30), -0.5, 0.5, 6),
)
"""2^r, for r up to 1 / 2 in size. It is exactly 1 at 0."""
_LOG2_TERMS = _series(lambda z: 2 / math.log(2) * np.arctanh(np.sqrt(z)) / np.sqrt(z), 0, 0.0295, 4)
"""2 atanh(s) / (s ln(2)) in powers of z = s^2, for s up to (sqrt(2) - 1) / (sqrt(2) + 1) in size."""


def _bits(number: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", number))[0])


def _polynomial(lanes: LaneBuilder, terms: tuple[float, ...], x: ir.Value) -> Operand:
    """Return the polynomial at `x` by Estrin's scheme, which has less latency than Horner's."""
    parts: list[Operand] = list(terms)
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        unpaired = parts[-1:] if len(parts) % 2 else []
        parts = [lanes.multiply_add(high, x, low) for low, high in pairs] + unpaired
        x = lanes.arithmetic("fmul", x, x)
    return parts[0]


def _integers(lanes: LaneBuilder) -> LaneBuilder:
    return LaneBuilder(lanes.builder, ir.VectorType(ir.IntType(64), lanes.vector.count))


def _times_power_of_two(lanes: LaneBuilder, x: Operand, n: ir.Value) -> ir.Value:
    """Return x 2^n, for a whole number n."""
    builder = lanes.builder
    if lanes.vector.count == _AVX512_LANES:  # One instruction does it.
        arguments = (x, n, lanes.constant(0.0), _ALL_LANES, _USUAL_ROUNDING)
        return call_function(
            builder, "llvm.x86.avx512.mask.scalef.pd.512", lanes.vector, *arguments
        )
    integers = _integers(lanes)
    n = lanes.choose("<", _MAX_EXPONENT, lanes.choose(">", _MIN_EXPONENT, n))
    biased = lanes.arithmetic("fadd", n, _ROUNDING_OFFSET + _EXPONENT_BIAS)
    bits = builder.shl(builder.bitcast(biased, integers.vector), integers.constant(_FRACTION_BITS))
    return lanes.arithmetic("fmul", x, builder.bitcast(bits, lanes.vector))


def _exp2(lanes: LaneBuilder, x: ir.Value) -> ir.Value:
    """Return 2^x = 2^n 2^r, where n is the whole number nearest to x."""
    n = call_function(lanes.builder, f"llvm.rint.v{lanes.vector.count}f64", lanes.vector, x)
    r = lanes.builder.fsub(x, n)
    return _times_power_of_two(lanes, _polynomial(lanes, _EXP2_TERMS, r), n)


def _log2(lanes: LaneBuilder, x: ir.Value) -> ir.Value:
    """Return log2(x) = n + 2 atanh((m - 1) / (m + 1)) / ln(2), for a positive x = 2^n m.

    The factor m lies between sqrt(1/2) and sqrt(2).
    """
    builder = lanes.builder
    integers = _integers(lanes)
    bits = builder.bitcast(x, integers.vector)
    above_lowest = builder.sub(bits, integers.constant(_bits(math.sqrt(0.5))))
    exponent_bits = builder.and_(above_lowest, integers.constant(-(2**_FRACTION_BITS)))
    m = builder.bitcast(builder.sub(bits, exponent_bits), lanes.vector)
    exponent = builder.ashr(above_lowest, integers.constant(_FRACTION_BITS))
    # Before AVX-512, only integers of 32 bits convert in one instruction.
    narrow_exponent = builder.trunc(exponent, ir.VectorType(INT32, lanes.vector.count))
    n = builder.sitofp(narrow_exponent, lanes.vector)
    s = lanes.arithmetic("fdiv", lanes.arithmetic("fsub", m, 1.0), lanes.arithmetic("fadd", m, 1.0))
    series = _polynomial(lanes, _LOG2_TERMS, lanes.arithmetic("fmul", s, s))
    return lanes.multiply_add(series, s, n)


def quick_exp(lanes: LaneBuilder, x: ir.Value) -> ir.Value:
    bounded = lanes.choose("<", _MAX_EXP_ARGUMENT, x)
    return _exp2(lanes, lanes.arithmetic("fmul", bounded, 1 / math.log(2)))


def quick_pow(lanes: LaneBuilder, base: ir.Value, exponent: ir.Value) -> ir.Value:
    """Return the power of a positive base."""
    return _exp2(lanes, lanes.arithmetic("fmul", exponent, _log2(lanes, base)))
