"""The time steps of a transient: a uniform grid, and short steps after each corner of a source.

The trapezoidal rule rings after a jump in a slope, and does not damp that ringing. So at a corner,
and at the start, the run takes two very short backward Euler steps, and then doubles its step until
it is back on the grid.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats
from spice_runner.fastspice.circuit import Analysis, Circuit, Corners
from spice_runner.fastspice.solving import constants

TICKS_PER_STEP = 4096
"""The number of ticks in one full step. Every time is a whole number of ticks."""
MIN_STEP_TICKS = 32
_RAMP_TICKS = np.array([0, MIN_STEP_TICKS, 64, 128, 256, 512, 1024, 2048])
"""The ticks after a corner at which the short steps start and end."""
_EULER_TICKS = 64
_MAX_PERIOD_STEPS = 512
TOLERANCES = {
    constants.JUNCTION_TOLERANCE: 0.07,
    constants.INTERFACE_TOLERANCE: 1e-3,
    constants.MAX_CONTRACTION: 0.98,
}


class Steps(NamedTuple):
    """Consecutive time steps of one circuit."""

    starts: Any
    """The tick at which each step starts."""
    ends: Any
    """The tick at which each step ends."""
    times: Floats
    """The time at which each step ends, in seconds."""
    coefficients: Floats
    """Each step's coefficients, of shape (steps, COEFFICIENT_COUNT)."""
    is_kept: Any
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
        return ticks - ticks % TICKS_PER_STEP * (ticks % TICKS_PER_STEP < 2)

    def _corner_ticks(self, after: int, until: int) -> Any:
        tick = self.analysis.step / TICKS_PER_STEP
        low, high = (after - TICKS_PER_STEP) * tick, until * tick
        found: list[Floats] = []
        for corners in self.corners:
            times = corners.array
            if corners.period:
                first = max(math.floor((low - times[-1]) / corners.period), 0)
                repeats = np.arange(
                    first, max(first, math.floor((high - times[0]) / corners.period) + 2)
                )
                times = (times + corners.period * repeats[:, None]).ravel()
            found.append(times[(times >= max(low, 0)) & (times <= high + tick)])
        ticks = np.floor(np.concatenate([np.zeros(1), *found]) / tick + 1e-3).astype(np.int64)
        return np.union1d(ticks, [self.restart])

    def steps(self, after: int, max_steps: int, previous_alpha: float) -> Steps:
        """Return up to `max_steps` steps that follow the tick `after`."""
        step, end = self.analysis.step, self.end
        grid = (after // TICKS_PER_STEP + 1 + np.arange(max_steps)) * TICKS_PER_STEP
        corners = self._corner_ticks(after, int(grid[-1]))
        extra = np.unique(np.r_[(corners[:, None] + _RAMP_TICKS).ravel(), end])
        ends = np.sort(np.r_[grid, extra[extra % TICKS_PER_STEP > 0]], kind="stable")
        ends = ends[(ends > after) & (ends <= end)][:max_steps]
        starts = np.r_[after, ends[:-1]]
        is_trapezoid = ends - corners[np.searchsorted(corners, ends) - 1] > _EULER_TICKS

        coefficients = np.zeros((len(ends), constants.COEFFICIENT_COUNT))
        alphas = (1.0 + is_trapezoid) / ((ends - starts) / TICKS_PER_STEP * step)
        coefficients[:, constants.ALPHA] = coefficients[:, constants.DEVICE_ALPHA] = alphas
        coefficients[:, constants.PREVIOUS_ALPHA] = np.r_[previous_alpha, alphas[:-1]]
        coefficients[:, constants.IS_TRAPEZOIDAL], coefficients[:, constants.USE_PREDICTOR] = (
            is_trapezoid,
            ends - starts == TICKS_PER_STEP,
        )
        coefficients[:, list(TOLERANCES)] = list(TOLERANCES.values())
        # Slow convergence of the sweeps is affordable in the few short steps, but not in every full step.
        coefficients[ends - starts == TICKS_PER_STEP, constants.MAX_CONTRACTION] = 0.5

        times = np.where(ends == end, self.analysis.stop, ends / TICKS_PER_STEP * step)
        # With uic the initial conditions need not satisfy the circuit, so the first short step is
        # saved in place of t = 0.
        is_kept = (ends % TICKS_PER_STEP == 0) | (ends == end) | ((starts == 0) & self.analysis.uic)
        is_kept &= times >= self.analysis.start - 1e-6 * step
        return Steps(starts, ends, times, coefficients, is_kept)


def _common_period(circuit: Circuit) -> int:
    """Return the sources' common period in steps, or 1 if they have no short one.

    If all sources have the same period, it is doubled: the circuit may be a parametric oscillator,
    whose response has twice the period of its pump.
    """
    lengths = {
        Fraction(period / circuit.analysis.step).limit_denominator(8) for period in circuit.periods
    }
    steps = math.lcm(*(length.numerator for length in lengths)) * (2 if len(lengths) == 1 else 1)
    fits = all(
        abs(math.remainder(steps * circuit.analysis.step / p, 1)) < 1e-3 for p in circuit.periods
    )
    return steps if 0 < steps <= _MAX_PERIOD_STEPS and fits else 1
