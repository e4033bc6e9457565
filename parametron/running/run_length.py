"""How long a run is by default, and what it will cost."""

from circuitgen.design.design import Design
from circuitgen.presets import preset_of
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_duration, format_quantity
from circuitgen.synthesis.schedule import scheduled
from parametron.engines import ENGINES
from parametron.running.backends import BACKENDS
from parametron.running.threads import available_cores
from spice_runner.simulators import SIMULATORS

LONG_RUN_SECONDS = 3600
MAX_RUNS = 100_000


def for_solving(design: Design, engine: str) -> Design:
    """Return the design with the defaults of `solve`: annealing, and a run length that suits the engine.

    A setting that was given overrides its default.
    """
    preset = preset_of(design.settings)
    spin_times = preset.solve_spin_times.get(engine, ENGINES[engine].spin_times)
    return scheduled(design, spin_times or preset.run_spin_times(design))


def estimate_seconds(design: Design, engine: str, runs: int, workers: int | None = None) -> float:
    return BACKENDS[engine].seconds(design, runs, workers or available_cores())


def refuse_long_run(design: Design, engine: str, runs: int, workers: int | None) -> None:
    seconds = estimate_seconds(design, engine, runs, workers)
    if seconds <= LONG_RUN_SECONDS:
        return
    BACKENDS[engine].check(design)
    faster = [
        f"--engine {other} (about {format_duration(estimate_seconds(design, other, runs, workers))})"
        for other in list(ENGINES)[: list(ENGINES).index(engine)][::-1]
        if other not in preset_of(design.settings).refused_engines and other not in SIMULATORS
    ]
    raise InputError(
        f"This would take {engine} about {format_duration(seconds)}. "
        f"Use {' or '.join([*faster, 'a shorter --time'])}; or add --allow-long to go on."
    )


def refuse_short_validation(design: Design) -> None:
    """Raise if the run would be shorter than two windows plus the demodulator's cycles at each end."""
    needed = design.settling_time + 2.2 * design.spin_time + 8 / design.f0
    if design.duration < needed:
        raise InputError(
            f"A run of {format_quantity(design.duration, 's')} is too short to validate. "
            f"Give a --time of at least {format_quantity(1.01 * needed, 's')}."
        )
