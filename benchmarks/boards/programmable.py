"""Drawn programmable boards at transistor level, judged by their pins at the end of one run.

The sizing was tried on problems with seeds under 25,000, and these have seeds from 25,000.
No run is annealed unless its row says so.
"""

import re
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from pathlib import Path

import networkx
import numpy as np

import parametron
from benchmarks.common import header, parser, row
from circuitgen.board.crossbar.program import programmed_levels, weight_controls
from circuitgen.board.programming import SIZES, as_built_and_programmed, with_program
from circuitgen.bundle.contents import write_files
from circuitgen.bundle.datasheet import datasheet
from circuitgen.problem.problem import all_states
from circuitgen.problem.random_problems import random_problem
from circuitgen.support.units import ZERO_CELSIUS
from parametron.running.job import Job
from parametron.running.pipeline import run_jobs, simulate
from parametron.running.run_length import for_solving
from parametron.studies.measures import wilson_interval

FIRST_SEED = 25_000
BOARDS = 10
KINDS = ("maxcut", "ising", "qubo")
_A_BATCH = 8


@cache
def problem_of(number: int, spins: int = 8) -> parametron.Problem:
    """Return one of 3 to 8 variables, or one of 16. Half of the MaxCut problems have no negative weight."""
    seed = FIRST_SEED + number
    random, kind = np.random.default_rng(seed), KINDS[number % 3]
    size = int(random.integers(3, 9)) if spins == 8 else spins
    density, largest = random.choice([0.4, 1.0]), int(random.choice([1, 3, 7]))
    problem = random_problem(size, seed, kind=kind, density=density, max_weight=largest)
    return replace(problem, weights=abs(problem.weights)) if number % 6 == 0 else problem


def celsius_of(number: int) -> float:
    return 60 * (number % BOARDS) / (BOARDS - 1)


def drawn(
    number: int, spins: int = 8, problem: parametron.Problem | None = None, **settings: object
) -> parametron.Design:
    """Return that problem on one of ten boards, each of which has its temperature from 0 to 60 C."""
    given = {"preset": "programmable", "spins": spins, "tolerances": True, "draw": number % BOARDS}
    given |= {"temperature": ZERO_CELSIUS + celsius_of(number)} | settings
    return parametron.design(problem or problem_of(number, spins), **given)


def pins(designs: Sequence[parametron.Design], engine: str = "fastspice") -> list[np.ndarray]:
    """Return each one's pins at the end of a run: +1, -1, or 0 between the logic levels.

    The envelope engine has no pins, and gives its signals' signs.
    """
    jobs = [Job(for_solving(d, engine), engine, k, range(1)) for k, d in enumerate(designs)]
    found = []
    for first in range(0, len(jobs), _A_BATCH):
        ends = (measured.runs[0] for measured in simulate(jobs[first : first + _A_BATCH], 1))
        found += [run.pins.spins if run.pins else run.final_spins for run in ends]
        print(f"{sum(map(is_solved, designs, found))} of {len(found)} so far", file=sys.stderr)
    return found


def ground_states(design: parametron.Design) -> np.ndarray:
    """Return those of the weights as they are programmed, by trying every state."""
    levels, states = programmed_levels(design)[: design.n, : design.n], all_states(design.n)
    merits = ((states @ np.triu(levels, 1)) * states).sum(axis=1) + states @ levels.diagonal()
    return states[merits == merits.max()]


def is_solved(design: parametron.Design, state: np.ndarray) -> bool:
    return bool((ground_states(design) == state).all(axis=1).any())


def rate(title: str, hits: Sequence[bool], designs: Sequence[parametron.Design]) -> None:
    chance = np.mean([len(ground_states(design)) / 2**design.n for design in designs])
    interval = "{:.0%} to {:.0%}".format(*wilson_interval(sum(hits), len(hits)))
    row([title, len(hits), sum(hits), f"{np.mean(hits):.1%}", interval, f"{chance:.1%}"])


def _rates_header() -> None:
    header("Runs", "Count", "Ground state on the pins", "Share", "95% interval", "Chance")


def ground(runs: int) -> None:
    designs = [drawn(number) for number in range(runs)]
    states = pins(designs)
    hits = list(map(is_solved, designs, states))
    groups: dict[str, Callable[[int], bool]] = {
        "all": lambda _: True,
        **{kind: lambda k, kind=kind: problem_of(k).kind == kind for kind in KINDS},
        "3 or 4 variables": lambda k: problem_of(k).n <= 4,
        "7 or 8 variables": lambda k: problem_of(k).n >= 7,
        "every pair coupled": lambda k: (
            2 * len(problem_of(k).pairs) == problem_of(k).n * (problem_of(k).n - 1)
        ),
        "weights rounded": lambda k: designs[k].weights.error > 0,
    }
    _rates_header()
    for title, has in groups.items():
        if own := list(filter(has, range(runs))):
            rate(title, [hits[k] for k in own], [designs[k] for k in own])
    best = [
        state.all() and design.problem.objective(state) == design.problem.optimum()
        for design, state in zip(designs, states, strict=True)
    ]
    print(f"\n{sum(best)} runs end with the optimum of the weights as they were given.")
    print(sum(not state.all() for state in states), "end with a pin between the logic levels.")
    print("Missed:", *(k for k in range(runs) if not hits[k]))
    print(
        "Misses of each board:",
        *np.bincount(np.flatnonzero(~np.array(hits)) % BOARDS, None, BOARDS),
    )


def another_program(runs: int) -> None:
    """The control: each board has the program of the next problem of the same size."""
    designs, wrong = [drawn(number) for number in range(runs)], []
    for number, design in enumerate(designs):
        other = next(k for k in range(number + 1, 10**6) if problem_of(k).n == design.n)
        nominal = parametron.design(problem_of(other), preset="programmable", spins=8)
        wrong.append(with_program(design, nominal.problem, nominal.weights, nominal.crossbar.gain))
    _rates_header()
    rate("another problem's program", list(map(is_solved, designs, pins(wrong))), designs)


def annealed(runs: int) -> None:
    designs = [drawn(number, anneal=True) for number in range(runs)]
    _rates_header()
    rate("annealed", list(map(is_solved, designs, pins(designs))), designs)


def unit_weights(runs: int) -> None:
    """The kind of problem that Chou et al. measured: MaxCut on 4 nodes, with weights of 0 and 1."""
    edges = list(combinations(range(4), 2))
    graphs = [own for size in range(1, 7) for own in combinations(edges, size)]
    designs = []
    for number in range(runs):
        graph = networkx.empty_graph(4)
        graph.add_edges_from(graphs[number % len(graphs)])
        designs.append(drawn(number, problem=parametron.load(graph)))
    _rates_header()
    rate("4 nodes, unit weights", list(map(is_solved, designs, pins(designs))), designs)


def heavy_switches(runs: int) -> None:
    """The same boards, built with switches that have the most capacitance that Motorola allows."""
    designs = []
    for number in range(runs):
        settings = drawn(number).settings
        nominal = parametron.design(problem_of(number), preset="programmable", spins=8)
        values = nominal.board.values | {"cchannel": 35e-12, "ccommon": 80e-12}
        board = replace(nominal.board, values=values)
        designs.append(as_built_and_programmed(replace(nominal, settings=settings, board=board)))
    _rates_header()
    rate("35 and 80 pF", list(map(is_solved, designs, pins(designs))), designs)


def datasheets(_: int) -> None:
    """The soldered board's figures are for one problem with every pair coupled."""
    header("Spins", "Figure", "Value", "Note")
    for spins in SIZES:
        problem = random_problem(spins, FIRST_SEED, density=1.0, max_weight=7)
        for figure in datasheet(parametron.design(problem, preset="programmable")):
            if re.search("parts|power|solutions", figure.name):
                row([spins, figure.name, f"{figure.value:.4g}", figure.note])


def sixteen(runs: int, engine: str = "fastspice") -> None:
    """Both boards get the same problems, rounded alike. The soldered one is annealed, as usual."""
    designs = [drawn(number, 16) for number in range(runs)]
    soldered = [
        parametron.design(
            problem_of(k, 16),
            preset="board",
            bits=3,
            spin_times=220,
            tolerances=True,
            draw=k % BOARDS,
            temperature=ZERO_CELSIUS + celsius_of(k),
        )
        for k in range(runs)
    ]
    _rates_header()
    hits = []
    for title, boards in (("soldered", soldered), ("programmable", designs)):
        hits.append(list(map(is_solved, designs, pins(boards, engine))))
        rate(title, hits[-1], designs)
    change = np.diff(np.array(hits, float), axis=0)
    print(f"\nProgrammable less soldered: {change.mean():+.1%} ± {change.std() / runs**0.5:.1%}")


def agreement(runs: int) -> None:
    header("Run", "Variables", "Pins in fastspice", "In ngspice", "Ground state in each")
    for number in range(runs):
        design = drawn(number)
        states = [pins([design], engine)[0] for engine in ("fastspice", "ngspice")]
        levels = ("".join("0?1"[spin + 1] for spin in state) for state in states)
        row([number, design.n, *levels, [is_solved(design, state) for state in states]])


def validated(jobs: Sequence[Job]) -> Iterator[parametron.Result]:
    for first in range(0, len(jobs), _A_BATCH):
        yield from run_jobs(jobs[first : first + _A_BATCH], 1, None)


def right(runs: int) -> None:
    """Each has its own draw, but every fifth board is nominal."""
    header("Run", "Variables", "Verdict", "Signal error", "Weakest spin", "Worst element", "Failed")
    designs = (
        drawn(k, **{"tolerances": False, "draw": 0} if k % 5 == 4 else {"draw": k})
        for k in range(runs)
    )
    jobs = [
        Job(design, "fastspice", k, range(1), detailed=True) for k, design in enumerate(designs)
    ]
    for number, result in enumerate(validated(jobs)):
        comparison, readback = result.validation.comparison, result.validation.readback
        shares = (comparison.signal_error, comparison.power_shares.min(), readback.worst)
        failed = [f"{c.name} {c.detail}" for c in result.validation.checks if not c.passed]
        row([number, result.design.n, result.verdict, *(f"{x:.1%}" for x in shares), failed])


def stuck_bit(design: parametron.Design, number: int) -> tuple[str, tuple[int, int], int, int]:
    """Return a random control wire, its spins, and its weight before and after it turns over.

    The wires that change their weight by less than a fifth are left out.
    """
    levels, cases = programmed_levels(design), []
    for place in zip(*np.triu_indices(design.n), strict=True):
        level, (sign, bits) = int(levels[place]), weight_controls(*place, design.weights.bits)
        after = {
            wire: (abs(level) ^ 1 << k) * (-1 if level < 0 else 1) for k, wire in enumerate(bits)
        }
        cases += [
            (wire, place, level, wrong)
            for wire, wrong in ({sign: -level} | after).items()
            if wrong != level and abs(wrong - level) >= 0.2 * abs(level)
        ]
    return cases[np.random.default_rng(number).integers(len(cases))]


def stuck(runs: int) -> None:
    header("Run", "Wire", "Weight", "Becomes", "Verdict", "Faults", "The first")
    jobs, cases, counts = [], [], Counter[str]()
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(runs):
            design, folder = drawn(number), Path(scratch, str(number))
            cases.append(stuck_bit(design, number))
            files, pattern = (
                parametron.netlist(design, seed=number).files(),
                rf"(?<=param {cases[-1][0]}=)\d",
            )
            files["testbench.cir"] = re.sub(
                pattern, lambda bit: "10"[int(bit[0])], files["testbench.cir"]
            )
            write_files(folder, files)
            jobs.append(Job(design, "fastspice", number, range(1), detailed=True, folder=folder))
        for number, result in enumerate(validated(jobs)):
            (wire, place, level, wrong), faults = cases[number], result.validation.readback.faults
            spins = [str(k) for k in sorted(set(place))]
            named = [f.spins == spins and f.element in ("coupler", "field") for f in faults]
            counts.update({"named": any(named), "first": any(named[:1]), "alone": named == [True]})
            first = faults[0].message if faults else ""
            row([number, wire, level, wrong, result.verdict, len(faults), first])
    print(f"\nOf {runs}:", ", ".join(f"{int(count)} {what}" for what, count in counts.items()))


PARTS = {
    "ground": ground,
    "control": another_program,
    "annealed": annealed,
    "unit": unit_weights,
    "heavy": heavy_switches,
    "datasheets": datasheets,
    "sixteen": sixteen,
    "sixteen-model": partial(sixteen, engine="envelope"),
    "ngspice": agreement,
    "right": right,
    "stuck": stuck,
}

if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=PARTS)
    arguments.add_argument("runs", type=int)
    options = arguments.parse_args()
    PARTS[options.part](options.runs)
