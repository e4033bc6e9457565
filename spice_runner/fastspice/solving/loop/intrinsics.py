"""What the stepping loop needs and Numba lacks: calls by address, and a barrier for threads."""

import ctypes

import numpy as np
from llvmlite import ir
from numba.core import types

from circuitgen.support.arrays import Ints
from circuitgen.support.lanes import Intrinsic, Site, defined, inlined, typed_intrinsic

_ARRIVED, _GENERATION, _YIELD_ADDRESS = 0, 8, 16
"""Indices into a barrier's array, spaced so that each field has a cache line of its own."""
_POLLS_BEFORE_YIELD = 100_000
_INT64 = ir.IntType(64)


@typed_intrinsic
def address_of(_: object, array: types.Array) -> Intrinsic:
    """Return the machine address of an array's first element."""

    def write(site: Site) -> ir.Value:
        return site.builder.ptrtoint(site.array(0).data, _INT64)

    return defined(types.int64(array), write)


@typed_intrinsic
def call(
    _: object,
    address: types.Integer,
    vector_rows: types.Integer,
    table: types.Integer,
    count: types.Integer,
    this_period: types.Integer,
    period_ago: types.Integer,
) -> Intrinsic:
    """Call the compiled kernel at `address`, with the arguments that every kernel takes."""

    def write(site: Site) -> None:
        target, *arguments = site.arguments
        prototype = ir.FunctionType(ir.VoidType(), [_INT64] * len(arguments))
        site.builder.call(site.builder.inttoptr(target, prototype.as_pointer()), arguments)

    return defined(types.void(*[types.int64] * 6), write)


def _element_pointer(site: Site) -> ir.Value:
    return site.builder.gep(site.array(0).data, [site.arguments[1]])


@typed_intrinsic
def _atomic_add(
    _: object, array: types.Array, index: types.Integer, amount: types.Integer
) -> Intrinsic:
    """Add to array[index] in one step that no thread can interrupt, and return the old value."""

    def write(site: Site) -> ir.Value:
        return site.builder.atomic_rmw("add", _element_pointer(site), site.arguments[2], "seq_cst")

    return defined(types.int64(array, types.int64, types.int64), write)


@typed_intrinsic
def _atomic_read(_: object, array: types.Array, index: types.Integer) -> Intrinsic:
    def write(site: Site) -> ir.Value:
        return site.builder.load_atomic(_element_pointer(site), "seq_cst", align=8)

    return defined(types.int64(array, types.int64), write)


def new_barrier() -> Ints:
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
def wait_at_barrier(barrier: Ints, threads: int) -> None:
    """Wait until all threads have arrived.

    A wait is usually far shorter than a sleep, so the thread polls, and yields its core only after
    many polls.
    """
    if threads > 1:
        current = _atomic_read(barrier, _GENERATION)
        polls = 0
        if _atomic_add(barrier, _ARRIVED, 1) == threads - 1:
            _atomic_add(barrier, _ARRIVED, -threads)
            _atomic_add(barrier, _GENERATION, 1)
        while _atomic_read(barrier, _GENERATION) == current:
            polls += 1
            if polls > _POLLS_BEFORE_YIELD and barrier[_YIELD_ADDRESS]:
                call(barrier[_YIELD_ADDRESS], 0, 0, 0, 0, 0)
