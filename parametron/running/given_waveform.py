"""Judges a waveform from elsewhere, whose time need not count from the start of the run.

The carrier's phase and the noise are known only relative to that start, so a wrong start makes a
correct circuit fail. An oscilloscope, for example, counts time from its trigger.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from circuitgen.design.design import Design
from circuitgen.support.errors import InputError
from envelope.validation.faults import Estimate
from parametron.machines import machine_of
from parametron.result import Result
from parametron.running.demodulation import Measurement, measure
from parametron.running.threads import Progress
from spice_runner.waveforms.columns import Chunk, tank_voltages, truncated
from spice_runner.waveforms.external import open_waveform

# Two tolerances on time, in carrier cycles. The first is 1.4 degrees of the pump's phase, and allows
# for a simulator's short first step. The second allows for a last time that was rounded.
_SHIFT_TOLERANCE = 0.002
_ROUNDING_TOLERANCE = 0.05


def judge(
    design: Design,
    waveform: object,
    stop: float,
    progress: Progress,
    result_of: Callable[[Measurement], Result],
) -> Result:
    """Return the validation of a waveform that should reach the time `stop`.

    If the run's start has to be guessed, only a pass is returned; anything else raises an InputError.
    """
    probes = machine_of(design).hardware.all_probes()

    def measured(chunks: Iterable[Chunk]) -> Measurement:
        return measure(design, chunks, progress, detailed=True)

    def read_again(start: float, length: float) -> Result:
        with open_waveform(waveform) as table:
            chunks = tank_voltages(table, probes)
            return result_of(measured(_counted_from(start, length, chunks)))

    cycle = 1 / design.f0
    with open_waveform(waveform) as table:
        chunks = tank_voltages(table, probes)
        head = list(itertools.islice(chunks, 1))
        first = float(head[0][0][0]) if head else 0.0
        if abs(first) <= _SHIFT_TOLERANCE * cycle:
            measurement = measured(itertools.chain(head, chunks))
            if measurement.end < stop - cycle:
                raise truncated(
                    table.origin,
                    f"it ends at {measurement.end:.6g} s of {stop:.6g} s",
                    "Simulate it again; or, if you meant it to be shorter, give its length with --time.",
                )
            return result_of(measurement)
        last = max(float(times[-1]) for times, _ in itertools.chain(head, chunks))
    if _only_begins_late(first / cycle, (last - stop) / cycle):
        return read_again(0.0, math.inf)

    # Without injected noise, a shift by half a cycle would hide fields that are all reversed.
    may_shift = design.noise.start or not design.problem.linear.any()
    starts = [
        start
        for start in ((0.0, first) if may_shift else (0.0,))
        if first - start < stop / 2 and last - start >= stop - cycle
    ]
    preamble = (
        f"The start of the run in {table.origin} is unknown: its time goes from {first:.6g} s to "
        f"{last:.6g} s, and the testbench's from 0 to {stop:.6g} s."
    )
    results_by_start = {
        start: read_again(start, stop + _ROUNDING_TOLERANCE * cycle) for start in starts
    }
    best = min(
        results_by_start, key=lambda start: _signal_error(results_by_start[start]), default=None
    )
    if best is not None and _surely_passes(results_by_start[best], (last - best - stop) / cycle):
        note = f"{preamble} It was taken to be at {best:.6g} s, from which the waveform passes."
        return replace(results_by_start[best], warnings=[*results_by_start[best].warnings, note])
    cause = (
        f"It does not show every element right from {' or '.join(f'{start:.6g} s' for start in starts)}, "
        "which a wrong start explains as well as a fault."
        if starts
        else "It does not hold the run from a start that can be tried."
    )
    raise InputError(
        f"{preamble} {cause} So there is no verdict. Let the file begin at the run's start, with the "
        "time 0. If its time already counts from there, give its last one with --time, and remove any "
        "rows before 0."
    )


def _only_begins_late(first: float, overrun: float) -> bool:
    """Return whether a waveform's time counts from the run's start, although its first sample is later.

    `first` is its first time, and `overrun` its last time minus the testbench's, both in cycles.
    """
    if first >= 1:
        return abs(overrun) <= _SHIFT_TOLERANCE
    # It may lack a step at each end. Had it been shifted, it would end as late as it begins.
    return first > 0 and -1 <= overrun <= min(first / 2, _ROUNDING_TOLERANCE)


def _surely_passes(result: Result, overrun: float) -> bool:
    """Return whether the result is a pass that can be trusted, although the run's start was guessed.

    A start that is slightly wrong blurs the elements' estimates, and leaves a faulty element merely
    unchecked. A start is correct if the waveform then ends with the testbench: if `overrun`, in cycles,
    is about zero.
    """
    readback = result.validation.readback if result.validation else None
    none_blurred = readback is not None and not any(map(_may_be_blurred, readback.unchecked))
    return result.verdict == "pass" and (none_blurred or abs(overrun) <= _SHIFT_TOLERANCE)


def _may_be_blurred(unchecked: Estimate) -> bool:
    """Return whether the design has this element, and its estimate depends on the carrier's phase."""
    absent = unchecked.element in ("coupler", "field") and not unchecked.designed
    return not absent and unchecked.element not in ("loop", "readout")


def _signal_error(result: Result) -> float:
    if result.validation is None:
        return math.inf
    return machine_of(result.design).window_errors(result.validation.comparison).signal


def _counted_from(start: float, length: float, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """Yield the samples from `start` to `start + length`, with their times counted from `start`."""
    for times, volts in chunks:
        inside = (times >= start) & (times - start <= length)
        if inside.any():
            yield times[inside] - start, volts[inside]
