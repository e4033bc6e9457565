"""Turns a simulator's named columns into the voltages across the tanks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from circuitgen.circuit.elements import GROUND
from circuitgen.hardware.interface import Probe
from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.errors import InputError

BLOCK_BYTES = 1 << 20
Chunk: TypeAlias = tuple[Floats, Floats]
"""A stretch of waveform: times in seconds, and volts of shape (times, rows, n, ...).

Each of a spin's probes has a row.
"""
Probes: TypeAlias = Sequence[Sequence[Probe]]
"""For each spin, the pairs of nodes between which a voltage is read."""


@dataclass(frozen=True)
class Table:
    """A waveform as it was stored. The first column is time."""

    origin: str
    """The waveform's name in a message."""
    names: list[str]
    blocks: Iterator[Floats]
    """The data, in consecutive blocks of shape (rows, columns)."""


def truncated(origin: str, evidence: str, remedy: str = "Simulate it again.") -> InputError:
    return InputError(f"{origin} is truncated: {evidence}. {remedy}")


def _node(column: str) -> str:
    name = column.strip().lower()
    match = re.fullmatch(r"v\((.*)\)", name)
    return match[1] if match else name


def probe_columns(origin: str, names: list[str], probes: Probes) -> Ints:
    """Return the two column indices of each node pair in `probes`, as (2, rows, n). Ground is -1."""
    columns = {_node(name): index for index, name in enumerate(names)}
    nodes = [node for pairs in probes for pair in pairs for node in pair]
    columns[GROUND] = -1
    missing = [node for node in dict.fromkeys(nodes) if node not in columns]
    if missing:
        more = f" and {len(missing) - 4} more" if len(missing) > 4 else ""
        raise InputError(
            f"{origin} lacks the node {', '.join(missing[:4])}{more}. "
            "Save every node that design.json lists under `spins`, and name each column after its node."
        )
    return np.array([columns[node] for node in nodes]).reshape(len(probes), -1, 2).T


def tank_voltages(table: Table, probes: Probes) -> Iterator[Chunk]:
    """Yield the voltage across each node pair in `probes`, after checking the columns and the samples."""
    plus, minus = probe_columns(table.origin, table.names, probes)
    previous = -np.inf
    for block in table.blocks:
        if not len(block):
            continue
        times = block[:, 0]
        volts = block[:, plus] - np.where(minus >= 0, block[:, minus], 0)
        is_valid = (np.diff(times, prepend=previous) >= 0) & np.isfinite(volts).all(axis=(1, 2))
        if not is_valid.all():
            raise InputError(
                f"At {times[np.argmin(is_valid)]:.6g} s, {table.origin} goes back in time or holds a "
                "value that is not a number. Give one transient run, not a sweep."
            )
        previous = times[-1]
        yield times, volts
