"""The preset `custom`. It is here, and not with the others, because its sizing runs a simulator."""

from circuitgen.custom.design import CustomDesign
from circuitgen.custom.hardware import CustomHardware
from circuitgen.custom.sizing import custom_warnings, refuse_unworkable, sized, with_errors
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings
from circuitgen.design.weights import Weights
from circuitgen.presets.preset import Preset
from circuitgen.problem.problem import Problem

DEFAULT_OSCILLATOR = "lc"
_SOLVE_SPIN_TIMES = 300.0


def _assemble(
    problem: Problem, settings: Settings, weights: Weights, scales: Scales
) -> CustomDesign:
    from parametron.machines.custom.measuring.measurement import measured

    choice = DEFAULT_OSCILLATOR if settings.oscillator is None else settings.oscillator
    oscillator = measured(choice, settings.temperature, settings.steps_per_cycle)
    design = sized(oscillator, problem, settings, weights, scales)
    refuse_unworkable(design)
    return design


CUSTOM = Preset(
    name="custom",
    assemble=_assemble,
    design_type=CustomDesign,
    hardware=CustomHardware,
    draw=with_errors,
    own_settings=(
        *("oscillator", "spin_cycles", "sync_strength", "mismatch_frequency"),
        *("resistance", "e96", "signal_detuning", "mismatch_coupling"),
    ),
    exclusive_pairs=(("resistance", "spin_cycles"),),
    warnings=custom_warnings,
    window_limit=0.06,
    annealing=(0.8, 0.15),
    validation_noise=(1.0, 0.4),
    validation_spin_times=40.0,
    solve_spin_times={"fastspice": _SOLVE_SPIN_TIMES, "ngspice": _SOLVE_SPIN_TIMES},
)
