"""Runs ngspice in batch mode and streams its waveform."""

import io
import os
import platform
import re
import select
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable, Generator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

from circuitgen.support.errors import InputError, SimulatorError
from spice_runner.waveforms.columns import Chunk, tank_voltages
from spice_runner.waveforms.rawfile import read_live_raw

EXECUTABLE_VARIABLE = "PARAMETRON_NGSPICE"
_TROUBLE = re.compile(
    r"warning|error|singular|too small|abort|could not|can't|unknown|unrecognized|out of memory",
    re.I,
)
_POLL_SECONDS = 0.2


def install_command() -> str:
    """How to get ngspice on this system."""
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
    name = os.environ.get(EXECUTABLE_VARIABLE) or "ngspice"
    path = shutil.which(name)
    if path is None:
        raise SimulatorError(
            f"Cannot find {name}. Install it with `{install_command()}`, or set "
            f"{EXECUTABLE_VARIABLE} to its path. The engines `native` and `envelope` need none."
        )
    return str(Path(path).absolute())


def version() -> str:
    """Such as `39`."""
    try:
        banner = subprocess.run(
            [executable(), "--version"], capture_output=True, timeout=30, stdin=subprocess.DEVNULL
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SimulatorError(f"ngspice does not start: {error}. Reinstall it.") from None
    match = re.search(rb"ngspice-(\S+)", banner.stdout)
    return match[1].decode(errors="replace") if match else "unknown"


class _Pipe(io.RawIOBase):
    """Reads ngspice's output, copies it to a file on request, and never blocks for long."""

    def __init__(self, descriptor: int, copy: BinaryIO | None, waiting: Callable[[], None]) -> None:
        self._file, self._copy, self._waiting = io.FileIO(descriptor), copy, waiting
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)
        self.ended = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._waiting()
        while not self._poll.poll(1000 * _POLL_SECONDS):
            self._waiting()
        count = self._file.readinto(buffer) or 0
        self.ended = count == 0
        if self._copy:
            self._copy.write(buffer[:count])
        return count

    def close(self) -> None:
        self._file.close()
        super().close()


def transient(
    folder: Path,
    n: int,
    stop: float,
    *,
    keep_raw: Path | None = None,
    waiting: Callable[[], None] = lambda: None,
) -> Generator[Chunk, None, None]:
    """Run `testbench.cir` of n spins in `folder`. Closing the iterator ends ngspice.

    ngspice exits with 0 after many faults, so its warnings, its columns and its final time, which
    must be `stop`, are all checked. `waiting` may raise, to cancel.
    """
    with ExitStack() as stack:
        log = stack.enter_context(tempfile.TemporaryFile())
        copy = stack.enter_context(keep_raw.open("w+b")) if keep_raw else None
        reading, writing = os.pipe()
        pipe = stack.enter_context(_Pipe(reading, copy, waiting))
        process = stack.enter_context(_start(folder, writing, log))
        stack.callback(process.kill)
        reached, rows = 0.0, 0
        try:
            table = read_live_raw(io.BufferedReader(pipe), "ngspice's output")
            for times, volts in tank_voltages(table, n):
                reached, rows = float(times[-1]), rows + len(times)
                # A warning spoils the run, so there is no point in waiting for its end.
                if rows == len(times) and not pipe.ended:
                    _check(0, log, reached)
                yield times, volts
        except InputError as error:
            _check(process.wait() if pipe.ended else 0, log, reached)
            raise SimulatorError(str(error)) from None
        _check(process.wait(), log, reached)
        if reached < stop * (1 - 1e-6):
            raise SimulatorError(
                f"ngspice stopped at {reached:.6g} s of {stop:.6g} s, with no error. If you "
                "changed the length of the run, give it as a plain number in `tstop`."
            )
        if copy:
            _complete_raw(copy, rows, len(table.names))


def _start(folder: Path, writing: int, log: BinaryIO) -> "subprocess.Popen[bytes]":
    environment = {key: value for key, value in os.environ.items() if key != "SPICE_ASCIIRAWFILE"}
    try:
        return subprocess.Popen(
            [executable(), "-b", "-n", "-r", f"/dev/fd/{writing}", "testbench.cir"],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[writing],
            # Ctrl-C reaches us alone, so that it is not mistaken for a crash of ngspice.
            start_new_session=True,
        )
    except OSError as error:
        raise SimulatorError(f"ngspice does not start: {error.strerror}. Reinstall it.") from None
    finally:
        os.close(writing)


def _check(status: int, log: BinaryIO, reached: float) -> None:
    if status < 0:
        raise SimulatorError(
            f"ngspice was killed ({signal.strsignal(-status)}) at {reached:.4g} s of circuit time. "
            "If it ran out of memory, use fewer runs at once or --engine native; else run it again."
        )
    text = os.pread(log.fileno(), os.fstat(log.fileno()).st_size, 0).decode(errors="replace")
    # The title, which ngspice repeats, holds the user's own words.
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    lines = [line for line in lines if not line.startswith(("Circuit:", "Reference value"))]
    first = next((index for index, line in enumerate(lines) if _TROUBLE.search(line)), None)
    if status or first is not None:
        said = "\n  ".join(
            line[:200] for line in (lines[-4:] if first is None else lines[first:][:4])
        )
        outcome = (
            f"failed with exit status {status}" if status else "warned, so its run is not trusted"
        )
        raise SimulatorError(
            f"ngspice {outcome}:\n  {said or '(it printed nothing)'}\n"
            "Mend the netlist if you edited it; else check ngspice with `parametron doctor`."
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
