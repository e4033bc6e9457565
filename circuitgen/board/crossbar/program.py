"""The bits that hold a problem, and their order in `program.bin`. Spins count from 0."""

from itertools import combinations

import numpy as np

from circuitgen.design.design import Design, board_of, crossbar_of
from circuitgen.support.arrays import Ints

GAINS = 3
"""The number of gain settings. A spin's mode is a gain, from 0 for the lowest, or else `SPARE`."""
SPARE = 3
MODE_PORTS = ("modea", "modeb")
"""The low and the high bit of a spin's mode."""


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
    spins = len(board_of(design).padding)
    levels = np.zeros((spins, spins), np.int64)
    first, second = design.problem.pairs.T
    levels[first, second] = design.weights.couplings
    levels[second, first] = design.weights.couplings
    levels[np.diag_indices(design.n)] = design.weights.fields
    return levels


def program_bytes(design: Design) -> bytes:
    """Return the bytes to shift in: the first byte first, and each from its highest bit."""
    levels = programmed_levels(design)
    bits = board_of(design).switched_bits
    digits = ""
    for place in weight_places(len(levels)):
        digits += "1" if levels[place] < 0 else "0"
        digits += f"{abs(levels[place]):0{bits}b}"
    for spin in range(len(levels)):
        mode = crossbar_of(design).gain if spin < design.n else SPARE
        digits += f"{mode:02b}"
    return np.packbits([int(digit) for digit in digits]).tobytes()


def control_states(program: bytes, spins: int, bits: int) -> dict[str, int]:
    """Return the level of each control wire once these bytes are latched."""
    states = np.unpackbits(np.frombuffer(program, np.uint8)).tolist()
    return dict(zip(controls(spins, bits), states, strict=True))
