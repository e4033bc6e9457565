"""The waveforms of independent sources, as expressions of the time."""

import math
from typing import NamedTuple

import numpy as np

from spice_runner.fastspice.algebra.expressions import Table, Value, apply, leaf, look_up
from spice_runner.fastspice.circuit import Analysis, Corners
from spice_runner.fastspice.devices.behavioural import TIME
from spice_runner.fastspice.reading.statements import Refusal


class Waveform(NamedTuple):
    value: Value
    corners: Corners = Corners(())
    period: float = 0.0


def _padded(numbers: list[float], length: int, form: str) -> list[float]:
    if not 2 <= len(numbers) <= length:
        raise Refusal(f"write it as {form}. For another form, use ngspice.")
    return numbers + [0.0] * (length - len(numbers))


def _checked_period(period: float, analysis: Analysis) -> float:
    if period < 4 * analysis.step:
        raise Refusal(
            f"its period, {period:.3g} s, is under four time steps. Shorten the step in .tran."
        )
    return period


def _sine(numbers: list[float], analysis: Analysis) -> Waveform:
    form = "SIN(offset amplitude frequency delay damping phase)"
    offset, amplitude, frequency, delay, damping, degrees = _padded(numbers, 6, form)
    frequency = frequency or 1 / analysis.stop
    time = apply("max", leaf(TIME) - delay, 0.0) if delay else leaf(TIME)
    wave = apply("sin", 2 * math.pi * frequency * time + math.radians(degrees))
    value = offset + amplitude * wave * apply("exp", -damping * time)
    return Waveform(
        value, Corners((delay,) * (delay > 0)), _checked_period(1 / abs(frequency), analysis)
    )


def _pulse(numbers: list[float], analysis: Analysis) -> Waveform:
    form = "PULSE(low high delay rise fall width period)"
    low, high, delay, rise, fall, width, period = _padded(numbers, 7, form)
    if min(rise, fall, width, period) < 0:
        raise Refusal("its rise, fall, width and period cannot be negative. Correct them.")
    times = np.cumsum([0, rise or analysis.step, width or analysis.stop, fall or analysis.step])
    time = leaf(TIME) - delay
    if period:
        if times[-1] > period * (1 + 1e-9):
            raise Refusal("its rise, width and fall last longer than its period. Shorten them.")
        time = apply("max", time, 0.0)
        time = time - period * apply("floor", time / _checked_period(period, analysis))
    value = look_up(Table(times, np.array([low, high, high, low])), time)
    return Waveform(value, Corners(tuple((delay + times).tolist()), period), period)


def _piecewise_linear(numbers: list[float]) -> Waveform:
    times, values = np.array(numbers[::2]), np.array(numbers[1::2])
    if not numbers or len(numbers) % 2 or (np.diff(times) <= 0).any():
        raise Refusal("write it as PWL(time value time value ...), with times that rise.")
    return Waveform(look_up(Table(times, values), leaf(TIME)), Corners(tuple(numbers[::2])))


def waveform(shape: str, numbers: list[float], analysis: Analysis) -> Waveform:
    if not shape:
        return Waveform(numbers[0] if numbers else 0.0)
    return (
        _piecewise_linear(numbers)
        if shape == "pwl"
        else {"sin": _sine, "pulse": _pulse}[shape](numbers, analysis)
    )
