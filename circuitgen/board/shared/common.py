"""The shared parts and values that do not depend on where the clocks come from."""

from circuitgen.circuit.block import Block, block
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.circuit.part import SIZED, capacitor, connector, pnp, resistor
from circuitgen.circuit.quantities import Quantity

SUPPLY = 5.0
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


BULK = block(
    "Decoupling",
    capacitor("Cbulk1", "vcc", GROUND, _BULK, at=(0, 3), stock="bypass"),
    capacitor("Cbulk2", "vee", GROUND, _BULK, at=(11, 3), stock="bypass"),
    comment="Decoupling.",
    role=Role.DECOUPLING,
    group="capacitors",
)


def spin_headers(purpose: str, port: str, spins: int) -> Block:
    """Return the connectors that bring out this port of every spin."""
    headers = []
    for column, first in enumerate(range(1, spins + 1, _PINS_PER_HEADER)):
        last = min(first + _PINS_PER_HEADER - 1, spins)
        nets = [f"{port}{spin}" for spin in range(first, last + 1)]
        headers.append(connector(f"{purpose} {first}-{last}", (*nets, GROUND), at=(20 * column, 0)))
    return block(f"{purpose.capitalize()} pins", *headers, role=Role.CONNECTOR)
