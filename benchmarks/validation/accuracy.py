"""Window errors of quiet runs on random problems with signed weights and fields, the worst of each preset."""

import parametron
from benchmarks.common import header, parser, row
from circuitgen.problem.random_problems import random_problem

SIZES = {
    "paper": (8, 12, 16),
    "ideal": (8, 12, 16),
    "device": (8, 10, 12, 14, 16),
    "practical": (8, 10, 12),
}

if __name__ == "__main__":
    parser(__doc__, instances=False).parse_args()
    header(
        "Preset", "Engine", "Passed", "Signal", "Pump", "Worst spin", "The paper's model", "Hold"
    )
    for preset, sizes in SIZES.items():
        for engine in ("ngspice", "native"):
            results = [
                parametron.validate(
                    random_problem(n, n), engine=engine, preset=preset, spin_times=12, anneal=False
                )
                for n in sizes
            ]
            found = [result.validation.comparison for result in results]
            errors = (
                max(c.signal_error for c in found),
                max(c.pump_error for c in found),
                max(c.spin_errors.max() for c in found),
                max(c.variants[1].signal_error for c in found),
            )
            passed = f"{sum(result.verdict == 'pass' for result in results)} of {len(results)}"
            hold = f"{min(c.hold_error for c in found):.0%}"
            row([preset, engine, passed, *(f"{error:.2%}" for error in errors), hold])
