"""The result type of a study."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from circuitgen.support.display import Displayed, counted
from parametron.files.names import REPORT_FILE, RUNS_TABLE, SUMMARY_TABLE
from parametron.studies.definition import Outline
from parametron.studies.measures import Row
from parametron.studies.study_plots import study_plots


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Displayed):
    """The tables of a study, as `study` gives them. `pandas.DataFrame` takes each one.

    Examples:
        >>> found = parametron.study({"instances": [{"random": 6}], "seeds": 4})
        >>> len(found.runs), pandas.DataFrame(found.points)["success"].tolist()
        (4, [1.0])
    """

    outline: Outline
    """The study's definition: its `title`, `engine`, `design`, `sweep` and counts."""
    runs: list[Row]
    """The rows of `runs.csv`: one for each run. A column that ends in `_s` is in seconds."""
    points: list[Row]
    """The rows of `summary.csv`: one for each instance and point of the sweep."""
    ranking: list[Row]
    """The rows of `ranking.csv`, if `tolerance_parts` was swept: what each group of parts costs."""
    failures: Counter[str]
    """How many runs failed, by their message."""
    warnings: list[str]
    """The study's warnings, with one of each kind that the designs gave."""
    resumed: int = 0
    """How many runs were already stored."""
    folder: Path | None = None
    """Where the files are, if they were kept."""

    def _facts(self) -> dict[str, str]:
        outline = self.outline
        dead = sum(row["dead"] for row in self.points)
        facts = {
            "title": outline.title,
            "circuits": f"{counted(len(outline.members), 'instance')}, "
            f"{counted(len(outline.points), 'point')}, {counted(outline.draws, 'draw')}",
            "swept": ", ".join(outline.sweep) or "nothing",
            "runs": f"{outline.runs:,} on the engine {outline.engine}; "
            f"{self.failures.total():,} failed, {dead:,} did not oscillate",
        }
        if self.warnings:
            facts["warnings"] = f"{counted(len(self.warnings), 'warning')}: {self.warnings[0]}"
        return facts

    def plots(self) -> dict[str, Figure]:
        """Return the report's plots, along the first swept setting.

        Returns:
            Matplotlib figures by name: `quality`; `errors` if the engine gives a waveform; and
                `scaling` for three sizes or more without a sweep.

        Examples:
            >>> list(parametron.study({"instances": [{"random": 6}], "seeds": 4}).plots())
            ['quality']
        """
        return study_plots(self.outline, self.points)

    def summary(self) -> dict[str, Any]:
        """Return the object that `--json` prints.

        Returns:
            The counts of runs, the warnings, and the paths of the files if they were kept.

        Examples:
            >>> parametron.study({"instances": [{"random": 6}], "seeds": 4}).summary()["failed"]
            0
        """
        files = {"table": RUNS_TABLE, "summary": SUMMARY_TABLE, "report": REPORT_FILE}
        return {
            "runs": self.outline.runs,
            "resumed": self.resumed,
            "failed": self.failures.total(),
            "first_error": next(iter(self.failures), None),
            "warnings": self.warnings,
            **{key: self.folder and str(self.folder / name) for key, name in files.items()},
        }
