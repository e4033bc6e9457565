"""Validates many edited netlists, and tabulates how well the stated errors fit right ones."""

import hashlib
import pickle
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import parametron
from benchmarks.common import header, row
from circuitgen.support.errors import ParametronError
from envelope.measurement.demodulator import Envelopes
from envelope.validation.control.runs import Control
from envelope.validation.faults import Readback
from envelope.validation.validator import Validator
from parametron.machines import machine_of
from parametron.running import pipeline
from parametron.running.controls import recording, simulated_controls
from parametron.running.demodulation import Measurement
from parametron.running.job import Job

Circuit = tuple[parametron.Netlist, str | None]
"""A netlist, and the text that replaces its `machine.sub`, if any."""
_TOGETHER = 8


def _simulated(jobs: list[Job], workers: int | None) -> list[Measurement | str]:
    try:
        return list(pipeline.simulate(jobs, workers))
    except ParametronError as error:
        if len(jobs) == 1:
            return [str(error)]
        return [one for job in jobs for one in _simulated([job], workers)]


def measured(
    circuits: Sequence[Circuit], engine: str, workers: int | None, keep: Path | None
) -> Iterator[tuple[Job, Measurement | str]]:
    """Yield each circuit's envelopes, or why it could not be simulated. `keep` holds them for next time."""
    for first in range(0, len(circuits), _TOGETHER):
        with tempfile.TemporaryDirectory() as scratch:
            jobs = {}
            for netlist, machine in circuits[first : first + _TOGETHER]:
                files = netlist.files() | ({"machine.sub": machine} if machine else {})
                digest = hashlib.sha256(repr((engine, files)).encode()).hexdigest()[:20]
                folder = Path(scratch, digest)
                folder.mkdir(exist_ok=True)
                for name, text in files.items():
                    (folder / name).write_text(text)
                job = Job(
                    netlist.design,
                    engine,
                    netlist.seed,
                    range(1),
                    detailed=True,
                    folder=folder,
                    checks_step=False,  # It never changes a verdict.
                )
                jobs[job] = Path(keep or scratch, f"{digest}.pickle")
            if missing := [job for job, path in jobs.items() if not path.exists()]:
                for job, outcome in zip(missing, _simulated(missing, workers), strict=True):
                    jobs[job].parent.mkdir(parents=True, exist_ok=True)
                    jobs[job].write_bytes(pickle.dumps(outcome))
            yield from ((job, pickle.loads(path.read_bytes())) for job, path in jobs.items())


def result_of(job: Job, measurement: Measurement, workers: int | None = 1) -> parametron.Result:
    controls = simulated_controls([job], workers)
    return pipeline.result_of(job, measurement, time.perf_counter(), controls)


def validator_of(job: Job, envelopes: Envelopes) -> Validator:
    """Return the validator of any envelopes, as if this job had given them."""
    control = Control.of(simulated_controls([job], 1).of(job))
    return machine_of(job.design).validator(recording(job, envelopes), control)


def readback_of(job: Job, envelopes: Envelopes) -> Readback:
    validator = validator_of(job, envelopes)
    return validator.readback(validator.measure())


def job_of(result: parametron.Result) -> Job:
    return Job(result.design, result.engine, result.seed, range(1), detailed=True)


def validated(
    circuits: Sequence[Circuit], engine: str, workers: int | None, keep: Path | None
) -> Iterator[parametron.Result | str]:
    """Yield each circuit's validation, or why there is none. What fastspice refuses goes to ngspice."""
    for circuit, (job, outcome) in zip(
        circuits, measured(circuits, engine, workers, keep), strict=True
    ):
        if isinstance(outcome, str) and engine != "ngspice":
            yield from validated([circuit], "ngspice", workers, keep)
        elif isinstance(outcome, str):
            yield outcome
        else:
            yield result_of(job, outcome, workers)


class Calibration:
    """Gathers each quantity's deviation over its stated error, from right circuits."""

    def __init__(self) -> None:
        self._scores: dict[tuple[str, str, str], list[float]] = defaultdict(list)

    def add(self, result: parametron.Result, name: str = "") -> None:
        for group in validator_of(job_of(result), result.validation.envelopes).measure():
            stated = np.isfinite(group.uncertainty)
            scores = (group.deviation[stated] / group.uncertainty[stated]).tolist()
            self._scores[name or result.design.settings.preset, group.element, group.quantity] += (
                scores
            )

    def report(self) -> None:
        header("Circuits", "Element", "Quantity", "Estimates", "Deviation / error: rms", "Largest")
        for key, scores in sorted(self._scores.items()):
            if scores:
                figures = (np.sqrt(np.mean(np.square(scores))), np.abs(scores).max())
                row([*key, len(scores), *(f"{figure:.2f}" for figure in figures)])
