"""A crossbar's transfer admittances between the tanks, from a nodal analysis of its parts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from circuitgen.board.crossbar.network import bit_resistor
from circuitgen.board.crossbar.program import GAINS
from circuitgen.board.crossbar.spin_parts import (
    COLUMN_PORT,
    MODE_FACTORS,
    REFERENCE_ROWS,
    ROW_PORTS,
)
from circuitgen.board.model.buses import divider_over_reference
from circuitgen.board.model.stages import column_sink, row_source
from circuitgen.board.parasitics.crosstalk import crosstalk
from circuitgen.board.parasitics.strays import bus_inductance, stray
from circuitgen.board.values import built
from circuitgen.design.board import Board
from circuitgen.support.arrays import Complexes, Ints

RESISTOR_FACTORS = "crosspoints"
SWITCH_FACTORS = ("switches", "switchcaps")
"""A draw's keys for the weights' resistors, and for their switches' on-resistance and capacitances.

Each has the shape (target spins, source spins, bits), with the fields on the diagonal.
"""
_GROUND = 0


class _Network:
    """Admittances between numbered nodes. Arrays of nodes and of admittances broadcast."""

    def __init__(self) -> None:
        self.size = 1
        self._branches: list[list[NDArray[np.generic]]] = []

    def nodes(self, *shape: int) -> Ints:
        first = self.size
        self.size += int(np.prod(shape))
        return np.arange(first, self.size).reshape(shape)

    def join(self, one: ArrayLike, other: ArrayLike, admittance: ArrayLike) -> None:
        self._branches.append([a.ravel() for a in np.broadcast_arrays(one, other, admittance)])

    def voltages(self, currents: Complexes) -> Complexes:
        """Return each node's voltage, for each column of currents into the nodes."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        one, other, y = map(np.concatenate, zip(*self._branches, strict=True))
        rows = np.concatenate([one, other, one, other])
        columns = np.concatenate([one, other, other, one])
        matrix = csc_array(
            (np.concatenate([y, y, -y, -y]), (rows, columns)), (self.size, self.size)
        )
        ground = np.zeros(currents.shape[1])
        return np.vstack([ground, splu(matrix[1:, 1:]).solve(currents[1:])])


def transfer_admittances(
    board: Board, levels: Ints, gain: int, omega: float, temperature: float
) -> Complexes:
    """Return the current across each tank for a volt across each other one, in siemens.

    Entry (i, j) is from spin j into spin i, and entry (i, i) from the reference. The small current
    that returns to a spin through the rows' impedance is left out.
    """
    values = board.values
    bits = board.switched_bits
    spins = len(levels)
    each = np.arange(spins)
    j_omega = 1j * omega

    network = _Network()
    rows = network.nodes(2, spins + 1)  # The reference's rows come after those of the spins.
    columns = network.nodes(spins)
    taps = network.nodes(GAINS, spins)
    commons = network.nodes(spins, spins, bits)
    emitters = network.nodes(spins)
    inlets = network.nodes(spins) if board.parasitics else columns  # Those of the mode switches.

    def switch(
        common: Ints, channels: Sequence[Ints | int], chosen: Ints | int, keys: tuple[str, str]
    ) -> None:
        on_factor, farad_factor = (board.factors.get(key, 1.0) for key in keys)
        network.join(common, _GROUND, j_omega * values["ccommon"] * farad_factor)
        for number, channel in enumerate(channels):
            closed = np.where(chosen == number, 1 / (values["ron"] * on_factor), 0.0)
            network.join(common, channel, closed + j_omega * values["cacross"] * farad_factor)
            network.join(channel, _GROUND, j_omega * values["cchannel"] * farad_factor)

    # The rows, as Norton sources. Each source in turn has one volt across it.
    currents = np.zeros((network.size, spins + 1), complex)
    for side, volts in enumerate((0.5, -0.5)):
        for name, sources in ((ROW_PORTS[side], each), (REFERENCE_ROWS[side], np.array([spins]))):
            row = row_source(board, name, omega, temperature)
            # The load's resistors are before the track's inductance, and its capacitance behind.
            loaded = 1 / (1 + row.impedance * row.load.real)
            impedance = row.impedance * loaded + j_omega * bus_inductance(board, name)
            network.join(rows[side, sources], _GROUND, 1 / impedance + 1j * row.load.imag)
            currents[rows[side, sources], sources] = volts * row.gain * loaded / impedance

    # The crosspoints. A switch's channel is its bit, plus 2 for a negative weight.
    source_of = np.where(np.eye(spins), spins, each)
    plus, minus = rows[:, source_of, None]
    set_bits = np.abs(levels)[..., None] >> np.arange(bits) & 1
    chosen = set_bits + np.where(levels < 0, 2, 0)[..., None]
    switch(commons, [_GROUND, plus, _GROUND, minus], chosen, SWITCH_FACTORS)
    ladder = np.array([values[bit_resistor(bit).name] for bit in range(bits)])
    ohms = ladder * board.factors.get(RESISTOR_FACTORS, 1.0)
    network.join(commons, columns[:, None, None], 1 / ohms)
    if board.parasitics:
        network.join(columns, inlets, 1 / (j_omega * bus_inductance(board, COLUMN_PORT)))
    else:
        network.join(np.array([plus, minus]), columns[:, None, None], j_omega * values["ccrossing"])

    # The columns.
    network.join(columns, _GROUND, j_omega * stray(board, COLUMN_PORT))
    switch(inlets, [*taps, _GROUND], gain, MODE_FACTORS)
    for step in range(GAINS - 1):
        network.join(taps[step], taps[step + 1], 1 / built(board, f"Rgain{step}"))
    network.join(taps[-1], _GROUND, 1 / built(board, "Rbleed"))
    network.join(taps[-1], emitters, j_omega * built(board, "Csum"))
    column = column_sink(board, omega, temperature)
    network.join(emitters, _GROUND, column.admittance)

    direct: Complexes | float = 0.0
    if board.parasitics:
        wires = np.concatenate([*rows, columns])
        divider_gain = divider_over_reference(board, omega, temperature)
        picked_up = crosstalk(board, network.voltages(currents)[wires], omega, divider_gain)
        currents[wires] += picked_up.into_wires
        direct = picked_up.across_tanks

    # Fed into one node, half of a current is across the tank.
    found = network.voltages(currents)[emitters] * column.transconductance[:, None] / 2 + direct
    found[each, each] = found[:, spins]
    return np.asarray(found[:, :spins])
