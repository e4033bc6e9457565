"""The waveforms that a board's own sources put on their buses, computed from their parts' parameters.

A buffer is taken as linear, so a bus has the harmonics of its logic wave, each with its own gain.
"""

import numpy as np

from circuitgen.board.model import operating_point as op
from circuitgen.board.model.operating_point import BASE_DROP
from circuitgen.board.model.signal_load import detector_current
from circuitgen.board.parasitics.strays import bus_inductance, bus_strays
from circuitgen.board.shared.own_sources import (
    CLOCK_BUS,
    EDGE_STEEPNESS,
    PUMP_PHASE,
    REFERENCE_BUS,
    REFERENCE_PHASE,
    Bus,
)
from circuitgen.board.values import PerSpin, built, stopper
from circuitgen.design.board import Board
from circuitgen.support.arrays import Floats

ANGLES = np.arange(96) * np.pi / 48
"""The phases, in radians, at which one cycle of a wave is sampled."""
_DIVIDER_WAVE = np.tanh(EDGE_STEEPNESS * np.cos(ANGLES + REFERENCE_PHASE))
"""The logic wave at the carrier, from -1 to 1."""
_MILLER_FACTOR = 10.0
"""The approximate ratio of a driver's collector swing to its base swing, which multiplies its capacitance."""
_BLOCKING_VBE = 0.3
"""The mean base-emitter voltage of a transistor on the reference, during the half cycle that it blocks."""


def fundamental(wave: Floats) -> PerSpin:
    """Return the phasor of each wave's first harmonic."""
    return 2 * (wave * np.exp(-1j * ANGLES)).mean(axis=-1)


def follower_level(board: Board, bus: Bus) -> float:
    """Return the mean voltage on the emitters of a bus's buffers."""
    values = board.values
    from_logic = 1 / (values[bus.series.name] + values["rlogic"])
    pull_down = 1 / values[bus.pull_down.name]
    total = from_logic + pull_down + 1 / values[bus.shunt.name]
    return values["vsupply"] * (from_logic / 2 - pull_down) / total - BASE_DROP


def follower_current(board: Board, bus: Bus) -> float:
    return (follower_level(board, bus) + board.values["vsupply"]) / board.values["rsink"]


def _buffered(
    board: Board, bus: Bus, logic: Floats, omega: float, farads: float, temperature: float
) -> Floats:
    """Return both phases on a bus, about their mean. Each spin loads each phase with `farads`."""
    npn = board.npn
    j_omega = 1j * omega * np.arange(1, len(ANGLES) // 2 + 1)

    def both(part: str) -> Floats:
        """Return a part's value in the two buffers, as a column."""
        return np.array([built(board, part + net) * np.ones(1) for net in bus.nets])

    # From the follower's emitter to the bus.
    load = j_omega * farads * len(board.padding) + j_omega * bus_strays(board, bus.nets)
    series: PerSpin = both("Rdamp") + j_omega * np.array(
        [bus_inductance(board, net) for net in bus.nets]
    )
    if bus is REFERENCE_BUS:
        load = load + 1 / both("Rground")
        series = series + 1 / (j_omega * both("Cpass"))
    output_gain = 1 / (1 + series * load)

    # The follower, as a hybrid-pi model. `base`, `emitter` and `collector` are admittances.
    current = follower_current(board, bus)
    gm = current / npn.emission_voltage(temperature)
    junction_farads = npn.capacitance("E", BASE_DROP) + gm * npn["TF"]
    base_current = npn.base_current(current, op.VCB_BUS_FOLLOWER, temperature)
    base = gm * base_current / current + j_omega * junction_farads
    emitter = 1 / both("Rsink") + load * output_gain + current / npn["VAF"]
    emitter_term = emitter * (1 + base * npn["RB"] + gm * npn["RE"])
    follower_gain = (gm + base) / (gm + base + emitter_term)
    collector = j_omega * npn.capacitance("C", -op.VCB_BUS_FOLLOWER_JUNCTION)
    follower_input = base * emitter / (gm + base + emitter_term) + collector
    stoppers = np.array([stopper(board, f"Q{net}") * np.ones(1) for net in bus.nets])
    stopper_gain = 1 / (1 + stoppers * follower_input)
    follower_input = follower_input * stopper_gain

    # From the logic output to the follower's base.
    from_logic = 1 / (both("Rin") + board.values["rlogic"])
    shunt = 1 / both("Rshunt") + 1 / both("Rdown")
    divider_gain = from_logic / (from_logic + shunt + j_omega * both("Csoft") + follower_input)

    harmonics = np.fft.rfft(board.values["vsupply"] / 2 * np.array([logic, -logic]))[:, 1:]
    on_bus = harmonics * divider_gain * stopper_gain * follower_gain * output_gain
    return np.fft.irfft(np.pad(on_bus, ((0, 0), (1, 0))))  # The padding is a mean of zero.


def pump_clock(board: Board, omega: float, temperature: float) -> Floats:
    """Return half of v(ck,ckb) over one cycle. `omega` is the pump's angular frequency."""
    logic = np.tanh(EDGE_STEEPNESS / 2 * np.cos(ANGLES + PUMP_PHASE))
    farads = _MILLER_FACTOR * board.npn.capacitance("C", -op.VCB_STEERING)
    farads += board.npn.capacitance("E", BASE_DROP) + float(np.mean(stopper(board, "Qp", "C")))
    first, second = _buffered(board, CLOCK_BUS, logic, omega, farads, temperature)
    return np.asarray((first - second) / 2)


def reference(board: Board, omega: float, temperature: float) -> Floats:
    """Return the voltages of `reft` and `refb` over one cycle of a board's own reference."""
    # Each spin has one NPN, its readout's, and one PNP, its detector's, on each phase.
    farads = sum(
        card.capacitance("C", -op.VCB_ON_REFERENCE_JUNCTION)
        + card.capacitance("E", _BLOCKING_VBE) / 2
        for card in (board.npn, board.pnp)
    )
    return _buffered(board, REFERENCE_BUS, _DIVIDER_WAVE, omega, farads, temperature)


def divider_over_reference(board: Board, omega: float, temperature: float) -> complex:
    """Return the carrier's phasor on `div4`, for a volt of v(reft,refb)."""
    first, second = fundamental(reference(board, omega, temperature))
    return complex(board.values["vsupply"] / 2 * fundamental(_DIVIDER_WAVE) / (first - second))


def rectified_reference(board: Board, omega: float, temperature: float) -> float:
    """Return the amplitude of the sine that gives the detectors the same reading as the board's reference."""
    waves = reference(board, omega, temperature)
    current = detector_current(board, np.ptp(waves[0]), temperature)
    base_current = board.pnp.base_current(current, op.VCB_ON_REFERENCE_BASE, temperature)
    dc_offset = board.values["rground"] * len(board.padding) * base_current / 2
    # A blocking base charges its emitter junction through its stopper, so it takes over late, twice a cycle.
    delay = np.mean(stopper(board, "Qref1")) * board.pnp.capacitance("E", _BLOCKING_VBE)
    missed = delay * omega / np.pi * np.ptp(waves[0]) / 2
    return float(-np.pi * (waves.min(axis=0).mean() + dc_offset + missed))


def detector_compensation_volts(board: Board, amplitude: float, ohms: PerSpin) -> PerSpin:
    """Return the volts by which `Reven`, of `ohms` from the supply, lowers a detector's target amplitude."""
    across = board.values["vsupply"] - BASE_DROP + amplitude / np.pi
    return np.pi * built(board, "Rsig") * across / ohms
