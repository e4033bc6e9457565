"""Results as a notebook takes them: short text, tables, figures, and studies from Python."""

import csv
from dataclasses import replace

import networkx
import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from support import SMALL

import parametron
from circuitgen.problem.random_problems import random_problem

SWEEP = {"instances": [SMALL], "seeds": 3, "design": {"preset": "ideal", "spin_times": 30}}


def test_large_objects_print_in_a_few_lines_and_names_stay_text():
    problem = replace(random_problem(60, 0), name="<script>\n" + "x" * 5000)
    result = parametron.validate(problem, engine="native", spin_times=3)
    for shown in (
        problem,
        result.design,
        parametron.netlist(result.design),
        result,
        result.validation,
    ):
        assert len(repr(shown).splitlines()) <= 9
        assert len(repr(shown)) < 1200
        assert shown._repr_html_().startswith("<table>")
        assert "<script" not in shown._repr_html_()
    assert len(repr(result.runs)) < 200
    assert f"{result.final_best:g}" in repr(result)
    assert "PASS" in repr(result)


def test_a_dead_result_prints_and_has_rows_but_no_answer():
    result = parametron.solve(SMALL, drive_scale=0, runs=2, spin_times=60)
    assert "0 oscillated" in repr(result)
    assert pandas.DataFrame(result.table())["objective"].isna().tolist() == [True, True]
    assert result.plots() == {}


@pytest.mark.pictures
def test_a_stored_result_gives_the_same_table_and_its_figures(tmp_path):
    result = parametron.solve(SMALL, runs=5, spin_times=20, output=tmp_path)
    table, stored = pandas.DataFrame(result.table()), parametron.read_result(tmp_path)
    assert (table["objective"].min(), table["final_objective"].median()) == (
        result.best,
        result.final_median,
    )
    assert stored.table() == result.table()
    plot = stored.plots()["objective"]
    assert isinstance(plot, Figure)
    assert plot._repr_png_().startswith(b"\x89PNG")


def test_a_study_from_python_has_the_rows_of_its_files_and_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = SWEEP | {"sweep": {"loaded_q": np.array([200, 400])}}
    alone = parametron.study(table)
    assert not list(tmp_path.iterdir())
    assert alone.summary()["report"] is None
    kept, again = (parametron.study(table, output="out") for _ in range(2))
    assert alone.runs == kept.runs == again.runs
    assert (kept.resumed, again.resumed) == (0, 6)
    with (tmp_path / "out" / "runs.csv").open() as file:
        assert [float(r["objective"]) for r in csv.DictReader(file)] == [
            r["objective"] for r in kept.runs
        ]
    assert "loaded_q" in repr(kept)


def test_a_studys_axis_names_its_setting_and_unit():
    found = parametron.study(SWEEP | {"sweep": {"pump_capacitance": ["100pF", "0.2nF"]}})
    axis = found.plots()["quality"].axes[0]
    assert axis.get_xlabel() == "Total capacitance of a pump tank\npump_capacitance (F)"
    assert [label.get_text() for label in axis.get_xticklabels()] == ["100 pF", "200 pF"]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (networkx.path_graph(3), "or a dictionary"),
        ({"instance": []}, "instances"),
        ({"instances": [3]}, "neither"),
    ],
)
def test_a_wrong_study_is_named(source, words):
    with pytest.raises(parametron.InputError, match=words):
        parametron.study(source)
