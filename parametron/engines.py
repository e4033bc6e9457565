"""The engines' names, defaults and abilities. It loads none of them, so it is quick to import.

What an engine does is its `Backend`, in `parametron.running.backends`.
"""

from dataclasses import dataclass, replace

from circuitgen.design.settings import Settings
from circuitgen.support.errors import unknown_name


@dataclass(frozen=True, kw_only=True)
class Engine:
    name: str
    runs_per_task: int
    """The number of runs in one task of a study. A study resumes by tasks, so this must not vary."""
    spin_times: float | None
    """The default length of a solve; None for the preset's full run."""
    runs: int
    """The default number of runs of a solve."""
    own_settings: tuple[str, ...]
    """The engine-specific settings that this engine accepts."""
    gives_waveform: bool = True
    runs_netlist: bool = False
    """Whether it simulates the bundle's text, edits included, and not just the design."""
    carries_edits: bool = False
    """Whether it can give an edited netlist another run's noise and another draw's part errors."""
    validates_every_draw: bool = True
    """Whether a study validates every draw. If not, it validates only each point's first, to save time."""
    dialect: str = "ngspice"
    """The dialect of the bundle that is written beside this engine's result."""


_NGSPICE = Engine(
    name="ngspice",
    runs_per_task=1,
    spin_times=60,
    runs=2,
    own_settings=("steps_per_cycle",),
    runs_netlist=True,
)
_FASTEST_FIRST = (
    Engine(
        name="envelope",
        runs_per_task=8,
        spin_times=None,
        runs=16,
        own_settings=("model", "step_scale"),
        gives_waveform=False,
    ),
    Engine(
        name="native",
        runs_per_task=8,
        spin_times=100,
        runs=16,
        own_settings=("step_scale",),
    ),
    replace(
        _NGSPICE,
        name="fastspice",
        runs_per_task=8,
        spin_times=100,
        runs=8,
        carries_edits=True,
        validates_every_draw=False,
    ),
    _NGSPICE,
    replace(_NGSPICE, name="vacask", dialect="vacask"),
)
ENGINES = {engine.name: engine for engine in _FASTEST_FIRST}


def find_engine(name: str) -> Engine:
    if name not in ENGINES:
        raise unknown_name("engine", name, ENGINES)
    return ENGINES[name]


def runs_netlist(name: str) -> bool:
    """Return whether a result's waveform came from a netlist, as one that the user gave always does."""
    return name not in ENGINES or ENGINES[name].runs_netlist


def idle_on_engine(settings: Settings, name: str) -> dict[str, str]:
    """Return the settings that this engine would ignore, each with the reason and the remedy."""
    idle = {}
    for key in settings.changed():
        takers = [engine.name for engine in ENGINES.values() if key in engine.own_settings]
        if takers and name not in takers:
            idle[key] = f"on the engine {name}. Remove it, or use the engine {' or '.join(takers)}"
    return idle


def control_engine(engine: str) -> str:
    """Return the engine that simulates the control of a validation on this one."""
    # The native engine has no netlist, and runs machines that are too large for fastspice.
    return "native" if engine == "native" else "fastspice"
