"""Estimates the seconds that one task takes on a modern core, from the work that its engine will do.

The constants are fitted to timings. `benchmarks/speed/speedups.py estimates` and `commands` check them.
"""

import math
from collections.abc import Sequence

from circuitgen.design.design import Design
from parametron.machines import machine_of
from parametron.machines.costs import coupler_count, readout_seconds
from spice_runner.native import discretisation

WIDE_BLOCK_TIME_RATIO = 1.6
"""The time of a block of WIDE_LANES runs over that of LANES runs, where one register holds the wide block."""
_CACHED_OSCILLATORS = 200
_UNCACHED_SLOWDOWN = 1.8
"""The factor on fastspice's time for a circuit that outgrows a core's cache."""
_THREADED_OSCILLATORS = 60
"""The size from which one run of fastspice shares its work between cores, and fills its lanes."""


def native_seconds(design: Design, runs: int) -> float:
    series, _ = discretisation.charge_series(design)
    terms = discretisation.iterations(design) * len(series)
    spin_seconds = 4e-8 + 1.3e-9 * terms
    step_seconds = spin_seconds * design.n + 2e-9 * coupler_count(design)
    steps = design.cycles * discretisation.steps_per_cycle(design)
    chunk_seconds = 2e-4 * design.noise.intervals
    return steps * step_seconds + chunk_seconds + runs * 2 * readout_seconds(design)


def simulator_seconds(design: Design) -> float:
    workload = machine_of(design).workload()
    couplers = coupler_count(design)
    # The factorisation fills in a core about as large as a half-dense graph of these couplers.
    core = min(workload.oscillators, 2 * math.sqrt(couplers))
    fill_seconds = 2e-3 * (core / 60) ** 4
    resistor_seconds = 3e-8 * couplers * design.weights.bits
    oscillator_seconds = workload.simulator_seconds * workload.oscillators
    step_seconds = oscillator_seconds + resistor_seconds + fill_seconds
    return design.cycles * design.steps_per_cycle * step_seconds * workload.simulator_slowdown


def fastspice_seconds(design: Design, runs: int, workers: int) -> float:
    workload = machine_of(design).workload()
    n = workload.oscillators
    couplers = coupler_count(design)
    coupler_seconds = 3e-9 * couplers
    step_seconds = (
        workload.fastspice_seconds * n + coupler_seconds + workload.crosspoint_seconds * n**2
    )
    if n > _CACHED_OSCILLATORS:
        step_seconds *= _UNCACHED_SLOWDOWN
    if workload.is_floating:
        dense_solve_seconds = 5e-10 * n**3 + 2e-8 * couplers
        step_seconds += dense_solve_seconds
    steps = design.cycles * design.steps_per_cycle
    reading_seconds = 0.05 + workload.reading_seconds * n
    all_runs = runs * (steps * step_seconds + reading_seconds)
    if n >= _THREADED_OSCILLATORS:
        return all_runs / workers
    # A small run leaves lanes empty, and each of its steps has a fixed cost: that of its shared parts.
    fixed_seconds = 1e-6 + 5 * workload.fastspice_seconds
    single_run = steps * (fixed_seconds + step_seconds * max(1, 8 / n))
    return max(all_runs / min(workers, runs), single_run)


def judging_seconds(runs: Sequence[Design]) -> float:
    """Return the time from the envelopes of a validation's runs to its verdict."""
    return 0.08 + sum(
        design.n * (3e-3 + 4e-5 * design.duration / design.spin_time) for design in runs
    )


def deck_seconds(steps: float, variables: int, cells: int) -> float:
    """Return the time of any deck in fastspice."""
    return steps * (5e-7 + 4e-8 * variables / min(max(cells, 1), 8))
