"""The measurement of an oscillator, and its phase model, against ngspice and SciPy."""

import os
import tempfile
import tracemalloc
from pathlib import Path
from time import process_time

import numpy as np
from scipy.integrate import solve_ivp

import parametron
from benchmarks.common import cli, header, measure, parser, row, timed
from circuitgen.custom.cell import EXAMPLES
from circuitgen.physics.stimulus import initial_phases, noise_tables
from circuitgen.problem.random_problems import random_problem
from envelope.model.locked.equations import PhaseModel
from parametron.machines.custom.characterisation import default_sync_current
from parametron.machines.custom.measuring.bench import Bench
from parametron.machines.custom.measuring.measurement import measured

ROOM = 300.15
SKY130_RING = """\
* A ring of three differential stages, of sky130 transistors.
.option scale=1e-6
.param mc_mm_switch=0 mc_pr_switch=0
.include {process}/models/parameters/lod.spice
.include {process}/cells/nfet_01v8/sky130_fd_pr__nfet_01v8__mismatch.corner.spice
.include {process}/cells/nfet_01v8/sky130_fd_pr__nfet_01v8__tt.pm3.spice
.subckt stage inp inn outp outn tail vdd load=600f
Xp outn inp tail 0 sky130_fd_pr__nfet_01v8 w=20 l=0.5
Xn outp inn tail 0 sky130_fd_pr__nfet_01v8 w=20 l=0.5
Rp vdd outp 6k
Rn vdd outn 6k
Cp outp 0 {{load}}
Cn outn 0 {{load}}
Itail tail 0 150u
.ends stage
.subckt oscillator t b sync
Vdd vdd 0 1.8
X1 t b p1 n1 tail1 vdd stage
X2 p1 n1 p2 n2 tail2 vdd stage
X3 n2 p2 t b sync vdd stage load=5f
.ends oscillator
"""


def sky130_ring(packages: Path, folder: Path) -> str:
    process = packages.resolve() / "sky130" / "src" / "sky130_fd_pr"
    (folder / "sky130.sub").write_text(SKY130_RING.format(process=process))
    return str(folder / "sky130.sub")


def cost(choices: list[str], _) -> None:
    """The whole command, with an empty cache."""
    header("Oscillator", "Seconds", "Processor seconds", "Peak MB")
    for choice in choices:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["PARAMETRON_CACHE"] = folder
            before = sum(os.times()[2:4])
            seconds, megabytes = measure(cli("characterise", choice, "-o", f"{folder}/out"))
            used = sum(os.times()[2:4]) - before
        row([Path(choice).stem, f"{seconds:.1f}", f"{used:.1f}", f"{megabytes:.0f}"])


def locks(oscillator, current: float, offset: float) -> bool:
    """Whether a sync that is this many hertz off holds the phase within half a turn, in ngspice."""
    timing = oscillator.timing
    steps = timing.steps_per_cycle + 0.38
    half_sync = timing.simulated_frequency(1 / (timing.frequency * steps)) + offset
    # Long enough to see a slip from 1% outside the range.
    cycles = 4 * timing.frequency / oscillator.locking_range(current)
    trace = Bench(oscillator.cell, ROOM, timing.from_rest).run(
        period=1 / timing.frequency,
        cycles=timing.start_cycles + cycles,
        steps=steps,
        lines=[f"Isync 0 sync sin(0 {current} {2 * half_sync})"],
    )
    trace = trace.after(timing.start_cycles / timing.frequency)
    return np.ptp(np.unwrap(np.angle(trace.each_cycle(trace.signal, half_sync)))) < np.pi


def locking(choices: list[str], _) -> None:
    """Each edge is found by bisection, to 0.6%. One at 0.81 or 1.19 lies outside what was searched."""
    header(
        "Oscillator",
        "Sync (A)",
        "Predicted (Hz)",
        "Lower edge",
        "Upper edge",
        "Swept over predicted",
    )
    for choice in choices:
        oscillator = measured(choice, ROOM, 48)
        current = default_sync_current(oscillator)
        predicted = oscillator.locking_range(current)
        edges = []
        for side in (-1, 1):
            inside, outside = 0.8, 1.2
            for _ in range(5):
                middle = (inside + outside) / 2
                if locks(oscillator, current, side * middle * predicted):
                    inside = middle
                else:
                    outside = middle
            edges.append((inside + outside) / 2)
        shares = (f"{share:.3f}" for share in (*edges, np.mean(edges)))
        row([Path(choice).stem, f"{current:.3g}", f"{predicted:.4g}", *shares])


def window(choices: list[str], options) -> None:
    """Errors in degrees, as the rms over the problems, which have 8 spins and fields."""
    header(
        "Oscillator", "Coupling", "Cycles", "Phase model", "Worst", "Plain sine", "No model", "Pass"
    )
    for choice in choices:
        for strength in options.strengths:
            errors, passed, all_cycles = [], 0, []
            for seed in range(options.problems):
                problem = random_problem(8, 3100 + seed)
                settings = {"preset": "custom", "oscillator": choice}
                cycles = parametron.design(problem, **settings).spin_cycles / strength
                result = parametron.validate(
                    problem, engine=options.engine, seed=seed, spin_cycles=cycles, **settings
                )
                found = result.summary()
                errors.append([found[key] for key in ("phase_error", "sine_error", "hold_error")])
                passed += result.verdict == "pass"
                all_cycles.append(cycles)
            model, sine, hold = np.degrees(np.sqrt(np.mean(np.square(errors), axis=0)))
            worst = np.degrees(np.max(errors, axis=0)[0])
            figures = (f"{value:.2f}" for value in (model, worst, sine, hold))
            name = Path(choice).stem
            row(
                [name, strength, round(np.mean(all_cycles)), *figures, f"{passed} of {len(errors)}"]
            )


def in_scipy(design, run: int) -> np.ndarray:
    """The same equations and noise, with SciPy's default method and tolerances."""
    model = PhaseModel.of(design)
    noise = noise_tables(design, 0, run)[0]
    per_knot = design.noise_interval / design.spin_time

    def rates(time, phases):
        knot = min(int(time / per_knot), len(noise) - 2)
        current = noise[knot] + (time / per_knot - knot) * (noise[knot + 1] - noise[knot])
        return model.rates(phases[None], current[None])[0]

    stop = design.duration / design.spin_time
    return solve_ivp(rates, (0, stop), initial_phases(design, 0, run), t_eval=[stop]).y[:, -1]


def speed(choices: list[str], options) -> None:
    """Sixteen runs on one core, in processor seconds."""

    def seconds(work):
        started = process_time()
        value = work()
        return process_time() - started, value

    problem = parametron.load(options.graph)
    header("Oscillator", "Ours (s)", "SciPy (s)", "Ratio", "Our median cut", "SciPy's")
    for choice in choices:
        settings = {"preset": "custom", "oscillator": choice}
        parametron.solve(problem, runs=16, workers=1, spin_times=1, **settings)
        design = parametron.design(problem, spin_times=100, **settings)
        ours, result = seconds(lambda d=design: parametron.solve(d, runs=16, workers=1))
        theirs, ends = seconds(lambda d=result.design: [in_scipy(d, run) for run in range(16)])
        cut = np.median([problem.objective(np.where(np.cos(end) > 0, 1, -1)) for end in ends])
        row(
            [choice, f"{ours:.2f}", f"{theirs:.1f}", round(theirs / ours), result.final_median, cut]
        )


def scaling(choices: list[str], _) -> None:
    """Sixteen runs of 100 spin times, on random graphs with 10 edges at a node."""
    header("Spins", "Seconds", "Microseconds a spin", "Peak MB")
    for n in (100, 1000, 4000, 16000):
        problem = random_problem(n, 0, kind="maxcut", density=10 / n, max_weight=1)
        design = parametron.design(problem, preset="custom", oscillator=choices[0], spin_times=100)
        tracemalloc.start()
        parametron.solve(design, runs=16, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        seconds, _ = timed(lambda d=design: parametron.solve(d, runs=16, workers=1))
        row([n, f"{seconds:.2f}", round(1e6 * seconds / n), round(peak / 1e6)])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, locking, window, speed, scaling)}
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=parts)
    arguments.add_argument("--oscillators", nargs="*", default=list(EXAMPLES))
    arguments.add_argument(
        "--sky130", type=Path, help="a folder from `pip install --no-deps --target FOLDER sky130`"
    )
    arguments.add_argument("--engine", default="ngspice", help="for `window`")
    arguments.add_argument("--problems", type=int, default=3, help="for `window`")
    arguments.add_argument("--strengths", nargs="*", type=float, default=[2, 1, 0.5])
    arguments.add_argument("--graph", type=Path, help="for `speed`: the file of G1")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sky130 = [sky130_ring(options.sky130, Path(scratch))] if options.sky130 else []
        parts[options.part](options.oscillators + sky130, options)
