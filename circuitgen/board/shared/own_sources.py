"""The blocks that make a board's sources from two supplies and logic pins: protection, divider, buffers."""

import math

from circuitgen.board.description import (
    CLAMP,
    FUSE,
    Block,
    Facing,
    Kind,
    Part,
    block,
    capacitor,
    connector,
    npn,
    pnp,
    resistor,
)
from circuitgen.circuit.elements import (
    GROUND,
    Behavioural,
    Element,
    Passive,
    RampSource,
    Role,
    Source,
)
from circuitgen.design.design import SIGNAL_PHASE
from circuitgen.design.sources import REFERENCE
from circuitgen.parts.mixers import RAILS

OWN_CLOCK = "rlogic"
"""The name of a value that only the boards with these blocks have."""
BUFFERED_START = "lift"
"""The net of the buffered start signal, which precharges the integrators."""
PUMP_CLOCK = ("ck", "ckb")
EDGE_STEEPNESS = 6.0
"""The k of a logic wave tanh(k cos(w0 t)). It is low enough that a few time steps fall on each edge."""
_REFERENCE_LAG, _RIPPLE_DELAY = math.radians(18), math.radians(5)
"""The lag of the reference's buffer and the second flip-flop's delay, in radians of the carrier."""
REFERENCE_PHASE = SIGNAL_PHASE + _REFERENCE_LAG
"""The reference's phase at the divider, in radians, chosen so that its buffer gives a spin's phase."""
PUMP_PHASE = 2 * (REFERENCE_PHASE + _RIPPLE_DELAY) + math.pi / 2
"""The pump clock's phase at the divider, in radians. Its rising edge toggles the reference."""

_SECTION = ("~{CLR}", "D", "CLK", "~{PRE}", "Q", "~{Q}")
DIVIDER = Kind(
    "dual flip-flop",
    "U",
    (*(f"1{pin}" for pin in _SECTION), "GND", *(f"2{pin}" for pin in _SECTION[::-1]), "VCC"),
    "divider",
    inputs=(*(f"{half}{pin}" for half in "12" for pin in _SECTION[:4]), "GND"),
)


def _supply(rail: str, net: str, volts: str, positive: bool, role: Role) -> list[Element]:
    """Return a bench supply behind its leads."""
    ends = (f"{rail}_source", GROUND)
    return [
        Source(f"V{rail[1:]}", ends if positive else ends[::-1], volts, role),
        Passive(f"Rlead{rail}", (ends[0], f"{rail}_lead"), "rlead", Role.SOURCE_IMPEDANCE),
        Passive(f"Llead{rail}", (f"{rail}_lead", net), "llead", Role.SOURCE_IMPEDANCE),
    ]


def _power(*, bias_on_supplies: bool) -> Block:
    rails = () if bias_on_supplies else RAILS
    outside = [
        *_supply("vcc", "vccin", "vsupply+vdropcc", True, Role.SUPPLY),
        *_supply("vee", "veein", "vsupply+vdropee", False, Role.SUPPLY),
        *(e for rail in rails for e in _supply(rail, rail, "vbias", rail == RAILS[1], Role.BIAS)),
    ]
    parts = [
        connector(
            "power", ("vccin", "veein", *rails, GROUND), (0, 3), *outside, stock="keyed_header"
        )
    ]
    for x, rail, facing in ((18, "vcc", Facing.DOWN), (46, "vee", Facing.UP)):
        ends = (f"{rail}in", rail)
        model = Passive(f"Rfuse{rail}", ends, "rfuse", Role.PART_MODEL)
        clamped = (rail, GROUND) if rail == "vcc" else (GROUND, rail)
        parts += [
            Part(f"F{rail}", FUSE, ends, "1.1A", (x, 3), model=(model,)),
            Part(f"D{rail}", CLAMP, clamped, "SMAJ5.0A", (x + 14, 3), facing, model=()),
        ]
    comment = (
        "Supplies, with their leads and fuses."
        + " They also bias the varactors." * bias_on_supplies
    )
    return block("Power", comment, Role.PROTECTION, "", *parts, needs=OWN_CLOCK)


def _flip_flop(net: str, frequency: str, harmonic: int, phase: float) -> list[Element]:
    """Return the two outputs of a flip-flop, as square waves behind a resistance."""
    wave = f"tanh({EDGE_STEEPNESS / harmonic:g}*v({net}_sine))"
    degrees = round(90 + math.degrees(phase), 6)
    elements: list[Element] = [
        Source(f"V{net}", (f"{net}_sine", GROUND), 1.0, Role.PART_MODEL, frequency, degrees)
    ]
    for output, sign in ((net, "+"), (f"{net}b", "-")):
        source, law = f"{output}_source", f"vsupply/2*(1{sign}{wave})*v(running)"
        elements += [
            Behavioural(f"B{output}", (source, GROUND), "V", law, Role.PART_MODEL),
            Passive(f"Rsource{output}", (source, output), "rlogic", Role.SOURCE_IMPEDANCE),
        ]
    return elements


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
    nets = {"GND": GROUND, "VCC": "vcc"}
    for half, clock, output in (("1", "clock", "div2"), ("2", "div2", "div4")):
        section_nets = ("clear", f"{output}b", clock, "vcc", output, f"{output}b")
        nets |= {half + pin: net for pin, net in zip(_SECTION, section_nets, strict=True)}
    return block(
        "Clock divider",
        "Divider: two flip-flops halve the logic clock, of 4 f0, in turn. Only their outputs are simulated.",
        Role.CLOCK,
        "clock",
        Part(
            "Udivider",
            DIVIDER,
            tuple(nets[pin] for pin in DIVIDER.pins),
            "74AHCT74",
            (0, 0),
            model=model,
        ),
        resistor("Rclock", "clock", GROUND, "rpull", (24, 1)),
        resistor("Rclear", "vcc", "clear", "rpull", (24, 19)),
        capacitor(
            "Cdivider", "vcc", GROUND, "cbypass", (35, 1), role=Role.DECOUPLING, stock="bypass"
        ),
        needs=OWN_CLOCK,
    )


def _buffer(net: str, logic: str) -> Block:
    """Return a divider that softens a logic wave and shifts it down, and a follower that drives a bus."""
    bus, base, emitter = "ref" if net in REFERENCE else "ck", f"{net}_base", f"{net}_emitter"
    parts = [
        resistor(f"Rin{net}", logic, base, f"rin{bus}", (0, 8), Facing.RIGHT),
        resistor(f"Rshunt{net}", base, GROUND, f"rshunt{bus}", (6, 15)),
        resistor(f"Rdown{net}", base, "vee", f"rdown{bus}", (19, 15)),
        capacitor(f"Csoft{net}", base, GROUND, f"csoft{bus}", (32, 15)),
        npn(f"Q{net}", (45, 8), c=GROUND, b=base, e=emitter),
        resistor(f"Rsink{net}", emitter, "vee", "rsink", (45, 21), stock="power_resistor"),
    ]
    if bus == "ck":
        parts.append(resistor(f"Rdamp{net}", emitter, net, "rdamp", (56, 15), Facing.RIGHT))
    else:
        parts += [
            resistor(f"Rdamp{net}", emitter, f"{net}_dc", "rdamp", (56, 15), Facing.RIGHT),
            capacitor(f"Cpass{net}", f"{net}_dc", net, "cpass", (68, 15), Facing.RIGHT),
            resistor(f"Rground{net}", net, GROUND, "rground", (74, 21)),
        ]
    signal_name = "reference, centred on the ground" if bus == "ref" else "pump clock"
    comment = f"Buffer of {net}: one phase of the {signal_name}."
    return block(
        f"Buffer of {net}", comment, Role.CLOCK, "clock", *parts, wires={net: 15}, needs=OWN_CLOCK
    )


_LOGIC = block(
    "Logic inputs",
    "Start, from a logic pin. The board is reset while it is low.",
    Role.CONNECTOR,
    "",
    connector(
        "logic",
        ("clock", "clear", "start", GROUND),
        (0, 0),
        RampSource("Vstart", ("start_source", GROUND), "vlogic", Role.RESET, "tedge"),
        Passive("Rsourcestart", ("start_source", "start"), "rlogic", Role.SOURCE_IMPEDANCE),
    ),
    needs=OWN_CLOCK,
)
_START = block(
    "Start buffer",
    "Start buffer: a steady current lifts all the integrators to the supply, and a switch drops them.",
    Role.RESET,
    "driver",
    resistor("Rwake", "start", "wake", "rwake", (0, 28), Facing.RIGHT),
    resistor("Rsleep", "wake", GROUND, "rpull", (6, 34)),
    npn("Qwake", (18, 28), c="sense", b="wake", e=GROUND),
    resistor("Rpush", "vcc", "push", "rpush", (18, 5)),
    resistor("Rsense", "push", "sense", "rsense", (18, 17), stock="power_resistor"),
    resistor("Rfeed", "vcc", "feed", "rfeed", (42, 4), stock="power_resistor"),
    pnp("Qlift", (42, 12), c=BUFFERED_START, b="push", e="feed"),
    resistor("Rdrop", "sense", "drop", "rdrop", (32, 23), Facing.RIGHT),
    npn("Qdrop", (42, 23), c=BUFFERED_START, b="drop", e=GROUND),
    wires={"vcc": 0, BUFFERED_START: 17},
    needs=OWN_CLOCK,
)


def own_sources(*, bias_on_supplies: bool) -> tuple[Block, ...]:
    outputs = ("div2", "div2b", "div4", "div4b")
    buffers = map(_buffer, (*PUMP_CLOCK, *REFERENCE), outputs)
    return _power(bias_on_supplies=bias_on_supplies), _LOGIC, _divider(), *buffers, _START
