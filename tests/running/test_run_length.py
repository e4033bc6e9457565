"""A board's start-up comes before a given length, and a run that is too short is never simulated."""

import re

import pytest
from support import SMALL, edit

import parametron
from circuitgen.bundle.contents import read_bundle
from parametron.running import pipeline
from parametron.running.run_length import estimate_seconds, for_solving, refuse_long_run


@pytest.mark.parametrize("preset", ["board", "programmable"])
def test_a_given_length_follows_the_start_up_and_a_default_includes_it(preset):
    default = parametron.design(SMALL, preset=preset)
    start_up, spin_time = default.settling_time, default.spin_time
    assert start_up > spin_time
    assert default.duration == 500 * spin_time
    assert for_solving(default, "ngspice").duration in (220 * spin_time, 300 * spin_time)
    for given in ({"spin_times": 8}, {"time": 8 * spin_time}):
        design = parametron.design(SMALL, preset=preset, **given)
        assert (
            design.duration == for_solving(design, "ngspice").duration == 8 * spin_time + start_up
        )
        assert for_solving(design, "envelope").duration == 8 * spin_time


def refusal(monkeypatch, command, target, **options):
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "run_tasks", lambda *_: pytest.fail("it was simulated"))
        with pytest.raises(parametron.InputError, match="too short") as caught:
            command(target, **options)
    return str(caught.value)


@pytest.mark.parametrize("command", ["solve", "validate"])
@pytest.mark.parametrize(("preset", "engine"), [("ideal", "native"), ("board", "ngspice")])
def test_a_short_run_is_refused_at_once_and_the_advised_time_is_enough(
    monkeypatch, command, preset, engine
):
    pair = parametron.Problem.from_terms("maxcut", 2, [(0, 1)], [1])
    run, options = getattr(parametron, command), {"preset": preset, "engine": engine, "runs": 1}
    advised = re.search(r"at least (.*)\.", refusal(monkeypatch, run, pair, time="1ns", **options))
    result = run(pair, time=advised[1], **options)
    assert len(result.times) > 0
    refusal(monkeypatch, run, pair, time=0.97 * result.design.settings.time, **options)


def test_a_testbench_that_was_cut_short_is_refused_at_once(monkeypatch, bundle):
    testbench = bundle / "testbench.cir"
    edit(testbench, re.search(r"tstop\s*=\s*\S+", testbench.read_text())[0], "tstop=20n")
    assert "A run of 20 ns" in refusal(monkeypatch, parametron.validate, bundle)


def test_an_exported_case_of_the_envelope_engine_has_time_to_start(cli, tmp_path):
    study = tmp_path / "s.toml"
    study.write_text('instances = [{ random = 4 }]\ndesign = { preset = "board", spin_times = 3 }')
    assert cli("study", study, "--export", 0, "-o", tmp_path / "case").status == 0
    design = read_bundle(tmp_path / "case").design
    assert design.duration == 3 * design.spin_time + design.settling_time


def test_only_a_run_of_over_eight_hours_is_refused():
    """Release 0.3.0 put the first of these at under an hour, and ran it."""
    design = parametron.design(SMALL, preset="programmable")
    runs_an_hour = 3600 / estimate_seconds(design, "ngspice", 1, 1)
    refuse_long_run(design, "ngspice", round(5 * runs_an_hour), 1)
    with pytest.raises(parametron.InputError, match=r"--engine fastspice .* --allow-long"):
        refuse_long_run(design, "ngspice", round(9 * runs_an_hour), 1)
