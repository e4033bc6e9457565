"""Estimates the seconds that one task takes on a modern core, from the work that its engine will do.

The constants are fitted to timings. `benchmarks/speedups.py estimates` checks them.
"""

import math

import numpy as np

from circuitgen.design.design import Design
from envelope.model.time_step import engine_model, steps_per_readout
from spice_runner.native import discretisation

WIDE_BLOCK_TIME_RATIO = 1.6
"""The time of a block of WIDE_LANES runs over that of LANES runs, where one register holds the wide block."""


def _couplers(design: Design) -> int:
    return int(np.count_nonzero(design.weights.couplings))


def _simulated_spins(design: Design) -> int:
    """Return the number of oscillators, including a programmable board's unused ones."""
    return len(design.board.padding) if design.board else design.n


def _readout_seconds(design: Design) -> float:
    """Return the time to generate the noise and follow the spin flips, for one quadrature of one run.

    Thermal noise adds a source for each coupler.
    """
    thermal = design.noise.thermal * 1.6e-8 * (2 * design.n + _couplers(design))
    spin = 1.4e-8 if design.noise.present else 6e-9
    return design.noise.intervals * (spin * design.n + 2e-10 * _couplers(design) + thermal)


def envelope_seconds(design: Design, runs: int) -> float:
    model = engine_model(design)
    parts, steps = 1 + model.is_complex, design.noise.intervals * steps_per_readout(design, model)
    step = (2.8e-8 if model.is_complex else 9e-9) * design.n + parts * 7e-10 * _couplers(design)
    # Diodes as the nonlinear resistor are read from a table, lane by lane.
    step += 3e-8 * design.n * (design.limiter is not None and design.limiter.reach is not None)
    return steps * step + runs * parts * _readout_seconds(design)


def native_seconds(design: Design, runs: int) -> float:
    terms = discretisation.iterations(design) * len(discretisation.charge_series(design)[0])
    step = (4e-8 + 1.3e-9 * terms) * design.n + 2e-9 * _couplers(design)
    steps = design.cycles * discretisation.steps_per_cycle(design)
    return steps * step + 2e-4 * design.noise.intervals + runs * 2 * _readout_seconds(design)


def simulator_seconds(design: Design) -> float:
    n, couplers = _simulated_spins(design), _couplers(design)
    # The factorisation fills in a core about as large as a half-dense graph of these couplers.
    core = min(n, 2 * math.sqrt(couplers))
    step = 3e-6 * n + 3e-8 * couplers * design.weights.bits + 2e-3 * (core / 60) ** 4
    step += 6e-5 * n * bool(design.board)
    return design.cycles * design.settings.steps_per_cycle * step


def fastspice_seconds(design: Design, runs: int, workers: int) -> float:
    n, couplers = _simulated_spins(design), _couplers(design)
    step = (
        (7e-7 if design.board else 1.2e-7) * n
        + 3e-9 * couplers
        + 1e-7 * n**2 * bool(design.crossbar)
    )
    step *= 1.8 if n > 200 else 1  # A large circuit outgrows a core's cache.
    if not design.mixer.rails:
        # These tanks have no path to ground but the couplers, so they are solved as one system.
        step += 2e-9 * n**3 + 4e-8 * couplers
    steps = design.cycles * design.settings.steps_per_cycle
    # A run shares its work between cores only if it is large, and fills its lanes only then.
    cores = workers if n >= 60 else min(workers, runs)
    single_run = steps * (1e-6 + step * max(1, 8 / n))
    return max(runs * (steps * step + 0.01 * n) / cores, single_run * (n < 60))


def deck_seconds(steps: float, variables: int, cells: int) -> float:
    """Return the time of any deck in fastspice."""
    return steps * (5e-7 + 4e-8 * variables / min(max(cells, 1), 8))
