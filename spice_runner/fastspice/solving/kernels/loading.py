"""The kernels that bring a cell what it needs from outside: the last step, its ports and its couplers."""

from spice_runner.fastspice.algebra.expressions import Value
from spice_runner.fastspice.solving import constants
from spice_runner.fastspice.solving.kernels.builder import (
    TERMS_PER_RECORD,
    Record,
    coefficient,
    lazy_kernel,
)


@lazy_kernel
def update_history(record: Record) -> None:
    """Start a step: history = alpha q + dq/dt, where backward Euler leaves out the second term."""
    current = coefficient(constants.PREVIOUS_ALPHA) * record["charge"] - record["history"]
    record["history"] = (
        coefficient(constants.ALPHA) * record["charge"]
        + coefficient(constants.IS_TRAPEZOIDAL) * current
    )
    record["start_charge"] = record["charge"]  # Kept so that a failed step can be retried.


@lazy_kernel
def clear(record: Record) -> None:
    record["flag"] = 0.0


@lazy_kernel
def gather(record: Record) -> None:
    """Copy one value from anywhere into each lane. The columns are each lane's source, then the target."""
    record["target"] = record.scattered(0)


@lazy_kernel
def sum_coupling(record: Record) -> None:
    """Add some couplers' terms to a sum.

    The columns are the sum so far; for each term its weight and each lane's source; and the target.
    """
    total: Value = record["so far"]
    for term in range(TERMS_PER_RECORD):
        total = total + record["weight", term] * record.scattered(term)
    record["target"] = total
