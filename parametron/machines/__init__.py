"""The kinds of machine. A machine is a kind of circuit, together with its envelope model and its checks.

Running, storing, studies, reports and the commands get it from `machine_of(design)`, and ask it for what
they need. It holds only the design, so a stored design gives the same machine. Where code must differ
between machines, add a method to `Machine` or `Hardware`, and do not test `design.board` or the like.

To add one, copy `tests/machines/phase_machine.py`, which is a whole machine in one file, into a new folder
here. Change these four things:

1. The design's record: every value that the netlist and the model need. Its fields are stored in
   `design.json`. Derive it from `PumplessDesign`, or from `Design` if it has the paper's tanks.
2. The circuit, a `Hardware`: the netlist, the testbench, each spin's probes, the picture and the datasheet.
3. The `Machine`: the model's engine and its cost, the power that counts as oscillating, the checks and any
   control runs, the JSON keys, the stored arrays and the plots.
4. The `Preset`: the function that sizes a design, the types of the record and of the circuit, and a run's
   default length and noise.

Then add a line of `register` below, and name the preset in the help of `--preset`. The preset `custom` is a
full example, in `circuitgen/custom/`, in `custom/` here, and in the folders `locked` of `envelope/`.

- A spin's first probe is its signal. A spin of +1 lags the carrier's cosine by 45 degrees, and -1 is
  opposite. `Machine.harmonics` says which harmonic to demodulate from each probe.
- A new setting is a field of `Settings`. List it in the preset's `own_settings`, and the others refuse it.
- Raise `FORMAT_VERSION`, and return it as the hardware's `format_version`, so that an earlier release
  refuses the new files.
- The engine `native` knows only pumped tanks, and refuses a new machine.
- The report lists the machine's plots. To explain them, set `Machine.template` to a Jinja file that fills
  the blocks of `result.html.j2`, as those in `pumped/templates/` do.
"""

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
