"""The one registry of engines. It loads none of them, so that it is quick to import."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from circuitgen.design.design import Design
from circuitgen.design.settings import Settings
from circuitgen.presets import preset_of
from circuitgen.support.errors import InputError, unknown_name


@dataclass(frozen=True, kw_only=True)
class Engine:
    name: str
    tasks: str
    """The function of `parametron.running.tasks` that runs a job on it."""
    runs_per_task: int
    task_seconds: Callable[[Design], float]
    """Wall time on a current desktop core, good to a factor of about three."""
    spin_times: float | None
    """The default of `solve`, as is `runs`. None where it affords the preset's whole run."""
    runs: int
    own_settings: tuple[str, ...]
    """Those that it takes, of the settings that only some engines take."""
    gives_waveform: bool = True
    runs_netlist: bool = False
    """Whether it simulates the bundle's text, edits included, and not just the design."""
    dialect: str = "ngspice"
    """Of the bundle that is written beside its result."""


def _couplers(design: Design) -> int:
    return int(np.count_nonzero(design.weights.couplings))


def _product_seconds(design: Design) -> float:
    return (1e-9 * _couplers(design) + 3e-8 * design.n) / design.settings.step_scale


def _simulator_seconds(design: Design) -> float:
    n, couplers = design.n, _couplers(design)
    # The factorisation fills in a core about as large as a half-dense graph of these couplers.
    core = min(n, 2 * math.sqrt(couplers))
    step = 3e-6 * n + 3e-8 * couplers * design.weights.bits + 2e-3 * (core / 60) ** 4
    step += 6e-5 * n * bool(design.board)
    return design.cycles * design.settings.steps_per_cycle * step


_NGSPICE = Engine(
    name="ngspice",
    tasks="simulator_tasks",
    runs_per_task=1,
    task_seconds=_simulator_seconds,
    spin_times=60,
    runs=2,
    own_settings=("steps_per_cycle",),
    runs_netlist=True,
)
_FASTEST_FIRST = (
    Engine(
        name="envelope",
        tasks="envelope_tasks",
        runs_per_task=8,
        task_seconds=lambda design: (
            60 * design.duration / design.spin_time * _product_seconds(design)
        ),
        spin_times=None,
        runs=16,
        own_settings=("model", "step_scale"),
        gives_waveform=False,
    ),
    Engine(
        name="native",
        tasks="native_tasks",
        runs_per_task=8,
        task_seconds=lambda design: 40 * design.cycles * _product_seconds(design),
        spin_times=100,
        runs=16,
        own_settings=("step_scale",),
    ),
    _NGSPICE,
    replace(_NGSPICE, name="vacask", dialect="vacask"),
)
ENGINES = {engine.name: engine for engine in _FASTEST_FIRST}


def find_engine(name: str) -> Engine:
    if name not in ENGINES:
        raise unknown_name("engine", name, ENGINES)
    return ENGINES[name]


def idle_on_engine(settings: Settings, name: str) -> dict[str, str]:
    """The settings that this engine would ignore, each with the reason and the remedy."""
    idle = {}
    for key in settings.changed():
        takers = [engine.name for engine in ENGINES.values() if key in engine.own_settings]
        if takers and name not in takers:
            idle[key] = f"on the engine {name}. Remove it, or use the engine {' or '.join(takers)}"
    return idle


def check_preset(settings: Settings, name: str) -> None:
    if reason := preset_of(settings).refused_engines.get(name):
        raise InputError(f"The {name} engine cannot run the preset {settings.preset}. {reason}")
