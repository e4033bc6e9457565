"""Runs a user's own testbench on fastspice, into a raw file."""

import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from circuitgen.support.errors import InputError
from circuitgen.support.units import format_duration
from parametron.files.staging import cannot_write
from parametron.running.costs import deck_seconds
from parametron.running.run_length import LONG_RUN_SECONDS
from parametron.running.threads import Progress, available_cores, check_workers
from spice_runner.fastspice.reading.deck import read_deck
from spice_runner.fastspice.reading.equations import equations
from spice_runner.fastspice.reading.flattening import flatten
from spice_runner.fastspice.ringing import RingingDetector
from spice_runner.waveforms.raw_writer import RawWriter, is_fastspice_raw


@dataclass(frozen=True)
class Simulation:
    """What `simulate` wrote.

    Examples:
        >>> _ = parametron.netlist(networkx.cycle_graph(3), spin_times=2, output="triangle")
        >>> parametron.simulate("triangle/testbench.cir", "triangle.raw").saved[:2]
        ['v(t1)', 'v(b1)']
    """

    output: Path
    """The raw file."""
    saved: list[str]
    """The file's columns after the time, such as `v(out)` and `i(vcc)`."""
    points: int
    """The number of time points in the file."""
    step: float
    """The time step, in seconds."""
    circuit_time: float
    """The circuit's time at the end of the run, in seconds."""
    wall_time: float
    """How long the run took, in seconds."""
    warnings: list[str]
    """Warnings about the deck and the waveform."""

    def summary(self) -> dict[str, Any]:
        """Return the object that `--json` prints.

        Returns:
            Plain values, by their keys.

        Examples:
            >>> _ = parametron.netlist(networkx.cycle_graph(3), spin_times=2, output="triangle")
            >>> parametron.simulate("triangle/testbench.cir", "triangle.raw").summary()["engine"]
            'fastspice'
        """
        times = {f"{key}_s": getattr(self, key) for key in ("step", "circuit_time", "wall_time")}
        files = {"output": str(self.output), "saved": self.saved, "points": self.points}
        return {"engine": "fastspice", **files, **times, "warnings": self.warnings}


def _check_output(output: Path, inputs: list[Path], force: bool) -> None:
    if not output.exists():
        return
    if not output.is_file() or any(map(output.samefile, inputs)):
        raise InputError(f"{output} is part of the deck, or no plain file. Choose another name.")
    if not force and not is_fastspice_raw(output):
        raise InputError(
            f"{output} exists, and is no waveform of ours. Choose another name, or add --force to "
            "overwrite it."
        )


def simulate(
    deck: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    force: bool = False,
    allow_long: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
    warn: Callable[[str], None] | None = None,
) -> Simulation:
    """Run the `.tran` of a SPICE deck on fastspice.

    Args:
        deck: The deck's file. It need not be an Ising machine.
        output: The file for the saved nodes, in ngspice's binary raw format. A run that fails writes none.
        force: Replace a file there that `simulate` did not write.
        allow_long: Go on although it would take over an hour.
        workers: The cores to use; by default all.
        progress: Is called with the share that is done, from 0 to 1.
        warn: Is called with each warning.

    Returns:
        What was written.

    Examples:
        >>> lines = ["An RC filter", "V1 in 0 SIN(0 1 1k)", "R1 in out 1k", "C1 out 0 100n", ".tran 10u 5m"]
        >>> _ = pathlib.Path("filter.cir").write_text("\\n".join(lines))
        >>> parametron.simulate("filter.cir", "filter.raw").points
        501
    """
    started, output, warn = time.perf_counter(), Path(output), warn or (lambda _: None)
    check_workers(workers)
    text = read_deck(Path(deck))
    _check_output(output, text.files, force)
    circuit = equations(flatten(text))
    step, stop, *_ = circuit.analysis
    seconds = deck_seconds(stop / step, len(circuit.names), len(circuit.blocks))
    if seconds > LONG_RUN_SECONDS and not allow_long:
        raise InputError(
            f"This would take about {format_duration(seconds)}. Give .tran a longer step or an earlier "
            "stop; or add --allow-long to go on."
        )
    for warning in circuit.warnings:
        warn(warning)
    # Numba loads only now, so that a refusal comes at once.
    from spice_runner.fastspice.solving.transient import transients

    watch, target = RingingDetector(circuit), output.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".staging-", dir=target.parent) as stage:
            with RawWriter(Path(stage) / "raw", circuit.title, circuit.labels) as writer:
                for _, times, values, error in transients([circuit], workers or available_cores()):
                    if error:
                        raise error
                    writer.write(times, values)
                    watch.feed(times, values)
                    if progress:
                        progress(times[-1] / stop)
            _check_output(output, text.files, force)
            (Path(stage) / "raw").replace(target)
    except OSError as error:
        raise cannot_write(output, error) from None
    for warning in watch.warnings():
        warn(warning)
    warnings = circuit.warnings + watch.warnings()
    return Simulation(
        output, circuit.labels, writer.rows, step, stop, time.perf_counter() - started, warnings
    )
