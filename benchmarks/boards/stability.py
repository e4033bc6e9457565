"""Whether anything on a board oscillates but its tanks, in ngspice at a step of 0.1 ns.

The usual step of 9 ns cannot show a transistor that oscillates with its tracks. Each row is one short run of
a whole board, whose logic has edges of 3 ns. It gives the largest swing above 80 MHz on any transistor's pin.
"""

import re
import tempfile
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt

import parametron
from benchmarks.boards.tracks import Tracks, with_tracks
from benchmarks.common import bare_ngspice, header, parser, row
from circuitgen.board.model.loop import control_voltage
from circuitgen.bundle.contents import read_bundle
from circuitgen.design.design import SIGNAL_PHASE
from circuitgen.problem.random_problems import random_problem
from circuitgen.support.arrays import Floats
from spice_runner.waveforms.external import open_waveform

STEP = 0.1e-9
CORNER = 80e6
QUIET = 0.05
"""The most volts that the edges' own harmonics and ringing give. An oscillation gives 0.3 V or more."""
STATES = ("running", "starting", "resetting")
"""At full amplitude; while the start buffer lifts the integrators; and while it drops them again."""
_MARGIN = 40e-9
"""The time at either end of a run that the filter's own response spoils."""
_STEEPER = 8
# With its usual choice of pivots, ngspice fills the matrix and is ten times slower.
_OPTIONS = ".options method=trap trtol=1000 pivrel=1e-6 pivtol=1e-18"


class Case(NamedTuple):
    state: str = "running"
    base_ohms: float = 1.0
    """The RB of every transistor."""
    without: str = ""
    """Matches the ends of the names of the stoppers that a wire replaces. Their capacitors go too."""
    settling: float = 0.9e-6
    """The time that an oscillation has to grow, before it is looked for."""
    cycles: float = 1.0
    """For how many cycles of the carrier it is looked for."""


def board(preset: str, spins: int, **settings: object) -> parametron.Netlist:
    """A programmable board gets a spare spin, whose reset transistor takes the start buffer's current."""
    if preset == "programmable":
        settings |= {"spins": spins}
        spins = max(spins - 1, 2)
    problem = random_problem(spins, 0, kind="ising")
    return parametron.netlist(problem, preset=preset, anneal=False, spin_times=10, **settings)


def in_state(design: parametron.Design, machine: str, state: str) -> tuple[str, list[str]]:
    """Return the machine, and the testbench's lines that put it in this state at once."""
    if state == "starting":
        return machine, []
    is_running = state == "running"
    start = "{vlogic}" if is_running else "pwl(0 {vlogic} {tedge} 0)"
    machine, count = re.subn(r"(?m)^(Vstart \S+ 0) .*", rf"\1 {start}", machine)
    assert count == 1
    level = design.loop.level if is_running else design.loop.ceiling[0]
    control = np.mean(control_voltage(design.board, level, design.temperature))
    # For its first 300 ns, a conductance pulls each tank to a spin of +1.
    siemens = f"{2 * design.signal_capacitance / 30e-9:g}*(time/100n)^2*exp(-(time/150n)^2)"
    spin_up = f"asat*cos({design.omega}*time+({SIGNAL_PHASE}))"
    lines = []
    for spin in range(1, design.n + 1):
        lines.append(f".ic v(xspin{spin}.ctl)={control - design.board.values['vsupply']}")
        lines.append(f"Bpull{spin} t{spin} b{spin} I=(v(t{spin},b{spin})-{spin_up})*{siemens}")
    return machine, lines


def simulated(folder: Path, bench: str, machine: str, lines: Iterable[str]) -> dict[str, Floats]:
    """Return every node's volts, with `lines` in place of the testbench's own analysis."""
    bench = re.sub(r"(?m)^(\.(save|options|tran|end$)|Xcorrect|Vgrid).*\n?", "", bench)
    bench += "\n".join([*lines, ".end", ""])
    raw = bare_ngspice(folder, {"machine.sub": machine, "testbench.cir": bench})
    with open_waveform(raw) as table:
        return dict(zip(table.names, np.concatenate(list(table.blocks)).T, strict=True))


def largest_swing(
    folder: Path, netlist: parametron.Netlist, tracks: Tracks, case: Case
) -> tuple[float, str]:
    """Return the most volts above CORNER on a transistor's pin, from peak to peak, and that transistor."""
    files = netlist.files()
    machine = files["machine.sub"]
    for pattern, replacement in (
        (r"\bRB=[^ )\n]+", f"RB={case.base_ohms}"),
        (r"tanh\((?=\d+\*v\(div)", f"tanh({_STEEPER}*"),
    ):
        machine, count = re.subn(pattern, replacement, machine)
        assert count >= 2
    machine = re.sub(rf"(?m)^(Rstop(?:{case.without}) \S+ \S+) .*", r"\1 0.01", machine)
    machine = re.sub(rf"(?m)^Cstop(?:{case.without}) .*\n", "", machine)
    machine, lines = in_state(netlist.design, with_tracks(machine, tracks), case.state)
    end = case.settling + case.cycles / netlist.design.f0 + 2 * _MARGIN
    lines += [_OPTIONS, f".tran {STEP} {end} {case.settling} {STEP}"]
    columns = simulated(folder, files["testbench.cir"], machine, lines)
    assert columns["time"][-1] > end - STEP
    times = np.arange(case.settling, end, STEP)
    high_pass = butter(6, CORNER, "highpass", fs=1 / STEP, output="sos")
    margin = round(_MARGIN / STEP)
    swings = []
    for name, volts in columns.items():
        if pin := re.fullmatch(r"v\((?:\w+\.)?q(\w+)_[123]\)", name):
            fast = sosfiltfilt(high_pass, np.interp(times, columns["time"], volts), padlen=margin)
            swings.append((float(np.ptp(fast[margin:-margin])), f"Q{pin[1]}"))
    return max(swings)


def table(netlist: parametron.Netlist, tracks: Tracks, cases: Iterable[Case]) -> None:
    header("State", "RB, ohm", "Stoppers left out", "Largest swing, mV", "On", "Oscillates")
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            volts, transistor = largest_swing(Path(folder), netlist, tracks, case)
        verdict = "yes" if volts > QUIET else "no"
        left_out = {"": "none", ".*": "all"}.get(case.without, case.without)
        row([case.state, case.base_ohms, left_out, f"{1e3 * volts:.0f}", transistor, verdict])


if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("board", help="board, programmable, or the folder of `netlist --pcb`")
    arguments.add_argument("--spins", type=int, help="default: 4, or as many as are laid out")
    arguments.add_argument("--scale", type=float, default=1.0, help="factor on every inductance")
    arguments.add_argument("--states", nargs="*", choices=STATES, default=STATES)
    arguments.add_argument("--rb", nargs="+", type=float, default=[1, 10, 30])
    arguments.add_argument(
        "--without",
        nargs="*",
        default=[".*"],
        help="for each control, a pattern of the stoppers to leave out, such as 'p|q' or 'ref[12]'",
    )
    arguments.add_argument("--settling", type=float, default=Case().settling, help="in seconds")
    options = arguments.parse_args()
    if Path(options.board).is_dir():
        laid_out = read_bundle(Path(options.board)).design.board
        # The tracks stand in for parasitics.sub, which has one inductance for each bus.
        chosen = board(
            "programmable", options.spins or len(laid_out.padding), bits=laid_out.switched_bits
        )
        copper = Tracks.of_layout(laid_out.parasitics)
    else:
        chosen = board(options.board, options.spins or 4)
        copper = Tracks()
    cases = [
        Case(state, ohms, settling=options.settling)
        for state, ohms in product(options.states, options.rb)
    ]
    for names, ohms in product(options.without, options.rb):
        control = Case(STATES[0], ohms, names, options.settling)
        # Without any stopper the oscillation is there at once, and slow to simulate.
        cases.append(control._replace(settling=0.1e-6, cycles=0.25) if names == ".*" else control)
    table(chosen, copper.scaled(options.scale), cases)
