"""The exponential and the logarithm, as short formulas that work on all lanes at once.

The C library's functions take one lane at a time. These work on the bits of a double: a sign, an
exponent of 11 bits that is stored plus 1023, and a fraction of 52 bits.
"""

import math
import struct
from collections.abc import Callable

import numpy as np
from llvmlite import ir

from circuitgen.support.arrays import Floats
from circuitgen.support.lane_builder import LaneBuilder, Operand

_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
_ROUNDING_OFFSET = 1.5 * 2**_FRACTION_BITS
"""A constant whose addition rounds a double to an integer, held in the fraction's lowest bits."""
_MIN_EXP_ARGUMENT, _MAX_EXP_ARGUMENT = -200.0, 700.0
"""Within these, the exponential neither overflows nor makes products that are denormal."""


def _series(
    function: Callable[[Floats], Floats], low: float, high: float, degree: int
) -> tuple[float, ...]:
    """Return the power series of a Chebyshev fit to the function between `low` and `high`."""
    fit = np.polynomial.Chebyshev.interpolate(function, degree, [low, high])
    # Rounded, so that the code does not depend on NumPy's last digits.
    return tuple(float(f"{term:.12e}") for term in fit.convert(kind=np.polynomial.Polynomial).coef)


_EXPM1_TERMS = _series(lambda r: np.expm1(r + 1e-30) / (r + 1e-30), -0.347, 0.347, 6)
"""(e^r - 1) / r, for r up to ln(2) / 2 in size."""
_ATANH_TERMS = _series(lambda z: 2 * np.arctanh(np.sqrt(z)) / np.sqrt(z), 0, 0.0295, 4)
"""2 atanh(s) / s in powers of z = s^2, for s up to (sqrt(2) - 1) / (sqrt(2) + 1) in size."""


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


def quick_exp(lanes: LaneBuilder, x: ir.Value) -> ir.Value:
    """Return e^x = 2^n e^r, where n is the whole number nearest to x / ln(2)."""
    builder = lanes.builder
    integers = _integers(lanes)
    x = lanes.choose("<", _MAX_EXP_ARGUMENT, lanes.choose(">", _MIN_EXP_ARGUMENT, x))
    offset = _ROUNDING_OFFSET + _EXPONENT_BIAS
    rounded = lanes.multiply_add(x, 1 / math.log(2), offset)
    n = lanes.arithmetic("fsub", rounded, offset)
    r = lanes.multiply_add(n, -math.log(2), x)
    rounded_bits = builder.bitcast(rounded, integers.vector)
    power_bits = builder.shl(rounded_bits, integers.constant(_FRACTION_BITS))
    power = builder.bitcast(power_bits, lanes.vector)
    scaled = lanes.arithmetic("fmul", r, power)
    return lanes.multiply_add(_polynomial(lanes, _EXPM1_TERMS, r), scaled, power)


def quick_log(lanes: LaneBuilder, x: ir.Value) -> ir.Value:
    """Return ln(x) = n ln(2) + 2 atanh((m - 1) / (m + 1)), for a positive x = 2^n m.

    The factor m lies between sqrt(1/2) and sqrt(2).
    """
    builder = lanes.builder
    integers = _integers(lanes)
    lowest_factor = _bits(math.sqrt(0.5))
    bits = builder.bitcast(x, integers.vector)
    shifted = builder.add(bits, integers.constant(_bits(1.0) - lowest_factor))
    fraction = builder.and_(shifted, integers.constant(2**_FRACTION_BITS - 1))
    factor_bits = builder.add(fraction, integers.constant(lowest_factor))
    # The exponent becomes a double as the lowest bits of 2^52.
    exponent = builder.lshr(shifted, integers.constant(_FRACTION_BITS))
    exponent_bits = builder.or_(exponent, integers.constant(_bits(2.0**_FRACTION_BITS)))
    m = builder.bitcast(factor_bits, lanes.vector)
    offset_n = builder.bitcast(exponent_bits, lanes.vector)
    s = lanes.arithmetic("fdiv", lanes.arithmetic("fsub", m, 1.0), lanes.arithmetic("fadd", m, 1.0))
    n = lanes.arithmetic("fsub", offset_n, 2.0**_FRACTION_BITS + _EXPONENT_BIAS)
    log_of_power = lanes.arithmetic("fmul", n, math.log(2))
    series = _polynomial(lanes, _ATANH_TERMS, lanes.arithmetic("fmul", s, s))
    return lanes.multiply_add(series, s, log_of_power)
