"""The rules that size what the spins share: the buffers of the pump clock and of the reference."""

import math
from dataclasses import replace

import numpy as np

from circuitgen.board.model.buses import (
    detector_compensation_volts,
    fundamental,
    pump_clock,
    rectified_reference,
    reference,
)
from circuitgen.board.model.loop import steering_delay
from circuitgen.board.model.operating_point import BASE_DROP
from circuitgen.board.shared.own_sources import CLOCK_BUS, REFERENCE_BUS, Bus
from circuitgen.design.board import Board
from circuitgen.parts.standard_values import E12, E24, E96, nearest
from circuitgen.spice.junction import NOMINAL_TEMPERATURE

MAX_AMPLITUDE = 2.0
"""The largest amplitude of the reference, in volts, for which its followers have headroom."""
MIN_COMPENSATION = 1e-3
"""The fewest volts that Reven takes off the amplitude, so that it has a finite value."""
_CLOCK_AMPLITUDE = 0.2
_CLOCK_MIDDLE = -1.8
_MIN_SIZED_SPINS = 8
"""The fewest spins for which buffers are sized. A smaller board gets the same buffers."""
_FOLLOWER_CURRENT = 0.75e-3
"""Each follower's bias current per spin, in amperes."""
_REFERENCE_LAG = math.atan(0.3)
"""The radians by which the RC of the reference's buffer lags."""
_SLEWING_LAG = 0.0008
"""What each further spin adds to its follower's lag in ngspice, and not in the buffer's linear model."""
_CLOCK_LAGS = (0.35, 0.9)
"""The limits on the lag of the pump clock's RC. With less, its edges would be too steep for the followers."""
_DRIVER_LEAD = 0.12
"""The radians by which the divider's and the drivers' own phases advance the drive."""
_TYPICAL_TAIL_CURRENT = 4.6e-3


def with_sources(board: Board, amplitude: float, omega: float) -> Board:
    """Return the board with its own sources sized, for a reference of this amplitude."""
    spins = max(len(board.padding), _MIN_SIZED_SPINS)
    across_sink = board.values["vsupply"] + _CLOCK_MIDDLE
    # Each follower's bias resistor and output resistor, and the reference's AC coupling.
    board = _with_values(
        board,
        {
            "rsink": nearest(E96, across_sink / (_FOLLOWER_CURRENT * spins)),
            "rdamp": nearest(E96, max(20 / spins, 1.0)),
            "cpass": nearest(E12, 2.2e-9 * spins),
            "rground": nearest(E96, 2e3 / spins),
        },
    )
    divider_ohms = min(500, 8e3 / spins)
    board = _with_clock_in_phase(board, 2 * omega, divider_ohms)
    lag = _REFERENCE_LAG - _SLEWING_LAG * (spins - _MIN_SIZED_SPINS)
    board = _with_divider(board, REFERENCE_BUS, amplitude / 2, omega, divider_ohms, lag)
    # A square's rectified mean is larger than that of a sine with the same fundamental.
    surplus = rectified_reference(board, omega, NOMINAL_TEMPERATURE) - amplitude
    ohms = detector_compensation_volts(board, amplitude, 1.0) / max(surplus, MIN_COMPENSATION)
    return _with_values(board, {"reven": nearest(E96, float(ohms))})


def _with_values(board: Board, values: dict[str, float]) -> Board:
    return replace(board, values=board.values | values)


def _with_clock_in_phase(board: Board, omega: float, ohms: float) -> Board:
    """Return the board with a pump clock whose RC lags by what its bus and its drivers leave to do."""
    lag = sum(_CLOCK_LAGS) / 2
    trial = _with_divider(board, CLOCK_BUS, _CLOCK_AMPLITUDE, omega, ohms, lag)
    phase = np.angle(fundamental(pump_clock(trial, omega, NOMINAL_TEMPERATURE)))
    delay = steering_delay(trial, _TYPICAL_TAIL_CURRENT, NOMINAL_TEMPERATURE)
    lag = float(np.clip(lag + phase + _DRIVER_LEAD - omega * delay, *_CLOCK_LAGS))
    return _with_divider(board, CLOCK_BUS, _CLOCK_AMPLITUDE, omega, ohms, lag)


def _with_divider(
    board: Board, bus: Bus, target: float, omega: float, ohms: float, lag: float
) -> Board:
    """Return the board with the divider that gives each phase of a bus the amplitude `target`.

    `ohms` is the divider's three resistors in parallel, and each fraction is one's share of that.
    """
    supply = board.values["vsupply"]
    time_constant = math.tan(lag)
    logic_fundamental = 2 / math.pi * supply
    input_fraction = target * math.hypot(1, time_constant) / logic_fundamental
    pull_down_fraction = input_fraction / 2 - (_CLOCK_MIDDLE + BASE_DROP) / supply
    series_ohms = ohms / input_fraction
    board = _with_values(
        board,
        {
            bus.series.name: series_ohms,
            bus.pull_down.name: nearest(E96, ohms / pull_down_fraction),
            bus.shunt.name: nearest(E96, ohms / (1 - input_fraction - pull_down_fraction)),
            bus.softening.name: nearest(E24, time_constant / (omega * ohms)),
        },
    )
    wave = pump_clock if bus is CLOCK_BUS else reference
    for _ in range(3):
        trial = _with_values(board, {bus.series.name: series_ohms})
        amplitudes = np.abs(fundamental(wave(trial, omega, NOMINAL_TEMPERATURE)))
        series_ohms *= float(amplitudes.mean()) / target
    return _with_values(board, {bus.series.name: nearest(E96, series_ohms)})
