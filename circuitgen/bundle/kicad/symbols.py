"""Our shapes as KiCad's symbols, whose y goes upwards."""

from collections.abc import Sequence
from dataclasses import dataclass

from circuitgen.bundle.drawing.shapes import GROUND_STROKE, Pin, Stroke, shape_of
from circuitgen.circuit.kinds import Kind, PinType
from circuitgen.support.display import printable

LIBRARY = "parametron"
GRID = 1.27
_ANGLES = {(-1, 0): 0, (0, 1): 90, (1, 0): 180, (0, -1): 270}
"""KiCad's angle of a pin, in degrees, by the direction in which the pin points outward."""


def mm(steps: float) -> str:
    return f"{round(steps * GRID, 4) + 0.0:.4f}".rstrip("0").rstrip(".")


def quoted(text: str) -> str:
    """Return the text as a KiCad string. Braces become brackets, as KiCad would read them as markup."""
    shown = printable(text).translate(str.maketrans("{}", "()"))
    return '"' + shown.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _line(stroke: Stroke, fill: str = "none") -> str:
    corners = " ".join(f"(xy {mm(x)} {mm(-y)})" for x, y in stroke)
    return f"(polyline (pts {corners}) (stroke (width 0.2) (type default)) (fill (type {fill})))"


def _pin(pin: Pin, number: str, name: str, kind: PinType) -> str:
    font = "(effects (font (size 1 1)))"
    return (
        f"(pin {kind} line (at {mm(pin.at[0])} {mm(-pin.at[1])} {_ANGLES[pin.outward]}) "
        f'(length {mm(pin.length)}) (name "{name}" {font}) (number "{number}" {font}))'
    )


@dataclass(frozen=True)
class Symbol:
    name: str
    letter: str
    units: tuple[tuple[str, ...], ...]
    """The shapes and pins of each unit of the symbol."""
    numbered: bool = False
    named: bool = False

    def text(self, prefix: str) -> str:
        hidden = "(effects (font (size 1.27 1.27)) (hide yes))"
        units = (
            f'    (symbol "{self.name}_{unit}_1"\n      ' + "\n      ".join(shapes) + ")"
            for unit, shapes in enumerate(self.units, 1)
        )
        options = ""
        if self.letter.startswith("#"):
            options += " (power)"
        if not self.numbered:
            options += " (pin_numbers (hide yes))"
        if not self.named:
            options += " (pin_names (hide yes))"
        return (
            f'  (symbol "{prefix}{self.name}"{options}\n'
            "    (exclude_from_sim no) (in_bom yes) (on_board yes)\n"
            f'    (property "Reference" "{self.letter}" (at 0 0 0) {hidden})\n'
            f'    (property "Value" "{self.name}" (at 0 0 0) {hidden})\n' + "\n".join(units) + ")"
        )


def symbol_of(kind: Kind, pads: Sequence[Sequence[str]]) -> Symbol:
    """Return a symbol with one unit for each part in the package."""
    shape = shape_of(kind)
    body = (*map(_line, shape.strokes), *(_line(stroke, "outline") for stroke in shape.filled))
    types = [kind.type_of(pin) for pin in kind.pins]
    units = tuple((*body, *map(_pin, shape.pins, own, kind.pins, types)) for own in pads)
    name = shape.name
    if kind.letter in ("D", "Q"):
        # A semiconductor's pads depend on its package, so each pad order gets its own symbol.
        name += "".join(f"_{''.join(unit_pads)}" for unit_pads in pads)
    return Symbol(name, kind.letter, units, numbered=shape.is_boxed, named=bool(kind.inputs))


def _supply(name: str, letter: str, stroke: Stroke, kind: PinType) -> Symbol:
    return Symbol(name, letter, ((_line(stroke), _pin(Pin((0, 0), (0, 1), 0), "1", "~", kind)),))


GROUND = _supply("GND", "#PWR", GROUND_STROKE, PinType.POWER_IN)
POWER_FLAG = _supply(
    "PWR_FLAG",
    "#FLG",
    ((0, 0), (0, -1), (-0.8, -1.5), (0, -2), (0.8, -1.5), (0, -1)),
    PinType.POWER_OUT,
)


def library_text(symbols: Sequence[Symbol]) -> str:
    body = "\n".join(symbol.text("") for symbol in symbols)
    return f'(kicad_symbol_lib (version 20241209) (generator "{LIBRARY}")\n{body}\n)\n'
