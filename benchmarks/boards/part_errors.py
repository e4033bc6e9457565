"""The built-in study `board-yield` at transistor level and in the envelope model, on the same boards."""

import tomllib
from collections import defaultdict

import parametron
from benchmarks.common import header, parser, row
from parametron.studies.definition import BUNDLED

if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("--draws", type=int, default=10, help="boards of each problem")
    arguments.add_argument("--seeds", type=int, default=1, help="runs of each at transistor level")
    arguments.add_argument(
        "--parts", nargs="*", help="groups of parts; default: all of the study's"
    )
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    study = tomllib.loads((BUNDLED / "board-yield.toml").read_text()) | {"draws": options.draws}
    study["sweep"]["tolerance_parts"] = options.parts or study["sweep"]["tolerance_parts"]
    outcomes = defaultdict(lambda: defaultdict(list))
    for engine, seeds in (("envelope", study["seeds"]), ("fastspice", options.seeds)):
        found = parametron.study(
            study | {"seeds": seeds, "answer": "final"}, engine=engine, workers=options.workers
        )
        best = {point["instance"]: point["best_known"] for point in found.points}
        for run in found.runs:
            counts = outcomes[run["tolerance_parts"], run["tolerance_scale"]]
            counts[engine].append(run["final_objective"] == best[run["instance"]])
            if engine == "fastspice":
                counts["pins"].append(run["pin_objective"] == best[run["instance"]])
                counts["failed"].append(run["status"] == "failed")
    header(
        "Parts drawn",
        "Tolerance times",
        "Envelope model",
        "Transistors",
        "At their pins",
        "Not simulated",
    )
    for point, counts in outcomes.items():
        row(
            [
                *point,
                *(
                    f"{sum(hits)} of {len(hits)} ({sum(hits) / len(hits):.0%})"
                    for hits in counts.values()
                ),
            ]
        )
