"""What cores, draws, another checkout and another simulator do to the time; and its estimates."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import networkx

import parametron
from benchmarks.common import ROOT, Instances, core_seconds, header, parser, row, timed
from circuitgen.bundle.contents import read_bundle
from circuitgen.design.settings import Settings
from circuitgen.presets import PUMPED_PRESETS
from circuitgen.problem.random_problems import random_problem
from parametron.machines import machine_of, machine_type
from parametron.running.run_length import estimate_seconds, for_solving, validation_seconds

REPEATS = 3
LONGEST_COMMAND_SECONDS = 10
BOARD = {"preset": "board", "tolerances": True, "spin_times": 220}
STUDIES = {
    "board, 10 spins": (10, BOARD),
    "board, 60 spins": (60, BOARD),
    "device, 10 spins": (10, {"mismatch_coupling": 0.05}),
    "device, 200 spins": (200, {"mismatch_coupling": 0.05, "spin_times": 220}),
}
SOLVE = """
import json, sys, time, parametron
problem = parametron.load(sys.argv[1])
parametron.solve(problem, spin_times=2)
started = time.perf_counter()
result = parametron.solve(problem, workers=1, seed=int(sys.argv[2]))
print(json.dumps([time.perf_counter() - started, [run.objective for run in result.runs]]))
"""


def in_turn(*works: Callable[[], object]) -> list[float]:
    """The median seconds of each. Taking turns spreads the machine's moods over all."""
    rounds = [[timed(work)[0] for work in works] for _ in range(REPEATS)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def cores(instances: Instances) -> None:
    header("16 runs", "One core", "Two", "Ratio")
    for engine, name in (("envelope", "G1"), ("native", "g05_60.0")):
        solve = partial(parametron.solve, instances.load(name), engine=engine)
        solve(spin_times=2)
        one, two = in_turn(partial(solve, workers=1), partial(solve, workers=2))
        row([f"{engine}, {name}", f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"])


def study(n: int, design: dict, draws: int, seeds: int) -> None:
    table = {"draws": draws, "seeds": seeds, "instances": [{"random": n}], "design": design}
    with tempfile.TemporaryDirectory() as folder:
        parametron.study(table, output=folder, workers=1)


def draws(_: Instances) -> None:
    """A study's start and its report cost the same for any count, so they are taken off."""
    header("Study", "A seed (ms)", "A draw (ms)", "Ratio")
    for name, (n, design) in STUDIES.items():
        runs = 16 + 8 * (3000 // (n + 20))
        sizes = ((1, 16), (1, runs), (16, 1), (runs, 1))
        study(n, design, 16, 1)
        times = in_turn(*(partial(study, n, design, *size) for size in sizes))
        seed, draw = (1e3 * (times[k + 1] - times[k]) / (runs - 16) for k in (0, 2))
        row([name, f"{seed:.2f}", f"{draw:.2f}", f"{draw / seed:.2f}"])


def estimates(_: Instances) -> None:
    """The CPU time of 8 runs over its estimate. A run is as long as is estimated to take 0.5 s."""
    graphs = {
        "10 spins": networkx.petersen_graph(),
        "grid": networkx.grid_2d_graph(30, 30),
        "half dense": networkx.gnp_random_graph(200, 0.5, seed=0),
        "complete": networkx.complete_graph(100),
        "hubs": networkx.barabasi_albert_graph(1000, 2, seed=0),
        "star": networkx.star_graph(200),
    }
    machines = {
        name: {"preset": name}
        for name in PUMPED_PRESETS
        if "spins" not in PUMPED_PRESETS[name].own_settings
    }
    machines["thermal noise"] = {"preset": "ideal", "thermal_noise": True, "pump_q": 3000}
    header("Engine", "Design", *graphs)
    for engine in ("envelope", "native"):
        for name, settings in machines.items():
            if engine not in machine_type(Settings.parse(settings)).refused_engines:
                ratios = [_over_estimate(graph, engine, settings) for graph in graphs.values()]
                row([engine, name, *ratios])


def _over_estimate(graph: networkx.Graph, engine: str, settings: dict) -> str:
    def lasting(seconds: float) -> parametron.Design:
        length = usual.duration * seconds / estimate_seconds(usual, engine, 8, 1)
        design = parametron.design(graph, time=max(length, 12 / usual.f0), **settings)
        return for_solving(design, engine)

    usual = for_solving(parametron.design(graph, **settings), engine)
    try:
        parametron.solve(lasting(0.01), engine=engine, runs=1)
        design, started = lasting(0.5), time.process_time()
        parametron.solve(design, engine=engine, runs=8, workers=1)
    except parametron.SimulatorError:
        return "stops"
    return f"{(time.process_time() - started) / estimate_seconds(design, engine, 8, 1):.2f}"


def commands(_: Instances) -> None:
    """The processor time of commands that `inspect` lists, over its estimate for one core."""
    cases = {
        "device, 10 spins": (10, {"preset": "device"}),
        "practical, 12 spins": (12, {"preset": "practical", "spin_times": 10}),
        "ideal, 16 spins": (16, {"preset": "ideal", "spin_times": 10}),
        "board, 4 spins": (4, {"preset": "board", "spin_times": 60}),
        "board, 40 spins": (40, {"preset": "board", "spin_times": 20}),
        "programmable, 8 spins": (8, {"preset": "programmable", "spin_times": 40}),
        "custom, 8 spins": (8, {"preset": "custom", "oscillator": "lc", "spin_times": 20}),
    }
    engines = ("fastspice", "native", "ngspice")
    header("Design", *(f"validate, {engine}" for engine in engines), "solve, fastspice")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["PARAMETRON_CACHE"] = cache  # So that no control is cached.
        for name, (n, settings) in cases.items():
            problem = random_problem(n, 0)
            design = parametron.design(problem, **settings)
            ratios = [_validation_ratio(problem, settings, engine) for engine in engines]
            solved = for_solving(design, "fastspice")
            parametron.solve(design, runs=4, workers=1)  # Compiles the model, which also runs.
            seconds = core_seconds(
                partial(parametron.solve, solved, engine="fastspice", runs=4, workers=1)
            )
            row([name, *ratios, f"{seconds / estimate_seconds(solved, 'fastspice', 4, 1):.2f}"])


def _validation_ratio(problem: parametron.Problem, settings: dict, engine: str) -> str:
    def brief(spin_times: float) -> parametron.Design:
        return parametron.design(problem, **settings | {"spin_times": spin_times})

    design = brief(4) if engine == "ngspice" else parametron.design(problem, **settings)
    if engine in machine_of(design).refused_engines:
        return ""
    estimate = validation_seconds(design, engine, 1)
    if estimate > LONGEST_COMMAND_SECONDS:
        return ""
    if engine != "ngspice":
        parametron.validate(brief(3.5), engine=engine, workers=1)  # Compiles.
    seconds = core_seconds(partial(parametron.validate, design, engine=engine, workers=1))
    return f"{seconds / estimate:.2f}"


def checkouts(instances: Instances, other: Path) -> None:
    header("Default solve of G22, one core", "Seconds", "Mean cut", "Standard error")
    measured: dict[Path, list] = {other: [], ROOT: []}
    for seed in range(REPEATS):
        for folder, found in measured.items():
            command = [sys.executable, "-c", SOLVE, instances.path("G22").resolve(), str(seed)]
            found.append(json.loads(subprocess.check_output(command, cwd=folder)))
    for name, found in zip(("the other checkout", "this one"), measured.values(), strict=True):
        seconds = statistics.median(time for time, _ in found)
        cuts = [cut for _, some in found for cut in some]
        error = statistics.stdev(cuts) / len(cuts) ** 0.5
        row([name, round(seconds, 1), round(statistics.mean(cuts), 1), round(error, 1)])


def simulators(instances: Instances, with_klu: Path) -> None:
    header("g05_60.0, 3 spin times", "Seconds", "Signal error", "Pump error", "Verdict")
    for name, engine, klu in (
        ("ngspice without KLU", "ngspice", False),
        ("ngspice with KLU", "ngspice", True),
        ("VACASK", "vacask", False),
    ):
        with tempfile.TemporaryDirectory() as folder:
            parametron.netlist(instances.load("g05_60.0"), spin_times=3, output=folder)
            deck = Path(folder, "testbench.cir")
            if engine == "ngspice" and not klu:
                deck.write_text(deck.read_text().replace(".options klu ", ".options "))
                assert "klu" not in deck.read_text().split()
            os.environ["PARAMETRON_NGSPICE"] = str(with_klu)
            target = folder if engine == "ngspice" else read_bundle(Path(folder))
            result = parametron.validate(target, engine=engine)
        errors = (f"{result.summary()[key]:.3%}" for key in ("signal_error", "pump_error"))
        row([name, round(result.wall_time), *errors, result.verdict])


if __name__ == "__main__":
    parts = {
        "cores": cores,
        "draws": draws,
        "checkouts": checkouts,
        "simulators": simulators,
        "estimates": estimates,
        "commands": commands,
    }
    arguments = parser(__doc__)
    arguments.add_argument("part", choices=parts)
    arguments.add_argument(
        "path", nargs="*", type=Path, help="the other checkout, or an ngspice that has KLU"
    )
    options = arguments.parse_args()
    parts[options.part](Instances(options.instances), *options.path)
