"""The board's netlist in fastspice, at the clock and with the switches that the logic gives it."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from circuitgen.bundle.datasheet import datasheet
from circuitgen.design.design import Design, board_of
from circuitgen.netlist.netlist import Netlist
from spice_runner.fastspice.reading.deck import read_deck
from spice_runner.fastspice.reading.equations import equations
from spice_runner.fastspice.reading.flattening import flatten
from spice_runner.fastspice.solving.transient import transients

_LONGEST_RUN = 1.0
"""In seconds. A run is simulated only as far as it is looked at."""


def _with_parameters(text: str, values: Mapping[str, float]) -> str:
    for name, value in values.items():
        text, count = re.subn(rf"(?m)^\.param {name}=\S+", f".param {name}={value!r}", text)
        assert count == 1, name
    return text


class _Run:
    """The waveform from one rise of start."""

    def __init__(self, files: Mapping[str, str]) -> None:
        texts = {Path(name).absolute(): text for name, text in files.items()}
        circuit = equations(flatten(read_deck(Path("testbench.cir").absolute(), texts)))
        self._labels = circuit.labels
        self._pieces = transients([circuit])
        self._times = np.zeros(0)
        self._values = np.zeros((0, len(self._labels)))

    def volts(self, node: str, seconds: float) -> float:
        times = [self._times]
        values = [self._values]
        while not len(times[-1]) or times[-1][-1] < seconds:
            piece = next(self._pieces)
            if piece.error:
                raise piece.error
            times.append(piece.times)
            values.append(piece.values.copy())
        if len(times) > 1:
            self._times = np.concatenate(times)
            self._values = np.concatenate(values)
        row = np.searchsorted(self._times, seconds)
        return float(self._values[row, self._labels.index(f"v({node})")])


class Analog:
    """One built board. The design gives its parts; its own program and clock are overwritten.

    Each run starts from the operating point, as after a whole reset, and is kept for the next like it.
    """

    def __init__(self, design: Design) -> None:
        assert not (design.noise.start or design.noise.end), "A Pico does not anneal."
        self.nodes = {"trim", *(f"out{k + 1}" for k in range(len(board_of(design).padding)))}
        self.reset_time = next(one.value for one in datasheet(design) if one.name == "reset time")
        files = Netlist(design).files()
        saved = " ".join(f"v({node})" for node in sorted(self.nodes))
        bench = re.sub(r"(?m)^\.save .*\n", "", files["testbench.cir"])
        bench = re.sub(r"(?m)^\.tran ", f".save {saved}\n.tran ", bench)
        self._files = files | {"testbench.cir": _with_parameters(bench, {"tstop": _LONGEST_RUN})}
        self._runs: dict[object, _Run] = {}

    def volts(self, node: str, seconds: float, clock: float, switches: Mapping[str, int]) -> float:
        """Return a node's voltage this long after the rise of start. `clock` is the logic clock in Hz."""
        key = (clock, tuple(switches.items()))
        if key not in self._runs:
            edited = {
                "machine.sub": _with_parameters(self._files["machine.sub"], {"f0": clock / 4}),
                "testbench.cir": _with_parameters(self._files["testbench.cir"], switches),
            }
            self._runs[key] = _Run(self._files | edited)
        return self._runs[key].volts(node, seconds)
