"""What an engine is asked to do."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from circuitgen.design.design import Design
from parametron.running.threads import Progress

if TYPE_CHECKING:
    from parametron.running.demodulation import Measurement
    from parametron.running.flat_decks import EditedDeck


@dataclass(frozen=True, eq=False)
class Job:
    """Runs of one design. A run's result depends on the seed and its number, and on nothing else."""

    design: Design
    engine: str
    seed: int
    runs: range
    detailed: bool = False
    """Whether to keep the first run's envelopes."""
    folder: Path | None = None
    """A folder with a deck to simulate as the first run, in place of a generated deck."""
    edits: "EditedDeck | None" = None
    """The user's edits, for the runs that are generated."""
    has_control: bool = True
    """Whether a detailed run gets a control. Its window errors need none, but its elements do."""
    control_edits: "EditedDeck | None" = None
    """How an earlier release's untouched netlist differs from today's. The control is that netlist."""
    checks_step: bool = True
    """Whether fastspice checks that its step suits an edited netlist. That gives only a warning."""
    keep_raw: Path | None = None
    """Where the first run's waveform goes."""


@dataclass(frozen=True, eq=False)
class Part:
    """The runs of a job that one task simulates."""

    job: Job
    runs: range

    @property
    def has_first_run(self) -> bool:
        """Return whether this part includes the job's first run."""
        return self.runs[0] == self.job.runs[0]

    @property
    def detailed(self) -> bool:
        """Return whether the envelopes of this part's first run are to be kept."""
        return self.job.detailed and self.has_first_run


Task: TypeAlias = Callable[[Progress], list[tuple[Part, "Measurement"]]]
"""A function that simulates some parts. It reports its progress often, since only then can it be stopped."""


def blocks(jobs: Sequence[Job], layouts: Sequence[Hashable], size: int) -> list[list[Part]]:
    """Return all the jobs' runs, in blocks of at most `size`. Jobs with equal layouts share blocks."""
    blocks_by_layout: dict[Hashable, list[list[Part]]] = {}
    for job, layout in zip(jobs, layouts, strict=True):
        layout_blocks = blocks_by_layout.setdefault(layout, [[]])
        remaining = job.runs
        while remaining:
            room = size - sum(len(part.runs) for part in layout_blocks[-1])
            if room:
                layout_blocks[-1].append(Part(job, remaining[:room]))
                remaining = remaining[room:]
            else:
                layout_blocks.append([])
    return [block for layout_blocks in blocks_by_layout.values() for block in layout_blocks]
