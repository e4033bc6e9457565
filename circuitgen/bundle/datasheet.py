"""The operating figures that a builder needs, estimated from the design in closed form."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from circuitgen.design.design import Design
from circuitgen.design.figure import Figure
from circuitgen.design.settings import Settings
from circuitgen.presets import hardware_of, preset_of
from circuitgen.synthesis.schedule import run_time, scheduled
from circuitgen.synthesis.synthesiser import synthesise


def datasheet(design: Design) -> list[Figure]:
    own = hardware_of(design).figures()
    run = run_time(design, preset_of(design.settings).run_spin_times(design))
    figures = [
        *own.operation,
        own.power,
        Figure(
            "spin time", design.spin_time, "s", "how long a spin takes to answer its neighbours"
        ),
        Figure("run time", run, "s", "of a whole solve"),
        own.power and Figure("energy per run", own.power.value * run, "J", "of a whole solve"),
        Figure("simulated time", design.duration, "s", "of this testbench, or of this run"),
        *own.tuning,
        Figure(
            "unit resistor", design.resistance, "ohm", "of the lowest bit; each higher bit has half"
        ),
        Figure("bits", design.weights.bits, "", "of a weight's magnitude"),
        Figure("quantisation error", design.weights.error, "", "relative root mean square"),
    ]
    exact_ratios = 2.0 ** np.arange(len(design.ladder))
    rounding = float(np.abs(design.ladder * exact_ratios / design.resistance - 1).max())
    if rounding > 1e-9:
        note = "largest relative error of a bit's resistor"
        figures.append(Figure("E96 rounding", rounding, "", note))
    return [
        *filter(None, figures),
        *own.loading,
        *_noise_figures(design),
        *_comparison_figures(design),
    ]


def _noise_figures(design: Design) -> Iterator[Figure]:
    noise = design.noise
    if not (noise.start or noise.end):
        return
    # Each quadrature's density d gives the carrier a one-sided spectral density of d^2.
    note = "one-sided, near the carrier, into each signal tank; it ramps down linearly"
    yield Figure("injected noise at the start", noise.start, "A/sqrt(Hz)", note)
    yield Figure("injected noise at the end", noise.end, "A/sqrt(Hz)", "where that ramp ends")
    # A validation's testbench may have stronger noise than a solve should have.
    solving = scheduled(design, 1.0).noise
    if solving.start and (solving.start, solving.end) != (noise.start, noise.end):
        note = "for finding answers; the injected noise above is this testbench's"
        yield Figure("annealing at the start", solving.start, "A/sqrt(Hz)", note)
        yield Figure("annealing at the end", solving.end, "A/sqrt(Hz)", note)


def _comparison_figures(design: Design) -> Iterator[Figure]:
    """Yield the part count and the solution rate of the design.

    Then yield those, and the power, of the preset that it is compared with.
    """
    other = preset_of(design.settings).compared_with
    if other is None:
        return
    yield _part_count(design, "for any problem")
    yield _solution_rate(design)
    soldered = synthesise(design.problem, Settings(preset=other.name, bits=design.weights.bits))
    count = _part_count(soldered, f"of the preset {other.name}, for this problem alone")
    power = hardware_of(soldered).figures().power
    for figure in filter(None, (count, power, _solution_rate(soldered))):
        yield replace(figure, name=f"soldered {figure.name}")


def _part_count(design: Design, note: str) -> Figure:
    return Figure("parts", len(hardware_of(design).assembly().bought), "", note)


def _solution_rate(design: Design) -> Figure:
    figures = {figure.name: figure for figure in hardware_of(design).figures().operation}
    spin_times = min(filter(None, preset_of(design.settings).solve_spin_times.values()))
    seconds = figures["reset time"].value + spin_times * design.spin_time
    note = f"one for each reset and run of {spin_times:g} spin times; not every one is the best"
    return Figure("solutions a second", 1 / seconds, "", note)
