"""The nodes that have parasitics, and the capacitances between groups of them. Spins count from 0."""

from collections.abc import Sequence

import numpy as np

from circuitgen.board.crossbar.spin_parts import COLUMN_PORT, REFERENCE_ROWS, ROW_PORTS
from circuitgen.board.oscillator import OWN_PORTS
from circuitgen.design.parasitics import Parasitics
from circuitgen.design.sources import REFERENCE
from circuitgen.support.arrays import Floats

Group = Sequence[str]
"""Nodes that have one voltage at the carrier."""

TANK_SIDES = {"t": ("t", "summed", "n"), "b": ("b",), "p": ("p", "cp"), "q": ("q", "cq")}
"""Each node of a tank, with the nets that a large capacitor ties to it."""
SPIN_BUSES = (*ROW_PORTS, COLUMN_PORT)
SHARED_BUSES = ("ck", "ckb", *REFERENCE, *REFERENCE_ROWS)
DIVIDER_OUTPUTS = ("div4", "div4b")
"""The logic signals at the carrier."""
COPPER_FACTOR = "copper"
"""A draw's key for its one factor on all the extracted capacitances."""


def spin_node(net: str, spin: int) -> str:
    """Return the board's name for one of a spin's nets: t3 for a port, and ctl_3 for an inner net."""
    if net in OWN_PORTS or net in SPIN_BUSES:
        return f"{net}{spin + 1}"
    return f"{net}_{spin + 1}"


def groups_of(net: str, spins: int) -> list[Group]:
    """Return a shared bus as one group, or each spin's group of a net."""
    if net in SHARED_BUSES:
        return [(net,)]
    nets = TANK_SIDES.get(net, (net,))
    return [[spin_node(one, spin) for one in nets] for spin in range(spins)]


def buses(spins: int) -> list[str]:
    own = (spin_node(bus, spin) for spin in range(spins) for bus in SPIN_BUSES)
    return [*SHARED_BUSES, *own]


def capacitances(parasitics: Parasitics, groups: Sequence[Group]) -> Floats:
    """Return the farads between each two groups, and on the diagonal those from each to all else."""
    outside = len(groups)
    numbers = {node: number for number, group in enumerate(groups) for node in group}
    farads = np.zeros((outside + 1, outside + 1))
    for pair, value in parasitics.between.items():
        first, second = pair.split()
        farads[numbers.get(first, outside), numbers.get(second, outside)] += value
    for node, number in numbers.items():
        farads[number, outside] += parasitics.to_ground[node]
    farads = farads + farads.T
    np.fill_diagonal(farads, farads.sum(axis=1) - farads.diagonal())
    return farads[:outside, :outside]
