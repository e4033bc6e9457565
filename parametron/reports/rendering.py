"""What all reports share: figures as embedded images, and the template environment."""

import base64
import re
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from circuitgen.support.display import valid_text
from circuitgen.support.units import format_duration, format_quantity
from parametron.plots.figures import png

TEMPLATES = Path(__file__).with_name("templates")
_CODE_SPAN = re.compile(r"(?<!\w)`([^`\s](?:[^`\n]*[^`\s])?)`(?!\w)")
"""Text in backticks. The edges are strict, so that a stray backtick in a user's name opens no span."""


def data_uri(image: Figure | str) -> str:
    """Return a figure, or the text of an SVG file, as a data URI for an <img>."""
    if isinstance(image, str):
        kind = "svg+xml"
        data = valid_text(image).encode()
    else:
        kind = "png"
        data = png(image)
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%" if fraction < 10 else f"{fraction:.0%}"


def _number(value: float | None) -> str:
    return "none" if value is None else f"{value:.10g}"


def _quantity(value: float, unit: str, digits: int = 4) -> str:
    return format_quantity(value, unit.replace("ohm", "Ω"), digits) if unit else f"{value:.3g}"


def _code_spans(message: str) -> Markup:
    """Return the message as escaped HTML, with each span in backticks as <code>."""
    return Markup(_CODE_SPAN.sub(r"<code>\1</code>", str(escape(message))))


def render(template: Path, **context: object) -> str:
    """Return the rendered template, which may use those beside it and those in `TEMPLATES`.

    Every value that it prints is HTML-escaped.
    """
    return _environment(template.parent).get_template(template.name).render(context)


@cache
def _environment(folder: Path) -> jinja2.Environment:
    """Return the folder's environment, which keeps each template once it is compiled."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        image=data_uri,
        code_spans=_code_spans,
        percent=_percent,
        number=_number,
        quantity=_quantity,
        duration=format_duration,
    )
    return environment
