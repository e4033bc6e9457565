"""Complex envelopes from a stream of waveform samples, on any time steps.

Around each output time, a tapered window of a few cycles is fitted by least squares with a constant
and the carrier's harmonics, each times a parabola in time. Bias and harmonics therefore drop out
exactly even on uneven steps, and the envelope is neither delayed nor smoothed to second order.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from circuitgen.design.design import SIGNAL_PHASE
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.support.errors import InputError

HALF_WINDOW = 2.5
"""Half the length of the fitted window, in carrier cycles."""
FIRST_CYCLE = 3
MIN_SAMPLES_PER_CYCLE = 8
_MAX_HARMONIC = 7
_MAX_GAP = 0.25
"""The longest gap allowed between samples, in carrier cycles."""
_EDGE_MARGIN = 1e-6
_SAME_OFFSET = 1e-8
"""The difference, in carrier cycles, within which two windows have their samples at the same places."""
DC_LEVEL, SIGNAL, PUMP = range(3)
"""The harmonics of the carrier that can be demodulated."""


@dataclass(frozen=True, eq=False)
class Envelopes:
    """The signal and pump envelopes (A and P) of one run, at evenly spaced times."""

    times: Floats
    volts: Complexes
    """The complex envelopes, of shape (times, 2, n): the signal, then the pump."""
    loop: Floats | None = None
    """The voltages of a board's loops, of shape (times, n)."""
    pins: Floats | None = None
    """The voltages of a board's readout pins, of shape (times, n)."""
    dc_levels: Floats | None = None
    """The mean voltages of a board's signal tanks above ground, of shape (times, n)."""

    @property
    def interval(self) -> float:
        """Return the time between two samples, in seconds."""
        return float(self.times[1] - self.times[0])

    @property
    def states(self) -> Complexes:
        """Return the model's state at each time, in volts, of shape (times, 2 or 3, n)."""
        if self.loop is None:
            return self.volts
        return np.concatenate([self.volts, self.loop[:, None]], axis=1, dtype=self.volts.dtype)


@dataclass(frozen=True, eq=False)
class Carrier:
    """The start of the first spin's waveform."""

    times: Floats
    volts: Floats
    """The waveform's samples, of shape (times, 2): the signal, then the pump."""


class Demodulator:
    """A streaming demodulator that gives the envelopes every `spacing` cycles.

    `harmonics` says which harmonic to take from each row of the waveform. The demodulator holds only
    the samples that it still needs.
    """

    def __init__(
        self, f0: float, spacing: int, start: float = 0.0, harmonics: Sequence[int] = (SIGNAL, PUMP)
    ) -> None:
        self._f0 = f0
        self._spacing = spacing
        self._start = start
        self._harmonics = list(harmonics)
        self._centre: int | None = None
        self._pending: deque[tuple[Floats, Floats]] = deque()
        self._known_weights: deque[tuple[Floats, Floats]] = deque(maxlen=2)

    def feed(self, times: Floats, voltages: Floats) -> tuple[Floats, Complexes]:
        """Take samples of shape (times, rows, ...), and return the times and envelopes now complete."""
        cycles = times * self._f0
        if self._centre is None:
            self._centre = math.ceil(max(cycles[0], self._start * self._f0) - 0.5) + FIRST_CYCLE
        self._pending.append((cycles, voltages))
        centres = []
        envelopes = []
        while True:
            while self._pending and self._pending[0][0][-1] <= self._centre - HALF_WINDOW:
                self._pending.popleft()
            if cycles[-1] < self._centre + HALF_WINDOW:
                break
            centres.append(self._centre / self._f0)
            envelopes.append(self._envelope(self._centre))
            self._centre += self._spacing
        return np.array(centres), np.array(envelopes, complex).reshape(-1, *voltages.shape[1:])

    def _envelope(self, centre: int) -> Any:
        # A sample on the window's edge has zero weight. Rounding must not decide whether it is inside.
        half_width = HALF_WINDOW - _EDGE_MARGIN
        pieces: list[tuple[Floats, Floats]] = []
        for cycles, voltages in self._pending:
            start, stop = np.searchsorted(cycles, [centre - half_width, centre + half_width])
            if stop > start or not pieces:
                pieces.append((cycles[start:stop] - centre, voltages[start:stop]))
        # One product over the whole window, so that no digit depends on how the waveform was cut.
        offsets, window = (
            pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
        )
        shape = window.shape[1:]
        weights = self._weights_at(offsets, centre).astype(window.dtype)
        total = weights @ window.reshape(len(window), shape[0], -1).swapaxes(0, 1)
        return (total[:, 0] + 1j * total[:, 1]).reshape(shape)

    def _weights_at(self, offsets: Floats, centre: int) -> Floats:
        """Return a window's weights. On a uniform step, every window or every other has the same."""
        for known, weights in self._known_weights:
            if known.shape == offsets.shape and np.abs(offsets - known).max() <= _SAME_OFFSET:
                return weights
        weights = _fit_weights(offsets, centre / self._f0)[self._harmonics]
        self._known_weights.append((offsets, weights))
        return weights


def _fit_weights(offsets: Floats, time: float) -> Floats:
    """Return the weights that give Re and Im of the DC level, A and P, of shape (3, 2, samples)."""
    density = len(offsets) / (2 * HALF_WINDOW)
    gaps = np.diff(np.concatenate([[-HALF_WINDOW], offsets, [HALF_WINDOW]]))
    if density < MIN_SAMPLES_PER_CYCLE - 0.25 or gaps.max() > _MAX_GAP:
        raise InputError(
            f"Near {time:.4g} s the waveform has {density:.1f} samples a carrier cycle, with gaps of "
            f"up to {gaps.max():.2g} cycles. Save at least {MIN_SAMPLES_PER_CYCLE} a cycle, with no "
            f"gap over {_MAX_GAP} cycles, and turn the simulator's compression off."
        )
    harmonics = min(_MAX_HARMONIC, int(0.4 * density), max(3, int(0.5 / gaps.max())))
    angles = 2 * np.pi * np.outer(offsets, np.arange(1, harmonics + 1))
    angles[:, 0] += SIGNAL_PHASE
    waves = np.column_stack([np.cos(angles), -np.sin(angles), np.ones(len(offsets))])
    position = (offsets / HALF_WINDOW)[:, None]
    basis = np.hstack([waves, waves * position, waves * position**2])
    weighted = basis.T * np.cos(np.pi * position[:, 0] / 2) ** 2 * (gaps[:-1] + gaps[1:])
    selector = np.eye(basis.shape[1])[:, [0, harmonics, 1, harmonics + 1, 2 * harmonics]]
    rows = np.linalg.solve(weighted @ basis, selector).T @ weighted
    signal_re, signal_im, pump_re, pump_im, dc_level = rows
    return np.array(
        [[dc_level, np.zeros(len(offsets))], [signal_re, signal_im], [pump_re, pump_im]]
    )
