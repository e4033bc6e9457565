"""Lists the edits of a bundle's netlist, by comparing its statements with those of the design.

Comments, spacing, line ends and the order within a subcircuit are no edits.
"""

import hashlib
import re
from collections import Counter, defaultdict, deque
from pathlib import Path
from typing import NamedTuple

from circuitgen.bundle.contents import DESIGN_FILE, PROBLEM_FILE
from circuitgen.netlist.netlist import Netlist
from circuitgen.spice.statements import statements_of
from circuitgen.support.display import printable, valid_text
from parametron.files.edited_bundle import deck_files
from parametron.files.manifest import read_manifest
from parametron.result.edits import EditedFile, EditedLine

MAX_LINES = 50
"""The most edits that are listed for one file."""
MAX_CHARACTERS = 160
_CONTEXT_CHARACTERS = 40
_NAME = re.compile(r"(\.param |parameters |\.?model |\.?subckt )?[^ =(]*", re.IGNORECASE)
"""The start of a statement that says what it defines."""
_BACKSLASH_CONTINUATION = re.compile(r"\\[ \t]*\r?\n")


class _Line(NamedTuple):
    number: int
    subcircuit: str
    text: str

    @property
    def content(self) -> tuple[str, str]:
        return self.subcircuit, self.text

    @property
    def subject(self) -> tuple[str, str]:
        """What an edit of its values or nodes leaves the same."""
        name = _NAME.match(self.text)
        assert name
        return self.subcircuit, name[0].lower()


def list_edits(bundle: Path, circuit: Netlist) -> list[EditedFile]:
    """Return the netlist files that differ from the bundle's design, each with its edits."""
    digests = read_manifest(bundle)

    def is_as_written(name: str) -> bool:
        data = (bundle / name).read_bytes()
        return digests.get(name) in (_digest(data), _digest(data.replace(b"\r\n", b"\n")))

    # An untouched file is the design's, whichever release wrote it, unless the design was edited.
    same_design = is_as_written(DESIGN_FILE) and is_as_written(PROBLEM_FILE)
    present = deck_files(bundle, circuit)
    suspects = [name for name in present if not (same_design and is_as_written(name))]
    if not suspects:
        return []

    fresh = circuit.files()
    edited = []
    for name in suspects:
        designed = valid_text(fresh[name])
        found = (bundle / name).read_bytes().decode("utf-8-sig", errors="replace")
        pairs = _differences(_lines(designed, bundle / name), _lines(found, bundle / name))
        if pairs:
            lines = [_edited_line(old, new) for old, new in pairs[:MAX_LINES]]
            same_release = digests.get(name) == _digest(designed.encode())
            edited.append(EditedFile(name, len(pairs), lines, same_release))
    return edited


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _lines(text: str, file: Path) -> list[_Line]:
    """Return the statements of a file in any dialect, each with its subcircuit."""
    lines = []
    subcircuits = [""]
    for statement in statements_of(_BACKSLASH_CONTINUATION.sub("\n+", text), file):
        words = statement.written.split()
        lines.append(_Line(statement.line, subcircuits[-1], " ".join(words)))
        keyword = statement.name.removeprefix(".")
        if keyword == "subckt" and len(words) > 1:
            subcircuits.append(words[1].partition("(")[0])
        elif keyword == "ends" and len(subcircuits) > 1:
            subcircuits.pop()
    return lines


def _without(lines: list[_Line], others: list[_Line]) -> list[_Line]:
    """Return the lines that have no equal among the others. Each of those serves once."""
    unmatched = Counter(line.content for line in others)
    left = []
    for line in lines:
        if unmatched[line.content]:
            unmatched[line.content] -= 1
        else:
            left.append(line)
    return left


def _differences(
    designed: list[_Line], found: list[_Line]
) -> list[tuple[_Line | None, _Line | None]]:
    """Return each edit as the design's line and the file's: the removals, then the rest in order.

    Lines are matched by name. That takes linear time, where `difflib` can take quadratic.
    """
    removed: dict[tuple[str, str], deque[_Line]] = defaultdict(deque)
    for line in _without(designed, found):
        removed[line.subject].append(line)
    changed_or_added = []
    for line in _without(found, designed):
        namesakes = removed[line.subject]
        changed_or_added.append((namesakes.popleft() if namesakes else None, line))
    removals = sorted(line for namesakes in removed.values() for line in namesakes)
    return [*((line, None) for line in removals), *changed_or_added]


def _edited_line(old: _Line | None, new: _Line | None) -> EditedLine:
    if old and new:
        start = _first_difference(old.text, new.text)
        designed = _excerpt(old.text, start)
        found = _excerpt(new.text, start)
        return EditedLine("changed", new.number, _excerpt(new.subcircuit), designed, found)
    if new:
        return EditedLine("added", new.number, _excerpt(new.subcircuit), None, _excerpt(new.text))
    assert old
    return EditedLine("removed", None, _excerpt(old.subcircuit), _excerpt(old.text), None)


def _first_difference(old: str, new: str) -> int:
    shorter = min(len(old), len(new))
    return next((k for k in range(shorter) if old[k] != new[k]), shorter)


def _excerpt(text: str, position: int = 0) -> str:
    """Return a short, printable piece of a statement, which shows its name and this position."""
    if position > MAX_CHARACTERS - _CONTEXT_CHARACTERS:
        text = f"{text[:_CONTEXT_CHARACTERS]} ... {text[position - _CONTEXT_CHARACTERS :]}"
    if len(text) > MAX_CHARACTERS:
        text = f"{text[:MAX_CHARACTERS]} ..."
    return printable(text)
