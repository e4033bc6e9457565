"""The whole pipeline against bare ngspice on one deck, and its memory against the run's length."""

import tempfile
from pathlib import Path

import parametron
from benchmarks.common import cli, measure, parser
from circuitgen.problem.random_problems import random_problem
from spice_runner.simulators import ngspice

if __name__ == "__main__":
    parser(__doc__, instances=False).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        short, long = Path(scratch, "short"), Path(scratch, "long")
        for folder, spin_times in ((short, 8), (long, 80)):
            parametron.netlist(random_problem(12, 0), spin_times=spin_times, output=folder)
        measure(cli("validate", "--from", short))  # Numba's cache is filled here.
        short_memory = measure(cli("validate", "--from", short))[1]
        bare = measure([ngspice.executable(), "-b", "-n", "-r", "out.raw", "testbench.cir"], long)[
            0
        ]
        seconds, long_memory = measure(cli("validate", "--from", long))
    print(
        f"Bare ngspice {bare:.1f} s; with validation and report {seconds:.1f} s: {seconds / bare:.2f} times."
    )
    print(
        f"Memory {short_memory:.0f} MB; ten times as long, {long_memory:.0f} MB: "
        f"{long_memory / short_memory:.2f} times."
    )
