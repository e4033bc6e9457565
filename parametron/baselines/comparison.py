"""The figures that `solve --baselines` puts beside the machine's answer."""

from dataclasses import replace

from circuitgen.design.design import Design
from circuitgen.presets import hardware_of
from circuitgen.support.errors import ParametronError
from parametron.baselines import semidefinite
from parametron.baselines.leleu import leleu
from parametron.baselines.quadratic_form import QuadraticForm
from parametron.result import Baselines, Result
from parametron.running.job import Job
from parametron.running.pipeline import run_jobs
from parametron.running.threads import Progress


def without_couplers(design: Design) -> Design:
    """Return the design with zero couplings, and the same oscillators, fields and noise."""
    return hardware_of(design).with_weights(
        replace(design.weights, couplings=0 * design.weights.couplings)
    )


def with_baselines(result: Result, job: Job, workers: int | None, progress: Progress) -> Result:
    control = Job(without_couplers(job.design), job.engine, job.seed, job.runs)
    warnings = []
    try:
        uncoupled: Result | None = run_jobs(
            [control], workers, lambda fraction: progress(0.6 * fraction)
        )[0]
    except ParametronError as error:
        # The machine's own answer is already there, and must not be lost.
        uncoupled = None
        warnings = [f"Without its couplers the machine could not be run: {error}"]
    form = QuadraticForm.of(job.design.problem)
    vectors = semidefinite.relax(form, job.seed, lambda fraction: progress(0.6 + 0.2 * fraction))
    baselines = Baselines(
        bound=semidefinite.bound(form, vectors, job.seed),
        goemans_williamson=semidefinite.goemans_williamson(form, vectors, job.seed),
        leleu=float(
            leleu(form, job.seed, workers, lambda fraction: progress(0.8 + 0.2 * fraction))[0]
        ),
        uncoupled=uncoupled.best if uncoupled else None,
        uncoupled_final_median=uncoupled.final_median if uncoupled else None,
    )
    return replace(result, baselines=baselines, warnings=result.warnings + warnings)
