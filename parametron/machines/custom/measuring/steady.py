"""Finds an oscillator's steady cycle with no hint of its frequency, and the time step that it needs."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from circuitgen.custom.oscillator import MAX_JITTER, B, T, Timing
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity
from parametron.machines.custom.measuring.bench import WINDOW_CYCLES, Bench, CannotRun, Trace

_SEARCH_PERIODS = 1e-11 * 20.0 ** np.arange(9)
"""Each is searched from a fifth of it to 20 times it, so together from 0.2 Hz to over 100 GHz."""
_SEARCH_CYCLES = 100
_SEARCH_STEPS = 40
_MIN_STEPS_PER_PERIOD = 8
"""Anything faster may be the trapezoidal rule's own ringing."""
_MIN_CROSSINGS = 4
_MIN_SWING = 1e-5
"""In volts."""
_FINE_STEPS = 200
_SETTLING_CYCLES = (40, 160, 640, 2560)
_STEADY = 3e-4
"""The relative change of the amplitude, and three times that of the period, that counts as none."""
_MAX_FLUTTER = 0.01
_ERRATIC_FLUTTER = 0.2
_ERRATIC_CYCLES = 640
"""After so many, a longer run will not cure so large a flutter."""
_RUNAWAY_VOLTS = 1e6
_MAX_APERIODIC = 0.03
"""The share of a waveform's rms that may differ from one cycle to a later one."""
_MAX_COMMON_MODE = 0.45
"""The fundamental of v(t) + v(b) over that of v(t) - v(b). Equal swings reach it 48 degrees off opposite."""
_STEP_COUNTS = (48, 64, 96, 128, 192, 256, 384, 512, 1024)
_MAX_STEP_ERROR = 0.005
_STEP_OFFSET = 0.25
"""A part of a step added to each cycle, so that the steps cannot lock the oscillator."""
_MEASURED_CYCLES = 20
_HARMONICS = 32


@dataclass(frozen=True, eq=False)
class Steady:
    """An oscillator that runs freely, at about the time step of a machine."""

    bench: Bench
    timing: Timing
    frequency: float
    """In Hz, at the step of `run`."""
    steps: float
    """The steps in one period of the frequency `timing.frequency`."""
    waveform: Complexes

    def run(self, cycles: float, *lines: str) -> Trace:
        """Return a run that goes on for this many cycles after `start`."""
        period = 1 / self.timing.frequency
        length = (self.start + cycles / self.frequency) / period
        return self.bench.run(period=period, cycles=length, steps=self.steps, lines=lines)

    @property
    def start(self) -> float:
        """The time from which it is steady, in seconds."""
        return self.timing.start_cycles / self.timing.frequency


class _Settled(NamedTuple):
    frequency: float
    start_cycles: int
    recovery_cycles: int


class _Fades(Exception):
    """The ringing after the kick dies away."""


def steady_cycle(bench: Bench, min_steps: int) -> Steady:
    """Return the oscillator's steady cycle. Raise InputError, with the cause, if it has none to use."""
    fading = ""
    failures = []
    for from_rest in (False, True):
        bench = replace(bench, from_rest=from_rest)
        try:
            for period in _SEARCH_PERIODS.tolist():
                trace = bench.run(
                    period=period, cycles=_SEARCH_CYCLES, steps=_SEARCH_STEPS, is_uniform=False
                )
                found = _period_of(trace.after(3 * period))
                if found and found > _MIN_STEPS_PER_PERIOD * period / _SEARCH_STEPS:
                    try:
                        return _at_machine_step(bench, _settle(bench, found), min_steps)
                    except _Fades:
                        fading = (
                            f" It rings at {format_quantity(1 / found, 'Hz')}, but that dies away."
                        )
        except CannotRun as failure:
            failures.append(failure)
    if failures and not fading:
        raise failures[0]
    raise InputError(
        f"The oscillator {bench.cell.name} does not oscillate at t and b, at any frequency from 1 Hz "
        f"to 100 GHz, after a kick or a cold start.{fading} Check that its supplies are inside the "
        "subcircuit, and that its gain exceeds its loss."
    )


def _livelier_output(trace: Trace) -> Floats:
    late = trace.volts[len(trace.times) // 2 :]
    return trace.volts[:, T if np.ptp(late[:, T]) >= np.ptp(late[:, B]) else B]


def _period_of(trace: Trace) -> float | None:
    """Return the mean time between the last rises through the middle of the swing, if there are enough."""
    if len(trace.times) < _SEARCH_STEPS:
        return None
    values = _livelier_output(trace)
    # The later part has less of the start in it, but a ringing may have died by then.
    for first in (len(values) // 2, len(values) // 8, 0):
        times, part = trace.times[first:], values[first:]
        swing = np.ptp(part)
        level = part - (part.min() + swing / 2)
        outside = np.flatnonzero(np.abs(level) > swing / 6)
        rises = outside[1:][np.diff(np.sign(level[outside])) > 0]
        if swing > _MIN_SWING and len(rises) >= _MIN_CROSSINGS:
            return float(np.diff(times[rises[-_MEASURED_CYCLES:]]).mean())
    return None


def _refined_frequency(trace: Trace, frequency: float) -> tuple[float, float]:
    """Return a steady trace's frequency, from a near one, and the relative scatter of its periods."""
    values = _livelier_output(trace)
    for _ in range(3):
        turns = np.unwrap(np.angle(trace.each_cycle(values, frequency))) / (2 * np.pi)
        frequency *= 1 + np.polyfit(np.arange(len(turns)), turns, 1)[0]
    return float(frequency), float(np.diff(turns).std())


def _settle(bench: Bench, period: float) -> _Settled:
    """Run ever longer at a fine step, until amplitude and period stay the same for half of the run."""
    for cycles in _SETTLING_CYCLES:
        trace = bench.run(period=period, cycles=cycles, steps=_FINE_STEPS, is_uniform=False)
        late = trace.after(trace.times[-1] * 0.6)
        late_period = _period_of(late)
        if late_period is None:
            if cycles > _SETTLING_CYCLES[0]:
                raise _Fades
            continue
        period = late_period
        frequency, _ = _refined_frequency(late, 1 / period)
        phasors = trace.each_cycle(_livelier_output(trace), frequency)
        quarter = len(phasors) // 4
        sizes = np.abs(phasors[1:]) / np.abs(phasors[-quarter:]).mean() - 1
        periods = 3 * np.angle(phasors[1:] * phasors[:-1].conj()) / (2 * np.pi)
        flutter = max(_flutter(series[-quarter:]) for series in (sizes, periods))
        deviation = np.maximum(np.abs(sizes), np.abs(periods))
        tolerance = max(_STEADY, 2 * flutter)
        steady_from = _last_above(deviation, tolerance)
        if flutter < _MAX_FLUTTER and steady_from < len(deviation) / 2:
            if _aperiodic_share(late, frequency) > _MAX_APERIODIC:
                break
            recovery = steady_from - _last_above(deviation, 100 * tolerance)
            return _Settled(frequency, steady_from + WINDOW_CYCLES + 2, max(recovery, 1))
        if cycles == _SETTLING_CYCLES[-1] and (np.diff(sizes[-quarter::10]) < 0).all():
            raise _Fades
        is_erratic = cycles >= _ERRATIC_CYCLES and flutter > _ERRATIC_FLUTTER
        if is_erratic or np.abs(phasors[-1]) > _RUNAWAY_VOLTS:
            break
    raise InputError(
        f"The oscillator {bench.cell.name} does not run at one frequency and amplitude: near "
        f"{format_quantity(1 / period, 'Hz')}, its cycles still differ after {cycles} of them. It may "
        "have a second mode, oscillate in bursts, or lack a limit to its growth. Look at its waveform, "
        "and damp the other mode or shorten its slowest time constant."
    )


def _flutter(series: Floats) -> float:
    """Return the largest departure from a straight line."""
    index = np.arange(len(series))
    return float(np.abs(series - np.polyval(np.polyfit(index, series, 1), index)).max())


def _last_above(deviation: Floats, limit: float) -> int:
    return int(np.flatnonzero(deviation > limit).max(initial=-1)) + 1


def _aperiodic_share(trace: Trace, frequency: float) -> float:
    values = _livelier_output(trace)
    early = trace.times < trace.times[-1] - 1 / frequency
    later = np.interp(trace.times[early] + 1 / frequency, trace.times, values)
    spans = np.gradient(trace.times)[early]
    # The median disregards the few samples on an edge that is sharper than a step.
    order = np.argsort(np.abs(later - values[early]))
    middle = order[np.searchsorted(np.cumsum(spans[order]), spans.sum() / 2)]
    return float(abs(later[middle] - values[early][middle]) / values.std())


def _at_machine_step(bench: Bench, settled: _Settled, min_steps: int) -> Steady:
    """Return the cycle at the longest uniform step that neither shifts nor shakes its period much."""
    period = 1 / settled.frequency
    counts = [min_steps, *(count for count in _STEP_COUNTS if count > min_steps)]
    scaled_error = 0.0  # The step error times the count squared, from the last try.
    for count in counts:
        is_last = count == counts[-1]
        if abs(scaled_error) / count**2 > _MAX_STEP_ERROR and not is_last:
            continue
        for _ in range(2):
            steps = (count + _STEP_OFFSET) * (1 + scaled_error / count**2)
            cycles = settled.start_cycles + _MEASURED_CYCLES
            trace = bench.run(period=period, cycles=cycles, steps=steps)
            trace = trace.after(settled.start_cycles * period)
            frequency, jitter = _refined_frequency(trace, 1 / (_period_of(trace) or period))
            scaled_error = (frequency * period - 1) * steps**2
            is_fine = abs(frequency * period - 1) < _MAX_STEP_ERROR and jitter < MAX_JITTER
            # A period of a whole number of steps hides the jitter: the steps may have locked it.
            offset = steps / (frequency * period) % 1
            is_unlocked = abs(offset - _STEP_OFFSET) < _STEP_OFFSET / 2
            if is_unlocked or not is_fine:
                break
        if is_fine and is_unlocked:
            break
        if abs(frequency * period - 1) > 10 * _MAX_STEP_ERROR:  # Too far off to go by.
            scaled_error = 0.0
    waveform = _harmonics(trace, frequency, min(_HARMONICS, count // 3))
    _check_opposite(bench, waveform)
    timing = Timing(
        frequency=settled.frequency,
        steps_per_cycle=count,
        step_error=(frequency * period - 1) * (steps / count) ** 2,
        jitter=jitter,
        start_cycles=settled.start_cycles,
        recovery_cycles=settled.recovery_cycles,
        from_rest=bench.from_rest,
    )
    return Steady(bench, timing, frequency, steps, waveform)


def _harmonics(trace: Trace, frequency: float, highest: int) -> Complexes:
    """Return the ports' harmonics, with the phase 0 at the peak of the fundamental of v(t,b)."""
    orders = np.arange(highest + 1)
    position = (trace.times - trace.times[0]) / np.ptp(trace.times)
    weights = np.sin(np.pi * position) ** 4 * np.gradient(trace.times)
    waves = np.exp(-2j * np.pi * frequency * np.outer(trace.times, orders))
    harmonics = 2 * (trace.volts.T * weights) @ waves / weights.sum()
    harmonics[:, 0] /= 2
    phase = np.angle(harmonics[T, 1] - harmonics[B, 1])
    return np.asarray(harmonics * np.exp(-1j * orders * phase))


def _check_opposite(bench: Bench, waveform: Complexes) -> None:
    t, b = waveform[[T, B], 1]
    if abs(t + b) <= _MAX_COMMON_MODE * abs(t - b):
        return
    found = f"t swings by {format_quantity(abs(t), 'V')} and b by {format_quantity(abs(b), 'V')}"
    if min(abs(t), abs(b)) > 0.01 * max(abs(t), abs(b)):
        found += f", {abs(np.angle(t / b, deg=True)):.0f} degrees apart"
    raise InputError(
        f"In the oscillator {bench.cell.name}, t and b are not opposite: {found}. A crossed coupler "
        "would then not be the negative of a straight one. Take them from two nodes that swing "
        "equally, half a cycle apart, and list them as the first two ports."
    )
