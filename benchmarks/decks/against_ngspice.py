"""Runs a deck in fastspice and in ngspice, and says how far the waveforms are apart."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.common import ROOT
from spice_runner.fastspice.reading.deck import read_deck
from spice_runner.fastspice.reading.equations import equations
from spice_runner.fastspice.reading.flattening import flatten
from spice_runner.fastspice.solving.transient import transients
from spice_runner.simulators import ngspice
from spice_runner.waveforms.external import open_waveform

DECKS = sorted((ROOT / "tests" / "fastspice" / "decks").glob("*.cir"))


class Waveform(NamedTuple):
    names: list[str]
    times: np.ndarray
    values: np.ndarray

    def column(self, name):
        return self.values[:, self.names.index(name)]

    def at(self, other):
        """Return the other's columns at the other's times. ngspice shifts its grid at each corner."""
        rises = np.r_[True, np.diff(self.times) > 0]
        columns = [self.names.index(name) for name in other.names]
        return CubicSpline(self.times[rises], self.values[rises][:, columns])(other.times)


def circuit_of(path, text=None):
    return equations(flatten(read_deck(Path(path), None if text is None else {Path(path): text})))


def in_fastspice(*circuits, threads=1):
    """Return each circuit's waveform, from one batch."""
    pieces = [[] for _ in circuits]
    for piece in transients(circuits, threads):
        if piece.error:
            raise piece.error
        pieces[piece.circuit].append(piece[1:3])
    return [
        Waveform(circuit.labels, *map(np.concatenate, zip(*own, strict=True)))
        for circuit, own in zip(circuits, pieces, strict=True)
    ]


def read_waveform(raw):
    with open_waveform(raw) as table:
        rows = np.concatenate(list(table.blocks))
    return Waveform(table.names[1:], rows[:, 0], rows[:, 1:])


def in_ngspice(path):
    with tempfile.TemporaryDirectory() as folder:
        command = [ngspice.executable(), "-b", "-n", "-r", f"{folder}/out.raw", path.name]
        subprocess.run(command, cwd=path.parent, capture_output=True, check=True)
        return read_waveform(Path(folder) / "out.raw")


def differences(ours, reference):
    """Return each column's rms difference over its rms swing about its mean; for a steady one, over that."""
    expected = reference.at(ours)
    size = np.maximum(expected.std(axis=0), 1e-3 * np.abs(expected).mean(axis=0) + 1e-12)
    shares = np.sqrt(np.mean((ours.values - expected) ** 2, axis=0)) / size
    return dict(zip(ours.names, shares.tolist(), strict=True))


def tight_testbench(bundle):
    """Return a copy of the bundle's testbench in which ngspice solves each step closely."""
    text = (bundle / "testbench.cir").read_text()
    deck = bundle / "tight.cir"
    deck.write_text(text.replace("\n.tran", "\n.options reltol=1e-6 trtol=1e6 vntol=1e-9\n.tran"))
    return deck
