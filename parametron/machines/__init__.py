"""The kinds of machine. A new one needs its folder, and a line of `register` below."""

from typing import Any

from circuitgen.design.design import Design
from circuitgen.design.settings import Settings
from circuitgen.presets import PRESETS, preset_of
from circuitgen.presets.board import BOARD
from circuitgen.presets.device import DEVICE
from circuitgen.presets.ideal import IDEAL
from circuitgen.presets.paper import PAPER
from circuitgen.presets.practical import PRACTICAL
from circuitgen.presets.preset import Preset
from circuitgen.presets.programmable import PROGRAMMABLE
from circuitgen.support.errors import InputError
from parametron.machines.custom.machine import CustomMachine
from parametron.machines.custom.preset import CUSTOM
from parametron.machines.interface import Machine
from parametron.machines.pumped.board import BoardMachine, ProgrammableMachine
from parametron.machines.pumped.open_loop import OpenLoopMachine

_MACHINE_OF_HARDWARE: dict[object, type[Machine[Any, Any]]] = {}


def register(machine: type[Machine[Any, Any]], *presets: Preset) -> None:
    """Offer these presets to users. Every preset with their hardware is this kind of machine."""
    for preset in presets:
        PRESETS[preset.name] = preset
        _MACHINE_OF_HARDWARE[preset.hardware] = machine


def machine_type(settings: Settings) -> type[Machine[Any, Any]]:
    return _MACHINE_OF_HARDWARE[preset_of(settings).hardware]


def machine_of(design: Design) -> Machine[Any, Any]:
    """Return the machine of a design, whether that is new or was read from a file."""
    return machine_type(design.settings)(design)


def check_engine(settings: Settings, engine: str) -> None:
    """Raise InputError if the engine cannot run the machine that these settings ask for."""
    if reason := machine_type(settings).refused_engines.get(engine):
        raise InputError(f"The {engine} engine cannot run the preset {settings.preset}. {reason}")


register(OpenLoopMachine, PAPER, IDEAL, DEVICE, PRACTICAL)
register(BoardMachine, BOARD)
register(ProgrammableMachine, PROGRAMMABLE)
register(CustomMachine, CUSTOM)
