"""The user's own oscillator. `parametron.machines` adds the sizing, which runs a simulator."""

from circuitgen.custom.design import CustomDesign
from circuitgen.custom.hardware import CustomHardware
from circuitgen.custom.sizing import custom_warnings, with_errors
from circuitgen.presets.preset import Preset
from circuitgen.support.errors import InputError

_SOLVE_SPIN_TIMES = 300.0


def _cannot_measure(*_: object) -> CustomDesign:
    raise InputError("The preset custom needs a simulator to size it. Use `parametron.design`.")


UNMEASURED_CUSTOM = Preset(
    name="custom",
    assemble=_cannot_measure,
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
