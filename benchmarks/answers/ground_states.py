"""How often a run ends in the enumerated ground state, with the couplers and without them."""

import parametron
from benchmarks.common import header, parser, row
from circuitgen.problem.random_problems import random_problem
from parametron.baselines.comparison import without_couplers

SIZES = {
    "device": [8, 9, 10, 11, 12, 12, 13, 14, 15, 16],
    "practical": [8, 8, 9, 9, 10, 10, 11, 11, 12, 12],
}

if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("--engine", default="native")
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    header("Preset", "Couplers", "Runs", "End in the ground state", "Problems solved by any")
    for preset, sizes in SIZES.items():
        for scale in (1, 0):
            hits, runs = [], 0
            for seed, n in enumerate(sizes):
                problem = random_problem(n, seed)
                design = parametron.design(problem, preset=preset)
                built = design if scale else without_couplers(design)
                result = parametron.solve(built, engine=options.engine, workers=options.workers)
                hits.append([run.final_objective for run in result.runs].count(problem.optimum()))
                runs += len(result.runs)
            solved = f"{sum(map(bool, hits))} of {len(sizes)}"
            row([preset, "in place" if scale else "removed", runs, sum(hits), solved])
