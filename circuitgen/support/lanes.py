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
import zlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from circuitgen.support.arrays import Floats
from circuitgen.support.lane_width import LANES as LANES
from circuitgen.support.lane_width import width_for
from circuitgen.support.processor import aligned_zeros

_INT32 = ir.IntType(32)
_FLUSH_DENORMALS = 0x8040
FLUSH_TO_ZERO = -1
"""The mode for `swap_float_mode` in which denormal numbers count as zero."""

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Return the function compiled by Numba, cached on disk if possible, and releasing the GIL."""
    # Numba watches only the kernel's own file, but names its cache after the function. So the name
    # gets a checksum of what else is compiled in: the lane*.py files, and the named tuples' fields.
    fields = [v._fields for v in function.__globals__.values() if _is_named_tuple(v)]
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("lane*.py"))]
    checksum = zlib.crc32(b"".join(sources) + repr(fields).encode())
    function.__qualname__ += f"_{checksum:08x}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the installation nor a home can be written to.
        return cast(F, numba.njit(**options)(function))


def _is_named_tuple(value: object) -> bool:
    return isinstance(value, type) and hasattr(value, "_fields")


def inlined(function: F) -> F:
    """Return the function compiled for inlining into kernels.

    The function must allocate nothing, because reference counting is off.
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
        self.width, self.vector = width, ir.VectorType(ir.FloatType(), width)
        super().__init__(f"lanes{width}")


register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _lanes_type(array: Any) -> LanesType | None:
    """Return the vector type of an array's rows, or None if the array cannot hold lanes."""
    if array.layout != "C":
        return None
    if isinstance(array.dtype, types.Record):
        return LanesType(array.dtype.typeof("lanes").nitems)
    return LanesType(LANES) if array.dtype == types.float32 else None


def _to_vector(context: Any, builder: Any, value: Any, kind: Any, lanes: LanesType) -> Any:
    if kind == lanes:
        return value
    if isinstance(kind, types.NestedArray) and kind.nitems == lanes.width:
        data = context.make_array(kind)(context, builder, value).data
        return builder.load(builder.bitcast(data, lanes.vector.as_pointer()), align=4)
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(lanes.vector(ir.Undefined), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, lanes.width)(None))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, context.get_value_type(kind).as_pointer()), [row])


@typed_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return row `row` of the array, counted over all its leading axes.

    A flat array gives one number, which the lanes share.
    """
    shared = array.ndim == 1 and array.dtype == types.float32
    kind = _lanes_type(array) and (types.float32 if shared else _lanes_type(array))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments, kind), align=4)

    return (kind(array, row), generate) if kind else None


@typed_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _row_pointer(context, builder, signature, arguments, value)
        builder.store(arguments[2], pointer, align=4)

    return (types.void(array, row, value), generate) if value == _lanes_type(array) else None


@typed_intrinsic
def splat(_: Any, value: Any, array: Any) -> Any:
    """Return a vector as wide as the array's rows, with `value` in every lane."""
    lanes: Any = _lanes_type(array)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _to_vector(context, builder, arguments[0], value, lanes)

    return lanes(value, array), generate


@typed_intrinsic
def interpolate(_: Any, table: Any, position: Any) -> Any:
    """Return table[position], linear between entries and beyond the last. No position may be negative."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, where = context.make_array(table)(context, builder, arguments[0]), arguments[1]
        end = builder.sub(array.nitems, array.nitems.type(2))
        last = _to_vector(context, builder, end, types.intp, position)
        # NaN fails the comparison, and so also stays inside the table.
        bounded = builder.select(builder.fcmp_ordered("<", where, last), where, last)
        indices = builder.fptosi(bounded, ir.VectorType(_INT32, position.width))
        low = high = position.vector(ir.Undefined)
        for lane in map(_INT32, range(position.width)):
            entry = builder.gep(array.data, [builder.extract_element(indices, lane)])
            low = builder.insert_element(low, builder.load(entry), lane)
            high = builder.insert_element(high, builder.load(builder.gep(entry, [_INT32(1)])), lane)
        fraction = builder.fsub(where, builder.sitofp(indices, position.vector))
        return builder.fadd(low, builder.fmul(fraction, builder.fsub(high, low)))

    is_table = table.dtype == types.float32 and table.layout == "C"
    return (position(table, position), generate) if is_table else None


def _overload_operator(operation: Any, instruction: str) -> None:
    @typed_intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, LanesType) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = _to_vector(context, builder, arguments[0], left, lanes)
            second = _to_vector(context, builder, arguments[1], right, lanes)
            return getattr(builder, instruction)(first, second, flags=("contract",))

        return lanes(left, right), generate

    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if LanesType in (type(left), type(right)) else None

    overload(operation, strict=False, jit_options={"forceinline": True})(choose)


for _operation, _instruction in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _overload_operator(_operation, _instruction)


@typed_intrinsic
def swap_float_mode(_: Any, mode: Any) -> Any:
    """Set the x86 control word and return the old one; -1 sets flush-to-zero.

    Decaying amplitudes become denormal numbers, which x86 handles very slowly.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wanted = context.cast(builder, arguments[0], mode, types.int32)
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return wanted
        word = cgutils.alloca_once(builder, _INT32)
        pointer = builder.bitcast(word, cgutils.voidptr_t)
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type])

        def call(name: str) -> None:
            builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), [pointer])

        call("llvm.x86.sse.stmxcsr")
        old = builder.load(word)
        flushing = builder.or_(old, _INT32(_FLUSH_DENORMALS))
        builder.store(
            builder.select(builder.icmp_signed("<", wanted, _INT32(0)), flushing, wanted), word
        )
        call("llvm.x86.sse.ldmxcsr")
        return old

    return types.int32(mode), generate


def zeros(*shape: int, width: int = LANES) -> Floats:
    """Return a float32 array of zeros, of shape (*shape, width), that is aligned to a cache line."""
    size = width * int(np.prod(shape))
    return aligned_zeros(size, np.float32).reshape(*shape, width)


def as_vectors(array: Floats) -> Any:
    """Return a view whose type tells a kernel the width of its rows. A flat array is returned as it is."""
    if array.ndim == 1 or array.shape[-1] == LANES:
        return array
    return array.view(_row_type(array.shape[-1]))


@cache
def _row_type(width: int) -> Any:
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


def pack_lanes(values: Sequence[Any]) -> Any:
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
