"""How long a run lasts, and how its injected noise ramps down."""

import math
from dataclasses import replace

from circuitgen.design.design import Design, Noise
from circuitgen.design.settings import chosen
from circuitgen.presets import preset_of
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity

NOISE_START = 0.76
NOISE_END = 0.08
MAX_READOUTS = 4_000_000
"""Each one's objective is kept, which for a block of runs takes gigabytes at this limit."""


def run_time(design: Design, spin_times: float) -> float:
    """In seconds: what the settings ask for, or else so many spin times."""
    settings = design.settings
    return chosen(settings.time, chosen(settings.spin_times, spin_times) * design.spin_time)


def scheduled(design: Design, *, spin_times: float | None = None, anneal: bool = True) -> Design:
    """The design with the length and noise that its settings ask for; else with these defaults.

    They are those of a validation. A settled coupler carries no current, so its noise is what makes
    every element show in the waveform.
    """
    settings, spin_time = design.settings, design.spin_time
    spin_times = spin_times or preset_of(settings).validation_spin_times
    duration = run_time(design, spin_times)
    rate = chosen(settings.noise_rate, 10.0 if settings.thermal_noise else 4.0)
    if rate * duration / spin_time > MAX_READOUTS:
        raise InputError(
            f"A run of {format_quantity(duration, 's')} is {duration / spin_time:.3g} spin times, and "
            f"the limit is {MAX_READOUTS / rate:,.0f}. Give a shorter --time, with its unit, as in 50us."
        )
    # A level of 1 makes A / Asat diffuse by 1 in one spin time.
    density = 2 * design.signal_capacitance * design.amplitude / math.sqrt(spin_time)
    level_given = settings.noise_start is not None or settings.noise_end is not None
    density *= chosen(settings.anneal, anneal or level_given)
    noise = Noise(
        intervals=max(1, math.ceil(rate * duration / spin_time - 1e-6)),
        start=density * chosen(settings.noise_start, NOISE_START),
        end=density * chosen(settings.noise_end, NOISE_END),
        thermal=settings.thermal_noise,
        quadrature=preset_of(settings).quadrature_noise,
    )
    return replace(design, duration=duration, noise=noise)
