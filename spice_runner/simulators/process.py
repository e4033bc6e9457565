"""Starts a simulator's process, and checks that the simulation ran to its end."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from circuitgen.support.errors import SimulatorError


def launch(name: str, command: Sequence[str | Path], **options: Any) -> "subprocess.Popen[bytes]":
    try:
        # A new session keeps Ctrl-C from the simulator, whose exit would be mistaken for a crash.
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, start_new_session=True, **options
        )
    except OSError as error:
        raise SimulatorError(f"{name} does not start: {error.strerror}. Reinstall it.") from None


def check_length(name: str, reached: float, stop: float, remedy: str) -> None:
    if reached < stop * (1 - 1e-6):
        raise SimulatorError(
            f"{name} stopped at {reached:.6g} s of {stop:.6g} s, with no error. {remedy}"
        )
