"""Measures the DC levels of a board's readout pins and signal tanks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from circuitgen.design.design import Design, board_of
from circuitgen.support.arrays import Floats, Ints
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.pins import MAX_WRONG_FRACTION, logic_values, steady_signs
from envelope.validation.measured import Fitted, Measured, of_each_spin

# Detection limits: of a pin's level, as a fraction of the logic level, and of a tank's DC level, in volts.
_LEVEL_LIMIT = 0.1
_DC_LIMIT = 0.4
_MIN_SAMPLES = 4
"""The fewest that have quartiles."""
_MIN_HIGH_VOLTS = 2.4
"""The lowest high level that a 3.3 V output should give, in volts."""


class BoardLevels(NamedTuple):
    """The slow voltages of a board's waveform, each of shape (times, n)."""

    loop: Floats
    pins: Floats
    tanks: Floats

    @classmethod
    def of(cls, envelopes: Envelopes) -> "BoardLevels":
        loop, pins, tanks = envelopes.loop, envelopes.pins, envelopes.dc_levels
        assert loop is not None and pins is not None and tanks is not None
        return cls(loop, pins, tanks)


def measure_readouts(design: Design, envelopes: Envelopes, levels: BoardLevels) -> list[Measured]:
    """Return the pins' high levels, their low levels, and the fraction of samples at which each is wrong.

    A pin's level is measured only while its signal is steady with the matching sign.
    """
    logic_volts = board_of(design).values["vlogic"]
    lag = max(1, round(design.spin_time / envelopes.interval))
    signs = steady_signs(envelopes.volts[:, 0].real / design.amplitude, lag)
    volts = levels.pins[lag:]

    high_volts = logic_volts * design.settings.supply_scale
    # Only samples that are a spin time apart are independent.
    high = _level_errors(volts[::lag], signs[::lag], sign=1, designed=high_volts)
    low = _level_errors(volts[::lag], signs[::lag], sign=-1, designed=0.0)
    limit = _LEVEL_LIMIT * logic_volts
    return [
        of_each_spin(
            "readout", "high level", "V", designed=high_volts, fitted=high, detection_limit=limit
        ),
        of_each_spin("readout", "low level", "V", designed=0.0, fitted=low, detection_limit=limit),
        _wrong_shares(volts, signs),
    ]


def _level_errors(volts: Floats, signs: Ints, *, sign: int, designed: float) -> Fitted:
    """Return each pin's median distance from the designed level, while its spin has this sign."""
    steady = (volts[signs[:, spin] == sign, spin] for spin in range(volts.shape[1]))
    medians, errors = np.array([_median(pin - designed) for pin in steady]).T
    return Fitted(medians, errors)


def _wrong_shares(volts: Floats, signs: Ints) -> Measured:
    compared = np.count_nonzero(signs, axis=0)
    wrong = np.count_nonzero((signs != 0) & (logic_values(volts) != signs), axis=0)
    # The fraction is a count of N samples, so its uncertainty is taken as 1 / N.
    with np.errstate(divide="ignore"):
        fitted = Fitted(wrong / np.maximum(compared, 1), 1 / compared)
    return of_each_spin(
        "readout",
        "wrong share",
        "",
        designed=0.0,
        fitted=fitted,
        detection_limit=2 * MAX_WRONG_FRACTION,
    )


def beyond_sag(high: Measured) -> Measured:
    """Return the high levels' deviations, where a level that sags but is still a good one has none.

    A readout's ripple lowers its level at a slow carrier, and the model says nothing of that.
    """
    allowed = high.designed - _MIN_HIGH_VOLTS
    sags = (high.deviation < 0) & (high.deviation > -allowed)
    return replace(high, deviation=np.where(sags, 0.0, high.deviation))


def _median(values: Floats) -> tuple[float, float]:
    """Return the median, with the standard error of a median of independent samples."""
    if len(values) < _MIN_SAMPLES:
        return 0.0, np.inf
    low, middle, high = np.percentile(values, [25, 50, 75])
    return float(middle), float((high - low) / np.sqrt(len(values)))


def measure_dc_levels(levels: BoardLevels) -> Measured:
    """Return each signal tank's mean DC level.

    A tank rests at ground, midway between the bias rails, unless a junction conducts.
    """
    means = levels.tanks.mean(axis=0, dtype=float)
    fitted = Fitted(means, np.zeros(len(means)))
    return of_each_spin(
        "signal tank", "DC level", "V", designed=0.0, fitted=fitted, detection_limit=_DC_LIMIT
    )
