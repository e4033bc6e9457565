"""From a problem and settings to a design."""

from circuitgen.design.design import Design
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings
from circuitgen.design.weights import quantise
from circuitgen.presets import preset_of
from circuitgen.problem.problem import Problem
from circuitgen.synthesis.schedule import scheduled


def synthesise(problem: Problem, settings: Settings) -> Design:
    """Choose every component value that `settings` leaves open."""
    weights = quantise(problem, settings.bits)
    scales = Scales.of(problem.pairs, weights)
    return scheduled(preset_of(settings).assemble(problem, settings, weights, scales))
