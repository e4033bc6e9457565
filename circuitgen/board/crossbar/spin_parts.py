"""What a crossbar adds to each spin: two rows, a column, and the switch that sets its mode."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from circuitgen.board.crossbar.chips import SWITCH_VALUES, Half, half_elements, switch
from circuitgen.board.crossbar.program import MODE_PORTS
from circuitgen.board.oscillator import BYPASS, PADDING, stray
from circuitgen.board.stoppers import ROW_STOPPER, stopped
from circuitgen.circuit.block import Block, block, without_part
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.circuit.kinds import TEST_POINT
from circuitgen.circuit.part import SIZED, Facing, Part, Spot, capacitor, npn, pnp, resistor
from circuitgen.circuit.quantities import Quantity
from circuitgen.circuit.writer import factor_name

ROW_PORTS = ("rowt", "rowb")
COLUMN_PORT = "col"
REFERENCE_ROWS = ("rowt0", "rowb0")
GAIN_TAPS = ("gain0", "gain1", "gain2")
MODE_FACTORS = ("Smode", "Smodecap")
"""The keys of a draw for the mode switch's on-resistance and capacitances."""
_HOLD = "hold"

_FIRST_BIAS = Quantity("rfirst", "ohm", "sets the current of a row's first follower", 16.9e3)
_SECOND_BIAS = Quantity("rrow", "ohm", "sets that of its second")
_REFERENCE_BIAS = Quantity("rrowref", "ohm", "sets that of the second on the reference's rows")
_ROW_TRACK = Quantity("crow", "F", "a row's track")
_COLUMN_TRACK = Quantity("ccol", "F", "a column's track")


def bypass(name: str, rail: str, at: Spot) -> Part:
    """Return a capacitor on a rail. The netlist leaves it out, as its rails have no inductance."""
    return capacitor(
        name, rail, GROUND, BYPASS, at=at, role=Role.DECOUPLING, stock="bypass", model=()
    )


def row_block(source: str, row: str) -> Block:
    """Return two followers, whose drops cancel, that copy a node onto a row."""
    inner = f"{row}_base"
    # The square reference needs more current than a spin's sine.
    bias = _REFERENCE_BIAS if row in REFERENCE_ROWS else _SECOND_BIAS
    return block(
        f"Row of {source}",
        resistor(f"Rcopy{row}", "vcc", inner, _FIRST_BIAS, at=(0, 5)),
        *stopped(pnp(f"Qcopy{row}", c="vee", b=source, e=inner, at=(0, 17)), ROW_STOPPER),
        npn(f"Q{row}", c="vcc", b=inner, e=row, at=(21, 11)),
        resistor(f"R{row}", row, "vee", bias, at=(21, 23)),
        replace(bypass(f"C{row}vcc", "vcc", (38, 5)), since=3),
        replace(bypass(f"C{row}vee", "vee", (38, 33)), since=3),
        stray(f"C{row}", row, _ROW_TRACK),
        comment=f"Row: two followers copy {source}, and keep the switches' capacitance off it.",
        role=Role.ROW,
        group="couplers",
        wires={"vcc": 0, row: 17, "vee": 28},
        is_open=True,
    )


# A part is one line, however long.
# fmt: off
# ruff: noqa: E501
COLUMN = block(
    "Column",
    resistor("Rgain0", "gain0", "gain1", SIZED, "lowers the column's middle gain to its lowest", at=(-17, 24)),
    resistor("Rgain1", "gain1", "gain2", SIZED, "lowers its highest gain to the middle one", at=(-6, 24)),
    resistor("Rbleed", "gain2", GROUND, SIZED, "holds those resistors at the ground's level", at=(5, 24)),
    capacitor("Csum", "gain2", "sink", SIZED, "blocks the DC of the column", at=(26, 22), facing=Facing.RIGHT, group="capacitors"),
    npn("Qsum", c="summed", b=GROUND, e="sink", at=(38, 16)),
    resistor("Rsum", "sink", "vee", SIZED, "sets the summing stage's current", at=(38, 28)),
    resistor("Rt", "vcc", "summed", PADDING, at=(38, 3), group="resistors"),
    capacitor("Cinject", "summed", "t", SIZED, "from that stage into the tank", at=(50, 10), facing=Facing.RIGHT, group="capacitors"),
    stray("Ccol", COLUMN_PORT, _COLUMN_TRACK),
    comment="Column: a common-base stage sums the weights' currents into the tank. Rt matches Rb.",
    role=Role.COLUMN,
    group="couplers",
    wires={"sink": 22, "summed": 10},
)
# fmt: on


_PROBE_GROUND = block(
    "Probe's ground",
    Part("ground", TEST_POINT, {"1": GROUND}, "GND", (0, 0), model=()),
    role=Role.TEST_POINT,
    since=3,
)


def with_crossbar(blocks: Iterable[Block]) -> tuple[Block, ...]:
    """Return a spin's blocks as a crossbar needs them, and then its rows and its column.

    The column's load takes the place of Rt, and the reset transistor listens to the mode switch.
    """

    def rewired(part: Part) -> Part:
        pins = {pin: _HOLD if net == "limit" else net for pin, net in part.pins.items()}
        return replace(part, pins=pins)

    kept = (
        replace(one, parts=tuple(map(rewired, one.parts))) for one in without_part(blocks, "Rt")
    )
    return (*kept, row_block("t", "rowt"), row_block("b", "rowb"), COLUMN, _PROBE_GROUND)


def mode_block(drawn: Collection[str]) -> Block:
    """Return the switch that picks a spin's gain, or holds it in reset. `drawn` are a draw's keys."""
    gain = Half(COLUMN_PORT, (*GAIN_TAPS, GROUND))
    hold = Half(_HOLD, ("limit", "limit", "limit", "vee"))
    on_factor, farad_factor = (factor_name(key) if key in drawn else None for key in MODE_FACTORS)
    model = (
        *half_elements("gain", gain, MODE_PORTS, on_factor, farad_factor),
        *half_elements("hold", hold, MODE_PORTS, on_factor, farad_factor),
    )
    return block(
        "Mode switch",
        switch("Umode", (gain, hold), MODE_PORTS, at=(0, 0), model=model),
        comment="Mode switch: modes 0 to 2 give the column a rising gain, and 3 holds a spare spin in reset.",
        role=Role.COLUMN,
        group="couplers",
        quantities=SWITCH_VALUES,
    )
