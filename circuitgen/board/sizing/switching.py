"""A board whose problem is a program: its hardware follows from its spins and bits alone."""

import math
from dataclasses import replace

import numpy as np

from circuitgen.board.buses import BASE_DROP, detector_compensation_volts
from circuitgen.board.crossbar.chips import SWITCH_VALUES
from circuitgen.board.crossbar.stages import COLLECTOR_LEVEL
from circuitgen.board.oscillator import PADDING
from circuitgen.board.reduction import with_board
from circuitgen.board.sizing.hardware import (
    MAX_COUPLER_LOSS_FRACTION,
    SUPPLY,
    Requirements,
    sized_hardware,
    with_supply_drops,
)
from circuitgen.board.wiring import Hardware
from circuitgen.design.design import Design
from circuitgen.design.settings import Settings, chosen
from circuitgen.parts.junction import NOMINAL_TEMPERATURE
from circuitgen.parts.standard_values import E12, E96, nearest, nearest_values
from circuitgen.support.arrays import Floats
from circuitgen.support.units import thermal_voltage

_TYPICAL_INPUT = 0.25
"""Of a spin, as a share of its tank's loss. The sizing's rounding adds an eighth."""
MOST_INPUT = 1.1
"""Of that loss, the most that all its neighbours may give a spin. The limiter takes the excess."""
_SATURATION, _LOOP_SPEED = 0.45, 0.005
"""Without annealing only the loops can unsettle a poor state, which a softer limiter lets them do."""
_LONE_WEIGHT = 1.5
"""At the highest gain, the largest weight over the typical input."""
_FULLEST_COLUMN = 0.9
"""The lowest gain suits a spin whose weights average this share of the largest."""
_GAIN_RANGES = (2.0, 4.5)
"""The least and the most that the highest gain is over the lowest."""
_ROW_CURRENT = 0.115e-3
"""For each switch on a row."""
_TRACK = 0.4e-12
"""What the track to each switch adds to a row, and that to each resistor to a column."""
_LEAST_OHMS = 1e3
"""Of a weight's resistor, so that its switch stays a small part of it."""
_BLEED = 12
"""Over the resistance of a column's weights together. It takes about 1% of the signal."""
_SPARE_LIFT = 1.5
"""A spare spin's integrator stays empty, so its Cstart takes up to this much more charge."""


def blank_board(settings: Settings, spins: int, bits: int) -> Design:
    """Return it at room temperature, with every part at its printed value and all weights zero."""
    pins = max(spins * bits, 12)
    early = SWITCH_VALUES | {
        "rfirst": 16.9e3,
        "ccrossing": 0.05e-12,
        "rrow": nearest(E96, SUPPLY / (_ROW_CURRENT * pins)),
        "rrowref": nearest(E96, SUPPLY / (2 * _ROW_CURRENT * pins)),
        **dict.fromkeys(("crow", "ccol"), float(f"{_TRACK * spins * bits:.2g}")),
        # So far only their number counts.
        **{f"rbit{bit}": math.inf for bit in range(bits)},
    }
    own = replace(
        settings,
        augmentation=chosen(settings.augmentation, _SATURATION),
        loop_speed=chosen(settings.loop_speed, _LOOP_SPEED),
    )
    design = sized_hardware(
        own, Requirements(spins, 1, _TYPICAL_INPUT, MAX_COUPLER_LOSS_FRACTION, early)
    )
    board = Hardware.of(design).board
    load = nearest(E96, float(board.padding[0]))
    current = (SUPPLY - COLLECTOR_LEVEL) / load
    values = board.values | {
        PADDING: load,
        "rsum": nearest(E96, (SUPPLY - BASE_DROP) / current),
        "csum": nearest(E12, 0.5 / design.omega),
        "cinject": nearest(E12, 120 / (design.omega * load)),
        "trise": float(f"{_SPARE_LIFT * board.values['trise']:.2g}"),
    }
    ladder, steps = _resistors(
        design, bits, values["ron"] + thermal_voltage(NOMINAL_TEMPERATURE) / current
    )
    values |= {f"rbit{bit}": ohms for bit, ohms in enumerate(ladder.tolist())}
    values |= {f"rgain{step}": ohms for step, ohms in enumerate(steps)}
    values["rbleed"] = nearest(E96, _BLEED * float(ladder[0]) / (spins * (2**bits - 1)))
    board = replace(board, values=values, padding=np.full(spins, load))
    ladder = ladder + values["ron"]
    design = replace(design, resistance=float(ladder[0]), ladder=ladder)
    return with_supply_drops(_evened(with_board(design, board)))


def _resistors(design: Design, bits: int, entry: float) -> tuple[Floats, list[float]]:
    """Return a weight's resistors, and the two that lower the column's gain.

    Every resistor of a column ends on a row or on the ground, so together they are one fixed
    conductance, which shares the current with the column's own resistance. That is `entry` at least.
    A unit weight then conducts 1 / (4 (R + units * that resistance)).
    """
    top, switch = 2**bits - 1, SWITCH_VALUES["ron"]
    units, pull = design.n * top, 2 * design.signal_capacitance / design.spin_time
    most = _FULLEST_COLUMN * units / (4 * MOST_INPUT * float(design.signal.conductance.mean()))
    least = float(
        np.clip(top / (4 * _LONE_WEIGHT * pull), most / _GAIN_RANGES[1], most / _GAIN_RANGES[0])
    )
    wanted = max(least - units * entry, _LEAST_OHMS * 2 ** (bits - 1))
    halves = 2.0 ** np.arange(bits)
    ladders = (
        nearest_values(E96, r / halves - switch) for r in wanted * np.geomspace(0.92, 1.08, 17)
    )
    ladder = min(ladders, key=lambda ohms: float(np.ptp(np.log((ohms + switch) * halves))))
    least = ladder[0] + switch + units * entry
    steps = -np.diff(np.geomspace(max(most, _GAIN_RANGES[0] * least), least, 3)) / units
    return ladder, [nearest(E96, ohms) for ohms in steps.tolist()]


def _evened(design: Design) -> Design:
    """Return it with loops that aim at the reference's amplitude, or else fields would count too little.

    The rows' base currents lift each tank, which its detector takes for a weaker signal.
    """
    board = Hardware.of(design).board
    assert design.loop
    per_siemens = float(detector_compensation_volts(board, design.amplitude, 1.0))
    volts = per_siemens / board.values["reven"] + float(design.loop.offset.mean())
    values = board.values | {"reven": nearest(E96, per_siemens / max(volts, 1e-3))}
    return with_board(design, replace(board, values=values))
