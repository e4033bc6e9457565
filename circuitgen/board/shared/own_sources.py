"""The blocks that make a board's sources from its rails and logic pins: the divider and the buffers."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Unpack

from circuitgen.board.oscillator import BYPASS, LOGIC_HIGH_ARM, LOGIC_LOW_ARM
from circuitgen.board.shared.power import power_blocks
from circuitgen.board.stoppers import stopped
from circuitgen.circuit.block import Block, Revisions, block
from circuitgen.circuit.elements import (
    GROUND,
    Behavioural,
    Element,
    Passive,
    RampSource,
    Role,
    Source,
)
from circuitgen.circuit.kinds import Kind, PinType
from circuitgen.circuit.part import Facing, Part, capacitor, connector, npn, pnp, resistor
from circuitgen.circuit.quantities import Quantity
from circuitgen.design.design import SIGNAL_PHASE
from circuitgen.design.sources import REFERENCE

MAX_BUFFERED_SPINS = 64
"""The most spins that one transistor on each bus can drive."""
BUFFERED_START = "lift"
"""The net of the buffered start signal, which precharges the integrators."""
EDGE_STEEPNESS = 6.0
"""The k of a logic wave tanh(k cos(w0 t)). It is low enough that a few time steps fall on each edge."""
_REFERENCE_LAG = math.radians(18)
"""The lag of the reference's buffer, in radians of the carrier."""
_RIPPLE_DELAY = math.radians(5)
"""The second flip-flop's delay, in radians of the carrier."""
REFERENCE_PHASE = SIGNAL_PHASE + _REFERENCE_LAG
"""The reference's phase at the divider, in radians, chosen so that its buffer gives a spin's phase."""
PUMP_PHASE = 2 * (REFERENCE_PHASE + _RIPPLE_DELAY) + math.pi / 2
"""The pump clock's phase at the divider, in radians. Its rising edge toggles the reference."""

PULL = Quantity("rpull", "ohm", "holds an open logic input", 47.5e3)
_SINK = Quantity("rsink", "ohm", "sets each follower's current")
_DAMPING = Quantity("rdamp", "ohm", "keeps it from ringing")
_PASS = Quantity("cpass", "F", "blocks the DC of the reference")
_CENTRING = Quantity("rground", "ohm", "centres it on the ground")
START_PIN_VALUES = (
    Quantity("rlogic", "ohm", "behind every logic output", 50.0),
    Quantity("tedge", "s", "rise time of the start pin", 50e-9),
)


class Bus(NamedTuple):
    """Two nets of opposite phase, and the values that their two buffers share."""

    nets: tuple[str, str]
    series: Quantity
    shunt: Quantity
    pull_down: Quantity
    softening: Quantity


CLOCK_BUS = Bus(
    nets=("ck", "ckb"),
    series=Quantity("rinck", "ohm", "from the divider to the pump clock's buffer"),
    shunt=Quantity("rshuntck", "ohm", "sets that clock's amplitude"),
    pull_down=Quantity("rdownck", "ohm", "sets its middle"),
    softening=Quantity("csoftck", "F", "softens its edges, and puts it in phase"),
)
REFERENCE_BUS = Bus(
    nets=REFERENCE,
    series=Quantity("rinref", "ohm", "from the divider to the reference's buffer"),
    shunt=Quantity("rshuntref", "ohm", "sets the reference's amplitude"),
    pull_down=Quantity("rdownref", "ohm", "keeps its follower below the ground"),
    softening=Quantity("csoftref", "F", "softens its edges"),
)

# fmt: off
DIVIDER = Kind(
    "dual flip-flop",
    "U",
    pins=("1~{CLR}", "1D", "1CLK", "1~{PRE}", "1Q", "1~{Q}", "GND",
          "2~{Q}", "2Q", "2~{PRE}", "2CLK", "2D", "2~{CLR}", "VCC"),
    stock="divider",
    inputs=("1~{CLR}", "1D", "1CLK", "1~{PRE}", "2~{CLR}", "2D", "2CLK", "2~{PRE}", "GND"),
    types=(
        (PinType.INPUT, ("1~{CLR}", "1D", "1CLK", "1~{PRE}", "2~{CLR}", "2D", "2CLK", "2~{PRE}")),
        (PinType.OUTPUT, ("1Q", "1~{Q}", "2Q", "2~{Q}")),
        (PinType.POWER_IN, ("VCC", "GND")),
    ),
)
# fmt: on


def _flip_flop(net: str, frequency: str, harmonic: int, phase: float) -> list[Element]:
    """Return the two outputs of a flip-flop, as square waves behind a resistance."""
    wave = f"tanh({EDGE_STEEPNESS / harmonic:g}*v({net}_sine))"
    degrees = round(90 + math.degrees(phase), 6)
    elements: list[Element] = [
        Source(f"V{net}", (f"{net}_sine", GROUND), 1.0, Role.PART_MODEL, frequency, degrees)
    ]
    for output, sign in ((net, "+"), (f"{net}b", "-")):
        source = f"{output}_source"
        law = f"vsupply/2*(1{sign}{wave})*v(running)"
        elements += [
            Behavioural(f"B{output}", (source, GROUND), "V", law, Role.PART_MODEL),
            Passive(f"Rsource{output}", (source, output), "rlogic", Role.SOURCE_IMPEDANCE),
        ]
    return elements


def _halving(section: int, clock: str, output: str) -> dict[str, str]:
    """Return the nets on the pins of a flip-flop that halves `clock`."""
    return {
        f"{section}~{{CLR}}": "clear",
        f"{section}~{{PRE}}": "vcc",
        f"{section}CLK": clock,
        f"{section}D": f"{output}b",
        f"{section}Q": output,
        f"{section}~{{Q}}": f"{output}b",
    }


def _divider() -> Block:
    # The clock stands still at the DC operating point. Until it runs, two currents hold the reference at
    # the mean level that the detectors see, so that the loops start as a real reset leaves them.
    hold_current = "0.41*asat/rground*(1-v(running))"
    model = (
        RampSource("Vrunning", ("running", GROUND), 1.0, Role.PART_MODEL, "tedge"),
        *_flip_flop("div2", "2*f0", 2, PUMP_PHASE),
        *_flip_flop("div4", "f0", 1, REFERENCE_PHASE),
        *(
            Behavioural(f"Bhold{net}", (net, GROUND), "I", hold_current, Role.PART_MODEL)
            for net in REFERENCE
        ),
    )
    pins = (
        {"GND": GROUND, "VCC": "vcc"} | _halving(1, "clock", "div2") | _halving(2, "div2", "div4")
    )
    return block(
        "Clock divider",
        Part("Udivider", DIVIDER, pins, "74AHCT74", at=(0, 0), model=model),
        resistor("Rclock", "clock", GROUND, PULL, at=(24, 1)),
        resistor("Rclear", "vcc", "clear", PULL, at=(24, 19), until=2),
        # A controller's pin may be on `clear`, so it rests at the logic level.
        resistor("Rclear", "vcc", "clear", LOGIC_HIGH_ARM, at=(24, 19), since=3),
        resistor("Rclearlow", "clear", GROUND, LOGIC_LOW_ARM, at=(35, 19), since=3),
        capacitor(
            "Cdivider", "vcc", GROUND, BYPASS, at=(35, 1), role=Role.DECOUPLING, stock="bypass"
        ),
        comment="Divider: two flip-flops halve the logic clock, of 4 f0, in turn. "
        "Only their outputs are simulated.",
        role=Role.CLOCK,
        group="clock",
    )


def _buffer(bus: Bus, net: str, logic: str) -> Block:
    """Return a divider that softens a logic wave and shifts it down, and a follower that drives a bus."""
    base = f"{net}_base"
    emitter = f"{net}_emitter"
    if bus is CLOCK_BUS:
        signal = "pump clock"
        output = [resistor(f"Rdamp{net}", emitter, net, _DAMPING, at=(66, 15), facing=Facing.RIGHT)]
    else:
        signal = "reference, centred on the ground"
        damped = f"{net}_dc"
        output = [
            resistor(f"Rdamp{net}", emitter, damped, _DAMPING, at=(66, 15), facing=Facing.RIGHT),
            capacitor(f"Cpass{net}", damped, net, _PASS, at=(80, 15), facing=Facing.RIGHT),
            resistor(f"Rground{net}", net, GROUND, _CENTRING, at=(86, 21)),
        ]
    return block(
        f"Buffer of {net}",
        resistor(f"Rin{net}", logic, base, bus.series, at=(0, 8), facing=Facing.RIGHT),
        resistor(f"Rshunt{net}", base, GROUND, bus.shunt, at=(6, 15)),
        resistor(f"Rdown{net}", base, "vee", bus.pull_down, at=(19, 15)),
        capacitor(f"Csoft{net}", base, GROUND, bus.softening, at=(32, 15)),
        *stopped(npn(f"Q{net}", c=GROUND, b=base, e=emitter, at=(53, 8))),
        resistor(f"Rsink{net}", emitter, "vee", _SINK, at=(53, 21), stock="power_resistor"),
        *output,
        comment=f"Buffer of {net}: one phase of the {signal}.",
        role=Role.CLOCK,
        group="clock",
        wires={net: 15},
    )


START_PIN = (
    RampSource("Vstart", ("start_source", GROUND), "vlogic", Role.RESET, "tedge"),
    Passive("Rsourcestart", ("start_source", "start"), "rlogic", Role.SOURCE_IMPEDANCE),
)


def logic_header(nets: tuple[str, ...], stock: str, **revisions: Unpack[Revisions]) -> Block:
    return block(
        "Logic inputs",
        connector("logic", (*nets, GROUND), at=(0, 0), outside=START_PIN, stock=stock),
        comment="Start, from a logic pin. The board is reset while it is low.",
        role=Role.CONNECTOR,
        quantities=START_PIN_VALUES,
        **revisions,
    )


# A part is one line, however long.
# fmt: off
# ruff: noqa: E501
_START = block(
    "Start buffer",
    resistor("Rwake", "start", "wake", 2e3, "the start pin's load", at=(0, 28), facing=Facing.RIGHT),
    resistor("Rsleep", "wake", GROUND, PULL, at=(6, 34)),
    npn("Qwake", c="sense", b="wake", e=GROUND, at=(18, 28)),
    resistor("Rpush", "vcc", "push", 100, "biases the current that lifts the integrators", at=(18, 5)),
    resistor("Rsense", "push", "sense", 221, "the other arm of that divider", at=(18, 17), stock="power_resistor"),
    resistor("Rfeed", "vcc", "feed", 2.8, "sets that current", at=(42, 4), stock="power_resistor"),
    pnp("Qlift", c=BUFFERED_START, b="push", e="feed", at=(42, 12)),
    resistor("Rdrop", "sense", "drop", 4.75e3, "sets the current that drops them", at=(32, 23), facing=Facing.RIGHT),
    npn("Qdrop", c=BUFFERED_START, b="drop", e=GROUND, at=(42, 23)),
    comment="Start buffer: a steady current lifts all the integrators to the supply, and a switch drops them.",
    role=Role.RESET,
    group="driver",
    wires={"vcc": 0, BUFFERED_START: 17},
)
# fmt: on


def own_sources(logic: Sequence[Block], *, bias_on_supplies: bool) -> tuple[Block, ...]:
    """Return the blocks. `logic` are those through which a controller reaches the board."""
    return (
        *power_blocks(bias_on_supplies=bias_on_supplies),
        logic_header(("clock", "clear", "start"), "header", until=2),
        *logic,
        _divider(),
        _buffer(CLOCK_BUS, "ck", "div2"),
        _buffer(CLOCK_BUS, "ckb", "div2b"),
        _buffer(REFERENCE_BUS, "reft", "div4"),
        _buffer(REFERENCE_BUS, "refb", "div4b"),
        _START,
    )
