"""The time and memory to write a bundle: G22 against G1, in each dialect."""

import tempfile
import tracemalloc

import parametron
from benchmarks.common import Instances, header, parser, row, timed
from circuitgen.netlist.dialects import DIALECTS


def export(problem: parametron.Problem, dialect: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return timed(lambda: parametron.netlist(problem, dialect=dialect, output=folder))[0]


if __name__ == "__main__":
    instances = Instances(parser(__doc__).parse_args().instances)
    # Read beforehand: the reader's buffer would hide a dense matrix.
    problems = {name: instances.load(name) for name in ("G1", "G22", "G70")}
    export(instances.load("G11"), "ngspice")
    header("Dialect", "G1 (s)", "G22 (s)", "Ratio")
    for dialect in DIALECTS:
        small, large = (export(problems[name], dialect) for name in ("G1", "G22"))
        row([dialect, f"{small:.2f}", f"{large:.2f}", f"{large / small:.2f}"])
    print()
    header("Instance", "Couplings", "Peak (MB)", "One dense matrix (MB)")
    for name, problem in problems.items():
        tracemalloc.start()
        export(problem, "ngspice")
        peak, dense = tracemalloc.get_traced_memory()[1], 8 * len(problem.labels) ** 2
        tracemalloc.stop()
        row([name, len(problem.pairs), f"{peak / 1e6:.1f}", f"{dense / 1e6:.1f}"])
