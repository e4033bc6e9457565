"""Drawn boards in ngspice, judged by the state in which one run ends. Nothing was tuned on these."""

import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from common import bare_ngspice, header, parser, row, with_waveforms

import parametron
from circuitgen.problem.random_problems import random_problem
from parametron.running.run_length import for_solving

KELVIN = (273.15, 300.15, 333.15)
SHORT: dict[str, object] = {"spin_times": 100}
CORNERS = [
    {"supply_scale": 0.95},
    {"supply_scale": 1.05},
    {"clock_offset": -0.01},
    {"clock_offset": 0.01},
    {"varactor_slope": 0.7},
    {"varactor_slope": 1.3},
    {"supply_scale": 0.95, "clock_offset": 0.01, "varactor_slope": 0.7},
    {"supply_scale": 1.05, "clock_offset": -0.01, "varactor_slope": 1.3},
]


@dataclass(frozen=True)
class Trial:
    title: str
    number: int
    settings: dict[str, object] = field(default_factory=dict)
    edit: tuple[str, str] = ("", "")
    """A pattern in the deck, and what replaces it."""
    solve: bool = True
    """False for a validation's stronger noise and finer step."""


TRIALS = {
    "ground": [Trial("as designed", number) for number in range(30)],
    "uncoupled": [
        Trial("couplers removed", number, edit=(r"(?m)^Xj.*\n(\+.*\n)*", ""))
        for number in range(30)
    ],
    "quiet": [Trial("no annealing", number, {"anneal": False}) for number in range(30)],
    "corners": [Trial(str(corner), 5 * number, corner) for number, corner in enumerate(CORNERS)],
    "flat": [
        Trial(f"{CORNERS[index]}, longer", number, CORNERS[index] | {"spin_times": 500})
        for index, number in ((4, 5), (6, 30))
    ],
    "gear": [
        Trial("Gear's method", number, {"steps_per_cycle": 48}, edit=("method=trap", "method=gear"))
        for number in (0, 5, 10)
    ],
    "windows": [
        *(
            Trial("nominal", number, {"tolerances": False, "draw": None} | SHORT, solve=False)
            for number in (1, 10)
        ),
        *(Trial("drawn", number, SHORT, solve=False) for number in (0, 2, 7, 9)),
    ],
}


def outcome(keep: Path | None, trial: Trial) -> tuple[bool, bool, bool, bool, float]:
    number = trial.number
    kind = "ising" if number % 4 == 1 else "qubo" if number % 8 == 7 else "maxcut"
    problem = random_problem(8 + number % 5, 5000 + number, kind=kind)
    settings = {
        "preset": "board",
        "tolerances": True,
        "draw": number,
        "temperature": KELVIN[number % 3],
        "steps_per_cycle": 24 if trial.solve else 48,
    }
    design = parametron.design(problem, **settings | trial.settings)
    netlist = parametron.netlist(
        for_solving(design, "ngspice") if trial.solve else design, seed=number
    )
    files = {name: re.sub(*trial.edit, text) for name, text in netlist.files().items()}
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep / re.sub(r"[^\w-]", "", f"{trial.title}-{number}") if keep else Path(scratch)
        record = parametron.validate(netlist, bare_ngspice(folder, files)).summary()
    run, error = record["runs"][0], max(record["signal_error"], record["pump_error"])
    faults = [fault["message"] for fault in record["faults"][:2]]
    print(
        trial.title,
        problem.name,
        run,
        problem.optimum(),
        record["verdict"],
        error,
        faults,
        flush=True,
    )
    solved = run["final_objective"] == problem.optimum()
    return (
        run["oscillating"],
        solved,
        run.get("pins_agree", False),
        record["verdict"] == "pass",
        error,
    )


if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("parts", nargs="+", choices=TRIALS)
    options = with_waveforms(arguments).parse_args()
    trials = [trial for part in options.parts for trial in TRIALS[part]]
    with ProcessPoolExecutor(options.workers) as pool:
        outcomes = list(pool.map(partial(outcome, options.keep), trials))
    header(
        "Boards",
        "Runs",
        "Oscillate",
        "End in the ground state",
        "Pins agree",
        "Pass",
        "Worst window error",
    )
    for title in dict.fromkeys(trial.title for trial in trials):
        *counts, errors = zip(
            *(o for t, o in zip(trials, outcomes, strict=True) if t.title == title), strict=True
        )
        row([title, len(errors), *map(sum, counts), f"{max(errors):.1%}"])
