"""From a problem and settings to a design."""

from collections.abc import Iterable
from dataclasses import replace

from circuitgen.design.design import Design
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings
from circuitgen.design.weights import quantise
from circuitgen.presets import hardware_of, preset_of
from circuitgen.problem.problem import Problem
from circuitgen.synthesis.schedule import scheduled


def synthesise(problem: Problem, settings: Settings, layout: Design | None = None) -> Design:
    """Return the design, with every component value chosen that `settings` leaves open.

    `layout` is a design of the same parts that is laid out. The new one gets its parasitics.
    """
    return synthesise_draws(problem, settings, [settings.draw], layout)[0]


def synthesise_draws(
    problem: Problem, settings: Settings, draws: Iterable[int], layout: Design | None = None
) -> list[Design]:
    """Return a design for each of these Monte Carlo draws. The draws share one sizing."""
    weights = quantise(problem, settings.bits)
    preset = preset_of(settings)
    scales = preset.rescale(problem.pairs, weights, Scales.of(problem.pairs, weights))
    nominal = preset.assemble(problem, settings, weights, scales)
    if layout:
        nominal = hardware_of(nominal).on_layout(layout)
    drawn = (replace(nominal, settings=replace(settings, draw=draw)) for draw in draws)
    return [scheduled(preset.draw(design)) for design in drawn]
