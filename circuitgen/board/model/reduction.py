"""Reduces a board's parts to the tanks, limiter, drive and loop that the envelope model takes."""

from dataclasses import replace

import numpy as np

from circuitgen.board.model.loading import loading_of
from circuitgen.board.model.loop import amplitude_loop, drive_current, driver_side
from circuitgen.board.model.signal_load import (
    limiter_admittance,
    loaded_pair,
    pair_with_resistor,
    transistor_admittance,
)
from circuitgen.board.model.sources import sources_of
from circuitgen.board.oscillator import ARM_FACTORS
from circuitgen.board.parasitics.strays import stray
from circuitgen.board.values import PerSpin, built, factor
from circuitgen.design.board import Board
from circuitgen.design.design import Design, Tank
from circuitgen.hardware.couplers import FIELD_FACTORS, PAIR_FACTORS
from circuitgen.parts.limiters import carrier_conductance
from circuitgen.support.arrays import Floats, Ints

_KERR_POWERS = (0.5, 1.3)
"""Two values of (|A| / Asat)^2. The junctions' capacitance is taken as linear through these points."""
_TRIAL_FACTOR = 0.9
"""The factor on a limiter's parts from which their effect on its conductance is found."""


def with_board(design: Design, board: Board) -> Design:
    """Return the design with this board, and with every equivalent value computed from its parts."""
    ones = np.ones(design.n)
    temperature = design.temperature
    weights = design.weights
    arms = [board.factors.get(key, ones) for key in ARM_FACTORS]
    design = replace(
        design,
        board=board,
        coupling_scale=_conductance_factors(
            design, weights.couplings, board.factors.get(PAIR_FACTORS)
        ),
        field_scale=_conductance_factors(design, weights.fields, board.factors.get(FIELD_FACTORS)),
        mixer_scale=sum(arms) / len(arms) * ones,
    )
    signal, kerr = signal_tank(design, board)
    loop = amplitude_loop(design, board, kerr)
    reference_error = sources_of(board).reference_error(design.amplitude, design.omega, temperature)
    return replace(
        design,
        signal=signal,
        pump=pump_tank(design, board),
        limiter=loaded_pair(board, design.amplitude, temperature),
        limiter_scale=_limiter_factors(design, board),
        drive=np.abs(drive_current(board, 2 * design.omega, temperature)) * ones,
        loop=replace(loop, offset=loop.offset + reference_error),
    )


def _conductance_factors(design: Design, levels: Ints, resistors: Floats | None) -> Floats:
    """Return each weight's conductance over its nominal one, given the factors on its `resistors`."""
    if resistors is None or not len(levels):
        return np.ones(len(levels))
    set_bits = np.abs(levels)[:, None] >> np.arange(len(design.ladder)) & 1
    nominal = set_bits / design.ladder
    drawn = (nominal * (1 / resistors).mean(axis=2)).sum(axis=1)
    ratios: Floats = np.divide(
        drawn, nominal.sum(axis=1), out=np.ones(len(levels)), where=levels != 0
    )
    return ratios


def _tank(inductance: PerSpin, admittance: PerSpin, omega: float, n: int) -> Tank:
    """Return the tank of this inductance whose total admittance, without the varactors, is `admittance`."""
    ones = np.ones(n)
    capacitance = (np.imag(admittance) + 1 / (omega * inductance)) / omega
    return Tank(inductance * ones, capacitance * ones, np.real(admittance) * ones)


def signal_tank(design: Design, board: Board) -> tuple[Tank, Floats]:
    """Return the equivalent signal tank, and the Kerr coefficient of the junctions on it, in F/V^2."""
    omega = design.omega
    asat = design.amplitude
    temperature = design.temperature

    # The admittance between t and b.
    inductance = built(board, "Ls")
    farads = built(board, "Cs") + built(board, "Cws")
    across = 1 / (built(board, "Rws") + 1j * omega * inductance) + 1j * omega * farads

    # The sum of the admittances from t and from b to the ground or a supply.
    pin_ohms = built(board, "Rnoise") + board.logic_resistance * board.pin_share
    pin = 1 / (pin_ohms + 1 / (1j * omega * built(board, "Cnoise")))
    padding = 1 / built(board, "Rt") + 1 / built(board, "Rb")
    strays = 1j * omega * (stray(board, "t") + stray(board, "b"))
    couplers = loading_of(board).grounded_admittance(omega, temperature)
    grounded = pin + padding + strays + couplers

    def junctions(power: float) -> PerSpin:
        amplitude = asat * power**0.5
        bases = transistor_admittance(board, amplitude, asat, omega, temperature)
        return bases + limiter_admittance(board, amplitude, omega, temperature)

    low, high = _KERR_POWERS
    slope = (np.imag(junctions(high)) - np.imag(junctions(low))) / (high - low)
    # The bridge holds the common mode still, so an admittance to ground counts a quarter.
    admittance = across + grounded / 4 + junctions(1.0) - 1j * slope
    return _tank(inductance, admittance, omega, design.n), slope / (omega * asat**2)


def pump_tank(design: Design, board: Board) -> Tank:
    omega = 2 * design.omega

    def grounded(side: str) -> PerSpin:
        """Return the admittance from the node `p` or `q` to the ground or a supply."""
        winding = built(board, f"Rw{side}") + 1j * omega * built(board, f"L{side}")
        strays = 1j * omega * (stray(board, side) + built(board, f"Cw{side}"))
        return 1 / winding + strays + driver_side(board, side, omega).admittance

    across = 1j * omega * built(board, "Cpq")
    admittance = 1 / (1 / grounded("p") + 1 / grounded("q")) + across
    return _tank(built(board, "Lp") + built(board, "Lq"), admittance, omega, design.n)


def _limiter_factors(design: Design, board: Board) -> Floats:
    """Return each limiter's conductance at Asat over the nominal one, to first order in the logarithms."""

    def log_conductance(current: float = 1, resistance: float = 1) -> float:
        diode = replace(board.diode, saturation_current=current * board.diode.saturation_current)
        pair = pair_with_resistor(diode, resistance * board.values["rlim"])
        siemens = carrier_conductance(pair, np.array(design.amplitude), design.temperature)
        return float(np.log(siemens))

    nominal = log_conductance()
    current_exponent = (log_conductance(current=_TRIAL_FACTOR) - nominal) / np.log(_TRIAL_FACTOR)
    ohms_exponent = (log_conductance(resistance=_TRIAL_FACTOR) - nominal) / np.log(_TRIAL_FACTOR)
    ones = np.ones(design.n)
    diodes = (
        sum((factor(board, name) * ones) ** current_exponent for name in ("Dlim1", "Dlim2")) / 2
    )
    return np.asarray(diodes * (factor(board, "Rlim") * ones) ** ohms_exponent)
