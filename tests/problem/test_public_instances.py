"""Real files, against the sizes and values that their sources publish."""

import csv
import re

import numpy as np
import pytest
from support import INSTANCES, needs_instances

import parametron

pytestmark = needs_instances
PLUS = {"kind": "ising", "convention": "plus"}


def load(name, **options):
    return parametron.load(INSTANCES / name, **options)


def same(first, second, sign=1):
    return (
        np.array_equal(first.pairs, second.pairs)
        and np.array_equal(first.weights, sign * second.weights)
        and np.array_equal(first.linear, sign * second.linear)
    )


def test_every_listed_instance_loads():
    with (INSTANCES / "best_known.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) > 70
    for row in rows:
        several = row["path"].endswith("bqp50.txt")
        problem = load(row["path"], select=re.search(r"\d+$", row["name"])[0] if several else None)
        assert (problem.kind, problem.sense, problem.n) == (
            row["kind"],
            row["sense"],
            int(row["n"]),
        )


@pytest.mark.parametrize(
    ("name", "options", "kind", "n", "couplings", "optimum"),
    [
        ("smallestTest.qubo", {}, "qubo", 4, 6, -2.5),
        ("ac3_00.txt", {}, "ising", 2048, 6016, None),
        ("2048.01.qubo", {}, "qubo", 2048, 4011, None),
        ("bqm.json", {}, "qubo", 2, 1, 0),
        ("001s.json", {}, "ising", 3, 2, 2.7 * (1.23 - 1.3 - 0.7 - 0.2 - 1.5)),
        ("myciel4.col", {}, "maxcut", 23, 71, None),
        ("queen5_5.col", {}, "maxcut", 25, 160, None),
        ("J8.txt", PLUS, "ising", 8, 28, None),
        ("weakstrongcluster.latfile", PLUS, "ising", 16, 36, -40.48),
        ("bio-diseasome.el", {}, "maxcut", 181, 581, None),
        ("political-books-edges.csv", {}, "maxcut", 105, 441, None),
        ("political-books-network.graphml", {}, "maxcut", 105, 441, None),
        ("football.gml", {}, "maxcut", 115, 613, None),
        ("qubo.csv", {"kind": "qubo"}, "qubo", 214, None, None),
        ("MC50_N=20_1.npz", {}, "maxcut", 20, 95, 62),
        ("MC50_N=20_1.npz", PLUS, "ising", 20, 95, -29),
        ("SK1_N=20_0.npz", PLUS, "ising", 20, 190, -62),
        ("C1.mat", {"kind": "maxcut"}, "maxcut", 100, None, None),
        ("sampleMaxCut.txt", {}, "maxcut", 3, 2, 3),
        ("sampleQUBO.txt", {"format": "mqlib"}, "qubo", 3, 2, 6),
    ],
)
def test_real_files(name, options, kind, n, couplings, optimum):
    problem = load(f"formats/{name}", **options)
    assert (problem.kind, problem.n) == (kind, n)
    assert couplings in (None, len(problem.pairs))
    assert optimum is None or problem.optimum() == pytest.approx(optimum)


def test_one_instance_in_two_formats_is_one_problem():
    for name in ("G1", "G8"):
        assert same(load(f"formats/{name}.mtx"), load(f"gset/{name}.txt"))
    for k in range(1, 11):
        assert same(load("beasley/bqp50.txt", select=k), load(f"beasley/bqp50-{k}.sparse"), -1)
    assert same(load("formats/bqp50_1.qubo"), load("beasley/bqp50.txt", select=1))


def test_the_machine_reaches_published_optima():
    assert parametron.solve(load("formats/bqp50_1.qubo", sense="max")).best == 2098
    assert parametron.solve(load("biqmac/g05_60.0")).best == 536


def test_the_papers_median_on_g1_is_reproduced():
    assert parametron.solve(load("gset/G1.txt"), preset="paper").median == pytest.approx(
        11558, abs=35
    )
