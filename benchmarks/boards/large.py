"""Drawn boards on public instances: the cut in which a run ends, over the best known."""

from statistics import median

import parametron
from benchmarks.common import Instances, header, parser, row, timed

if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("names", nargs="+", help="instances, such as g05_60.0 G1")
    arguments.add_argument(
        "--engine", default="envelope", choices=("envelope", "fastspice", "ngspice")
    )
    arguments.add_argument("--draws", type=int, default=1, help="boards for each instance")
    arguments.add_argument("--spin-times", type=float, help="length of a run")
    options = arguments.parse_args()
    instances = Instances(options.instances)
    settings: dict[str, object] = {"preset": "board", "tolerances": True}
    settings |= {"runs": 1} if options.engine != "envelope" else {}
    settings |= {"spin_times": options.spin_times} if options.spin_times else {}

    header("Instance", "Runs", "Median final cut", "Of the best known", "Lowest", "Seconds")
    for name in options.names:
        seconds, results = timed(
            lambda name=name: [
                parametron.solve(
                    instances.load(name),
                    engine=options.engine,
                    draw=draw,
                    allow_long=True,
                    **settings,
                )
                for draw in range(options.draws)
            ]
        )
        cuts = [run.final_objective or 0.0 for result in results for run in result.runs]
        share = median(cuts) / instances.best_known(name)
        row([name, len(cuts), median(cuts), f"{share:.2%}", min(cuts), round(seconds)])
