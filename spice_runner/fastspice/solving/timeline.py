"""The time steps of a transient: a uniform grid, and short steps after each corner of a source.

The trapezoidal rule rings after a jump in a slope, and does not damp that ringing. So at a corner,
and at the start, the run takes two very short backward Euler steps, and then doubles its step until
it is back on the grid.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Booleans, Floats, Ints
from spice_runner.fastspice.circuit import Analysis, Circuit, Corners
from spice_runner.fastspice.solving import constants

TICKS_PER_STEP = 4096
"""The number of ticks in one full step. Every time is a whole number of ticks."""
MIN_STEP_TICKS = 32
_RAMP_TICKS = np.array([0, MIN_STEP_TICKS, 64, 128, 256, 512, 1024, 2048])
"""The ticks after a corner at which the short steps start and end."""
_EULER_TICKS = 64
"""The ticks after a corner within which a step takes backward Euler."""
_TICK_ROUNDING = 1e-3
"""The fraction of a tick by which a corner may come early through rounding, and still count as on it."""
_MAX_PERIOD_STEPS = 512
_MAX_CONTRACTION_IN_FULL_STEP = 0.5
"""Slow convergence of the sweeps is affordable in the few short steps, but not in every full step."""
TOLERANCES = {
    constants.JUNCTION_TOLERANCE: 0.07,  # A tangent then misses its current by 0.07^2 / 2 = 0.25%.
    constants.INTERFACE_TOLERANCE: 1e-3,  # SPICE's default `reltol`.
    constants.MAX_CONTRACTION: 0.98,  # At 1 the sweeps need not converge.
}


class Steps(NamedTuple):
    """Consecutive time steps of one circuit."""

    ends: Ints
    """The tick at which each step ends."""
    times: Floats
    """The time at which each step ends, in seconds."""
    coefficients: Floats
    """Each step's coefficients, of shape (steps, COEFFICIENT_COUNT)."""
    is_kept: Booleans
    """Whether each step's result goes into the waveform."""


@dataclass(frozen=True)
class Timeline:
    """A circuit's time grid. Circuits can share a batch if their periods are equal."""

    analysis: Analysis
    corners: frozenset[Corners]
    period: int
    """The number of steps after which the waveforms probably repeat. Only the predictor uses it."""

    restart: int = 0
    """The tick at which the run starts, or starts again after a step that failed."""

    @classmethod
    def of(cls, circuit: Circuit) -> "Timeline":
        return cls(circuit.analysis, frozenset(circuit.corners), _common_period(circuit))

    @property
    def end(self) -> int:
        """Return the last tick. A final step of only one tick is left out."""
        ticks = round(self.analysis.stop / self.analysis.step * TICKS_PER_STEP)
        if ticks % TICKS_PER_STEP == 1:
            return ticks - 1
        return ticks

    def _corner_ticks(self, after: int, until: int) -> Ints:
        """Return the corners that can shorten a step between these ticks. A start counts as one."""
        tick = self.analysis.step / TICKS_PER_STEP
        low = (after - TICKS_PER_STEP) * tick
        high = until * tick
        found: list[Floats] = [np.zeros(1)]
        for corners in self.corners:
            times = corners.array
            if corners.period:
                first = max(math.floor((low - times[-1]) / corners.period), 0)
                last = math.floor((high - times[0]) / corners.period) + 1
                repeats = np.arange(first, last + 1)
                times = (times + corners.period * repeats[:, None]).ravel()
            found.append(times[(times >= max(low, 0)) & (times <= high + tick)])
        ticks = np.floor(np.concatenate(found) / tick + _TICK_ROUNDING).astype(np.int64)
        return np.union1d(ticks, [self.restart])

    def steps(self, after: int, max_steps: int, previous_alpha: float) -> Steps:
        """Return up to `max_steps` steps that follow the tick `after`."""
        step = self.analysis.step
        grid = (after // TICKS_PER_STEP + 1 + np.arange(max_steps)) * TICKS_PER_STEP
        corners = self._corner_ticks(after, int(grid[-1]))
        extra = np.unique(np.r_[(corners[:, None] + _RAMP_TICKS).ravel(), self.end])
        ends = np.sort(np.r_[grid, extra[extra % TICKS_PER_STEP > 0]], kind="stable")
        ends = ends[(ends > after) & (ends <= self.end)][:max_steps]
        starts = np.r_[after, ends[:-1]]
        last_corners = corners[np.searchsorted(corners, ends) - 1]
        is_trapezoidal = ends - last_corners > _EULER_TICKS
        times = np.where(ends == self.end, self.analysis.stop, ends / TICKS_PER_STEP * step)

        is_kept = (ends % TICKS_PER_STEP == 0) | (ends == self.end)
        if self.analysis.uic:
            # The initial conditions need not satisfy the circuit, so the first short step is saved
            # in place of t = 0.
            is_kept |= starts == 0
        is_kept &= times >= self.analysis.start - 1e-6 * step
        return Steps(
            ends=ends,
            times=times,
            coefficients=self._coefficients(ends - starts, is_trapezoidal, previous_alpha),
            is_kept=is_kept,
        )

    def _coefficients(self, ticks: Ints, is_trapezoidal: Booleans, previous_alpha: float) -> Floats:
        """Return the coefficients of steps that are so many ticks long."""
        seconds = ticks / TICKS_PER_STEP * self.analysis.step
        alphas = np.where(is_trapezoidal, 2.0, 1.0) / seconds
        is_full = ticks == TICKS_PER_STEP
        coefficients = np.zeros((len(ticks), constants.COEFFICIENT_COUNT))
        coefficients[:, constants.ALPHA] = alphas
        coefficients[:, constants.DEVICE_ALPHA] = alphas
        coefficients[:, constants.PREVIOUS_ALPHA] = np.r_[previous_alpha, alphas[:-1]]
        coefficients[:, constants.IS_TRAPEZOIDAL] = is_trapezoidal
        coefficients[:, constants.USE_PREDICTOR] = is_full
        coefficients[:, list(TOLERANCES)] = list(TOLERANCES.values())
        coefficients[is_full, constants.MAX_CONTRACTION] = _MAX_CONTRACTION_IN_FULL_STEP
        return coefficients


def _common_period(circuit: Circuit) -> int:
    """Return the sources' common period in steps, or 1 if they have no short one.

    If all sources have the same period, it is doubled: the circuit may be a parametric oscillator,
    whose response has twice the period of its pump.
    """
    step = circuit.analysis.step
    lengths = {Fraction(period / step).limit_denominator(8) for period in circuit.periods}
    steps = math.lcm(*(length.numerator for length in lengths))
    if len(lengths) == 1:
        steps *= 2
    fits = all(abs(math.remainder(steps * step / period, 1)) < 1e-3 for period in circuit.periods)
    return steps if 0 < steps <= _MAX_PERIOD_STEPS and fits else 1
