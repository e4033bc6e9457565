"""How often the verdict errs, either way, in a validation's noise, in a solve's, and in none.

Each machine is validated as it is, or with a probe on one tank. As its control it is also validated
with one coupler missing, and with one crossed or 30% off. The method was worked out on numbers below 40,000.
"""

from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

import parametron
from benchmarks.common import header, parser, row, with_waveforms
from benchmarks.validation.judging import Calibration, Circuit, validated
from benchmarks.validation.planting import Planted, in_one_spin, miswired, reprogrammed
from circuitgen.presets import PRESETS
from circuitgen.problem.random_problems import random_problem
from circuitgen.support.units import ZERO_CELSIUS
from parametron.baselines.comparison import without_couplers

ROTATION = ("board", "device", "practical", "programmable", "ideal", "board", "paper", "practical")
NOISES = ("validation", "solve", "none")
BOARD_SPIN_TIMES = 150
HARD_BOARDS = {
    "poor transistors": {
        "npn": ".model poor NPN(IS=1e-16 BF=40 VAF=30 RB=100 CJE=8p CJC=6p TF=1n)"
    },
    "flat varactors": {"varactor_slope": 0.7, "supply_scale": 0.95, "clock_offset": 0.01},
    "uncoupled": {},
}
Case = tuple[tuple[int, str, str, str], Circuit, Planted | None]
"""A machine's number, group, noise and fault; its circuit; and what was planted in it."""


def own_transistor(kind: str, random: np.random.Generator) -> str:
    """Return the card of a small-signal transistor that is not in the catalogue."""
    ranges = {
        "IS": (2e-15, 3e-14),
        "BF": (150, 500),
        "VAF": (30, 120),
        "IKF": (0.05, 0.3),
        "RB": (3, 30),
        "CJE": (4e-12, 12e-12),
        "CJC": (2e-12, 8e-12),
        "TF": (2e-10, 6e-10),
        "TR": (2e-8, 2e-7),
    }
    values = " ".join(f"{name}={random.uniform(*span):.3g}" for name, span in ranges.items())
    return f".model own{kind} {kind}({values})"


def settings_of(preset: str, number: int) -> dict[str, object]:
    """Return a draw of the parts, and for every second machine other parts than the usual."""
    random = np.random.default_rng([number, 1])
    has_own_parts = random.random() < 0.5
    if not PRESETS[preset].has_pins:
        settings = {"mismatch_coupling": 0.01, "mismatch_drive": 0.01, "draw": number}
        if has_own_parts and "varactor" in PRESETS[preset].own_settings:
            settings["varactor"] = str(random.choice(["SMV1245", "SMV1405", "MV2201"]))
        return settings
    settings = {"tolerances": True, "draw": number, "spin_times": BOARD_SPIN_TIMES}
    settings["temperature"] = ZERO_CELSIUS + random.uniform(0, 60)
    if has_own_parts:
        settings |= {kind.lower(): own_transistor(kind, random) for kind in ("NPN", "PNP")}
    return settings


def noise_settings(preset: str, noise: str) -> dict[str, object]:
    start, end = PRESETS[preset].annealing
    return {
        "validation": {},
        "solve": {"noise_start": start, "noise_end": end},
        "none": {"anneal": False},
    }[noise]


def netlist_of(
    preset: str, number: int, noise: str, problem: parametron.Problem | None = None, **more: object
) -> parametron.Netlist:
    settings = settings_of(preset, number) | noise_settings(preset, noise) | more
    is_crossbar = "spins" in PRESETS[preset].own_settings
    size = int(np.random.default_rng(number).choice([4, 4, 8] if is_crossbar else [8, 8, 9, 10]))
    kind = ("maxcut", "ising", "qubo")[number % 3]
    density = 0.8 if size == 4 else 0.5
    problem = problem or random_problem(size, number, kind=kind, density=density)
    if is_crossbar:
        settings["spins"] = size
    return parametron.netlist(problem, preset=preset, seed=number, **settings)


def with_probe(netlist: parametron.Netlist, number: int) -> str:
    """Return the machine with a probe on one tank: 10 megohms, and on a board half a picofarad."""
    farads = 5e-13 if netlist.design.board else 1e-6 * netlist.design.signal_capacitance
    probe = f"Rprobe t b 10meg\nCprobe t b {farads:.3g}\n.ends"
    return in_one_spin(netlist.files()["machine.sub"], number % netlist.design.n, r"\.ends", probe)


def with_wrong_coupler(netlist: parametron.Netlist, kind: str, number: int) -> Planted:
    random = np.random.default_rng([number, len(kind)])
    factor = {"missing": 0.0, "crossed": -1.0, "30% off": random.choice([0.7, 1.3])}[kind]
    if netlist.design.crossbar:
        return reprogrammed(netlist, factor, random)
    return miswired(netlist, f"coupler {kind}", factor, random)


def cases(number: int, options: Namespace) -> Iterator[Case]:
    preset = ROTATION[number % len(ROTATION)]
    for noise in options.noises if preset in options.presets else ():
        netlist = netlist_of(preset, number, noise)
        probed = with_probe(netlist, number) if number // len(ROTATION) % 2 else None
        yield (number, preset, noise, "right"), (netlist, probed), None
        for kind in ("missing", ("crossed", "30% off")[number // 3 % 2]):
            planted = with_wrong_coupler(netlist, kind, number)
            yield (number, preset, noise, kind), (netlist, planted.text), planted


def large_cases(number: int, options: Namespace) -> Iterator[Case]:
    problem = parametron.load(options.problem)
    for preset, noise in product(options.presets, options.noises):
        netlist = netlist_of(preset, number, noise, problem, spin_times=options.spin_times)
        planted = with_wrong_coupler(netlist, "missing", number)
        yield (number, preset, noise, "right"), (netlist, None), None
        yield (number, preset, noise, "missing"), (netlist, planted.text), planted


def hard_cases(number: int, options: Namespace) -> Iterator[Case]:
    name = list(HARD_BOARDS)[number % len(HARD_BOARDS)]
    for noise in options.noises:
        netlist = netlist_of("board", number, noise, **HARD_BOARDS[name])
        if name == "uncoupled":
            ohms = 0.5 / np.abs(netlist.design.coupling_conductance).max()
            netlist = parametron.netlist(without_couplers(netlist.design), seed=number)
            text = f"{netlist.files()['machine.sub']}Raddt t1 t2 {ohms}\nRaddb b1 b2 {ohms}\n"
            kind, planted = (
                "added",
                Planted(text, "coupler", list(netlist.design.problem.labels[:2])),
            )
        else:
            kind, planted = "missing", with_wrong_coupler(netlist, "missing", number)
        yield (number, name, noise, "right"), (netlist, None), None
        yield (number, name, noise, kind), (netlist, planted.text), planted


def validated_once(circuits: list[Circuit], options: Namespace) -> list[parametron.Result | str]:
    """Only on a board is a solve's noise another than a validation's, so some circuits are the same."""
    keys = [(netlist.design.noise, text) for netlist, text in circuits]
    distinct = dict(zip(keys, circuits, strict=True))
    results = validated(list(distinct.values()), options.engine, options.workers, options.keep)
    by_key = dict(zip(distinct, results, strict=True))
    return [by_key[key] for key in keys]


def tally(planted: Planted | None, result: parametron.Result) -> dict[str, bool]:
    faults = [(fault.element, fault.spins) for fault in result.validation.readback.faults]
    wanted = planted and (planted.element, planted.spins)
    return {
        "Machines": True,
        "Fail": result.verdict == "fail",
        "Complete pass": result.verdict == "pass" and result.complete,
        "A part is blamed": bool(faults),
        "Named": wanted in faults,
        "Named first": wanted in faults[:1],
    }


PARTS = {"presets": cases, "hard": hard_cases, "large": large_cases}

if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("part", choices=PARTS)
    arguments.add_argument("machines", type=int)
    arguments.add_argument("--first", type=int, default=40_000, help="the first machine's number")
    arguments.add_argument("--presets", nargs="*", default=sorted(set(ROTATION)), help="only these")
    arguments.add_argument("--problem", help="large: the problem's file")
    arguments.add_argument("--spin-times", type=float, default=500, help="large: the run's length")
    arguments.add_argument("--noises", nargs="*", default=NOISES, choices=NOISES)
    arguments.add_argument("--engine", default="fastspice", choices=("fastspice", "ngspice"))
    options = with_waveforms(arguments).parse_args()
    counts, calibration = defaultdict(Counter), Calibration()
    for number in range(options.first, options.first + options.machines):
        made = list(PARTS[options.part](number, options))
        if not made:
            continue
        keys, circuits, faults = zip(*made, strict=True)
        results = validated_once(circuits, options)
        for key, circuit, planted, result in zip(keys, circuits, faults, results, strict=True):
            if isinstance(result, str):
                raise SystemExit(f"{key} was not simulated: {result}")
            found = tally(planted, result)
            failed = [
                f"{c.name} {c.measured:.3f} {c.detail}"
                for c in result.validation.checks
                if not c.passed
            ]
            print(
                *key, [name for name, hit in found.items() if hit][1:], failed, sep="; ", flush=True
            )
            _, group, noise, kind = key
            for name in (group, "all"):
                counts[name, noise, kind].update(
                    {column: int(hit) for column, hit in found.items()}
                )
            if not planted and not circuit[1]:
                calibration.add(result, noise)
    header("Machines of", "Noise", "Coupler", *found)
    for key in sorted(counts):
        row([*key, *(counts[key][column] for column in found)])
    calibration.report()
