"""What ideal supplies and logic hide: plugging in, the rails' ripple and errors, and the registers' clock."""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import parametron
from benchmarks.boards.programmable import drawn, is_solved
from benchmarks.boards.stability import board, in_state, simulated
from benchmarks.boards.tracks import Tracks, with_tracks
from benchmarks.common import ROOT, header, parser, row
from circuitgen.bundle.contents import read_bundle, write_files
from circuitgen.circuit.kinds import CLAMP
from circuitgen.presets import hardware_of
from parametron.running.job import Job
from parametron.running.pipeline import simulate
from parametron.running.run_length import for_solving

UNREGULATED = ROOT / "tests/stored/release-0.3.0/programmable"
"""A board of revision 2."""
RATINGS = {
    "vcc to vee": (-0.5, 10.0),
    "vcc": (-0.5, 5.5),
    "vee": (-5.5, 0.5),
    "logic pins": (-0.5, 3.63),
}
"""In volts: the 74HC4052's and the 74AHCT's highest working supplies, their diodes, and an RP2040's pins."""
_CLAMP_CARDS = {
    "SMAJ5.0A": "BV=6.7 IBV=10m RS=0.05",
    "SMAJ12A": "BV=14 IBV=1m RS=0.2",
    "B5819W": "IS=2u N=1.1 RS=0.12 BV=40",
    "BAT54WS": "IS=0.2u N=1.02 RS=2.6 BV=30",
}
"""Typical figures, not makers' models."""
_LEAST_FUSE_OHMS = 0.06
_CURRENT_LIMIT = 2.2
_UNEVEN_PROBLEMS = 4


class Plug(NamedTuple):
    """How a live, stiff supply meets the board."""

    rails: tuple[str, ...] = ("cc", "ee")
    lead_henries: float = 1e-6
    parameters: tuple[tuple[str, float], ...] = ()
    """Other values for parameters of `machine.sub`."""


def _with_values(machine: str, values: dict[str, float]) -> str:
    for name, value in values.items():
        machine, count = re.subn(rf"(?m)^(\.param {name})=\S+", rf"\1={value}", machine)
        assert count == 1, name
    return machine


def _left_out(design: parametron.Design) -> list[str]:
    """Return the lines of the parts on the rails that the netlist lacks: clamps, and the chips' bypasses."""
    lines = [f".model d{name} D({card})" for name, card in _CLAMP_CARDS.items()]
    for component in hardware_of(design).assembly().bought:
        part = component.parts[0]
        name = f"{component.reference[0]}more{component.reference}"
        if part.kind == CLAMP and "pico3v3" not in part.nodes:
            lines.append(f"{name} {part.pins['anode']} {part.pins['cathode']} d{part.value}")
        elif part.stock == "bypass" and part.model == ():
            lines.append(f"{name} {' '.join(part.nodes)} {component.item.value}")
    return lines


def plugged_in(
    folder: Path, netlist: parametron.Netlist, plug: Plug
) -> dict[str, tuple[float, float]]:
    """Return the least and the most volts of each thing that has a rating, over 20 ms without a clock."""
    files = netlist.files()
    values = {"rlead": 0.05, "llead": plug.lead_henries, "rfuse": _LEAST_FUSE_OHMS}
    machine = _with_values(files["machine.sub"], values | dict(plug.parameters))
    machine = re.sub(r"(?m)^(V(?:start|running|div\d) \S+ \S+) .*", r"\1 0", machine)
    machine = re.sub(r"(?m)^Bhold.*\n", "", machine)
    for rail in ("cc", "ee"):
        machine = re.sub(rf"(?m)^(V{rail} \S+ \S+) (.*)", r"\1 pwl(0 0 1u 0 1.1u \2)", machine)
        if rail not in plug.rails:
            machine = re.sub(rf"(?m)^(Rleadv{rail} \S+ \S+) .*", r"\1 1e9", machine)
    # In operation a regulator is linear. Here it must not sink, nor pass more than its limit or its input.
    one_way = rf"\1 \2 \3 I=min(max(\4,0),{_CURRENT_LIMIT})*tanh(max(v(\2,\3),0))"
    machine = re.sub(r"(?m)^(Bpass\w+) (\S+) (\S+) I=(.*)", one_way, machine)
    bench = re.sub(r"(?m)^[BV]pin(\d+) (\S+) .*(\n\+.*)*", r"Vpin\1 \2 0 0", files["testbench.cir"])
    analysis = [".options method=gear pivrel=1e-6 pivtol=1e-18 abstol=1e-9", ".tran 1u 20m 0 20u"]
    volts = simulated(folder, bench, machine, [*_left_out(netlist.design), *analysis])
    assert volts["time"][-1] > 19.9e-3
    pins = [v for name, v in volts.items() if re.fullmatch(r"v\((out\d+|trim|clear)\)", name)]
    rated = {
        "vcc to vee": volts["v(vcc)"] - volts["v(vee)"],
        "vcc": volts["v(vcc)"],
        "vee": volts["v(vee)"],
        "logic pins": np.array(pins),
    }
    return {name: (float(wave.min()), float(wave.max())) for name, wave in rated.items()}


def exceeded(extremes: dict[str, tuple[float, float]]) -> list[str]:
    return [
        name
        for name, (least, most) in extremes.items()
        if least < RATINGS[name][0] or most > RATINGS[name][1]
    ]


def plugging(folder: Path) -> None:
    high = board("programmable", 4, supply_scale=1.04)
    cases = [
        ("Regulators 4% high, 1 uH of leads", high, Plug()),
        ("0.2 uH of leads", high, Plug(lead_henries=0.2e-6)),
        ("12 V in", high, Plug(parameters=(("vinput", 12),))),
        ("Only the positive supply", high, Plug(("cc",))),
        ("Only the negative supply", high, Plug(("ee",))),
        ("Slow regulators, 0.1 ohm", high, Plug(parameters=(("lregulator", 1e-5), ("resr", 0.1)))),
        ("Fast regulators, 1 ohm", high, Plug(parameters=(("lregulator", 3e-7), ("resr", 1.0)))),
        ("The soldered board", board("board", 4, supply_scale=1.04), Plug()),
        ("Control: no soft start", high, Plug(parameters=(("cramp", 1e-12), ("resr", 0.1)))),
        ("Control: revision 2, on 5.0 V", read_bundle(UNREGULATED), Plug()),
    ]
    header("Case", *(f"{name}, V" for name in RATINGS), "Exceeded")
    for title, netlist, plug in cases:
        extremes = plugged_in(folder, netlist, plug)
        spans = (f"{least:.2f} to {most:.2f}" for least, most in extremes.values())
        row([title, *spans, ", ".join(exceeded(extremes)) or "none"])


def carrier_ripple(folder: Path, netlist: parametron.Netlist, rail_henries: float) -> float:
    """Return the largest amplitude at the carrier on any spin's rails, with all spins in phase."""
    design = netlist.design
    files = netlist.files()
    tracks = Tracks(bus=0, base=0, pin=0, rail=rail_henries)
    machine, lines = in_state(design, with_tracks(files["machine.sub"], tracks), "running")
    period = 1 / design.f0
    lines += [".options pivrel=1e-6 pivtol=1e-18", f".tran {period / 96} {24 * period}"]
    volts = simulated(folder, files["testbench.cir"], machine, lines)
    times = np.linspace(16 * period, 24 * period, 8 * 96, endpoint=False)
    window = np.hanning(len(times))
    phasor = 2 * window * np.exp(-1j * design.omega * times) / window.sum()
    rails = (v for name, v in volts.items() if re.fullmatch(r"v\(v(cc|ee)_xspin\d+\)", name))
    waves = (np.interp(times, volts["time"], rail) for rail in rails)
    return max(abs((wave - wave.mean()) @ phasor) for wave in waves)


def ripple(folder: Path) -> None:
    header("From the regulators to each spin, nH", "Ripple at the carrier, mV")
    for henries in (19e-9, 44e-9):
        volts = carrier_ripple(folder, board("programmable", 4), henries)
        row([round(1e9 * henries), f"{1e3 * volts:.2f}"])


class Edge(NamedTuple):
    seconds: float
    """The longest that a register's clock stays between its two valid levels, on either edge."""
    overshoot: float
    """The most volts beyond a rail."""


def register_clock(folder: Path, registers: int, ohms: float) -> Edge:
    """Return what a source of `ohms` gives a bus with 25 mm of track and 3.5 pF for each register."""
    lines = ["Vdrive drive 0 pulse(0 4.75 10n 3n 3n 300n 1)", f"Rdrive drive n0 {ohms}"]
    for k in range(registers):
        lines += [f"L{k} n{k} n{k + 1} 11n", f"R{k} n{k} n{k + 1} 1k", f"C{k} n{k + 1} 0 5.2p"]
    volts = simulated(folder, "Registers' clock\n", "", [*lines, ".tran 0.1n 600n 0 0.1n"])
    taps = [volts[f"v(n{k + 1})"] for k in range(registers)]
    edges = (volts["time"] < 310e-9, volts["time"] > 310e-9)
    seconds = max(np.ptp(volts["time"][one & (v > 0.8) & (v < 2)]) for v in taps for one in edges)
    return Edge(float(seconds), float(max(np.max(taps) - 4.75, -np.min(taps))))


def registers(folder: Path) -> None:
    """The buffer's own 25 ohm is assumed."""
    header("Spins", "Registers", "Resistor, ohm", "Between 0.8 and 2 V, ns", "Overshoot, V")
    for spins in (4, 8, 16):
        bought = hardware_of(board("programmable", spins).design).assembly().bought
        count = sum(one.item.model == "74HCT595" for one in bought)
        (fitted,) = (one.item.value for one in bought if one.parts[0].name == "Rshift_bus")
        for ohms in (fitted, 0):
            edge = register_clock(folder, count, 25 + ohms)
            row([spins, count, ohms, f"{1e9 * edge.seconds:.0f}", f"{edge.overshoot:.2f}"])


def uneven(folder: Path) -> None:
    """Drawn boards of 8 spins on fastspice, with each regulator at one of its limits."""
    header("vcc", "vee", "Problems", "Ground state on the pins")
    for positive, negative in ((1.04, 0.96), (0.96, 1.04)):
        solved = 0
        for number in range(_UNEVEN_PROBLEMS):
            design = for_solving(drawn(number, supply_scale=positive), "fastspice")
            files = parametron.netlist(design, seed=number).files()
            lowered = rf"\g<0>*{negative / positive}"
            files["machine.sub"], count = re.subn(
                r"(?m)^Bpushvee .*?vsupply", lowered, files["machine.sub"]
            )
            assert count == 1
            write_files(folder, files)
            (measured,) = simulate([Job(design, "fastspice", number, range(1), folder=folder)], 1)
            solved += is_solved(design, measured.runs[0].pins.spins)
        row([f"{positive - 1:+.0%}", f"{negative - 1:+.0%}", _UNEVEN_PROBLEMS, solved])


PARTS = {"plugging": plugging, "ripple": ripple, "registers": registers, "uneven": uneven}

if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=PARTS)
    with tempfile.TemporaryDirectory() as scratch:
        PARTS[arguments.parse_args().part](Path(scratch))
