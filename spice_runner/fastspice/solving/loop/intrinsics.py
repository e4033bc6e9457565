"""What the stepping loop needs and Numba lacks: calls by address, and a barrier for threads."""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types

from circuitgen.support.lanes import inlined, typed_intrinsic

_ARRIVED, _GENERATION, _YIELD_ADDRESS = 0, 8, 16
"""Indices into a barrier's array, spaced so that each field has a cache line of its own."""
_POLLS_BEFORE_YIELD = 100_000


@typed_intrinsic
def address_of(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(
            context.make_array(array)(context, builder, arguments[0]).data, ir.IntType(64)
        )

    return types.int64(array), generate


@typed_intrinsic
def call(
    _: Any,
    address: Any,
    vector_rows: Any,
    table: Any,
    count: Any,
    this_period: Any,
    period_ago: Any,
) -> Any:
    """Call the compiled kernel at `address`, with the arguments that every kernel takes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        prototype = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 5)
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), arguments[1:])

    return types.void(*[types.int64] * 6), generate


def _element_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(
        context.make_array(signature.args[0])(context, builder, arguments[0]).data, [arguments[1]]
    )


@typed_intrinsic
def _atomic_add(_: Any, array: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw(
            "add", _element_pointer(context, builder, signature, arguments), arguments[2], "seq_cst"
        )

    return types.int64(array, types.int64, types.int64), generate


@typed_intrinsic
def _atomic_read(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(
            _element_pointer(context, builder, signature, arguments), "seq_cst", 8
        )

    return types.int64(array, types.int64), generate


def new_barrier() -> Any:
    """Return the array that holds a barrier's state, for `wait_at_barrier`."""
    barrier = np.zeros(_YIELD_ADDRESS + 1, np.int64)
    barrier[_YIELD_ADDRESS] = _yield_address()
    return barrier


def _yield_address() -> int:
    try:
        return ctypes.cast(ctypes.CDLL(None).sched_yield, ctypes.c_void_p).value or 0
    except (AttributeError, OSError, TypeError):  # Not a POSIX system.
        return 0


@inlined
def wait_at_barrier(barrier: Any, threads: int) -> None:
    """Wait until all threads have arrived.

    A wait is usually far shorter than a sleep, so the thread polls, and yields its core only after
    many polls.
    """
    if threads > 1:
        current, polls = _atomic_read(barrier, _GENERATION), 0
        if _atomic_add(barrier, _ARRIVED, 1) == threads - 1:
            _atomic_add(barrier, _ARRIVED, -threads)
            _atomic_add(barrier, _GENERATION, 1)
        while _atomic_read(barrier, _GENERATION) == current:
            polls += 1
            if polls > _POLLS_BEFORE_YIELD and barrier[_YIELD_ADDRESS]:
                call(barrier[_YIELD_ADDRESS], 0, 0, 0, 0, 0)
