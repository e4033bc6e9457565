"""A machine of measured oscillators, from its design to its verdict."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import dimod
import numpy as np
import pandas
import pytest
from scipy.integrate import solve_ivp
from support import ROOT, SMALL, edit

import parametron
from circuitgen.bundle.contents import read_bundle
from circuitgen.custom.cell import cell_path
from circuitgen.custom.oscillator import as_pairs, periodic
from circuitgen.physics.stimulus import initial_phases, noise_tables
from circuitgen.problem.random_problems import random_problem
from envelope.model.locked.equations import PhaseModel
from envelope.model.locked.integration import PhaseEngine

RING = {"preset": "custom", "oscillator": "ring"}


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    """A ring machine with fields and a spread of frequencies, validated in ngspice."""
    folder = tmp_path_factory.mktemp("right")
    parametron.netlist(SMALL, output=folder, spin_times=24, mismatch_frequency=5e-4, **RING)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "matplotlib.backends.backend_agg.FigureCanvasAgg.print_png", lambda *_, **__: None
        )
        return parametron.validate(folder, keep_raw=True), folder


def test_the_model_predicts_the_circuit_and_a_sine_does_not(right):
    found = right[0].summary()
    assert (found["verdict"], found["warnings"]) == ("pass", [])
    assert np.degrees(found["phase_error"]) < 1.5
    assert found["hold_error"] > 15 * found["phase_error"]
    assert found["sine_error"] > 5 * found["phase_error"]
    designed, measured, error = right[0].validation.readback.weights.T
    assert len(designed) == 7 and measured == pytest.approx(designed, rel=0.1)
    assert 0.3 < np.sqrt(np.mean(((measured - designed) / error) ** 2)) < 3


def test_a_stored_result_and_a_given_waveform_say_the_same(right, tmp_path):
    result, folder = right
    assert parametron.read_result(folder).summary() == result.summary()
    given = parametron.validate(folder, folder / "waveform.raw", output=tmp_path)
    assert given.summary()["phase_error"] == pytest.approx(result.summary()["phase_error"])


def test_a_new_process_opens_its_bundle(right):
    folder = repr(str(right[1]))
    script = f"""
import pathlib
from circuitgen.bundle.contents import read_bundle
assert read_bundle(pathlib.Path({folder})).files()
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)


def test_a_run_without_noise_checks_no_element():
    problem = random_problem(7, 9302)
    result = parametron.validate(problem, preset="custom", engine="fastspice", anneal=False, seed=2)
    assert (result.verdict, result.validation.readback.checked) == ("pass", 0)


def faults_after(right, tmp_path, old, new):
    folder = shutil.copytree(right[1], tmp_path / "edited")
    text, count = re.subn(old, new, (folder / "machine.sub").read_text())
    assert count == 1
    (folder / "machine.sub").write_text(text)
    result = parametron.validate(folder, engine="fastspice")
    assert result.verdict == "fail"
    return result


def test_a_crossed_coupler_is_named_alone(right, tmp_path, no_drawings):
    result = faults_after(right, tmp_path, r"(Xj1_3 t1 b1) (\w+) (\w+)", r"\1 \3 \2")
    (fault,) = result.validation.readback.faults
    assert (fault.element, fault.spins) == ("coupler", ["a", "c"])
    assert fault.measured == pytest.approx(-fault.designed, rel=0.1)


def test_a_detuned_oscillator_is_named_with_its_error(right, tmp_path, no_drawings):
    farads = -0.003 / right[0].design.oscillator.capacitor_pull
    result = faults_after(right, tmp_path, "Xspin2", f"Cstray t2 b2 {farads}\nXspin2")
    (fault,) = result.validation.readback.faults
    assert (fault.element, fault.spins) == ("oscillator", ["b"])
    assert fault.measured / fault.designed - 1 == pytest.approx(-0.003, rel=0.1)


def test_a_stopped_oscillator_puts_no_blame_on_its_couplers(right, tmp_path, no_drawings):
    result = faults_after(right, tmp_path, "Xspin3", "Rshort t3 b3 10\nXspin3")
    assert result.validation.readback is None
    assert "spin c" in result.validation.findings[0]


@pytest.fixture(scope="module")
def rich():
    """A design whose coupling has even and odd harmonics, signed and unsigned."""
    design = parametron.design(SMALL, spin_times=3, step_scale=0.1, mismatch_coupling=0.1, **RING)
    random = np.random.default_rng(1)

    def roughened(harmonics):
        extra = random.normal(size=(*harmonics.shape, 2)) * 0.2 * np.abs(harmonics[0, 1])
        return as_pairs(harmonics) + extra * (np.arange(harmonics.shape[1]) > 1)[:, None]

    oscillator = design.oscillator
    waveform, response = roughened(oscillator.waveform), roughened(oscillator.response)
    response[2] = oscillator.response_pairs[2]
    rough = replace(oscillator, waveform_pairs=waveform, response_pairs=response)
    return replace(design, oscillator=rough)


@pytest.mark.parametrize("field_sign", [1, -1])
def test_a_rate_is_the_mean_of_the_response_times_the_wires_currents(rich, field_sign):
    rich = replace(rich, field_scale=field_sign * rich.field_scale)
    oscillator, model = rich.oscillator, PhaseModel.of(rich)
    phases = np.array([0.3, 2.0, -1.1, 4.0])
    cycle = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    volts = [
        [periodic(v, cycle + phase) for v in oscillator.waveform[:2]] for phase in [*phases, 0]
    ]
    wires = np.column_stack([2 * rich.coupling_matrix().toarray(), 2 * rich.field_conductance])
    expected = model.detuning - model.lock * np.sin(2 * phases)
    for (spin, other), siemens in np.ndenumerate(wires):
        for port in (0, 1):
            current = abs(siemens) * (volts[other][port ^ (siemens < 0)] - volts[spin][port])
            response = periodic(oscillator.response[port], cycle + phases[spin])
            expected[spin] += np.mean(response * current) * rich.spin_time
    assert model.rates(phases[None])[0] == pytest.approx(expected, abs=0.02)


def test_the_kernel_follows_scipy_in_every_lane(rich):
    other = replace(
        rich, sync_current=0.7 * rich.sync_current, coupling_scale=rich.coupling_scale[::-1]
    )
    engines = [PhaseEngine(rich), PhaseEngine(other)]
    engines[1].substeps = engines[0].substeps
    *_, (_, samples) = engines[0].signals([(engine, 5, range(1, 2)) for engine in engines], 1)
    for lane, design in enumerate((rich, other)):
        model, noise = PhaseModel.of(design), noise_tables(design, 5, 1)[0]
        knots = np.arange(len(noise)) * design.noise_interval / design.spin_time

        def rates(time, phases, model=model, noise=noise, knots=knots):
            current = np.array([np.interp(time, knots, column) for column in noise.T])
            return model.rates(phases[None], current[None])[0]

        end = solve_ivp(rates, (0, knots[-1]), initial_phases(design, 5, 1), rtol=1e-6).y[:, -1]
        assert samples[-1, :, :, lane] == pytest.approx(
            np.array([np.cos(end), np.sin(end)]), abs=3e-3
        )


@pytest.mark.parametrize("oscillator", ["lc", "ring"])
def test_it_ends_in_the_ground_state_only_with_its_couplers(oscillator):
    problem = random_problem(9, 1, kind="maxcut")
    result = parametron.solve(problem, preset="custom", oscillator=oscillator, baselines=True)
    assert result.final_median == problem.optimum()
    assert result.baselines.uncoupled_final_median < problem.optimum()


def test_the_sampler_takes_it():
    bqm = dimod.BQM({"a": 1, "b": 0}, {("a", "b"): 2}, 0, "SPIN")
    samples = parametron.ParametronSampler(**RING).sample(bqm, num_reads=4, seed=1)
    assert samples.first.sample == {"a": -1, "b": 1}


def test_a_study_finds_that_a_spread_of_frequencies_hurts(tmp_path, no_drawings):
    shutil.copy(cell_path("ring"), tmp_path)
    (tmp_path / "study.toml").write_text(
        'seeds = 4\ndraws = 4\nanswer = "final"\ninstances = [{ random = 8 }]\n'
        '[design]\npreset = "custom"\noscillator = "ring.sub"\nspin_times = 200\n'
        "[sweep]\nmismatch_frequency = [0, 0.02]\n"
    )
    parametron.study(tmp_path / "study.toml", output=tmp_path / "out")
    runs = pandas.read_csv(tmp_path / "out" / "runs.csv")
    optimum = random_problem(8, 0).optimum()
    shares = (runs["final_objective"] == optimum).groupby(runs["mismatch_frequency"]).mean()
    assert shares[0] > 0.7 and shares[0.02] < 0.3
    edit(tmp_path / "ring.sub", "0.12p", "0.13p")
    with pytest.raises(parametron.InputError, match=r"another study|other work|changed"):
        parametron.study(tmp_path / "study.toml", output=tmp_path / "out")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["netlist", "--dialect", "spectre"], "dialect ngspice"),
        (["netlist", "--kicad"], "KiCad"),
        (["solve", "--engine", "native"], "cannot run"),
        (["solve", "--engine", "vacask"], "cannot run"),
        (["netlist", "--set", "frequency=1MHz"], "no effect"),
        (["netlist", "--set", "spin_cycles=5"], "too strong for a phase model"),
        (["netlist", "--set", "resistance=100"], "too strong for a phase model"),
        (["netlist", "--set", "oscillator=absent.sub"], "is no file"),
    ],
)
def test_what_cannot_apply_is_refused(cli, problem_file, tmp_path, arguments, words):
    done = cli(*arguments, problem_file, "--preset", "custom", "-o", tmp_path / "out")
    assert done.status == 2 and words in done.err
    assert not list(tmp_path.glob("out/*"))


def test_commands_in_a_stored_design_are_not_run(right, tmp_path):
    folder = shutil.copytree(right[1], tmp_path / "bundle")
    record = json.loads((folder / "design.json").read_text())
    record["oscillator"]["cell"]["text"] += f"\n.control\nshell touch {tmp_path}/made\n.endc"
    (folder / "design.json").write_text(json.dumps(record))
    with pytest.raises(parametron.InputError, match=r"\.control"):
        parametron.solve(read_bundle(folder).design, engine="ngspice", runs=1)
    assert not (tmp_path / "made").exists()
