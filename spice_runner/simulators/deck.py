"""Inspects a deck that the user may have edited, before a simulator runs it."""

import re
from collections.abc import Callable
from pathlib import Path

from circuitgen.spice.files import inclusion_of
from circuitgen.spice.numbers import parse_number
from circuitgen.spice.statements import assignments_of, statements_of, words_of
from circuitgen.support.errors import InputError

# ngspice also runs comments that begin with `*#`, and the models d_process and d_cosim start programs.
_COMMANDS = re.compile(r"^\W*\.control|^\s*[^\w\s]#|^\W*ng_script|\bd_process\b|\bd_cosim\b", re.I)
_VACASK_FILE = re.compile(r'\s*(load|include)\s+"([^"\\]*)"(\s+section\s*=\s*\w+)?\s*(//.*)?')


def _lines(path: Path) -> list[str]:
    try:
        return re.split(r"\r\n|[\r\n\0]", path.read_bytes().decode("utf-8-sig", "surrogateescape"))
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Restore it, or write the bundle again with "
            "`parametron netlist`."
        ) from None


def _walk(testbench: Path, examine: Callable[[Path, str], str | None]) -> None:
    """Call `examine` on each line of the testbench and of every file that it includes.

    `examine` returns the name of the file that the line includes, or None. It raises to refuse the
    line.
    """
    pending, seen = [testbench], set()
    while pending:
        path = pending.pop()
        if path.resolve() in seen:
            continue
        seen.add(path.resolve())
        for number, line in enumerate(_lines(path), 1):
            try:
                name = examine(path, line)
            except InputError as reason:
                raise InputError(
                    f"{path}, line {number}, {reason}, which could run programs. Remove it; or run "
                    "the deck yourself, and give its waveform with --raw."
                ) from None
            if name is not None:
                pending += _included(name, path, testbench.parent, number)


def refuse_commands(testbench: Path) -> None:
    """Refuse an ngspice deck that could run shell commands, from any file that it includes.

    This looks at every line as it is written, so that nothing can hide in what we take for a comment.
    """

    def examine(_: Path, line: str) -> str | None:
        if _COMMANDS.search(line):
            raise InputError("is a .control block or another command")
        inclusion = inclusion_of(line)
        # `.lib NAME` alone opens a section of a library.
        if inclusion and (inclusion.section or not inclusion.is_library):
            return inclusion.name
        return None

    _walk(testbench, examine)


def refuse_foreign_code(testbench: Path) -> None:
    """Refuse a VACASK deck that loads a device other than VACASK's own, since a device is a program."""

    def examine(path: Path, line: str) -> str | None:
        if not re.search(r"\b(load|include)\b", re.sub(r'^([^"*]*)//.*', r"\1", line)):
            return None
        named = _VACASK_FILE.fullmatch(line)
        if named and named[1] == "include" and named[2].endswith((".sub", ".inc")):
            return named[2]
        if (
            named
            and re.fullmatch(r"(spice/)?\w+\.osdi", named[2])
            and not any((file.parent / named[2]).exists() for file in (path, testbench))
        ):
            return None
        raise InputError(
            "loads something other than a device of VACASK's own or a .sub or .inc file"
        )

    _walk(testbench, examine)


def _included(name: str, parent: Path, folder: Path, line: int) -> list[Path]:
    found = [base / name for base in (parent.parent, folder) if (base / name).is_file()]
    if not found or name.startswith(("~", "$")):
        raise InputError(
            f"{parent}, line {line}, includes {name!r}, which is not there. "
            "Give its path relative to the bundle, or in full."
        )
    return found


def stop_time(testbench: Path) -> float | None:
    """Return the transient's stop time in seconds, or None unless the testbench gives a plain number."""
    of_analysis: list[str] = []
    of_parameter: list[str] = []
    for statement in statements_of("\n".join(_lines(testbench)), testbench):
        if statement.name == ".tran":
            of_analysis += words_of(statement.text)[2:3]
        elif statement.name in (".param", "analysis"):  # The second is VACASK's.
            wanted = "tstop" if statement.name == ".param" else "stop"
            _, assignments = assignments_of(statement.text)
            of_parameter += [text for name, text in assignments if name == wanted]
    for text in of_analysis + of_parameter:
        if stop := parse_number(text.strip("{}'")):
            return stop
    return None
