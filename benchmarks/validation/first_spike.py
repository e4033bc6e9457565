"""The native engine's envelopes against those of ngspice at a fine step, through the first spike."""

import numpy as np

import parametron
from benchmarks.common import header, parser, row
from circuitgen.problem.random_problems import random_problem

if __name__ == "__main__":
    parser(__doc__, instances=False).parse_args()
    header("Preset", "Spins", "Signal", "Pump", "Power at the end, over its peak")
    for preset in ("ideal", "device"):
        for n in (8, 14, 20):
            problem = random_problem(n, n, kind="maxcut")
            design = parametron.design(
                problem, preset=preset, spin_times=3, steps_per_cycle=128, anneal=False
            )
            native, reference = (
                parametron.validate(design, engine=engine).validation.envelopes.volts
                for engine in ("native", "ngspice")
            )
            errors = np.linalg.norm(native - reference, axis=(0, 2))
            errors /= np.linalg.norm(reference, axis=(0, 2))
            power = (np.abs(reference[:, 0]) ** 2).mean(axis=1)
            row([preset, n, *(f"{e:.3%}" for e in errors), f"{power[-1] / power.max():.2f}"])
