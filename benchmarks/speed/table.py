"""The speed where users wait, beside another checkout and the fastest peer. Each ratio is from this one run.

Boards are timed over cycles in which their spins oscillate, and each checkout simulates its own board.
"""

import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

import parametron
from benchmarks.common import ROOT, Instances, header, parser, row
from benchmarks.speed.envelope_engine import scipy_run
from benchmarks.speed.table_child import drawn_boards
from circuitgen.presets import hardware_of
from circuitgen.problem.random_problems import random_problem
from spice_runner.fastspice.circuit import BRANCH
from spice_runner.fastspice.reading.deck import read_deck
from spice_runner.fastspice.reading.equations import equations
from spice_runner.fastspice.reading.flattening import flatten
from spice_runner.fastspice.solving.transient import transients
from spice_runner.simulators import SIMULATORS
from spice_runner.simulators.ngspice import EXECUTABLE_VARIABLE

BOARD_SPIN_TIMES = 220
PEER_SETTLING_CYCLES = 5
G1_SPIN_TIMES = 30
WARM_UP_SPIN_TIMES = 40
"""Release 0.3.0 refuses to validate a run of g05_60.0 that is under 35 spin times."""
ENVELOPE = {"preset": "paper", "time": "50us", "anneal": False}


def started(checkout, work, problem, **options):
    command = [
        sys.executable,
        Path(__file__).with_name("table_child.py"),
        work,
        problem,
        json.dumps(options),
    ]
    environment = os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=environment, text=True, bufsize=1, **pipes)


def in_turn(*children):
    """Return each child's result. The one that is behind goes on, so that all meet the machine's moods."""

    def next_line(child):
        return json.loads(child.stdout.readline() or sys.exit("A measurement failed."))

    lines = {child: next_line(child) for child in children}
    while waiting := [child for child in children if "done" in lines[child]]:
        child = min(waiting, key=lambda child: lines[child]["done"])
        child.stdin.write("\n")
        lines[child] = next_line(child)
    for child in children:
        child.communicate()
    return list(lines.values())


def in_both_checkouts(options, work, problem, **settings):
    return in_turn(*(started(root, work, problem, **settings) for root in (ROOT, options.other)))


def start_late(bundle, seconds):
    """Make the bundle start in the state that fastspice reaches at this time: a whole number of cycles.

    ngspice would take minutes to get there itself.
    """
    testbench, machine = bundle / "testbench.cir", bundle / "machine.sub"
    deck = flatten(read_deck(testbench))
    circuit = equations(deck)
    circuit = replace(
        circuit,
        analysis=circuit.analysis._replace(stop=seconds, start=seconds - circuit.analysis.step),
        saved=[(k, 0) for k in range(len(circuit.names))],
    )
    *_, last = transients([circuit])
    state = dict(zip(circuit.names, last.values[-1], strict=True))
    held = {circuit.names[k] for k in circuit.inputs}
    lines = [
        f".ic v({name})={state[name]}" for name in state if "#" not in name and name not in held
    ]
    # An inductor with a current at the start is an empty one, beside a source of that current.
    for number, element in enumerate(deck.elements):
        if element.name[0] == "l":
            lines.append(f"Ilate{number} {' '.join(element.nodes)} {state[element.name + BRANCH]}")
    text, count = re.subn(
        r"(?m)^\.tran .*", "\n".join([*lines, r"\g<0> uic"]), testbench.read_text()
    )
    testbench.write_text(text)
    # The start pin is high already, and the clock runs.
    text, edges = re.subn(r"pwl\(0 0 \{tedge\} (\S+)\)", r"\1", machine.read_text())
    machine.write_text(text)
    assert count == 1 and edges == 2


def ngspice_rate(executable, problem, first_cycle, cycles):
    """Return the cycles a core-second from `first_cycle` on, and the signals' amplitude over the nominal."""
    (design,) = drawn_boards(parametron.load(problem), 1, BOARD_SPIN_TIMES)
    os.environ[EXECUTABLE_VARIABLE] = str(executable)
    marks = []
    with tempfile.TemporaryDirectory() as folder:
        parametron.netlist(design, output=folder)
        start_late(Path(folder), first_cycle / design.f0)
        quiet = {"keep_raw": None, "waiting": lambda: None, "warn": lambda _: None}
        probes = hardware_of(design).all_probes()
        chunks = SIMULATORS["ngspice"].transient(Path(folder), probes, design.duration, **quiet)
        with closing(chunks):
            for times, volts in chunks:
                cycle = times[-1] * design.f0
                if cycle < PEER_SETTLING_CYCLES:
                    continue
                (child,) = psutil.Process().children()
                power = np.mean(volts.reshape(len(times), -1, design.n)[:, 0] ** 2)
                marks.append((cycle, sum(child.cpu_times()[:2]), power))
                if cycle > marks[0][0] + cycles:
                    break
    at, seconds, powers = np.array(marks).T
    amplitude = np.sqrt(2 * powers.mean()) / design.amplitude
    return (at[-1] - at[0]) / (seconds[-1] - seconds[0]), amplitude


def at_amplitude(share):
    """Say how strongly the spins oscillated."""
    return f"at {share:.0%} amplitude"


def board_rows(name, problem, draws, peer_cycles, options):
    ours, theirs = in_both_checkouts(
        options, "board", problem, draws=draws, spin_times=BOARD_SPIN_TIMES
    )
    ratio = ours["rate"] / theirs["rate"]
    name = f"{name}, {at_amplitude(ours['amplitude'])}: cycles a core-second"
    other = f"other checkout, {at_amplitude(theirs['amplitude'])}"
    row([name, f"{ours['rate']:,.0f}", other, f"{theirs['rate']:,.0f}", f"{ratio:.2f}"])
    if options.klu:
        rate, amplitude = ngspice_rate(options.klu, problem, ours["first_cycle"], peer_cycles)
        peer = f"ngspice with KLU, {at_amplitude(amplitude)}"
        row(["", "", peer, f"{rate:.3g}", f"{ours['rate'] / rate:.0f}"])


def small(_, options):
    with tempfile.TemporaryDirectory() as folder:
        parametron.netlist(random_problem(10, 0), output=folder)
        board_rows("10 spins, 8 draws", Path(folder, "problem.json"), 8, 200, options)


def medium(instances, options):
    board_rows("g05_60.0, one run", instances.path("g05_60.0"), 1, 40, options)


def cores(instances, _):
    """Wall times, which need an idle machine. The whole run's are its set-up, and its cycles at that rate."""
    path = instances.path("G1")
    settings = {"draws": 1, "spin_times": G1_SPIN_TIMES, "by_wall_clock": True}
    one, two = in_turn(*(started(ROOT, "board", path, workers=n, **settings) for n in (1, 2)))
    rates = [f"{two['rate']:.1f}", "one core", f"{one['rate']:.1f}"]
    name = f"G1, two cores, {at_amplitude(two['amplitude'])}: cycles a second"
    row([name, *rates, f"{two['rate'] / one['rate']:.2f}"])
    (whole,) = drawn_boards(instances.load("G1"), 1, BOARD_SPIN_TIMES)
    slow, fast = ((run["set_up"] + whole.cycles / run["rate"]) / 60 for run in (one, two))
    name = f"G1, two cores: minutes for {BOARD_SPIN_TIMES} spin times, projected"
    row([name, f"{fast:.1f}", "one core", f"{slow:.1f}", f"{slow / fast:.2f}"])


def validation(instances, options):
    path = instances.path("g05_60.0")
    runs = []
    for checkout in (ROOT, options.other):
        in_turn(started(checkout, "validation", path, spin_times=WARM_UP_SPIN_TIMES))  # Compiles.
        runs += in_turn(started(checkout, "validation", path))
    ours, theirs = (run["seconds"] for run in runs)
    name = "Validating g05_60.0: seconds outside the simulations"
    row([name, f"{ours:.1f}", "other checkout", f"{theirs:.1f}", f"{theirs / ours:.1f}"])


def envelope(instances, options):
    turns = in_both_checkouts(
        options, "envelope", instances.path("G1"), runs=32, turns=6, **ENVELOPE
    )
    ours, theirs = (turn["rate"] for turn in turns)
    name = "Envelope engine, G1: runs a core-second"
    row([name, f"{ours:.1f}", "other checkout", f"{theirs:.1f}", f"{ours / theirs:.2f}"])
    design = parametron.design(instances.load("G1"), **ENVELOPE)
    scipy = 1 / statistics.mean(scipy_run(design, run)[0] for run in range(3))
    row(["", "", "SciPy's solve_ivp", f"{scipy:.2f}", f"{ours / scipy:.0f}"])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (small, medium, cores, validation, envelope)}
    arguments = parser(__doc__)
    arguments.add_argument("other", type=Path, help="a checkout of another release")
    arguments.add_argument("--klu", type=Path, help="an ngspice that has KLU: 42 or later")
    arguments.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    options = arguments.parse_args()
    header("Work", "This checkout", "Beside", "Its figure", "Faster by")
    for name in options.parts:
        parts[name](Instances(options.instances), options)
