"""The report of a study."""

from parametron.reports.rendering import TEMPLATES, render
from parametron.studies.measures import fit_scaling
from parametron.studies.study_result import StudyResult

_MAX_ROWS = 400
_TITLES = {
    "quality": "Solution quality and success",
    "scaling": "Time to 97% of the best known value, against size",
    "errors": "Window error of the envelope models",
}


def study_html(result: StudyResult) -> str:
    rows = result.points
    return render(
        TEMPLATES / "study.html.j2",
        outline=result.outline,
        rows=rows[:_MAX_ROWS],
        row_count=len(rows),
        stored=sum(row["runs"] for row in rows),
        dead=sum(row["dead"] for row in rows),
        failures=result.failures,
        scaling=fit_scaling(rows, swept=bool(result.outline.sweep)),
        plots={_TITLES[name]: plot for name, plot in result.plots().items()},
        warnings=result.warnings,
        costs=result.ranking,
    )
