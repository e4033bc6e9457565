import csv
import resource
import socket
import subprocess
import sys

import psutil
import pytest
from scipy.stats import binomtest
from support import command, edit, wait_until

import parametron
from circuitgen.problem.random_problems import random_problem
from parametron.studies.database import open_database
from parametron.studies.definition import BUNDLED, read_study
from parametron.studies.measures import fit_scaling, time_to_solution, wilson_interval

STUDY = """
seeds = 3
draws = %d
instances = ["small.txt", { random = 30, kind = "maxcut" }]
design = { spin_times = 200 }
sweep = { mismatch_coupling = ["5%%", 0.3] }
"""


@pytest.fixture
def study(problem_file, tmp_path):
    def write(text):
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return write


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def stored_size(folder):
    return (folder / "study.sqlite").stat().st_size if (folder / "study.sqlite").exists() else 0


@pytest.mark.pictures
def test_the_table_is_tidy_and_each_row_can_be_run_again(cli, study, tmp_path):
    path, folder = study(STUDY % 2), tmp_path / "out"
    assert cli("study", path, "-o", folder, "--json").json["runs"] == 24
    table, summary = rows(folder / "runs.csv"), rows(folder / "summary.csv")
    assert [int(row["case"]) for row in table] == list(range(24))
    assert float(summary[0]["best_known"]) == parametron.load(tmp_path / "small.txt").optimum()
    assert float(summary[3]["best"]) == max(float(row["objective"]) for row in table[18:])
    again = parametron.solve(
        random_problem(30, 0, kind="maxcut"), runs=6, spin_times=200, mismatch_coupling=0.3, draw=1
    )
    assert [float(row["final_objective"]) for row in table[21:]] == [
        run.final_objective for run in again.runs[3:]
    ]

    assert cli("study", path, "--export", 22, "-o", tmp_path / "bundle").status == 0
    expected = parametron.netlist(again.design, run=4).files()
    assert {name: (tmp_path / "bundle" / name).read_text() for name in expected} == expected
    page = (folder / "report.html").read_text()
    assert cli("report", folder).status == 0
    assert (folder / "report.html").read_text() == page


def test_a_killed_study_resumes_with_the_same_table(cli, study, tmp_path):
    path, folder = study(STUDY % 25), tmp_path / "killed"
    process = subprocess.Popen(
        command("study", path, "-o", folder, "--workers", 1), stdout=subprocess.DEVNULL
    )
    wait_until(lambda: stored_size(folder) > 25_000)
    process.kill()
    process.wait()
    with open_database(folder) as store:
        before = list(store.records(0, 300))
    assert 0 < len(before) < 300
    assert cli("study", path, "-o", folder, "--json").json["resumed"] == len(before)
    with open_database(folder) as store:
        after = list(store.records(0, 300))
    # A repeated run would have another wall time.
    assert all(after[record.number] == record for record in before)
    cli("study", path, "-o", tmp_path / "whole")
    assert (folder / "runs.csv").read_bytes() == (tmp_path / "whole" / "runs.csv").read_bytes()


def test_a_dask_cluster_that_comes_late_and_loses_a_worker_gives_the_same_table(
    cli, study, tmp_path
):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, path, folder = f"tcp://127.0.0.1:{port}", study(STUDY % 25), tmp_path / "cluster"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    dask, local = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    processes = [psutil.Popen([*dask, "scheduler", "--port", str(port), *local], **quiet)]
    try:
        study_command = command("study", path, "-o", folder, "--scheduler", address)
        client = psutil.Popen(
            study_command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )
        processes.append(client)
        assert any("has no workers" in line for line in client.stdout)
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]
        processes += [psutil.Popen(worker, cwd="/", **quiet) for _ in range(2)]
        wait_until(lambda: stored_size(folder) > 25_000)
        assert not (folder / "runs.csv").exists()
        processes[2].kill()
        assert client.wait(120) == 0
    finally:
        for process in processes:
            if process.poll() is None:
                process.kill()
                process.wait()
    cli("study", path, "-o", tmp_path / "local")
    assert (folder / "runs.csv").read_bytes() == (tmp_path / "local" / "runs.csv").read_bytes()


def test_a_write_that_fails_spoils_nothing(cli, study, tmp_path):
    """A limit on the size of files stands in for a full disk."""
    path, folder = study(STUDY % 10), tmp_path / "out"
    cli("study", path, "-o", tmp_path / "whole")
    done = subprocess.run(
        command("study", path, "-o", folder),
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000)),
    )
    assert done.returncode == 2
    assert "Free some disk space" in done.stderr
    assert cli("study", path, "-o", folder, "--json").json["resumed"] > 0
    assert (folder / "runs.csv").read_bytes() == (tmp_path / "whole" / "runs.csv").read_bytes()


@pytest.mark.parametrize(
    ("file", "old", "new"), [("study.toml", "0.3", "0.4"), ("small.txt", "0 1 3", "0 1 2")]
)
def test_a_changed_study_is_noticed(cli, study, tmp_path, file, old, new):
    path, folder = study(STUDY % 1), tmp_path / "out"
    cli("study", path, "-o", folder)
    edit(tmp_path / file, old, new)
    assert "has changed" in cli("study", path, "-o", folder).err
    assert cli("study", path, "-o", folder, "--force", "--json").json["resumed"] == 0


@pytest.mark.parametrize("engine", ["native", "ngspice"])
def test_a_failure_is_counted_and_stops_nothing(cli, study, tmp_path, engine):
    text = 'seeds = 1\ninstances = ["small.txt"]\ndesign.spin_times = 3\n'
    text += 'sweep.pump_capacitance = ["1pF", "200pF"]'
    assert (
        cli("study", study(f'engine = "{engine}"\n{text}'), "-o", tmp_path / "out", "--json").json[
            "failed"
        ]
        == 1
    )
    failed, sound = rows(tmp_path / "out" / "runs.csv")
    assert (failed["status"], sound["status"]) == ("failed", "ok")
    assert 0 < float(sound["signal_error"]) < 0.02
    assert "1 failed: The diodes alone" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("drawz = 3", "Did you mean 'draws'"),
        ("", "no instances"),
        ('instances = "small.txt"', "instances = [...]"),
        ("instances = [{ random = 5, densty = 1 }]", "Did you mean 'density'"),
        ("instances = [{ random = 5 }]\nsweep.pump_q = 5", "pump_q = [...]"),
        ("instances = [{ random = 5 }]\nsweep.pump_q = [100, -1]", "out of range"),
    ],
)
def test_a_bad_study_is_refused_before_it_runs(cli, study, tmp_path, text, words):
    outcome = cli("study", study(text), "-o", tmp_path / "out")
    assert outcome.status == 2
    assert words in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", sorted(path.stem for path in BUNDLED.glob("*.toml")))
def test_bundled_studies_take_a_folder_or_generate_their_own(name, problem_file):
    assert next(read_study(name).cases()).design().n >= 10
    assert [member.name for member in read_study(name, problem_file.parent).outline.members] == [
        "small"
    ]


def test_the_measures_have_their_closed_forms():
    for successes in (0, 3, 10):
        assert wilson_interval(successes, 10) == pytest.approx(
            tuple(binomtest(successes, 10).proportion_ci(method="wilson"))
        )
    assert [time_to_solution(3.0, rate) for rate in (0, 0.9, 1)] == [None, pytest.approx(6), 3]
    fit = fit_scaling(
        [{"n": n, "cycles_to_97": 10 ** (0.47 + n**0.5 / 9.71)} for n in (50, 200, 900)]
    )
    assert (fit.intercept, 1 / fit.slope) == pytest.approx((0.47, 9.71))


def test_a_study_shows_its_warnings_and_can_judge_final_states(cli, study, tmp_path):
    text = 'answer = "final"\nseeds = 16\ninstances = [{ random = 10 }]\nsweep.noise_end = [0.08, 0.7]\n'
    text += "design = { loaded_q = 50, preset = 'ideal', spin_times = 100 }"
    outcome = cli("study", study(text), "-o", tmp_path / "out")
    assert "loaded Q of the signal tanks is 50" in outcome.err
    assert "And at 1 more point." in (tmp_path / "out" / "report.html").read_text()
    cooled, hot = (float(row["success"]) for row in rows(tmp_path / "out" / "summary.csv"))
    assert cooled > 0.5 > hot


def test_the_time_to_97_waits_for_the_machine_to_oscillate(cli, study, tmp_path):
    """Two spins have the right signs from the start in half of all runs."""
    text = 'instances = [{ random = 2, kind = "maxcut", density = 1, signed = false }]\n'
    cli(
        "study",
        study(text + "design = { anneal = false, spin_times = 20 }"),
        "-o",
        tmp_path / "out",
    )
    table = rows(tmp_path / "out" / "runs.csv")
    assert min(float(row["time_to_97_s"]) / float(row["circuit_time_s"]) for row in table) > 1 / 20


def test_a_setting_that_acts_at_no_point_is_refused(cli, study, tmp_path):
    text = "instances = [{ random = 5 }]\ndesign = { noise_end = 0.1, spin_times = 5 }\nsweep.anneal = "
    assert "no effect" in cli("study", study(text + "[false]"), "-o", tmp_path / "out").err
    assert cli("study", study(text + "[false, true]"), "-o", tmp_path / "out").status == 0


def test_a_cluster_of_another_version_is_a_failure_of_the_simulator(
    cli, study, tmp_path, monkeypatch
):
    def refuse(*_, **__):
        raise TypeError("Scheduler.identity() got an unexpected keyword argument 'n_workers'")

    monkeypatch.setattr("distributed.Client", refuse)
    outcome = cli(
        "study", study(STUDY % 1), "-o", tmp_path / "out", "--scheduler", "tcp://127.0.0.1:1"
    )
    assert outcome.status == 3
    assert "as this machine does" in outcome.err
