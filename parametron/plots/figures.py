"""What all plots share: colours, size, and users' text."""

import io
import warnings
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from circuitgen.support.display import printable

CIRCUIT = "#1f6fb2"
MODEL = "#d1495b"
PAPER = "#e69f00"
NEUTRAL = "#555555"
WIDTH_INCHES = 10.0
_DOTS_PER_INCH = 120


class Plot(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return png(self)


def figure(height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    """Return a figure as wide as the page, and its axes as a (rows, columns) array."""
    fig = Plot((WIDTH_INCHES, height), dpi=_DOTS_PER_INCH, layout="constrained")
    axes = fig.subplots(rows, columns, squeeze=False, **options)
    for axis in axes.flat:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=9)
    return fig, axes


def literal(text: str, limit: int = 18) -> str:
    """Return a user's text for a plot: shortened, on one line, and escaped so it is not read as maths."""
    shown = printable(text)
    return (shown if len(shown) <= limit else shown[: limit - 1] + "…").replace("$", r"\$")


def png(fig: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        # Unlike `savefig`, this draws the figure only once.
        FigureCanvasAgg(fig).print_png(buffer, metadata={"Software": None})  # type: ignore[no-untyped-call]
    return buffer.getvalue()
