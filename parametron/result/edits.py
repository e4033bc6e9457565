"""How a bundle's netlist differs from its design."""

from dataclasses import dataclass
from typing import Any

from circuitgen.support.display import counted
from circuitgen.support.records import untyped_record


@dataclass(frozen=True)
class EditedLine:
    """One statement that was changed, added or removed. A long one is cut to the part that differs."""

    change: str
    """`changed`, `added` or `removed`."""
    line: int | None
    """Where it starts in the bundle's file. None if it was removed."""
    subcircuit: str
    """The subcircuit that it is in, or empty at the top level."""
    designed: str | None
    """The design's text. None if it was added."""
    found: str | None
    """The bundle's text. None if it was removed."""


@dataclass(frozen=True)
class EditedFile:
    """The edits of one netlist file."""

    file: str
    count: int
    """The number of statements that differ, of which `lines` has the first."""
    lines: list[EditedLine]
    same_release: bool
    """Whether the file began as the text that it is compared with.

    If not, some of the differences may be between two releases.
    """

    def describe(self) -> str:
        words = f"{self.file} differs from the design in {counted(self.count, 'line')}"
        if self.same_release:
            return words
        return f"{words}, some perhaps only because another release wrote it"

    def summary(self) -> dict[str, Any]:
        return untyped_record(self) | {"lines": [untyped_record(line) for line in self.lines]}
