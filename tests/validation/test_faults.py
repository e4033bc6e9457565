"""A fault in real ngspice is named from the waveform, and a right circuit is not blamed."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, SMALL, edit

import parametron
from benchmarks.common import bare_ngspice
from benchmarks.validation.judging import readback_of
from benchmarks.validation.planting import KINDS, plant
from circuitgen.problem.random_problems import random_problem
from envelope.validation.regression import Regression
from parametron.running.job import Job
from parametron.running.pipeline import simulate

RING = parametron.Problem.from_terms(
    "maxcut", "abcd", [(0, 1), (1, 2), (2, 3), (0, 3), (0, 2)], [100, 70, 90, 60, 1]
)
RATIOS = {
    "coupler missing": [0],
    "coupler crossed": [-1],
    "coupler 20% off": [0.8, 1.2],
    "field 20% off": [0.8, 1.2],
    "drive 10% off": [0.9, 1.1],
    "diode missing": [0.5],
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_planted_fault_is_named_first_with_its_size(kind, tmp_path):
    netlist = parametron.netlist(SMALL, spin_times=6, steps_per_cycle=40)
    planted = plant(netlist, kind, np.random.default_rng(KINDS.index(kind)))
    raw = bare_ngspice(tmp_path, netlist.files() | {"machine.sub": planted.text})
    record = parametron.validate(netlist, raw).summary()
    (fault,) = record["faults"]
    assert (record["verdict"], fault["element"], fault["spins"]) == (
        "fail",
        planted.element,
        planted.spins,
    )
    assert fault["message"].startswith(f"{planted.element} {'-'.join(planted.spins)} ")
    if kind in RATIOS:
        assert min(abs(fault["measured"] / fault["designed"] - r) for r in RATIOS[kind]) < 0.04


def test_a_settled_ring_shows_its_doubled_resistors_and_its_flipped_chord(tmp_path):
    netlist = parametron.netlist(RING, preset="ideal", loaded_q=400, spin_times=10)
    text = netlist.files()["machine.sub"]

    def faults(machine):
        raw = bare_ngspice(tmp_path, netlist.files() | {"machine.sub": machine})
        found = parametron.validate(netlist, raw).validation.readback.faults
        return {"".join(f.spins): f.measured / f.designed for f in found if f.element == "coupler"}

    doubled = faults(re.sub(r"\.param r=(\S+)", r".param r={2*\1}", text))
    assert [doubled[pair] for pair in ("ab", "bc", "cd", "ad")] == pytest.approx(
        [0.5] * 4, abs=0.02
    )
    flipped = faults(text.replace("Xj1_3 t1 b1 b3 t3", "Xj1_3 t1 b1 t3 b3"))
    assert flipped == {"ac": pytest.approx(-1, abs=0.3)}


def native_readback(design, built):
    (measured,) = simulate([Job(built, "native", 0, range(1), detailed=True)])
    return readback_of(Job(design, "native", 0, range(1), detailed=True), measured.envelopes)


def test_the_largest_fault_is_named_first():
    design = parametron.design(SMALL, preset="ideal", loaded_q=100, spin_times=8)
    factors = np.ones(len(SMALL.pairs))
    factors[:3] = [1.3, 0, 1.6]
    found = native_readback(design, replace(design, coupling_scale=factors)).faults
    assert [f.measured / f.designed for f in found] == pytest.approx([0, 1.6, 1.3], abs=0.05)


@pytest.mark.parametrize(("factor", "side"), [(0.999, "above"), (1.001, "below")])
def test_less_inductance_resonates_above_the_design(factor, side):
    design = parametron.design(SMALL, preset="ideal", spin_times=6)
    signal = replace(design.signal, inductance=design.signal.inductance * [1, factor, 1, 1])
    first = native_readback(design, replace(design, signal=signal)).faults[0]
    assert re.match(rf"signal tank b resonates 0\.0(5|49|51)% {side} its design", first.message)


@pytest.mark.parametrize("added", [False, True])
def test_one_coupler_of_a_large_machine_is_found(added):
    """Beyond a few dozen spins, only suspect spins are tried against all others."""
    whole = random_problem(60, 0, kind="maxcut", density=0.1, max_weight=1)
    full = parametron.design(whole, preset="ideal", loaded_q=100, spin_times=12)
    less = replace(full, coupling_scale=1.0 * (np.arange(len(whole.pairs)) != 50))
    (fault,) = (native_readback(less, full) if added else native_readback(full, less)).faults
    assert fault.spins == [str(spin) for spin in whole.pairs[50]]
    assert ("not in the design" if added else "missing") in fault.message


@pytest.mark.parametrize("seed", range(6))
def test_a_fault_that_a_quiet_run_misses_is_listed_as_unchecked(seed):
    design = parametron.design(
        random_problem(8, seed), preset="practical", anneal=False, spin_times=12
    )
    wrong = np.arange(len(design.problem.pairs)) == seed
    found = native_readback(design, replace(design, coupling_scale=1 + 0.2 * wrong))
    named = [entry.spins for entry in found.faults + found.unchecked if entry.element == "coupler"]
    assert [str(spin) for spin in design.problem.pairs[seed]] in named


@pytest.mark.parametrize("anneal", [True, False])
@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_circuit_that_the_model_cannot_follow_blames_no_part(n, anneal):
    pairs = [(i, j) for j in range(n) for i in range(j)]
    problem = parametron.Problem.from_terms("ising", n, pairs, np.ones(len(pairs)), [n == 1] * n)
    record = parametron.validate(problem, preset="paper", anneal=anneal).summary()
    assert (record["verdict"], record["faults"]) == ("fail", [])
    assert "envelopes do not vary slowly" in record["findings"][0]


def test_the_verdict_says_what_it_covers(cli, bundle):
    assert "PASS. 23 of 23 elements were checked.\n" in cli("validate", "--from", bundle).out
    record = cli("validate", "--from", bundle, "--engine", "native", "--json").json
    assert (record["netlist_run"], record["faults"]) == (False, [])
    assert "The netlist was not run" in (bundle / "report.html").read_text()


def test_a_quiet_bundle_of_the_first_format_says_what_it_leaves_unchecked(tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "version-1" / "quiet", tmp_path / "old")
    record = parametron.validate(tmp_path / "old").summary()
    assert (record["verdict"], record["faults"]) == ("pass", [])
    assert record["checked_elements"] < record["elements"]
    assert {"coupler"} <= {entry["element"] for entry in record["unchecked"]}
    assert "--anneal" in record["coverage"]


@pytest.mark.pictures
def test_a_stored_fault_opens_again(cli, bundle):
    edit(bundle / "machine.sub", "Xj1_2 ", "* Xj1_2 ")
    outcome = cli("validate", "--from", bundle)
    assert re.search(r"Fault: coupler 0-1 conducts 0\.0\d times its design .*missing", outcome.out)
    assert parametron.read_result(bundle).summary()["faults"][0]["spins"] == ["0", "1"]
    assert "The coupler 0-1 conducts" in (bundle / "report.html").read_text()


def test_the_fit_finds_few_causes_among_more_than_it_has_equations():
    random = np.random.default_rng(0)
    causes, noise = random.standard_normal((60, 200)), 0.01 * random.standard_normal(60)
    fit = Regression(causes, causes[:, [7, 90]] @ [1, -0.1] + noise).sparse_fit(1.0)
    assert fit.selected == [7, 90]
    assert fit.values[[7, 90]] == pytest.approx([1, -0.1], abs=0.005)
    assert fit.errors[7] == pytest.approx(0.01 / np.sqrt(60), rel=0.3)
    assert Regression(causes, noise).sparse_fit(1.0).selected == []
