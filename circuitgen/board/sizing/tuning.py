"""Chooses a board's inductors, and the carrier that goes with them."""

import math

from circuitgen.design.settings import Settings, chosen
from circuitgen.parts.inductors import DEFAULT_SERIES, Inductor, find_inductors, generic_inductor
from circuitgen.parts.standard_values import E12, at_most
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity

MIN_CAPACITOR = 2.2e-12
MIN_PUMP_CAPACITOR = 1e-12
"""The least fixed capacitor of each tank. A pump tank has the lower Q, so it needs less in reserve."""
_PREFERRED_INDUCTANCE = 33e-6
_MAX_SHORTFALL = {"inductor": 1.25, "pump_inductor": 1.55}
"""The largest ratio of the ideal inductance to a catalogue's value.

A fixed capacitor makes up the shortfall, and lowers the varactors' fraction of the capacitance.
"""


def carrier(settings: Settings, farads: float) -> float:
    """Return the carrier in Hz, if the varactors, junctions and strays of a signal tank have `farads`."""
    if settings.frequency:
        return settings.frequency
    offered = find_inductors(chosen(settings.inductor, DEFAULT_SERIES))
    coil = min(offered, key=lambda one: abs(math.log(one.inductance / _PREFERRED_INDUCTANCE)))
    total = farads + coil.capacitance + MIN_CAPACITOR
    hertz = 1 / (2 * math.pi * math.sqrt(coil.inductance * total))
    step = 10 ** (math.floor(math.log10(hertz)) - 2)
    return float(math.floor(hertz / step) * step)


def fitting_inductor(settings: Settings, key: str, omega: float, farads: float) -> Inductor:
    """Return the largest inductor that needs at least `farads` to resonate at `omega`.

    `key` is the setting that may name the inductor. Where the default series has no value near enough,
    a generic inductor with an E12 value is used.
    """
    choice = getattr(settings, key)
    offered = find_inductors(chosen(choice, DEFAULT_SERIES))
    ideal = 1 / (omega**2 * farads)
    fitting = [
        one for one in offered if omega**2 * one.inductance * (farads + one.capacitance) <= 1
    ]
    best = max(fitting, key=lambda one: one.inductance, default=None)
    if choice and not best:
        raise InputError(
            f"`{key}` has too much inductance or too low a self-resonance: with the varactors it must "
            f"resonate at {format_quantity(omega / (2 * math.pi), 'Hz')}, which allows at most "
            f"{format_quantity(ideal, 'H')}. Give a smaller one, or lower `frequency`."
        )
    if best and (
        choice or omega**2 * best.inductance * (farads + best.capacitance) * _MAX_SHORTFALL[key] > 1
    ):
        return best
    return generic_inductor(at_most(E12, ideal))
