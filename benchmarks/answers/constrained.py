"""A default solve and dwave-samplers' default annealer, 16 runs each, on problems with penalties."""

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import parametron
from benchmarks.answers.penalty_problems import FAMILIES, Constrained
from benchmarks.common import header, parser, row


def annealed(problem: parametron.Problem) -> np.ndarray:
    model = dimod.BQM.from_numpy_vectors(
        problem.linear, (*problem.pairs.T, problem.weights), problem.offset, "BINARY"
    )
    best = SimulatedAnnealingSampler().sample(model, num_reads=16, seed=1).first.sample
    return np.array([best[variable] for variable in range(problem.n)])


def outcome(case: Constrained, spins: np.ndarray) -> tuple[bool, float]:
    return case.feasible(spins), case.problem.objective(spins) - case.optimum


if __name__ == "__main__":
    arguments = parser(__doc__, instances=False)
    arguments.add_argument("--seeds", type=int, default=3, help="problems of each size")
    options = arguments.parse_args()
    header(
        "Family",
        "Problems",
        "Feasible",
        "Gap",
        "Final: feasible",
        "gap",
        "Annealer: feasible",
        "gap",
    )
    for name, (generate, sizes) in FAMILIES.items():
        outcomes = []
        for case in (generate(size, seed) for size in sizes for seed in range(options.seeds)):
            result = parametron.solve(case.problem)
            answers = (
                result.best_run.spins,
                result.best_final_run.final_spins,
                annealed(case.problem),
            )
            outcomes.append([outcome(case, spins) for spins in answers])
        row([name, len(outcomes), *np.sum(outcomes, axis=0).ravel()])
