"""The paper's table at the level of the carrier, beside the envelope engine's."""

import statistics

import parametron
from benchmarks.common import Instances, header, paper_results, parser, row, with_paper
from envelope.validation.ensemble import compare_ensembles


def compare(problem: parametron.Problem, **settings: object) -> list[object]:
    """16 runs of the circuit and 32 of each model. The interval is against the real model."""
    circuit = parametron.solve(problem, engine="native", allow_long=True, **settings)
    real, extended = (
        parametron.solve(problem, runs=32, model=m, **settings) for m in ("real", "complex")
    )
    gap = compare_ensembles(circuit.runs, real.runs)
    power = statistics.mean(run.locked_power for run in circuit.runs)
    interval = f"{gap.difference:+.0f} ({gap.low:+.0f} to {gap.high:+.0f})"
    return [
        real.median,
        extended.median,
        circuit.median,
        circuit.best,
        interval,
        f"{power:.2f}",
        round(circuit.wall_time),
    ]


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("names", nargs="*", default=["G1", "G2", "G6", "G7", "G22"])
    arguments.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = with_paper(arguments).parse_args()
    instances = Instances(options.instances)
    paper = paper_results(options)
    settings = {"preset": "paper"} | dict(text.split("=") for text in options.set)
    header(
        "Instance",
        "Paper",
        "Real model",
        "Extended model",
        "Circuit",
        "Its best",
        "Circuit less real model",
        "Mean x^2",
        "Seconds",
    )
    for name in options.names:
        row([name, paper[name]["augmented_median"], *compare(instances.load(name), **settings)])
