"""The presets, one in each file. A preset is a set of rules that size a circuit which already exists.

To add one:

1. Copy `ideal.py`, and change its name and its sizing. Its `hardware` decides which kind of machine it is.
2. Put the new `Preset` in `PRESETS`. No code outside this folder may test its name.
3. Measure the window errors of fault-free circuits with `benchmarks/validation/faults.py`, and set its
   `window_limit` well above the worst. The elements' standard errors need no setting: the control runs
   measure them.
4. Name it in the help of `--preset`, and run `make generated`.
"""

from typing import Any

from circuitgen.design.design import Design
from circuitgen.design.settings import Settings
from circuitgen.hardware.interface import Hardware
from circuitgen.presets.board import BOARD
from circuitgen.presets.custom import UNMEASURED_CUSTOM
from circuitgen.presets.device import DEVICE
from circuitgen.presets.ideal import IDEAL
from circuitgen.presets.paper import PAPER
from circuitgen.presets.practical import PRACTICAL
from circuitgen.presets.preset import Preset
from circuitgen.presets.programmable import PROGRAMMABLE
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import unknown_name
from circuitgen.support.records import from_record

PUMPED_PRESETS = {
    preset.name: preset for preset in (PAPER, IDEAL, DEVICE, PRACTICAL, BOARD, PROGRAMMABLE)
}
PRESETS = PUMPED_PRESETS | {UNMEASURED_CUSTOM.name: UNMEASURED_CUSTOM}


def preset_of(settings: Settings) -> Preset:
    if settings.preset not in PRESETS:
        raise unknown_name("preset", settings.preset, PRESETS)
    return PRESETS[settings.preset]


def hardware_of(design: Design) -> Hardware:
    return preset_of(design.settings).hardware(design)


def restored_design(record: dict[str, Any], problem: Problem) -> Design:
    """Return the design that a stored record holds, in the type that its preset names."""
    settings = from_record(Settings, record["settings"])
    return from_record(preset_of(settings).design_type, record, problem=problem)
