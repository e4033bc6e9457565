"""The waveforms of independent sources, as expressions of the time. Their defaults are ngspice 39's."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from circuitgen.spice.statements import Refusal
from circuitgen.support.arrays import Floats
from spice_runner.fastspice.algebra.expressions import Table, Value, apply, leaf, look_up
from spice_runner.fastspice.circuit import Analysis, Corners
from spice_runner.fastspice.devices.behavioural import TIME
from spice_runner.fastspice.reading.refusals import needs_ngspice

_JUMP_FRACTION = 1e-3
"""A jump becomes a ramp, which takes this fraction of the step, or of the segment after it if shorter."""
_SAME_TIME = 1e-9
"""Times that differ by less than this fraction of a period are one time."""


class Waveform(NamedTuple):
    value: Value
    corners: tuple[Corners, ...] = ()
    period: float = 0.0


class Source(NamedTuple):
    """What a waveform is made from."""

    values: Mapping[str, float]
    """The shape's numbers, by their position, and the options by name."""
    analysis: Analysis
    print_step: float
    warn: Callable[[str], None]

    @property
    def numbers(self) -> list[float]:
        return [value for key, value in self.values.items() if key.isdigit()]

    def padded(self, form: str) -> list[float]:
        """Return a number for each word in the form's brackets. Those left out are 0."""
        numbers = self.numbers
        length = len(form.split())
        if not 2 <= len(numbers) <= length:
            raise Refusal(f"write it as {form}.")
        return numbers + [0.0] * (length - len(numbers))


def _since(delay: float) -> Value:
    return apply("max", leaf(TIME) - delay, 0.0) if delay else leaf(TIME)


def _corners_at(*times: float) -> tuple[Corners, ...]:
    return tuple(Corners((time,)) for time in times if time > 0)


def _sin(frequency: float, time: Value, degrees: float) -> Value:
    return apply("sin", 2 * math.pi * frequency * time + math.radians(degrees))


def _sine(source: Source) -> Waveform:
    form = "SIN(offset amplitude frequency delay damping phase)"
    offset, amplitude, frequency, delay, damping, degrees = source.padded(form)
    frequency = frequency or 1 / source.analysis.stop
    time = _since(delay)
    value = offset + amplitude * _sin(frequency, time, degrees) * apply("exp", -damping * time)
    return Waveform(value, _corners_at(delay), 1 / abs(frequency))


def _frequency_modulated(source: Source) -> Waveform:
    form = "SFFM(offset amplitude carrier index signal carrier_phase signal_phase)"
    offset, amplitude, carrier, index, signal, carrier_phase, signal_phase = source.padded(form)
    carrier = carrier or 1 / source.analysis.stop
    signal = signal or 1 / source.analysis.stop
    angle = 2 * math.pi * carrier * leaf(TIME) + math.radians(carrier_phase)
    value = offset + amplitude * apply(
        "sin", angle + index * _sin(signal, leaf(TIME), signal_phase)
    )
    return Waveform(value, period=1 / (abs(carrier) + abs(index * signal)))


def _amplitude_modulated(source: Source) -> Waveform:
    form = "AM(amplitude offset signal carrier delay phase phase)"
    amplitude, offset, signal, carrier, delay, *phases = source.padded(form)
    if any(phases):
        raise needs_ngspice("an AM source with a phase")
    signal = signal or 1 / source.analysis.stop
    time = _since(delay)
    value = amplitude * (offset + _sin(signal, time, 0.0)) * _sin(carrier, time, 0.0)
    return Waveform(value, _corners_at(delay), 1 / (abs(carrier) + abs(signal)))


def _exponential(source: Source) -> Waveform:
    form = "EXP(low high rise_delay rise_time fall_delay fall_time)"
    low, high, rise_delay, rise_time, fall_delay, fall_time = source.padded(form)
    step = source.print_step
    if rise_delay == 0 and len(source.numbers) > 2:
        source.warn("as in ngspice, its delay of 0 stands for the first number of .tran.")
    rise_delay = rise_delay or step
    fall_delay = fall_delay or rise_delay + step
    if min(rise_time, fall_time) < 0 or fall_delay < rise_delay:
        raise Refusal("its times cannot be negative, nor its fall before its rise. Correct them.")
    still_to_rise = apply("exp", -_since(rise_delay) / (rise_time or step))
    still_to_fall = apply("exp", -_since(fall_delay) / (fall_time or step))
    value = low + (high - low) * (still_to_fall - still_to_rise)
    return Waveform(value, _corners_at(rise_delay, fall_delay))


def _jump_time(source: Source, segment: float) -> float:
    return _JUMP_FRACTION * min(source.analysis.step, segment)


def _repeated(
    source: Source, points: Table, first: int, delay: float, cycles: float = 0.0
) -> Waveform:
    """Return a waveform that repeats its points from the one numbered `first`, for ever or for `cycles`.

    If it ends at another value than it starts with, it jumps just after the end of each cycle.
    """
    times, values = points.x, points.y
    start = float(times[first])
    period = float(times[-1]) - start
    jump = 0.0
    if values[-1] != values[first]:
        jump = _jump_time(source, float(times[first + 1]) - start)
        values = np.r_[values, np.interp(start + jump, times, values)]
        times = np.r_[times, times[-1] + jump]
    time = leaf(TIME) - delay
    if cycles:
        time = apply("min", time, start + cycles * period + jump)
    whole_cycles = apply("floor", apply("max", time - (start + jump), 0.0) / period)
    value = look_up(Table(times, values), time - period * whole_cycles)
    once = Corners(tuple((delay + times[: first + 1]).tolist()))
    each_cycle = Corners(tuple((delay + times[first:]).tolist()), period)
    return Waveform(value, (once, each_cycle), period)


def _once(points: Table, delay: float) -> Waveform:
    corners = Corners(tuple((delay + points.x).tolist()))
    return Waveform(look_up(points, leaf(TIME) - delay), (corners,))


def _pulse(source: Source) -> Waveform:
    form = "PULSE(low high delay rise fall width period count)"
    low, high, delay, rise, fall, width, period, count = source.padded(form)
    if min(rise, fall, width, period, count) < 0:
        raise Refusal("its rise, fall, width, period and count cannot be negative. Correct them.")
    stop = source.analysis.stop
    if width == 0 and len(source.numbers) > 5:
        source.warn(
            "as in ngspice, its width of 0 stands for the whole run. For a triangle, give a tiny width."
        )
    if period == 0 and delay < 0:
        source.warn("as in ngspice, it repeats after the stop time of .tran. Give it a period.")
        period = stop
    lengths = [0, rise or source.print_step, width or stop, fall or source.print_step]
    times = np.cumsum(lengths)
    values = np.array([low, high, high, low])
    if period == 0:
        return _once(Table(times, values), delay)
    # What lasts longer than the period is cut off.
    last = low if times[-1] <= period * (1 + _SAME_TIME) else np.interp(period, times, values)
    is_inside = times < period * (1 - _SAME_TIME)
    cycle = Table(np.r_[times[is_inside], period], np.r_[values[is_inside], last])
    return _repeated(source, cycle, 0, delay, count)


def _without_jumps(source: Source, times: Floats) -> Floats:
    """Return the times, with the second of two equal ones moved a little later."""
    gaps = np.r_[np.diff(times), math.inf]
    times = times.copy()
    for k in np.flatnonzero(gaps == 0):
        times[k + 1] += _jump_time(source, gaps[k + 1])
    return times


def _piecewise_linear(source: Source) -> Waveform:
    numbers = source.numbers
    times = _without_jumps(source, np.array(numbers[::2]))
    if not numbers or len(numbers) % 2 or (np.diff(times) <= 0).any():
        raise Refusal("write it as PWL(time value time value ...), with times that rise.")
    points = Table(times, np.array(numbers[1::2]))
    delay = source.values.get("td", 0.0)
    repeat_from = source.values.get("r", -1.0)
    if repeat_from < 0:
        return _once(points, delay)
    matches = np.flatnonzero(np.isclose(times[:-1], repeat_from, rtol=_SAME_TIME, atol=0))
    if not len(matches):
        raise Refusal("its r= must be one of its times, and not the last. Correct it.")
    return _repeated(source, points, int(matches[0]), delay)


SHAPES: dict[str, Callable[[Source], Waveform]] = {
    "sin": _sine,
    "sine": _sine,
    "pulse": _pulse,
    "pwl": _piecewise_linear,
    "exp": _exponential,
    "sffm": _frequency_modulated,
    "am": _amplitude_modulated,
}


def waveform(shape: str, source: Source) -> Waveform:
    """Return a source's waveform. With no shape, it is steady."""
    if shape != "pwl" and source.values.keys() & {"r", "td"}:
        raise Refusal("only a PWL takes r= and td=. Remove them.")
    wave = SHAPES[shape](source) if shape else Waveform(source.values.get("0", 0.0))
    return wave._replace(value=source.values.get("m", 1.0) * wave.value)
