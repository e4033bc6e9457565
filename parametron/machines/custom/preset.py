"""Gives the preset `custom` its sizing, which needs a simulator."""

from dataclasses import replace

from circuitgen.custom.design import CustomDesign
from circuitgen.custom.sizing import refuse_unworkable, sized
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings
from circuitgen.design.weights import Weights
from circuitgen.presets.custom import UNMEASURED_CUSTOM
from circuitgen.problem.problem import Problem

DEFAULT_OSCILLATOR = "lc"


def _assemble(
    problem: Problem, settings: Settings, weights: Weights, scales: Scales
) -> CustomDesign:
    from parametron.machines.custom.measuring.measurement import measured

    choice = DEFAULT_OSCILLATOR if settings.oscillator is None else settings.oscillator
    oscillator = measured(choice, settings.temperature, settings.steps_per_cycle)
    design = sized(oscillator, problem, settings, weights, scales)
    refuse_unworkable(design)
    return design


CUSTOM = replace(UNMEASURED_CUSTOM, assemble=_assemble)
