"""What an engine is asked to do."""

from dataclasses import dataclass
from pathlib import Path

from circuitgen.design.design import Design


@dataclass(frozen=True, eq=False)
class Job:
    """Runs of one design. A run's result depends on the seed and its number, and on nothing else."""

    design: Design
    engine: str
    seed: int
    runs: range
    detailed: bool = False
    """Keep the first run's envelopes."""
    folder: Path | None = None
    """A deck for ngspice to run as the first run, in place of a generated one."""
    keep_raw: Path | None = None
    """Where the first run's waveform goes."""

    def blocks(self, size: int) -> list[range]:
        return [self.runs[start : start + size] for start in range(0, len(self.runs), size)]
