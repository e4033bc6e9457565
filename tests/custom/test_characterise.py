"""The measurement of one oscillator: against closed forms, on bad input, and from its cache."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from oscillator_files import FARADS, HENRIES, HERTZ, SIEMENS, SYNC_GAIN, SYNC_OHMS, van_der_pol

import parametron
from circuitgen.custom import assessment
from circuitgen.custom.cell import read_cell
from circuitgen.custom.oscillator import B, T, Trial, as_pairs, periodic
from circuitgen.custom.sizing import refuse_unworkable
from circuitgen.problem.random_problems import random_problem
from parametron.machines.custom.measuring import measurement, steady
from parametron.machines.custom.measuring.bench import Bench

ROOM = 300.15


def written(folder, text, name="cell.sub"):
    (folder / name).write_text(text)
    return folder / name


@pytest.fixture(scope="module")
def oscillator(tmp_path_factory):
    """Measured afresh, and without the trials, which the machines' tests cover."""
    cell = read_cell(written(tmp_path_factory.mktemp("cell"), van_der_pol()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(measurement, "trials", lambda *_: [Trial(100.0, 0.005, 0.5)])
        return measurement._measure(cell, ROOM, 48)


def test_van_der_pol_has_its_frequency_and_amplitude(oscillator):
    assert oscillator.timing.frequency == pytest.approx(HERTZ * (1 - 0.03**2 / 16), rel=2e-4)
    assert oscillator.timing.step_error == pytest.approx(-((math.pi / 48) ** 2) / 3, rel=0.1)
    assert oscillator.amplitude == pytest.approx(1, rel=0.005)
    assert oscillator.load_sensitivity == pytest.approx(1 / (2 * SIEMENS), rel=0.05)


def test_van_der_pol_has_its_phase_response(oscillator):
    phases = np.linspace(0, 2 * np.pi, 50)
    measured = periodic(oscillator.response[T] - oscillator.response[B], phases)
    assert np.abs(measured * FARADS + np.sin(phases)).max() < 0.02
    assert oscillator.signal_response == pytest.approx(1j / FARADS, rel=0.02)
    assert oscillator.coupling.strength == pytest.approx(1 / (4 * FARADS), rel=0.02)
    assert oscillator.capacitor_pull == pytest.approx(-1 / (2 * FARADS), rel=0.02)


def test_van_der_pol_has_adlers_locking_range(oscillator):
    radians_a_second = SYNC_GAIN * SYNC_OHMS / (4 * FARADS)
    assert oscillator.locking_range(1.0) == pytest.approx(
        radians_a_second / (2 * math.pi), rel=0.02
    )


def test_a_lagging_or_lopsided_coupling_is_a_concern(oscillator):
    def with_response(factors):
        response = oscillator.response * np.array(factors)[:, None]
        return replace(oscillator, response_pairs=as_pairs(response))

    assert assessment.concerns(oscillator) == []
    for degrees, grade, words in (
        (35, "fair", "even"),
        (60, "poor", "even"),
        (170, "poor", "pull"),
    ):
        turn = np.exp(1j * math.radians(degrees))
        (concern,) = assessment.concerns(with_response([turn, turn, 1]))
        assert concern.grade == grade and words in concern.text
    design = parametron.design(random_problem(3, 0), preset="custom")
    with pytest.raises(parametron.InputError, match="does not pull"):
        refuse_unworkable(replace(design, oscillator=with_response([-1, -1, 1])))
    skewed = oscillator.waveform * np.array([1, np.exp(0.6j), 1])[:, None]
    lopsided = replace(with_response([1, np.exp(0.6j), 1]), waveform_pairs=as_pairs(skewed))
    assert lopsided.coupling.crossed_share == pytest.approx(math.cos(0.6), abs=0.02)
    assert "crossed coupler" in assessment.concerns(lopsided)[0].text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("oscillator t", "osc t", "no subcircuit named oscillator"),
        ("t b sync\n", "t b\n", "ports are wrong"),
        ("t b sync\n", "t b sync vdd\n", "ports are wrong"),
        ("t b sync\n", "sync t b\n", "ports are wrong"),
        ("t b sync\n", "t b lock\n", "nothing inside is connected to lock"),
        (".ends", "", "has no end"),
        (".ends", ".ends\n.control\nshell touch made\n.endc", r"\.control"),
        (".ends", ".ends\n.include commands.inc", r"\.control"),
        (".ends", ".ends\n.include absent.inc", "not there"),
        (".ends", ".ends\nX1 a b c oscillator\n.tran 1n 1u", "only define"),
        (".ends", ".ends\n.temp 80", "setting `temperature`"),
        (".ends", "D1 t b nomodel\n.ends", "nomodel"),
    ],
)
def test_a_wrong_file_gets_its_cause(tmp_path, monkeypatch, old, new, words):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, ".control\nshell touch made\n.endc\n", "commands.inc")
    with pytest.raises(parametron.InputError, match=words):
        parametron.characterise(written(tmp_path, van_der_pol().replace(old, new)))
    assert not (tmp_path / "made").exists()


SECOND_TONE = "Vtone tone 0 sin(0 1 1.13meg)\nGtone b t tone 0 1m"
FAST = 15 * SIEMENS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (van_der_pol(gain=-SIEMENS), "does not oscillate.*rings at .*Hz"),
        (van_der_pol(more=SECOND_TONE), "not run at one frequency"),
        (van_der_pol(gain=FAST, bleeders=(1e6, 1)), "not opposite"),
        (van_der_pol(gain=FAST, sync="v(sync)"), "no response at twice.*harmonic 1"),
        (van_der_pol(gain=FAST, more="Vhold sync 0 0"), "no response at twice.*source holds"),
    ],
    ids=["damped", "two tones", "single-ended", "sync at f", "sync held"],
)
def test_a_wrong_oscillator_gets_its_cause(tmp_path, monkeypatch, text, words):
    # The whole search takes seconds to find nothing.
    monkeypatch.setattr(steady, "_SEARCH_PERIODS", np.array([1e-6]))
    monkeypatch.setattr(steady, "_SETTLING_CYCLES", (40, 160))
    with pytest.raises(parametron.InputError, match=words):
        parametron.characterise(written(tmp_path, text))


def test_an_oscillator_that_needs_its_own_initial_condition_is_started(tmp_path, monkeypatch):
    monkeypatch.setattr(steady, "_SEARCH_PERIODS", np.array([1e-6]))
    hard_start = "Bhard b t I=v(t,b)*(-0.6m+6m*v(t,b)^2-6m*v(t,b)^4)"
    text = van_der_pol(gain=0, more=hard_start).replace(f"t b {FARADS}", f"t b {FARADS} ic=1")
    found = steady.steady_cycle(Bench(read_cell(written(tmp_path, text)), ROOM), 48)
    assert found.timing.from_rest
    assert found.timing.frequency == pytest.approx(HERTZ, rel=0.01)


def test_the_cache_follows_the_text_of_every_included_file(tmp_path, monkeypatch, oscillator):
    calls = []
    monkeypatch.setenv("PARAMETRON_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(measurement, "_measure", lambda *given: calls.append(given) or oscillator)
    path = written(tmp_path, ".lib parts.lib slow\n.include small.inc\n" + van_der_pol())
    written(tmp_path, ".param a=1\n", "small.inc")
    written(tmp_path, ".lib slow\n.param b=1\n.endl\n", "parts.lib")
    first, again = (parametron.characterise(path).summary() for _ in range(2))
    assert len(calls) == 1
    assert again["phase_response"] == first["phase_response"]
    written(tmp_path, ".param a=2\n", "small.inc")
    parametron.characterise(path)
    written(tmp_path, ".lib slow\n.param b=2\n.endl\n", "parts.lib")
    parametron.characterise(path)
    parametron.characterise(path, temperature=350)
    assert len(calls) == 4


def test_the_text_stands_alone_but_for_libraries_and_keeps_its_own_names(tmp_path):
    written(tmp_path, f".param f0={HERTZ} r=1e6 steps={HENRIES}\n.end\n", "small.inc")
    big = written(tmp_path, "* A process\n" * 10_000, "process.inc")
    text = van_der_pol(bleeders=("{r}", "{f0}")).replace(str(HENRIES), "{steps}")
    cell = read_cell(written(tmp_path, f".include small.inc\n.include process.inc\n{text}"))
    (tmp_path / "small.inc").unlink()
    assert cell.libraries == [str(big)]
    machines_own = ".param f0=1 steps=48"
    trace = Bench(cell, ROOM).run(period=1e-6, cycles=40, steps=48, lines=[machines_own])
    assert steady._period_of(trace) == pytest.approx(1e-6, rel=0.01)


@pytest.mark.pictures
def test_the_command_writes_a_report_and_loses_nothing(cli, tmp_path, bundle):
    done = cli("characterize", "lc", "-o", tmp_path / "lc", "--json")
    assert done.json["frequency"] == pytest.approx(
        1 / (2 * math.pi * math.sqrt(5e-6 * 50e-12)), 0.01
    )
    assert json.loads((tmp_path / "lc" / "oscillator.json").read_text())["grade"] == "good"
    report = (tmp_path / "lc" / "report.html").read_text()
    assert report.count("data:image/png") == 3 and "will make a good machine" in report
    refused = cli("characterise", "lc", "-o", bundle)
    assert refused.status == 2 and "holds a machine" in refused.err
