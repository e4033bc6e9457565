"""The shared parts and values that do not depend on where the clocks come from."""

from typing import Unpack

from circuitgen.board.oscillator import TRIM_PORT
from circuitgen.circuit.block import Block, Revisions, block
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.circuit.kinds import CLAMP, MOUNTING_HOLE
from circuitgen.circuit.part import SIZED, Part, Spot, capacitor, connector, pnp, resistor
from circuitgen.circuit.quantities import Quantity

SUPPLY = 4.75
"""Each rail's volts. With a regulator's 4% the logic keeps its 4.5 V, and the switches stay under 10 V."""
LOGIC_LEVEL = 3.3
LEVELS = (
    Quantity("vsupply", "V", "each of the two supplies", SUPPLY),
    Quantity("vlogic", "V", "high level of start and of the annealing pins", LOGIC_LEVEL),
    Quantity("trise", "s", "rise time of start"),
)
"""The values that every board has, and that belong to no one block."""
_BULK = Quantity("cbulk", "F", "on each supply, where it enters", 10e-6)
_PINS_PER_HEADER = 12


def level_shifter(start: str) -> Block:
    return block(
        "Level shifter",
        resistor("Rstart", start, "shift", SIZED, "level shifter's input", at=(0, 3)),
        pnp("Qshift", c="limit", b=GROUND, e="shift", at=(0, 12)),
        resistor("Rlimit", "limit", "vee", SIZED, "sets the drive's ceiling", at=(0, 25)),
        comment="Level shifter: start, from ground, becomes limit, from vee.",
        role=Role.RESET,
        group="driver",
        wires={"limit": 20},
    )


def bulk_decoupling(**revisions: Unpack[Revisions]) -> Block:
    return block(
        "Decoupling",
        capacitor("Cbulk1", "vcc", GROUND, _BULK, at=(0, 3), stock="bypass"),
        capacitor("Cbulk2", "vee", GROUND, _BULK, at=(11, 3), stock="bypass"),
        comment="Decoupling.",
        role=Role.DECOUPLING,
        group="capacitors",
        **revisions,
    )


def small_clamp(name: str, *, cathode: str, anode: str, at: Spot) -> Part:
    """Return a Schottky diode that guards a pin. It blocks in operation, so the netlist leaves it out."""
    pins = {"cathode": cathode, "anode": anode}
    return Part(name, CLAMP, pins, "BAT54WS", at, role=Role.PROTECTION, stock="pin_clamp", model=())


TRIM = block(
    "Trim output",
    resistor("Rraise", "vcc", TRIM_PORT, SIZED, "raises the multipliers' mean", at=(0, 3)),
    capacitor("Ctrim", TRIM_PORT, GROUND, 1e-9, "holds it for an ADC", at=(0, 15)),
    # Without vcc the mean would lie below the ground.
    small_clamp("Dtrim", cathode=TRIM_PORT, anode=GROUND, at=(12, 15)),
    comment="Trim output: the mean of the multipliers, above the ground. The right clock makes it least.",
    role=Role.READOUT,
    group="readout",
    wires={TRIM_PORT: 9},
    since=3,
)

MOUNTING_HOLES = block(
    "Mounting holes",
    *(
        Part(f"hole{k + 1}", MOUNTING_HOLE, {"1": GROUND}, "M3", at=(8 * k, 0), model=())
        for k in range(4)
    ),
    role=Role.TEST_POINT,
    since=3,
)


def spin_headers(
    purpose: str, port: str, spins: int, stock: str = "header", **revisions: Unpack[Revisions]
) -> Block:
    """Return the connectors that bring out this port of every spin."""
    headers = []
    for column, first in enumerate(range(1, spins + 1, _PINS_PER_HEADER)):
        last = min(first + _PINS_PER_HEADER - 1, spins)
        nets = [f"{port}{spin}" for spin in range(first, last + 1)]
        label = f"{purpose} {first}-{last}"
        headers.append(connector(label, (*nets, GROUND), at=(20 * column, 0), stock=stock))
    return block(f"{purpose.capitalize()} pins", *headers, role=Role.CONNECTOR, **revisions)
