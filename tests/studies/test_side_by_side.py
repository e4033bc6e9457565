"""Different draws in the lanes of one block."""

import numpy as np
import pytest

from circuitgen.design.settings import Settings
from circuitgen.problem.random_problems import random_problem
from circuitgen.support.lanes import LANES
from circuitgen.synthesis.synthesiser import synthesise, synthesise_draws
from envelope.model import integration
from parametron.engines import ENGINES
from parametron.running import pipeline
from parametron.running.backends import BACKENDS
from parametron.running.job import Job
from parametron.studies.definition import read_study
from parametron.studies.execution import run_batch
from parametron.version import __version__

MISMATCH = {"mismatch_coupling": 0.1, "mismatch_diode": 0.05, "mismatch_drive": 0.05}


@pytest.mark.parametrize(
    ("engine", "values"),
    [
        ("envelope", MISMATCH | {"spin_times": 60}),
        ("envelope", {"preset": "board", "tolerances": True, "spin_times": 60}),
        ("envelope", {"preset": "paper", "mismatch_coupling": 0.1, "spin_times": 60}),
        ("envelope", MISMATCH | {"thermal_noise": True, "pump_q": 3000, "spin_times": 60}),
        ("native", MISMATCH | {"spin_times": 20}),
    ],
)
def test_a_run_is_the_same_beside_other_draws_as_alone(engine, values):
    """The motion is chaotic, so one different rounding would show."""
    problem, runs = random_problem(21, 0), [range(1), range(1, 4), range(4, 5), range(5, 11)]
    designs = synthesise_draws(problem, Settings.parse(values), range(4))
    jobs = [Job(design, engine, 3, own) for design, own in zip(designs, runs, strict=True)]
    assert len(BACKENDS[engine].tasks(jobs, 2)) < len(jobs)
    for draw, together in enumerate(pipeline.simulate(jobs)):
        design = synthesise(problem, Settings.parse(values | {"draw": draw}))
        (alone,) = pipeline.simulate([Job(design, engine, 3, runs[draw])])
        for first, second in zip(together.runs, alone.runs, strict=True):
            assert np.array_equal(first.trace, second.trace)
            assert first.locked_power == pytest.approx(second.locked_power, rel=1e-6)


def test_draws_are_batched_and_one_failure_stays_its_own(tmp_path, monkeypatch):
    text = "seeds = 1\ndraws = 11\ninstances = [{ random = 5 }]\ndesign.spin_times = 10\n"
    (tmp_path / "study.toml").write_text(text + "sweep.mismatch_coupling = [0.1, 0.2]")
    batches = list(read_study(tmp_path / "study.toml").batches(lambda case: case.first != 2, 8))
    assert [len(batch) for batch in batches] == [8, 2, 8, 3]
    assert ENGINES["envelope"].runs_per_task == ENGINES["native"].runs_per_task == LANES
    engine = integration.EnvelopeEngine
    monkeypatch.setattr(
        integration, "EnvelopeEngine", lambda d: 1 / 0 if d.settings.draw == 4 else engine(d)
    )
    records = run_batch(batches[0], __version__)
    assert [record.number for record in records if record.error] == [4]
    assert len(records) == 8
