"""Reads a board's answer from its readout pins, and compares the pins with the demodulated signals."""

from dataclasses import dataclass

import numpy as np

from circuitgen.support.arrays import Floats, Ints

LOW = 0.8
"""The voltage below which 3.3 V logic is sure to read a 0."""
HIGH = 2.0
"""The voltage above which it is sure to read a 1."""
MAX_WRONG_FRACTION = 0.02
_STEADY_AMPLITUDE = 0.7


@dataclass(frozen=True, eq=False)
class PinReading:
    spins: Ints
    """The pins at the end of the run: +1 for high, -1 for low, and 0 between the levels."""
    wrong: Floats
    """The fraction of the readouts of a steady signal at which each pin did not show its sign.

    It is NaN for a pin whose signal was never steady.
    """


def logic_values(volts: Floats) -> Ints:
    """Return +1 for high, -1 for low, and 0 between the levels."""
    return np.select([volts > HIGH, volts < LOW], [1, -1], 0).astype(np.int8)


def steady_signs(signals: Floats, lag: int) -> Ints:
    """Return the signals' signs from sample `lag` on, or 0 where a signal is not steady.

    A signal is steady if it is strong, with one sign, at this sample and the `lag` samples before.
    """
    signs = np.where(np.abs(signals) > _STEADY_AMPLITUDE, np.sign(signals), 0)
    sums = np.lib.stride_tricks.sliding_window_view(signs, lag + 1, axis=0).sum(axis=-1)
    return np.asarray(np.trunc(sums / (lag + 1)), np.int8)


class PinReader:
    """A streaming comparison of a board's pins with its signals.

    A pin lags its signal, so it is compared only after two readouts of a steady signal.
    """

    def __init__(self, n: int) -> None:
        self._earlier: Floats = np.zeros((2, n))
        self._pins: Ints = np.zeros(n, np.int8)
        self._compared = np.zeros(n)
        self._wrong = np.zeros(n)

    def feed(self, signals: Floats, volts: Floats) -> None:
        """Compare the pins' `volts` with the `signals`, which are Re A / Asat. Both have shape (times, n)."""
        signals = np.vstack([self._earlier, signals])
        signs = steady_signs(signals, len(self._earlier))
        pins = logic_values(volts)
        self._compared += np.count_nonzero(signs, axis=0)
        self._wrong += np.count_nonzero((signs != 0) & (pins != signs), axis=0)
        self._earlier = signals[-len(self._earlier) :]
        self._pins = pins[-1]

    def finish(self) -> PinReading:
        return PinReading(
            self._pins, self._wrong / np.where(self._compared, self._compared, np.nan)
        )
