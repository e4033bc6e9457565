"""A crossbar's transfer admittances between the tanks, from a nodal analysis of its parts."""

from typing import Any

import numpy as np

from circuitgen.board.crossbar.program import GAINS, bits_of
from circuitgen.board.crossbar.spin_parts import MODE_FACTORS, REFERENCE_ROWS, ROW_PORTS
from circuitgen.board.crossbar.stages import column_sink, row_source
from circuitgen.design.board import Board
from circuitgen.support.arrays import Complexes, Ints

CROSSPOINT_FACTORS = ("crosspoints", "switches", "switchcaps")
"""A draw's keys for the weights' resistors, and their switches' on-resistance and capacitances.

Each has the shape (target spins, source spins, bits), with the fields on the diagonal.
"""


class _Network:
    """Admittances between numbered nodes, of which 0 is the ground."""

    def __init__(self) -> None:
        self.size = 1
        self._branches: list[list[Any]] = []

    def nodes(self, *shape: int) -> Ints:
        first, self.size = self.size, self.size + int(np.prod(shape))
        return np.arange(first, self.size).reshape(shape)

    def join(self, one: Any, other: Any, admittance: Any) -> None:
        self._branches.append([a.ravel() for a in np.broadcast_arrays(one, other, admittance)])

    def voltages(self, currents: Complexes) -> Complexes:
        """Return each node's voltage, for each column of currents into the nodes."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        one, other, y = map(np.concatenate, zip(*self._branches, strict=True))
        places = np.concatenate([one, other, one, other]), np.concatenate([one, other, other, one])
        matrix = csc_array((np.concatenate([y, y, -y, -y]), places), (self.size, self.size))
        return np.vstack([0 * currents[0], splu(matrix[1:, 1:]).solve(currents[1:])])


def transfer_admittances(
    board: Board, levels: Ints, gain: int, omega: float, temperature: float
) -> Complexes:
    """Return the current across each tank for a volt across each other one, in siemens.

    Entry (i, j) is from spin j into spin i, and entry (i, i) from the reference. The small current
    that returns to a spin through the rows' impedance is left out.
    """
    values, spins, bits = board.values, len(levels), bits_of(board.values)
    network, turns, each = _Network(), 1j * omega, np.arange(spins)

    def switch(common: Ints, channels: list[Any], chosen: Any, on: Any, farads: Any) -> None:
        network.join(common, 0, turns * values["ccommon"] * farads)
        for number, channel in enumerate(channels):
            closed = (chosen == number) / (values["ron"] * on)
            network.join(common, channel, closed + turns * values["cacross"] * farads)
            network.join(channel, 0, turns * values["cchannel"] * farads)

    # The reference's rows come after those of the spins.
    rows, columns, taps = (
        network.nodes(2, spins + 1),
        network.nodes(spins),
        network.nodes(GAINS, spins),
    )
    commons, emitters = network.nodes(spins, spins, bits), network.nodes(spins)
    currents = np.zeros((network.size, spins + 1), complex)
    for side, volts in enumerate((0.5, -0.5)):
        for name, sources in ((ROW_PORTS[side], each), (REFERENCE_ROWS[side], np.array([spins]))):
            row = row_source(board, name, omega, temperature)
            network.join(rows[side, sources], 0, 1 / row.impedance + row.load)
            currents[rows[side, sources], sources] = volts * row.gain / row.impedance

    plus, minus = rows[:, np.where(np.eye(spins), spins, each), None]
    chosen = (np.abs(levels)[..., None] >> np.arange(bits) & 1) + 2 * (levels < 0)[..., None]
    resistors, *switches = (board.factors.get(key, 1.0) for key in CROSSPOINT_FACTORS)
    switch(commons, [0, plus, 0, minus], chosen, *switches)
    ladder = np.array([values[f"rbit{bit}"] for bit in range(bits)])
    network.join(commons, columns[:, None, None], 1 / (ladder * resistors))

    network.join(np.array([plus, minus]), columns[:, None, None], turns * values["ccrossing"])
    network.join(columns, 0, turns * board.built("Ccol", "ccol"))
    switch(columns, [*taps, 0], gain, *(board.factors.get(key, 1.0) for key in MODE_FACTORS))
    for step in range(GAINS - 1):
        network.join(taps[step], taps[step + 1], 1 / board.built(f"Rgain{step}", f"rgain{step}"))
    network.join(taps[-1], 0, 1 / board.built("Rbleed", "rbleed"))
    network.join(taps[-1], emitters, turns * board.built("Csum", "csum"))
    sink, passed = column_sink(board, omega, temperature)
    network.join(emitters, 0, sink)

    # Fed into one node, half of a current is across the tank.
    found = network.voltages(currents)[emitters] * passed[:, None] / 2
    found[each, each] = found[:, spins]
    return np.asarray(found[:, :spins])
