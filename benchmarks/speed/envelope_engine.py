"""The envelope engine against SciPy's RK45 and simulated annealing, and its growth with size."""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

import parametron
from benchmarks.common import Instances, cli, header, measure, parser, row, timed
from circuitgen.support import lanes
from circuitgen.support.lane_functions import Rows, multiply, padded_rows
from circuitgen.support.lane_width import LANES, WIDE_LANES
from envelope.model.integration import EnvelopeEngine
from parametron.machines import machine_of
from parametron.running import tasks
from parametron.running.job import Job
from parametron.running.run_length import for_solving
from parametron.running.threads import available_cores

RUNS = 32


def scipy_run(design: parametron.Design, run: int) -> tuple[float, float]:
    """CPU seconds in `solve_ivp`, and the best cut. The right-hand side is as lean as NumPy allows."""
    engine, n = EnvelopeEngine(design), design.n
    model = engine.model
    loss = model.limiter.siemens * model.limiter_rate[0]
    linear, cubic, drive = model.signal_rate - loss[0], loss[1] - loss[0], model.drive[0]

    def rates(_: float, state: np.ndarray) -> np.ndarray:
        x, power = state[:n], state[:n] ** 2
        return np.concatenate(
            [model.coupling @ x + (linear + state[n:] - cubic * power) * x, drive * (1 - power)]
        )

    times = np.linspace(0, design.duration / design.spin_time, design.noise.intervals + 1)
    start = engine.initial_state(0, run).ravel()
    started = time.thread_time()  # Not the idle spinning of BLAS's other threads.
    solution = solve_ivp(rates, (0, times[-1]), start, rtol=1e-3, t_eval=times[1:])
    seconds = time.thread_time() - started
    readout = machine_of(design).readout(1)
    readout.feed(solution.t * design.spin_time, solution.y[:n].T[:, None, :, None])
    return seconds, readout.finish()[1][0].objective


@lanes.kernel
def products(matrix: Rows, source: np.ndarray, target: np.ndarray, count: int) -> None:
    for _ in range(count):
        multiply(matrix, source, target)


def against_scipy(instances: Instances) -> None:
    design = parametron.design(instances.load("G1"), preset="paper", time="50us", anneal=False)
    parametron.solve(design, runs=RUNS)  # Compiles the kernel of this width.
    seconds, result = timed(lambda: parametron.solve(design, runs=RUNS))
    cores = available_cores()
    with ProcessPoolExecutor(cores) as pool:
        times, cuts = zip(*pool.map(partial(scipy_run, design), range(RUNS)), strict=True)
    ours, theirs = RUNS / seconds, 1 / statistics.mean(times)
    header("Integrator", "Runs a second", "Median cut")
    row([f"envelope engine, {cores} cores", f"{ours:.3g}", result.median])
    row(["solve_ivp, each core", f"{theirs:.3g}", statistics.median(cuts)])
    print(
        f"\nRatio: {ours / theirs:.0f} to one solve_ivp, {ours / theirs / cores:.0f} to one on each core."
    )
    engine, signals = EnvelopeEngine(design), lanes.zeros(2, design.n)
    matrix, steps = (
        padded_rows(engine.model.coupling),
        engine.substeps * design.noise.intervals,
    )
    products(matrix, *signals, 1)
    share = (
        timed(lambda: products(matrix, *signals, steps))[0]
        / timed(lambda: parametron.solve(design, runs=LANES))[0]
    )
    print(f"The sparse product alone takes {share:.0%} of a block's time.")


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def widths(instances: Instances) -> None:
    """The least CPU seconds of three turns, for 16 runs in two narrow blocks and in one wide one."""

    def block_seconds(job: Job, width: int) -> float:
        split = tasks.native_tasks if job.engine == "native" else tasks.envelope_tasks
        return cpu_seconds(lambda: [task(lambda _: None) for task in split([job], width)])

    header("Engine", "Instance", "Preset", "8 lanes", "16 lanes", "Ratio")
    measured = []
    for engine, name, preset, length in (
        ("envelope", "G1", "paper", {"time": "50us"}),
        ("envelope", "G1", "device", {"spin_times": 100}),
        ("envelope", "G70", "device", {"spin_times": 10}),
        ("envelope", "g05_60.0", "board", {"spin_times": 1100}),
        ("native", "g05_60.0", "device", {"spin_times": 4}),
        ("native", "G1", "paper", {"spin_times": 2}),
    ):
        design = for_solving(
            parametron.design(instances.load(name), preset=preset, **length), engine
        )
        job = Job(design, engine, 0, range(WIDE_LANES))
        turns = [[block_seconds(job, width) for width in (LANES, WIDE_LANES)] for _ in range(3)]
        narrow, wide = np.min(turns, axis=0)
        measured.append((design, narrow, wide))
        row([engine, name, preset, f"{narrow:.2f}", f"{wide:.2f}", f"{narrow / wide:.2f}"])
    design, *seconds = measured[0]
    theirs = WIDE_LANES * statistics.mean(scipy_run(design, run)[0] for run in range(3))
    narrow, wide = (theirs / ours for ours in seconds)
    print(
        f"\nOn one core, the first row is {narrow:.0f} and {wide:.0f} times as fast as solve_ivp."
    )


def convergence(instances: Instances) -> None:
    header("Preset", "Step", "Mean cut on G1", "Standard error")
    for preset in ("paper", "ideal"):
        for scale in (1, 0.5):
            result = parametron.solve(
                instances.load("G1"), runs=64, preset=preset, step_scale=scale
            )
            cuts = [run.objective for run in result.runs]
            row(
                [
                    preset,
                    scale,
                    round(statistics.mean(cuts), 1),
                    round(statistics.stdev(cuts) / 8, 1),
                ]
            )


def growth(instances: Instances) -> None:
    header("Instance", "Spins", "Edges", "Seconds", "Peak memory (MB)")
    for name in ("G11", "G43", "G1", "G22", "G55", "G70"):
        problem = instances.load(name)
        design = parametron.design(problem, preset="ideal", spin_times=100, anneal=True)
        parametron.solve(design, runs=1)
        seconds = timed(lambda design=design: parametron.solve(design, runs=RUNS))[0]
        memory = measure(
            cli(
                "solve", instances.path(name), "--preset=ideal", "--runs=32", "--set=spin_times=100"
            )
        )[1]
        row([name, problem.n, len(problem.pairs), f"{seconds:.2f}", round(memory)])


def against_annealing(instances: Instances) -> None:
    from dwave.samplers import SimulatedAnnealingSampler

    header(
        "Instance",
        "Best known",
        "Seconds",
        "ideal: median",
        "best",
        "Annealing: seconds",
        "median",
        "best",
    )
    for name in ("G1", "G22", "G27"):
        problem = instances.load(name)
        couplings = dict(
            zip(map(tuple, problem.pairs.tolist()), problem.weights.tolist(), strict=True)
        )
        anneal = partial(
            SimulatedAnnealingSampler().sample_ising, {}, couplings, num_reads=16, seed=1
        )
        seconds, result = timed(
            lambda problem=problem: parametron.solve(problem, preset="ideal", workers=1)
        )
        sweeps = 2000
        for _ in range(2):
            sweeps = round(sweeps * seconds / timed(partial(anneal, num_sweeps=sweeps))[0])
        spent, samples = timed(partial(anneal, num_sweeps=sweeps))
        cuts = (problem.weights.sum() - samples.record.energy) / 2
        ours = [f"{seconds:.1f}", result.median, result.best]
        row(
            [
                name,
                instances.best_known(name),
                *ours,
                f"{spent:.1f}",
                float(np.median(cuts)),
                float(cuts.max()),
            ]
        )


if __name__ == "__main__":
    parts = {
        "scipy": against_scipy,
        "widths": widths,
        "convergence": convergence,
        "growth": growth,
        "annealing": against_annealing,
    }
    arguments = parser(__doc__)
    arguments.add_argument("part", choices=parts)
    options = arguments.parse_args()
    parts[options.part](Instances(options.instances))
