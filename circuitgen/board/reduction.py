"""Reduces a board's parts to the tanks, limiter, drive and loop that the envelope model takes."""

from dataclasses import replace
from typing import Any

import numpy as np

from circuitgen.board.buses import reference_error
from circuitgen.board.crossbar.stages import grounded_admittance
from circuitgen.board.loop import amplitude_loop, collector_admittance, drive_current
from circuitgen.board.signal_load import (
    limiter_admittance,
    loaded_pair,
    pair_with_resistor,
    transistor_admittance,
)
from circuitgen.board.tolerances import ARMS
from circuitgen.design.board import Board
from circuitgen.design.design import Design, Tank
from circuitgen.parts.limiters import carrier_conductance
from circuitgen.support.arrays import Floats, Ints

_KERR_POWERS = (0.5, 1.3)
"""Two values of (|A| / Asat)^2. The junctions' capacitance is taken as linear through these points."""


def with_board(design: Design, board: Board) -> Design:
    """Return the design with this board, and with every equivalent value computed from its parts."""
    ones, omega, temperature = np.ones(design.n), design.omega, design.temperature
    design = replace(
        design,
        board=board,
        coupling_scale=_conductance_factors(
            design, design.weights.couplings, board.factors.get("couplers")
        ),
        field_scale=_conductance_factors(
            design, design.weights.fields, board.factors.get("fields")
        ),
        mixer_scale=sum(board.factors.get(f"var{arm}", ones) for arm in ARMS) / 4 * ones,
    )
    signal, kerr = signal_tank(design, board)
    loop = amplitude_loop(design, board, kerr)
    offset = loop.offset + reference_error(board, design.amplitude, omega, temperature)
    return replace(
        design,
        signal=signal,
        pump=pump_tank(design, board),
        limiter=loaded_pair(board, design.amplitude, temperature),
        limiter_scale=_limiter_factors(design, board),
        drive=np.abs(drive_current(board, 2 * omega, temperature)) * ones,
        loop=replace(loop, offset=offset),
    )


def _conductance_factors(design: Design, levels: Ints, resistors: Floats | None) -> Floats:
    """Return each weight's conductance over its nominal one, given the factors on its `resistors`."""
    if resistors is None or not len(levels):
        return np.ones(len(levels))
    nominal = (np.abs(levels)[:, None] >> np.arange(len(design.ladder)) & 1) / design.ladder
    built: Floats = (nominal * (1 / resistors).mean(axis=2)).sum(axis=1)
    return np.where(levels, built / np.maximum(nominal.sum(axis=1), 1e-300), 1.0)


def _tank(inductance: Any, admittance: Any, omega: float, n: int) -> Tank:
    """Return the tank of this inductance whose total admittance, without the varactors, is `admittance`."""
    ones = np.ones(n)
    capacitance = (np.imag(admittance) + 1 / (omega * inductance)) / omega
    return Tank(inductance * ones, capacitance * ones, np.real(admittance) * ones)


def signal_tank(design: Design, board: Board) -> tuple[Tank, Floats]:
    """Return the equivalent signal tank, and the Kerr coefficient of the junctions on it, in F/V^2."""
    omega, asat, temperature, built = (
        design.omega,
        design.amplitude,
        design.temperature,
        board.built,
    )

    def junctions(power: float) -> Any:
        amplitude = asat * power**0.5
        bases = transistor_admittance(board, amplitude, asat, omega, temperature)
        return bases + limiter_admittance(board, amplitude, omega, temperature)

    low, high = (np.imag(junctions(power)) for power in _KERR_POWERS)
    slope = (high - low) / (_KERR_POWERS[1] - _KERR_POWERS[0])
    # The bridge holds the common mode still, so an admittance to ground counts a quarter.
    ohms = built("Rnoise", "rnoise") + board.values.get("rlogic", 0.0)
    pin = 1 / (ohms + 1 / (1j * omega * built("Cnoise", "cnoise")))
    padding = sum(1 / (board.padding * board.factors.get(name, 1.0)) for name in ("Rt", "Rb"))
    grounded = pin + padding + 1j * omega * (built("Ct", "cstray") + built("Cb", "cstray"))
    grounded = grounded + grounded_admittance(board, omega, temperature)
    inductance = built("Ls", "ls")
    farads = built("Cs", "cs") + built("Cws", "cws")
    across = 1 / (built("Rws", "rws") + 1j * omega * inductance) + 1j * omega * farads
    admittance = across + grounded / 4 + junctions(1.0) - 1j * slope
    return _tank(inductance, admittance, omega, design.n), slope / (omega * asat**2)


def pump_tank(design: Design, board: Board) -> Tank:
    omega, built = 2 * design.omega, board.built

    def side(name: str) -> Any:
        winding = built(f"Rw{name}", "rwp") + 1j * omega * built(f"L{name}", "lp")
        stray = 1j * omega * (built(f"C{name}", "cstray") + built(f"Cw{name}", "cwp"))
        return 1 / winding + stray + collector_admittance(board, name, omega)[0]

    admittance = 1 / (1 / side("p") + 1 / side("q")) + 1j * omega * built("Cpq", "cp")
    return _tank(built("Lp", "lp") + built("Lq", "lp"), admittance, omega, design.n)


def _limiter_factors(design: Design, board: Board) -> Floats:
    """Return each limiter's conductance at Asat over the nominal one, to first order in the logarithms."""

    def log_conductance(current: float, resistance: float) -> float:
        diode = replace(board.diode, saturation_current=current * board.diode.saturation_current)
        pair = pair_with_resistor(diode, resistance * board.values["rlim"])
        return float(
            np.log(carrier_conductance(pair, np.array(design.amplitude), design.temperature))
        )

    nominal = log_conductance(1, 1)
    current_exponent, resistance_exponent = (
        (log_conductance(*factors) - nominal) / np.log(0.9) for factors in ((0.9, 1), (1, 0.9))
    )
    ones = np.ones(design.n)
    diodes = sum(board.factors.get(f"Dlim{k}", ones) ** current_exponent for k in (1, 2)) / 2
    return np.asarray(diodes * board.factors.get("Rlim", ones) ** resistance_exponent)
