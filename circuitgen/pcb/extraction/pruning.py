"""Chooses the capacitances between nodes that a netlist gets. The others go to ground from both ends."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import combinations

import numpy as np

from circuitgen.board.crossbar.spin_parts import COLUMN_PORT
from circuitgen.board.parasitics.nodes import TANK_SIDES
from circuitgen.pcb.extraction.nets import Nets, Place
from circuitgen.support.arrays import Floats

_WITHIN = 20e-15
"""The least that is kept within one spin, or within the shared parts."""
_INTO_INPUT = 2e-15
"""The least from anywhere else into a tank or a column. That is a fifteenth of the smallest budget."""
_ELSEWHERE = 0.5e-12
"""The least between all other nodes, which are buses of low impedance or far from the signal's path."""
_TRACE = 1e-18
_INPUTS = frozenset({COLUMN_PORT, *(net for nets in TANK_SIDES.values() for net in nets)})


def _least(one: Place, other: Place) -> float:
    if one.spin == other.spin:
        return _WITHIN
    if any(end.spin is not None and end.net in _INPUTS for end in (one, other)):
        return _INTO_INPUT
    return _ELSEWHERE


def pruned(farads: Floats, nets: Nets) -> tuple[dict[str, float], dict[str, float]]:
    """Return the nodes' farads to ground, and between them from the largest, given those of the nets."""
    nodes = list(dict.fromkeys(nets.nodes.values()))
    member = np.array([[node == own for own in nets.nodes.values()] for node in nodes], float)
    to_ground = member @ farads.diagonal()
    between = member @ farads @ member.T

    # What one spin keeps, all keep: fastspice solves spins together only if they have the same elements.
    places = [nets.places[node] for node in nodes]
    alike: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
    for pair in combinations(range(len(nodes)), 2):
        one, other = places[pair[0]], places[pair[1]]
        is_in_a_spin = one.spin is not None and one.spin == other.spin
        alike[(one.net, other.net) if is_in_a_spin else pair].append(pair)

    kept = {}
    for pairs in alike.values():
        is_kept = any(between[i, j] >= _least(places[i], places[j]) for i, j in pairs)
        for i, j in pairs:
            if is_kept:
                kept[f"{nodes[i]} {nodes[j]}"] = max(float(between[i, j]), _TRACE)
            else:
                to_ground[i] += between[i, j]
                to_ground[j] += between[i, j]
    return (
        dict(zip(nodes, to_ground.tolist(), strict=True)),
        dict(sorted(kept.items(), key=lambda item: -item[1])),
    )
