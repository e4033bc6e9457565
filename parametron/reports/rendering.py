"""What all reports share: figures as embedded images, and the template environment."""

import base64
import re
from functools import cache

import jinja2
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from circuitgen.support.display import valid_text
from circuitgen.support.units import format_duration, format_quantity
from parametron.plots.figures import png

_CODE_SPAN = re.compile(r"(?<!\w)`([^`\s](?:[^`\n]*[^`\s])?)`(?!\w)")
"""Text in backticks. The edges are strict, so that a stray backtick in a user's name opens no span."""


def data_uri(image: Figure | str) -> str:
    """Return a figure, or the text of an SVG file, as a data URI for an <img>."""
    kind, data = (
        ("svg+xml", valid_text(image).encode()) if isinstance(image, str) else ("png", png(image))
    )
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


def render(template: str, **context: object) -> str:
    """Return the rendered template. Every value that it prints is HTML-escaped."""
    return _environment().get_template(template).render(context)


@cache
def _environment() -> jinja2.Environment:
    """Return the one shared environment, which keeps each template once it is compiled."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("parametron.reports"),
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
