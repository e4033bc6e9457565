"""The shared parts that do not depend on where the clocks come from."""

from circuitgen.board.description import Block, block, capacitor, connector, pnp, resistor
from circuitgen.circuit.elements import GROUND, Role

_PINS_PER_HEADER = 12


def level_shifter(start: str) -> Block:
    return block(
        "Level shifter",
        "Level shifter: start, from ground, becomes limit, from vee.",
        Role.RESET,
        "driver",
        resistor("Rstart", start, "shift", "rstart", (0, 3)),
        pnp("Qshift", (0, 12), c="limit", b=GROUND, e="shift"),
        resistor("Rlimit", "limit", "vee", "rlimit", (0, 25)),
        wires={"limit": 20},
    )


BULK = block(
    "Decoupling",
    "Decoupling.",
    Role.DECOUPLING,
    "capacitors",
    capacitor("Cbulk1", "vcc", GROUND, "cbulk", (0, 3), stock="bypass"),
    capacitor("Cbulk2", "vee", GROUND, "cbulk", (11, 3), stock="bypass"),
)


def spin_headers(purpose: str, port: str, spins: int) -> Block:
    """Return the connectors that bring out this port of every spin."""
    rows = (
        range(first, min(first + _PINS_PER_HEADER, spins + 1))
        for first in range(1, spins + 1, _PINS_PER_HEADER)
    )
    headers = (
        connector(
            f"{purpose} {row[0]}-{row[-1]}",
            (*(f"{port}{k}" for k in row), GROUND),
            (20 * column, 0),
        )
        for column, row in enumerate(rows)
    )
    return block(f"{purpose.capitalize()} pins", "", Role.CONNECTOR, "", *headers)
