"""A study can count its successes at a board's pins."""

import json
import sqlite3
from contextlib import closing

import pytest

import parametron
from benchmarks.validation.planting import in_one_spin

PAIR = parametron.Problem.from_terms("maxcut", "ab", [(0, 1)], [1])


def test_an_inverted_pin_costs_every_success_at_the_pins_and_none_in_the_tanks(tmp_path):
    parametron.netlist(PAIR, preset="board", spin_times=40, output=tmp_path / "board")
    machine = tmp_path / "board" / "machine.sub"
    machine.write_text(in_one_spin(machine.read_text(), 1, "Qbuffer vcc b", "Qbuffer vcc t"))
    study = {"instances": [str(tmp_path / "board")], "seeds": 2, "answer": "pins"}
    found = parametron.study(study, output=tmp_path / "study", workers=1)
    (point,) = found.points
    assert (point["success"], point["pin_success"], point["final_success"]) == (0, 0, 1)
    assert (point["dead"], [run["pin_objective"] for run in found.runs]) == (0, [0, 0])

    (point,) = parametron.study(study | {"answer": "final"}, output=tmp_path / "study").points
    assert (point["success"], point["pin_success"]) == (1, 0)
    assert "Success at the pins" in (tmp_path / "study" / "report.html").read_text()

    # As an earlier release stored its runs.
    with closing(sqlite3.connect(tmp_path / "study" / "study.sqlite")) as connection, connection:
        for number, text in connection.execute("SELECT number, record FROM runs").fetchall():
            record = {key: value for key, value in json.loads(text).items() if "pin" not in key}
            update = "UPDATE runs SET record = ? WHERE number = ?"
            connection.execute(update, (json.dumps(record), number))
    found = parametron.study(study, output=tmp_path / "study")
    assert found.points[0]["success"] is None
    assert "2 runs without the pins" in found.warnings[-1]


@pytest.mark.parametrize(
    ("engine", "preset", "remedy"),
    [("envelope", "board", "engine fastspice"), ("fastspice", "device", 'preset = "board"')],
)
def test_a_study_without_pins_cannot_count_at_them(engine, preset, remedy):
    study = {"instances": [{"random": 3}], "engine": engine, "design": {"preset": preset}}
    with pytest.raises(parametron.InputError, match=remedy):
        parametron.study(study | {"answer": "pins"})
