"""A result's figures, from runs whose objectives are given."""

from dataclasses import replace

import dimod
import networkx
import numpy as np
import pytest
from support import SMALL

import parametron
from circuitgen.bundle.datasheet import datasheet
from circuitgen.problem.random_problems import random_problem
from envelope.measurement.readout import Run


def result(sense, objectives):
    runs = [
        Run(best, final, best is not None, np.ones(4), 1.0, np.zeros(1), np.ones(1))
        for best, final in objectives
    ]
    design = parametron.design(replace(SMALL, sense=sense))
    return parametron.Result(design, "envelope", 0, np.zeros(1), runs, 1.0, 1.0)


@pytest.mark.parametrize(("sense", "best"), [("max", 30), ("min", 1)])
def test_best_and_median_leave_out_dead_runs(sense, best):
    found = result(sense, [(2, 2), (None, None), (30, 20), (1, 5)])
    assert (found.best, found.median) == (best, 2)
    assert (found.final_best, found.final_median) == ({"max": 20, "min": 2}[sense], 5)


def test_only_the_final_state_tells_a_machine_from_luck():
    design = parametron.design(random_problem(12, 0, kind="maxcut"))
    uncoupled = replace(design, coupling_scale=0 * design.coupling_scale)
    machine, luck = parametron.solve(design), parametron.solve(uncoupled)
    optimum = design.problem.optimum()
    assert luck.best == machine.best == machine.final_median == optimum
    assert luck.final_median < 0.75 * optimum
    assert design.problem.objective(list(luck.final_assignment.values())) == luck.final_best


def test_solve_and_validate_read_out_alike_and_need_no_folder_for_an_ensemble():
    options = {"engine": "native", "runs": 3, "spin_times": 6, "anneal": True}
    solved, validated = parametron.solve(SMALL, **options), parametron.validate(SMALL, **options)
    assert np.array_equal(solved.times, validated.times)
    assert solved.ensemble == validated.ensemble is not None


def test_the_energy_is_that_of_a_whole_solve():
    figures = {figure.name: figure.value for figure in datasheet(parametron.design(SMALL))}
    seconds = parametron.solve(SMALL, runs=1).circuit_time
    assert figures["energy per run"] / (figures["power"] * seconds) == pytest.approx(1)


def test_a_sample_has_the_problems_own_labels():
    graph = networkx.relabel_nodes(networkx.cycle_graph(5), {0: (0, "a"), 3: "3"})
    result = parametron.solve(graph, spin_times=50)
    assert (
        networkx.cut_size(graph, [v for v, spin in result.sample.items() if spin > 0])
        == result.best
        == 4
    )
    assert set(result.assignment) == {"(0, 'a')", "1", "2", "3", "4"}
    model = dimod.BQM({7: 1}, {(7, 2): -2}, 0, "BINARY")
    assert model.energy(parametron.solve(model, spin_times=50).sample) == -1
    assert list(parametron.solve(np.array([[0, 1], [1, 0]]), spin_times=5).sample) == [0, 1]


def test_a_boards_datasheet_gives_the_noise_of_a_solve_beside_its_testbenchs():
    design = parametron.design(SMALL, preset="board", spin_times=20)
    figures = {figure.name: figure.value for figure in datasheet(design)}
    solving = parametron.solve(design, runs=1).design.noise
    assert (
        figures["annealing at the start"] == solving.start < figures["injected noise at the start"]
    )
