"""How a builder sets a board's clock, and what their voltmeter then shows."""

from collections.abc import Callable

import numpy as np

from circuitgen.board.model.loading import loading_of
from circuitgen.board.model.trim_output import trim_volts
from circuitgen.design.board import Board
from circuitgen.design.design import Design, board_of, loop_of
from circuitgen.physics.tanks import (
    carrier_tanks,
    gain_expansion,
    kerr_capacitances,
    operating_pump,
)
from circuitgen.support.arrays import Floats

Voltmeter = Callable[[Floats], Floats]
"""A function from relative offsets of the clock to the volts on each spin's `m`, above `vee`."""

_COARSE_OFFSETS = np.arange(-10, 11, 2) / 100
_FINE_STEPS = (0.01, 0.005)
_METER_DIGITS = 4
_MAX_PUMP_RATIO = 2.5
"""The largest pump, as a multiple of the operating one. A loop meets its ceiling well before this."""


def trimmed_offset(board: Board, voltmeter: Voltmeter) -> float:
    """Return the clock's relative offset at which the board's `trim` reads least.

    A detuned tank needs more drive, which raises its loop's voltage. The procedure sees nothing of the
    board but these readings.
    """

    def best(offsets: Floats) -> float:
        # Of equal readings, the one nearest to the printed frequency wins.
        offsets = offsets[np.argsort(np.abs(offsets), kind="stable")]
        readings = trim_volts(board, voltmeter(offsets)).round(_METER_DIGITS)
        return float(offsets[readings.argmin()])

    offset = best(_COARSE_OFFSETS)
    for step in _FINE_STEPS:
        offset = best(offset + step * np.array([-1, 0, 1]))
    return round(offset, 4)


def settled_voltmeter(design: Design) -> Voltmeter:
    """Return a voltmeter that reads the envelope model's steady state, in closed form.

    Each loop holds its amplitude, and each spin gets a typical input from its neighbours. The pump must
    then balance the signal tank's admittance, and the drive must balance the pump tank's.
    """
    loop = loop_of(design)
    tanks = carrier_tanks(design)
    kerr = kerr_capacitances(design, loop_of(design).kerr)
    expansion = gain_expansion(design)
    operating = operating_pump(design, loading_of(board_of(design)).input_while_trimmed)
    power = (design.amplitude + loop.offset) ** 2

    def read(offsets: Floats) -> Floats:
        ratio = 1 + offsets[:, None]

        def susceptance(index: int, pump: Floats) -> Floats:
            tank = (tanks.signal, tanks.pump)[index]
            tank_omega = (index + 1) * design.omega
            capacitive = tank_omega * (
                tank.capacitance + kerr[index, 0] * power + kerr[index, 1] * pump**2
            )
            inductive = tank_omega * tank.capacitance - tank.susceptance / 2
            return np.asarray((capacitive + tank.susceptance / 2) * ratio - inductive / ratio)

        magnitude = operating * np.ones_like(ratio)
        for _ in range(12):
            admittance = operating * np.abs(tanks.gain) + 1j * susceptance(0, magnitude)
            pump = admittance / (tanks.gain * ratio * (1 + expansion * magnitude**2))
            magnitude = (magnitude + np.minimum(np.abs(pump), _MAX_PUMP_RATIO * operating)) / 2
        drive = (tanks.pump.conductance + 1j * susceptance(1, magnitude)) * pump
        drive += tanks.depletion * ratio * power
        return np.asarray(np.minimum(loop.level * np.abs(drive) / design.drive, loop.ceiling))

    return read
