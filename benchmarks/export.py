"""The time and memory to write a bundle: G22 against G1, in each dialect."""

import tempfile
import tracemalloc

from common import Instances, header, parser, row, timed

import parametron
from circuitgen.dialects import DIALECTS


def export(instances: Instances, name: str, dialect: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return timed(
            lambda: parametron.netlist(instances.load(name), dialect=dialect, output=folder)
        )[0]


if __name__ == "__main__":
    instances = Instances(parser(__doc__).parse_args().instances)
    export(instances, "G11", "ngspice")
    header("Dialect", "G1 (s)", "G22 (s)", "Ratio")
    for dialect in DIALECTS:
        small, large = (export(instances, name, dialect) for name in ("G1", "G22"))
        row([dialect, f"{small:.2f}", f"{large:.2f}", f"{large / small:.2f}"])
    print()
    for name in ("G1", "G22", "G70"):
        tracemalloc.start()
        export(instances, name, "ngspice")
        peak, dense = tracemalloc.get_traced_memory()[1], 8 * int(instances.rows[name]["n"]) ** 2
        tracemalloc.stop()
        print(
            f"{name}: {peak / 1e6:.0f} MB at the peak; one dense matrix would take {dense / 1e6:.0f} MB."
        )
