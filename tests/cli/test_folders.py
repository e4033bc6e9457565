"""What stays in an output folder, and that one command at a time writes it."""

import fcntl
import json
import os
import shutil
import subprocess
import sys

import pytest
from support import SMALL, SMALL_COO, contents, edit

import parametron
from circuitgen.bundle.contents import read_bundle
from parametron.running import pipeline

pytestmark = pytest.mark.usefixtures("no_drawings", "no_control")
BOARD = ("--preset", "board")
SHORT = ("--set", "spin_times=3")
NATIVE = ("--engine", "native", *SHORT)
RESULT = {"result.json", "envelopes.npz", "report.html"}
STUDY = "seeds = 1\ninstances = [{ random = 3 }]\ndesign.spin_times = 5\n"


def without_result(files):
    return {name: data for name, data in files.items() if name not in {*RESULT, "manifest.json"}}


@pytest.fixture
def board(cli, problem_file, tmp_path):
    assert cli("netlist", problem_file, *BOARD, "--kicad", "-o", tmp_path / "board").status == 0
    return tmp_path / "board"


@pytest.mark.parametrize(
    ("options", "warned"),
    [(BOARD, False), ((*BOARD, "--force"), False), (SHORT, True), ((*SHORT, "--force"), True)],
)
def test_a_solve_leaves_the_bundle_and_keeps_its_own_design(
    cli, problem_file, board, options, warned
):
    before = contents(board)
    outcome = cli("solve", problem_file, "--runs", 2, *options, "-o", board, "--json")
    assert without_result(contents(board)) == without_result(before)
    stored = parametron.read_result(board)
    assert stored.summary() == outcome.json
    assert stored.design.duration == stored.circuit_time
    for text in (outcome.err, (board / "report.html").read_text()):
        assert ("not of its netlist" in text) == warned


def test_a_validation_replaces_our_bundle_by_the_one_that_it_ran(cli, problem_file, bundle):
    said = cli("validate", problem_file, "--preset", "ideal", *NATIVE, "-o", bundle).err
    assert "machine.sub" in said
    assert "preset ideal" in (bundle / "machine.sub").read_text()
    cli("validate", problem_file, "--preset", "ideal", *NATIVE, "--seed", 3, "-o", bundle)
    assert read_bundle(bundle).seed == parametron.read_result(bundle).seed == 3


@pytest.mark.parametrize(
    "name", ["machine.sub", "testbench.cir", "bom.csv", "design.json", "kicad/oscillator.kicad_sch"]
)
def test_a_run_of_another_machine_needs_force_for_each_edited_file(cli, problem_file, board, name):
    (board / name).write_text((board / name).read_text() + "\n")
    before = contents(board)
    line = ("validate", problem_file, *NATIVE, "-o", board)
    refusal = cli(*line)
    assert (refusal.status, contents(board)) == (2, before)
    assert f"{name} in {board} has been edited" in refusal.err
    assert cli(*line, "--force").status == 0


def test_notes_in_a_bundle_stay_through_a_run_of_its_machine(cli, problem_file, bundle):
    (bundle / "bom.csv").write_text("my supplier")
    before = contents(bundle)
    assert cli("validate", problem_file, *NATIVE, "--seed", 3, "-o", bundle).status == 0
    # This waveform would not be that of the testbench.
    assert cli("validate", problem_file, *SHORT, "--keep-raw", "-o", bundle).status == 2
    assert without_result(contents(bundle)) == without_result(before)
    assert parametron.read_result(bundle).seed == 3


def test_an_edited_netlist_needs_force_even_for_its_own_machine(cli, problem_file, bundle):
    edit(bundle / "machine.sub", "* Bias", "* My bias")
    before = contents(bundle)
    assert cli("validate", problem_file, *NATIVE, "-o", bundle).status == 2
    assert contents(bundle) == before


def test_the_sheets_stay_through_a_run_of_their_board(cli, problem_file, board):
    sheets = contents(board / "kicad")
    run = ("--engine", "ngspice", "--runs", 1, "--set", "spin_times=1")
    assert cli("solve", problem_file, *BOARD, *run, "-o", board).status in (0, 1)
    assert (contents(board / "kicad"), read_bundle(board).design.settings.spin_times) == (sheets, 1)


def test_a_result_stays_until_a_bundle_makes_it_untrue(cli, problem_file, tmp_path):
    folder = tmp_path / "out"
    solved = cli("solve", problem_file, *SHORT, "-o", folder, "--json").json
    assert cli("netlist", problem_file, "--seed", 5, "-o", folder).status == 0
    assert parametron.read_result(folder).summary() == solved
    said = cli("netlist", problem_file, "--preset", "ideal", "-o", folder).err
    assert "removed what is now out of date: envelopes.npz, report.html, result.json" in said
    assert not RESULT & contents(folder).keys()


def test_a_waveform_stays_only_beside_the_testbench_that_gave_it(cli, problem_file, tmp_path):
    first = tmp_path / "first"
    assert cli("validate", problem_file, *SHORT, "--keep-raw", "-o", first).status == 0
    for number, (options, stays) in enumerate(
        [(("--dialect", "xyce"), True), (("--seed", 1), False), (("--run", 1), False)]
    ):
        folder = shutil.copytree(first, tmp_path / str(number))
        assert cli("netlist", problem_file, *SHORT, *options, "-o", folder).status == 0
        assert contents(folder).keys() >= RESULT
        assert (folder / "waveform.raw").exists() == stays


def test_a_result_that_takes_in_its_design_takes_its_format_too(cli, problem_file, tmp_path):
    """A release that cannot read the design must know so by the number."""
    folder = tmp_path / "out"
    cli("solve", problem_file, *BOARD, *SHORT, "--runs", 1, "-o", folder)
    assert cli("netlist", problem_file, *BOARD, "-o", folder).status == 0
    result, design = (json.loads((folder / f"{n}.json").read_text()) for n in ("result", "design"))
    assert result["format_version"] == design["format_version"] > 1


def test_the_verdict_on_an_edit_goes_with_the_edit(cli, problem_file, bundle):
    edit(bundle / "machine.sub", "* Bias", "* My bias")
    parametron.validate(bundle)
    assert (
        cli("netlist", problem_file, "--set", "spin_times=4", "-o", bundle, "--force").status == 0
    )
    assert not RESULT & contents(bundle).keys()


@pytest.mark.parametrize("force", [(), ("--force",)])
def test_new_sheets_leave_the_users_net_class_and_libraries(cli, problem_file, board, force):
    project, table = board / "kicad" / "machine.kicad_pro", board / "kicad" / "sym-lib-table"
    classes = {"net_settings": {"classes": [{"name": "Tank", "clearance": 0.4}]}}
    project.write_text(json.dumps(json.loads(project.read_text()) | classes))
    edit(table, "(version 7)", '(version 7) (lib (name "mine"))')
    mine, sheet = (project.read_text(), table.read_text()), board / "kicad" / "oscillator.kicad_sch"
    old, again = sheet.read_text(), ("netlist", problem_file, "-o", board, *force)
    assert cli(*again, *BOARD, "--kicad", "--set", "frequency=2MHz").status == 0
    assert sheet.read_text() != old
    assert sheet.name in cli(*again).err
    assert not sheet.exists()
    assert (project.read_text(), table.read_text()) == mine


def test_a_folder_in_a_files_place_stops_the_command_before_any_change(cli, problem_file, bundle):
    (bundle / "testbench.cir").unlink()
    (bundle / "testbench.cir").mkdir()
    before = contents(bundle)
    outcome = cli("netlist", problem_file, "--preset", "ideal", "-o", bundle, "--force")
    assert (outcome.status, contents(bundle)) == (2, before)
    assert "testbench.cir there is a folder" in outcome.err


def before_the_run(monkeypatch, action):
    """Have the next run call `action` first."""
    run_job = pipeline.run_job

    def delayed(*arguments):
        monkeypatch.setattr(pipeline, "run_job", run_job)
        action()
        return run_job(*arguments)

    monkeypatch.setattr(pipeline, "run_job", delayed)


@pytest.mark.parametrize("first", ["solve", "validate", "study"])
def test_every_second_command_on_a_folder_is_refused(
    cli, problem_file, bundle, tmp_path, monkeypatch, first
):
    folder, study = tmp_path / "out", tmp_path / "s.toml"
    study.write_text(STUDY)
    seconds = [
        *((name, problem_file, "-o", folder) for name in ("netlist", "solve", "validate")),
        ("demo", "-o", folder),
        ("validate", "--from", bundle, "-o", folder),
        ("study", study, "-o", folder),
        ("study", study, "--export", 0, "-o", folder),
        ("report", folder),
    ]
    outcomes = []

    def meanwhile(*_):
        while seconds:
            outcomes.append(cli(*seconds.pop(), "--force"))

    if first == "study":
        parametron.study(study, output=folder, progress=meanwhile)
    else:
        before_the_run(monkeypatch, meanwhile)
        getattr(parametron, first)(problem_file, output=folder, engine="native", spin_times=3)
    assert [(o.status, "Another command is using" in o.err) for o in outcomes] == [(2, True)] * 8
    assert cli("report", folder).status == 0


def test_a_bundle_that_is_being_run_is_only_read(cli, problem_file, bundle, tmp_path, monkeypatch):
    reader, statuses = ("validate", "--from", bundle, "--engine", "native", "-o"), []
    lines = [("netlist", problem_file, "-o", bundle), (*reader, tmp_path / "second")]
    before_the_run(monkeypatch, lambda: statuses.extend(cli(*line).status for line in lines))
    assert (cli(*reader, tmp_path / "first").status, statuses) == (0, [2, 0])


@pytest.mark.parametrize("made_again", [False, True])
def test_a_folder_that_goes_while_it_is_being_locked_is_not_written(
    tmp_path, monkeypatch, made_again
):
    """The command before us removes its empty folder as it ends, and a third may make it again."""
    folder, flock = tmp_path / "out", fcntl.flock

    def after_the_removal(handle, operation):
        monkeypatch.setattr(fcntl, "flock", flock)
        folder.rmdir()
        if made_again:
            folder.mkdir()
        flock(handle, operation)

    monkeypatch.setattr(fcntl, "flock", after_the_removal)
    with pytest.raises(parametron.InputError, match="Another command is using"):
        parametron.netlist(SMALL, output=folder)
    assert contents(tmp_path) == {}


STALLED_SOLVE = """
import sys, parametron
from parametron.running import pipeline

pipeline.run_job = lambda *_: (print("running", flush=True), sys.stdin.read())
parametron.solve(sys.argv[1], output=sys.argv[2])
"""


def test_a_killed_command_leaves_no_lock(cli, problem_file, tmp_path):
    folder, pipes = tmp_path / "out", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", STALLED_SOLVE, problem_file, folder], text=True, **pipes
    ) as first:
        assert first.stdout.readline() == "running\n"
        assert cli("netlist", problem_file, "-o", folder).status == 2
        first.kill()
    assert list(folder.glob(".*"))
    (mine := folder / ".staging-of-my-own").mkdir()
    assert cli("netlist", problem_file, "-o", folder).status == 0
    assert list(folder.glob(".*")) == [mine]


def test_a_refused_command_leaves_no_new_folder(cli, problem_file, tmp_path):
    assert cli("validate", problem_file, "--time", "1ns", "-o", tmp_path / "a" / "b").status == 2
    assert not (tmp_path / "a").exists()


LATIN_1 = os.fsdecode(b"caf\xe9 'n\\")


@pytest.mark.parametrize(
    "line",
    [
        "solve @/@.txt --design @/@.toml -o @/@",
        "solve @/@.txt --time 20us --preset board --set npn=@/@.lib -o @/@",
        "netlist @/@.txt --preset board --set npn=@/@.lib --kicad -o @/@",
        "validate @/@.txt --design @/@.toml --keep-raw -o @/@; "
        "validate --from @/@ --raw @/@/waveform.raw",
        "study @/@.study -o @/@; study @/@.study --export 0 -o @/case",
        "study @/@.study --instances @/problems -o @/@",
    ],
)
def test_no_command_minds_names_that_are_not_utf_8(cli, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    for name, text in (
        ("@.txt", SMALL_COO),
        ("problems/@.txt", SMALL_COO),
        ("@.toml", "spin_times = 3\nloaded_q = 300"),
        ("@.lib", ".model Q NPN(IS=6.7f BF=400 VAF=74 CJE=4.5p CJC=3.6p TF=301p RB=10)"),
        ("@.study", 'seeds = 1\ninstances = ["*.txt"]\ndesign.spin_times = 5'),
    ):
        path = tmp_path / LATIN_1 / name.replace("@", LATIN_1)
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    for words in line.split(";"):
        outcome = cli(*(word.replace("@", LATIN_1) for word in words.split()))
        assert outcome.status == 0, outcome.err
    folder = tmp_path / LATIN_1 / LATIN_1
    if not line.startswith("netlist"):
        assert cli("report", folder).status == 0
    shown = "kicad/machine.kicad_sch" if line.startswith("netlist") else "report.html"
    assert "caf\ufffd" in (folder / shown).read_text(encoding="utf-8")


def test_the_stored_command_gives_such_a_name_back_in_a_shell(cli, tmp_path):
    (path := tmp_path / LATIN_1).write_text(SMALL_COO)
    assert cli("solve", path, *SHORT, "-o", tmp_path / "out").status == 0
    command = parametron.read_result(tmp_path / "out").command
    script = f'parametron() {{ printf %s "$2"; }}; {command}'
    assert subprocess.check_output(["bash", "-c", script]) == os.fsencode(path)
