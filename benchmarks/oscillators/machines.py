"""Machines of the preset `custom`: their answers, their verdicts, and the pump beside them."""

import itertools
import re
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import parametron
from benchmarks.common import Instances, header, parser, row
from circuitgen.bundle.contents import write_files
from circuitgen.presets import hardware_of
from circuitgen.problem.random_problems import random_problem
from circuitgen.synthesis.schedule import scheduled
from parametron.running.job import Job
from parametron.running.pipeline import run_job

SPIN_TIMES = 300
FAULTS = ("none", "missing", "crossed", "halved", "detuned")
DETUNING = 0.5
"""In radians a spin time."""


def problems(options) -> list[parametron.Problem]:
    """Of 6 to 12 spins, with weights to 3 either way. Every other one has fields."""
    kinds = ("ising", "maxcut")
    numbers = range(options.problems)
    return [random_problem(6 + k % 7, options.first + k, kind=kinds[k % 2]) for k in numbers]


def chance(problem) -> float:
    states = np.array(list(itertools.product((-1, 1), repeat=problem.n)))
    return float(np.mean(problem.objective(states) == problem.optimum()))


def ground(options) -> None:
    """The share of runs that end in a ground state. The error is that of a mean over the problems."""
    header("Oscillator", "Netlist", "Model", "Their difference", "Uncoupled netlist", "Chance")
    for choice in options.oscillators:
        shares = []
        for seed, problem in enumerate(problems(options)):
            design = parametron.design(
                problem, preset="custom", oscillator=choice, spin_times=SPIN_TIMES
            )
            model = parametron.solve(design, runs=64, seed=seed, workers=1)
            design = model.design
            weights = design.weights
            none = replace(weights, couplings=0 * weights.couplings, fields=0 * weights.fields)
            # Without couplers no length makes a difference, so those runs are short.
            short = replace(design.settings, spin_times=SPIN_TIMES / 20)
            uncoupled = scheduled(replace(design, settings=short), solve_spin_times=SPIN_TIMES)
            uncoupled = hardware_of(uncoupled).with_weights(none)
            circuit, control = (
                run_job(Job(machine, "fastspice", seed, range(runs)), 1, None)
                for machine, runs in ((design, options.runs), (uncoupled, options.runs))
            )
            best = problem.optimum()
            found = [
                np.mean([run.final_objective == best for run in result.runs])
                for result in (circuit, model, control)
            ]
            shares.append([*found[:2], found[0] - found[1], found[2], chance(problem)])
            if not all(run.oscillating for run in control.runs):
                print(f"The uncoupled machine of {problem.name} did not lock.")
        errors = np.std(shares, axis=0, ddof=1) / np.sqrt(len(shares))
        pairs = zip(np.mean(shares, axis=0), errors, strict=True)
        row([choice, *(f"{mean:.1%} ± {error:.1%}" for mean, error in pairs)])


def planted(netlist, kind: str, random: np.random.Generator) -> tuple[str, tuple[str, list[str]]]:
    """The text of `machine.sub` with one fault, and the element that has it."""
    design, text = netlist.design, netlist.files()["machine.sub"]
    labels = design.problem.labels
    if kind == "detuned":
        spin = int(random.integers(design.n))
        shift = DETUNING / (design.omega * design.spin_time)
        farads = abs(shift / design.oscillator.capacitor_pull)
        return f"{text}Cstray t{spin + 1} b{spin + 1} {farads}\n", ("oscillator", [labels[spin]])
    line = random.choice(re.findall(r"(?m)^Xj.*", text))
    name, t, b, first, second, weight = line.split()
    ohms = 2 * design.resistance / int(weight.removeprefix("weight"))
    replacement = {
        "none": line,
        "missing": "",
        "crossed": f"{name} {t} {b} {second} {first} {weight}",
        "halved": f"Rhalft {t} {first} {ohms}\nRhalfb {b} {second} {ohms}",
    }[kind]
    spins = [labels[int(number) - 1] for number in re.findall(r"\d+", name)]
    return text.replace(f"{line}\n", f"{replacement}\n"), ("coupler", spins)


# The check of an edited netlist's time step would take most of the time, and only gives warnings.
@patch("parametron.running.fastspice_tasks._has_edits", lambda _: False)
def verdicts(options) -> None:
    """Each problem's right machine, and the same with each fault, in the same noise."""
    header("Oscillator", "Fault", "Machines", "Pass", "Complete", "Named", "Named first", "Alone")
    for choice in options.oscillators:
        counts = {kind: Counter() for kind in options.faults}
        errors = []
        for seed, problem in enumerate(problems(options)):
            netlist = parametron.netlist(problem, preset="custom", oscillator=choice, seed=seed)
            random = np.random.default_rng(seed)
            for kind, count in counts.items():
                text, culprit = planted(netlist, kind, random)
                with tempfile.TemporaryDirectory() as folder:
                    write_files(Path(folder), netlist.files() | {"machine.sub": text})
                    job = Job(netlist.design, "fastspice", seed, range(1), True, Path(folder))
                    found = run_job(job, 1, None).summary()
                named = [(fault["element"], fault["spins"]) for fault in found["faults"] or []]
                passed = found["verdict"] == "pass"
                count.update(passed=passed, complete=passed and found["complete"])
                if kind == "none":
                    errors.append(np.degrees(found["phase_error"]))
                else:
                    count.update(named=culprit in named, first=named[:1] == [culprit])
                    count.update(alone=named == [culprit])
                if not (passed if kind == "none" else culprit in named):
                    failed = [check["name"] for check in found["checks"] if not check["passed"]]
                    print(f"{problem.name}, {kind}: failed {failed}, named {named}")
        for kind, count in counts.items():
            keys = ("passed", "complete", "named", "first", "alone")
            row([choice, kind, options.problems, *(int(count[key]) for key in keys)])
        if errors:
            print(
                f"Phase error in degrees: median {np.median(errors):.2f}, worst {max(errors):.2f}"
            )


GRIDS = {
    "pump": [
        {"preset": "ideal", "noise_start": noise, "augmentation": augmentation}
        for noise in (0.4, 0.76, 1.1)
        for augmentation in (0.1, 0.22, 0.5)
    ],
    "locked": [
        {"preset": "custom", "noise_start": noise, "sync_strength": sync}
        for noise in (0.55, 0.8, 1.1)
        for sync in (0.2, 0.38, 0.7)
    ],
}
FAMILIES = {
    "g05_60": ("g05_60.0", ["g05_60.1", "g05_60.2", "g05_60.3", "g05_60.4"]),
    "bqp250": ("bqp250-10", ["bqp250-1", "bqp250-2", "bqp250-3"]),
    "G1 to G3": ("G5", ["G1", "G2", "G3"]),
    "G6 to G8": ("G10", ["G6", "G7", "G8"]),
}


def pump(options) -> None:
    """How far final states fall short of the best known, in percent, with its standard error.

    Each machine gets its default, and the best of nine settings on another problem of the family.
    """
    instances = Instances(options.instances)

    def gaps(name, spin_times, settings):
        result = parametron.solve(
            instances.load(name), runs=16, workers=1, spin_times=spin_times, **settings
        )
        best = instances.best_known(name)
        # A run that gives no answer falls short by all.
        ends = np.array([run.final_objective or 0.0 for run in result.runs])
        return 100 * np.abs(ends - best) / abs(best)

    def shown(names, spin_times, settings):
        found = np.array([gaps(name, spin_times, settings) for name in names])
        error = np.sqrt(found.var(axis=1, ddof=1).mean() / found.size)
        return f"{found.mean():.3f} ± {error:.3f}"

    header("Problems", "Spin times", "Pump", "Locked", "Pump, tuned", "Locked, tuned", "Settings")
    for (family, (trial, names)), spin_times in itertools.product(FAMILIES.items(), (100, 1000)):
        tuned = [
            min(grid, key=lambda settings: gaps(trial, spin_times, settings).mean())
            for grid in GRIDS.values()
        ]
        defaults = [{"preset": grid[0]["preset"]} for grid in GRIDS.values()]
        cells = [shown(names, spin_times, settings) for settings in defaults + tuned]
        row([family, spin_times, *cells, [list(settings.values())[1:] for settings in tuned]])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ground, verdicts, pump)}
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=parts)
    arguments.add_argument("--oscillators", nargs="*", default=["lc", "ring"])
    arguments.add_argument("--problems", type=int, default=50)
    arguments.add_argument("--first", type=int, default=3200, help="the first problem's seed")
    arguments.add_argument("--runs", type=int, default=2, help="for `ground`: of each netlist")
    arguments.add_argument("--faults", nargs="*", default=FAULTS, choices=FAULTS)
    arguments.add_argument("--instances", type=Path, help="for `pump`: as for the other scripts")
    options = arguments.parse_args()
    parts[options.part](options)
