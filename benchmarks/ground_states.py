"""How often the best of four ngspice runs is the enumerated ground state of a random problem."""

from common import header, parser, row

import parametron
from circuitgen.problem.random_problems import random_problem

SIZES = {
    "device": [8, 9, 10, 11, 12, 12, 13, 14, 15, 16],
    "practical": [8, 8, 9, 9, 10, 10, 11, 11, 12, 12],
}

if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("preset", choices=SIZES)
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    header("Spins", "Optimum", "Best", "Runs that found it", "Wall time (s)")
    found = 0
    for seed, n in enumerate(SIZES[options.preset]):
        problem = random_problem(n, seed)
        result = parametron.solve(
            problem, engine="ngspice", runs=4, preset=options.preset, workers=options.workers
        )
        optimum = problem.optimum()
        hits = sum(run.objective == optimum for run in result.runs)
        found += hits > 0
        row([n, optimum, result.best, hits, round(result.wall_time)])
    print(f"\nGround state found on {found} of {len(SIZES[options.preset])}.")
