"""The parts of one spin. This folder's `__init__.py` tells how to add one."""

from typing import NamedTuple

from circuitgen.board.stoppers import PUMP_STOPPER, REFERENCE_STOPPER, stopped
from circuitgen.circuit.block import block, probe_pads
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.circuit.part import (
    SIZED,
    Facing,
    Part,
    Spot,
    capacitor,
    diode,
    inductor,
    npn,
    pnp,
    resistor,
)
from circuitgen.circuit.quantities import Quantity

OWN_PORTS = ("t", "b", "p", "q", "m", "out", "noise")
SHARED_PORTS = ("vcc", "vee", "vneg", "vpos", "ck", "ckb", "reft", "refb", "start", "limit")
TRIM_PORT = "trim"
"""One more shared port, since revision 3."""
ARM_FACTORS = ("var1", "var2", "var3", "var4")
"""A draw's keys for the arms of the varactor bridge."""

PADDING = Quantity("rpad", "ohm", "to ground from t and from b")
"""The one value that differs between spins, and depends on the problem. `Board.padding` holds it."""
STRAY = Quantity("cstray", "F", "stray on each tank node, with the inductor's own", 2e-12)
BYPASS = Quantity("cbypass", "F", "on each supply, at each oscillator", 100e-9)
LOGIC_HIGH_ARM = Quantity("rhigh", "ohm", "divides the output to a logic level", 2.05e3)
LOGIC_LOW_ARM = Quantity("rlow", "ohm", "pulls it low", 4.75e3)
"""Under 8 kilohms, above which the leakage of an RP2350's input can hold it high (its erratum E9)."""
_REST_OF_INTEGRATOR = Quantity("crest", "F", "makes up what a stocked Cint lacks", optional=True)
_BIAS_BYPASS = Quantity("cbias", "F", "on each bias rail, at each oscillator", 100e-9)
_PUMP_CAPACITOR = Quantity("cp", "F", "fixed pump capacitor")
_DETECTOR_SLOPE = Quantity("rshare", "ohm", "sets the detector's slope", 1e3)
_MIRROR = Quantity("rmirror", "ohm", "matches the mirror", 1e3)
_LOAD = Quantity("rload", "ohm", "driver's load, which sets the pump's Q")
_BLOCKING = Quantity("cblock", "F", "from the driver to the pump tank")


class Coil(NamedTuple):
    """The values of a tank's inductors, and the series that they are bought from."""

    stock: str
    inductance: Quantity
    loss: Quantity
    capacitance: Quantity
    harmonic: int
    """Its tank's frequency, as a multiple of the carrier."""


SIGNAL_COIL = Coil(
    stock="signal_inductor",
    inductance=Quantity("ls", "H", "signal inductor"),
    loss=Quantity("rws", "ohm", "its winding's loss"),
    capacitance=Quantity("cws", "F", "its own capacitance", optional=True),
    harmonic=1,
)
PUMP_COIL = Coil(
    stock="pump_inductor",
    inductance=Quantity("lp", "H", "each pump inductor"),
    loss=Quantity("rwp", "ohm", "its winding's loss"),
    capacitance=Quantity("cwp", "F", "its own capacitance", optional=True),
    harmonic=2,
)


def _coil(side: str, first: str, second: str, coil: Coil, at: Spot, facing: Facing) -> Part:
    """Return an inductor, whose model in the netlist includes its winding's loss and capacitance."""
    name = f"L{side}"
    inner = f"w{side}"
    model = (
        inductor(name, first, inner, coil.inductance, group="inductors", stock=coil.stock),
        resistor(
            f"Rw{side}",
            inner,
            second,
            coil.loss,
            role=Role.INDUCTOR_LOSS,
            group="windings",
            stock="winding",
        ),
        capacitor(
            f"Cw{side}",
            first,
            second,
            coil.capacitance,
            role=Role.STRAY,
            group="windings",
            stock="stray_of_winding",
        ),
    )
    return inductor(
        name, first, second, coil.inductance, at=at, facing=facing, model=model, stock=coil.stock
    )


def stray(name: str, net: str, value: Quantity) -> Part:
    """Return the capacitance of a net's copper to the ground."""
    return capacitor(name, net, GROUND, value, role=Role.STRAY, group="strays", stock="stray")


# A part is one line, however long.
# fmt: off
# ruff: noqa: E501

SIGNAL_TANK = block(
    "Signal tank",
    _coil("s", "t", "b", SIGNAL_COIL, (0, 7), Facing.DOWN),
    capacitor("Cs", "t", "b", SIZED, "fixed signal capacitor", at=(11, 7), group="capacitors"),
    resistor("Rt", "t", GROUND, PADDING),
    resistor("Rb", "b", GROUND, PADDING, at=(22, 20)),
    stray("Ct", "t", STRAY),
    stray("Cb", "b", STRAY),
    comment="Signal tank. Its resistors to ground make every spin's loss the same.",
    role=Role.SIGNAL_TANK,
    group="resistors",
    wires={"t": 0, "b": 14},
)

PUMP_TANK = block(
    "Pump tank",
    _coil("p", "p", "vneg", PUMP_COIL, (0, 4), Facing.DOWN),
    _coil("q", "q", "vpos", PUMP_COIL, (0, 20), Facing.UP),
    capacitor("Cpq", "p", "q", _PUMP_CAPACITOR, at=(12, 12)),
    stray("Cp", "p", STRAY),
    stray("Cq", "q", STRAY),
    comment="Pump tank at 2 f0. Its inductors also bring the varactors their bias.",
    role=Role.PUMP_TANK,
    group="capacitors",
    wires={"p": 0, "q": 24},
)

LIMITER = block(
    "Nonlinear resistor",
    resistor("Rlim", "t", "lim", SIZED, "in series with the diode pair", at=(0, 4), group="resistors"),
    diode("Dlim1", "dlimit", anode="lim", cathode="b", at=(0, 14)),
    diode("Dlim2", "dlimit", anode="b", cathode="lim", at=(12, 14), facing=Facing.UP),
    comment="Nonlinear resistor: two diodes, back to back. The resistor bounds their slope.",
    role=Role.LIMITER,
    group="diodes",
    wires={"lim": 9, "b": 19},
)

DETECTOR = block(
    "Amplitude detector",
    resistor("Rdet", "vcc", "e", 5.36e3, "sets the detector's current", at=(40, 3)),
    resistor("Rsig", "e", "es", _DETECTOR_SLOPE, at=(13, 13)),
    resistor("Rref", "e", "er", _DETECTOR_SLOPE, at=(68, 13)),
    resistor("Reven", "vcc", "es", SIZED, "takes a square reference's larger mean off the detector's goal", at=(-1, 13)),
    pnp("Qsig1", c="sum", b="t", e="es", at=(3, 23)),
    pnp("Qsig2", c="sum", b="b", e="es", at=(23, 23), facing=Facing.MIRRORED),
    *stopped(pnp("Qref1", c="ctl", b="reft", e="er", at=(58, 23)), REFERENCE_STOPPER),
    *stopped(pnp("Qref2", c="ctl", b="refb", e="er", at=(78, 23), facing=Facing.MIRRORED), REFERENCE_STOPPER),
    npn("Qmir1", c="sum", b="sum", e="m1", at=(13, 36), facing=Facing.MIRRORED),
    npn("Qmir2", c="ctl", b="sum", e="m2", at=(68, 36)),
    resistor("Rmir1", "m1", "vee", _MIRROR, at=(13, 44)),
    resistor("Rmir2", "m2", "vee", _MIRROR, at=(68, 44)),
    comment="Detector: one pair rectifies the signal, one the reference, and a mirror subtracts them.",
    role=Role.DETECTOR,
    group="detector",
    wires={"e": 8, "es": 18, "er": 18, "ctl": 28, "sum": 31, "vee": 49},
)

INTEGRATOR = block(
    "Integrator",
    capacitor("Cint", "ctl", "vee", SIZED, "integrator", at=(0, 15)),
    capacitor("Crest", "ctl", "vee", _REST_OF_INTEGRATOR, at=(11, 15), since=3),
    capacitor("Cstart", "ctl", "start", SIZED, "the integrator's share that the start edge lifts", at=(0, 3), facing=Facing.UP),
    comment="Integrator. Its voltage is the Lagrange multiplier; the start edge lifts it to near its goal.",
    role=Role.INTEGRATOR,
    group="capacitors",
    wires={"ctl": 9},
)

RESET = block(
    "Reset",
    pnp("Qlimit", c="vee", b="limit", e="ctl", at=(0, 3)),
    comment="Reset: holds the integrator empty while start is low, and is its ceiling afterwards.",
    role=Role.RESET,
    group="driver",
)

DRIVER = block(
    "Pump driver",
    *stopped(npn("Qfollow", c="vcc", b="ctl", e="f", at=(-8, 36))),
    resistor("Rfollow", "f", "vee", 4.99e3, "follower's load", at=(-8, 50)),
    npn("Qtail", c="k", b="f", e="m", at=(30, 40)),
    resistor("Rtail", "m", "vee", SIZED, "turns the multiplier into the driver's current", at=(30, 50)),
    *stopped(npn("Qp", c="cp", b="ckb", e="k", at=(20, 24)), *PUMP_STOPPER),
    *stopped(npn("Qq", c="cq", b="ck", e="k", at=(40, 24), facing=Facing.MIRRORED), *PUMP_STOPPER),
    resistor("Rcp", "vcc", "cp", _LOAD, at=(20, 5)),
    resistor("Rcq", "vcc", "cq", _LOAD, at=(40, 5)),
    capacitor("Ccp", "cp", "p", _BLOCKING, at=(12, 15), facing=Facing.LEFT, group="capacitors"),
    capacitor("Ccq", "cq", "q", _BLOCKING, at=(48, 15), facing=Facing.RIGHT, group="capacitors"),
    comment="Driver: the multiplier sets a current, which the clock steers into the pump tank.",
    role=Role.DRIVE,
    group="driver",
    wires={"vcc": 0, "k": 30, "m": 45, "vee": 55},
)

TRIM_TAP = block(
    "Trim tap",
    resistor("Rtrim", "m", TRIM_PORT, 332e3, "adds this multiplier to the mean of all", at=(0, 3)),
    comment="Trim tap.",
    role=Role.READOUT,
    group="readout",
    since=3,
)

READOUT = block(
    "Readout",
    npn("Qbuffer", c="vcc", b="b", e="rb", at=(0, 18)),
    resistor("Rbuffer", "rb", "vee", 16.9e3, "readout buffer's load", at=(0, 33)),
    resistor("Rcopy", "rb", "rc", SIZED, "turns the signal into the mixer's current", at=(9, 27), facing=Facing.RIGHT),
    capacitor("Ccopy", "rc", "rk", SIZED, "blocks its DC", at=(19, 27), facing=Facing.RIGHT, group="capacitors"),
    resistor("Rmix", "rk", "vee", 43.2e3, "sets the mixer's mean current", at=(34, 33)),
    npn("Qmix1", c="level", b="reft", e="rk", at=(34, 19)),
    npn("Qmix2", c="vcc", b="refb", e="rk", at=(54, 19), facing=Facing.MIRRORED),
    resistor("Rlevel", "vcc", "level", 11.8e3, "puts that mean at the output's threshold", at=(22, 5)),
    capacitor("Clevel", "vcc", "level", SIZED, "averages it", at=(34, 5), group="capacitors"),
    pnp("Qout", c="high", b="level", e="vcc", at=(70, 11)),
    resistor("Rhigh", "high", "out", LOGIC_HIGH_ARM, at=(70, 20)),
    resistor("Rlow", "out", GROUND, LOGIC_LOW_ARM, at=(70, 33)),
    comment="Readout: the reference steers a copy of the signal. The pin is high for a spin of +1.",
    role=Role.READOUT,
    group="readout",
    wires={"vcc": 0, "out": 27, "vee": 38},
)

ANNEALING = block(
    "Annealing input",
    resistor("Rnoise", "noise", "n", SIZED, "sets the annealing current", at=(0, 0), facing=Facing.RIGHT),
    capacitor("Cnoise", "n", "t", SIZED, "blocks the pin's DC", at=(10, 0), facing=Facing.RIGHT, group="capacitors"),
    resistor("Rquiet", "noise", GROUND, 1e3, "holds an open annealing pin", at=(-5, 5), since=3),
    comment="Annealing input, for a logic pin.",
    role=Role.ANNEALING,
    group="resistors",
    wires={"noise": 0},
)

DECOUPLING = block(
    "Decoupling",
    capacitor("Cvcc", "vcc", GROUND, BYPASS, at=(0, 3), stock="bypass"),
    capacitor("Cvee", "vee", GROUND, BYPASS, at=(11, 3), stock="bypass"),
    capacitor("Cvneg", "vneg", GROUND, _BIAS_BYPASS, at=(22, 3), stock="bypass"),
    capacitor("Cvpos", "vpos", GROUND, _BIAS_BYPASS, at=(33, 3), stock="bypass"),
    comment="Decoupling.",
    role=Role.DECOUPLING,
    group="capacitors",
)

# fmt: on

TANKS = (SIGNAL_TANK, PUMP_TANK)
"""The varactor bridge, which depends on the design, comes after these."""
SUPPORT_BLOCKS = (
    LIMITER,
    DETECTOR,
    INTEGRATOR,
    RESET,
    DRIVER,
    TRIM_TAP,
    READOUT,
    ANNEALING,
    DECOUPLING,
    probe_pads("t", "b", "p", "q", "m", "out"),
)
