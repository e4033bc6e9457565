"""No command overwrites the user's work, or leaves an old file to pass for a new one."""

import pytest
from support import SMALL

import parametron

pytestmark = pytest.mark.usefixtures("no_drawings", "no_control")
NATIVE = ("--engine", "native")


@pytest.mark.parametrize("force", [False, True])
def test_an_edit_made_during_the_run_is_kept(tmp_path, force):
    options = {"engine": "native", "spin_times": 3, "output": tmp_path}
    parametron.netlist(SMALL, output=tmp_path)
    machine, said = tmp_path / "machine.sub", []
    mine = machine.read_text() + "* mine\n"
    parametron.validate(
        SMALL, progress=lambda _: machine.write_text(mine), warn=said.append, force=force, **options
    )
    assert machine.read_text() == mine
    assert "machine.sub changed during the run" in said[-1]
    with pytest.raises(parametron.InputError, match="has been edited"):
        parametron.validate(SMALL, **options)


def test_an_edited_report_needs_force(cli, bundle):
    cli("validate", "--from", bundle, *NATIVE)
    (bundle / "report.html").write_text("my notes")
    for command in (("validate", "--from", bundle, *NATIVE), ("report", bundle)):
        outcome = cli(*command)
        assert (outcome.status, (bundle / "report.html").read_text()) == (2, "my notes")
        assert "--force" in outcome.err
    assert cli("report", bundle, "--force").status == 0


def test_an_edited_table_of_a_study_needs_force(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        "seeds = 1\ninstances = [{ random = 3 }]\ndesign.spin_times = 5"
    )
    cli("study", tmp_path / "s.toml", "-o", tmp_path / "out")
    (tmp_path / "out" / "summary.csv").write_text("my sums")
    assert cli("study", tmp_path / "s.toml", "-o", tmp_path / "out").status == 2
    assert (tmp_path / "out" / "summary.csv").read_text() == "my sums"


def test_the_last_waveform_goes_with_its_verdict_unless_it_is_the_one_judged(cli, bundle):
    cli("validate", "--from", bundle, "--keep-raw")
    assert cli("validate", "--from", bundle, "--raw", bundle / "waveform.raw").status == 0
    assert (bundle / "waveform.raw").exists()
    assert cli("validate", "--from", bundle, *NATIVE).status == 0
    assert not (bundle / "waveform.raw").exists()
