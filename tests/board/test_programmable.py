"""One board for every problem: its hardware, its program, and its circuit."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import networkx
import numpy as np
import pytest
from support import SMALL, contents, edit, read_waveform

import parametron
from benchmarks.decks.against_ngspice import circuit_of, in_fastspice
from circuitgen.board.crossbar.program import program_bytes
from circuitgen.bundle.contents import read_bundle
from circuitgen.bundle.datasheet import datasheet
from circuitgen.problem.random_problems import random_problem
from envelope.model.integration import EnvelopeEngine, signals
from parametron.baselines.comparison import without_couplers
from parametron.running.job import Job
from parametron.running.pipeline import job_warnings, run_job
from parametron.running.run_length import for_solving

THREE = parametron.Problem.from_terms("ising", "abc", [(0, 1), (1, 2)], [-7, 3], [0, 2, -1])
HOT_DRAW = {"tolerances": True, "draw": 3, "temperature": 323}


def designed(problem, **settings):
    return parametron.design(problem, preset="programmable", **settings)


def test_two_problems_get_the_same_hardware_and_the_same_trim(tmp_path):
    problems = {"ising": THREE, "maxcut": networkx.complete_graph(4)}
    for name, problem in problems.items():
        design = designed(problem, spin_times=3, **HOT_DRAW)
        parametron.netlist(design, kicad=True, output=tmp_path / name)
    assert design.board.trim != 0
    one, other = (contents(tmp_path / name) for name in problems)
    assert {name for name in one | other if one[name] != other[name]} == {
        *("program.bin", "testbench.cir", "couplers.csv", "datasheet.csv"),
        *("problem.json", "design.json", "manifest.json"),
    }


@pytest.mark.parametrize(("variables", "spins"), [(2, 4), (4, 4), (5, 8), (9, 16)])
def test_the_default_is_the_smallest_board_that_holds_the_problem(variables, spins):
    design = designed(networkx.path_graph(variables))
    assert (len(design.board.padding), design.weights.bits) == (spins, 3)


@pytest.mark.parametrize(
    ("variables", "settings", "words"),
    [
        (6, {"spins": 4}, "needs 6 spins, and the board has 4. Use --set spins=6"),
        (17, {}, "needs 17 spins.*--preset board"),
        (3, {"spins": 17}, "from 2 to 16"),
        (3, {"bits": 7}, "up to 6 bits"),
        (3, {"thermal_noise": True}, "not modelled"),
    ],
)
def test_what_does_not_fit_is_refused(variables, settings, words):
    with pytest.raises(parametron.InputError, match=words):
        designed(networkx.path_graph(variables), **settings)


def test_the_bytes_are_in_the_documented_order_and_set_the_testbench():
    design = designed(THREE)
    # Pairs 12 13 14 23 24 34, fields 1 to 4, and the modes: three at a gain, and one spare.
    modes = f"{design.crossbar.gain:02b}" * 3 + "11"
    assert program_bytes(design) == bytes([0x70, 0x0B, 0x00, 0x0A, 0x10, int(modes, 2)])
    bench = parametron.netlist(design).files()["testbench.cir"]
    states = re.findall(r"\.param (?:[jh]\d|mode)\w*=(\d)", bench)
    assert int("".join(states), 2).to_bytes(6) == program_bytes(design)


@pytest.mark.parametrize("seed", range(12))
def test_dense_and_sparse_problems_pull_about_equally_and_stay_exact(seed):
    kind, density, largest = ("maxcut", "ising")[seed % 2], (0.3, 1)[seed // 6], (1, 3, 7)[seed % 3]
    problem = random_problem(8, seed, kind=kind, density=density, max_weight=largest)
    design = designed(problem)
    assert design.weights.error == 0
    assert design.weights.couplings * design.weights.unit == pytest.approx(problem.hamiltonian()[0])
    typical = np.sqrt((design.crossbar.conductance**2).sum() / design.n)
    assert 0.6 < typical * design.spin_time / (2 * design.signal_capacitance) < 1.6


@pytest.mark.parametrize(("sign", "is_limited"), [(-1, True), (1, False)])
def test_spins_that_all_pull_one_way_get_weaker_couplers(sign, is_limited):
    """Eight agreeing spins have a mode of 7 weights. Frustrated ones have no such mode."""
    pairs = list(networkx.complete_graph(8).edges)
    design = designed(parametron.Problem.from_terms("ising", 8, pairs, np.full(len(pairs), sign)))
    couplers = design.crossbar.conductance / design.signal.conductance.mean()
    assert np.linalg.eigvals(couplers).real.max() < 0.62
    assert (np.abs(couplers).sum(axis=1).max() < 0.62) == is_limited


def test_rounding_is_reported_and_more_bits_end_it():
    problem = replace(THREE, weights=np.array([-20.0, 3]))
    result = parametron.solve(problem, preset="programmable", runs=1, spin_times=3)
    assert f"quantisation error is {result.design.weights.error:.2%}" in result.warnings[0]
    assert designed(problem, bits=5).weights.error == 0


def test_the_models_couplers_are_those_of_ngspices_small_signal_analysis(tmp_path):
    # Errors this large tell one direction of a weight from the other.
    design = designed(
        SMALL, anneal=False, tolerance_parts="couplers", tolerance_scale=8, **HOT_DRAW
    )
    files = parametron.netlist(design).files()
    (tmp_path / "machine.sub").write_text(files["machine.sub"])
    # Every tank is held, and the second is driven. Its current is in the source on each t.
    sources = "".join(
        f"Vt{k} t{k} 0 0 ac {0.5 * (k == 2)}\nVb{k} 0 b{k} 0 ac {0.5 * (k == 2)}\n"
        for k in range(1, 5)
    )
    control = f".control\nac lin 1 {design.f0} {design.f0}\nprint i(vt1) i(vt3)\n.endc\n"
    deck = re.sub(r"(?m)^\.(tran|save) .*\n", "", files["testbench.cir"])
    (tmp_path / "ac.cir").write_text(re.sub(r"(?m)^\.end$", f"{sources}{control}.end", deck))
    printed = subprocess.run(
        ["ngspice", "-b", "ac.cir"], cwd=tmp_path, capture_output=True, text=True
    )
    found = [
        complex(float(a), float(b)) / 2 for a, b in re.findall(r"\) = (\S+),(\S+)", printed.stdout)
    ]
    modelled = design.crossbar.conductance + 1j * design.crossbar.susceptance
    assert found == pytest.approx(modelled[[0, 2], 1], rel=0.01)
    assert np.angle(found / modelled[[0, 2], 1].real).max() < -0.04
    assert np.abs(modelled - modelled.T).max() > 0.005 * np.abs(modelled).max()


@pytest.mark.parametrize(("factor", "oscillates"), [(1, False), (10, True)])
def test_a_dense_problems_common_mode_oscillates_only_with_a_larger_cinject(
    factor, oscillates, tmp_path
):
    graph = networkx.complete_graph(8)
    design = designed(graph, spin_times=25, anneal=False)
    assert (
        np.abs(design.crossbar.conductance).sum(axis=1).min() > 0.85 * design.signal.conductance[0]
    )
    parametron.netlist(design, output=tmp_path)
    edit(tmp_path / "machine.sub", "{cinject}", f"{{{factor}*cinject}}")
    (wave,) = in_fastspice(circuit_of(tmp_path / "testbench.cir"))
    common = (wave.column("v(t1)") + wave.column("v(b1)"))[len(wave.times) // 2 :] / 2
    assert (np.ptp(common) > design.amplitude / 2) == oscillates


def test_the_envelope_kernel_integrates_couplers_that_lag_and_differ():
    design = designed(SMALL, anneal=False, spin_times=6, step_scale=0.3, **HOT_DRAW)
    engine = EnvelopeEngine(design)
    ((times, x),) = signals([(engine, 0, range(1))])
    expected = engine.model.integrate(engine.initial_state(0, 0), times / design.spin_time)[:, 0]
    assert x[:, 0, :, 0] + 1j * x[:, 1, :, 0] == pytest.approx(expected, abs=3e-3)


def test_the_control_without_couplers_is_programmed_without_them():
    design = designed(THREE)
    control = without_couplers(design)
    assert program_bytes(control) == bytes(3) + program_bytes(design)[3:]
    assert abs(control.crossbar.conductance[0, 1]) < 1e-3 * design.crossbar.conductance[0, 1]


def test_the_datasheet_has_the_soldered_board_beside_it():
    design = designed(THREE)
    own, soldered = (
        {figure.name: figure.value for figure in datasheet(one)}
        for one in (design, parametron.design(THREE, preset="board"))
    )
    assert own["soldered power"] == soldered["power"] < own["power"]
    assert own["solutions a second"] == pytest.approx(1 / (own["reset time"] + own["run time"]))
    assert own["parts"] > own["soldered parts"] > 200


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three")
    parametron.netlist(designed(THREE, spin_times=100, **HOT_DRAW), output=folder)
    return folder


def validated(folder, **more):
    """The folder's own netlist, without the time that a report and the check of the step take."""
    design = read_bundle(folder).design
    job = Job(design, "fastspice", 0, range(1), True, folder, checks_step=False, **more)
    return run_job(job, 1, None)


def test_a_right_board_passes_and_its_spare_spin_is_quiet(bundle, tmp_path):
    probed = shutil.copytree(bundle, tmp_path / "probed")
    edit(probed / "testbench.cir", ".save", ".save v(t4) v(b4) v(m4)")
    result = validated(probed, keep_raw=tmp_path / "out.raw")
    assert (result.verdict, result.pin_best) == ("pass", THREE.optimum())
    names, rows = read_waveform(tmp_path / "out.raw")
    volts = dict(zip(names, rows[len(rows) // 10 :].T, strict=True))
    assert np.abs(volts["v(t4)"] - volts["v(b4)"]).max() < 0.05 * result.design.amplitude
    assert (volts["v(m4)"] - volts["v(vee)"]).max() < 0.01


def test_a_stuck_bit_is_named_by_its_two_spins(bundle, tmp_path):
    stuck = shutil.copytree(bundle, tmp_path / "stuck")
    edit(stuck / "testbench.cir", "j1_3b0=0", "j1_3b0=1")
    result = validated(stuck)
    assert result.verdict == "fail"
    (fault,) = result.validation.readback.faults
    assert (fault.element, fault.spins) == ("coupler", ["a", "c"])


def test_a_bundle_opens_as_it_was_and_a_release_before_it_refuses_it(bundle):
    assert read_bundle(bundle).files()["testbench.cir"] == (bundle / "testbench.cir").read_text()
    assert json.loads((bundle / "design.json").read_text())["format_version"] > 2


def test_a_program_that_the_testbench_does_not_set_is_refused(bundle, tmp_path):
    (shutil.copytree(bundle, tmp_path / "other") / "program.bin").write_bytes(bytes(6))
    with pytest.raises(parametron.InputError, match="is not the program"):
        parametron.validate(tmp_path / "other", engine="fastspice")


def test_a_program_leaves_with_its_bundle_and_a_users_file_of_that_name_stays(bundle, tmp_path):
    folder = shutil.copytree(bundle, tmp_path / "replaced")
    parametron.netlist(THREE, preset="ideal", output=folder)
    assert not (folder / "program.bin").exists()
    (folder / "program.bin").write_bytes(b"mine")
    parametron.netlist(THREE, preset="device", output=folder)
    with pytest.raises(parametron.InputError, match="other work"):
        parametron.netlist(THREE, preset="programmable", output=folder)
    assert (folder / "program.bin").read_bytes() == b"mine"


def test_runs_that_must_all_be_the_same_are_warned_of():
    def warnings(engine, runs, **settings):
        return job_warnings(
            Job(for_solving(designed(THREE, **settings), engine), engine, 0, range(runs))
        )

    assert "all of its runs are the same" in warnings("fastspice", 2)[0]
    assert (
        warnings("fastspice", 1)
        == warnings("envelope", 2)
        == warnings("ngspice", 2, anneal=True)
        == []
    )


def test_a_result_that_holds_its_own_design_has_that_designs_version(tmp_path):
    parametron.netlist(THREE, preset="ideal", output=tmp_path)
    parametron.solve(THREE, preset="programmable", runs=1, spin_times=3, output=tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["format_version"] > 2
    assert parametron.read_result(tmp_path).design.crossbar
