"""The envelope engine beside the paper's tables: its preset, its baselines, its lossy pumps, and ours."""

import statistics
from functools import partial

import parametron
from benchmarks.common import Instances, header, paper_results, parser, row, timed, with_paper
from parametron.baselines import semidefinite
from parametron.baselines.leleu import leleu
from parametron.baselines.quadratic_form import QuadraticForm

RUNS = 32
# The paper's medians with thermal noise, at pump Q = 100, 500 and 5000.
LOSSY = {
    "G1": (9941, 11512, 11578),
    "G2": (9933, 11505, 11584),
    "G6": (439, 2076, 2136),
    "G7": (274, 1904, 1967),
}


def reproduce(instances: Instances, paper: dict[str, dict[str, str]]) -> None:
    """Each cell is ours, and then the paper's in brackets."""
    header("Instance", "Plain: best", "median", "Augmented: best", "median")
    worst = 0.0
    for name, published in paper.items():
        cells: list[object] = [name]
        for method, augmented in (("plain", False), ("augmented", True)):
            result = parametron.solve(
                instances.load(name), runs=RUNS, preset="paper", nonlinear_resistor=augmented
            )
            best, median = published[f"{method}_best"], published[f"{method}_median"]
            worst = max(worst, abs(result.median - float(median)))
            cells += [f"{result.best:g} ({best})", f"{result.median:g} ({median})"]
        row(cells)
    print(f"\nLargest difference of the medians: {worst:g}")


def baselines(instances: Instances, paper: dict[str, dict[str, str]]) -> None:
    header("Instance", "Bound", "Seconds", "Goemans-Williamson", "Leleu: best", "median")
    for name, published in paper.items():
        form = QuadraticForm.of(instances.load(name))
        relaxing, vectors = timed(partial(semidefinite.relax, form, 0, lambda _: None))
        bounding, bound = timed(partial(semidefinite.bound, form, vectors, 0))
        rounded = semidefinite.goemans_williamson(form, vectors, 0)
        runs = leleu(form, 0, None, lambda _: None)
        ours = [f"{runs[0]:g} ({published['leleu_best']})", statistics.median(runs)]
        row([name, round(bound, 1), round(relaxing + bounding, 1), rounded, *ours])


def lossy(instances: Instances, paper: dict[str, dict[str, str]]) -> None:
    header(
        "Instance",
        "Pump Q",
        "Paper",
        "Ours",
        "Runs that oscillate",
        "Median of the best signs",
        "Mean x^2",
    )
    for name, medians in LOSSY.items():
        for pump_q, published in zip((100, 500, 5000), medians, strict=True):
            result = parametron.solve(
                instances.load(name), runs=10, preset="paper", pump_q=pump_q, thermal_noise=True
            )
            signs = sorted(run.trace.max() for run in result.runs)
            power = sum(run.locked_power for run in result.runs) / 10
            alive = sum(run.oscillating for run in result.runs)
            row(
                [
                    name,
                    pump_q,
                    published,
                    result.median,
                    alive,
                    (signs[4] + signs[5]) / 2,
                    f"{power:.2g}",
                ]
            )


def improve(
    instances: Instances, paper: dict[str, dict[str, str]], preset: str, spin_times: float | None
) -> None:
    header("Instance", "Best known", "Paper's median", f"{preset}: median", "best")
    ours = theirs = wins = 0.0
    for name, published in paper.items():
        result = parametron.solve(
            instances.load(name), runs=RUNS, preset=preset, spin_times=spin_times
        )
        known, median = instances.best_known(name), float(published["augmented_median"])
        ours, theirs, wins = (
            ours + known - result.median,
            theirs + known - median,
            wins + (result.median > median),
        )
        row([name, known, median, result.median, result.best])
    print(
        f"\nAhead on {wins:g} of {len(paper)}. Summed gap {ours:g} against {theirs:g}: {ours / theirs:.2f}"
    )


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("table", choices=("paper", "baselines", "lossy", "ideal", "device"))
    arguments.add_argument("--spin-times", type=float, help="of a run of ideal or device")
    options = with_paper(arguments).parse_args()
    sources = (
        Instances(options.instances),
        paper_results(options),
    )
    if options.table in ("ideal", "device"):
        improve(*sources, options.table, options.spin_times)
    else:
        {"paper": reproduce, "baselines": baselines, "lossy": lossy}[options.table](*sources)
