"""Runs batches of cases, on threads or on Dask workers, and gives each one's records as it ends."""

import itertools
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from importlib import metadata
from typing import Any

import numpy as np

from circuitgen.support.errors import InputError, ParametronError, SimulatorError
from envelope.measurement.readout import Run
from parametron.engines import ENGINES
from parametron.machines import machine_of
from parametron.result import Result
from parametron.running import pipeline
from parametron.running.job import Job
from parametron.running.threads import WAKE_SECONDS, Progress, available_cores
from parametron.studies.definition import Case, designs
from parametron.version import __version__

_CONNECT_SECONDS = 20
_WORKER_CHECK_SECONDS = 1


@dataclass(frozen=True)
class Record:
    """One run of a study."""

    number: int
    error: str | None = None
    """Why the simulation failed, if it did."""
    objective: float | None = None
    final_objective: float | None = None
    circuit_time: float = 0.0
    cycles: float = 0.0
    wall_time: float = 0.0
    """The run's share of its batch's wall time, in seconds."""
    signal_error: float | None = None
    pump_error: float | None = None
    paper_signal_error: float | None = None
    record_times: list[float] = field(default_factory=list)
    """The times, in seconds, at which the oscillating machine reached a new best objective.

    All are stored, because the best known objective may be learnt only later.
    """
    record_objectives: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """The warnings of the run's case. Only the first run of a case has them."""
    has_pins: bool = False
    """Whether the run's pins were read. Release 0.2 stored none."""
    pin_objective: float | None = None
    """The objective at the pins; None if the run did not oscillate, or a pin ended between the logic levels.
    """

    def counts_for(self, answer: str) -> bool:
        """Return whether the run's success or miss is known, for this kind of `answer`."""
        return not self.error and (self.has_pins or answer != "pins")


def failure(batch: Sequence[Case], error: BaseException) -> list[Record]:
    cause = str(error) if isinstance(error, ParametronError) else f"{type(error).__name__}: {error}"
    return [Record(case.first + k, error=cause) for case in batch for k in range(len(case.runs))]


def _is_validated(case: Case) -> bool:
    """Return whether the case's first run is compared with the model."""
    engine = ENGINES[case.engine]
    return engine.gives_waveform and (engine.validates_every_draw or case.runs[0] == 0)


def run_batch(
    batch: Sequence[Case], version: str, progress: Progress | None = None
) -> list[Record]:
    """Return a record for each run of the batch. A failure becomes a record too, so the study goes on."""
    started = time.perf_counter()
    try:
        if version != __version__:
            raise SimulatorError(f"A worker has parametron {__version__}. Install {version} on it.")
        cases_and_designs = zip(batch, designs(batch), strict=True)
        jobs = [
            Job(
                design,
                case.engine,
                case.seed,
                case.runs,
                _is_validated(case),
                edits=case.edits,
                has_control=False,
            )
            for case, design in cases_and_designs
        ]
        results = pipeline.run_jobs(jobs, 1, progress)
    except CancelledError:
        raise
    except Exception as error:
        if len(batch) == 1:
            return failure(batch, error)
        # Repeat each case alone, so that one draw's failure does not fail the rest of its batch.
        return [record for case in batch for record in run_batch([case], version, progress)]
    seconds_per_run = (time.perf_counter() - started) / sum(len(case.runs) for case in batch)
    done = zip(batch, results, strict=True)
    return [record for case, result in done for record in _records(case, result, seconds_per_run)]


def _records(case: Case, result: Result, seconds_per_run: float) -> list[Record]:
    records = [
        _record(case.first + k, run, result, seconds_per_run) for k, run in enumerate(result.runs)
    ]
    records[0] = replace(records[0], warnings=result.warnings)
    if result.validation:
        errors = machine_of(result.design).window_errors(result.validation.comparison)
        records[0] = replace(
            records[0],
            signal_error=errors.signal,
            pump_error=errors.pump,
            paper_signal_error=errors.paper_signal,
        )
    return records


def _record(number: int, run: Run, result: Result, wall_time: float) -> Record:
    live = np.flatnonzero(run.live)
    best = np.maximum.accumulate(result.design.problem.sign * run.trace[live])
    improved = live[np.diff(best, prepend=-np.inf) > 0]
    return Record(
        number,
        objective=run.objective,
        final_objective=run.final_objective,
        circuit_time=result.circuit_time,
        cycles=result.circuit_time * result.design.f0,
        wall_time=wall_time,
        record_times=result.times[improved].tolist(),
        record_objectives=run.trace[improved].tolist(),
        has_pins=run.pins is not None,
        pin_objective=result.pin_objective(run),
    )


def on_threads(
    batches: Iterator[list[Case]], workers: int | None
) -> Generator[list[Record], None, None]:
    """Yield each batch's records as it finishes on a local thread.

    Only a few batches exist at a time, so memory does not grow with the study.
    """
    stopping = threading.Event()
    count = workers or available_cores()

    def check(_: float) -> None:
        if stopping.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(count)
    try:
        pending: set[Any] = set()
        while True:
            for batch in itertools.islice(batches, 2 * count - len(pending)):
                pending.add(pool.submit(run_batch, batch, __version__, check))
            if not pending:
                return
            done, pending = wait(pending, WAKE_SECONDS, FIRST_COMPLETED)
            yield from (future.result() for future in done)
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)


def on_dask(
    batches: Iterator[list[Case]], address: str, tell: Callable[[str], None]
) -> Generator[list[Record], None, None]:
    """Yield each batch's records as it finishes on a Dask cluster.

    Each task carries its own problem, so Dask can run it again when a worker dies.
    """
    try:
        import distributed
    except ModuleNotFoundError:
        raise InputError(
            '--scheduler needs Dask. In the checkout, run `pip install ".[dask]"`.'
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None
    except Exception as error:
        raise _cluster_failure(error) from None
    pending: dict[Any, list[Case]] = {}
    with client:
        finished = distributed.as_completed(loop=client.loop)
        try:
            while True:
                threads = sum(client.nthreads().values())
                for batch in itertools.islice(batches, max(0, 2 * max(threads, 2) - len(pending))):
                    future = client.submit(run_batch, batch, __version__, pure=False)
                    pending[future] = batch
                    finished.add(future)
                if not pending:
                    return
                _wait_for_one(client, finished, tell)
                future = next(finished)
                batch = pending.pop(future)
                try:
                    records = future.result()
                except distributed.KilledWorker as error:
                    records = failure(batch, error)
                yield records
        except Exception as error:
            raise _cluster_failure(error) from None


def _wait_for_one(client: Any, finished: Any, tell: Callable[[str], None]) -> None:
    last_check = time.monotonic()
    warned = False
    while not finished.has_ready():
        time.sleep(0.01)
        if time.monotonic() - last_check > _WORKER_CHECK_SECONDS:
            last_check = time.monotonic()
            idle = not client.nthreads()
            if idle and not warned:
                tell(
                    "The scheduler has no workers, so the study waits. Start some with `dask worker`."
                )
            warned = idle


def _cluster_failure(error: Exception) -> SimulatorError:
    return SimulatorError(
        f"The Dask cluster failed ({type(error).__name__}: {error}). Check that it runs, that it has "
        f"Dask {metadata.version('distributed')} as this machine does, and that its workers have "
        "parametron; the same command then resumes."
    )
