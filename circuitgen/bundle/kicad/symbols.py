"""Our own drawings of the symbols. Lengths are in steps of KiCad's grid, with y upwards."""

from collections.abc import Sequence
from dataclasses import dataclass

from circuitgen.support.display import printable

LIBRARY = "parametron"
GRID = 1.27
LEAD = 3
"""From a symbol's middle to each of its pins."""


def mm(steps: float) -> str:
    return f"{steps * GRID + 0.0:.4f}".rstrip("0").rstrip(".")


def quoted(text: str) -> str:
    """Braces would be KiCad's markup and variables, so users' text has none."""
    shown = printable(text).translate(str.maketrans("{}", "()"))
    return '"' + shown.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _line(*points: tuple[float, float], filled: bool = False) -> str:
    corners = " ".join(f"(xy {mm(x)} {mm(y)})" for x, y in points)
    fill = "outline" if filled else "none"
    return f"(polyline (pts {corners}) (stroke (width 0.2) (type default)) (fill (type {fill})))"


def _box(width: float, top: float, bottom: float) -> str:
    return _line((-width, top), (width, top), (width, bottom), (-width, bottom), (-width, top))


def _pin(
    number: str, x: float, y: float, length: float, name: str = "~", kind: str = "passive"
) -> str:
    """It points at the symbol's middle line."""
    angle = (0 if x < 0 else 180) if x else 270 if y > 0 else 90
    font = "(effects (font (size 1 1)))"
    return (
        f"(pin {kind} line (at {mm(x)} {mm(y)} {angle}) (length {mm(length)}) "
        f'(name "{name}" {font}) (number "{number}" {font}))'
    )


@dataclass(frozen=True)
class Symbol:
    name: str
    letter: str
    units: tuple[tuple[str, ...], ...]
    """The shapes and pins of each."""
    numbered: bool = False

    def text(self, prefix: str) -> str:
        hidden = "(effects (font (size 1.27 1.27)) (hide yes))"
        units = (
            f'    (symbol "{self.name}_{unit}_1"\n      ' + "\n      ".join(shapes) + ")"
            for unit, shapes in enumerate(self.units, 1)
        )
        return (
            f'  (symbol "{prefix}{self.name}"{" (power)" * self.letter.startswith("#")}'
            f"{' (pin_numbers (hide yes))' * (not self.numbered)} (pin_names (hide yes))\n"
            "    (exclude_from_sim no) (in_bom yes) (on_board yes)\n"
            f'    (property "Reference" "{self.letter}" (at 0 0 0) {hidden})\n'
            f'    (property "Value" "{self.name}" (at 0 0 0) {hidden})\n' + "\n".join(units) + ")"
        )


def _two_pins(length: float) -> tuple[str, str]:
    return _pin("1", 0, LEAD, length), _pin("2", 0, -LEAD, length)


def _turn(y: float) -> str:
    ends = f"(start 0 {mm(y - 0.5)}) (mid {mm(0.5)} {mm(y)}) (end 0 {mm(y + 0.5)})"
    return f"(arc {ends} (stroke (width 0.2) (type default)) (fill (type none)))"


PASSIVES = {
    "R": Symbol("resistor", "R", ((_box(0.8, 2, -2), *_two_pins(1)),)),
    "C": Symbol(
        "capacitor", "C", ((*(_line((-1.5, y), (1.5, y)) for y in (0.5, -0.5)), *_two_pins(2.5)),)
    ),
    "L": Symbol("inductor", "L", ((*map(_turn, (1.5, 0.5, -0.5, -1.5)), *_two_pins(1)),)),
}


def diode(pads: Sequence[Sequence[str]], *, varactor: bool) -> Symbol:
    """Anode on top. Junctions with a common cathode are one unit; those in series are two."""
    body = [_line((-1, 1), (1, 1), (0, -0.8), (-1, 1)), _line((-1, -0.8), (1, -0.8))]
    body += [_line((-1, -1.3), (1, -1.3))] * varactor
    groups = [pads] if len({cathode for _, cathode in pads}) == 1 else [[pair] for pair in pads]
    units = tuple(
        (
            *body,
            *(_pin(anode, 0, LEAD, 2, "A") for anode, _ in group),
            _pin(group[0][1], 0, -LEAD, 1.7 if varactor else 2.2, "K"),
        )
        for group in groups
    )
    name = f"{'varactor' if varactor else 'diode'}_{'_'.join(f'A{a}K{k}' for a, k in pads)}"
    return Symbol(name, "D", units)


def transistor(pads: Sequence[str], *, npn: bool) -> Symbol:
    """The base is on the left, and the more positive of collector and emitter on top."""
    (collector, base, emitter), up = pads, 1 if npn else -1
    arrow = (
        [(0, -1.8), (-0.85, -1.65), (-0.45, -1.05)]
        if npn
        else [(-1.4, 0.7), (-0.55, 0.9), (-1, 1.5)]
    )
    shapes = (
        _line((-1.5, 1.4), (-1.5, -1.4)),
        *(_line((-1.5, 0.6 * side), (0, 1.8 * side)) for side in (1, -1)),
        _line(*arrow, arrow[0], filled=True),
        _pin(base, -LEAD, 0, 1.5, "B", "input"),
        _pin(collector, 0, up * LEAD, 1.2, "C"),
        _pin(emitter, 0, -up * LEAD, 1.2, "E"),
    )
    return Symbol("npn" if npn else "pnp", "Q", (shapes,))


def connector(count: int) -> Symbol:
    """Pin 1 is at the origin's height, and the others follow below, four steps apart."""
    pins = (_pin(str(k + 1), LEAD + 1, -4 * k, 3) for k in range(count))
    return Symbol(f"header{count}", "J", ((_box(1, 2, 2 - 4 * count), *pins),), numbered=True)


def _supply(name: str, *shapes: str, kind: str = "power_in") -> Symbol:
    return Symbol(
        name, "#FLG" if kind == "power_out" else "#PWR", ((*shapes, _pin("1", 0, 0, 0, kind=kind)),)
    )


_RING = _line((0, 0), (0, 1.4), (-0.6, 2), (0, 2.6), (0.6, 2), (0, 1.4))
TEST_POINT = Symbol("test_point", "TP", ((_RING, _pin("1", 0, 0, 0)),))
GROUND = _supply("GND", _line((0, 0), (0, -1), (1, -1), (0, -2), (-1, -1), (0, -1)))
POWER_FLAG = _supply(
    "PWR_FLAG", _line((0, 0), (0, 1), (-0.8, 1.5), (0, 2), (0.8, 1.5), (0, 1)), kind="power_out"
)


def library_text(symbols: Sequence[Symbol]) -> str:
    body = "\n".join(symbol.text("") for symbol in symbols)
    return f'(kicad_symbol_lib (version 20241209) (generator "{LIBRARY}")\n{body}\n)\n'
