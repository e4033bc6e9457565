"""What all reports share: figures as embedded images, and the template environment."""

import base64
import io
import warnings
from typing import Any

import jinja2
from matplotlib.figure import Figure

from circuitgen.support.units import format_duration, format_quantity

CIRCUIT = "#1f6fb2"
MODEL = "#d1495b"
PAPER = "#e69f00"
NEUTRAL = "#555555"
WIDTH_INCHES = 10.0


def figure(height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as the page, and its axes as a (rows, columns) array."""
    sheet = Figure((WIDTH_INCHES, height), layout="constrained")
    axes = sheet.subplots(rows, columns, squeeze=False, **options)
    for axis in axes.flat:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=9)
    return sheet, axes


def literal(text: str, limit: int = 18) -> str:
    """Users' text for a plot: short, on one line, and never mathematics."""
    shown = "".join(character if character.isprintable() else " " for character in text)
    return (shown if len(shown) <= limit else shown[: limit - 1] + "…").replace("$", r"\$")


def png(sheet: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        sheet.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()


def data_uri(image: Figure | str) -> str:
    """A figure, or the text of an SVG file, as the source of an <img>."""
    kind, data = ("svg+xml", image.encode()) if isinstance(image, str) else ("png", png(image))
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%" if fraction < 10 else f"{fraction:.0%}"


def _number(value: float | None) -> str:
    return "none" if value is None else f"{value:.10g}"


def _quantity(value: float, unit: str, digits: int = 4) -> str:
    return format_quantity(value, unit.replace("ohm", "Ω"), digits) if unit else f"{value:.3g}"


def render(template: str, **context: object) -> str:
    """Everything that a template prints is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("parametron.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        image=data_uri,
        percent=_percent,
        number=_number,
        quantity=_quantity,
        duration=format_duration,
    )
    return environment.get_template(template).render(context)
