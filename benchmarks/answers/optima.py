"""The best of 32 default runs against the best known value, on the instances outside the paper's tables."""

import re
from itertools import groupby

import parametron
from benchmarks.common import Instances, header, parser, row

# The paper's tables have the first; the second repeat bqp50 with the other sign.
ELSEWHERE = re.compile(r"G([1-9]|10|2[2-9]|3[01])|orlib-.*")


def family(name: str) -> str:
    return re.sub(r"(?<=\d)[-.]\d+$", "", name)


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--preset", default="device")
    arguments.add_argument("--only", default="", help="a pattern for the names")
    options = arguments.parse_args()
    instances = Instances(options.instances)
    names = [
        name
        for name in instances.rows
        if not ELSEWHERE.fullmatch(name) and re.match(options.only, name)
    ]
    header(
        "Family",
        "Instances",
        "Best known reached",
        "Worst gap of the best run",
        "Worst gap of the median",
    )
    for key, members in groupby(sorted(names, key=family), family):
        gaps = []
        for name in members:
            result, known = (
                parametron.solve(instances.load(name), runs=32, preset=options.preset),
                instances.best_known(name),
            )
            gaps.append([abs(value - known) / abs(known) for value in (result.best, result.median)])
        best, median = zip(*gaps, strict=True)
        row([key, len(gaps), best.count(0), f"{max(best):.2%}", f"{max(median):.2%}"])
