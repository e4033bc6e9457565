"""Tries each simulator on a tiny circuit."""

import multiprocessing
import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from circuitgen.problem.problem import Problem
from circuitgen.support.errors import ParametronError, SimulatorError
from parametron import api
from parametron.result import Result
from spice_runner.simulators import ngspice, vacask

_PAIR = Problem.from_terms("maxcut", 2, [(0, 1)], [1])
_SPIN_TIMES = 4
_TRIAL_SECONDS = 600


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


def _fastspice() -> str:
    result = api.validate(_PAIR, engine="fastspice", spin_times=_SPIN_TIMES)
    return f"llvmlite {metadata.version('llvmlite')}; {_passed(result)}"


def _envelope() -> str:
    if api.solve(_PAIR, runs=1, spin_times=20).best != 1:
        raise SimulatorError("It gives a wrong answer to a test problem. Reinstall numba.")
    return f"numba {metadata.version('numba')}; solves a test problem"


def _vacask() -> str:
    version = vacask.version()
    result = api.validate(_PAIR, engine="vacask", spin_times=_SPIN_TIMES)
    return f"version {version}; {_passed(result)}"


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


_TRIALS = {
    "ngspice": _ngspice,
    "envelope": _envelope,
    "native": _native,
    "fastspice": _fastspice,
    "vacask": _vacask,
    "pyspice": _pyspice,
    "dimod": _package("dimod", "dimod"),
    "dask": _package("distributed", "dask"),
}


def _finding(name: str) -> Finding:
    try:
        return Finding(name, True, _TRIALS[name]())
    except ParametronError as error:
        return Finding(name, False, str(error))
    except Exception as error:
        return _broken(name, f"failed with {type(error).__name__}: {str(error).strip()[:300]}")


def _broken(name: str, how: str) -> Finding:
    return Finding(name, False, f"Its trial {how}. Reinstall it, or try another version.")


def _send_findings(names: list[str], pipe: Any) -> None:
    # A child that is not forked does not inherit the handler.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        for name in names:
            pipe.send(_finding(name))


def examine() -> list[Finding]:
    """Return the result of each trial. ngspice comes first, and the last four are optional.

    The trials run in a child process, since a shared library or a kernel can crash it.
    """
    findings: list[Finding] = []
    while names := list(_TRIALS)[len(findings) :]:
        reading, writing = multiprocessing.Pipe(duplex=False)
        child = multiprocessing.Process(target=_send_findings, args=(names, writing))
        child.start()
        writing.close()
        try:
            for name in names:
                if not reading.poll(_TRIAL_SECONDS):
                    findings.append(_broken(name, f"did not end in {_TRIAL_SECONDS} s"))
                    break
                findings.append(reading.recv())
        except (EOFError, OSError):
            findings.append(_broken(name, "crashed"))
        finally:
            # A polite end first, so that a running ngspice is stopped too.
            if len(findings) < len(_TRIALS):
                child.terminate()
            child.join(2)
            child.kill()
            child.join()
            reading.close()
    return findings
