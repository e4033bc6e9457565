"""Estimates and progress, against the steps that the engines take."""

import subprocess
import sys
from types import SimpleNamespace

import networkx
import numpy as np
import pytest
from support import SMALL

import parametron
from circuitgen.presets import PUMPED_PRESETS
from circuitgen.support.units import format_duration
from envelope.model import integration
from envelope.model.integration import signals
from parametron.cli import terminal
from parametron.engines import ENGINES
from parametron.running.backends import BACKENDS
from parametron.running.run_length import estimate_seconds, for_solving, validation_seconds
from spice_runner.native.transient import NativeEngine

OF_ANY_SIZE = [
    name for name, preset in PUMPED_PRESETS.items() if "spins" not in preset.own_settings
]
HUBS = [networkx.star_graph(60), networkx.barabasi_albert_graph(300, 1, seed=0)]


@pytest.fixture
def steps(monkeypatch):
    """For each chunk that the envelope engine computes: its refinement, and its steps."""
    taken = []

    def counted(block, refine):
        for times, x in signals(block, refine):
            taken.append((refine, len(times) * block[0][0].substeps * refine))
            yield times, x

    monkeypatch.setattr(integration, "signals", counted)
    return taken


def test_each_engine_has_a_backend_and_an_estimate_loads_no_compiler():
    assert list(BACKENDS) == list(ENGINES)
    code = """
import sys, parametron
from parametron.running.backends import BACKENDS
design = parametron.design(parametron.Problem.from_terms("ising", 1))
assert all(backend.seconds(design, 32, 1) > 0 for backend in BACKENDS.values())
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("preset", OF_ANY_SIZE)
def test_a_hub_needs_no_repeat(preset, steps):
    for graph in HUBS:
        parametron.solve(graph, preset=preset, runs=8, spin_times=20)
    assert {refine for refine, _ in steps} == {1}


@pytest.mark.parametrize("preset", OF_ANY_SIZE)
def test_the_estimate_follows_the_steps_that_are_taken(preset, steps):
    """A star and a path have as many spins and couplers, and very different steps."""
    seconds = []
    for graph in (networkx.star_graph(60), networkx.path_graph(61)):
        design = for_solving(parametron.design(graph, preset=preset, spin_times=20), "envelope")
        steps.clear()
        parametron.solve(design, runs=1)
        count = sum(count for _, count in steps)
        seconds.append((estimate_seconds(design, "envelope", 1), count))
    (star, star_steps), (path, path_steps) = seconds
    assert star_steps > 2 * path_steps
    assert star / path == pytest.approx(star_steps / path_steps, rel=0.3)


def test_natives_estimate_follows_its_steps():
    """A cycle has at least 12 steps, whatever `step_scale` asks for."""
    designs = [parametron.design(HUBS[0], preset="ideal", step_scale=s) for s in (0.5, 2)]
    fine, coarse = (estimate_seconds(design, "native", 8) for design in designs)
    assert [NativeEngine(design).steps_per_cycle for design in designs] == [32, 12]
    assert fine / coarse == pytest.approx(32 / 12, rel=0.05)


def test_the_estimate_counts_the_thermal_noise_of_every_coupler():
    graph = networkx.gnp_random_graph(100, 0.5, seed=0)
    quiet, noisy = (parametron.design(graph, thermal_noise=t, noise_rate=10) for t in (False, True))
    assert estimate_seconds(noisy, "envelope", 8) > 5 * estimate_seconds(quiet, "envelope", 8)


@pytest.mark.parametrize(
    ("lanes", "chunk", "expected"),
    [
        (slice(0), 0, [1 / 4, 2 / 4, 3 / 4, 1]),
        (slice(1), 3, [1 / 4, 2 / 4, 3 / 4, 4 / 12, 6 / 12, 8 / 12, 10 / 12, 1]),
        (slice(1), 0, [1 / 12, 2 / 12, 3 / 12, 4 / 12, 6 / 12, 8 / 12, 10 / 12, 1]),
        (slice(3), 1, [1 / 4, 4 / 10, 6 / 10, 8 / 10, 1]),
    ],
    ids=["none", "one at the end", "one at once", "all, which ends the pass"],
)
def test_progress_counts_the_repeat_of_runs_that_diverge(lanes, chunk, expected, monkeypatch):
    """A pass has four chunks, and those of the repeat cost twice as much."""

    def diverging(block, refine):
        for number, (times, x) in enumerate(signals(block, refine)):
            if refine == 1 and number >= chunk:
                x[..., lanes] = np.nan
            yield times, x

    monkeypatch.setattr(integration, "_ROWS_PER_CHUNK", 20 * SMALL.n)
    monkeypatch.setattr(integration, "signals", diverging)
    shown = []
    result = parametron.solve(SMALL, runs=3, spin_times=20, progress=shown.append)
    assert shown == pytest.approx(expected)
    assert all(run.oscillating for run in result.runs)


def diverge(monkeypatch, lane, until_refine):
    """Make one lane diverge on the longer steps, and negate every signal of a repeat."""

    def diverging(block, refine):
        for times, x in signals(block, refine):
            if refine > 1:
                x *= -1
            if refine < until_refine:
                x[..., lane] = np.nan
            yield times, x

    monkeypatch.setattr(integration, "signals", diverging)


def test_only_the_run_that_diverged_is_taken_from_the_repeat(monkeypatch):
    options = {"runs": 3, "spin_times": 20, "workers": 1}
    usual = [run.final_objective for run in parametron.solve(SMALL, **options).runs]
    diverge(monkeypatch, lane=1, until_refine=4)
    found = [run.final_objective for run in parametron.solve(SMALL, **options).runs]
    assert [a == b for a, b in zip(usual, found, strict=True)] == [True, False, True]


def test_a_run_that_diverges_on_every_step_is_an_error(monkeypatch):
    diverge(monkeypatch, lane=1, until_refine=np.inf)
    with pytest.raises(parametron.SimulatorError, match="diverge"):
        parametron.solve(SMALL, runs=3, spin_times=20, workers=1)


def test_a_validations_estimate_has_its_control_and_its_verdict():
    """The control is two more runs of fastspice. A second core takes a share of the three."""
    design = parametron.design(networkx.cycle_graph(16), preset="board", spin_times=150)
    run = estimate_seconds(design, "fastspice", 1, 1)
    one_core, two_cores = (validation_seconds(design, "fastspice", cores) for cores in (1, 2))
    control = estimate_seconds(design, "fastspice", 2, 1)
    assert one_core - two_cores == pytest.approx((run + control) / 2)
    assert 3 * run < one_core < 4 * run
    assert validation_seconds(design, "ngspice", 2) > estimate_seconds(design, "ngspice", 1)


def test_the_time_left_leaves_out_the_compiling(monkeypatch, capsys):
    """The first piece comes after 100 s, and then each tenth takes 20 s."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=lambda: clock.now))
    with terminal.progress_bar("Simulating") as report:
        for clock.now, fraction in ((1, 0.0), (100, 0.001), (120, 0.101)):
            report(fraction)
    assert capsys.readouterr().err == f"Simulating: 10%, about {format_duration(179.8)} left\n"
