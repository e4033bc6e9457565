"""The admittance that the junctions on a board's signal tank present at the carrier.

Each junction is followed quasi-statically through one cycle. A capacitance C(angle) on the voltage a
cos(angle) then acts as 2 mean(C sin^2), and the other terms are averaged likewise.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from circuitgen.design.board import Board
from circuitgen.parts.diode import Diode
from circuitgen.parts.junction import depletion_capacitance
from circuitgen.parts.limiters import DiodePair, LoadedPair

_ANGLES = (np.arange(64) + 0.5) * np.pi / 64
_COSINE, _SINE_SQUARED = np.cos(_ANGLES), np.sin(_ANGLES) ** 2


def pair_with_resistor(diode: Diode, resistance: float) -> DiodePair:
    """Return two diodes behind one resistor, without their charge, which `limiter_admittance` has."""
    total = diode.series_resistance + resistance
    bare = {"zero_bias_capacitance": 0.0, "package_capacitance": 0.0, "package_inductance": 0.0}
    return DiodePair(replace(diode, series_resistance=total, **bare))  # type: ignore[arg-type]


def limiter_admittance(board: Board, amplitude: float, omega: float, temperature: float) -> complex:
    """Return the admittance that the limiter diodes' capacitance adds to the tank.

    Their charge reaches the tank only while they block, and then through the resistor.
    """
    diode, resistance, volts = board.diode, board.values["rlim"], amplitude * _COSINE
    across = volts - resistance * pair_with_resistor(diode, resistance).current(volts, temperature)
    fraction = np.gradient(across, volts)
    capacitances = depletion_capacitance(
        np.array([across, -across]),
        diode.zero_bias_capacitance,
        diode.junction_potential,
        diode.grading,
    )
    susceptance = omega * (capacitances.sum(axis=0) + 2 * diode.package_capacitance)
    admittance = 1j * susceptance * fraction**2 / (1 + 1j * susceptance * resistance * fraction)
    return complex(2 * np.mean(admittance * _SINE_SQUARED))


def detector_current(board: Board, amplitude: float, temperature: float) -> float:
    """Return the current through each half of a balanced detector, in amperes."""
    values, current = board.values, 4e-4
    for _ in range(3):
        emitter = float(board.pnp.base_voltage(current, 4.0, temperature)) - amplitude / np.pi
        current = (values["vsupply"] - emitter) / (2 * values["rdet"] + values["rshare"])
    return current


def loaded_pair(board: Board, amplitude: float, temperature: float) -> LoadedPair:
    """Return all that conducts nonlinearly across the tank: the diode pair and the detector's bases."""
    current = detector_current(board, amplitude, temperature)
    bases = board.pnp.base_current(current, 4.0, temperature)
    return LoadedPair(pair_with_resistor(board.diode, board.values["rlim"]).diode, float(bases))


def buffer_current(board: Board, temperature: float) -> float:
    drop = float(board.npn.base_voltage(2e-4, 5.0, temperature))
    return (board.values["vsupply"] - drop) / board.values["rbuffer"]


def transistor_admittance(
    board: Board, amplitude: float, reference: float, omega: float, temperature: float
) -> Any:
    """Return the admittance of the detector's two bases and the readout's, less what `loaded_pair` has."""
    pnp, npn, values = board.pnp, board.npn, board.values
    volts, thermal = amplitude * _COSINE, pnp.emission_voltage(temperature)
    balanced = detector_current(board, reference, temperature)
    total = balanced + (amplitude - reference) * np.abs(_COSINE) / (4 * values["rshare"])
    # The transistor on t conducts while t is low, and its emitter junction takes the rest of the swing.
    fraction = 1 / (1 + np.exp(np.clip(volts / thermal, -200, 200)))
    forward = pnp.base_voltage(total, 4.0, temperature) + thermal * np.log(fraction)
    emitter = pnp.capacitance("E", forward) + pnp["TF"] * total * fraction / thermal
    mirror = values["vsupply"] - 0.65 - balanced * values["rmirror"]
    collector = pnp.capacitance("C", -mirror - volts / 2)
    farads = 2 * np.mean((emitter * (1 - fraction) + collector / 2) * _SINE_SQUARED)
    # The blocking junction's current returns through the conducting transistor's emitter.
    ohms = thermal / total + pnp.base_resistance(pnp.base_current(total, 4.0, temperature))
    conductance = 2 * np.mean((omega * emitter) ** 2 * ohms * (1 - fraction) * _SINE_SQUARED)

    bias = buffer_current(board, temperature)
    load = 1 / values["rbuffer"] + 1 / values["rcopy"]
    junction = npn.capacitance("E", npn.base_voltage(bias, 5.0, temperature))
    inverse_beta = npn.base_current(bias, 5.0, temperature) / bias + 1j * omega * (
        junction * npn.emission_voltage(temperature) / bias + npn["TF"]
    )
    buffer = 1j * omega * npn.capacitance("C", -values["vsupply"]) + inverse_beta * load
    return 1j * omega * farads + conductance + buffer / 4
