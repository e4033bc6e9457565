"""The extraction against other field solvers, and the laid-out board with its parasitics.

FOLDER is what `netlist --preset programmable --set spins=8 --pcb` wrote. The problems are those of
boards/programmable.py from the number 3,000 on, which played no part in the sizing or the layout.
"""

import re
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import shapely

import parametron
from benchmarks.boards.programmable import (
    BOARDS,
    celsius_of,
    is_solved,
    pins,
    problem_of,
    rate,
    validated,
)
from benchmarks.common import header, parser, row
from benchmarks.layout.field_solvers import atlc, fastcap, finite_differences, in_vacuum
from circuitgen.board.programming import unit_conductance, with_program
from circuitgen.board.wiring import BoardParts
from circuitgen.bundle.contents import read_bundle, write_files
from circuitgen.pcb.extraction.capacitance import Field
from circuitgen.pcb.extraction.copper import Copper, Dielectric, Fill, Pad, Stack, Track
from circuitgen.pcb.extraction.nets import Nets, with_node_names
from circuitgen.pcb.extraction.reading import read_copper
from circuitgen.pcb.extraction.wiring import Wiring
from circuitgen.problem.random_problems import random_problem
from circuitgen.support.units import ZERO_CELSIUS
from parametron.running.job import Job

FIRST_PROBLEM = 3000
_MASK = (Dielectric(0.015, 3.8),)
_PREPREG = (Dielectric(0.2104, 4.4),)
STACK = Stack(
    (0.035, 0.0152, 0.0152, 0.035), (_MASK, _PREPREG, (Dielectric(1.065, 4.6),), _PREPREG, _MASK)
)


def planes(side: float, hole: shapely.Polygon | None = None) -> list[Fill]:
    """Return both inner planes: squares about the origin, with one hole if it is given."""
    corners = shapely.get_coordinates(shapely.box(-side / 2, -side / 2, side / 2, side / 2))
    if hole:
        corners = np.vstack([corners, shapely.get_coordinates(shapely.orient_polygons(hole))[::-1]])
    return [Fill("GND", layer, corners) for layer in (1, 2)]


def maxwell(farads: np.ndarray) -> np.ndarray:
    """Return the matrix whose diagonal has each net's capacitance to all else."""
    return np.diag(farads.sum(axis=1) + farads.diagonal()) - farads


def _compared(name: str, solver: str, own: float, other: float, scale: float = 1e12) -> None:
    figures = (f"{abs(value) * scale:.4f}" for value in (own, other))
    row([name, solver, *figures, f"{own / other - 1:+.1%}"])


def _lines() -> None:
    for width, gap in ((0.15, None), (0.6, None), (0.15, 0.175)):
        farads = []
        for half in (8, 16):  # The difference has no ends.
            beside = [] if gap is None else [-width - gap, width + gap]
            tracks = [
                Track("GND" if y else "a", 0, (-half, y), (half, y), width) for y in (0, *beside)
            ]
            field = Field(Copper(STACK, tracks, [], planes(40)), ["a"])
            farads.append(field.capacitances()[0, 0])
        other_farads, other_henries = atlc(STACK, width, gap, 0.0075)
        name = f"{width} mm track" + (" between grounded ones" if gap else "")
        _compared(f"{name}, pF/mm", "atlc", (farads[1] - farads[0]) / 16, other_farads)
        if gap is None:
            ends = [Pad("a", (0,), (x, 0), (0.01, 0.01), reference=f"P{x}") for x in (-16, 16)]
            henries = Wiring(Copper(STACK, tracks, ends), field.planes).inductances().max()
            _compared(f"{name}, nH/mm", "atlc", henries / 32, other_henries, 1e9)


def shapes(*_: object) -> None:
    header("Shape", "Solver", "Ours", "Theirs", "Difference")
    _lines()
    pair = [Track("a", 0, (-2, 0), (2, 0.3), 0.15), Track("b", 0, (-2, 0.33), (2, 0.63), 0.15)]
    lands = [Pad(net, (0,), (x, 0), (0.9, 0.95), 0, 0.22) for net, x in (("a", -0.8), ("b", 0.8))]
    crossing = [pair[0], Track("b", 3, (0, -2), (0.3, 2), 0.15)]
    via = Pad("a", (0, 1, 2, 3), (0, 0), (0.5, 0.5), 0, 0.25, 0.3)
    opening = planes(9, shapely.box(-3, -3, 3, 3))
    cases = {
        "two tracks over the plane": Copper(STACK, pair, [], planes(9)),
        "two tracks over an opening": Copper(STACK, pair, [], opening),
        "tracks that cross at an opening": Copper(STACK, crossing, [], opening),
        "0603 pads over an opening": Copper(STACK, [], lands, opening),
        "a pad over the plane": Copper(STACK, [], lands[:1], planes(9)),
        "a via through the planes": Copper(
            STACK, [], [via], planes(9, shapely.Point(0, 0).buffer(0.45))
        ),
    }
    window = shapely.box(-5, -5, 5, 5)
    for name, copper in cases.items():
        nets = sorted({item.net for item in (*copper.tracks, *copper.pads)})
        for solver, solved, other in (
            ("differences", copper, finite_differences(copper, nets, window, 0.045)),
            ("FastCap, vacuum", in_vacuum(copper), fastcap(copper, nets, window, 0.15)),
        ):
            own = maxwell(Field(solved, nets).capacitances())
            _compared(f"{name}, pF", solver, own[0, 0], other[0, 0])
            if len(nets) > 1:
                _compared("between them", solver, own[0, 1], other[0, 1])


def _copper(folder: Path) -> Copper:
    return with_node_names(read_copper((folder / "kicad/machine.kicad_pcb").read_text()))


def tank(folder: Path, spin: int) -> None:
    """One spin's four tank nets, among all the copper within 5 mm of them."""
    header("Capacitance, pF", "Solver", "Ours", "Theirs", "Difference")
    copper = _copper(folder)
    nets = [f"{side}{spin}" for side in "tbpq"]
    points = [pad.centre for pad in copper.pads if pad.net in nets]
    points += [track.end for track in copper.tracks if track.net in nets]
    window = shapely.MultiPoint(points).buffer(5).envelope
    for solver, solved, solve in (
        ("differences", copper, lambda: finite_differences(copper, nets, window, 0.07)),
        ("FastCap, vacuum", in_vacuum(copper), lambda: fastcap(copper, nets, window, 0.3)),
    ):
        own = maxwell(Field(solved, nets).capacitances())
        other = solve()
        for first, second in zip(*np.triu_indices(len(nets)), strict=True):
            name = f"{nets[first]} to {'all else' if first == second else nets[second]}"
            _compared(name, solver, own[first, second], other[first, second])


@cache
def _layout(folder: Path) -> parametron.Design:
    return read_bundle(folder).design


def drawn(layout: parametron.Design, number: int, **settings: object) -> parametron.Design:
    """Return a problem on one of ten boards of that layout, each at its temperature from 0 to 60 C."""
    given = {"tolerances": True, "draw": number % BOARDS}
    given |= {"temperature": ZERO_CELSIUS + celsius_of(number)} | settings
    return parametron.design(problem_of(FIRST_PROBLEM + number), layout=layout, **given)


def _count(
    title: str, designs: Sequence[parametron.Design], run: Sequence[parametron.Design]
) -> None:
    start = time.process_time()
    hits = list(map(is_solved, designs, pins(run)))
    header("Runs", "Count", "Ground state on the pins", "Share", "95% interval", "Chance")
    rate(title, hits, designs)
    print("\nMissed:", *(k for k, hit in enumerate(hits) if not hit))
    print(f"A run took {(time.process_time() - start) / len(hits):.2f} processor seconds.")


def ground(folder: Path, runs: int) -> None:
    designs = [drawn(_layout(folder), number) for number in range(runs)]
    _count("laid out", designs, designs)


def assumed(folder: Path, runs: int) -> None:
    """The same problems and draws, with the assumed strays."""
    laid_out = (drawn(_layout(folder), number) for number in range(runs))
    designs = [parametron.design(one.problem, **one.settings.changed()) for one in laid_out]
    _count("assumed strays", designs, designs)


def another_program(folder: Path, runs: int) -> None:
    """A control: each board has the program of the next problem of the same size."""
    designs = [drawn(_layout(folder), number) for number in range(runs)]
    wrong = []
    for number, design in enumerate(designs):
        later = range(number + 1, 10**6)
        other = drawn(
            _layout(folder), next(k for k in later if problem_of(FIRST_PROBLEM + k).n == design.n)
        )
        wrong.append(with_program(design, other.problem, other.weights, other.crossbar.gain))
    _count("another problem's program", designs, wrong)


def over_budget(folder: Path, runs: int, picofarads: float) -> None:
    """A control: the divider's track has this much to every tank, where the budget is 0.03 pF."""
    layout = _layout(folder)
    parasitics = layout.board.parasitics
    planted = {f"div4 t{spin + 1}": picofarads * 1e-12 for spin in range(len(layout.board.padding))}
    parasitics = replace(parasitics, between=parasitics.between | planted)
    layout = replace(layout, board=replace(layout.board, parasitics=parasitics))
    designs = [drawn(layout, number) for number in range(runs)]
    _count(f"{picofarads:g} pF from the divider", designs, designs)


def right(folder: Path, runs: int) -> None:
    """Validations. Each has its own draw, but every fifth board is nominal."""
    header("Run", "Variables", "Verdict", "Signal error", "Worst element", "Failed")
    jobs = []
    for number in range(runs):
        settings = {"tolerances": False, "draw": 0} if number % 5 == 4 else {"draw": number}
        design = drawn(_layout(folder), number, **settings)
        jobs.append(Job(design, "fastspice", number, range(1), detailed=True))
    for number, result in enumerate(validated(jobs)):
        validation = result.validation
        errors = (validation.comparison.signal_error, validation.readback.worst)
        failed = [f"{check.name} {check.detail}" for check in validation.checks if not check.passed]
        row([number, result.design.n, result.verdict, *(f"{x:.1%}" for x in errors), failed])


def _every_capacitor(folder: Path) -> list[str]:
    """Return the lines of all capacitances over 0.01 fF, with the stoppers' and the switches' own nodes."""
    layout = _layout(folder)
    copper = _copper(folder)
    nodes = {}
    for net, node in Nets.of(BoardParts.of(layout)).nodes.items():
        nodes[net] = net
        if net != node and (inner := re.fullmatch(r"(.+)_(\d+)", net)):
            nodes[net] = f"xspin{inner[2]}.{inner[1]}"
        elif net != node and net.startswith("copyrow"):
            nodes[net] = f"xreference.{net}"
    for net in {pad.net for pad in copper.pads}:
        if common := re.fullmatch(r"([jh])([\d_]+)b(\d)z(\d)", net):
            kind, spins, bit, half = common.groups()
            order = spins.split("_")[:: 1 if half == "1" else -1]
            nodes[net] = f"x{kind}{'_'.join(order)}.z{bit}"
    farads = Field(copper, list(nodes)).capacitances()
    names = list(nodes.values())
    return [
        f"Call{i}_{j} {names[i]} {0 if i == j else names[j]} {{{farads[i, j]:.4g}*kcopper}}"
        for i, j in zip(*np.nonzero(np.triu(farads) > 1e-17), strict=True)
    ]


def _admittances(design: parametron.Design, capacitors: Sequence[str] | None) -> np.ndarray:
    """Return ngspice's current across each tank, for a volt across each tank and across the reference."""
    files = parametron.netlist(design).files()
    if capacitors is not None:
        rest = [line for line in files["parasitics.sub"].splitlines() if not line.startswith("C")]
        files["parasitics.sub"] = "\n".join([*rest, *capacitors, ""])
    ports = [(f"t{k + 1}", f"b{k + 1}") for k in range(design.n)] + [("reft", "refb")]
    lines = [files["testbench.cir"].partition("\n.save")[0]]
    lines += [f"Vx{node} {node} 0 dc 0 ac 0" for port in ports for node in port]
    lines += [".control", "set numdgt=12"]
    for plus, minus in ports:
        lines += [f"alter @vx{plus}[acmag]=0.5", f"alter @vx{minus}[acmag]=-0.5"]
        lines.append(f"ac lin 1 {design.f0} {design.f0}")
        lines += [f"print i(vx{node})" for port in ports[:-1] for node in port]
        lines += [f"alter @vx{node}[acmag]=0" for node in (plus, minus)]
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), files | {"ac.cir": "\n".join([*lines, ".endc", ".end", ""])})
        command = ["ngspice", "-b", "ac.cir"]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    printed = re.findall(r"^i\(vx\w+\) = (.+),(.+)$", run.stdout, re.MULTILINE)
    amperes = np.array([complex(float(real), float(imaginary)) for real, imaginary in printed])
    return ((amperes[::2] - amperes[1::2]) / 2).reshape(len(ports), design.n)


def negligible(folder: Path, _: object) -> None:
    """How far the couplers, fields and tanks move if nothing is left out; and, to compare, with no copper."""
    problem = random_problem(8, FIRST_PROBLEM, density=1.0, max_weight=7)
    design = parametron.design(problem, layout=_layout(folder))
    unit = unit_conductance(design, design.crossbar.gain)
    ours = _admittances(design, None)
    is_own = np.eye(*ours.shape, dtype=bool)
    header("Netlist", "Capacitors", "A weight moves by, units", "A tank's capacitance by, pF")
    for name, capacitors in (("everything", _every_capacitor(folder)), ("none", [])):
        moved = np.abs(_admittances(design, capacitors) - ours)
        figures = (moved[~is_own].max() / unit, moved[is_own].max() / design.omega * 1e12)
        row([name, len(capacitors), *(f"{figure:.4f}" for figure in figures)])


PARTS = {
    "shapes": shapes,
    "tank": tank,
    "ground": ground,
    "assumed": assumed,
    "control": another_program,
    "divider-1pF": partial(over_budget, picofarads=1),
    "divider-5pF": partial(over_budget, picofarads=5),
    "right": right,
    "negligible": negligible,
}

if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=PARTS)
    arguments.add_argument("folder", type=Path, nargs="?")
    arguments.add_argument("number", type=int, nargs="?", help="the runs, or the spin of `tank`")
    options = arguments.parse_args()
    PARTS[options.part](options.folder, options.number)
