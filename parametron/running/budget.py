"""How long a run is by default, and what it will cost."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.errors import InputError, unknown_name
from circuitgen.support.units import format_duration, format_quantity
from circuitgen.synthesis.schedule import scheduled
from parametron.running.threads import available_cores

LONG_RUN_SECONDS = 3600
MAX_RUNS = 100_000
PAPER_TIME = 50e-6
RUNS_PER_BLOCK = 16


@dataclass(frozen=True)
class Defaults:
    """Of `solve`."""

    spin_times: float
    runs: int


ENGINES = {
    "envelope": Defaults(1100, 16),
    "native": Defaults(100, 16),
    "ngspice": Defaults(60, 2),
}


def check_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Integral)
        or not low <= int(value) <= high
    ):
        raise InputError(f"{name} is {value!r}. Give a whole number from {low} to {high}.")
    return int(value)


def check_workers(workers: int | None) -> None:
    if workers is not None:
        whole_number("The number of workers", workers, 1, 4096)


def for_solving(design: Design, engine: str) -> Design:
    """Where the settings are silent: annealed, and as long as the engine affords."""
    paper = design.settings.preset == "paper"
    spin_times = ENGINES[engine].spin_times
    if paper and engine != "ngspice":
        # The paper's 50 us are 50,000 cycles of its carrier.
        spin_times = PAPER_TIME * 1e9 / (design.f0 * design.spin_time)
    if design.settings.preset == "practical" and engine == "ngspice":
        # Lossy pumps settle sooner, and their parts cost more to simulate.
        spin_times /= 2
    return scheduled(design, spin_times=spin_times, anneal=not paper)


def estimate_seconds(design: Design, engine: str, runs: int, workers: int | None = None) -> float:
    """Wall time on a current desktop core, good to a factor of about three."""
    n, couplers = design.n, int(np.count_nonzero(design.weights.couplings))
    if engine == "ngspice":
        # The factorisation fills in a core about as large as a half-dense graph of these couplers.
        core = min(n, 2 * math.sqrt(couplers))
        step = 3e-6 * n + 3e-8 * couplers * design.weights.bits + 2e-3 * (core / 60) ** 4
        tasks, seconds = runs, design.cycles * design.settings.steps_per_cycle * step
    else:
        product = 2e-9 * couplers + 3e-8 * n
        products = (
            40 * design.cycles if engine == "native" else 60 * design.duration / design.spin_time
        )
        tasks, seconds = (
            math.ceil(runs / RUNS_PER_BLOCK),
            products * product / design.settings.step_scale,
        )
    return seconds * math.ceil(tasks / (workers or available_cores()))


def refuse_long_run(design: Design, engine: str, runs: int, workers: int | None) -> None:
    seconds = estimate_seconds(design, engine, runs, workers)
    if seconds <= LONG_RUN_SECONDS:
        return
    faster = [
        f"--engine {other} (about {format_duration(estimate_seconds(design, other, runs, workers))})"
        for other in list(ENGINES)[: list(ENGINES).index(engine)][::-1]
    ]
    raise InputError(
        f"This would take {engine} about {format_duration(seconds)}. "
        f"Use {' or '.join([*faster, 'a shorter --time'])}; or add --allow-long to go on."
    )


def refuse_short_validation(design: Design) -> None:
    """Before the run: two windows, and the cycles that the demodulator needs at each end."""
    needed = 2.2 * design.spin_time + 8 / design.f0
    if design.duration < needed:
        raise InputError(
            f"A run of {format_quantity(design.duration, 's')} is too short to validate. "
            f"Give a --time of at least {format_quantity(1.01 * needed, 's')}."
        )
