"""What a crossbar adds to each spin: two rows, a column, and the switch that sets its mode."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from circuitgen.board.crossbar.chips import half_elements, switch
from circuitgen.board.crossbar.program import MODE_PORTS
from circuitgen.board.description import Block, Facing, Part, block, capacitor, npn, pnp, resistor
from circuitgen.board.oscillator import PADDING
from circuitgen.circuit.elements import GROUND, Role

ROW_PORTS = ("rowt", "rowb")
COLUMN_PORT = "col"
REFERENCE_ROWS = ("rowt0", "rowb0")
GAIN_TAPS = ("gain0", "gain1", "gain2")
MODE_FACTORS = ("Smode", "Smodecap")
"""The keys of a draw for the mode switch's on-resistance and capacitances."""
_HOLD = "hold"


def _track(name: str, net: str, value: str) -> Part:
    return capacitor(name, net, GROUND, value, role=Role.STRAY, group="strays", stock="stray")


def sink_of(row: str) -> str:
    """Return the parameter of a row's bias resistor. The square reference needs more current."""
    return "rrowref" if row in REFERENCE_ROWS else "rrow"


def row_block(source: str, row: str) -> Block:
    """Return two followers, whose drops cancel, that copy a node onto a row."""
    inner = f"{row}_base"
    return block(
        f"Row of {source}",
        f"Row: two followers copy {source}, and keep the switches' capacitance off it.",
        Role.ROW,
        "couplers",
        resistor(f"Rcopy{row}", "vcc", inner, "rfirst", (0, 5)),
        pnp(f"Qcopy{row}", (0, 17), c="vee", b=source, e=inner),
        npn(f"Q{row}", (21, 11), c="vcc", b=inner, e=row),
        resistor(f"R{row}", row, "vee", sink_of(row), (21, 23)),
        _track(f"C{row}", row, "crow"),
        wires={"vcc": 0, row: 17, "vee": 28},
        is_open=True,
    )


COLUMN = block(
    "Column",
    "Column: a common-base stage sums the weights' currents into the tank. Rt matches Rb.",
    Role.COLUMN,
    "couplers",
    resistor("Rgain0", *GAIN_TAPS[:2], "rgain0", (-17, 24)),
    resistor("Rgain1", *GAIN_TAPS[1:], "rgain1", (-6, 24)),
    resistor("Rbleed", GAIN_TAPS[2], GROUND, "rbleed", (5, 24)),
    capacitor("Csum", GAIN_TAPS[2], "sink", "csum", (26, 22), Facing.RIGHT, group="capacitors"),
    npn("Qsum", (38, 16), c="summed", b=GROUND, e="sink"),
    resistor("Rsum", "sink", "vee", "rsum", (38, 28)),
    resistor("Rt", "vcc", "summed", PADDING, (38, 3), group="resistors"),
    capacitor("Cinject", "summed", "t", "cinject", (50, 10), Facing.RIGHT, group="capacitors"),
    _track("Ccol", COLUMN_PORT, "ccol"),
    wires={"sink": 22, "summed": 10},
)
ADDED = (*map(row_block, "tb", ROW_PORTS), COLUMN)


def rewired(blocks: Collection[Block]) -> Iterator[Block]:
    """Yield an oscillator's blocks as a crossbar needs them.

    The column's load takes the place of Rt, and the reset transistor listens to the mode switch.
    """

    def changed(part: Part) -> Part:
        if part.name == "Rb":
            return replace(part, at=(22, 20))
        return replace(part, nodes=tuple(_HOLD if net == "limit" else net for net in part.nodes))

    for one in blocks:
        yield replace(one, parts=tuple(changed(part) for part in one.parts if part.name != "Rt"))


def mode_block(drawn: Collection[str]) -> Block:
    """Return the switch that picks a spin's gain, or holds it in reset. `drawn` are a draw's keys."""
    gain, hold = (COLUMN_PORT, (*GAIN_TAPS, GROUND)), (_HOLD, ("limit", "limit", "limit", "vee"))
    factors = [f"k{key.lower()}" * (key in drawn) for key in MODE_FACTORS]
    model = (
        *half_elements("gain", gain, MODE_PORTS, *factors),
        *half_elements("hold", hold, MODE_PORTS, *factors),
    )
    return block(
        "Mode switch",
        "Mode switch: modes 0 to 2 give the column a rising gain, and 3 holds a spare spin in reset.",
        Role.COLUMN,
        "couplers",
        switch("Umode", (gain, hold), MODE_PORTS, (0, 0), *model),
    )
