"""How long a run lasts, and how its injected noise ramps down."""

import math
from dataclasses import replace

from circuitgen.design.design import Design, Noise
from circuitgen.design.settings import chosen
from circuitgen.physics.stimulus import unit_noise_density
from circuitgen.presets import preset_of
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity

_THERMAL_NOISE_RATE = 10.0
"""The default number of noise samples a spin time, where there is thermal noise."""
MAX_READOUTS = 4_000_000
"""The most readouts in a run. Each one's objective is kept, so a block of runs then takes gigabytes."""


def run_time(design: Design, spin_times: float) -> float:
    """Return the run's length in seconds: what the settings ask for, or else `spin_times` spin times."""
    settings = design.settings
    return chosen(settings.time, chosen(settings.spin_times, spin_times) * design.spin_time)


def start_up_time(design: Design) -> float:
    """Return what a circuit's start-up adds to its run, in seconds. The default lengths allow for it."""
    if design.settings.time is None and design.settings.spin_times is None:
        return 0.0
    return design.settling_time


def scheduled(
    design: Design, solve_spin_times: float | None = None, *, start_up: bool = True
) -> Design:
    """Return the design with the run length and the noise that its settings ask for.

    The defaults are those of a solve of `solve_spin_times`, or without that, of a validation. A settled
    coupler carries no current, so a validation always injects noise, which makes every element
    measurable. Without `start_up`, the run is for the envelope model, which has none.
    """
    settings = design.settings
    spin_time = design.spin_time
    preset = preset_of(design.settings)
    spin_times = solve_spin_times or preset.validation_spin_times
    if solve_spin_times:
        anneal = preset.anneal
        start_level, end_level = preset.annealing
    else:
        anneal = True
        start_level, end_level = preset.validation_noise
    duration = run_time(design, spin_times)
    if start_up:
        duration += start_up_time(design)
    default_rate = _THERMAL_NOISE_RATE if settings.thermal_noise else preset.noise_rate
    rate = chosen(settings.noise_rate, default_rate)
    if rate * duration / spin_time > MAX_READOUTS:
        raise InputError(
            f"A run of {format_quantity(duration, 's')} is {duration / spin_time:.3g} spin times, and "
            f"the limit is {MAX_READOUTS / rate:,.0f}. Give a shorter --time, with its unit, as in 50us."
        )
    level_given = settings.noise_start is not None or settings.noise_end is not None
    injects_noise = chosen(settings.anneal, anneal or level_given)
    density = unit_noise_density(design) if injects_noise else 0.0
    noise = Noise(
        intervals=max(1, math.ceil(rate * duration / spin_time - 1e-6)),
        start=density * chosen(settings.noise_start, start_level),
        end=density * chosen(settings.noise_end, end_level),
        thermal=settings.thermal_noise,
        quadrature=preset.quadrature_noise,
        peak=design.noise.peak,
        from_quantiles=density > 0,
    )
    return replace(design, duration=duration, noise=noise)
