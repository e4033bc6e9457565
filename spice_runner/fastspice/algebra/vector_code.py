"""Compiles assignments into a kernel: a function that computes on all SIMD lanes at once.

A row is one value for each lane. Every kernel takes the same arguments: the address of its vector's
rows, a table of offsets, the count of the table's records, and two addresses in the buffer that
holds the last period. The kernel runs once for each record.
"""

import logging
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np
from llvmlite import ir

from circuitgen.support.lane_builder import INT32, LaneBuilder, call_function
from circuitgen.support.processor import CACHE_LINE_BYTES, Processor, processor
from circuitgen.support.source_checksum import source_checksum
from spice_runner.fastspice.algebra import machine_code
from spice_runner.fastspice.algebra.expressions import Tape, Value, record
from spice_runner.fastspice.algebra.vector_operations import Operations

_logger = logging.getLogger("parametron.fastspice")

_INT64 = ir.IntType(64)
_DOUBLE = ir.DoubleType()
_BYTE_POINTER = ir.IntType(8).as_pointer()
_PREFETCH_DATA_FOR_READING = (INT32(0), INT32(3), INT32(1))
_OPERATIONS_PER_PASSAGE = 100
"""The operations after which a long kernel loads its operands afresh. See `_Body.end_passage`."""
_LATENCIES = {"quick_exp": 10, "quick_pow": 20, "sqrt": 5, "reciprocal": 4}
"""The delays of the slow operations, in multiples of a product's."""
_SLOW_TO_COMPILE = 20_000
"""The number of operations from which compiling takes more than a few seconds."""


class Space(Enum):
    """The addressing mode of an operand. A table's offsets count values from the start of their space."""

    FIXED = auto()
    """The vector's row whose index is the place's number."""
    INDEXED = auto()
    """The vector's row at the offset in this column of the table."""
    SINGLE = auto()
    """One number, at the offset in this column. Only the operation `join` takes it, for a lane."""
    THIS_PERIOD = auto()
    """A float32 row in the period buffer's slot for this step, at the offset in this column."""
    PERIOD_AGO = auto()
    """The same, in the slot that was written one period before the step being predicted."""


class Place(NamedTuple):
    """An operand's location. `number` is a row for FIXED, and otherwise a column of the table."""

    space: Space
    number: int


class KernelSource(NamedTuple):
    """What a kernel does: it stores each of the tape's outputs in its target."""

    tape: Tape
    targets: list[Place]
    columns: int = 0
    """The length of a record of its table. A kernel without a table runs once."""

    @classmethod
    def of(cls, assignments: Mapping[Place, Value], columns: int = 0) -> "KernelSource":
        """Return the kernel that makes the assignments.

        Each leaf's key is a `Place`. A leaf has the value that its place held before the assignments.
        """
        return cls(record(list(assignments.values())), list(assignments), columns)


@cache
def _generator_checksum() -> str:
    return source_checksum(__name__)


def compiled(sources: Sequence[KernelSource]) -> list[int]:
    """Return each kernel's machine address, after compiling those that are not cached."""
    names = [machine_code.function_name(f"{source}{_generator_checksum()}") for source in sources]
    missing = {
        name: source
        for name, source in zip(names, sources, strict=True)
        if not machine_code.load_cached(name)
    }
    operations = sum(len(source.tape.steps) for source in missing.values())
    if operations > _SLOW_TO_COMPILE:
        _logger.info(
            "Compiling a large block of the circuit, with %s operations. Later runs reuse the code.",
            f"{operations:,}",
        )
    for name, source in missing.items():
        machine_code.compile_function(name, kernel_text(name, source, processor()))
    return [machine_code.address_of(name) for name in names]


class _Memory:
    """Writes the instructions that load and store places, for one record of the table."""

    def __init__(self, doubles: LaneBuilder, table_record: ir.Value) -> None:
        self._builder = doubles.builder
        self._doubles = doubles
        self._lane_count = doubles.vector.count
        self._singles = LaneBuilder(self._builder, ir.VectorType(ir.FloatType(), self._lane_count))
        self._record = table_record
        self._offsets: dict[int, ir.Value] = {}
        self._rows, _, _, this_period, period_ago = self._builder.function.args
        self._period_slots = {Space.THIS_PERIOD: this_period, Space.PERIOD_AGO: period_ago}

    def _offset(self, column: int) -> ir.Value:
        if column not in self._offsets:
            entry = self._builder.load(self._builder.gep(self._record, [_INT64(column)]))
            self._offsets[column] = self._builder.sext(entry, _INT64)
        return self._offsets[column]

    def _pointer(self, place: Place) -> ir.Value:
        if place.space is Space.FIXED:
            offset = _INT64(place.number * self._lane_count)
        else:
            offset = self._offset(place.number)
        return self._builder.gep(self._period_slots.get(place.space, self._rows), [offset])

    def _prefetch_next_slot(self, place: Place) -> None:
        """Ask for what the next step will read, which is a period old and has left the cache."""
        builder = self._builder
        this_slot, next_slot = (
            builder.ptrtoint(slot, _INT64) for slot in self._period_slots.values()
        )
        here = builder.bitcast(self._pointer(place), _BYTE_POINTER)
        ahead = builder.gep(here, [builder.sub(next_slot, this_slot)])
        call_function(builder, "llvm.prefetch", ir.VoidType(), ahead, *_PREFETCH_DATA_FOR_READING)

    def load(self, place: Place) -> ir.Value:
        if place.space is Space.SINGLE:
            return self._builder.load(self._pointer(place))
        if place.space is Space.PERIOD_AGO:
            self._prefetch_next_slot(place)
        if place.space in self._period_slots:
            singles = self._singles.load(self._pointer(place))
            return self._builder.fpext(singles, self._doubles.vector)
        return self._doubles.load(self._pointer(place))

    def store(self, place: Place, value: ir.Value) -> None:
        pointer = self._pointer(place)
        if place.space in self._period_slots:
            self._singles.store(pointer, self._builder.fptrunc(value, self._singles.vector))
        else:
            self._doubles.store(pointer, value)


class _Body:
    """Writes a tape's operations and loads when they are first needed, which keeps registers free."""

    def __init__(self, tape: Tape, lanes: LaneBuilder, memory: _Memory) -> None:
        self._steps = tape.steps
        self._lanes = lanes
        self._memory = memory
        self._operations = Operations(lanes)
        self._values: dict[int, ir.Value] = {}
        self._places: dict[int, Place] = {
            position: step.key
            for position, step in enumerate(tape.steps)
            if step.operation == "leaf"
        }
        """Where the memory holds the values of leaves, and of the outputs that have been stored."""
        self._leaves = {place: position for position, place in self._places.items()}
        self.passage_length = 0

    def _operand(self, position: int) -> ir.Value:
        if position not in self._values:
            if position in self._places:
                self._values[position] = self._memory.load(self._places[position])
            else:
                self._values[position] = self._lanes.constant(self._steps[position].key)
        return self._values[position]

    def compute(self, position: int) -> None:
        """Write the operations that this step still needs, in the tape's order."""
        needed: set[int] = set()
        pending = [position]
        while pending:
            k = pending.pop()
            is_known = k in self._values or k in self._places
            if self._steps[k].operands and not is_known and k not in needed:
                needed.add(k)
                pending += self._steps[k].operands
        for k in sorted(needed):
            operation, operands, _ = self._steps[k]
            self._values[k] = self._operations.write(operation, list(map(self._operand, operands)))
        self.passage_length += len(needed)

    def store(self, place: Place, position: int) -> None:
        self.compute(position)
        if place in self._leaves:
            old = self._leaves.pop(place)
            self._operand(old)  # Load the old value before it is overwritten.
            del self._places[old]
        self._memory.store(place, self._operand(position))
        if place.space is Space.FIXED:
            self._places.setdefault(position, place)

    def end_passage(self) -> None:
        """Forget the values that the memory holds. LLVM would keep a second copy on the stack."""
        # The fence is no instruction. It stops LLVM from merging a later load with an earlier one.
        self._lanes.builder.fence("seq_cst", "singlethread")
        self._values = {k: value for k, value in self._values.items() if k not in self._places}
        self.passage_length = 0


def _longest_chains_first(tape: Tape) -> list[int]:
    """Return the tape's positions in an order that lets the processor overlap its slow operations."""
    delays = [0] * len(tape.steps)  # The longest delay from each step's result to an output.
    for position, step in reversed(list(enumerate(tape.steps))):
        for operand in step.operands:
            delay = delays[position] + _LATENCIES.get(step.operation, 1)
            delays[operand] = max(delays[operand], delay)
    return sorted(range(len(delays)), key=lambda position: -delays[position])


def _write_body(source: KernelSource, lanes: LaneBuilder, table_record: ir.Value) -> None:
    """Write the kernel's instructions. One with a table is short, and one without is long."""
    body = _Body(source.tape, lanes, _Memory(lanes, table_record))
    if source.columns:
        for position in _longest_chains_first(source.tape):
            body.compute(position)
    stores = zip(source.targets, source.tape.outputs, strict=True)
    for place, position in sorted(stores, key=lambda store: store[1]):
        body.store(place, position)
        if not source.columns and body.passage_length > _OPERATIONS_PER_PASSAGE:
            body.end_passage()


def _empty_kernel(name: str, lane_count: int) -> ir.Function:
    slot = ir.FloatType().as_pointer()
    arguments = [_DOUBLE.as_pointer(), INT32.as_pointer(), _INT64, slot, slot]
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), arguments), name)
    for rows_or_table in function.args[:2]:
        rows_or_table.add_attribute("noalias")
    function.attributes.add("nounwind")
    # Without these two, LLVM may split a vector in halves. llvmlite's own `add` does not know them.
    for attribute in ("prefer-vector-width", "min-legal-vector-width"):
        set.add(function.attributes, f'"{attribute}"="{64 * lane_count}"')
    # LLVM would leave the stack unaligned, and each register that it saves there on two cache lines.
    set.add(function.attributes, '"stackrealign"')
    function.attributes.alignstack = CACHE_LINE_BYTES
    return function


def kernel_text(name: str, source: KernelSource, target: Processor) -> str:
    """Return the LLVM IR of a kernel: a loop over the records of its table, which has at least one."""
    lane_count = target.lanes(np.float64)
    function = _empty_kernel(name, lane_count)
    _, table, record_count, _, _ = function.args
    start, body, end = (function.append_basic_block(label) for label in ("start", "body", "end"))
    builder = ir.IRBuilder(start)
    builder.branch(body)

    builder.position_at_end(body)
    records_left = builder.phi(_INT64)
    records_left.add_incoming(record_count, start)
    table_record = builder.phi(table.type)
    table_record.add_incoming(table, start)
    lanes = LaneBuilder(builder, ir.VectorType(_DOUBLE, lane_count))
    _write_body(source, lanes, table_record)
    table_record.add_incoming(builder.gep(table_record, [_INT64(source.columns)]), body)
    fewer = builder.sub(records_left, _INT64(1))
    records_left.add_incoming(fewer, body)
    has_more = builder.icmp_signed(">", fewer, _INT64(0)) if source.columns else ir.IntType(1)(0)
    builder.cbranch(has_more, body, end)

    builder.position_at_end(end)
    builder.ret_void()
    return str(function.module)
