"""SIMD vectors for Numba kernels, with an independent run in each lane.

Inside a Numba kernel, `load(array, row)` gives a row of a C-ordered (rows, LANES) float32 array as
one LLVM vector, which supports + - * /. Every lane gets the same instructions, so a run's
result does not depend on its lane or its neighbours. A coefficient is either shared by the lanes or
has a value in each, and a kernel is written the same for both.

Rows of another width go to a kernel through `as_vectors`, and the kernel is compiled for that
width too.
"""

import operator
import platform
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic, models, overload, register_model

from circuitgen.support.arrays import Floats, Records
from circuitgen.support.lane_builder import INT32, LaneBuilder, call_function
from circuitgen.support.lane_width import LANES as LANES
from circuitgen.support.lane_width import width_for
from circuitgen.support.processor import aligned_zeros
from circuitgen.support.source_checksum import source_checksum

_FLUSH_DENORMALS = 0x8040
FLUSH_TO_ZERO = -1
"""The mode for `swap_float_mode` in which denormal numbers count as zero."""

F = TypeVar("F", bound=Callable[..., Any])
Lanes: TypeAlias = Any
"""A vector inside a kernel, or one number that its lanes share. Python has no type for it."""
Intrinsic: TypeAlias = tuple[Signature, Callable[..., "ir.Value | None"]] | None
"""What defines an intrinsic for some argument types: its signature, and a writer of its instructions.

None says that the intrinsic does not take those types.
"""


def kernel(function: F) -> F:
    """Return the function compiled by Numba, cached on disk if possible, and releasing the GIL."""
    # Numba watches only the kernel's own file, but names its cache after the function. So the name
    # gets a checksum of everything else that is compiled in.
    function.__qualname__ += f"_{source_checksum(function.__module__)}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the installation nor a home can be written to.
        return cast(F, numba.njit(**options)(function))


def inlined(function: F) -> F:
    """Return the function compiled for inlining into kernels.

    The function must allocate nothing, because reference counting is off. Only compiled code may call it.
    """
    return cast(
        F,
        numba.njit(
            forceinline=True,
            error_model="numpy",
            _nrt=False,
            no_cpython_wrapper=True,
            no_cfunc_wrapper=True,
        )(function),
    )


def typed_intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(function))


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        self.vector = ir.VectorType(ir.FloatType(), width)
        super().__init__(f"lanes{width}")


register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _lanes_type(array: types.Array) -> LanesType | None:
    """Return the vector type of an array's rows, or None if the array cannot hold lanes."""
    if array.layout != "C":
        return None
    if isinstance(array.dtype, types.Record):
        return LanesType(array.dtype.typeof("lanes").nitems)
    return LanesType(LANES) if array.dtype == types.float32 else None


class Site(NamedTuple):
    """A call of an intrinsic, at which Numba asks for its instructions."""

    context: BaseContext
    builder: ir.IRBuilder
    signature: Signature
    arguments: Sequence[ir.Value]

    def array(self, position: int) -> cgutils.Structure:
        """Return an argument that is an array, with its `data` and its `nitems`."""
        structure = self.context.make_array(self.signature.args[position])
        return structure(self.context, self.builder, self.arguments[position])

    def cast(self, position: int, wanted: types.Type) -> ir.Value:
        given = self.signature.args[position]
        return self.context.cast(self.builder, self.arguments[position], given, wanted)


def defined(signature: Signature, write: Callable[[Site], "ir.Value | None"]) -> Intrinsic:
    return signature, lambda *call: write(Site(*call))


def _as_vector(site: Site, position: int, kind: LanesType) -> ir.Value:
    """Return an argument as a vector. It may be one already, or a field of a record, or one number."""
    given = site.signature.args[position]
    lanes = LaneBuilder(site.builder, kind.vector)
    if given == kind:
        return site.arguments[position]
    if isinstance(given, types.NestedArray) and given.nitems == kind.width:
        return lanes.load(site.array(position).data)
    return lanes.splat(site.cast(position, types.float32))


def _row_pointer(site: Site, row_type: ir.Type) -> ir.Value:
    """Return the pointer to a row, for a call whose first arguments are the array and the row."""
    rows = site.builder.bitcast(site.array(0).data, row_type.as_pointer())
    return site.builder.gep(rows, [site.cast(1, types.intp)])


@typed_intrinsic
def load(_: object, array: types.Array, row: types.Integer) -> Intrinsic:
    """Return row `row` of the array, counted over all its leading axes.

    A flat array gives one number, which the lanes share.
    """
    kind = _lanes_type(array)
    if kind is None:
        return None

    def load_number(site: Site) -> ir.Value:
        return site.builder.load(_row_pointer(site, ir.FloatType()))

    def load_row(site: Site) -> ir.Value:
        return LaneBuilder(site.builder, kind.vector).load(_row_pointer(site, kind.vector))

    if array.ndim == 1 and array.dtype == types.float32:
        return defined(types.float32(array, row), load_number)
    return defined(kind(array, row), load_row)


@typed_intrinsic
def store(_: object, array: types.Array, row: types.Integer, value: LanesType) -> Intrinsic:
    if value != _lanes_type(array):
        return None

    def write(site: Site) -> None:
        lanes = LaneBuilder(site.builder, value.vector)
        lanes.store(_row_pointer(site, value.vector), site.arguments[2])

    return defined(types.void(array, row, value), write)


@typed_intrinsic
def splat(_: object, value: types.Number, array: types.Array) -> Intrinsic:
    """Return a vector as wide as the array's rows, with `value` in every lane."""
    kind = _lanes_type(array)
    if kind is None:
        return None
    return defined(kind(value, array), lambda site: _as_vector(site, 0, kind))


@typed_intrinsic
def interpolate(_: object, table: types.Array, position: LanesType) -> Intrinsic:
    """Return table[position], linear between entries and beyond the last. No position may be negative."""
    if table.dtype != types.float32 or table.layout != "C":
        return None

    def write(site: Site) -> ir.Value:
        builder = site.builder
        lanes = LaneBuilder(builder, position.vector)
        array = site.array(0)
        where = site.arguments[1]
        last_interval = builder.sub(array.nitems, array.nitems.type(2))
        last = lanes.splat(builder.sitofp(last_interval, ir.FloatType()))
        bounded = lanes.choose("<", where, last)  # This keeps NaN inside the table too.
        intervals = builder.fptosi(bounded, ir.VectorType(INT32, position.width))
        indices = lanes.split(intervals)
        low = lanes.gather(array.data, indices)
        high = lanes.gather(builder.gep(array.data, [INT32(1)]), indices)
        fraction = builder.fsub(where, builder.sitofp(intervals, position.vector))
        return builder.fadd(low, builder.fmul(fraction, builder.fsub(high, low)))

    return defined(position(table, position), write)


def _overload_operator(operation: Callable[..., object], instruction: str) -> None:
    @typed_intrinsic
    def apply(_: object, left: types.Type, right: types.Type) -> Intrinsic:
        kind = left if isinstance(left, LanesType) else right

        def write(site: Site) -> ir.Value:
            lanes = LaneBuilder(site.builder, kind.vector)
            return lanes.arithmetic(
                instruction, _as_vector(site, 0, kind), _as_vector(site, 1, kind)
            )

        return defined(kind(left, right), write)

    def choose(left: types.Type, right: types.Type) -> Callable[..., Lanes] | None:
        def implementation(left: Lanes, right: Lanes) -> Lanes:
            return apply(left, right)

        return implementation if LanesType in (type(left), type(right)) else None

    overload(operation, strict=False, jit_options={"forceinline": True})(choose)


_overload_operator(operator.add, "fadd")
_overload_operator(operator.sub, "fsub")
_overload_operator(operator.mul, "fmul")
_overload_operator(operator.truediv, "fdiv")


@typed_intrinsic
def swap_float_mode(_: object, mode: types.Integer) -> Intrinsic:
    """Set the x86 control word to an earlier one or to FLUSH_TO_ZERO, and return the old one.

    Decaying amplitudes become denormal numbers, which x86 handles very slowly.
    """

    def write(site: Site) -> ir.Value:
        builder = site.builder
        wanted = site.cast(0, types.int32)
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return wanted
        word = cgutils.alloca_once(builder, INT32)
        pointer = builder.bitcast(word, cgutils.voidptr_t)
        call_function(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), pointer)
        old = builder.load(word)
        should_flush = builder.icmp_signed("==", wanted, INT32(FLUSH_TO_ZERO))
        flushing = builder.or_(old, INT32(_FLUSH_DENORMALS))
        builder.store(builder.select(should_flush, flushing, wanted), word)
        call_function(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), pointer)
        return old

    return defined(types.int32(mode), write)


def zeros(*shape: int, width: int = LANES) -> Floats:
    """Return a float32 array of zeros, of shape (*shape, width), that is aligned to a cache line."""
    size = width * int(np.prod(shape))
    return aligned_zeros(size, np.float32).reshape(*shape, width)


def as_vectors(array: Floats) -> Floats | Records:
    """Return a view whose type tells a kernel the width of its rows. A flat array is returned as it is."""
    if array.ndim == 1 or array.shape[-1] == LANES:
        return array
    return array.view(_row_type(array.shape[-1]))


@cache
def _row_type(width: int) -> np.dtype[np.void]:
    return np.dtype([("lanes", np.float32, (width,))])


def to_lanes(runs: Floats) -> Floats:
    """Return the array with its first axis moved into the narrowest lanes that fit.

    Unused lanes are zero.
    """
    width = width_for(len(runs))
    lanes = zeros(*runs.shape[1:], width=width)
    _transpose(
        np.ascontiguousarray(runs, np.float32).reshape(len(runs), -1), lanes.reshape(-1, width)
    )
    return lanes


@kernel
def _transpose(runs: Floats, lanes: Floats) -> None:
    for row in range(runs.shape[1]):
        for lane in range(runs.shape[0]):
            lanes[row, lane] = runs[lane, row]


def pack_lanes(values: Sequence[Floats | Records]) -> Floats | Records:
    """Return one array that holds each of `values` in its own lane, or just the first if all are equal.

    Each value is a flat float32 array, or an array of records.
    """
    first = values[0]
    if all(other is first or np.array_equal(other, first) for other in values):
        return first
    if not first.dtype.names:
        return to_lanes(np.array(values))
    numbers = to_lanes(np.array([records.view(np.float32) for records in values]))
    fields = [(name, np.float32, numbers.shape[-1:]) for name in first.dtype.names]
    return numbers.reshape(-1).view(fields).reshape(first.shape)
