"""The driver and the amplitude loop in the envelope model, computed from their parts' parameters."""

from typing import Any

import numpy as np

from circuitgen.board.buses import (
    clock_middle,
    clock_resistance,
    fundamental,
    pump_clock,
    start_swing,
)
from circuitgen.board.crossbar.chips import SWITCHED
from circuitgen.board.crossbar.stages import row_base_currents
from circuitgen.board.signal_load import buffer_current, detector_current
from circuitgen.design.board import Board, Loop
from circuitgen.design.design import Design, symmetric_matrix
from circuitgen.parts.transistor import Transistor
from circuitgen.support.arrays import Floats

LEVEL = 0.85
"""Volts on the tail resistor at the operating point."""
_MAX_DENSE_SPINS = 100
"""The most spins for which a dense solve is quicker than a sparse one. It matters over many draws."""


class _Transistors:
    """The board's transistors by name, each with its own random errors."""

    def __init__(self, board: Board, temperature: float) -> None:
        self._board, self._temperature = board, temperature

    def vbe(self, kind: Transistor, name: str, current: Any, collector_volts: float) -> Any:
        """Return the named transistor's base-emitter voltage at this collector current."""
        saturation = self._board.factors.get(name, 1.0)
        return kind.base_voltage(current / saturation, collector_volts, self._temperature)

    def ib(self, kind: Transistor, name: str, current: Any, collector_volts: float) -> Any:
        """Return the named transistor's base current at this collector current."""
        gain = self._board.factors.get(f"{name}gain", 1.0)
        return kind.base_current(current, collector_volts, self._temperature) / gain


def collector_admittance(board: Board, side: str, omega: float) -> tuple[Any, Any]:
    """Return one driver side's admittance on the pump tank, and the fraction of its current that arrives."""
    values = board.values
    vcb = values["vsupply"] - clock_middle(board) - LEVEL / values["rtail"] * values["rload"] / 2
    admittance = 1 / board.built(f"Rc{side}", "rload") + 1j * omega * board.npn.capacitance(
        "C", -vcb
    )
    fraction = 1 / (1 + admittance / (1j * omega * board.built(f"Cc{side}", "cblock")))
    return admittance * fraction, fraction


def drive_current(board: Board, omega: float, temperature: float) -> Any:
    """Return the driver's current phasor across the pump tank at U = LEVEL, for the pump's `omega`."""
    npn, parts = board.npn, _Transistors(board, temperature)
    emitter = LEVEL / board.built("Rtail", "rtail")
    tail = emitter - parts.ib(npn, "Qtail", emitter, 1.0)
    steered = tail - sum(parts.ib(npn, name, tail, 5.0) for name in ("Qp", "Qq")) / 2
    clock = pump_clock(board, omega, temperature)
    thermal = npn.emission_voltage(temperature)
    switching = fundamental(np.tanh(clock / thermal))
    balanced = npn.base_voltage(tail / 2, 5.0, temperature)
    farads = npn.capacitance("E", balanced) + npn["TF"] * tail / (2 * thermal)
    ohms = npn.base_resistance(npn.base_current(tail / 2, 5.0, temperature))
    delay = npn["TF"] * (1 + np.radians(npn["PTF"])) + ohms * farads
    # The transit charge moves only while the pair switches, and acts as 2/3 of its peak capacitance.
    delay += clock_resistance(board, temperature) * npn["TF"] * tail / (3 * thermal)
    feedthrough = -1j * omega * npn.capacitance("C", -4.0) * fundamental(clock)
    fraction = sum(collector_admittance(board, side, omega)[1] for side in "pq") / 2
    return (steered * switching / 2 * np.exp(-1j * omega * delay) + feedthrough) * fraction


def control_voltage(board: Board, level: Any, temperature: float) -> Any:
    """Return the integrator's voltage, above vee, that puts `level` volts on the tail resistor."""
    parts, npn = _Transistors(board, temperature), board.npn
    current = level / board.built("Rtail", "rtail")
    base = level + parts.vbe(npn, "Qtail", current, 1.0)
    follower = base / board.built("Rfollow", "rfollow") + parts.ib(npn, "Qtail", current, 1.0)
    return base + parts.vbe(npn, "Qfollow", follower, 7.0)


def _level_at(board: Board, control: Any, temperature: float) -> Any:
    """Return the tail resistor's voltage at the integrator's voltage `control`, by iteration."""
    level: Any = LEVEL
    for _ in range(8):
        level = np.maximum(level + control - control_voltage(board, level, temperature), 0.02)
    return level


def detector_slope(board: Board, amplitude: float, temperature: float) -> Any:
    """Return the amperes into the integrator for each volt by which the amplitude is below its target."""
    current = detector_current(board, amplitude, temperature)
    emitters = board.pnp.emission_voltage(temperature) / current
    resistance = (board.built("Rsig", "rshare") + board.built("Rref", "rshare")) / 2
    return 1 / (np.pi * (resistance + emitters))


def start_drops(board: Board, amplitude: float, temperature: float) -> tuple[Any, Any]:
    """Return the base-emitter voltages of the reset transistor and of the level shifter."""
    parts, values = _Transistors(board, temperature), board.values
    zero_signal_current = amplitude * detector_slope(board, amplitude, temperature)
    shifter_drop = parts.vbe(board.pnp, "Qshift", start_swing(board) / 2 / values["rstart"], 3.0)
    return parts.vbe(board.pnp, "Qlimit", zero_signal_current, 0.0), shifter_drop


def amplitude_loop(design: Design, board: Board, kerr: Floats) -> Loop:
    values, temperature, ones = board.values, design.temperature, np.ones(design.n)
    cstart, cint = board.built("Cstart", "cstart"), board.built("Cint", "cint")
    reset_drop, shifter_drop = start_drops(board, design.amplitude, temperature)
    start = reset_drop + start_swing(board) * cstart / (cstart + cint)
    limit = (
        (start_swing(board) - shifter_drop)
        * board.built("Rlimit", "rlimit")
        / board.built("Rstart", "rstart")
    )
    control_slope = (
        control_voltage(board, 1.01 * LEVEL, temperature)
        - control_voltage(board, LEVEL, temperature)
    ) / (0.01 * LEVEL)
    slope = detector_slope(board, design.amplitude, temperature)
    levels = _level_at(board, np.array([start * ones, (limit + reset_drop) * ones]), temperature)
    return Loop(
        level=LEVEL,
        start=levels[0],
        ceiling=levels[1],
        speed=slope / (cstart + cint) / control_slope * ones,
        offset=_amplitude_offset(design, board, slope),
        drive_phase=np.angle(drive_current(board, 2 * design.omega, temperature)) * ones,
        kerr=kerr * ones,
        rise_time=values["trise"],
    )


def _amplitude_offset(design: Design, board: Board, slope: Any) -> Floats:
    """Return the amplitude, above the reference's, at which no current flows into the integrator."""
    parts, pnp, npn = _Transistors(board, design.temperature), board.pnp, board.npn
    current = detector_current(board, design.amplitude, design.temperature)

    def side(name: str, resistor: str, collector_volts: float) -> tuple[Any, Any]:
        """Return one detector side's voltage drop at `current`, and its transistors' base current."""
        names = (f"{name}1", f"{name}2")
        drop = sum(parts.vbe(pnp, one, current, collector_volts) for one in names) / 2
        bases = sum(parts.ib(pnp, one, current, collector_volts) for one in names) / 2
        return drop + current * board.built(resistor, "rshare"), bases

    signal, signal_bases = side("Qsig", "Rsig", 4.0)
    reference, reference_bases = side("Qref", "Rref", 2.8)
    dc_level = _common_mode(
        design,
        board,
        signal_bases - parts.ib(npn, "Qbuffer", buffer_current(board, design.temperature), 5.0),
    )
    first, second = board.built("Rmir1", "rmirror"), board.built("Rmir2", "rmirror")
    mirror_mismatch = parts.vbe(npn, "Qmir1", current, 0.0) - parts.vbe(npn, "Qmir2", current, 1.2)
    mirrored = (current * (first - second) + mirror_mismatch) / second
    mirror_bases = parts.ib(npn, "Qmir1", current, 0.0) + parts.ib(npn, "Qmir2", current, 1.2)
    follower = parts.ib(npn, "Qfollow", 1.5 / board.values["rfollow"], 7.0)
    surplus = signal_bases - reference_bases + mirror_bases - mirrored - follower
    return np.asarray(np.pi * (signal - reference + dc_level) + surplus / slope)


def _common_mode(design: Design, board: Board, current: Any) -> Any:
    """Return the DC level that the base `current` gives each tank. Couplers spread it among the spins."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import cg

    if SWITCHED in board.values:  # Only Rb holds the tank, since a capacitor blocks Rt.
        return (current + row_base_currents(board, design.temperature)) * board.padding
    diagonal, currents = 4 * design.load + 2 / board.padding, current * np.ones(design.n)
    off_diagonal = symmetric_matrix(
        design.problem.pairs, 4 * np.abs(design.coupling_conductance), design.n
    )
    if design.n <= _MAX_DENSE_SPINS:
        return np.linalg.solve(np.diag(diagonal) - off_diagonal.toarray(), currents)
    return cg(diags_array(diagonal) - off_diagonal, currents, rtol=1e-9)[0]
