"""How long a run is by default, and what it will cost."""

import math

from circuitgen.design.design import Design
from circuitgen.presets import preset_of
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_duration, format_quantity
from circuitgen.synthesis.schedule import scheduled
from envelope.measurement.demodulator import FIRST_CYCLE, HALF_WINDOW
from parametron.engines import ENGINES, control_engine
from parametron.machines import machine_of
from parametron.running.backends import BACKENDS
from parametron.running.costs import judging_seconds
from parametron.running.threads import available_cores
from spice_runner.simulators import SIMULATORS

LONG_RUN_SECONDS = 8 * 3600
"""Release 0.3.0 ran whatever it put at under an hour, and its estimates were up to six times too short."""
MAX_RUNS = 100_000
_VALIDATION_SPIN_TIMES = 2.2
"""Two windows of about one spin time each."""
_DEMODULATOR_CYCLES = 8
"""The carrier cycles that give no envelope, at both ends of a waveform together."""


def for_solving(design: Design, engine: str, *, as_netlist: bool = False) -> Design:
    """Return the design with the defaults of `solve`: annealing, and a run length that suits the engine.

    A setting that was given overrides its default. With `as_netlist`, the run has time for the
    circuit's start-up, even if the engine needs none.
    """
    preset = preset_of(design.settings)
    spin_times = preset.solve_spin_times.get(engine, ENGINES[engine].spin_times)
    start_up = as_netlist or ENGINES[engine].gives_waveform
    return scheduled(design, spin_times or preset.run_spin_times(design), start_up=start_up)


def estimate_seconds(design: Design, engine: str, runs: int, workers: int | None = None) -> float:
    return BACKENDS[engine].seconds(design, runs, workers or available_cores())


def validation_seconds(design: Design, engine: str, workers: int | None = None) -> float:
    """Return the wall time of a design's first validation: the run, its control, and the verdict."""
    workers = workers or available_cores()
    controls = machine_of(design).control_designs()
    core_seconds = estimate_seconds(design, engine, 1, 1)
    if controls:
        # The control's runs share their lanes, and some of them are shorter.
        length = sum(control.duration for control in controls) / (len(controls) * design.duration)
        core_seconds += length * estimate_seconds(design, control_engine(engine), len(controls), 1)
    simulating = max(estimate_seconds(design, engine, 1, workers), core_seconds / workers)
    return simulating + judging_seconds([design, *controls])


def refuse_long_run(design: Design, engine: str, runs: int, workers: int | None) -> None:
    seconds = estimate_seconds(design, engine, runs, workers)
    if seconds <= LONG_RUN_SECONDS:
        return
    BACKENDS[engine].check(design)
    faster = [
        f"--engine {other} (about {format_duration(estimate_seconds(design, other, runs, workers))})"
        for other in list(ENGINES)[: list(ENGINES).index(engine)][::-1]
        if other not in machine_of(design).refused_engines and other not in SIMULATORS
    ]
    raise InputError(
        f"This would take {engine} about {format_duration(seconds)}. "
        f"Use {' or '.join([*faster, 'a shorter --time'])}; or add --allow-long to go on."
    )


def refuse_short_run(design: Design, stop: float) -> None:
    """Raise if a waveform that ends at the time `stop` would not give one readout."""
    first_readout = math.ceil(design.settling_time * design.f0 - 0.5) + FIRST_CYCLE
    _refuse_shorter(design, stop, (first_readout + HALF_WINDOW) / design.f0, "read")


def refuse_short_validation(design: Design, stop: float) -> None:
    """Raise if a waveform that ends at the time `stop` would be too short to compare with the model."""
    windows = _VALIDATION_SPIN_TIMES * design.spin_time + _DEMODULATOR_CYCLES / design.f0
    _refuse_shorter(design, stop, design.settling_time + windows, "validate")


def _refuse_shorter(design: Design, stop: float, needed: float, purpose: str) -> None:
    if stop >= needed:
        return
    start_up = design.settling_time
    run = f"A run of {format_quantity(stop, 's')}"
    if start_up:
        run += f", with a start-up of {format_quantity(start_up, 's')},"
    # The margin covers the rounding of the printed figure.
    enough = format_quantity(1.01 * (needed - start_up), "s")
    raise InputError(f"{run} is too short to {purpose}. Give a --time of at least {enough}.")
