"""Ising machines of coupled parametric oscillators: netlists, simulation and validation."""

import importlib
from typing import TYPE_CHECKING

from parametron.version import __version__ as __version__

if TYPE_CHECKING:
    from circuitgen.design.design import Design
    from circuitgen.netlist.netlist import Netlist
    from circuitgen.problem.problem import Problem
    from circuitgen.problem.readers import load
    from circuitgen.support.errors import InputError, ParametronError, SimulatorError
    from parametron.api import characterise, design, netlist, report, solve, validate
    from parametron.files.stored_result import read_result
    from parametron.machines.custom.characterisation import Characterisation
    from parametron.result import Result
    from parametron.sampler import ParametronSampler
    from parametron.simulation import Simulation, simulate
    from parametron.studies.runner import study
    from parametron.studies.study_result import StudyResult

__all__ = [
    "Characterisation",
    "Design",
    "InputError",
    "Netlist",
    "ParametronError",
    "ParametronSampler",
    "Problem",
    "Result",
    "Simulation",
    "SimulatorError",
    "StudyResult",
    "characterise",
    "design",
    "load",
    "netlist",
    "read_result",
    "report",
    "simulate",
    "solve",
    "study",
    "validate",
]

# Each name loads on first use, so that `parametron --help` does not wait for NumPy.
_MODULE_OF = {
    "Characterisation": "parametron.machines.custom.characterisation",
    "Design": "circuitgen.design.design",
    "InputError": "circuitgen.support.errors",
    "Netlist": "circuitgen.netlist.netlist",
    "ParametronError": "circuitgen.support.errors",
    "ParametronSampler": "parametron.sampler",
    "Problem": "circuitgen.problem.problem",
    "Result": "parametron.result",
    "Simulation": "parametron.simulation",
    "SimulatorError": "circuitgen.support.errors",
    "StudyResult": "parametron.studies.study_result",
    "load": "circuitgen.problem.readers",
    "read_result": "parametron.files.stored_result",
    "simulate": "parametron.simulation",
    "study": "parametron.studies.runner",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'parametron' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF.get(name, "parametron.api")), name)


def __dir__() -> list[str]:
    return __all__
