"""The impedance of the supplies' copper, with the bypass capacitors where they sit."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from circuitgen.circuit.elements import GROUND, Role
from circuitgen.circuit.kinds import CAPACITOR
from circuitgen.design.parasitics import Rail
from circuitgen.hardware.assembly import Assembly, Component
from circuitgen.pcb.extraction.copper import Copper
from circuitgen.pcb.extraction.reading import refusal
from circuitgen.pcb.extraction.wiring import Wiring

_BYPASS_OHMS = 0.03
_BYPASS_HENRIES = 1.5e-9
"""Assumed in series with a ceramic capacitor: its own, and its via's to the ground."""
_CLOCK_RANGE = (0.9, 1.0, 1.1)
"""The carriers that are tried, since trimming may move it onto a resonance."""
_MIN_PLANE = 0.2
"""The fraction of the rectangle around a rail's pads that its zones must cover, to count as a plane."""


def _copies(assembly: Assembly) -> Iterator[list[Component]]:
    for sheet in (assembly.shared, assembly.oscillator, *assembly.couplers, assembly.program):
        if sheet:
            yield from sheet.uses


def rail_of(copper: Copper, wiring: Wiring, assembly: Assembly, carrier: float | None) -> Rail:
    """Return the figures of one rail's copper. Without a `carrier` it is the ground, and has no ripple."""
    area = sum(shapely.Polygon(fill.outline).area for fill in copper.fills)
    extent = np.ptp([pad.centre for pad in wiring.pads], axis=0).prod()
    return Rail(
        has_plane=bool(area > _MIN_PLANE * extent),
        resistance=float(wiring.resistances().max()),
        inductance=float(wiring.inductances().max()),
        impedance=_impedance(wiring, assembly, carrier) if carrier else 0.0,
    )


def _impedance(wiring: Wiring, assembly: Assembly, carrier: float) -> float:
    """Return the most volts on a pad, if each spin's rows draw one ampere, all in their worst phases."""
    numbers = {pad.reference: number for number, pad in enumerate(wiring.pads)}
    amperes = np.zeros(len(wiring.pads))
    farads: dict[int, float] = {}
    for components in _copies(assembly):
        here = [one for one in components if one.reference in numbers]
        rows = [numbers[one.reference] for one in here if one.parts[0].role is Role.ROW]
        amperes[rows] = 1 / max(len(rows), 1)
        for one in here:
            if one.item.kind == CAPACITOR and GROUND in one.parts[0].pins.values():
                farads[numbers[one.reference]] = one.item.value or 0.0
    if not farads:
        raise refusal(f"no bypass capacitor is on the net {wiring.pads[0].net}. Put them back.")
    largest = 0.0
    for ratio in _CLOCK_RANGE:
        j_omega = 1j * math.tau * carrier * ratio
        shunts = {
            pad: 1 / (_BYPASS_OHMS + j_omega * _BYPASS_HENRIES + 1 / (j_omega * value))
            for pad, value in farads.items()
        }
        volts = np.abs(wiring.impedances(j_omega.imag, shunts)) @ amperes
        largest = max(largest, float(volts.max()))
    return largest
