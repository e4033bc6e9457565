"""Reads a board's answer from its readout pins, and holds that against the demodulated signals."""

from dataclasses import dataclass

import numpy as np

from circuitgen.support.arrays import Floats, Ints

LOW, HIGH = 0.8, 2.0
"""The levels that 3.3 V logic is sure to read as 0 and as 1."""
MAX_WRONG_SHARE = 0.02
_STEADY_AMPLITUDE = 0.7


@dataclass(frozen=True, eq=False)
class PinReading:
    spins: Ints
    """At the end of the run: +1 for high, -1 for low, and 0 between the levels."""
    wrong: Floats
    """For each pin, the share of readouts at which it did not show its steady signal."""


class PinReader:
    """A pin lags its signal, so it is compared only after two readouts of a steady signal."""

    def __init__(self, n: int) -> None:
        self._earlier, self._pins = np.zeros((2, n)), np.zeros(n, np.int8)
        self._compared, self._wrong = np.zeros(n), np.zeros(n)

    def feed(self, signals: Floats, volts: Floats) -> None:
        """Re A / Asat and the pins' levels, each of shape (times, n)."""
        signs = np.vstack([self._earlier, np.sign(signals) * (np.abs(signals) > _STEADY_AMPLITUDE)])
        steady = np.abs(signs[:-2] + signs[1:-1] + signs[2:]) == 3
        pins = (volts > HIGH).astype(np.int8) - (volts < LOW)
        self._compared += steady.sum(axis=0)
        self._wrong += (steady & (pins != signs[2:])).sum(axis=0)
        self._earlier, self._pins = signs[-2:], pins[-1]

    def finish(self) -> PinReading:
        return PinReading(self._pins, self._wrong / np.maximum(self._compared, 1))
