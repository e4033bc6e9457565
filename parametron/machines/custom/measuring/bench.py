"""Runs one copy of an oscillator in ngspice, and reads phases from its waveform."""

import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from circuitgen.circuit.elements import GROUND
from circuitgen.custom.cell import PORTS, SUBCIRCUIT, Cell
from circuitgen.custom.kick import KICK_VOLTS, KICK_WIDTH, RELTOL, TRTOL, kick_current
from circuitgen.custom.oscillator import B, T
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.support.errors import InputError, SimulatorError
from circuitgen.support.units import ZERO_CELSIUS
from spice_runner.simulators import ngspice

WINDOW_CYCLES = 3
_MAX_POINTS_PER_STEP = 50
"""A run is cut short if ngspice needs this many times the points that were asked for."""


@dataclass(frozen=True, eq=False)
class Trace:
    times: Floats
    volts: Floats
    """The ports' voltages, of shape (times, ports)."""

    @property
    def signal(self) -> Floats:
        return self.volts[:, T] - self.volts[:, B]

    def after(self, time: float) -> "Trace":
        first = np.searchsorted(self.times, time)
        return Trace(self.times[first:], self.volts[first:])

    def phasors(self, values: Floats, frequency: float, centres: Floats) -> Complexes:
        """Return the complex amplitude of `values` at this frequency, around each of these times.

        The window, a cosine's fourth power over three cycles, rejects the mean and every harmonic.
        """
        half_width = WINDOW_CYCLES / 2 / frequency
        spans = np.gradient(self.times)
        mixed = (values - values[-1]) * np.exp(-2j * np.pi * frequency * self.times)
        phasors = np.empty(len(centres), complex)
        for index, centre in enumerate(centres):
            inside = slice(*np.searchsorted(self.times, [centre - half_width, centre + half_width]))
            angles = np.pi / 2 * (self.times[inside] - centre) / half_width
            weights = np.cos(angles) ** 4 * spans[inside]
            phasors[index] = 2 * (weights @ mixed[inside]) / weights.sum()
        return phasors

    def each_cycle(self, values: Floats, frequency: float) -> Complexes:
        """Return `phasors` once a cycle, from the first whole window to the last."""
        half_width = WINDOW_CYCLES / 2 / frequency
        centres = np.arange(self.times[0] + half_width, self.times[-1] - half_width, 1 / frequency)
        return self.phasors(values, frequency, centres)


@dataclass(frozen=True)
class Bench:
    """One oscillator, on the nodes t, b and sync."""

    cell: Cell
    temperature: float
    from_rest: bool = False

    def run(
        self,
        *,
        period: float,
        cycles: float,
        steps: float,
        is_uniform: bool = True,
        lines: Sequence[str] = (),
    ) -> Trace:
        """Return the waveform of `cycles` periods, with these further lines in the deck.

        Any kick comes after one period. With `is_uniform` a period has exactly `steps` time steps, as
        in a machine's testbench. Otherwise ngspice adds steps where its error control wants them.
        """
        step = period / steps
        stop = cycles * period
        options = f"method=trap reltol={RELTOL} temp={self.temperature - ZERO_CELSIUS:.9g}"
        kick = kick_current("t", "b", period, KICK_WIDTH * period)
        deck = [
            "* One oscillator",
            self.cell.text,
            f"Xcell {' '.join(PORTS)} {SUBCIRCUIT}",
            *lines,
            f".ic v(t)={KICK_VOLTS}" if self.from_rest else f"Bkick b t I={kick}",
            f".save {' '.join(f'v({port})' for port in PORTS)}",
            f".options klu {options}{f' trtol={TRTOL:g}' if is_uniform else ''}",
            f".tran {step!r} {stop!r} 0 {step!r}{' uic' if self.from_rest else ''}",
            ".end\n",
        ]
        return self._simulate("\n".join(deck), stop, _MAX_POINTS_PER_STEP * cycles * steps)

    def _simulate(self, deck: str, stop: float, max_points: float) -> Trace:
        probes = [[(port, GROUND) for port in PORTS]]
        chunks = []
        with tempfile.TemporaryDirectory(prefix="parametron-") as scratch:
            testbench = Path(scratch) / "testbench.cir"
            testbench.write_bytes(deck.encode(errors="replace"))
            ngspice.refuse_commands(testbench)
            ngspice.executable()  # Its absence is not the oscillator's fault.
            try:
                with closing(ngspice.transient(Path(scratch), probes, stop)) as stream:
                    for chunk in stream:
                        chunks.append(chunk)
                        if sum(len(times) for times, _ in chunks) > max_points:
                            break
            except SimulatorError as error:
                # The last line is a remedy for our own netlists.
                account = str(error).rpartition("\n")[0] or str(error)
                raise CannotRun(
                    f"With the oscillator {self.cell.name}, {account}\nMend the oscillator's file."
                ) from None
        times, volts = (np.concatenate(part) for part in zip(*chunks, strict=True))
        return Trace(times, volts[:, :, 0])


class CannotRun(InputError):
    """ngspice refused the oscillator, or gave up on it."""
