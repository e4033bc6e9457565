"""The native engine's step, series order and iteration count. Importing this does not load Numba."""

import math

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.tanks import carrier_tanks, peak_swings
from circuitgen.support.arrays import Floats

_CHARGE_TOLERANCE = 1e-5
"""The relative tolerance of the nonlinear charge, both for its series and for solving it for voltage."""
_MAX_ORDER = 40


def steps_per_cycle(design: Design) -> int:
    return max(12, round(design.mixer.native_steps / design.settings.step_scale))


def tuned_capacitances(design: Design) -> Floats:
    """Return the capacitances that give each tank its susceptance at its own frequency, as (2, n)."""
    tanks = carrier_tanks(design)
    inductance = np.array([design.signal.inductance, design.pump.inductance])
    omega = np.array([[design.omega], [2 * design.omega]])
    susceptance = np.array([tanks.signal.susceptance, tanks.pump.susceptance])
    return np.asarray((susceptance + 1 / (omega * inductance)) / omega)


def charge_series(design: Design) -> tuple[Floats, float]:
    """Return the power series of a bridge arm's nonlinear charge, and the swing in volts that it covers."""
    mixer = design.mixer
    if math.isinf(mixer.max_swing):
        return mixer.charge_series(2), math.inf
    # Twice the expected swing of an arm, which is half the sum of the tanks' swings.
    swing = min(sum(peak_swings(design)), mixer.max_swing)
    series = mixer.charge_series(_MAX_ORDER)
    terms = series[2:] * swing ** np.arange(_MAX_ORDER - 1)
    series = series[: 2 + np.count_nonzero(terms > _CHARGE_TOLERANCE * terms[0])]
    series[:2] = 0
    return series, swing


def iterations(design: Design) -> int:
    """Return the number of fixed-point iterations in one solve for the voltages.

    The midpoint's solve starts from the result of an earlier solve, so each needs only half the
    iterations that the tolerance asks for.
    """
    signal, pump = tuned_capacitances(design).min(axis=1)
    signal_swing, pump_swing = peak_swings(design)
    contraction = signal_swing / math.sqrt(signal * pump)
    contraction += design.mixer.pump_square * pump_swing / pump
    contraction = min(2 * design.mixer.nonlinear_capacitance * contraction, 0.7)
    return max(2, math.ceil(math.log(_CHARGE_TOLERANCE) / math.log(contraction) / 2))
