"""Every part of the board, with its nodes. The netlist, the draws and the parts list all read this."""

from dataclasses import dataclass

from circuitgen.circuit.elements import Role


@dataclass(frozen=True)
class Part:
    name: str
    nodes: tuple[str, ...]
    value: str
    """A parameter of the netlist, or a semiconductor's model."""
    role: Role
    group: str
    """Of the setting `tolerance_parts`."""


@dataclass(frozen=True)
class Block:
    title: str
    parts: tuple[Part, ...]


def _block(title: str, role: Role, group: str, *lines: str) -> Block:
    """A line is `name nodes value`, and then the part's own group if it has one."""
    parts = []
    for line in lines:
        words, _, own = line.partition(" / ")
        name, *nodes, value = words.split()
        modelled = {"strays": Role.STRAY, "windings": Role.INDUCTOR_LOSS}
        parts.append(Part(name, tuple(nodes), value, modelled.get(own, role), own or group))
    return Block(title, tuple(parts))


OWN_PORTS = ("t", "b", "p", "q", "m", "out", "noise")
SHARED_PORTS = ("vcc", "vee", "vneg", "vpos", "ck", "ckb", "reft", "refb", "start", "limit")

OSCILLATOR = (
    _block(
        "Signal tank. Its resistors to ground make every spin's loss the same.",
        Role.SIGNAL_TANK,
        "resistors",
        "Ls t ws ls / inductors",
        "Rws ws b rws / windings",
        "Cs t b cs / capacitors",
        "Rt t 0 rpad",
        "Rb b 0 rpad",
        "Ct t 0 cstray / strays",
        "Cb b 0 cstray / strays",
    ),
    _block(
        "Pump tank at 2 f0. Its inductors also bring the varactors their bias.",
        Role.PUMP_TANK,
        "inductors",
        "Lp p wp lp",
        "Rwp wp vneg rwp / windings",
        "Lq q wq lp",
        "Rwq wq vpos rwp / windings",
        "Cpq p q cp / capacitors",
        "Cp p 0 cstray / strays",
        "Cq q 0 cstray / strays",
    ),
    _block(
        "Nonlinear resistor: two diodes, back to back. The resistor bounds their slope.",
        Role.LIMITER,
        "diodes",
        "Rlim t lim rlim / resistors",
        "Dlim1 lim b dlimit",
        "Dlim2 b lim dlimit",
    ),
    _block(
        "Detector: one pair rectifies the signal, one the reference, and a mirror subtracts them.",
        Role.DETECTOR,
        "detector",
        "Rdet vcc e rdet",
        "Rsig e es rshare",
        "Rref e er rshare",
        "Qsig1 sum t es qpnp",
        "Qsig2 sum b es qpnp",
        "Qref1 ctl reft er qpnp",
        "Qref2 ctl refb er qpnp",
        "Qmir1 sum sum m1 qnpn",
        "Qmir2 ctl sum m2 qnpn",
        "Rmir1 m1 vee rmirror",
        "Rmir2 m2 vee rmirror",
    ),
    _block(
        "Integrator. Its voltage is the Lagrange multiplier; the start edge lifts it to near its goal.",
        Role.INTEGRATOR,
        "capacitors",
        "Cint ctl vee cint",
        "Cstart ctl start cstart",
    ),
    _block(
        "Reset: holds the integrator empty while start is low, and is its ceiling afterwards.",
        Role.RESET,
        "driver",
        "Qlimit vee limit ctl qpnp",
    ),
    _block(
        "Driver: the multiplier sets a current, which the clock steers into the pump tank.",
        Role.DRIVE,
        "driver",
        "Qfollow vcc ctl f qnpn",
        "Rfollow f vee rfollow",
        "Qtail k f m qnpn",
        "Rtail m vee rtail",
        "Qp cp ckb k qnpn",
        "Qq cq ck k qnpn",
        "Rcp vcc cp rload",
        "Rcq vcc cq rload",
        "Ccp cp p cblock / capacitors",
        "Ccq cq q cblock / capacitors",
    ),
    _block(
        "Readout: the reference steers a copy of the signal. The pin is high for a spin of +1.",
        Role.READOUT,
        "readout",
        "Qbuffer vcc b rb qnpn",
        "Rbuffer rb vee rbuffer",
        "Rcopy rb rc rcopy",
        "Ccopy rc rk ccopy / capacitors",
        "Rmix rk vee rmix",
        "Qmix1 level reft rk qnpn",
        "Qmix2 vcc refb rk qnpn",
        "Rlevel vcc level rlevel",
        "Clevel vcc level clevel / capacitors",
        "Qout high level vcc qpnp",
        "Rhigh high out rhigh",
        "Rlow out 0 rlow",
    ),
    _block(
        "Annealing input, for a logic pin.",
        Role.ANNEALING,
        "resistors",
        "Rnoise noise n rnoise",
        "Cnoise n t cnoise / capacitors",
    ),
    _block(
        "Decoupling.", Role.DECOUPLING, "capacitors", "Cvcc vcc 0 cbypass", "Cvee vee 0 cbypass"
    ),
)
SHARED = (
    _block(
        "Level shifter: start, from ground, becomes limit, from vee.",
        Role.RESET,
        "driver",
        "Rstart start shift rstart",
        "Qshift limit 0 shift qpnp",
        "Rlimit limit vee rlimit",
    ),
    _block(
        "Decoupling.", Role.DECOUPLING, "capacitors", "Cbulk1 vcc 0 cbulk", "Cbulk2 vee 0 cbulk"
    ),
)
SHARED_PARTS = tuple(part for block in SHARED for part in block.parts)
OSCILLATOR_PARTS = tuple(part for block in OSCILLATOR for part in block.parts)

MEANINGS = {
    "vsupply": "each of the two supplies, V",
    "vlogic": "high level of start and of the annealing pins, V",
    "vclock": "amplitude of each phase of the pump clock, V",
    "vclockmid": "its middle, V",
    "trise": "rise time of start, s",
    "ls": "signal inductor, H",
    "rws": "its winding's loss, ohm",
    "cs": "fixed signal capacitor, F",
    "cstray": "stray on each tank node, with the inductor's own, F",
    "lp": "each pump inductor, H",
    "rwp": "its winding's loss, ohm",
    "cp": "fixed pump capacitor, F",
    "rlim": "in series with the diode pair, ohm",
    "rdet": "sets the detector's current, ohm",
    "rshare": "sets the detector's slope, ohm",
    "rmirror": "matches the mirror, ohm",
    "cint": "integrator, F",
    "cstart": "the integrator's share that the start edge lifts, F",
    "rfollow": "follower's load, ohm",
    "rtail": "turns the multiplier into the driver's current, ohm",
    "rload": "driver's load, which sets the pump's Q, ohm",
    "cblock": "from the driver to the pump tank, F",
    "rbuffer": "readout buffer's load, ohm",
    "rcopy": "turns the signal into the mixer's current, ohm",
    "ccopy": "blocks its DC, F",
    "rmix": "sets the mixer's mean current, ohm",
    "rlevel": "puts that mean at the output's threshold, ohm",
    "clevel": "averages it, F",
    "rhigh": "divides the output to a logic level, ohm",
    "rlow": "pulls it low, ohm",
    "rnoise": "sets the annealing current, ohm",
    "cnoise": "blocks the pin's DC, F",
    "cbypass": "on each supply, at each oscillator, F",
    "cbulk": "on each supply, where it enters, F",
    "rstart": "level shifter's input, ohm",
    "rlimit": "its output, which sets the drive's ceiling, ohm",
}
