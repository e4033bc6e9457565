"""The rules that size what the spins share: the clock's buffers, the start buffer and the supplies."""

import math
from dataclasses import replace

import numpy as np

from circuitgen.board.buses import (
    BASE_DROP,
    detector_compensation_volts,
    fundamental,
    pump_clock,
    rectified_reference,
    reference,
)
from circuitgen.design.board import Board
from circuitgen.parts.junction import NOMINAL_TEMPERATURE
from circuitgen.parts.standard_values import E12, E24, E96, nearest

MAX_BUFFERED_SPINS = 64
"""The most spins that one transistor on each bus can drive."""
MAX_AMPLITUDE = 2.0
"""The largest amplitude of the reference, in volts, for which its followers have headroom."""
PRECHARGE_CURRENT = 0.16
"""The approximate current with which the start buffer charges the integrators, in amperes."""
_IDEAL_CLOCK_VALUES = {"vclock": 0.15, "vclockmid": -1.8}
_FIXED = {
    **{
        "rlogic": 50.0,
        "tedge": 50e-9,
        "rpull": 47.5e3,
        "rlead": 0.1,
        "llead": 0.2e-6,
        "rfuse": 0.15,
    },
    # The start buffer's resistors.
    **{"rwake": 2e3, "rpush": 100.0, "rsense": 221.0, "rfeed": 2.8, "rdrop": 4.75e3},
}
_CLOCK_AMPLITUDE, _CLOCK_MIDDLE = 0.2, -1.8
_MIN_SIZED_SPINS = 8
"""The fewest spins for which buffers are sized. A smaller board gets the same buffers."""
_FOLLOWER_CURRENT = 0.75e-3
"""Each follower's bias current per spin, in amperes."""
_EDGE_TIME_CONSTANTS = {"ck": 1.0, "ref": 0.3}
"""Each buffer's RC time constant times its angular frequency. The two lags align pump and reference."""


def source_values(board: Board, amplitude: float, omega: float) -> dict[str, float]:
    """Return the values of the shared sources, for the board's size and a reference of this amplitude."""
    if len(board.padding) > MAX_BUFFERED_SPINS:
        return _IDEAL_CLOCK_VALUES
    spins, supply = max(len(board.padding), _MIN_SIZED_SPINS), board.values["vsupply"]
    # Each follower's bias resistor and output resistor, and the reference's AC coupling.
    values = _FIXED | {
        "rsink": nearest(E96, (supply + _CLOCK_MIDDLE) / (_FOLLOWER_CURRENT * spins)),
        "rdamp": nearest(E96, max(20 / spins, 1.0)),
        "cpass": nearest(E12, 2.2e-9 * spins),
        "rground": nearest(E96, 2e3 / spins),
    }

    def with_values() -> Board:
        return replace(board, values=board.values | values)

    def bus_amplitude(bus: str) -> float:
        if bus == "ck":
            return float(
                abs(fundamental(pump_clock(with_values(), 2 * omega, NOMINAL_TEMPERATURE)))
            )
        return float(abs(fundamental(reference(with_values(), omega, NOMINAL_TEMPERATURE))).mean())

    ohms = min(500, 8e3 / spins)
    for bus, target, bus_omega in (
        ("ck", _CLOCK_AMPLITUDE, 2 * omega),
        ("ref", amplitude / 2, omega),
    ):
        input_fraction = target * math.hypot(1, _EDGE_TIME_CONSTANTS[bus]) / (2 / math.pi * supply)
        pull_down_fraction = input_fraction / 2 - (_CLOCK_MIDDLE + BASE_DROP) / supply
        values |= {
            f"rin{bus}": ohms / input_fraction,
            f"rdown{bus}": nearest(E96, ohms / pull_down_fraction),
            f"rshunt{bus}": nearest(E96, ohms / (1 - input_fraction - pull_down_fraction)),
            f"csoft{bus}": nearest(E24, _EDGE_TIME_CONSTANTS[bus] / (bus_omega * ohms)),
        }
        for _ in range(3):
            values[f"rin{bus}"] *= bus_amplitude(bus) / target
        values[f"rin{bus}"] = nearest(E96, values[f"rin{bus}"])
    # A square's rectified mean is larger than that of a sine with the same fundamental.
    surplus = rectified_reference(with_values(), omega, NOMINAL_TEMPERATURE) - amplitude
    compensation_ohms = detector_compensation_volts(board, amplitude, 1.0) / np.maximum(
        surplus, 1e-3
    )
    return values | {"reven": nearest(E96, float(compensation_ohms))}
