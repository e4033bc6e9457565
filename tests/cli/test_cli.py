import csv
import io
import json
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from support import SMALL_COO, command, contents, edit

import parametron
from circuitgen.netlist.dialects import DIALECTS
from circuitgen.problem.problem import Problem
from parametron.cli.commands import app
from parametron.reports.page import report_html

SOLVE_KEYS = {
    "engine",
    "preset",
    "seed",
    "sense",
    "best",
    "median",
    "assignment",
    "cycles",
    "circuit_time_s",
    "wall_time_s",
    "runs",
}
QUICK = ("--engine", "native", "--set", "spin_times=3")


def test_help_imports_nothing_heavy():
    heavy = {"numpy", "numba", "scipy", "matplotlib"}
    code = f"import sys, parametron.cli.commands; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("name", ["", *(c.callback.__name__ for c in app.registered_commands)])
def test_help_shows_no_value_after_a_flag(cli, name):
    outcome = cli(*name.split(), "--help")
    assert (outcome.status, "bool" in outcome.out.lower()) == (0, False)
    assert re.search(r"--help +Show", outcome.out)
    assert name != "solve" or re.search(r"--output +-o +DIR", outcome.out)


def test_inspect_reads_standard_input():
    done = subprocess.run(
        command("inspect", "-", "--json"),
        input=SMALL_COO,
        capture_output=True,
        text=True,
        check=True,
    )
    expected = {
        "format": "coo",
        "kind": "ising",
        "sense": "min",
        "n": 4,
        "couplings": 5,
        "total_weight": 3,
        "fields": 2,
        "warnings": [],
    }
    assert expected.items() <= json.loads(done.stdout).items()
    assert "ising on 4 variables; minimise" in done.stderr


@pytest.mark.pictures
def test_solve_prints_its_keys_and_writes_a_report(cli, problem_file, tmp_path):
    record = cli(
        "solve", problem_file, "--runs", 3, "--time", "5us", "--json", "-o", tmp_path / "out"
    ).json
    assert record.keys() >= SOLVE_KEYS
    assert (record["best"], record["cycles"], record["circuit_time_s"]) == (
        parametron.load(problem_file).optimum(),
        5000,
        5e-6,
    )
    assert len(record["runs"]) == 3
    assert "Objective over time" in (tmp_path / "out" / "report.html").read_text()
    assert cli("solve", tmp_path / "out" / "problem.json", "--json").json["best"] == record["best"]


@pytest.mark.plots
def test_a_stored_validation_opens_whole_and_repeats(cli, problem_file, tmp_path):
    folder = tmp_path / "out"
    record = cli(
        "validate", problem_file, *QUICK, "--runs", 3, "--seed", 4, "--json", "-o", folder
    ).json
    assert (
        SOLVE_KEYS | {"verdict", "signal_error", "pump_error", "hold_error", "checks"}
        <= record.keys()
    )
    stored, page = parametron.read_result(folder), (folder / "report.html").read_text()
    assert stored.summary() == record
    assert page.index("PASS") < page.index("signal error") < page.index("<img")
    assert "http" not in re.sub(r"base64,[\w+/=]*", "", page)
    (folder / "report.html").unlink()
    assert cli("report", folder).status == 0
    assert (folder / "report.html").read_text() == page
    assert cli(*shlex.split(stored.command)[1:]).json | {"wall_time_s": 0} == record | {
        "wall_time_s": 0
    }


def test_the_same_seed_gives_the_same_bundle(cli, problem_file, tmp_path):
    arguments = ("netlist", problem_file, "--anneal", "--seed", 7, "-o")
    subprocess.run(command(*arguments, tmp_path / "a"), check=True, capture_output=True)
    cli(*arguments, tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    record = json.loads((tmp_path / "a" / "design.json").read_text())
    assert (record["format_version"], record["f0"]) == (2, 1e9)
    assert record["spins"][1] == {"label": "1", "signal": ["t2", "b2"], "pump": ["p2", "q2"]}


def test_flags_win_over_set_and_set_over_the_file(cli, problem_file, tmp_path):
    (tmp_path / "d.toml").write_text(
        'preset = "paper"\r\nbits = 1\r\nfrequency = "2GHz"\r\n', encoding="utf-16"
    )
    record = cli(
        "inspect",
        problem_file,
        "--design",
        tmp_path / "d.toml",
        "--set",
        "bits=4",
        "--set",
        "preset=device",
        "--preset",
        "ideal",
        "--json",
    ).json
    assert (record["preset"], record["quantisation_error"], record["datasheet"][0]["value"]) == (
        "ideal",
        0,
        2e9,
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve missing.txt", "Cannot read"),
        ("solve {} --engine nativ", "Did you mean 'native'"),
        ("solve {} --runs 0", "whole number"),
        ("solve {} --seed -1", "whole number"),
        ("solve {} --set loaded_q", "has no value"),
        ("solve {} --set engine=native", "Unknown setting"),
        ("solve {} --design {}", "not valid TOML"),
        ("solve {} --set amplitude=0.1mV", "too stiff"),
        ("netlist {} -o nowhere --anneal --time 10s", "with its unit"),
        ("solve {} --keep-raw", "--keep-raw needs"),
        ("solve {} --engine ngspice --time 100ms", "--engine native (about"),
        ("solve {} -o {}", "Cannot write"),
        ("validate", "either a PROBLEM"),
        ("validate {} --engine envelope", "the model itself"),
        ("validate {} --time 10ns", "too short"),
        ("validate --from nowhere", "Cannot read"),
        ("netlist {} -o nowhere --dialect spice", "Unknown dialect"),
        ("report nowhere", "Cannot read"),
    ],
)
def test_bad_input_gets_status_2_and_a_remedy(cli, problem_file, arguments, words):
    outcome = cli(*(word.format(problem_file) for word in arguments.split()))
    assert outcome.status == 2
    assert words in outcome.err


def test_a_noise_table_too_large_to_write_is_refused():
    with pytest.raises(parametron.InputError, match="table values"):
        parametron.netlist(Problem.from_terms("maxcut", 30), anneal=True, spin_times=5e5).files()


def test_nothing_oscillating_gives_status_1(cli, problem_file):
    outcome = cli("solve", problem_file, "--set", "pump_q=5")
    assert outcome.status == 1
    assert "under threshold" in outcome.err
    assert "Assignment" not in outcome.out


@pytest.mark.parametrize(
    "work",
    ["an edited netlist", "another problem", "the user's files"],
)
def test_other_work_is_not_overwritten_without_force(cli, bundle, problem_file, work):
    if work == "an edited netlist":
        edit(bundle / "machine.sub", "* Bias", "* My bias")
    elif work == "another problem":
        edit(problem_file, "0 1 3", "0 1 4")
    else:
        (bundle / "manifest.json").unlink()
    (bundle / "notes.txt").write_text("mine")
    before = contents(bundle)
    outcome = cli("netlist", problem_file, "-o", bundle)
    assert (outcome.status, contents(bundle)) == (2, before)
    assert "--force" in outcome.err
    assert cli("netlist", problem_file, "-o", bundle, "--force").status == 0
    assert (bundle / "notes.txt").read_text() == "mine"


def test_a_new_netlist_leaves_no_stale_result(cli, bundle, problem_file):
    assert cli("validate", "--from", bundle, "--engine", "native").status == 0
    assert cli("netlist", problem_file, "-o", bundle, "--preset", "ideal").status == 0
    assert not (bundle / "result.json").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format_version": 2', '"format_version": 99', "Upgrade"),
        ('"drive"', '"dive"', "damaged"),
        ("}\n", "", "damaged"),
    ],
)
def test_a_later_or_damaged_bundle_is_named(cli, bundle, old, new, words):
    edit(bundle / "design.json", old, new)
    outcome = cli("validate", "--from", bundle)
    assert outcome.status == 2
    assert words in outcome.err


HOSTILE = [
    "a\n.control\nshell id\n.endc",
    "=1+1",
    "<script>alert(1)</script>",
    "A",
    "a",
    "$\\frac{$",
    "0",
    "x;@y\\",
]


def ring(labels, name):
    n = len(labels)
    return Problem.from_terms(
        "maxcut", labels, [(k, (k + 1) % n) for k in range(n)], np.ones(n), name=name
    )


@pytest.mark.parametrize("dialect", DIALECTS)
def test_labels_change_only_comments(dialect):
    files = [
        parametron.netlist(p, dialect=dialect).files()
        for p in (ring(HOSTILE, HOSTILE[0]), ring(range(8), "ring"))
    ]
    for name in files[0]:
        for hostile, plain in zip(*(texts[name].split("\n") for texts in files), strict=True):
            assert hostile == plain or (
                hostile.startswith(("* ", "// ")) and not hostile.endswith("\\")
            )


@pytest.mark.pictures
def test_labels_stay_text_in_the_report_and_the_tables(tmp_path):
    result = parametron.validate(
        ring(HOSTILE, "<b>error warning</b>"),
        output=tmp_path,
        preset="ideal",
        loaded_q=100,
        spin_times=3,
    )
    assert list(result.assignment) == HOSTILE
    tags = set()
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.feed((tmp_path / "report.html").read_text())
    assert "table" in tags
    assert not tags & {"script", "b"}
    rows = list(csv.DictReader(io.StringIO((tmp_path / "couplers.csv").read_text())))
    assert len(rows) == 8
    assert {"'=1+1", "x;'@y\\"} < {row[end] for row in rows for end in ("from", "to")}


def test_a_report_shows_backticks_as_code_and_escapes_the_rest():
    result = parametron.solve(ring(range(3), "ring"), runs=1, spin_times=5)
    page = report_html(replace(result, warnings=["Raise `loaded_q`, <b>not</b> `<i>`."]))
    assert "Raise <code>loaded_q</code>, &lt;b&gt;not&lt;/b&gt; <code>&lt;i&gt;</code>." in page


def test_the_doctor_tries_the_simulators(cli):
    record = cli("doctor", "--json").json
    assert all(record[name]["works"] for name in ("ngspice", "envelope", "native", "pyspice"))
