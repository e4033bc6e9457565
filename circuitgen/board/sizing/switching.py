"""Sizes a programmable board, whose hardware depends only on its numbers of spins and bits."""

from dataclasses import replace

import numpy as np

from circuitgen.board.crossbar.network import bit_resistor
from circuitgen.board.crossbar.program import GAINS
from circuitgen.board.model.buses import detector_compensation_volts
from circuitgen.board.model.operating_point import BASE_DROP, COLUMN_COLLECTOR_LEVEL
from circuitgen.board.model.reduction import with_board
from circuitgen.board.oscillator import PADDING
from circuitgen.board.shared.common import SUPPLY
from circuitgen.board.sizing.hardware import (
    MAX_COUPLER_LOSS_FRACTION,
    Requirements,
    sized_hardware,
    with_fuses,
)
from circuitgen.board.sizing.sources import MIN_COMPENSATION
from circuitgen.design.design import Design, board_of, loop_of
from circuitgen.design.settings import Settings, chosen
from circuitgen.parts.standard_values import E12, E96, nearest, nearest_values
from circuitgen.spice.junction import NOMINAL_TEMPERATURE
from circuitgen.support.arrays import Floats
from circuitgen.support.units import thermal_voltage

_TYPICAL_INPUT = 0.25
"""A spin's typical input, as a fraction of its tank's loss. With standard resistors it comes to 0.28."""
MAX_INPUT = 1.1
"""The limit on a spin's total input, as a multiple of its tank's loss. The limiter absorbs the excess."""
_AUGMENTATION = 0.45
_LOOP_SPEED = 0.005
"""The defaults of `augmentation` and `loop_speed`.

Without annealing, only the loops can drive the machine out of a local minimum. A strong limiter would
hold it there.
"""
_MAX_WEIGHT_INPUT = 1.5
"""The conductance of the largest weight at the highest gain, as a multiple of the typical input."""
_DENSE_MEAN_WEIGHT = 0.9
"""The lowest gain is sized for a spin whose weights average this fraction of the largest weight."""
_GAIN_RATIO_LIMITS = (2.0, 4.5)
"""The limits on the ratio of the highest gain to the lowest."""
_ROW_CURRENT = 0.115e-3
"""The bias current of a row's follower for each switch on that row, in amperes."""
_TRACK_CAPACITANCE = 1.45e-12
"""The farads of a row's copper for each switch, or a column's for each resistor, as our layouts have it."""
_MIN_RESISTANCE = 1e3
"""The smallest resistor of a weight, so that the switch's on-resistance stays a small part of it."""
_BLEED_RATIO = 12
"""Rbleed as a multiple of a column's resistors in parallel. It shunts about 1% of the signal."""
_INJECTION_CORNER_RATIO = 16
"""The carrier over the corner frequency of Cinject, which feeds a column's current into its tank.

The rows also copy a tank's common-mode voltage, which every weight, of either sign, feeds back positively.
Cinject's high-pass keeps that loop's gain under 1; with a lower corner, dense problems oscillate near 40 kHz.
"""
_SPARE_RISE_FACTOR = 1.5
"""The factor on the start buffer's rise time: an unused spin stays in reset, and takes more charge."""


def blank_board(settings: Settings, spins: int, bits: int) -> Design:
    """Return the board at room temperature, with every part at its printed value and all weights zero."""
    switches_per_row = max(spins * bits, 12)
    track_farads = float(f"{_TRACK_CAPACITANCE * spins * bits:.2g}")
    crossbar_values = {
        "rrow": nearest(E96, SUPPLY / (_ROW_CURRENT * switches_per_row)),
        "rrowref": nearest(E96, SUPPLY / (2 * _ROW_CURRENT * switches_per_row)),
        "crow": track_farads,
        "ccol": track_farads,
    }
    settings = replace(
        settings,
        augmentation=chosen(settings.augmentation, _AUGMENTATION),
        loop_speed=chosen(settings.loop_speed, _LOOP_SPEED),
    )
    requirements = Requirements(
        spins=spins,
        bits=1,
        typical_input=_TYPICAL_INPUT,
        max_degree=MAX_COUPLER_LOSS_FRACTION,
        switched_bits=bits,
        values=crossbar_values,
    )
    design = sized_hardware(settings, requirements)
    board = board_of(design)
    load = nearest(E96, float(board.padding[0]))
    current = (SUPPLY - COLUMN_COLLECTOR_LEVEL) / load
    values = board.values | {
        PADDING.name: load,
        "rsum": nearest(E96, (SUPPLY - BASE_DROP) / current),
        "csum": nearest(E12, 0.5 / design.omega),
        "cinject": nearest(E12, _INJECTION_CORNER_RATIO / (design.omega * load)),
        "trise": float(f"{_SPARE_RISE_FACTOR * board.values['trise']:.2g}"),
    }
    ladder, gain_ohms = _resistors(
        design, bits, values["ron"] + thermal_voltage(NOMINAL_TEMPERATURE) / current
    )
    values |= {bit_resistor(bit).name: ohms for bit, ohms in enumerate(ladder.tolist())}
    values |= {f"rgain{step}": ohms for step, ohms in enumerate(gain_ohms)}
    values["rbleed"] = nearest(E96, _BLEED_RATIO * float(ladder[0]) / (spins * (2**bits - 1)))
    board = replace(board, values=values, padding=np.full(spins, load))
    ladder = ladder + values["ron"]
    design = replace(design, resistance=float(ladder[0]), ladder=ladder)
    return with_fuses(_with_offset_cancelled(with_board(design, board)))


def _resistors(design: Design, bits: int, min_input_ohms: float) -> tuple[Floats, list[float]]:
    """Return a weight's resistors, and the two that lower the column's gain.

    A column's resistors all end on a row or on the ground, so together they shunt the column with a
    fixed conductance. If the column's input resistance is Rin, a unit weight conducts
    1 / (4 (R + column_weight * Rin)). `min_input_ohms` is Rin at the highest gain.
    """
    switch = board_of(design).values["ron"]
    largest_weight = 2**bits - 1
    column_weight = design.n * largest_weight
    typical_input = 2 * design.signal_capacitance / design.spin_time
    low_gain_ohms = (
        _DENSE_MEAN_WEIGHT
        * column_weight
        / (4 * MAX_INPUT * float(design.signal.conductance.mean()))
    )
    high_gain_ohms = float(
        np.clip(
            largest_weight / (4 * _MAX_WEIGHT_INPUT * typical_input),
            low_gain_ohms / _GAIN_RATIO_LIMITS[1],
            low_gain_ohms / _GAIN_RATIO_LIMITS[0],
        )
    )
    wanted = max(high_gain_ohms - column_weight * min_input_ohms, _MIN_RESISTANCE * 2 ** (bits - 1))
    bit_weights = 2.0 ** np.arange(bits)
    ladders = (
        nearest_values(E96, r / bit_weights - switch) for r in wanted * np.geomspace(0.92, 1.08, 17)
    )
    ladder = min(ladders, key=lambda ohms: float(np.ptp(np.log((ohms + switch) * bit_weights))))
    high_gain_ohms = ladder[0] + switch + column_weight * min_input_ohms
    low_gain_ohms = max(low_gain_ohms, _GAIN_RATIO_LIMITS[0] * high_gain_ohms)
    gain_ohms = -np.diff(np.geomspace(low_gain_ohms, high_gain_ohms, GAINS)) / column_weight
    return ladder, [nearest(E96, ohms) for ohms in gain_ohms.tolist()]


def _with_offset_cancelled(design: Design) -> Design:
    """Return the design with Reven set so that the signals settle at the reference's amplitude.

    The rows' base currents lift each tank, which its detector takes for a weaker signal.
    Uncorrected, the signals would be too large, and the couplers would outweigh the fields.
    """
    board = board_of(design)
    per_siemens = float(detector_compensation_volts(board, design.amplitude, 1.0))
    volts = per_siemens / board.values["reven"] + float(loop_of(design).offset.mean())
    values = board.values | {"reven": nearest(E96, per_siemens / max(volts, MIN_COMPENSATION))}
    return with_board(design, replace(board, values=values))
