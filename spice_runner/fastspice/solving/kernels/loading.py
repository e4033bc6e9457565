"""The kernels that join a cell to the outside: to the inputs, the shared unknowns and its couplers."""

from functools import cache

from spice_runner.fastspice.algebra.expressions import Expression, Value
from spice_runner.fastspice.algebra.machine_code import lane_count
from spice_runner.fastspice.solving.kernels.builder import (
    TERMS_PER_RECORD,
    Kernel,
    Record,
    Sources,
    select,
)


@cache
def gather(sources: Sources) -> Kernel:
    """Return the kernel that copies one value from anywhere into each lane.

    The columns are each source, then the target.
    """
    record = Record()
    record["target"] = record.scattered(0, sources)
    return record.kernel()


@cache
def sum_coupling(sources: Sources) -> Kernel:
    """Return the kernel that adds some couplers' terms to a sum.

    The columns are the sum so far; for each term its weight and each source; and the target.
    """
    record = Record()
    so_far = record["so far"]
    added: Value = 0.0
    for term in range(TERMS_PER_RECORD):
        added += record["weight", term] * record.scattered(term, sources)
    record["target"] = so_far + added
    return record.kernel()


@cache
def sum_cells(vectors: int) -> Kernel:
    """Return the kernel that adds up rows over a group of cells, which lies in so many vectors.

    A record has as many rows as there are lanes, and their sums make up one row.
    """
    record = Record()
    masks = {vectors - 1: "last mask", 0: "first mask"}
    totals: list[Value] = [0.0] * lane_count()
    for position in range(lane_count()):
        for vector in range(vectors):
            row: Value = record["row", position, vector]
            if vector in masks:
                row = select(record[masks[vector]], row, 0.0)
            totals[position] += row
    record["sums"] = Expression("lane_sums", tuple(totals))
    return record.kernel()
