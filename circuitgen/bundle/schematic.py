"""A drawing of the first oscillator and of one coupler, with their values."""

from collections.abc import Callable
from typing import Any

from schemdraw import elements

from circuitgen.bundle.board_schematic import board_svg
from circuitgen.bundle.sheet import HEIGHT, Sheet, draw_coupler, shown
from circuitgen.design.design import Design, Tank
from circuitgen.open_loop.oscillator import BLEED_RESISTANCE

_PITCH = 3.0
_SYMBOLS: dict[str, Callable[[], Any]] = {
    "variable resistor": elements.ResistorVar,
    "diode": elements.Schottky,
    "reversed diode": lambda: elements.Schottky().reverse(),
}


def schematic_svg(design: Design) -> str:
    if design.board:
        return board_svg(design)
    sheet = Sheet()
    x = _draw_signal_tank(sheet, design)
    sheet.wire((-1, HEIGHT), (x, HEIGHT))
    sheet.wire((-1, 0), (x, 0))
    _draw_mixer(sheet, design, x)
    _draw_pump_tank(sheet, design, x + 6)
    sheet.text(
        (-1, HEIGHT + 2.2),
        f"Oscillator 1. Signal at {shown(design.f0, 'Hz')}, pump at twice that.",
        "left",
        13,
    )
    sheet.text(
        (-1, -1.6),
        f"t and b each have a {shown(BLEED_RESISTANCE, 'Ω')} bleeder to ground.",
        "left",
    )
    draw_coupler(sheet, design)
    return sheet.svg()


def _q_label(tank: Tank, omega: float) -> str:
    loss = tank.conductance[0]
    return f"\nQ {1 / (omega * tank.inductance[0] * loss):.0f}" if loss else ""


def _draw_signal_tank(sheet: Sheet, design: Design) -> float:
    """Draw the signal tank and its limiter. Return the x at which the mixer starts."""
    tank, limiter = design.signal, design.limiter
    loss = _q_label(tank, design.omega)
    parts: list[tuple[Any, str]] = [
        (elements.Inductor, f"Ls\n{shown(tank.inductance[0], 'H')}{loss}")
    ]
    if tank.capacitance[0]:
        parts.append((elements.Capacitor, f"Cs\n{shown(tank.capacitance[0], 'F')}"))
    if limiter:
        parts += [(_SYMBOLS[name], label) for name, label in limiter.symbols()]
    x = 0.5
    for symbol, label in parts:
        sheet.across(symbol, x, label)
        x += _PITCH + 0.4 if label else 1.2
    sheet.text((-1.4, HEIGHT), "t")
    sheet.text((-1.4, 0), "b")
    return x + 0.8


def _draw_mixer(sheet: Sheet, design: Design, x: float) -> None:
    mixer, right = design.mixer, x + 6
    if mixer.diode is None:
        sheet.wire((x, -0.5), (x, HEIGHT + 0.5), (right, HEIGHT + 0.5), (right, -0.5), (x, -0.5))
        label = f"balanced element\nE = CN Vp Vs²\nCN {shown(mixer.nonlinear_capacitance, 'F/V')}"
        sheet.text((x + 3, HEIGHT / 2), label)
        return
    sheet.varactor_bridge((x, HEIGHT), (x, 0.0), (right, HEIGHT), (right, 0.0))
    junction = shown(mixer.diode.capacitance(mixer.bias), "F")
    sheet.text(
        (x + 3, -1.3), f"each arm: {mixer.count} x {mixer.diode.name}\n{junction} each, at the bias"
    )


def _draw_pump_tank(sheet: Sheet, design: Design, start: float) -> None:
    tank, mixer, x = design.pump, design.mixer, start + 1.5
    rail = shown(mixer.bias, "V") if mixer.bias else ""
    loss = _q_label(tank, 2 * design.omega)
    for outer, inner, sign in ((HEIGHT, 3.6, "-"), (0, 2.4, "+")):
        sheet.part(elements.Inductor, (x, outer), (x, inner))
        sheet.dot((x, outer))
        sheet.drawing.add(elements.Dot(open=True).at((x, inner)))
        sheet.text((x + 0.3, inner), f"{sign}{rail}" if rail else "ground", "left")
        sheet.text(
            (x + 0.65, (outer + inner) / 2), f"{shown(tank.inductance[0] / 2, 'H')}{loss}", "left"
        )
    x += _PITCH + 0.4
    if tank.capacitance[0]:
        sheet.across(elements.Capacitor, x, f"Cp\n{shown(tank.capacitance[0], 'F')}")
        x += _PITCH + 0.4
    sheet.across(
        elements.SourceI, x, f"drive\n{shown(design.drive[0], 'A')}\n{shown(2 * design.f0, 'Hz')}"
    )
    for y, name in ((HEIGHT, "p"), (0.0, "q")):
        sheet.wire((start, y), (x, y))
        sheet.text((x + 0.5, y), name)
