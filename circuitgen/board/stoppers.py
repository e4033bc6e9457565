"""Base stoppers: resistors that keep a transistor from oscillating with its tracks' inductance.

A capacitance on a transistor's emitter makes its base a negative resistance at some hundred megahertz. A
simulation's usual time step cannot show that, so `benchmarks/boards/stability.py` does.
"""

from dataclasses import replace

from circuitgen.circuit.elements import GROUND
from circuitgen.circuit.part import Facing, Part, capacitor, resistor
from circuitgen.circuit.quantities import Quantity

STOPPER = Quantity("rstop", "ohm", "at a base, against oscillation with the tracks", 47.5)
PUMP_STOPPER = (
    Quantity("rstopck", "ohm", "at a base on the pump clock", 100.0),
    Quantity("cstopck", "F", "behind it, so that it damps the bus", 10e-12),
)
REFERENCE_STOPPER = Quantity("rstopref", "ohm", "at a detector's base on the reference", 475.0)
"""A bus resonates at a frequency that depends on its length. With these, no load on it is a negative
resistance above 20 MHz. A plain STOPPER would leave the pump clock oscillating near 90 MHz."""
ROW_STOPPER = Quantity("rstoprow", "ohm", "at the base of a row's first follower", 221.0)
"""Two followers in a row are a negative resistance that a plain STOPPER covers only up to 100 nH."""
_FIRST_REVISION = 3
_DISTANCE = 12
"""The grid steps from a transistor to its stopper, in a drawing."""


def stopper_name(transistor: str, letter: str = "R") -> str:
    return f"{letter}stop{transistor[1:]}"


def stopped(
    transistor: Part, ohms: Quantity = STOPPER, farads: Quantity | None = None
) -> tuple[Part, ...]:
    """Return the transistor as the first revisions have it, and then its stopper and it behind that.

    `farads` adds a capacitor from the base to the ground.
    """
    assert transistor.at
    x, y = transistor.at
    is_mirrored = transistor.facing is Facing.MIRRORED
    outward = 1 if is_mirrored else -1
    base = f"{transistor.name[1:]}_stop"
    stopper = resistor(
        stopper_name(transistor.name),
        transistor.pins["base"],
        base,
        ohms,
        at=(x + outward * _DISTANCE, y),
        facing=Facing.LEFT if is_mirrored else Facing.RIGHT,
        since=_FIRST_REVISION,
    )
    pins = {**transistor.pins, "base": base}
    behind = replace(transistor, pins=pins, since=_FIRST_REVISION)
    parts = [replace(transistor, until=_FIRST_REVISION - 1), stopper, behind]
    if farads:
        at = (x + outward * (_DISTANCE - 4), y + 5)
        name = stopper_name(transistor.name, letter="C")
        parts.append(capacitor(name, base, GROUND, farads, at=at, since=_FIRST_REVISION))
    return tuple(parts)
