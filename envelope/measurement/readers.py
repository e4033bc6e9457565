"""Reads the runs' answers from their demodulated probes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Complexes, Floats
from envelope.measurement.pins import PinReader
from envelope.measurement.readout import Readout, Run

_MAX_NAMED_SPINS = 8


class Answers(NamedTuple):
    times: Floats
    """The times of the readouts."""
    runs: list[Run]
    warnings: list[str]


class SignalReader:
    """A reader of the spins from the signs of their signals, which are the first row of the probes."""

    def __init__(self, design: Design, readout: Readout) -> None:
        self._design = design
        self._readout = readout

    def feed(self, times: Floats, phasors: Complexes) -> None:
        """Take the probes' envelopes at some readouts, in volts, of shape (times, rows, n, runs)."""
        x = self._signals(phasors)
        self._readout.feed(times, np.stack([x.real, x.imag], axis=1))

    def finish(self) -> Answers:
        times, runs = self._readout.finish()
        return Answers(times, runs, warnings=[])

    def _signals(self, phasors: Complexes) -> Complexes:
        return phasors[:, 0] / self._design.amplitude


class BoardReader(SignalReader):
    """A reader of one run, which also reads the logic pins in the row `pin_row` of the probes."""

    def __init__(self, design: Design, readout: Readout, pin_row: int) -> None:
        super().__init__(design, readout)
        self._pin_row = pin_row
        self._pins = PinReader(design.n)

    def feed(self, times: Floats, phasors: Complexes) -> None:
        super().feed(times, phasors)
        self._pins.feed(self._signals(phasors)[..., 0].real, phasors[:, self._pin_row, :, 0].real)

    def finish(self) -> Answers:
        times, (run,), warnings = super().finish()
        pins = self._pins.finish()
        if run.final_spins is not None and (pins.spins != run.final_spins).any():
            differing = np.flatnonzero(pins.spins != run.final_spins)[:_MAX_NAMED_SPINS]
            names = ", ".join(self._design.problem.labels[spin] for spin in differing)
            warnings.append(
                f"At the end of a run the readout pin of spin {names} does not show the sign of its "
                "signal. If that spin was still weak or turning, make the run longer; else check its "
                "readout."
            )
        return Answers(times, [replace(run, pins=pins)], warnings)
