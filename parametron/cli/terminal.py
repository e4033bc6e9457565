"""Messages and the progress bar."""

import json
import logging
import os
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from circuitgen.support.display import valid_text
from circuitgen.support.units import format_duration

_LOG_INTERVAL_SECONDS = 15


def _write(stream: TextIO, text: str) -> None:
    """Print text with unprintable characters replaced, so it cannot move the cursor or fail to encode."""
    shown = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    encoding = stream.encoding or "utf-8"
    print(shown.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def print_stdout(text: str) -> None:
    _write(sys.stdout, text)


def print_stderr(text: str) -> None:
    _write(sys.stderr, text)


def warn(message: str) -> None:
    print_stderr(f"Warning: {message}")


class _LogToTerminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.INFO:
            warn(record.getMessage())
        else:
            print_stderr(f"Note: {record.getMessage()}")


@contextmanager
def showing_log() -> Iterator[None]:
    """Send the package's log to standard error, as notes and warnings, while the block runs."""
    log = logging.getLogger("parametron")
    handler = _LogToTerminal()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def command_line(arguments: Iterable[str]) -> str:
    """Return the arguments quoted for a shell, with bytes that are not UTF-8 written as `$'\\xe9'`."""

    def quoted(argument: str) -> str:
        if valid_text(argument) == argument:
            return shlex.quote(argument)
        escaped = os.fsencode(argument.replace("\\", "\\\\").replace("'", "\\'"))
        return f"$'{escaped.decode(errors='backslashreplace')}'"

    return " ".join(map(quoted, arguments))


def print_json(record: object) -> None:
    print(json.dumps(record, indent=2))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a progress callback. It draws a bar on a terminal, and otherwise logs a line now and then."""
    if not sys.stderr.isatty():
        yield _progress_log(label)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=1)
        yield lambda fraction: bar.update(task, completed=fraction)


def _progress_log(label: str) -> Callable[[float], None]:
    """Return a callback that logs the time left. It leaves out the start, which may include compiling."""
    first_fraction = started = logged = 0.0

    def report(fraction: float) -> None:
        nonlocal first_fraction, started, logged
        now = time.monotonic()
        if not first_fraction:
            first_fraction = fraction
            started = logged = now
        elif fraction > first_fraction and now - logged > _LOG_INTERVAL_SECONDS:
            logged = now
            remaining = (now - started) * (1 - fraction) / (fraction - first_fraction)
            print_stderr(f"{label}: {fraction:.0%}, about {format_duration(remaining)} left")

    return report
