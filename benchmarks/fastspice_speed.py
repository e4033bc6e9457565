"""How fast fastspice is on the board: beside other simulators, at its start, and as the board grows."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import networkx as nx
from common import Instances, core_seconds, header, measure, parser, row, timed

import parametron
from circuitgen.presets import hardware_of
from circuitgen.problem.random_problems import random_problem
from circuitgen.synthesis.schedule import scheduled
from circuitgen.synthesis.synthesiser import synthesise_draws
from parametron.running import pipeline
from parametron.running.flat_decks import generated_deck
from parametron.running.job import Job
from parametron.running.run_length import estimate_seconds, for_solving
from spice_runner.fastspice.reading.equations import equations
from spice_runner.fastspice.solving.transient import transients
from spice_runner.simulators import SIMULATORS
from spice_runner.simulators.ngspice import EXECUTABLE_VARIABLE

BOARD = {"preset": "board", "tolerances": True}


def jobs(problem, engine, draws, **settings):
    first = parametron.design(problem, **BOARD, **settings)
    drawn = synthesise_draws(first.problem, first.settings, range(draws))
    return [Job(for_solving(d, engine), engine, 0, range(k, k + 1)) for k, d in enumerate(drawn)]


def our_rate(problem, draws):
    """Of whole runs: writing the netlist, reading it, the operating point and the demodulation count."""
    runs = jobs(problem, "fastspice", draws)
    brief = parametron.design(problem, spin_times=1, **BOARD)
    netlist = parametron.netlist(scheduled(brief, start_up=False))
    list(transients([equations(generated_deck(netlist))]))  # Loads the code.
    return draws * runs[0].design.cycles / core_seconds(lambda: pipeline.simulate(runs, 1))


def their_rate(problem, engine, cycles):
    """Of the cycles between these two, so that the simulator's start does not count."""
    f0 = parametron.design(problem, **BOARD).f0

    def seconds(length):
        with tempfile.TemporaryDirectory() as folder:
            design = scheduled(
                parametron.design(problem, time=length / f0, **BOARD), start_up=False
            )
            netlist = parametron.netlist(design, dialect=engine, output=folder)
            quiet = {"keep_raw": None, "waiting": lambda: None, "warn": lambda _: None}
            chunks = SIMULATORS[engine].transient(
                Path(folder), hardware_of(netlist.design).all_probes(), length / f0, **quiet
            )
            return core_seconds(lambda: list(chunks))

    return (cycles[1] - cycles[0]) / (seconds(cycles[1]) - seconds(cycles[0]))


def ratios(instances, options):
    header("Board", "Simulator", "Carrier cycles a core-second", "fastspice is faster by")
    for name, problem, draws, cycles in (
        ("10 spins, 8 draws", random_problem(10, 0), 8, (100, 400)),
        ("g05_60.0, one run", instances.load("g05_60.0"), 1, (2, 20)),
    )[options.skip :]:
        before, rates = (
            our_rate(problem, draws),
            {"ngspice": their_rate(problem, "ngspice", cycles)},
        )
        ours = (before + our_rate(problem, draws)) / 2
        if options.klu:
            os.environ[EXECUTABLE_VARIABLE] = options.klu
            rates["ngspice with KLU"] = their_rate(problem, "ngspice", cycles)
            del os.environ[EXECUTABLE_VARIABLE]
        if options.vacask:
            try:
                rates["VACASK"] = their_rate(problem, "vacask", cycles)
            except parametron.SimulatorError as error:
                print(error)
        row([name, "fastspice", f"{ours:,.0f}", ""])
        for simulator, rate in rates.items():
            row(["", simulator, f"{rate:.3g}", f"{ours / rate:.0f}"])


def start(instances, _):
    """The command `simulate`, for ten steps of a whole run's deck."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        parametron.netlist(instances.load("g05_60.0"), output=folder / "board", **BOARD)
        deck = folder / "board" / "testbench.cir"
        deck.write_text(
            deck.read_text().replace(".tran {tstep} {tstop}", ".tran {tstep} {10*tstep}")
        )
        caches = {"PARAMETRON_CACHE": f"{folder}/ours", "NUMBA_CACHE_DIR": f"{folder}/numba"}
        command = [sys.executable, "-m", "parametron", "simulate", deck, "-o", folder / "out.raw"]
        for name in ("First, compiling all", "Warm", "Warm"):
            wall, seconds = timed(
                lambda: core_seconds(
                    lambda: subprocess.run(
                        command, env=os.environ | caches, check=True, capture_output=True
                    )
                )
            )
            print(f"{name}: {wall:.2f} s, and {seconds:.2f} s of processor time")


def growth(_, __):
    """Regular graphs, each in a process of its own. The time of a step is that which a longer run adds."""
    header(
        "Spins", "Couplers", "Start (s)", "A step, a spin (ns)", "Memory (MB)", "Ten times as long"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for n, degree in ((60, 10), (200, 10), (600, 10), (2000, 10), (200, 40), (200, 160)):
            graph, steps = nx.random_regular_graph(degree, n, seed=0), max(2_000_000 // n, 2000)
            design, figures = parametron.design(graph, **BOARD), []
            f0, start_up_steps = design.f0, 48 * design.f0 * design.settling_time
            nx.write_edgelist(graph, problem := Path(scratch) / "graph.txt", data=False)
            for length in (steps, 10 * steps):
                flags = f"--engine fastspice --runs 1 --workers 1 --preset board --time {length / 48 / f0}"
                command = [
                    sys.executable,
                    "-m",
                    "parametron",
                    "solve",
                    str(problem),
                    *flags.split(),
                ]
                peaks = []
                seconds = core_seconds(
                    lambda c=command, p=peaks: p.append(
                        measure([*c, "--set", "tolerances=true"], allowed=(0, 1))[1]
                    )
                )
                figures.append((seconds, peaks[0]))
            (short, memory), (longer, later) = figures
            step = (longer - short) / (9 * steps)
            row(
                [
                    n,
                    n * degree // 2,
                    f"{short - step * (start_up_steps + steps):.1f}",
                    f"{1e9 * step / n:.0f}",
                    f"{memory:.0f}",
                    f"{later:.0f}",
                ]
            )


def large(instances, options):
    """One drawn board at transistor level, and the envelope engine's runs of the same board."""
    design = for_solving(parametron.design(instances.load(options.name), **BOARD), "fastspice")
    settings = replace(
        design.settings, spin_times=220.0, noise_start=0.45, noise_end=0.03
    ).changed()
    estimate = estimate_seconds(design, "fastspice", 1)
    with tempfile.TemporaryDirectory() as scratch:
        seconds, result = timed(
            lambda: parametron.validate(
                design.problem, engine="fastspice", output=options.output or scratch, **settings
            )
        )
    model = parametron.solve(design.problem, **settings)
    print(
        f"{seconds / 60:.1f} minutes with the report; the run's estimate was {estimate / 60:.1f}."
    )
    print(f"Processor time: {time.process_time() / 60:.1f} minutes.")
    print(f"Best known: {instances.best_known(options.name):g}")
    print({key: result.summary()[key] for key in ("runs", "verdict", "checks", "coverage")})
    finals = sorted(run.final_objective for run in model.runs)
    print(
        f"Envelope engine, final cuts: median {model.final_median:g}, from {finals[0]:g} to {finals[-1]:g}"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ratios, start, growth, large)}
    arguments = parser(__doc__)
    arguments.add_argument("part", choices=parts)
    arguments.add_argument("--klu", help="for `ratios`: the path of an ngspice that has KLU")
    arguments.add_argument("--vacask", action="store_true", help="for `ratios`: add VACASK")
    arguments.add_argument("--skip", type=int, default=0, help="for `ratios`: so many boards")
    arguments.add_argument("--name", default="G1", help="for `large`: the instance")
    arguments.add_argument("--output", help="for `large`: a folder that keeps the result")
    options = arguments.parse_args()
    parts[options.part](Instances(options.instances), options)
