"""A board's drawing as an SVG picture: one oscillator, the shared parts, and the largest coupler."""

import re
from collections.abc import Iterator
from html import escape

from circuitgen.board.crossbar.network import register_blocks, weight_block
from circuitgen.board.crossbar.program import bits_of
from circuitgen.board.description import Block, Part, Spot
from circuitgen.board.oscillator import SHARED_PORTS
from circuitgen.board.wiring import Hardware
from circuitgen.bundle.drawing.layout import HEADING_SIZE, Label, draw, text_anchor
from circuitgen.bundle.drawing.shapes import GROUND_STROKE, Point, Stroke, oriented, shape_of
from circuitgen.bundle.ordering import PartSelector
from circuitgen.bundle.soldered import coupler_block, padding_blocks
from circuitgen.circuit.elements import GROUND
from circuitgen.design.design import Design
from circuitgen.hardware.couplers import couplers
from circuitgen.support.display import printable
from circuitgen.support.units import format_quantity

_WIDTH, _PIXELS = 170, 7
_ANCHORS = {"left": "start", "centre": "middle", "right": "end"}


def _text(
    text: str, at: Point, side: str = "left", size: float = 1.0, colour: str = "black"
) -> str:
    return (
        f'<text x="{at[0]:g}" y="{at[1] + 0.5 * size:g}" text-anchor="{_ANCHORS[side]}" '
        f'font-size="{1.5 * size:g}" fill="{colour}" stroke="none">{escape(printable(text))}</text>'
    )


def _line(stroke: Stroke, at: Spot = (0, 0), attributes: str = "") -> str:
    points = " ".join(f"{at[0] + x:.5g},{at[1] + y:.5g}" for x, y in stroke)
    return f'<polyline points="{points}"{attributes}/>'


def _part(part: Part, at: Spot, value: str) -> Iterator[str]:
    shape = shape_of(part.kind)
    leads = [
        (pin.at, (pin.at[0] - pin.outward[0] * pin.length, pin.at[1] - pin.outward[1] * pin.length))
        for pin in shape.pins
    ]
    for stroke in (*shape.strokes, *leads, *shape.filled):
        fill = ' fill="black"' * (stroke in shape.filled)
        yield _line(tuple(oriented(point, part.facing) for point in stroke), at, fill)
    for name, pin, (_, (x, y)) in zip(part.kind.pins, shape.pins, leads, strict=True):
        if part.kind.inputs:
            side = "left" if pin.outward[0] < 0 else "right"
            yield _text(
                re.sub(r"(\d?)~\{(.*)\}", r"/\1\2", name),
                (at[0] + x - 0.4 * pin.outward[0], at[1] + y),
                side,
            )
    side, x, y = text_anchor(part)
    for row, text in enumerate(dict.fromkeys((part.name.rpartition(".")[2], value))):
        yield _text(text, (at[0] + x, at[1] + y + 1.7 * row - 0.85), side)


def _label(label: Label) -> str:
    if label.net == GROUND:
        return _line(GROUND_STROKE, label.at)
    side, (x, y) = "left" if label.side > 0 else "right", label.at
    return _text(label.net, (x + 0.4 * label.side, y), side, colour="#1a56a8")


def _shown_blocks(design: Design) -> list[Block]:
    hardware = Hardware.of(design)
    blocks = [block for block in (*hardware.oscillator, *hardware.shared) if any(block.simulated())]
    if hardware.is_programmable:
        bits = bits_of(hardware.board.values)
        return [*blocks, weight_block(0, 1, bits), *register_blocks(hardware.spins, bits)[:2]]
    largest = max(couplers(design), key=lambda coupler: abs(coupler.level), default=None)
    return [
        *blocks,
        padding_blocks(design)[0],
        *([coupler_block(design, largest)] if largest else []),
    ]


def board_svg(design: Design) -> str:
    blocks, hardware = _shown_blocks(design), Hardware.of(design)
    drawing = draw(blocks, (2, 9), _WIDTH, hardware.own_ports + SHARED_PORTS)
    values = {
        part: item.written for parts, item in PartSelector(design).packed(blocks) for part in parts
    }
    renamed = "".join(
        f" A spin's {port} is the board's {net}." for port, net in hardware.renamed_ports.items()
    )
    carrier = format_quantity(design.f0, "Hz")
    coupler = (
        "one weight and one register" if hardware.is_programmable else "and the largest coupler"
    )
    title = f"One spin, the parts that all share, {coupler}. The carrier is {carrier}."
    items = [
        _text(title, (2, 2), size=HEADING_SIZE),
        _text(f"Wires of one name are joined.{renamed}", (2, 4.6)),
        *(_text(words, at, size=HEADING_SIZE) for words, at in drawing.headings),
        *map(_line, drawing.wires),
        *(f'<circle cx="{x}" cy="{y}" r="0.3" fill="black"/>' for x, y in drawing.dots),
        *(item for part, at in drawing.parts for item in _part(part, at, values[part])),
        *map(_label, drawing.labels),
    ]
    width, height = max(drawing.corner[0], 120) + 2, drawing.corner[1] + 2
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width * _PIXELS}" height="{height * _PIXELS}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif">\n'
        f'<rect width="{width}" height="{height}" fill="white"/>\n'
        '<g fill="none" stroke="black" stroke-width="0.17" stroke-linecap="round" stroke-linejoin="round">\n'
        + "\n".join(items)
        + "\n</g>\n</svg>\n"
    )
