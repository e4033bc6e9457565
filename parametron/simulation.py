"""Runs a user's own testbench on fastspice, into a raw file."""

import logging
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from circuitgen.support.errors import InputError
from circuitgen.support.units import format_duration
from parametron.files.manifest import untouched_files
from parametron.files.staging import cannot_write
from parametron.running.costs import deck_seconds
from parametron.running.run_length import LONG_RUN_SECONDS
from parametron.running.threads import Progress, available_cores, check_workers
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.counters import Counters
from spice_runner.fastspice.reading.deck import read_deck
from spice_runner.fastspice.reading.equations import equations
from spice_runner.fastspice.reading.flattening import flatten
from spice_runner.fastspice.ringing import RingingDetector
from spice_runner.waveforms.raw_writer import RawWriter, is_fastspice_raw

_log = logging.getLogger(__name__)

_SECONDS_TO_ESTIMATE = 60
"""After this long, the progress so far tells how long a run with error control will take."""
_MAX_COST_OF_CONTROL = 300
"""A run that is this many times slower than at a uniform step needs far shorter steps than its deck's."""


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
    """The longest time step, in seconds. The file has a point at each multiple of it."""
    circuit_time: float
    """The circuit's time at the end of the run, in seconds."""
    wall_time: float
    """How long the run took, in seconds."""
    warnings: list[str]
    """Warnings about the deck and the waveform."""
    is_uniform: bool = True
    """Whether the deck asked for a uniform step. If not, the step was shortened to control the error."""
    steps: int = 0
    """The time steps that were accepted. With error control, those of all the runs that it took."""
    iterations: int = 0
    """The iterations of Newton's method, in those steps and in the rejected ones."""
    rejections: int = 0
    """The steps that were rejected, and taken again in shorter ones."""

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
        work = {key: getattr(self, key) for key in ("is_uniform", *Counters._fields)}
        return {"engine": "fastspice", **files, **times, **work, "warnings": self.warnings}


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


def _refuse_long_run(seconds: float, remedy: str) -> None:
    if seconds > LONG_RUN_SECONDS:
        raise InputError(
            f"This would take about {format_duration(seconds)}. {remedy}; or add --allow-long to go on."
        )


def _is_as_we_wrote_it(files: list[Path]) -> bool:
    folder = files[0].parent
    return set(files) <= {folder / name for name in untouched_files(folder)}


# The solvers are imported late, so that a refusal need not wait for Numba to load.
def _noting_compilation() -> AbstractContextManager[None]:
    from circuitgen.support.compile_notice import on_first_compilation

    return on_first_compilation(
        lambda: _log.info("Compiling the solver. That takes up to a minute, once after installing.")
    )


def _run_adaptive(
    circuit: Circuit, writer: RawWriter, progress: Progress, scratch: Path
) -> tuple[Counters, list[str]]:
    from spice_runner.fastspice.adaptive.refinement import solve_transient

    solution = solve_transient(circuit, scratch, progress)
    for times, values in solution.pieces:
        writer.write(times, values)
    return solution.counters, solution.warnings


def _run_uniform(
    circuit: Circuit, writer: RawWriter, progress: Progress, threads: int, is_ours: bool
) -> tuple[Counters, list[str]]:
    from spice_runner.fastspice.adaptive.step_check import StepCheck
    from spice_runner.fastspice.solving.transient import transients

    remedy = "Shorten the step in .tran, or remove the option trtol to have it controlled."
    check = None if is_ours else StepCheck(circuit, remedy)
    ringing = RingingDetector(circuit, remedy)
    counters = Counters(0, 0, 0)
    on_state = (lambda _, time, state: check.offer(time, state)) if check else None
    for piece in transients([circuit], threads, on_state=on_state):
        if piece.error:
            raise piece.error
        writer.write(piece.times, piece.values)
        ringing.feed(piece.times, piece.values)
        counters = piece.counters
        progress(piece.times[-1] / circuit.analysis.stop)
    return counters, [*ringing.warnings(), *(check.warnings() if check else [])]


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
        allow_long: Go on although it would take over eight hours.
        workers: The cores that a uniform step may use; by default all.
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
    started = time.perf_counter()
    output = Path(output)
    check_workers(workers)
    text = read_deck(Path(deck))
    _check_output(output, text.files, force)
    circuit = equations(flatten(text))
    steps = circuit.analysis.stop / circuit.analysis.step
    uniform_seconds = deck_seconds(steps, len(circuit.names), len(circuit.blocks))
    if not allow_long:
        _refuse_long_run(uniform_seconds, "Give .tran a longer step or an earlier stop")
    warnings: list[str] = []

    def add_warnings(found: list[str]) -> None:
        warnings.extend(found)
        for warning in found:
            if warn:
                warn(warning)

    def report(fraction: float) -> None:
        seconds = time.perf_counter() - started
        if seconds > _SECONDS_TO_ESTIMATE and not (allow_long or circuit.asks_for_uniform_step):
            expected = seconds / max(fraction, 1e-12)
            if expected > _MAX_COST_OF_CONTROL * uniform_seconds:
                _refuse_long_run(
                    expected, "The circuit needs short steps. Give .tran an earlier stop"
                )
        if progress:
            progress(fraction)

    add_warnings(circuit.warnings)
    target = output.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".staging-", dir=target.parent) as name:
            stage = Path(name)
            with (
                _noting_compilation(),
                RawWriter(stage / "raw", circuit.title, circuit.labels) as writer,
            ):
                if circuit.asks_for_uniform_step:
                    is_ours = _is_as_we_wrote_it(text.files)
                    threads = workers or available_cores()
                    counters, found = _run_uniform(circuit, writer, report, threads, is_ours)
                else:
                    counters, found = _run_adaptive(circuit, writer, report, stage)
            _check_output(output, text.files, force)
            (stage / "raw").replace(target)
    except OSError as error:
        raise cannot_write(output, error) from None
    add_warnings(found)
    return Simulation(
        output=output,
        saved=circuit.labels,
        points=writer.rows,
        step=circuit.analysis.step,
        circuit_time=circuit.analysis.stop,
        wall_time=time.perf_counter() - started,
        warnings=warnings,
        is_uniform=circuit.asks_for_uniform_step,
        **counters._asdict(),
    )
