"""The parts of one spin."""

from circuitgen.board.description import (
    VARACTOR,
    Block,
    Facing,
    Part,
    Spot,
    block,
    capacitor,
    diode,
    inductor,
    npn,
    pnp,
    probe_pads,
    resistor,
)
from circuitgen.circuit.elements import Role
from circuitgen.parts.mixers import ARM_NODES, VaractorBridge

OWN_PORTS = ("t", "b", "p", "q", "m", "out", "noise")
SHARED_PORTS = ("vcc", "vee", "vneg", "vpos", "ck", "ckb", "reft", "refb", "start", "limit")
PADDING = "rpad"
"""The parameter of the resistors to ground. It alone differs between spins, and depends on the problem."""
RIGHT, UP, LEFT, MIRRORED = Facing.RIGHT, Facing.UP, Facing.LEFT, Facing.MIRRORED


def _coil(side: str, first: str, second: str, tank: str, at: Spot, facing: Facing) -> Part:
    """Return an inductor, whose model in the netlist includes its winding's loss and capacitance."""
    name, value, inner = f"L{side}", f"l{tank[0]}", f"w{side}"
    bought = {"group": "inductors", "stock": f"{tank}_inductor"}
    loss = {"role": Role.INDUCTOR_LOSS, "group": "windings", "stock": "winding"}
    stray = {"role": Role.STRAY, "group": "windings", "stock": "stray_of_winding"}
    model = (
        inductor(name, first, inner, value, **bought),
        resistor(f"Rw{side}", inner, second, f"rw{tank[0]}", **loss),
        capacitor(f"Cw{side}", first, second, f"cw{tank[0]}", **stray),
    )
    return inductor(name, first, second, value, at, facing, model=model, **bought)


def _stray(node: str) -> Part:
    return capacitor(
        f"C{node}", node, "0", "cstray", role=Role.STRAY, group="strays", stock="stray"
    )


TANKS = (
    block(
        "Signal tank",
        "Signal tank. Its resistors to ground make every spin's loss the same.",
        Role.SIGNAL_TANK,
        "resistors",
        _coil("s", "t", "b", "signal", (0, 7), Facing.DOWN),
        capacitor("Cs", "t", "b", "cs", (11, 7), group="capacitors"),
        resistor("Rt", "t", "0", PADDING),
        resistor("Rb", "b", "0", PADDING),
        *map(_stray, "tb"),
        wires={"t": 0, "b": 14},
    ),
    block(
        "Pump tank",
        "Pump tank at 2 f0. Its inductors also bring the varactors their bias.",
        Role.PUMP_TANK,
        "capacitors",
        _coil("p", "p", "vneg", "pump", (0, 4), Facing.DOWN),
        _coil("q", "q", "vpos", "pump", (0, 20), UP),
        capacitor("Cpq", "p", "q", "cp", (12, 12)),
        *map(_stray, "pq"),
        wires={"p": 0, "q": 24},
    ),
)


def bridge_block(bridge: VaractorBridge, scale: str | None) -> Block:
    """Return the varactors. The netlist has the bridge's own elements, with `scale` on each arm."""
    junctions = (
        Part(name, VARACTOR, nodes, "varactor", (x, 6 + 12 * (arm // 2)), model=())
        for arm, nodes in enumerate(ARM_NODES)
        for k, name in enumerate(bridge.junction_names(arm + 1))
        for x in [11 * k + (11 * bridge.count + 6) * (arm % 2)]
    )
    wires, elements = {"p": 0, "t": 12, "b": 12, "q": 24}, tuple(bridge.elements(scale))
    return block(
        "Varactor bridge",
        "",
        Role.VARACTOR,
        "varactors",
        *junctions,
        wires=wires,
        elements=elements,
    )


SUPPORT_BLOCKS = (
    block(
        "Nonlinear resistor",
        "Nonlinear resistor: two diodes, back to back. The resistor bounds their slope.",
        Role.LIMITER,
        "diodes",
        resistor("Rlim", "t", "lim", "rlim", (0, 4), group="resistors"),
        diode("Dlim1", "lim", "b", "dlimit", (0, 14)),
        diode("Dlim2", "b", "lim", "dlimit", (12, 14), UP),
        wires={"lim": 9, "b": 19},
    ),
    block(
        "Amplitude detector",
        "Detector: one pair rectifies the signal, one the reference, and a mirror subtracts them.",
        Role.DETECTOR,
        "detector",
        resistor("Rdet", "vcc", "e", "rdet", (33, 3)),
        resistor("Rsig", "e", "es", "rshare", (13, 13)),
        resistor("Rref", "e", "er", "rshare", (53, 13)),
        resistor("Reven", "vcc", "es", "reven", (-1, 13)),
        pnp("Qsig1", (3, 23), c="sum", b="t", e="es"),
        pnp("Qsig2", (23, 23), MIRRORED, c="sum", b="b", e="es"),
        pnp("Qref1", (43, 23), c="ctl", b="reft", e="er"),
        pnp("Qref2", (63, 23), MIRRORED, c="ctl", b="refb", e="er"),
        npn("Qmir1", (13, 36), MIRRORED, c="sum", b="sum", e="m1"),
        npn("Qmir2", (53, 36), c="ctl", b="sum", e="m2"),
        resistor("Rmir1", "m1", "vee", "rmirror", (13, 44)),
        resistor("Rmir2", "m2", "vee", "rmirror", (53, 44)),
        wires={"e": 8, "es": 18, "er": 18, "ctl": 28, "sum": 31, "vee": 49},
    ),
    block(
        "Integrator",
        "Integrator. Its voltage is the Lagrange multiplier; the start edge lifts it to near its goal.",
        Role.INTEGRATOR,
        "capacitors",
        capacitor("Cint", "ctl", "vee", "cint", (0, 15)),
        capacitor("Cstart", "ctl", "start", "cstart", (0, 3), UP),
        wires={"ctl": 9},
    ),
    block(
        "Reset",
        "Reset: holds the integrator empty while start is low, and is its ceiling afterwards.",
        Role.RESET,
        "driver",
        pnp("Qlimit", (0, 3), c="vee", b="limit", e="ctl"),
    ),
    block(
        "Pump driver",
        "Driver: the multiplier sets a current, which the clock steers into the pump tank.",
        Role.DRIVE,
        "driver",
        npn("Qfollow", (-2, 31), c="vcc", b="ctl", e="f"),
        resistor("Rfollow", "f", "vee", "rfollow", (-2, 46)),
        npn("Qtail", (30, 36), c="k", b="f", e="m"),
        resistor("Rtail", "m", "vee", "rtail", (30, 46)),
        npn("Qp", (20, 24), c="cp", b="ckb", e="k"),
        npn("Qq", (40, 24), MIRRORED, c="cq", b="ck", e="k"),
        resistor("Rcp", "vcc", "cp", "rload", (20, 5)),
        resistor("Rcq", "vcc", "cq", "rload", (40, 5)),
        capacitor("Ccp", "cp", "p", "cblock", (12, 15), LEFT, group="capacitors"),
        capacitor("Ccq", "cq", "q", "cblock", (48, 15), RIGHT, group="capacitors"),
        wires={"vcc": 0, "k": 30, "m": 41, "vee": 51},
    ),
    block(
        "Readout",
        "Readout: the reference steers a copy of the signal. The pin is high for a spin of +1.",
        Role.READOUT,
        "readout",
        npn("Qbuffer", (0, 18), c="vcc", b="b", e="rb"),
        resistor("Rbuffer", "rb", "vee", "rbuffer", (0, 33)),
        resistor("Rcopy", "rb", "rc", "rcopy", (9, 27), RIGHT),
        capacitor("Ccopy", "rc", "rk", "ccopy", (19, 27), RIGHT, group="capacitors"),
        resistor("Rmix", "rk", "vee", "rmix", (34, 33)),
        npn("Qmix1", (34, 19), c="level", b="reft", e="rk"),
        npn("Qmix2", (54, 19), MIRRORED, c="vcc", b="refb", e="rk"),
        resistor("Rlevel", "vcc", "level", "rlevel", (22, 5)),
        capacitor("Clevel", "vcc", "level", "clevel", (34, 5), group="capacitors"),
        pnp("Qout", (70, 11), c="high", b="level", e="vcc"),
        resistor("Rhigh", "high", "out", "rhigh", (70, 20)),
        resistor("Rlow", "out", "0", "rlow", (70, 33)),
        wires={"vcc": 0, "out": 27, "vee": 38},
    ),
    block(
        "Annealing input",
        "Annealing input, for a logic pin.",
        Role.ANNEALING,
        "resistors",
        resistor("Rnoise", "noise", "n", "rnoise", (0, 0), RIGHT),
        capacitor("Cnoise", "n", "t", "cnoise", (10, 0), RIGHT, group="capacitors"),
    ),
    block(
        "Decoupling",
        "Decoupling.",
        Role.DECOUPLING,
        "capacitors",
        capacitor("Cvcc", "vcc", "0", "cbypass", (0, 3), stock="bypass"),
        capacitor("Cvee", "vee", "0", "cbypass", (11, 3), stock="bypass"),
        capacitor("Cvneg", "vneg", "0", "cbias", (22, 3), stock="bypass"),
        capacitor("Cvpos", "vpos", "0", "cbias", (33, 3), stock="bypass"),
    ),
    probe_pads("t", "b", "p", "q", "m", "out"),
)
