"""Fills a batch's memory, and packs its vectors into the flat arrays that the compiled loop reads."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from circuitgen.support.arrays import Floats, Records, Unsigned
from circuitgen.support.processor import aligned_zeros
from spice_runner.fastspice.algebra.machine_code import lane_count
from spice_runner.fastspice.planning.plan import Plan
from spice_runner.fastspice.solving.constants import PHASE_COUNT
from spice_runner.fastspice.solving.loop.arrays import ADDRESS_OF_ONE, CALL, RING, Cells
from spice_runner.fastspice.solving.memory.memory_map import MemoryMap
from spice_runner.fastspice.solving.memory.program import Call
from spice_runner.fastspice.solving.memory.vectors import Vector


def _filled_memory(places: MemoryMap) -> Floats:
    memory = aligned_zeros(places.size, np.float64)
    memory[ADDRESS_OF_ONE] = 1
    for vector in places.vectors:
        vector.write_values(memory, places.variables)
    for group in chain.from_iterable(places.groups):
        group.write_masks(memory)
    return memory


def _first_calls(calls: list[list[Call]]) -> Unsigned:
    """Return the index at which each phase of each vector starts, in the list of all calls."""
    first_calls = np.zeros((len(calls), PHASE_COUNT + 1), np.uint64)
    earlier = 0
    for vector, own in enumerate(calls):
        phases = [call.phase for call in own]
        first_calls[vector] = earlier + np.searchsorted(phases, np.arange(PHASE_COUNT + 1))
        earlier += len(own)
    return first_calls


def _period_buffer(vectors: list[Vector], slots: int) -> tuple[Floats, Records]:
    """Return the predictor's buffer, and each vector's RING in it."""
    counts = np.array([len(vector.layout.predicted) * vector.lanes for vector in vectors], np.int64)
    buffer = aligned_zeros(slots * counts.sum(), np.float32)
    rings = np.zeros(len(vectors), RING)
    rings["slot_size"] = buffer.itemsize * counts
    rings["start"] = buffer.itemsize * slots * (counts.cumsum() - counts)
    return buffer, rings


def packed_cells(places: MemoryMap, calls: list[list[Call]], period: int) -> Cells:
    """Return the vectors as arrays. `calls` has each vector's calls, and `period` is in steps.

    The arrays hold only the addresses of the calls' tables, so the caller must keep `calls` alive.
    """
    vectors = places.vectors
    lanes = lane_count()
    tables: dict[bytes, int] = {}  # Most vectors have equal tables. Using one of them saves cache.
    records = []
    for call in chain.from_iterable(calls):
        address = tables.setdefault(call.table.tobytes(), call.table.ctypes.data)
        records.append((call.kernel, address, len(call.table)))
    slots = max(period, 2)  # The predictor takes the difference of two.
    period_buffer, rings = _period_buffer(vectors, slots)
    owners = [[cell.circuit for cell in vector.lane_cells] for vector in vectors]
    return Cells(
        memory=_filled_memory(places),
        period_buffer=period_buffer,
        slots=slots,
        calls=np.array(records, CALL),
        first_calls=_first_calls(calls),
        bases=np.array([vector.base for vector in vectors], np.int64),
        rings=rings,
        owners=np.array(owners, np.uint32).reshape(-1, lanes),
        is_stale=np.zeros(len(vectors), bool),
    )


def saved_addresses(plans: Sequence[Plan], places: MemoryMap) -> Unsigned:
    """Return the two addresses whose values are subtracted, for each column of the waveform."""
    by_circuit = [
        variables.value_addresses[np.array(plan.circuit.saved, np.int64).reshape(-1, 2)]
        for plan, variables in zip(plans, places.variables, strict=True)
    ]
    return np.concatenate(by_circuit).astype(np.uint32)
