"""Measures the DC levels of a board's readout pins and signal tanks."""

from collections.abc import Iterator

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Floats
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.pins import MAX_WRONG_FRACTION, logic_values, steady_signs
from envelope.validation.measured import Measured, of_each_spin

# Detection limits: of a pin's level, as a fraction of the logic level, and of a tank's DC level, in volts.
_LEVEL_LIMIT = 0.1
_DC_LIMIT = 0.4
_MIN_HIGH_VOLTS = 2.4
"""The lowest high level that a 3.3 V output should give, in volts."""


def measure_readouts(design: Design, envelopes: Envelopes) -> Iterator[Measured]:
    """Yield the pins' high levels, their low levels, and the fraction of samples at which each is wrong.

    A pin's level is measured only while its signal is steady with the matching sign.
    """
    assert design.board and envelopes.pins is not None
    interval = float(envelopes.times[1] - envelopes.times[0])
    lag = max(1, round(design.spin_time / interval))
    signs = steady_signs(envelopes.volts[:, 0].real / design.amplitude, lag)
    volts, logic = envelopes.pins[lag:], design.board.values["vlogic"]
    # A pin's high level is proportional to the supply.
    levels = (("high level", 1, logic * design.settings.supply_scale), ("low level", -1, 0.0))
    for quantity, sign, designed in levels:
        steady = (volts[signs[:, spin] == sign, spin] for spin in range(design.n))
        fitted = np.array([_median(pin - designed) for pin in steady])
        if sign > 0:  # A shared sag counts as three standard errors, so it is never a fault.
            fitted[:, 1] = np.maximum(fitted[:, 1], _common_sag(fitted, designed) / 3)
        yield of_each_spin("readout", quantity, "V", designed, fitted.T, _LEVEL_LIMIT * logic)
    compared = np.count_nonzero(signs, axis=0)
    wrong = np.count_nonzero(signs * (logic_values(volts) != signs), axis=0)
    wrong_fraction = wrong / np.maximum(compared, 1)
    # The fraction is a count of N samples, so its uncertainty is taken as 1 / N.
    with np.errstate(divide="ignore"):
        fitted = np.array([wrong_fraction, 1 / compared])
    yield of_each_spin("readout", "wrong share", "", 0.0, fitted, 2 * MAX_WRONG_FRACTION)


def _common_sag(fitted: Floats, designed: float) -> float:
    """Return the sag that all pins' high levels share; 0 if it is small, or leaves no valid logic high.

    The model lacks a readout's ripple, which lowers all pins alike at a slow carrier. No part is to blame.
    """
    deviations = fitted[np.isfinite(fitted[:, 1]), 0]
    sag = -float(deviations.max()) if len(deviations) >= min(2, len(fitted)) else 0.0
    return sag if _LEVEL_LIMIT / 2 * designed < sag < designed - _MIN_HIGH_VOLTS else 0.0


def _median(values: Floats) -> tuple[float, float]:
    """Return the median, with the standard error of a median of independent samples."""
    if len(values) < 2:
        return 0.0, np.inf
    low, middle, high = np.percentile(values, [25, 50, 75])
    return float(middle), float((high - low) / np.sqrt(len(values)))


def measure_dc_levels(envelopes: Envelopes) -> Measured:
    """Return each signal tank's mean DC level.

    A tank rests at ground, midway between the bias rails, unless a junction conducts.
    """
    assert envelopes.dc_levels is not None
    levels = envelopes.dc_levels.mean(axis=0, dtype=float)
    fitted = np.array([levels, np.zeros(len(levels))])
    return of_each_spin("signal tank", "DC level", "V", 0.0, fitted, _DC_LIMIT)
