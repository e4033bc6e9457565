"""The waveforms that the shared sources put on their buses, computed from their parts' parameters.

A buffer is taken as linear, so a bus has the harmonics of its logic wave, each with its own gain.
"""

from typing import Any

import numpy as np

from circuitgen.board.shared.own_sources import (
    EDGE_STEEPNESS,
    OWN_CLOCK,
    PUMP_CLOCK,
    PUMP_PHASE,
    REFERENCE_PHASE,
)
from circuitgen.board.signal_load import detector_current
from circuitgen.design.board import Board
from circuitgen.design.sources import REFERENCE
from circuitgen.support.arrays import Floats

ANGLES = np.arange(96) * np.pi / 48
"""The phases, in radians, at which one cycle of a wave is sampled."""
BASE_DROP = 0.68
"""A conducting transistor's typical base-emitter voltage, in volts."""
_MILLER_FACTOR = 10.0
"""The approximate ratio of a driver's collector swing to its base swing, which multiplies its capacitance."""


def fundamental(wave: Floats) -> Any:
    """Return the phasor of each wave's first harmonic."""
    return 2 * (wave * np.exp(-1j * ANGLES)).mean(axis=-1)


def follower_level(board: Board, bus: str) -> float:
    """Return the mean voltage on the emitters of the buffers `ck` or `ref`."""
    values = board.values
    logic, pull_down = 1 / (values[f"rin{bus}"] + values["rlogic"]), 1 / values[f"rdown{bus}"]
    total = logic + pull_down + 1 / values[f"rshunt{bus}"]
    return values["vsupply"] * (logic / 2 - pull_down) / total - BASE_DROP


def follower_current(board: Board, bus: str) -> float:
    return (follower_level(board, bus) + board.values["vsupply"]) / board.values["rsink"]


def _buffered(
    board: Board, bus: str, logic: Floats, omega: float, farads: float, temperature: float
) -> Floats:
    """Return both phases on a bus, about their mean. Each spin loads each phase with `farads`."""
    values, npn, nets = board.values, board.npn, PUMP_CLOCK if bus == "ck" else REFERENCE

    def built(part: str, value: str) -> Any:
        return np.array([board.built(part + net, value) * np.ones(1) for net in nets])

    j_omega = 1j * omega * np.arange(1, len(ANGLES) // 2 + 1)
    load, series = j_omega * farads * len(board.padding), built("Rdamp", "rdamp")
    if bus == "ref":
        load = load + 1 / built("Rground", "rground")
        series = series + 1 / (j_omega * built("Cpass", "cpass"))
    output_gain = 1 / (1 + series * load)
    current = follower_current(board, bus)
    gm = current / npn.emission_voltage(temperature)
    junction = npn.capacitance("E", BASE_DROP) + gm * npn["TF"]
    base = gm * npn.base_current(current, 1.0, temperature) / current + j_omega * junction
    emitter = 1 / built("Rsink", "rsink") + load * output_gain + current / npn["VAF"]
    emitter_term = emitter * (1 + base * npn["RB"] + gm * npn["RE"])
    follower_gain = (gm + base) / (gm + base + emitter_term)
    collector = j_omega * npn.capacitance("C", -1.1)
    input_admittance = base * emitter / (gm + base + emitter_term) + collector
    input_conductance = 1 / (built("Rin", f"rin{bus}") + values["rlogic"])
    shunt = 1 / built("Rshunt", f"rshunt{bus}") + 1 / built("Rdown", f"rdown{bus}")
    divider_gain = input_conductance / (
        input_conductance + shunt + j_omega * built("Csoft", f"csoft{bus}") + input_admittance
    )
    harmonics = np.fft.rfft(values["vsupply"] / 2 * np.array([logic, -logic]))[:, 1:]
    return np.fft.irfft(
        np.pad(harmonics * divider_gain * follower_gain * output_gain, ((0, 0), (1, 0)))
    )


def pump_clock(board: Board, omega: float, temperature: float) -> Floats:
    """Return half of v(ck,ckb) over one cycle. `omega` is the pump's angular frequency."""
    if OWN_CLOCK not in board.values:
        return board.values["vclock"] * np.cos(ANGLES)
    npn, logic = board.npn, np.tanh(EDGE_STEEPNESS / 2 * np.cos(ANGLES + PUMP_PHASE))
    farads = _MILLER_FACTOR * npn.capacitance("C", -5.0) + npn.capacitance("E", BASE_DROP)
    first, second = _buffered(board, "ck", logic, omega, farads, temperature)
    return np.asarray((first - second) / 2)


def clock_resistance(board: Board, temperature: float) -> float:
    """Return the pump clock's source resistance, as each driver sees it while all the drivers switch."""
    if OWN_CLOCK not in board.values:
        return 0.0
    follower = board.npn.emission_voltage(temperature) / follower_current(board, "ck")
    return (follower + board.values["rdamp"]) * len(board.padding)


def clock_middle(board: Board) -> float:
    """Return the mean voltage of the pump clock."""
    return follower_level(board, "ck") if OWN_CLOCK in board.values else board.values["vclockmid"]


def reference(board: Board, omega: float, temperature: float) -> Floats:
    """Return the voltages of `reft` and `refb` over one cycle of a board's own reference."""
    logic = np.tanh(EDGE_STEEPNESS * np.cos(ANGLES + REFERENCE_PHASE))
    farads = sum(
        q.capacitance("C", -4.0) + q.capacitance("E", 0.3) / 2 for q in (board.npn, board.pnp)
    )
    return _buffered(board, "ref", logic, omega, farads, temperature)


def rectified_reference(board: Board, omega: float, temperature: float) -> float:
    """Return the amplitude of the sine that gives the detectors the same reading as the board's reference."""
    values, waves = board.values, reference(board, omega, temperature)
    base_currents = board.pnp.base_current(
        detector_current(board, np.ptp(waves[0]), temperature), 3.0, temperature
    )
    dc_offset = values["rground"] * len(board.padding) * base_currents / 2
    return float(-np.pi * (waves.min(axis=0).mean() + dc_offset))


def detector_compensation_volts(board: Board, amplitude: float, ohms: Any) -> Any:
    """Return the volts by which `Reven`, of `ohms` from the supply, lowers a detector's target amplitude."""
    across = board.values["vsupply"] - BASE_DROP + amplitude / np.pi
    return np.pi * board.built("Rsig", "rshare") * across / ohms


def reference_error(board: Board, amplitude: float, omega: float, temperature: float) -> Any:
    """Return what the reference's shape and size add to the amplitude that each loop holds."""
    if OWN_CLOCK not in board.values:
        return 0.0
    compensation = detector_compensation_volts(board, amplitude, board.built("Reven", "reven"))
    return rectified_reference(board, omega, temperature) - compensation - amplitude


def start_swing(board: Board) -> float:
    """Return the high level of the start signal where it reaches the spins."""
    values = board.values
    if OWN_CLOCK not in values:
        return values["vlogic"]
    source_current = values["vsupply"] / values["rsense"] - BASE_DROP * (
        1 / values["rpush"] + 1 / values["rsense"]
    )
    shifter_current = (values["vsupply"] - BASE_DROP) / values["rstart"]
    return values["vsupply"] - values["rfeed"] * (source_current + shifter_current)
