"""The admittance that the junctions on a board's signal tank present at the carrier.

Each junction is followed quasi-statically through one cycle. A capacitance C(angle) on the voltage a
cos(angle) then acts as 2 mean(C sin^2), and the other terms are averaged likewise.
"""

from dataclasses import replace

import numpy as np

from circuitgen.board.model.operating_point import VCB_DETECTOR, VCB_READOUT_BUFFER
from circuitgen.board.values import PerSpin
from circuitgen.design.board import Board
from circuitgen.parts.diode import Diode
from circuitgen.parts.junction import depletion_capacitance
from circuitgen.parts.limiters import DiodePair, LoadedPair

_ANGLES = (np.arange(64) + 0.5) * np.pi / 64
_COSINE = np.cos(_ANGLES)
_SINE_SQUARED = np.sin(_ANGLES) ** 2
_TYPICAL_DETECTOR_CURRENT = 4e-4
_TYPICAL_BUFFER_CURRENT = 2e-4
"""These two only give a first base-emitter voltage, from which the current follows."""
_MIRROR_VBE = 0.65
_MAX_EXPONENT = 200


def pair_with_resistor(diode: Diode, resistance: float) -> DiodePair:
    """Return two diodes behind one resistor, without their charge, which `limiter_admittance` has."""
    bare = replace(
        diode,
        series_resistance=diode.series_resistance + resistance,
        zero_bias_capacitance=0.0,
        package_capacitance=0.0,
        package_inductance=0.0,
    )
    return DiodePair(bare)


def limiter_admittance(board: Board, amplitude: float, omega: float, temperature: float) -> complex:
    """Return the admittance that the limiter diodes' capacitance adds to the tank.

    Their charge reaches the tank only while they block, and then through the resistor.
    """
    diode = board.diode
    resistance = board.values["rlim"]
    volts = amplitude * _COSINE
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
    values = board.values
    current = _TYPICAL_DETECTOR_CURRENT
    for _ in range(3):
        vbe = float(board.pnp.base_voltage(current, VCB_DETECTOR, temperature))
        emitter = vbe - amplitude / np.pi
        current = (values["vsupply"] - emitter) / (2 * values["rdet"] + values["rshare"])
    return current


def loaded_pair(board: Board, amplitude: float, temperature: float) -> LoadedPair:
    """Return all that conducts nonlinearly across the tank: the diode pair and the detector's bases."""
    current = detector_current(board, amplitude, temperature)
    bases = board.pnp.base_current(current, VCB_DETECTOR, temperature)
    return LoadedPair(pair_with_resistor(board.diode, board.values["rlim"]).diode, float(bases))


def buffer_current(board: Board, temperature: float) -> float:
    drop = float(board.npn.base_voltage(_TYPICAL_BUFFER_CURRENT, VCB_READOUT_BUFFER, temperature))
    return (board.values["vsupply"] - drop) / board.values["rbuffer"]


def transistor_admittance(
    board: Board, amplitude: float, reference: float, omega: float, temperature: float
) -> PerSpin:
    """Return the admittance of the detector's two bases and the readout's, less what `loaded_pair` has."""
    detector = _detector_admittance(board, amplitude, reference, omega, temperature)
    return detector + _buffer_admittance(board, omega, temperature) / 4


def _detector_admittance(
    board: Board, amplitude: float, reference: float, omega: float, temperature: float
) -> PerSpin:
    pnp = board.pnp
    values = board.values
    volts = amplitude * _COSINE
    thermal = pnp.emission_voltage(temperature)
    balanced = detector_current(board, reference, temperature)
    total = balanced + (amplitude - reference) * np.abs(_COSINE) / (4 * values["rshare"])
    # The transistor on t conducts while t is low, and its emitter junction takes the rest of the swing.
    fraction = 1 / (1 + np.exp(np.clip(volts / thermal, -_MAX_EXPONENT, _MAX_EXPONENT)))
    forward = pnp.base_voltage(total, VCB_DETECTOR, temperature) + thermal * np.log(fraction)
    emitter = pnp.capacitance("E", forward) + pnp["TF"] * total * fraction / thermal
    vcb = values["vsupply"] - _MIRROR_VBE - balanced * values["rmirror"]
    collector = pnp.capacitance("C", -vcb - volts / 2)
    farads = 2 * np.mean((emitter * (1 - fraction) + collector / 2) * _SINE_SQUARED)
    # The blocking junction's current returns through the conducting transistor's emitter.
    ohms = thermal / total + pnp.base_resistance(pnp.base_current(total, VCB_DETECTOR, temperature))
    conductance = 2 * np.mean((omega * emitter) ** 2 * ohms * (1 - fraction) * _SINE_SQUARED)
    return 1j * omega * farads + conductance


def _buffer_admittance(board: Board, omega: float, temperature: float) -> PerSpin:
    """Return the admittance from `b` to the ground that the readout's follower gives."""
    npn = board.npn
    values = board.values
    bias = buffer_current(board, temperature)
    load = 1 / values["rbuffer"] + 1 / values["rcopy"]
    junction = npn.capacitance("E", npn.base_voltage(bias, VCB_READOUT_BUFFER, temperature))
    delay = junction * npn.emission_voltage(temperature) / bias + npn["TF"]
    inverse_beta = (
        npn.base_current(bias, VCB_READOUT_BUFFER, temperature) / bias + 1j * omega * delay
    )
    return 1j * omega * npn.capacitance("C", -values["vsupply"]) + inverse_beta * load
