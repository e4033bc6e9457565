"""Drawn boards at transistor level, judged by their pins at the end of one run.

The sizing was tried on random problems with seeds under 1,000. These have seeds from 7,000.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from statistics import median

import networkx
import numpy as np

import parametron
from benchmarks.common import header, parser, row
from circuitgen.board.assembly import as_built
from circuitgen.board.bring_up import trimmed_offset
from circuitgen.bundle.contents import write_files
from circuitgen.presets.idle_settings import checked_settings
from circuitgen.problem.random_problems import random_problem
from circuitgen.spice.junction import NOMINAL_TEMPERATURE
from circuitgen.support.units import ZERO_CELSIUS
from envelope.measurement.readout import Run
from envelope.validation.comparison import window_errors
from envelope.validation.windows import Windows
from parametron.running.controls import recording
from parametron.running.job import Job
from parametron.running.pipeline import run_jobs, simulate
from parametron.running.run_length import for_solving
from parametron.studies.measures import wilson_interval

FIRST_SEED = 7000
REELS = [{"inductors": one, "varactors": other} for one, other in product((1, -1), repeat=2)]
FLAT = [
    {"varactor_slope": 0.7},
    {"supply_scale": 0.95, "clock_offset": 0.01, "varactor_slope": 0.7},
]
CORNERS = [
    *FLAT,
    {"varactor_slope": 1.3},
    {"supply_scale": 1.05, "clock_offset": -0.01, "varactor_slope": 1.3},
    {"supply_scale": 0.95},
    {"supply_scale": 1.05},
    {"clock_offset": -0.01},
    {"clock_offset": 0.01},
]
LOOSER = {
    "as designed": {},
    "inductors of 10%": {"_inductor": {"tolerance": 0.1}},
    "inductors of 2%": {"_inductor": {"tolerance": 0.02}},
    "inductors whose whole error is their own": {"_inductor": {"own": 1.0}},
    "capacitors of 10%": {"capacitor": {"tolerance": 0.1}},
    "capacitors of 20%": {"capacitor": {"tolerance": 0.2}},
    "resistors of 5%": {"resistor": {"tolerance": 0.05}},
}
"""What changes in each series whose stock's name ends so."""


@cache
def problem_of(number: int) -> parametron.Problem:
    kind = "ising" if number % 4 == 1 else "qubo" if number % 8 == 7 else "maxcut"
    return random_problem(8 + number % 5, FIRST_SEED + number, kind=kind)


def drawn(
    number: int,
    problem: parametron.Problem | None = None,
    limits: dict[str, int] | None = None,
    series: dict[str, dict[str, float]] | None = None,
    **settings: object,
) -> parametron.Design:
    """Return that board, at one of seven temperatures from 0 to 60 C."""
    given = {"preset": "board", "tolerances": True, "draw": number, "spin_times": 220}
    given |= {"temperature": ZERO_CELSIUS + 10 * (number % 7)} | settings
    sized = {key: given[key] for key in ("preset", "loop_speed") if key in given}
    nominal = parametron.design(problem or problem_of(number), **sized)
    stocks = {
        stock: replace(own, **next((v for k, v in (series or {}).items() if stock.endswith(k)), {}))
        for stock, own in nominal.board.series.items()
    }
    board = replace(nominal.board, series=stocks)
    return as_built(replace(nominal, settings=checked_settings(given), board=board), limits)


def pins(
    design: parametron.Design, number: int, engine: str = "fastspice"
) -> tuple[float | None, str]:
    """Return the objective on the pins at the end of one run, and their levels."""
    (result,) = run_jobs([Job(for_solving(design, engine), engine, number, range(1))], 1, None)
    levels = "".join("0?1"[spin + 1] for spin in result.runs[0].pins.spins)
    return result.table()[0].get("pin_objective"), levels


def solved(design: parametron.Design, number: int, gear: bool) -> tuple[Run, float]:
    """Return one run of a solve, and its larger window error. `gear` runs it in ngspice, by Gear's method."""
    engine = "ngspice" if gear else "fastspice"
    job = Job(for_solving(design, engine), engine, number, range(1), detailed=True)
    with tempfile.TemporaryDirectory() as scratch:
        if gear:
            files = parametron.netlist(job.design, seed=number).files()
            files["testbench.cir"] = files["testbench.cir"].replace("method=trap", "method=gear")
            write_files(Path(scratch), files)
            job = replace(job, folder=Path(scratch))
        (measured,) = simulate([job], 1)
    return measured.runs[0], max(window_errors(Windows(*recording(job, measured.envelopes))))


def counted(title: str, numbers: range, board: Callable[[int], parametron.Design]) -> None:
    oscillating = in_tanks = on_pins = 0
    worst_error = 0.0
    for number in numbers:
        run, error = solved(board(number), number, title == "gear")
        problem = problem_of(number)
        spins = run.pins.spins
        is_on_pins = spins.all() and problem.objective(spins) == problem.optimum()
        oscillating += run.oscillating
        in_tanks += run.oscillating and run.final_objective == problem.optimum()
        on_pins += is_on_pins
        worst_error = max(worst_error, error)
        print(f"{title}: board {number}, solved {is_on_pins}, error {error:.1%}", file=sys.stderr)
    interval = "{:.0%} to {:.0%}".format(*wilson_interval(on_pins, len(numbers)))
    row([title, len(numbers), oscillating, in_tanks, on_pins, interval, f"{worst_error:.1%}"])


def uncoupled(number: int) -> parametron.Design:
    design = drawn(number)
    weights = replace(design.weights, couplings=0 * design.weights.couplings)
    return replace(design, weights=weights)


def counts(
    part: str, boards: int
) -> Iterator[tuple[str, range, Callable[[int], parametron.Design]]]:
    if part == "reels":
        for k, (limits, trim) in enumerate(product(REELS, (True, False))):
            numbers = range(k // 2 * boards, (k // 2 + 1) * boards)
            settings = {"limits": limits, "trim": trim}
            yield str(settings), numbers, lambda number, own=settings: drawn(number, **own)
    elif part in ("corners", "flat"):
        # `flat` runs the same boards and problems as the first two corners, for longer.
        corners = CORNERS if part == "corners" else [own | {"spin_times": 500} for own in FLAT]
        for k, corner in enumerate(corners):
            numbers = range(k * boards, (k + 1) * boards)
            yield str(corner), numbers, lambda number, own=corner: drawn(number, **own)
    else:
        yield part, range(boards), BOARDS[part]


def agreement(boards: int) -> None:
    header("Board", "Optimum", "fastspice", "Its pins", "ngspice", "Its pins")
    for number in range(boards):
        found = (pins(drawn(number), number, engine) for engine in ("fastspice", "ngspice"))
        row([number, problem_of(number).optimum(), *(cell for pair in found for cell in pair)])


def looser(boards: int) -> None:
    """On the envelope engine, with 16 runs of each board. Every row has the same draws and noise."""
    header("Parts", "Runs that end in the ground state", "Change", "Its standard error")
    usual = None
    for title, series in LOOSER.items():
        shares = np.zeros(boards)
        for k in range(boards):
            design = for_solving(drawn(k, series=series), "envelope")
            (measured,) = simulate([Job(design, "envelope", k, range(16))], 1)
            shares[k] = np.mean(
                [r.final_objective == problem_of(k).optimum() for r in measured.runs]
            )
        usual = shares if usual is None else usual
        change = shares - usual
        row(
            [
                title,
                *(f"{x:.1%}" for x in (shares.mean(), change.mean(), change.std() / boards**0.5)),
            ]
        )


def trims(boards: int) -> None:
    """The bring-up on the transistors' own `m` points. A faster loop lets each reading settle sooner."""
    header("Board", "Reels", "Trim from the model's readings", "From the transistors'")
    for number, limits in enumerate([*REELS, *[None] * boards][:boards]):
        settings = {"temperature": NOMINAL_TEMPERATURE, "loop_speed": 0.03, "spin_times": 70}
        settings |= {"problem": problem_of(5 * number), "limits": limits, "anneal": False}
        untrimmed = drawn(number, trim=False, **settings)

        @cache
        def reading(offset: float, design: parametron.Design = untrimmed) -> np.ndarray:
            moved = for_solving(replace(design, f0=design.f0 * (1 + offset)), "fastspice")
            (measured,) = simulate([Job(moved, "fastspice", 0, range(1), detailed=True)], 1)
            return np.array_split(measured.envelopes.loop, 4)[-1].mean(axis=0)

        found = trimmed_offset(
            untrimmed.board, lambda offsets: np.array([reading(x) for x in offsets.round(4)])
        )
        row([number, limits or "drawn", drawn(number, **settings).board.trim, found])


def annealed_cut(graph: networkx.Graph) -> float:
    """Return the best cut of 200 runs of simulated annealing."""
    weights, random = networkx.to_numpy_array(graph), np.random.default_rng(0)
    spins = random.choice([-1.0, 1.0], (len(weights), 200))
    for heat in np.geomspace(4, 0.2, 500):
        for k, draws in enumerate(random.logistic(0, heat, spins.shape)):
            spins[k] = np.where(2 * weights[k] @ spins < draws, 1.0, -1.0)
    return float((weights.sum() - (spins * (weights @ spins)).sum(axis=0).min()) / 4)


def large(boards: int) -> None:
    """Each board has its own graph, with half of all edges. A pin between the levels counts as a cut of 0."""
    header("Spins", "Spin times", "Boards", "Median of the best known cut", "Each")
    for spins, length in ((20, 220), (64, 500)):
        shares = []
        for number in range(boards):
            graph = networkx.gnp_random_graph(spins, 0.5, seed=FIRST_SEED + number)
            cut = pins(drawn(number, parametron.load(graph), spin_times=length), number)[0] or 0.0
            shares.append(cut / max(cut, annealed_cut(graph)))
        row([spins, length, boards, f"{median(shares):.1%}", " ".join(f"{x:.1%}" for x in shares)])


BOARDS = {
    "ground": drawn,
    "untrimmed": lambda number: drawn(number, trim=False),
    "uncoupled": uncoupled,
    "quiet": lambda number: drawn(number, anneal=False),
    "gear": drawn,
}
TABLES = {"ngspice": agreement, "looser": looser, "trims": trims, "large": large}

if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=[*BOARDS, "reels", "corners", "flat", *TABLES])
    arguments.add_argument("boards", type=int, help="how many, for each row")
    options = arguments.parse_args()
    if options.part in TABLES:
        TABLES[options.part](options.boards)
    else:
        header(
            *("Boards", "Runs", "Oscillate", "Ground state in the tanks", "On the pins"),
            *("95% interval", "Worst window error"),
        )
        for count in counts(options.part, options.boards):
            counted(*count)
