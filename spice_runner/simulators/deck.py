"""Inspects a deck that the user may have edited, before a simulator runs it."""

import re
from collections.abc import Callable
from pathlib import Path

from circuitgen.support.errors import InputError
from circuitgen.support.units import parse_spice_number

# ngspice also runs comments that begin with `*#`, and the models d_process and d_cosim start programs.
_COMMANDS = re.compile(r"^\W*\.control|^\s*[^\w\s]#|^\W*ng_script|\bd_process\b|\bd_cosim\b", re.I)
_INCLUDE = re.compile(r"""^\s*\.(inc\w*|lib\w*)\s+("[^"]*"|'[^']*'|\S+)\s*([^\s;$]*)""", re.I)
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
    """Refuse an ngspice deck that could run shell commands, from any file that it includes."""

    def examine(_: Path, line: str) -> str | None:
        if _COMMANDS.search(line):
            raise InputError("is a .control block or another command")
        include = _INCLUDE.match(line)
        # `.lib NAME` alone opens a section of a library.
        if include and (include[1].lower().startswith("inc") or include[3]):
            return include[2].strip("\"'")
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
    text = "\n".join(_lines(testbench))
    for prefix in (
        r"^\s*\.tran\s+\S+\s+",
        r"^\s*\.param\s+tstop\s*=\s*",
        r"^\s*analysis\b.*\bstop=",
    ):
        match = re.search(prefix + r"([^\s;]+)", text, re.I | re.M)
        if match and (stop := parse_spice_number(match[1].strip("{}'"))):
            return stop
    return None
