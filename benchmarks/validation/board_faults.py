"""Breaks each part of a board's oscillator, or each shared part, and validates right boards as the control.

A broken board is harmless if, in the same noise, it is like the right one in all of these:

- In each quarter of the run, each spin's mean amplitude is within 10% of the nominal amplitude, and
  its mean loop voltage within 10% of the operating one.
- Each pin's mean level, under a steady signal of either sign, is within 10% of the logic level.
- No pin is wrong at 2% more of the readouts, and the pins end in the same objective.
"""

import argparse
import re
from collections import Counter, defaultdict

import numpy as np
from scipy.ndimage import minimum_filter1d

import parametron
from benchmarks.common import header, parser, row, with_waveforms
from benchmarks.validation.judging import Calibration, Circuit, validated
from benchmarks.validation.planting import in_one_spin, oscillator, part_faults, shared_parts
from circuitgen.presets import hardware_of
from circuitgen.problem.random_problems import random_problem

SQUARE = parametron.Problem.from_terms(
    "maxcut", "1234", [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)], [2, 1, 2, 1, 3]
)
"""That of the designer's tutorial."""
HARMLESS_SHARE, HARMLESS_WRONG = 0.1, 0.02
BOARDS_OF_A_PROBLEM = 4


def behaviour(result: parametron.Result) -> dict[str, np.ndarray]:
    """Return what decides harm, each in units of the difference that is harmful."""
    design, envelopes = result.design, result.validation.envelopes
    x, window = envelopes.volts[:, 0] / design.amplitude, result.validation.comparison.window

    def quarters(values: np.ndarray) -> np.ndarray:
        return np.array([part.mean(axis=0) for part in np.array_split(values, 4)]) / HARMLESS_SHARE

    def level(sign: int) -> np.ndarray:
        steady = minimum_filter1d(sign * x.real, 2 * window + 1, axis=0) > 0.7
        return (envelopes.pins * steady).sum(axis=0) / np.maximum(steady.sum(axis=0), 1)

    logic = HARMLESS_SHARE * design.board.values["vlogic"]
    return {
        "amplitudes": quarters(np.abs(x)),
        "loops": quarters(envelopes.loop / design.loop.level),
        "pin levels": np.array([level(1), level(-1)]) / logic,
        "wrong pins": result.runs[0].pins.wrong / HARMLESS_WRONG,
    }


def harms(result: parametron.Result, right: parametron.Result) -> list[str]:
    own, wanted = behaviour(result), behaviour(right)
    found = [name for name in own if not (np.abs(own[name] - wanted[name]) <= 1).all()]
    answers = [one.table()[0].get("pin_objective") for one in (result, right)]
    return found + ["answer"] * (answers[0] != answers[1])


def faulty(options: argparse.Namespace, settings: dict[str, object]) -> None:
    problem = parametron.load(options.problem) if options.problem else SQUARE
    netlist = parametron.netlist(problem, seed=options.seed, **settings)
    text = netlist.files()["machine.sub"]
    blocks = {
        part: block
        for block, parts in hardware_of(netlist.design).parts_by_block().items()
        for part in parts
    }
    faults = part_faults(shared_parts(text) if options.shared else oscillator(text))
    # The spins take turns, so that no order of the list can name the right one by luck.
    cases = [(k % problem.n, *fault) for k, fault in enumerate(faults, options.seed)]
    cases = [case for case in cases if re.search(options.blocks, blocks.get(case[1], "other"))]
    cases = [case for case in cases if re.search(options.only, f"{case[1]} {case[2]}")]
    if options.sample:
        picked = np.random.default_rng(0).permutation(len(cases))[: options.sample]
        cases = [cases[k] for k in sorted(picked)]

    def broken(spin: int, old: str, new: str) -> str:
        line = rf"(?m)^{re.escape(old)}$"
        return re.sub(line, new, text) if options.shared else in_one_spin(text, spin, line, new)

    circuits: list[Circuit] = [(netlist, broken(spin, old, new)) for spin, _, _, old, new in cases]
    results = validated([(netlist, None), *circuits], options.engine, options.workers, options.keep)
    right, counts = next(results), defaultdict(Counter)
    print(f"The right board: {right.verdict}. {right.coverage}\n")
    header("Part", "Fault", "Spin", "Harms", "Verdict", "Right spin", "Right block", "First fault")
    for (spin, part, kind, _, _), result in zip(cases, results, strict=True):
        label = "all" if options.shared else problem.labels[spin]
        block = blocks.get(part, "other")
        if isinstance(result, str):
            row([part, kind, label, "", "not simulated", "", "", result])
            tally = {"Not simulated": True}
        else:
            harm, failed = harms(result, right), result.verdict == "fail"
            first = next(iter(result.validation.readback.faults), None)
            named = bool(first) and first.spins == [label]
            placed = named and first.block == block
            marks = [("no", "yes")[hit] * failed for hit in (named, placed)]
            words = first.message if first else ""
            row([part, kind, label, ", ".join(harm), result.verdict, *marks, words])
            tally = {
                "Pass, harmless": not failed and not harm,
                "Pass, harmful": not failed and bool(harm),
                "Fail": failed,
                "Fail, harmless": failed and not harm,
                "In ngspice": result.engine == "ngspice",
                "Shared parts suspected": "they share" in " ".join(result.validation.findings),
                "Right spin": named,
                "A coupler of it": bool(first) and not named and label in first.spins,
                "Right block": placed,
                "Part listed": named and part in first.parts,
            }
        for name in (block, "all"):
            counts[name].update({"Boards": 1} | {key: int(hit) for key, hit in tally.items()})
    print()
    header("Block", *counts["all"])
    for name in sorted(counts, key=lambda name: name == "all"):
        row([name, *(counts[name][column] for column in counts["all"])])


def right_boards(numbers: range, settings: dict[str, object]) -> list[Circuit]:
    """Of each problem, the first board is nominal and the others are drawn."""
    circuits = []
    for number in numbers:
        family, place = divmod(number, BOARDS_OF_A_PROBLEM)
        kind = ("maxcut", "ising", "maxcut", "qubo")[family % 4]
        problem = random_problem(4 + family % 9, family, kind=kind)
        drawn = {"tolerances": True, "draw": number} if place else {}
        kelvin = 273.15 + 10 * (number % 7)
        netlist = parametron.netlist(problem, seed=number, temperature=kelvin, **drawn | settings)
        circuits.append((netlist, None))
    return circuits


def right(options: argparse.Namespace, settings: dict[str, object]) -> None:
    numbers = range(options.first, options.first + options.boards)
    results = validated(
        right_boards(numbers, settings), options.engine, options.workers, options.keep
    )
    counts, figures, calibration = Counter(), defaultdict(list), Calibration()
    for number, result in zip(numbers, results, strict=True):
        if isinstance(result, str):
            print(f"Board {number} was not simulated: {result}")
            continue
        record = result.summary()
        counts.update(passed=result.verdict == "pass", blamed=bool(record["faults"]))
        counts.update({key: record[key] for key in ("elements", "checked_elements")})
        counts.update(f"unchecked: {u['element']}, {u['quantity']}" for u in record["unchecked"])
        for check in record["checks"]:
            figures[check["name"]].append(check["measured"])
        for key in ("unweighted_signal_error", "constraint_error", "final_amplitude_error"):
            figures[key].append(record[key])
        calibration.add(result)
        if result.verdict != "pass":
            failed = [check for check in record["checks"] if not check["passed"]]
            print(f"Board {number} fails: {failed}", [f["message"] for f in record["faults"]])
    print(f"Of {len(numbers)} boards:", *(f"{name}: {n}" for name, n in counts.items()), sep="\n  ")
    header("Figure", "Least", "Median", "Largest")
    for name, values in figures.items():
        row([name, *(f"{value:.2%}" for value in np.percentile(values, [0, 50, 100]))])
    calibration.report()


if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=("faulty", "right"))
    arguments.add_argument("--engine", default="fastspice", choices=("fastspice", "ngspice"))
    arguments.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments.add_argument("--problem", help="faulty: a problem file; default: the tutorial's")
    arguments.add_argument("--seed", type=int, default=0, help="faulty: of the noise and the spins")
    arguments.add_argument("--only", default="", help="faulty: a pattern, such as '^Q.* open'")
    arguments.add_argument("--blocks", default="", help="faulty: a pattern, such as 'row|column'")
    arguments.add_argument("--shared", action="store_true", help="faulty: break the shared parts")
    arguments.add_argument("--sample", type=int, help="faulty: so many of the faults, at random")
    arguments.add_argument("--boards", type=int, default=100, help="right: how many")
    arguments.add_argument(
        "--first",
        type=int,
        default=3000,
        help="right: the first's number; those below 2048 set the limits",
    )
    options = with_waveforms(arguments).parse_args()
    settings = {"preset": "board"} | dict(pair.split("=", 1) for pair in options.set)
    {"faulty": faulty, "right": right}[options.part](options, settings)
