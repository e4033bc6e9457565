"""Right circuits must pass, and a single planted fault must be named first.

Each circuit is simulated by bare ngspice, and judged from its waveform alone.
"""

import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from common import bare_ngspice, header, parser, row, with_waveforms
from planting import KINDS, plant

import parametron
from circuitgen.problem.random_problems import random_problem

FAULTY_PRESETS = ("device", "practical")
RIGHT_PRESETS = ("paper", "ideal", "device", "practical")


def trial(keep: Path | None, case: tuple[str, str | None, int]) -> dict[str, object]:
    preset, kind, number = case
    random = np.random.default_rng(number)
    problem_kind = "ising" if kind else ("ising", "maxcut")[number % 2]
    problem = random_problem(int(random.integers(8, 17)), number, kind=problem_kind, max_weight=7)
    netlist = parametron.netlist(problem, preset=preset, seed=number)
    planted = plant(netlist, kind, random) if kind else None
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep / f"{preset}-{kind}-{number}" if keep else Path(scratch)
        files = netlist.files() | ({"machine.sub": planted.text} if planted else {})
        result = parametron.validate(netlist, bare_ngspice(folder, files))
    readback, comparison = result.validation.readback, result.validation.comparison
    wanted = planted and (planted.element, planted.spins)
    found = {
        "passed": result.verdict == "pass",
        "blamed": bool(readback.faults),
        "first": any((f.element, f.spins) == wanted for f in readback.faults[:1]),
        "listed": any((u.element, u.spins) == wanted for u in readback.unchecked),
        "checked": readback.checked / readback.elements,
        "error": max(comparison.signal_error, comparison.pump_error),
        "worst spin": comparison.spin_errors.max(),
        "worst element": readback.worst,
    }
    print(
        f"{case} on {problem.n} spins: {found}",
        [f.message for f in readback.faults[:2]],
        flush=True,
    )
    return found


def report_faults(results: dict[str, list[dict]]) -> None:
    header("Fault", "Planted", "Named first", "Passed, listed as unchecked", "Passed in silence")
    for name, found in (results | {"all": [r for part in results.values() for r in part]}).items():
        passed = [r["listed"] for r in found if r["passed"]]
        row(
            [
                name,
                len(found),
                sum(r["first"] for r in found),
                passed.count(True),
                passed.count(False),
            ]
        )


def report_right(results: dict[str, list[dict]]) -> None:
    keys = ("error", "worst spin", "worst element")
    header("Preset", "Circuits", "Passed", "Blamed", "Checked", *keys)
    for name, found in results.items():
        counts = (sum(r[key] for r in found) for key in ("passed", "blamed"))
        worst = (f"{max(r[key] for r in found):.2%}" for key in keys)
        row([name, len(found), *counts, f"{np.mean([r['checked'] for r in found]):.1%}", *worst])


if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=("faulty", "right"))
    arguments.add_argument("--presets", nargs="*")
    arguments.add_argument(
        "--repeats", type=int, help="default: 4 of each fault, 10 right circuits"
    )
    options = with_waveforms(arguments).parse_args()
    faulty = options.part == "faulty"
    presets = options.presets or (FAULTY_PRESETS if faulty else RIGHT_PRESETS)
    grid = product(
        range(options.repeats or (4 if faulty else 10)), presets, KINDS if faulty else [None]
    )
    cases = [(preset, kind, 1000 + number) for number, (_, preset, kind) in enumerate(grid)]
    results = defaultdict(list)
    with ProcessPoolExecutor(options.workers) as pool:
        for (preset, kind, _), found in zip(
            cases, pool.map(partial(trial, options.keep), cases), strict=True
        ):
            results[kind or preset].append(found)
    (report_faults if faulty else report_right)(results)
