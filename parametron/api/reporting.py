"""Draws a stored result's report again."""

from pathlib import Path

from circuitgen.bundle.contents import write_files
from parametron.api.arguments import (
    StrPath,
)
from parametron.files.lock import locked
from parametron.files.manifest import refuse_edited
from parametron.files.names import REPORT_FILE, STUDY_FILE
from parametron.files.staging import staging


def report(folder: StrPath, *, force: bool = False) -> Path:
    """Draw a report again from what is stored.

    Args:
        folder: The `output` of `solve`, `validate` or `study`.
        force: Replace a report that was edited.

    Returns:
        The path of `report.html`.

    Examples:
        >>> _ = parametron.solve(networkx.cycle_graph(5), runs=4, output="ring")
        >>> parametron.report("ring").name
        'report.html'
    """
    from parametron.files.stored_result import read_result
    from parametron.reports.page import report_html
    from parametron.studies.runner import redraw_study

    folder = Path(folder)
    # A missing folder is not made only to say that it holds no result.
    with locked(folder if folder.is_dir() else None):
        if (folder / STUDY_FILE).is_file():
            redraw_study(folder, force)
        else:
            html = report_html(read_result(folder))
            if not force:
                refuse_edited(folder, [REPORT_FILE])
            with staging(folder) as stage:
                write_files(stage, {REPORT_FILE: html})
    return folder / REPORT_FILE
