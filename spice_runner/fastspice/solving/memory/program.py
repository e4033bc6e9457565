"""Lists the kernels that run on one kind of cell in each phase, with the tables of their operands."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Ints
from spice_runner.fastspice.devices.law import Law
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.kernels import devices, guesses
from spice_runner.fastspice.solving.kernels.builder import TERMS_PER_RECORD, Kernel, Operands
from spice_runner.fastspice.solving.memory.layout import Layout


class Call(NamedTuple):
    """A kernel to run in some phase, once for each record of a table."""

    phase: int
    kernel: int
    """The kernel's machine address."""
    table: Ints
    """The operands, of shape (records, columns)."""


def call_of(phase: int, kernel: Kernel, records: Sequence[Operands]) -> Call:
    """Return the kernel's call."""
    table = np.zeros((len(records), len(kernel.columns)), np.int32)
    for line, record in zip(table, records, strict=True):
        line[:] = [record[name] for name in kernel.columns]
    return Call(phase, kernel.address, table)


def _side_by_side(records: Sequence[Operands]) -> Operands:
    """Return one record of several guesses, whose operands are named (name, position)."""
    return {
        (name, position): row
        for position, record in enumerate(records)
        for name, row in record.items()
    }


def _device_records(layout: Layout) -> dict[Law, list[Operands]]:
    """Return the operands of each device, grouped by law."""
    by_law = defaultdict(list)
    for number, (device, slots) in enumerate(zip(layout.kind.devices, layout.devices, strict=True)):
        record = _side_by_side([layout.predicted[k] for k in slots.guesses])
        for k, row in enumerate(slots.parameters):
            record["parameter", k] = row
        for output in devices.law_outputs(device.law):
            record["output", output] = layout.rows.output[number, output]
        by_law[device.law].append(record)
    return by_law


def _junction_records(layout: Layout) -> list[Operands]:
    """Return the junctions' guesses, several to a record. The last one is repeated to fill its record."""
    junctions = []
    for device, slots in zip(layout.kind.devices, layout.devices, strict=True):
        if not device.law.is_behavioural:
            junctions += [layout.predicted[k] for k in slots.guesses]
    while len(junctions) % TERMS_PER_RECORD:
        junctions.append(junctions[-1])
    return [
        _side_by_side(junctions[first : first + TERMS_PER_RECORD])
        for first in range(0, len(junctions), TERMS_PER_RECORD)
    ]


def _calls(layout: Layout) -> Iterator[Call]:
    controls = layout.predicted[: layout.control_count]
    interface = layout.predicted[layout.control_count : layout.guess_count]
    by_law = _device_records(layout)

    yield call_of(constants.PREDICT, guesses.predict(), layout.predicted)
    for law, records in by_law.items():
        yield call_of(constants.EVALUATE, devices.evaluate(law), records)

    # The linear algebra has its rows compiled in, so it runs once, and reads no table.
    for phase, address in layout.functions:
        yield Call(phase, address, np.zeros((1, 1), np.int32))

    # The checks of its results, and the next guesses.
    yield call_of(constants.CHECK_INTERFACE, guesses.check_interface(), interface)
    yield call_of(constants.UPDATE_INTERFACE, guesses.update_interface(), interface)
    for law, records in by_law.items():
        if law.is_behavioural:
            yield call_of(constants.FINISH, devices.check_formula(law), records)
    yield call_of(constants.FINISH, guesses.check_junctions(), _junction_records(layout))
    yield call_of(constants.CORRECT, guesses.correct(), controls)
    yield call_of(constants.DAMP, guesses.damp(), controls)


@lru_cache(256)
def program_of(layout: Layout) -> list[Call]:
    """Return the calls that all vectors of a kind make. Their tables hold the layout's rows."""
    return list(_calls(layout))
