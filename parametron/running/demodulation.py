"""Takes any engine's waveform through the demodulator and the readout."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.support.errors import InputError
from envelope.measurement.demodulator import Carrier, Demodulator, Envelopes
from envelope.measurement.readout import Run
from parametron.machines import machine_of
from parametron.running.threads import Progress
from spice_runner.fastspice.counters import Counters
from spice_runner.waveforms.columns import Chunk

SAMPLES_PER_SPIN_TIME = 16
_CARRIER_SPIN_TIMES = 4
_CARRIER_SAMPLES = 150_000


@dataclass(frozen=True, eq=False)
class Measurement:
    """The readouts of several runs and, on request, the first run's envelopes and carrier."""

    times: Floats
    runs: list[Run]
    end: float
    """The time of the last sample."""
    envelopes: Envelopes | None = None
    carrier: Carrier | None = None
    messages: list[str] = field(default_factory=list)
    """Warnings that the run itself gave."""
    counters: list[Counters] = field(default_factory=list)
    """The solver's work in each run, if the engine counts it."""


def _demodulator(design: Design, interval: float) -> Demodulator:
    spacing = max(1, round(interval * design.f0))
    return Demodulator(design.f0, spacing, design.settling_time, machine_of(design).harmonics)


class Meter:
    """A streaming demodulator and readout for several runs of one design.

    It never keeps the whole waveform, and keeps the first run's envelopes only if `detailed` is set.
    """

    def __init__(self, design: Design, runs: int, *, detailed: bool) -> None:
        self._design, self._runs, self._detailed = design, runs, detailed
        self._for_readout = _demodulator(design, design.noise_interval)
        self._for_envelopes = _demodulator(design, design.spin_time / SAMPLES_PER_SPIN_TIME)
        self._machine = machine_of(design)
        self._reader = self._machine.reader(runs)
        self._envelopes: list[tuple[Floats, Complexes]] = []
        self._carrier: list[Chunk] = []
        self._carrier_samples_left, self._end, self._readouts = _CARRIER_SAMPLES * detailed, 0.0, 0

    def feed(self, times: Floats, volts: Floats) -> None:
        design, samples_left = self._design, self._carrier_samples_left
        volts = volts.reshape(len(times), -1, design.n, self._runs)
        if samples_left > 0:
            self._carrier.append(
                (times[:samples_left].copy(), volts[:samples_left, :2, 0, 0].copy())
            )
            early = times[-1] < self._carrier[0][0][0] + _CARRIER_SPIN_TIMES * design.spin_time
            self._carrier_samples_left = (samples_left - len(times)) * early
        centres, phasors = self._for_readout.feed(times, volts)
        if len(centres):
            self._reader.feed(centres, phasors)
        if self._detailed:
            sampled, phasors = self._for_envelopes.feed(times, volts[..., 0])
            self._envelopes.append((sampled, phasors.astype(np.complex64)))
        self._end, self._readouts = float(times[-1]), self._readouts + len(centres)

    def finish(self) -> Measurement:
        design = self._design
        if not self._readouts:
            raise InputError(
                f"The waveform ends after {self._end * design.f0:.3g} carrier cycles, too few to "
                "demodulate. Make the run longer, with --time."
            )
        answers = self._reader.finish()
        measurement = Measurement(answers.times, answers.runs, self._end, messages=answers.warnings)
        if not self._detailed:
            return measurement
        sampled, rows = (np.concatenate(part) for part in zip(*self._envelopes, strict=True))
        return replace(
            measurement,
            envelopes=self._machine.envelopes(sampled, rows),
            carrier=Carrier(*(np.concatenate(part) for part in zip(*self._carrier, strict=True))),
        )


def measure(
    design: Design, chunks: Iterable[Chunk], progress: Progress, *, detailed: bool
) -> Measurement:
    """Return the measurement of one run, from the chunks of its whole waveform."""
    meter = Meter(design, 1, detailed=detailed)
    for times, volts in chunks:
        meter.feed(times, volts)
        progress(times[-1] / design.duration)
    return meter.finish()
