"""Takes any engine's waveform through the demodulator and the readout."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Floats
from circuitgen.support.errors import InputError
from envelope.measurement.demodulator import Demodulator, Envelopes
from envelope.measurement.pins import PinReader, PinReading
from envelope.measurement.readout import Readout, Run
from parametron.result import Carrier
from parametron.running.threads import Progress
from spice_runner.waveforms.columns import Chunk

SAMPLES_PER_SPIN_TIME = 16
_CARRIER_SPIN_TIMES = 4
_CARRIER_SAMPLES = 150_000


@dataclass(frozen=True, eq=False)
class Measurement:
    """Some runs, and on request the first one's envelopes and carrier."""

    times: Floats
    runs: list[Run]
    end: float
    """The time of the last sample."""
    envelopes: Envelopes | None = None
    carrier: Carrier | None = None
    messages: list[str] = field(default_factory=list)
    """Warnings that the run itself gave."""


def _demodulator(design: Design, interval: float) -> Demodulator:
    return Demodulator(design.f0, max(1, round(interval * design.f0)), design.settling_time)


def measure(
    design: Design, chunks: Iterable[Chunk], runs: int, progress: Progress, *, detailed: bool
) -> Measurement:
    """Only the envelopes that are asked for stay in memory; the waveform never does."""
    for_readout = _demodulator(design, design.noise_interval)
    for_envelopes = _demodulator(design, design.spin_time / SAMPLES_PER_SPIN_TIME)
    readout, envelopes, carrier = Readout(design, runs), [], []
    pins = PinReader(design.n)
    carrier_room, end, count = _CARRIER_SAMPLES * detailed, 0.0, 0
    for times, volts in chunks:
        volts = volts.reshape(len(times), -1, design.n, runs)
        if carrier_room > 0:
            carrier.append((times[:carrier_room].copy(), volts[:carrier_room, :2, 0, 0].copy()))
            early = times[-1] < carrier[0][0][0] + _CARRIER_SPIN_TIMES * design.spin_time
            carrier_room = (carrier_room - len(times)) * early
        centres, phasors = for_readout.feed(times, volts)
        if len(centres):
            x = phasors[:, 0] / design.amplitude
            readout.feed(centres, np.stack([x.real, x.imag], axis=1))
            if design.board:
                pins.feed(x[..., 0].real, phasors[:, 3, :, 0].real)
        if detailed:
            sampled, phasors = for_envelopes.feed(times, volts[..., 0])
            envelopes.append((sampled, phasors.astype(np.complex64)))
        end, count = float(times[-1]), count + len(centres)
        progress(end / design.duration)
    if not count:
        raise InputError(
            f"The waveform ends after {end * design.f0:.3g} carrier cycles, too few to demodulate. "
            "Make the run longer, with --time."
        )
    measurement = Measurement(*readout.finish(), end)
    if design.board:
        measurement = _with_pins(design, measurement, pins.finish())
    if not detailed:
        return measurement
    sampled, rows = (np.concatenate(part) for part in zip(*envelopes, strict=True))
    return replace(
        measurement,
        envelopes=Envelopes(sampled, rows[:, :2], rows[:, 2].real if design.board else None),
        carrier=Carrier(*(np.concatenate(part) for part in zip(*carrier, strict=True))),
    )


def _with_pins(design: Design, measurement: Measurement, pins: PinReading) -> Measurement:
    (run,), messages = measurement.runs, []
    if (
        run.final_spins is not None
        and (differing := np.flatnonzero(pins.spins != run.final_spins)).size
    ):
        names = ", ".join(design.problem.labels[spin] for spin in differing[:8])
        messages.append(
            f"At the end of a run the readout pin of spin {names} does not show the sign of its signal. "
            "If that spin was still weak or turning, make the run longer; else check its readout."
        )
    return replace(measurement, runs=[replace(run, pins=pins)], messages=messages)
