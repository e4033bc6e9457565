"""Tries each simulator on a tiny circuit."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from circuitgen.problem.problem import Problem
from circuitgen.support.errors import ParametronError, SimulatorError
from parametron import api
from parametron.result import Result
from spice_runner.simulators import ngspice, vacask

_PAIR = Problem.from_terms("maxcut", 2, [(0, 1)], [1])
_SPIN_TIMES = 4


@dataclass(frozen=True)
class Finding:
    name: str
    works: bool
    detail: str


def _passed(result: Result) -> str:
    if result.verdict != "pass":
        raise SimulatorError(
            "It runs, but a test circuit fails its validation. Try another version."
        )
    return "a test circuit passes its validation"


def _ngspice() -> str:
    return f"version {ngspice.version()}; {_passed(api.validate(_PAIR, spin_times=_SPIN_TIMES))}"


def _native() -> str:
    return _passed(api.validate(_PAIR, engine="native", spin_times=_SPIN_TIMES))


def _envelope() -> str:
    if api.solve(_PAIR, runs=1, spin_times=20).best != 1:
        raise SimulatorError("It gives a wrong answer to a test problem. Reinstall numba.")
    return f"numba {metadata.version('numba')}; solves a test problem"


def _vacask() -> str:
    version = vacask.version()
    with tempfile.TemporaryDirectory() as folder:
        circuit = api.netlist(_PAIR, dialect="vacask", output=folder, spin_times=_SPIN_TIMES)
        return f"version {version}; {_passed(api.validate(circuit, vacask.run(Path(folder))))}"


def _pyspice() -> str:
    circuit = api.netlist(_PAIR, spin_times=_SPIN_TIMES)
    return _passed(api.validate(circuit, circuit.to_pyspice().transient()))


def _package(name: str, extra: str) -> Callable[[], str]:
    def version() -> str:
        try:
            return f"version {metadata.version(name)}"
        except metadata.PackageNotFoundError:
            raise SimulatorError(
                f'Optional. In the checkout, run `pip install ".[{extra}]"`.'
            ) from None

    return version


def examine() -> list[Finding]:
    """ngspice comes first; the last four are optional."""
    trials = {
        "ngspice": _ngspice,
        "envelope": _envelope,
        "native": _native,
        "vacask": _vacask,
        "pyspice": _pyspice,
        "dimod": _package("dimod", "dimod"),
        "dask": _package("distributed", "dask"),
    }
    findings = []
    for name, trial in trials.items():
        try:
            findings.append(Finding(name, True, trial()))
        except ParametronError as error:
            findings.append(Finding(name, False, str(error)))
    return findings
