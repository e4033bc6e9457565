"""Right circuits must pass, and a single planted fault must be named first.

Each circuit's netlist is simulated, and judged from its waveform alone.
"""

from collections import defaultdict
from itertools import product

import numpy as np

import parametron
from benchmarks.common import header, parser, row, with_waveforms
from benchmarks.validation.judging import Calibration, validated
from benchmarks.validation.planting import KINDS, Planted, plant
from circuitgen.problem.random_problems import random_problem

FAULTY_PRESETS = ("device", "practical")
RIGHT_PRESETS = ("paper", "ideal", "device", "practical")


def circuit(
    preset: str, kind: str | None, number: int
) -> tuple[parametron.Netlist, Planted | None]:
    random = np.random.default_rng(number)
    problem_kind = "ising" if kind else ("ising", "maxcut")[number % 2]
    problem = random_problem(int(random.integers(8, 17)), number, kind=problem_kind, max_weight=7)
    netlist = parametron.netlist(problem, preset=preset, seed=number)
    return netlist, plant(netlist, kind, random) if kind else None


def outcome(case: object, planted: Planted | None, result: parametron.Result) -> dict[str, object]:
    readback, comparison = result.validation.readback, result.validation.comparison
    wanted = planted and (planted.element, planted.spins)
    found = {
        "passed": result.verdict == "pass",
        "blamed": bool(readback.faults),
        "first": any((f.element, f.spins) == wanted for f in readback.faults[:1]),
        "listed": any((u.element, u.spins) == wanted for u in readback.unchecked),
        "checked": readback.checked / readback.elements,
        "error": max(comparison.signal_error, comparison.pump_error),
        "unweighted": max(comparison.unweighted_signal_error, comparison.unweighted_pump_error),
        "worst spin": comparison.spin_errors.max(),
        "worst element": readback.worst,
    }
    print(
        f"{case} on {result.design.n} spins: {found}",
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
    keys = ("error", "unweighted", "worst spin", "worst element")
    header("Preset", "Circuits", "Passed", "Blamed", "Checked", *keys)
    for name, found in results.items():
        counts = (sum(r[key] for r in found) for key in ("passed", "blamed"))
        worst = (f"{max(r[key] for r in found):.2%}" for key in keys)
        row([name, len(found), *counts, f"{np.mean([r['checked'] for r in found]):.1%}", *worst])


if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=("faulty", "right"))
    arguments.add_argument("--engine", default="ngspice", choices=("fastspice", "ngspice"))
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
    made = [circuit(*case) for case in cases]
    edited = [(netlist, planted and planted.text) for netlist, planted in made]
    judged = validated(edited, options.engine, options.workers, options.keep)
    results, calibration = defaultdict(list), Calibration()
    for case, (_, planted), result in zip(cases, made, judged, strict=True):
        if isinstance(result, str):
            raise SystemExit(f"{case} was not simulated: {result}")
        results[case[1] or case[0]].append(outcome(case, planted, result))
        if not faulty:
            calibration.add(result)
    if faulty:
        report_faults(results)
    else:
        report_right(results)
        calibration.report()
