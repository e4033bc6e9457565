"""Runs ngspice in batch mode and streams its waveform."""

import io
import os
import platform
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Generator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from circuitgen.support.errors import InputError, SimulatorError
from spice_runner.simulators.deck import refuse_commands as refuse_commands
from spice_runner.simulators.live_output import Output, open_output
from spice_runner.simulators.ngspice_log import Log
from spice_runner.simulators.process import check_length, launch
from spice_runner.waveforms.columns import Chunk, Probes, tank_voltages
from spice_runner.waveforms.rawfile import read_live_raw

EXECUTABLE_VARIABLE = "PARAMETRON_NGSPICE"


def install_command() -> str:
    """Return the command that installs ngspice on this system."""
    managers = {
        "apt-get": "sudo apt-get install ngspice",
        "dnf": "sudo dnf install ngspice",
        "pacman": "sudo pacman -S ngspice",
        "zypper": "sudo zypper install ngspice",
    }
    found = (command for manager, command in managers.items() if shutil.which(manager))
    other = "brew install ngspice" if platform.system() == "Darwin" else None
    return next(found, other or "conda install -c conda-forge ngspice")


def executable() -> str:
    # On Windows, plain `ngspice` opens a window and prints its messages there.
    usual = "ngspice_con" if shutil.which("ngspice_con") else "ngspice"
    name = os.environ.get(EXECUTABLE_VARIABLE) or usual
    path = shutil.which(name)
    if path is None:
        raise SimulatorError(
            f"Cannot find {name}. Install it with `{install_command()}`, or set "
            f"{EXECUTABLE_VARIABLE} to its path. The engines `native` and `envelope` need none."
        )
    return str(Path(path).absolute())


def version() -> str:
    """Return ngspice's version, such as `39`."""
    try:
        banner = subprocess.run(
            [executable(), "--version"], capture_output=True, timeout=30, stdin=subprocess.DEVNULL
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SimulatorError(f"ngspice does not start: {error}. Reinstall it.") from None
    match = re.search(rb"ngspice-(\S+)", banner.stdout)
    return match[1].decode(errors="replace") if match else "unknown"


def transient(
    folder: Path,
    probes: Probes,
    stop: float,
    *,
    keep_raw: Path | None = None,
    waiting: Callable[[], None] = lambda: None,
    warn: Callable[[str], None] = lambda _: None,
) -> Generator[Chunk, None, None]:
    """Yield the voltages at the probes of `testbench.cir` in `folder`.

    Closing the iterator ends ngspice. ngspice exits with 0 after many faults, so its warnings, its
    columns and its final time, which must be `stop`, are all checked. `waiting` may raise, to
    cancel. `warn` gets each harmless message once.
    """
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="parametron-")))
        log = Log(scratch, warn)
        copy = stack.enter_context(keep_raw.open("w+b")) if keep_raw else None
        output = stack.enter_context(open_output(scratch, copy, waiting))
        process = stack.enter_context(_start(folder, output, log))
        stack.callback(process.kill)
        output.follow(process)
        reached = 0.0
        rows = 0
        try:
            table = read_live_raw(io.BufferedReader(output), "ngspice's output")
            for times, volts in tank_voltages(table, probes):
                reached = float(times[-1])
                rows = rows + len(times)
                # Check the log after the first chunk: a harmful warning spoils the run, so do not
                # wait for its end.
                if rows == len(times) and not output.ended:
                    log.check(None, reached)
                yield times, volts
        except InputError as error:
            log.check(process.wait() if output.ended else None, reached)
            raise SimulatorError(str(error)) from None
        log.check(process.wait(), reached)
        remedy = "If you changed the length of the run, give it as a plain number in `tstop`."
        check_length("ngspice", reached, stop, remedy)
        if copy:
            _complete_raw(copy, rows, len(table.names))


def _start(folder: Path, output: Output, log: Log) -> "subprocess.Popen[bytes]":
    environment = {key: value for key, value in os.environ.items() if key != "SPICE_ASCIIRAWFILE"}
    # Its threads for BSIM transistors spin while they wait, which is very slow on a busy computer.
    environment.setdefault("OMP_THREAD_LIMIT", "1")
    # ngspice's memory check assumes that the waveform is kept in memory, and is fatal on Windows.
    flags = ["-b", "-n", "-D", "no_mem_check"]
    with log.stdout.open("wb") as stdout, log.stderr.open("wb") as stderr:
        return launch(
            "ngspice",
            [executable(), *flags, "-r", output.path, "testbench.cir"],
            cwd=folder,
            env=environment,
            stdout=stdout,
            stderr=stderr,
            pass_fds=output.inherited,
        )


def _complete_raw(raw: BinaryIO, rows: int, columns: int) -> None:
    """Move the row count, which ngspice had to append to the pipe, into the header."""
    raw.seek(0)
    while not (line := raw.readline()).startswith(b"Binary:"):
        if line.startswith(b"No. Points:"):
            count_at = raw.tell() - len(line) + len(b"No. Points: ")
    raw.truncate(raw.tell() + 8 * rows * columns)
    raw.seek(count_at)
    raw.write(str(rows).encode())
