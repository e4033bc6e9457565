"""A machine's drawing as an SVG picture."""

import re
from collections.abc import Iterator
from html import escape

from circuitgen.bundle.drawing.layout import HEADING_SIZE, Label, draw, text_anchor
from circuitgen.bundle.drawing.shapes import GROUND_STROKE, Pin, Point, Stroke, oriented, shape_of
from circuitgen.circuit.elements import GROUND
from circuitgen.circuit.part import Part, Spot
from circuitgen.design.design import Design
from circuitgen.presets import hardware_of
from circuitgen.support.display import printable

_PIXELS = 7
"""The pixels in one step of the grid. All other lengths are in such steps."""
_MARGIN = 2
_MIN_WIDTH = 120
_NOTE_PITCH = 2
_CAPTION_PITCH = 1.7
_LABEL_COLOUR = "#1a56a8"
_CROSS = (-0.5, -0.5), (0.5, 0.5), (0, 0), (-0.5, 0.5), (0.5, -0.5)
_ANCHORS = {"left": "start", "centre": "middle", "right": "end"}


def schematic_svg(design: Design) -> str:
    picture = hardware_of(design).picture()
    notes = ["Wires of one name are joined.", *picture.notes]
    top = 7 + _NOTE_PITCH * len(notes)
    drawing = draw(picture.blocks, (_MARGIN, top), picture.width, picture.ports)
    items = [_text(picture.title, (_MARGIN, _MARGIN), size=HEADING_SIZE)]
    items += [_text(note, (_MARGIN, 4.6 + _NOTE_PITCH * row)) for row, note in enumerate(notes)]
    items += [_text(words, at, size=HEADING_SIZE) for words, at in drawing.headings]
    items += map(_line, drawing.wires)
    items += [f'<circle cx="{x}" cy="{y}" r="0.3" fill="black"/>' for x, y in drawing.dots]
    for part, at in drawing.parts:
        items += _symbol(part, at)
        items += _caption(part, at, picture.captions[part])
    items += map(_label, drawing.labels)
    items += [_line(_CROSS, spot) for spot in drawing.open_pins]
    width = max(drawing.corner[0], _MIN_WIDTH) + _MARGIN
    height = drawing.corner[1] + _MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width * _PIXELS}" height="{height * _PIXELS}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif">\n'
        f'<rect width="{width}" height="{height}" fill="white"/>\n'
        '<g fill="none" stroke="black" stroke-width="0.17" stroke-linecap="round" stroke-linejoin="round">\n'
        + "\n".join(items)
        + "\n</g>\n</svg>\n"
    )


def _text(
    text: str, at: Point, side: str = "left", size: float = 1.0, colour: str = "black"
) -> str:
    return (
        f'<text x="{at[0]:g}" y="{at[1] + 0.5 * size:g}" text-anchor="{_ANCHORS[side]}" '
        f'font-size="{1.5 * size:g}" fill="{colour}" stroke="none">{escape(printable(text))}</text>'
    )


def _line(stroke: Stroke, at: Spot = (0, 0), *, filled: bool = False) -> str:
    points = " ".join(f"{at[0] + x:.5g},{at[1] + y:.5g}" for x, y in stroke)
    fill = ' fill="black"' if filled else ""
    return f'<polyline points="{points}"{fill}/>'


def _root(pin: Pin) -> Point:
    """Return where a pin meets its part's body."""
    return pin.at[0] - pin.outward[0] * pin.length, pin.at[1] - pin.outward[1] * pin.length


def _symbol(part: Part, at: Spot) -> Iterator[str]:
    shape = shape_of(part.kind)
    leads = [(pin.at, _root(pin)) for pin in shape.pins]
    for stroke in (*shape.strokes, *leads, *shape.filled):
        turned = tuple(oriented(point, part.facing) for point in stroke)
        yield _line(turned, at, filled=stroke in shape.filled)
    if part.kind.inputs:  # A chip shows its pins' names.
        for name, pin in zip(part.kind.pins, shape.pins, strict=True):
            x, y = _root(pin)
            side = "left" if pin.outward[0] < 0 else "right"
            with_slash = re.sub(r"(\d?)~\{(.*)\}", r"/\1\2", name)  # In place of KiCad's overbar.
            yield _text(with_slash, (at[0] + x - 0.4 * pin.outward[0], at[1] + y), side)


def _caption(part: Part, at: Spot, value: str) -> Iterator[str]:
    side, x, y = text_anchor(part)
    name = part.name.rpartition(".")[2]  # Without its instance.
    yield _text(name, (at[0] + x, at[1] + y - _CAPTION_PITCH / 2), side)
    if value != name:
        yield _text(value, (at[0] + x, at[1] + y + _CAPTION_PITCH / 2), side)


def _label(label: Label) -> str:
    if label.net == GROUND:
        return _line(tuple(oriented(point, label.facing) for point in GROUND_STROKE), label.at)
    x, y = label.at
    side = "left" if label.side > 0 else "right"
    return _text(label.net, (x + 0.4 * label.side, y), side, colour=_LABEL_COLOUR)
