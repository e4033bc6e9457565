"""A study's speed on two cores against one, and its memory against its size."""

import tempfile
from pathlib import Path

from benchmarks.common import cli, measure, parser

NGSPICE = """engine = "ngspice"
seeds = 8
instances = [{ random = 10 }]
design = { spin_times = 12, anneal = false }
"""
SMALL_RUNS = """seeds = 10
draws = %d
instances = [{ random = 8 }]
design = { spin_times = 10, mismatch_coupling = 0.05 }
"""


def run(text: str, workers: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch, "study.toml")
        study.write_text(text)
        return measure(cli("study", study, "-o", Path(scratch, "out"), "--workers", workers))


if __name__ == "__main__":
    parser(__doc__, instances=False).parse_args()
    run(SMALL_RUNS % 1, 1)  # Numba's cache is filled here.
    one, two = run(NGSPICE, 1)[0], run(NGSPICE, 2)[0]
    print(
        f"8 ngspice runs: {one:.1f} s on one core, {two:.1f} s on two: {one / two:.2f} times as fast."
    )
    small, large = run(SMALL_RUNS % 100, 2)[1], run(SMALL_RUNS % 1000, 2)[1]
    print(
        f"1,000 runs take {small:.0f} MB and 10,000 take {large:.0f} MB: {large / small:.2f} times."
    )
