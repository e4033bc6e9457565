"""How a run of real ngspice ends when something goes wrong."""

import signal
import subprocess

import psutil
import pytest
from support import command, edit, wait_until

import parametron
from spice_runner.simulators import ngspice


def test_a_missing_ngspice_names_the_install_command(cli, problem_file, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("PARAMETRON_NGSPICE", raising=False)
    outcome = cli("validate", problem_file, "-o", tmp_path / "out")
    assert outcome.status == 3
    assert "install" in outcome.err
    assert not (tmp_path / "out").exists()
    assert cli("netlist", problem_file, "-o", tmp_path / "out").status == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("machine.sub", "Dvar1 p t varactor", "Dvar1 p t nothing", "find model"),
        ("machine.sub", "M=0.5", "M=0.5 MISSPELT=1", "warned"),
        ("machine.sub", "Vneg 0 vneg", "Vclash vneg 0 1\nVneg 0 vneg", "ngspice failed"),
        ("testbench.cir", ".save v(t1) ", ".save ", "lacks the node t1"),
        ("testbench.cir", ".tran", "* .tran", "Keep .tran"),
        ("testbench.cir", "{tstop} 0", "{tstop/2} 0", "stopped at"),
    ],
)
def test_a_spoilt_run_gives_status_3_and_its_cause(cli, bundle, file, old, new, words):
    edit(bundle / file, old, new)
    outcome = cli("validate", "--from", bundle)
    assert outcome.status == 3
    assert words in outcome.err
    assert not (bundle / "result.json").exists()


def start_long_run(problem_file, folder, runs):
    arguments = command(
        "validate",
        problem_file,
        "-o",
        folder,
        "--time",
        "50us",
        "--runs",
        runs,
        "--workers",
        runs,
        "--keep-raw",
    )
    process = psutil.Popen(arguments, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)

    def simulators():
        try:
            found = [child for child in process.children() if "-b" in child.cmdline()]
        except psutil.Error:
            return None
        return len(found) == runs and found

    return process, wait_until(simulators, pause=0.3)  # Each look reads all of /proc.


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_child_and_no_file(problem_file, tmp_path, how):
    process, children = start_long_run(problem_file, tmp_path / "out", 2)
    process.send_signal(how)
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 130
    assert not any(child.is_running() for child in children)
    assert not (tmp_path / "out").exists()


def test_a_killed_ngspice_is_named_and_stops_the_other_runs(problem_file, tmp_path):
    process, children = start_long_run(problem_file, tmp_path / "out", 2)
    children[1].kill()
    assert "ngspice was killed" in process.communicate(timeout=30)[1]
    assert process.returncode == 3
    assert not children[0].is_running()


def test_the_kept_waveform_is_the_one_that_bare_ngspice_writes(bundle, monkeypatch):
    subprocess.run(
        [ngspice.executable(), "-b", "-r", "out.raw", "testbench.cir"],
        cwd=bundle,
        check=True,
        capture_output=True,
    )
    monkeypatch.setenv("SPICE_ASCIIRAWFILE", "1")
    errors = [parametron.validate(bundle, keep_raw=True).validation.comparison.signal_error]
    for name in ("waveform.raw", "out.raw"):
        errors.append(
            parametron.validate(
                parametron.read_result(bundle).design, bundle / name
            ).validation.comparison.signal_error
        )
    assert errors == pytest.approx([errors[0]] * 3, rel=1e-4)


@pytest.mark.parametrize(
    "lines",
    [".control\nshell touch {}\n.endc", "  .CONTROL\nshell touch {}\n.endc", "*# shell touch {}"],
)
@pytest.mark.parametrize("included", [False, True])
def test_a_deck_with_commands_is_not_run(cli, bundle, tmp_path, lines, included):
    lines = lines.format(tmp_path / "touched")
    if included:
        (bundle / "parts.lib").write_text(lines)
    edit(bundle / "machine.sub", "* Bias rails.", '.inc "parts.lib"' if included else lines)
    outcome = cli("validate", "--from", bundle)
    assert outcome.status == 2
    assert ".control" in outcome.err
    assert not (tmp_path / "touched").exists()


def test_the_native_engine_refuses_an_edited_netlist(cli, bundle):
    assert cli("validate", "--from", bundle, "--engine", "native").status == 0
    edit(bundle / "machine.sub", "* Bias rails.", "Rleak t1 b1 100")
    outcome = cli("validate", "--from", bundle, "--engine", "native")
    assert outcome.status == 2
    assert "edited" in outcome.err
    cli("validate", "--from", bundle, "-o", bundle / "copy")
    (bundle / "manifest.json").unlink()
    for folder in (bundle, bundle / "copy"):
        assert "edited" in cli("validate", "--from", folder, "--engine", "native").err
