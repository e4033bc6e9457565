"""Runs a few lines of a deck through `simulate`."""

from typing import NamedTuple

import numpy as np

import parametron
from benchmarks.decks.against_ngspice import Waveform, read_waveform


class Run(NamedTuple):
    waveform: Waveform
    warnings: list[str]

    def last(self, name):
        return self.waveform.column(name)[-1]


def written(folder, *lines, title="title"):
    """Return the path of a deck with these lines. It runs for 1 ms unless they say otherwise."""
    if not any(line.startswith((".tran", "tran")) for line in lines):
        lines = (*lines, ".tran 10u 1m")
    path = folder / "deck.cir"
    path.write_text("\n".join([title, *lines, ""]))
    return path


def simulated(folder, *lines, title="title"):
    done = parametron.simulate(written(folder, *lines, title=title), folder / "ours.raw")
    return Run(read_waveform(done.output), done.warnings)


def difference(ours, theirs):
    """Return the largest rms difference of a voltage, in volts, at the times of `ours`."""
    names = [name for name in ours.names if name[0] == "v"]
    expected = [np.interp(ours.times, theirs.times, theirs.column(name)) for name in names]
    errors = np.array([ours.column(name) for name in names]) - expected
    return np.sqrt(np.trapezoid(errors**2, ours.times) / ours.times[-1]).max()
