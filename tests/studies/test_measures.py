"""A study's figures, on records whose answers can be worked out by hand."""

import math

import numpy as np
import pytest

import parametron
from parametron.studies.database import open_database
from parametron.studies.definition import Member, Outline
from parametron.studies.execution import Record
from parametron.studies.measures import (
    effective_trials,
    fit_scaling,
    groups,
    run_rows,
    summary_row,
    wilson_interval,
)
from parametron.studies.ranking import paired_figures

RUN_TIME = 10.0
# Four draws of three seeds; the best known is 100. None did not oscillate, and "x" failed.
OBJECTIVES = [[100, 90, 80], [70, 100, 98], [60, None, 50], [None, "x", 40]]
REACHED_97_AT = {0: 2.0, 4: 5.0, 5: 8.0}


def record(number, objective, sign):
    if objective == "x":
        return Record(number, error="failed")
    steps = {1.0: 10, REACHED_97_AT.get(number, 9.0): objective} if objective else {}
    return Record(
        number,
        objective=objective and sign * objective,
        final_objective=objective and sign * objective,
        circuit_time=RUN_TIME,
        cycles=1000.0,
        record_times=list(steps),
        record_objectives=[sign * value for value in steps.values()],
    )


@pytest.fixture(params=[1, -1], ids=["maximised", "minimised"])
def tables(request, tmp_path):
    sign = request.param
    outline = Outline("", "envelope", 0, 3, 4, 1.0, [Member("a", 5, sign, None, "")], {}, {}, "")
    with open_database(tmp_path) as database:
        flat = [objective for draw in OBJECTIVES for objective in draw]
        database.add([record(number, objective, sign) for number, objective in enumerate(flat)])
        (group,) = groups(outline, database)
        return sign, summary_row(outline, database, group), list(run_rows(outline, database))


def test_counts_success_and_yield(tables):
    _, row, runs = tables
    assert (row["runs"], row["failed"], row["dead"]) == (12, 1, 2)
    assert (row["success"], row["yield"]) == (2 / 11, 2 / 4)
    assert [run["case"] for run in runs if run["success"]] == [0, 4]
    assert [run["draw"] for run in runs] == [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3]


def test_best_median_and_quartiles(tables):
    sign, row, _ = tables
    quartiles = [row[name] for name in ("lower_quartile", "median", "upper_quartile")]
    assert quartiles == sorted(sign * value for value in (60, 80, 98))
    assert (row["best"], row["best_known"]) == (100 * sign, 100 * sign)
    assert row["median_quality"] == pytest.approx(0.8)


def test_the_times_count_the_runs_that_never_get_there(tables):
    _, row, runs = tables
    assert {r["case"]: r["time_to_97_s"] for r in runs if r["time_to_97_s"]} == REACHED_97_AT
    assert row["time_to_97_s"] == pytest.approx((2 + 5 + 8 + 8 * RUN_TIME) / 3)
    assert row["cycles_to_97"] == pytest.approx(100 * row["time_to_97_s"])
    assert row["tts99_s"] == pytest.approx(RUN_TIME * math.log(0.01) / math.log(9 / 11))


def test_an_instance_that_never_gets_there_counts_as_slow():
    rows = [{"n": n, "cycles_to_97": c} for n in (4, 9, 16) for c in (1, 10**n**0.5, None)]
    assert fit_scaling(rows).slope == pytest.approx(1)


def test_the_seeds_of_one_draw_do_not_count_as_independent():
    assert effective_trials([[False] * 16] * 3 + [[True] * 16]) == 4
    assert effective_trials([[True, False] * 8]) == 16
    random, covered = np.random.default_rng(0), 0
    for _ in range(300):
        draws = random.random((8, 16)) < random.beta(0.5, 0.5, (8, 1))
        trials = effective_trials(draws.tolist())
        low, high = wilson_interval(draws.mean() * trials, trials)
        covered += low < 0.5 < high
    assert 0.93 < covered / 300 < 0.995


@pytest.mark.parametrize(
    ("draws", "mismatch", "warned"), [(1, 0.1, True), (2, 0.1, False), (1, 0, False)]
)
def test_a_study_says_when_its_interval_is_of_one_drawn_circuit(tmp_path, draws, mismatch, warned):
    plan = {"instances": [{"random": 3}], "seeds": 1, "draws": draws, "design": {"spin_times": 5}}
    found = parametron.study(plan | {"sweep": {"mismatch_coupling": [mismatch]}}, output=tmp_path)
    assert any("one circuit" in warning for warning in found.warnings) == warned
    assert ("that circuit alone" in (tmp_path / "report.html").read_text()) == (draws == 1)


def test_one_draws_interval_covers_its_own_circuit_and_not_the_others():
    random = np.random.default_rng(0)
    rates = random.beta(2, 2, 1000)
    low, high = np.array([wilson_interval(hits, 32) for hits in random.binomial(32, rates)]).T
    assert np.mean((low <= rates) & (rates <= high)) > 0.93
    assert np.mean((low <= rates.mean()) & (rates.mean() <= high)) < 0.7


def test_a_board_is_reliable_if_three_runs_of_four_succeed(tmp_path):
    outline = Outline("", "envelope", 0, 4, 4, 1.0, [Member("a", 5, 1, 100, "")], {}, {}, "")
    objectives = [100 if run < hits else 90 for hits in (1, 2, 3, 4) for run in range(4)]
    with open_database(tmp_path) as database:
        database.add([record(number, objective, 1) for number, objective in enumerate(objectives)])
        row = summary_row(outline, database, next(groups(outline, database)))
    assert (row["yield"], row["reliable_yield"]) == (1, 0.5)


def test_a_tolerances_figures_are_those_of_the_paired_boards():
    """The boards succeed in 3, 2 and 0 of 4 runs. One more has no runs without tolerances."""
    boards = {("p", k): [run < hits for run in range(4)] for k, hits in enumerate((3, 2, 0, 4))}
    baseline = {("p", k): [True] * 4 for k in range(3)}
    assert paired_figures(boards, baseline) == pytest.approx(
        {
            "yield": 2 / 3,
            "success": 5 / 12,
            "cost": 7 / 12,
            "standard_error": 7**0.5 / 12,
            "reliable_yield": 1 / 3,
        }
    )
