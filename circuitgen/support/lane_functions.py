"""Functions that kernels compute on SIMD lanes: a sparse matrix product, a tabulated function, and others."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import overload

from circuitgen.support.arrays import Floats, Ints, Unsigned
from circuitgen.support.lane_builder import LaneBuilder, call_function
from circuitgen.support.lanes import (
    Intrinsic,
    Lanes,
    LanesType,
    Site,
    as_vectors,
    defined,
    inlined,
    interpolate,
    load,
    pack_lanes,
    splat,
    store,
    typed_intrinsic,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Law: TypeAlias = tuple[np.float32, ...] | Floats
"""A function of one variable: the coefficients of a polynomial, or an array that holds a table."""

_UNROLL = 4
_POLYNOMIAL_TERMS = 9
_FIT_TOLERANCE = 3e-5
_FIT_RELAXATION_RATIO = 10
"""The ratio of a table's value to its first, above which the fit's relative tolerance widens."""


class Rows(NamedTuple):
    """A CSR matrix whose rows are padded with zeros to a multiple of `_UNROLL` entries."""

    starts: Ints
    columns: Unsigned
    values: Floats


def padded_rows(matrix: "csr_array") -> Rows:
    """Return a SciPy CSR array as `Rows`."""
    lengths = np.diff(matrix.indptr)
    padded = (lengths + _UNROLL - 1) // _UNROLL * _UNROLL
    starts = np.concatenate([[0], np.cumsum(padded)])
    columns = np.repeat(np.arange(len(lengths), dtype=np.uint32), padded)
    values = np.zeros(starts[-1], np.float32)
    positions = np.arange(matrix.nnz) + np.repeat(starts[:-1] - matrix.indptr[:-1], lengths)
    columns[positions], values[positions] = matrix.indices, matrix.data
    return Rows(starts.astype(np.int64), columns, values)


def pack_matrices(matrices: Sequence[Rows]) -> Rows:
    """Return one matrix that holds each of these in its own lane. Their sparsity patterns must be equal."""
    values = pack_lanes([matrix.values for matrix in matrices])
    return matrices[0]._replace(values=as_vectors(values))


@inlined
def multiply(matrix: Rows, source: Floats, target: Floats) -> None:
    """Set target = matrix @ source. Four sums in registers hide the latency of the additions."""
    starts, columns, values = matrix
    for row in range(len(starts) - 1):
        a = b = c = d = splat(0, source)
        for entry in range(starts[row], starts[row + 1], _UNROLL):
            # Unsigned indices spare Numba its test for negative ones.
            a = a + load(values, entry) * load(source, columns[np.uint64(entry)])
            b = b + load(values, entry + 1) * load(source, columns[np.uint64(entry + 1)])
            c = c + load(values, entry + 2) * load(source, columns[np.uint64(entry + 2)])
            d = d + load(values, entry + 3) * load(source, columns[np.uint64(entry + 3)])
        store(target, row, (a + b) + (c + d))


@inlined
def multiply_pairs(matrix: Rows, source: Floats, target: Floats) -> None:
    """Set target = matrix @ source for arrays of shape (n, 2), whose pairs share a cache line."""
    starts, columns, values = matrix
    for row in range(len(starts) - 1):
        a = b = c = d = e = f = g = h = splat(0, source)
        for entry in range(starts[row], starts[row + 1], _UNROLL):
            a, b = _add_pair(a, b, values, columns, entry, source)
            c, d = _add_pair(c, d, values, columns, entry + 1, source)
            e, f = _add_pair(e, f, values, columns, entry + 2, source)
            g, h = _add_pair(g, h, values, columns, entry + 3, source)
        store(target, 2 * row, (a + c) + (e + g))
        store(target, 2 * row + 1, (b + d) + (f + h))


@inlined
def _add_pair(
    a: Lanes, b: Lanes, values: Floats, columns: Unsigned, entry: int, source: Floats
) -> tuple[Lanes, Lanes]:
    value = load(values, entry)
    row = 2 * columns[np.uint64(entry)]
    return a + value * load(source, row), b + value * load(source, row + 1)


@typed_intrinsic
def square_root(_: object, value: LanesType) -> Intrinsic:
    def write(site: Site) -> ir.Value:
        name = f"llvm.sqrt.v{value.width}f32"
        return call_function(site.builder, name, value.vector, site.arguments[0])

    return defined(value(value), write)


@typed_intrinsic
def at_most(_: object, value: LanesType, limit: types.Number) -> Intrinsic:
    """Return the smaller of each lane and the limit."""

    def write(site: Site) -> ir.Value:
        lanes = LaneBuilder(site.builder, value.vector)
        return lanes.choose("<", lanes.splat(site.cast(1, types.float32)), site.arguments[0])

    return defined(value(value, limit), write)


def packed_law(table: Floats, density: float) -> tuple[Law, np.float32]:
    """Return the `law` for `evaluate`, and the factor that turns x into its `position`.

    The function has the value table[k] at x = k / density.

    Reading a table lane by lane is slow, so a polynomial takes its place wherever one fits.
    """
    if len(table) > 2:
        positions = np.linspace(0, 1, len(table))[::8]
        values = table[::8]
        weights = 1 / (values * (1 + (values / (_FIT_RELAXATION_RATIO * values[0])) ** 2))
        terms = np.polynomial.polynomial.polyfit(
            positions, values, _POLYNOMIAL_TERMS - 1, w=weights
        )
        errors = weights * (np.polynomial.polynomial.polyval(positions, terms) - values)
        if np.abs(errors).max() < _FIT_TOLERANCE and terms[-1] > 0:
            return tuple(terms.astype(np.float32)), np.float32(density / (len(table) - 1))
    return table.astype(np.float32), np.float32(density)


def _polynomial(law: Law, position: Lanes) -> Lanes:
    """Return the polynomial's value by Estrin's scheme, whose dependency chain is shorter than Horner's."""
    square = position * position
    fourth = square * square
    low = (law[0] + law[1] * position) + square * (law[2] + law[3] * position)
    high = (law[4] + law[5] * position) + square * (law[6] + law[7] * position)
    return low + fourth * (high + fourth * law[8])


def _look_up(law: Law, position: Lanes) -> Lanes:
    if len(law) == 2:
        return law[0] + (law[1] - law[0]) * position
    return interpolate(law, position)


def evaluate(law: Law, position: Lanes) -> Lanes:
    """Return the value of a law from `packed_law`. Only a kernel can call this."""
    raise TypeError("Only a kernel can evaluate a law on lanes.")


overload(evaluate, strict=False, jit_options={"forceinline": True, "_nrt": False})(
    lambda law, position: _polynomial if isinstance(law, types.UniTuple) else _look_up
)
