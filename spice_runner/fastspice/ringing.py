"""Detects trapezoidal ringing, which shows that the step is too long for a waveform."""

import numpy as np

from circuitgen.support.arrays import Floats
from spice_runner.fastspice.circuit import Circuit

_MIN_REVERSALS = 6
"""The number of consecutive sign changes of the curvature that count as ringing.

A waveform that the step resolves never has this many.
"""
_WARNING_FRACTION = 0.01
"""The amplitude of ringing that gets a warning, as a fraction of the waveform's range."""
_MIN_RANGE = 1e-9


class RingingDetector:
    """Tracks the worst ringing of each saved variable, as the waveform arrives."""

    def __init__(self, circuit: Circuit, remedy: str) -> None:
        self._circuit = circuit
        self._remedy = remedy
        columns = len(circuit.saved)
        self._tail: Floats = np.zeros((0, columns))
        self._low, self._high = np.full(columns, np.inf), np.full(columns, -np.inf)
        self._amplitudes, self._times = np.zeros(columns), np.zeros(columns)

    def feed(self, times: Floats, values: Floats) -> None:
        self._low = np.minimum(self._low, values.min(axis=0))
        self._high = np.maximum(self._high, values.max(axis=0))
        values = np.concatenate([self._tail, values])
        self._tail = values[-_MIN_REVERSALS - 2 :]
        curvatures = np.diff(values, 2, axis=0)
        reversals = np.where(curvatures[1:] * curvatures[:-1] < 0, np.abs(curvatures[1:]) / 4, 0.0)
        if (count := len(reversals) - _MIN_REVERSALS + 1) > 0:
            amplitudes = np.minimum.reduce(
                [reversals[k : k + count] for k in range(_MIN_REVERSALS)]
            )
            is_worse = amplitudes.max(axis=0) > self._amplitudes
            self._times[is_worse] = times[-count:][amplitudes.argmax(axis=0)[is_worse]]
            self._amplitudes = np.maximum(self._amplitudes, amplitudes.max(axis=0))

    def warnings(self) -> list[str]:
        ranges = np.maximum(self._high - self._low, 1e-3 * np.abs(self._high)) + _MIN_RANGE
        fractions = self._amplitudes / ranges
        if not fractions.size or fractions.max() < _WARNING_FRACTION:
            return []
        worst = int(fractions.argmax())
        place = self._circuit.describe(self._circuit.saved[worst][0])
        return [
            f"Near {self._times[worst]:.4g} s, {place} swings "
            f"to and fro from one step to the next, by {fractions[worst]:.0%} of its range. That comes from "
            f"the method, and not from the circuit. {self._remedy}"
        ]
