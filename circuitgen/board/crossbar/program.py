"""The bits that hold a problem, and their order in `program.bin`. Spins count from 0."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Ints

GAINS = 3
"""The number of gain settings. A spin's mode is a gain, from 0 for the lowest, or else `SPARE`."""
SPARE = 3
MODE_PORTS = ("modea", "modeb")
"""The low and the high bit of a spin's mode."""


def bits_of(values: Mapping[str, float]) -> int:
    """Return the bits of a weight's magnitude on the board that has these values."""
    return sum(key.startswith("rbit") for key in values)


def weight_places(spins: int) -> list[tuple[int, int]]:
    """Return the pairs in order, and then each spin's field as a pair with itself."""
    return [*combinations(range(spins), 2), *((spin, spin) for spin in range(spins))]


def weight_controls(first: int, second: int, bits: int) -> tuple[str, list[str]]:
    """Return the control wires of a weight: its sign, and its bits from the lowest."""
    low, high = sorted((first + 1, second + 1))
    name = f"h{low}" if low == high else f"j{low}_{high}"
    return f"{name}s", [f"{name}b{bit}" for bit in range(bits)]


def controls(spins: int, bits: int) -> list[str]:
    """Return every register output's wire, in the order in which their bits are shifted in."""
    names: list[str] = []
    for place in weight_places(spins):
        sign, magnitude = weight_controls(*place, bits)
        names += [sign, *magnitude[::-1]]
    names += [f"{port}{spin + 1}" for spin in range(spins) for port in MODE_PORTS[::-1]]
    return names + [f"unused{k + 1}" for k in range(-len(names) % 8)]


def programmed_levels(design: Design) -> Ints:
    """Return the weights between all of the board's spins, with the fields on the diagonal."""
    assert design.board
    levels = np.zeros((len(design.board.padding),) * 2, np.int64)
    levels[tuple(design.problem.pairs.T)] = design.weights.couplings
    levels += levels.T.copy()
    levels[np.diag_indices(design.n)] = design.weights.fields
    return levels


def program_bytes(design: Design) -> bytes:
    """Return the bytes to shift in: the first byte first, and each from its highest bit."""
    assert design.board and design.crossbar
    levels, bits = programmed_levels(design), bits_of(design.board.values)

    def words(gain: int) -> Iterator[str]:
        for place in weight_places(len(levels)):
            yield f"{int(levels[place] < 0)}{abs(levels[place]):0{bits}b}"
        for spin in range(len(levels)):
            yield f"{gain if spin < design.n else SPARE:02b}"

    return np.packbits([int(bit) for word in words(design.crossbar.gain) for bit in word]).tobytes()


def control_states(program: bytes, spins: int, bits: int) -> dict[str, int]:
    """Return the level of each control wire once these bytes are latched."""
    states = np.unpackbits(np.frombuffer(program, np.uint8)).tolist()
    return dict(zip(controls(spins, bits), states, strict=True))
