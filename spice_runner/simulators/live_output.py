"""Carries a running simulator's waveform to us: through a pipe, or else a file that is read as it grows."""

import io
import os
import select
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

_POLL_SECONDS = 0.2


class Output(io.RawIOBase):
    """A stream that reads a growing file, on any system, and never blocks for long.

    It writes what it reads to `copy`, if given. It calls `waiting` before each attempt to read.
    """

    def __init__(
        self, path: str, file: io.FileIO, copy: BinaryIO | None, waiting: Callable[[], None]
    ) -> None:
        self.path = path
        """The path that the simulator must write to."""
        self.inherited: list[int] = []
        """The file descriptors that the simulator must inherit to write to `path`."""
        self.ended = False
        self._file = file
        self._copy = copy
        self._waiting = waiting

    def follow(self, process: "subprocess.Popen[bytes]") -> None:
        self._process = process

    def _read_some(self, buffer: Any) -> int | None:
        """Return the number of bytes read: 0 at the end, or None if nothing has arrived yet."""
        # Poll before reading. Otherwise the process could write its last rows and exit in between.
        exited = self._process.poll() is not None
        count = self._file.readinto(buffer)
        if count or exited:
            return count or 0
        time.sleep(_POLL_SECONDS / 4)
        return None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = None
        while count is None:
            self._waiting()
            count = self._read_some(buffer)
        self.ended = count == 0
        if self._copy:
            self._copy.write(buffer[:count])
        return count

    def close(self) -> None:
        self._file.close()
        self._close_inherited()
        super().close()

    def _close_inherited(self) -> None:
        while self.inherited:
            os.close(self.inherited.pop())


class _Pipe(Output):
    """Output through a pipe, which needs no disk space however long the run is."""

    def follow(self, process: "subprocess.Popen[bytes]") -> None:
        # Close our writing end, or the pipe would not reach its end when ngspice exits.
        self._close_inherited()
        self._poll = select.poll()
        self._poll.register(self._file, select.POLLIN)

    def _read_some(self, buffer: Any) -> int | None:
        return self._file.readinto(buffer) if self._poll.poll(1000 * _POLL_SECONDS) else None


def open_output(scratch: Path, copy: BinaryIO | None, waiting: Callable[[], None]) -> Output:
    if hasattr(select, "poll"):
        reading, writing = os.pipe()
        if Path(name := f"/dev/fd/{writing}").exists():
            pipe = _Pipe(name, io.FileIO(reading), copy, waiting)
            pipe.inherited.append(writing)
            return pipe
        os.close(reading)
        os.close(writing)
    path = scratch.absolute() / "out.raw"
    path.touch()
    return Output(str(path), io.FileIO(path), copy, waiting)
