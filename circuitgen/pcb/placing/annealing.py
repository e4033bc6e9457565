"""Simulated annealing of parts on a lattice of slots, for the shortest nets.

A net's length is half of the perimeter of the rectangle around its pins. Parts may overlap on the way,
at a price that rises as the temperature falls.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from circuitgen.support.arrays import Ints
from circuitgen.support.lanes import inlined, kernel

FAR = 10**6
"""The bounds of a net without fixed pins are the empty rectangle from FAR to -FAR."""
_STAGES = 100
_HOTTEST = 600.0
_COLDEST = 4.0
_FIRST_OVERLAP_PRICE = 40.0
_LAST_OVERLAP_PRICE = 1500.0


class Puzzle(NamedTuple):
    """Parts and nets as arrays. Pins are in cells, and all else is in slots. Pairs are x and y."""

    slot: Ints
    """The size of a slot, in cells."""
    sizes: Ints
    allowed: NDArray[np.bool_]
    """By part, x and y: whether its first slot may be there."""
    net_starts: Ints
    """The index of each net's first pin, and last the number of pins."""
    pin_parts: Ints
    pin_offsets: Ints
    """By pin and by the way that its part is turned: its place from the part's first slot."""
    bounds: Ints
    """The left, top, right and bottom of each net's fixed pins."""
    weights: Ints
    part_starts: Ints
    """The index in `part_nets` of each part's first net, and last their number."""
    part_nets: Ints


@inlined
def _length(puzzle: Puzzle, places: Ints, part: int) -> int:
    """Return the weighted length of the nets of one part."""
    total = 0
    for index in range(puzzle.part_starts[part], puzzle.part_starts[part + 1]):
        net = puzzle.part_nets[index]
        left = puzzle.bounds[net, 0]
        top = puzzle.bounds[net, 1]
        right = puzzle.bounds[net, 2]
        bottom = puzzle.bounds[net, 3]
        for pin in range(puzzle.net_starts[net], puzzle.net_starts[net + 1]):
            owner = puzzle.pin_parts[pin]
            turn = places[owner, 2]
            x = places[owner, 0] * puzzle.slot[0] + puzzle.pin_offsets[pin, turn, 0]
            y = places[owner, 1] * puzzle.slot[1] + puzzle.pin_offsets[pin, turn, 1]
            left = min(left, x)
            top = min(top, y)
            right = max(right, x)
            bottom = max(bottom, y)
        total += puzzle.weights[net] * (right - left + bottom - top)
    return total


@inlined
def _cover(sizes: Ints, places: Ints, slots: Ints, part: int, change: int) -> int:
    """Put a part on its slots, or with a `change` of -1 lift it. Return the change in the overlaps.

    `slots` holds the number of parts on each slot, and the sum of their indices.
    """
    overlaps = 0
    for x in range(places[part, 0], places[part, 0] + sizes[part, 0]):
        for y in range(places[part, 1], places[part, 1] + sizes[part, 1]):
            others = min(slots[x, y, 0], slots[x, y, 0] + change)
            overlaps += change * others
            slots[x, y, 0] += change
            slots[x, y, 1] += change * part
    return overlaps


@inlined
def _move(
    puzzle: Puzzle, places: Ints, slots: Ints, part: int, x: int, y: int, turn: int
) -> tuple[int, int]:
    """Move a part. Return the changes in the nets' length and in the overlaps."""
    before = _length(puzzle, places, part)
    overlaps = _cover(puzzle.sizes, places, slots, part, -1)
    places[part, 0] = x
    places[part, 1] = y
    places[part, 2] = turn
    overlaps += _cover(puzzle.sizes, places, slots, part, 1)
    return _length(puzzle, places, part) - before, overlaps


@kernel
def anneal(puzzle: Puzzle, places: Ints, slots: Ints, moves: int, seed: int) -> int:
    """Improve `places`, each part's x, y and turn, with `moves` tries a stage. Return the overlaps left.

    `slots` must be zeros, two for each slot.
    """
    np.random.seed(seed)
    count, width, height = puzzle.allowed.shape
    overlaps = 0
    for part in range(count):
        overlaps += _cover(puzzle.sizes, places, slots, part, 1)
    for stage in range(_STAGES):
        progress = stage / (_STAGES - 1)
        temperature = _HOTTEST * (_COLDEST / _HOTTEST) ** progress
        price = _FIRST_OVERLAP_PRICE * (_LAST_OVERLAP_PRICE / _FIRST_OVERLAP_PRICE) ** progress
        for _ in range(moves):
            part = int(np.random.random() * count)
            old_x = places[part, 0]
            old_y = places[part, 1]
            old_turn = places[part, 2]
            # Most steps are short, and a few cross the lattice.
            reach = 1.5 + max(width, height) * np.random.random() ** 6
            x = old_x + round(reach * (2 * np.random.random() - 1))
            down = reach * (2 * np.random.random() - 1)
            y = old_y + round(down * puzzle.slot[0] / puzzle.slot[1])
            if not (0 <= x < width and 0 <= y < height and puzzle.allowed[part, x, y]):
                continue

            # A part that is alone on that slot changes places with this one.
            other = slots[x, y, 1] if slots[x, y, 0] == 1 else part
            other_x = places[other, 0]
            other_y = places[other, 1]
            swaps = other != part and puzzle.allowed[other, old_x, old_y]
            longer, more = _move(puzzle, places, slots, part, x, y, int(2 * np.random.random()))
            if swaps:
                changes = _move(puzzle, places, slots, other, old_x, old_y, places[other, 2])
                longer += changes[0]
                more += changes[1]

            if longer + price * more <= -temperature * np.log(1 - np.random.random()):
                overlaps += more
                continue
            if swaps:
                _move(puzzle, places, slots, other, other_x, other_y, places[other, 2])
            _move(puzzle, places, slots, part, old_x, old_y, old_turn)
    return overlaps
