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
        self._design = design
        self._runs = runs
        self._demodulator = _demodulator(design, design.noise_interval)
        self._reader = machine_of(design).reader(runs)
        self._first_run = _FirstRun(design) if detailed else None
        self._end = 0.0
        self._has_readout = False

    def feed(self, times: Floats, volts: Floats) -> None:
        volts = volts.reshape(len(times), -1, self._design.n, self._runs)
        readout_times, phasors = self._demodulator.feed(times, volts)
        if len(readout_times):
            self._reader.feed(readout_times, phasors)
            self._has_readout = True
        if self._first_run:
            self._first_run.feed(times, volts[..., 0])
        self._end = float(times[-1])

    def finish(self) -> Measurement:
        if not self._has_readout:
            raise InputError(
                f"The waveform ends after {self._end * self._design.f0:.3g} carrier cycles, too few "
                "to demodulate. Make the run longer, with --time."
            )
        answers = self._reader.finish()
        measurement = Measurement(answers.times, answers.runs, self._end, messages=answers.warnings)
        if self._first_run is None:
            return measurement
        return replace(
            measurement, envelopes=self._first_run.envelopes(), carrier=self._first_run.carrier()
        )


class _FirstRun:
    """Keeps what a validation needs of a run: its envelopes, and the start of one spin's waveform."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._demodulator = _demodulator(design, machine_of(design).envelope_interval)
        self._envelope_times: list[Floats] = []
        self._phasors: list[Complexes] = []
        self._carrier_times: list[Floats] = []
        self._carrier_volts: list[Floats] = []
        self._carrier_room = _CARRIER_SAMPLES

    def feed(self, times: Floats, volts: Floats) -> None:
        """Take samples of shape (times, probes, n)."""
        envelope_times, phasors = self._demodulator.feed(times, volts)
        self._envelope_times.append(envelope_times)
        self._phasors.append(phasors.astype(np.complex64))
        if self._carrier_room > 0:
            self._keep_carrier(times, volts[:, :2, 0])

    def _keep_carrier(self, times: Floats, volts: Floats) -> None:
        self._carrier_times.append(times[: self._carrier_room].copy())
        self._carrier_volts.append(volts[: self._carrier_room].copy())
        self._carrier_room -= len(times)
        start = self._carrier_times[0][0]
        if times[-1] >= start + _CARRIER_SPIN_TIMES * self._design.spin_time:
            self._carrier_room = 0

    def envelopes(self) -> Envelopes:
        times = np.concatenate(self._envelope_times)
        return machine_of(self._design).envelopes(times, np.concatenate(self._phasors))

    def carrier(self) -> Carrier:
        return Carrier(np.concatenate(self._carrier_times), np.concatenate(self._carrier_volts))


def measure(
    design: Design, chunks: Iterable[Chunk], progress: Progress, *, detailed: bool
) -> Measurement:
    """Return the measurement of one run, from the chunks of its whole waveform."""
    meter = Meter(design, 1, detailed=detailed)
    for times, volts in chunks:
        meter.feed(times, volts)
        progress(times[-1] / design.duration)
    return meter.finish()
