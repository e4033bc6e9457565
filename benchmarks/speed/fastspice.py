"""How fast fastspice is on the board: at its start, and as the board grows."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import networkx as nx

import parametron
from benchmarks.common import Instances, core_seconds, header, measure, parser, row, timed
from parametron.running.run_length import estimate_seconds, for_solving

BOARD = {"preset": "board", "tolerances": True}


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
    parts = {part.__name__: part for part in (start, growth, large)}
    arguments = parser(__doc__)
    arguments.add_argument("part", choices=parts)
    arguments.add_argument("--name", default="G1", help="for `large`: the instance")
    arguments.add_argument("--output", help="for `large`: a folder that keeps the result")
    options = arguments.parse_args()
    parts[options.part](Instances(options.instances), options)
