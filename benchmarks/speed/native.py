"""Carrier cycles a core-second of the native engine and of ngspice, at device level."""

from dataclasses import replace
from pathlib import Path

import parametron
from benchmarks.common import Instances, header, parser, row, timed
from circuitgen.problem.random_problems import random_problem
from parametron.plots.figures import CIRCUIT, MODEL, figure, png

SIZES = (8, 16, 30, 60, 100, 200, 400, 800)
LARGEST_FOR_NGSPICE = 100


def rate(problem: parametron.Problem, engine: str, cycles: float) -> float:
    """Of the whole of `solve`. ngspice's runs are separate processes, so one shows their rate."""
    runs = 16 if engine == "native" else 1
    options = {"engine": engine, "runs": runs, "workers": 1, "anneal": False, "time": cycles * 1e-9}
    return runs * cycles / timed(lambda: parametron.solve(problem, **options))[0]


def half_dense(n: int) -> parametron.Problem:
    problem = random_problem(n, 0, kind="maxcut", max_weight=1)
    return replace(problem, weights=abs(problem.weights))


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--plot", type=Path, default=Path("engine_speed.png"))
    options = arguments.parse_args()
    instances = Instances(options.instances)
    public = instances.load("g05_60.0")
    rate(public, "native", 10)
    native, spice = rate(public, "native", 5000), rate(public, "ngspice", 200)
    print(f"g05_60.0: native {native:,.0f}, ngspice {spice:.3g}: {native / spice:,.0f} times.")

    graph = parametron.design(instances.load("G1"), preset="paper", time="5us")
    parametron.solve(graph, runs=1)
    full, fast = (
        timed(lambda e=e: parametron.solve(graph, engine=e, workers=1))[0]
        for e in ("native", "envelope")
    )
    print(
        f"G1, 5 us, 16 runs: native {full:.1f} s, envelope {fast:.2f} s: {full / fast:.0f} times.\n"
    )

    header("Spins", "native", "ngspice")
    natives, spices = [], []
    for n in SIZES:
        natives.append(rate(half_dense(n), "native", max(100, 100_000 / n)))
        if n <= LARGEST_FOR_NGSPICE:
            spices.append(rate(half_dense(n), "ngspice", max(16, 2e5 / n**2.2)))
        row([n, f"{natives[-1]:.3g}", f"{spices[-1]:.3g}" if n <= LARGEST_FOR_NGSPICE else ""])
    sheet, axes = figure(4.2)
    axis = axes[0, 0]
    axis.loglog(SIZES, natives, "o-", color=CIRCUIT, label="native, 16 runs")
    axis.loglog(SIZES[: len(spices)], spices, "s-", color=MODEL, label="ngspice")
    axis.set_xticks(SIZES, map(str, SIZES))
    axis.set(xlabel="spins, with half of all pairs coupled", ylabel="carrier cycles a core-second")
    axis.legend(frameon=False)
    axis.grid(alpha=0.3)
    options.plot.write_bytes(png(sheet))
