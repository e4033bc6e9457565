"""Real ngspice against the envelope model."""

import re

import numpy as np
import pytest
from support import SMALL, edit, relative_error

import parametron
from circuitgen.problem.random_problems import random_problem


@pytest.mark.parametrize(("preset", "limit"), [("ideal", 0.005), ("device", 0.02)])
def test_the_circuit_follows_the_model(preset, limit):
    result = parametron.validate(random_problem(6, 0), preset=preset, spin_times=6, seed=1)
    comparison = result.validation.comparison
    assert result.verdict == "pass"
    assert 0 < max(comparison.signal_error, comparison.pump_error) < limit
    assert comparison.hold_error > 0.3
    assert comparison.time_to_part is None


@pytest.mark.parametrize(
    "settings",
    [
        {"anneal": True},
        {"nonlinear_resistor": False},
        {"preset": "paper", "spin_times": 12},
        {"preset": "practical", "varactor": "BB814"},
        {"preset": "ideal", "thermal_noise": True, "amplitude": 1e-4, "pump_q": 3000},
        {"preset": "practical", "varactor": "SMV1245", "varactor_count": 4},
        {
            "preset": "practical",
            "varactor": ".model mine D(CJO=80p VJ=0.8 M=0.85 RS=0.3)",
            "schottky": "SMS7630",
        },
    ],
)
def test_other_circuits_pass_too(settings):
    assert parametron.validate(SMALL, **{"spin_times": 4} | settings).verdict == "pass"


@pytest.mark.usefixtures("no_control")
def test_the_practical_circuit_needs_the_extended_model():
    comparison = parametron.validate(SMALL, preset="practical", spin_times=4).validation.comparison
    errors = {variant.name: variant.signal_error for variant in comparison.variants}
    assert (
        errors["extended"]
        < 0.05
        < min(errors["paper"], errors["without losses"], errors["without parasitics"])
    )


def scale_parameter(name, factor):
    def change(path):
        line = re.search(rf"\.param {name}=(\S+)", path.read_text())
        edit(path, line[0], f".param {name}={float(line[1]) * factor}")

    return change


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda path: edit(path, "* Bias rails.", "* My own remark."), 0),
        (lambda path: edit(path, "Xj3_4 t3 b3 b4 t4", "Xj3_4 t3 b3 t4 b4"), 1),
        (scale_parameter("r", 1.2), 1),
        (scale_parameter("r", 0.8), 1),
        (scale_parameter("drive", 1.1), 1),
        (scale_parameter("drive", 0.9), 1),
    ],
    ids=["a comment", "the weakest coupling's sign", "R high", "R low", "drive high", "drive low"],
)
def test_an_edited_machine_gets_its_verdict(cli, bundle, change, status):
    change(bundle / "machine.sub")
    edited = (bundle / "machine.sub").read_text()
    outcome = cli("validate", "--from", bundle, "--json")
    assert (outcome.status, outcome.json["verdict"]) == (status, ["pass", "fail"][status])
    assert (bundle / "machine.sub").read_text() == edited


@pytest.mark.pictures
def test_a_circuit_that_never_oscillates_fails_and_has_no_answer(cli, bundle):
    scale_parameter("drive", 0)(bundle / "machine.sub")
    outcome = cli("validate", "--from", bundle, "--json")
    assert (outcome.status, outcome.json["best"], outcome.json["assignment"]) == (1, None, None)
    assert "no answer" in (bundle / "report.html").read_text()


@pytest.mark.usefixtures("no_control")
def test_the_error_falls_as_q_rises():
    results = [
        parametron.validate(
            SMALL, preset="ideal", loaded_q=q, spin_times=5, steps_per_cycle=128, anneal=False
        )
        for q in (30, 80, 200)
    ]
    errors = [result.validation.comparison.signal_error for result in results]
    assert errors[0] > 3 * errors[1] > 9 * errors[2]


def without_correction(folder, **settings):
    parametron.netlist(SMALL, output=folder, **settings)
    bench = folder / "testbench.cir"
    bench.write_text(re.sub(r"(?m)^Xcorrect.*\n", "", bench.read_text()))
    return parametron.validate(folder)


@pytest.mark.usefixtures("no_control")
def test_the_corrected_coarse_step_agrees_with_an_uncorrected_fine_one(tmp_path):
    settings = {"preset": "ideal", "loaded_q": 100, "spin_times": 3}
    corrected = parametron.validate(
        SMALL, steps_per_cycle=32, **settings
    ).validation.envelopes.volts
    fine = without_correction(
        tmp_path / "fine", steps_per_cycle=1024, **settings
    ).validation.envelopes.volts
    coarse = without_correction(tmp_path / "coarse", steps_per_cycle=32, **settings)
    assert relative_error(corrected, fine) < 0.01
    assert relative_error(coarse.validation.envelopes.volts, fine) > 0.5
    assert coarse.verdict == "fail"


def test_a_detuning_by_the_step_is_named_with_its_size(tmp_path):
    findings = without_correction(tmp_path, steps_per_cycle=128, spin_times=3).validation.findings
    size = re.search(r"pump tanks look detuned, by about (\S+)", " ".join(findings))[1]
    assert float(size) == pytest.approx(-((4 * np.pi / 128) ** 2) / 12, rel=0.2)


def test_a_damping_integrator_is_named(tmp_path):
    parametron.netlist(SMALL, output=tmp_path, spin_times=3, steps_per_cycle=128, preset="ideal")
    edit(tmp_path / "testbench.cir", "method=trap", "method=trap xmu=0.49")
    assert "look damped" in " ".join(parametron.validate(tmp_path).validation.findings)


def test_a_failure_of_the_plain_method_names_its_spikes():
    result = parametron.validate(
        SMALL, engine="native", preset="ideal", nonlinear_resistor=False, loaded_q=40, spin_times=8
    )
    assert result.verdict == "fail"
    assert "nothing damps the spikes" in " ".join(result.validation.findings)


def test_the_machine_knows_nothing_of_the_step_or_the_seed():
    first = parametron.netlist(SMALL, seed=1, steps_per_cycle=32, anneal=True).files()
    second = parametron.netlist(SMALL, seed=2, steps_per_cycle=256).files()
    assert first["machine.sub"] == second["machine.sub"]
    assert first["testbench.cir"] != second["testbench.cir"]
    kinds = {line[0] for line in first["machine.sub"].splitlines() if line[:1].isalpha()}
    assert kinds <= set("RLCDVIX")
