"""`simulate` on decks whose `.tran` gives only a print step: against closed forms, and ngspice."""

import logging
import math

import numpy as np
import pytest

import parametron
from benchmarks.decks.against_ngspice import circuit_of, read_waveform
from benchmarks.decks.public import LIMIT, TIGHT, in_ngspice_alone, worst_difference
from spice_runner.fastspice.adaptive.start import first_start
from spice_runner.fastspice.adaptive.system import system_of
from spice_runner.fastspice.adaptive.transient import FIRST_VALUE, Transient

UNIFORM = ".options trtol=1000"
FLASHER = """Vcc vcc 0 9
Rleft vcc left 820
Rright vcc right 820
Rb1 vcc b1 33k
Rb2 vcc b2 33k
C1 left b2 3.3u
C2 right b1 3.3u
Q1 left b1 0 small
Q2 right b2 0 small
.model small NPN(is=20f bf=250 vaf=70 rb=15 rc=2 cje=12p cjc=5p tf=0.5n tr=30n)"""
STORED_CHARGE = """Vcc vcc 0 10
Vin in 0 PULSE(10 9.3 8u 1u 1u 15u 40u)
Q1 a in vcc plain
D1 a 0 slow
.model plain PNP
.model slow D(tt=300n)
.tran 1u 80u"""


@pytest.fixture
def run(tmp_path):
    """Simulates these lines, and returns the waveform and the report."""

    def simulate(*lines):
        (tmp_path / "deck.cir").write_text("\n".join(["A test", *lines, ""]))
        done = parametron.simulate(tmp_path / "deck.cir", tmp_path / "out.raw")
        return read_waveform(done.output), done

    return simulate


def period(waveform, name, level):
    values = waveform.column(name)
    rises = waveform.times[1:][(values[:-1] < level) & (values[1:] >= level)]
    return (rises[-1] - rises[1]) / (len(rises) - 2)


def test_an_astable_has_its_period_whatever_the_print_step(run, tmp_path):
    periods = []
    for print_step in ("1m", "0.3"):
        waveform, done = run(FLASHER, ".ic v(b1)=0 v(b2)=0.7", f".tran {print_step} 0.7")
        periods.append(period(waveform, "v(left)", 4.0))
        assert done.warnings == []
    reference = in_ngspice_alone(tmp_path / "deck.cir", TIGHT, 2e-5)
    assert periods == pytest.approx([period(reference, "v(left)", 4.0)] * 2, rel=1e-3)


def test_the_half_of_an_astable_that_wins_the_first_race_is_ngspices(run, tmp_path):
    """The race is over in nanoseconds. One long step across it would give it to the other half."""
    waveform, _ = run(FLASHER.replace("b2 3.3u", "b2 3.3u ic=10m"), ".tran 0.1m 0.2 uic")
    reference = in_ngspice_alone(tmp_path / "deck.cir", TIGHT, 1e-5)
    ours, theirs = (np.interp(5e-3, w.times, w.column("v(left)")) for w in (waveform, reference))
    assert ours == pytest.approx(theirs, abs=0.05)


def test_a_stored_charge_that_ends_within_a_print_step_gives_no_spike(run, tmp_path):
    waveform, done = run(STORED_CHARGE)
    reference = in_ngspice_alone(tmp_path / "deck.cir", f"{TIGHT} method=gear", 2e-9)
    assert waveform.column("v(a)").min() == pytest.approx(reference.column("v(a)").min(), abs=3e-3)
    assert (worst_difference(waveform, reference)[0] < LIMIT, done.warnings) == (True, [])

    waveform, done = run(STORED_CHARGE, UNIFORM)
    assert waveform.column("v(a)").min() < -100
    assert done.warnings


def test_the_file_has_each_corner_and_each_print_step(run):
    waveform, _ = run(
        "V1 a 0 PULSE(0 5 0.42m 2u 3u 10u 1m)", "R1 a b 3k", "R2 b 0 1k", ".tran 50u 4m"
    )
    corners = np.add.outer(1e-3 * np.arange(4), [420e-6, 422e-6, 432e-6, 435e-6])
    for time in [*corners.ravel(), *(1e-4 * np.arange(41))]:
        assert np.abs(waveform.times - time).min() < 1e-15
    assert waveform.column("v(b)").max() == pytest.approx(1.25)


@pytest.mark.parametrize("width", [1e-12, 5e-9, 2e-5])
def test_a_pulse_of_any_width_delivers_its_charge(run, width):
    source = f"I1 0 a PULSE(0 {1e-8 / width} 2.37m {width} {width} {width} 1)"
    waveform, _ = run(source, "C1 a 0 10n", "R1 a 0 1e12", ".tran 0.1m 5m")
    assert waveform.column("v(a)")[-1] == pytest.approx(2.0, rel=1e-3)


def test_an_ideal_comparator_oscillates_at_the_period_of_the_closed_form(run):
    loop = "B1 out 0 V=v(p)>v(m)?10:-10\nR1 out p 1k\nR2 p 0 1k\nR3 out m 10k\nC1 m 0 100n"
    waveform, done = run(loop, ".ic v(m)=0.1", ".tran 1m 20m uic")
    assert period(waveform, "v(out)", 0.0) == pytest.approx(2e-3 * math.log(3), rel=1e-4)
    assert done.warnings == []


def test_a_tank_keeps_its_phase_and_its_energy_over_many_cycles(run):
    """One run at SPICE's tolerances ends far off, since the errors of its steps add up."""
    waveform, done = run("L1 a 0 1m", "C1 a 0 1u ic=1", ".tran 5m 20m uic")
    expected = np.cos(waveform.times / math.sqrt(1e-9))
    assert np.abs(waveform.column("v(a)") - expected).max() < 0.005
    assert done.warnings == []


def test_a_source_may_force_an_inductor_and_a_capacitor(run):
    """Their voltage and current are derivatives, in which short steps multiply the rounding."""
    capacitor = "V1 a 0 PULSE(0 5 1m 1n 1n 1m 3m)\nC1 a 0 1u"
    inductor = "I1 0 b PWL(0 0 1m 1m 2m 0)\nL1 b 0 1m"
    waveform, done = run(capacitor, inductor, ".options reltol=1e-5", ".tran 0.1m 5m")
    volts = np.interp([0.5e-3, 1.5e-3, 3e-3], waveform.times, waveform.column("v(b)"))
    assert volts == pytest.approx([1e-3, -1e-3, 0], abs=1e-7)
    assert np.abs(waveform.column("i(v1)")).max() == pytest.approx(5000, rel=1e-3)
    assert (done.steps < 20_000, done.warnings) == (True, [])


def test_an_inductor_may_differentiate_inside_a_loop(run):
    """Makers' op-amp models do that for their common-mode rejection. Its voltage jumps at each corner."""
    rejection = "G1 0 a in 0 10n\nL1 b 0 0.5\nR1 a b 1k\nE1 plus in a 0 1"
    stage = "G2 0 x plus out 2m\nR2 x 0 100meg\nC2 x 0 50p\nD1 x top d\nVtop top 0 12\n.model d D"
    source = "Vin in 0 PULSE(0 1 5u 1u 1u 24u 50u)"
    waveform, done = run(source, rejection, stage, "E2 out 0 x 0 1", ".tran 500n 100u")
    volts = np.interp([5.5e-6, 20e-6], waveform.times, waveform.column("v(b)"))
    assert volts == pytest.approx([5e-3, 0], abs=1e-6)
    assert (done.steps < 5000, done.warnings) == (True, [])


def test_growth_that_only_ideal_parts_have_is_stepped_over_and_named(run):
    """Each volt of `fast` adds two to itself, through a time constant of 100 fs."""
    artefact = "E1 gain 0 fast 0 2\nR1 gain fast 1\nC1 fast 0 100f\nG1 0 fast in 0 1"
    waveform, done = run("Vin in 0 PULSE(0 1 5u 1u 1u 24u 50u)", artefact, ".tran 500n 100u")
    assert waveform.column("v(fast)") == pytest.approx(-waveform.column("v(in)"), abs=1e-3)
    (warning,) = done.warnings
    assert "only ideal parts" in warning


def test_a_node_that_only_leakage_holds_is_where_ngspice_has_it(run, tmp_path):
    """Two transistors are clamps, back to back, as at an op-amp's input. The substrate leaks too."""
    clamps = "Q1 a a mid q\nQ2 mid mid b q\n.model q NPN(is=1e-18)"
    waveform, _ = run(clamps, "V1 a 0 PWL(0 0 1m 1)\nV2 b 0 PWL(0 0 1m 1)", ".tran 0.1m 2m")
    expected = in_ngspice_alone(tmp_path / "deck.cir").column("v(mid)")[-1]
    assert expected < 0.9
    assert waveform.column("v(mid)")[-1] == pytest.approx(expected, abs=1e-3)


def test_a_diode_with_only_a_capacitor_rests_at_no_voltage(run):
    clamp = "V1 in 0 SIN(0 2 10)\nC1 in out 10u\nD1 0 out d\n.model d D(is=2f)"
    waveform, done = run(clamp, ".tran 1m 0.2")
    assert (waveform.column("v(out)")[0], done.warnings) == (pytest.approx(0, abs=1e-3), [])


def test_the_error_falls_with_the_square_of_the_step(tmp_path):
    """A diode discharges a capacitor: exp(-v / vt) then rises along a straight line."""
    deck = "Decay\nD1 a 0 d\nC1 a 0 1u\n.model d D(is=1p)\n.options gmin=0\n.ic v(a)=0.6\n.tran 1 1m uic"
    circuit = circuit_of(tmp_path / "deck.cir", deck)
    system = system_of(circuit)
    thermal = 1.380649e-23 * 300.15 / 1.602176634e-19
    expected = -thermal * math.log(math.exp(-0.6 / thermal) + 1e-12 * 1e-3 / (1e-6 * thermal))
    steps, errors = [], []
    for coarseness in (1.0, 0.25):
        transient = Transient(circuit, system, first_start(circuit, system), coarseness, 1e-3)
        *_, rows = transient.pieces(1e-3, circuit.saved)
        steps.append(transient.counters.steps)
        errors.append(abs(rows[-1, FIRST_VALUE] - expected))
    order = math.log(errors[0] / errors[1]) / math.log(steps[1] / steps[0])
    assert 1.8 < order < 2.5


@pytest.mark.parametrize(
    ("tight", "loose"), [("reltol=1e-6", "reltol=1e-2"), ("trtol=0.01", "trtol=50")]
)
def test_the_tolerances_set_the_accuracy(run, tight, loose):
    errors = []
    for options in (tight, "", loose):
        waveform, _ = run("R1 a 0 1k", "C1 a 0 1u ic=1", f".options {options}", ".tran 1 5m uic")
        errors.append(np.abs(waveform.column("v(a)") - np.exp(-waveform.times / 1e-3)).max())
    assert 10 * errors[0] < errors[1] < errors[2] / 1.5 < 0.005


def test_the_work_is_counted_and_logged(run, caplog):
    with caplog.at_level(logging.DEBUG, "parametron"):
        waveform, done = run(STORED_CHARGE)
    record = done.summary()
    assert len(waveform.times) < record["steps"] < record["iterations"] / 2
    assert 0 < record["rejections"] < record["steps"]
    assert f"{done.steps} steps, {done.iterations} iterations, {done.rejections} rej" in caplog.text


@pytest.mark.parametrize("options", ["", UNIFORM])
@pytest.mark.parametrize(
    "lines",
    [
        "V1 p 0 12\nD1 p a d\nD2 a 0 d\n.model d D\nR1 a 0 1k",
        "I1 0 a PULSE(0 1m 0 1u 1u 10u 1)\nC1 a 0 1u\nR1 a 0 -20",
    ],
)
def test_absurd_values_stop_the_run(run, tmp_path, lines, options):
    with pytest.raises(parametron.SimulatorError, match="absurd"):
        run(lines, options, ".tran 10u 5m")
    assert not (tmp_path / "out.raw").exists()


def test_a_loop_that_chatters_without_end_stops_with_its_node(run):
    with pytest.raises(parametron.SimulatorError, match="node out keeps changing"):
        run("B1 out 0 V=v(c)<1?5:0", "R1 out c 1k", "C1 c 0 1u", ".tran 10u 5m uic")


@pytest.mark.parametrize(("ohms", "is_chaotic"), [(1750, True), (2100, False)])
def test_chaos_gets_a_warning(run, ohms, is_chaotic):
    """Chua's circuit."""
    diode = "B1 a 0 I=-0.409m*v(a)-0.174m*(abs(v(a)+1)-abs(v(a)-1))"
    tank = f"C1 a 0 10n\nC2 b 0 100n\nL1 b 0 18m\nR1 a b {ohms}"
    _, done = run(diode, tank, ".ic v(a)=0.1", ".tran 1m 20m uic")
    assert ["may be chaotic" in warning for warning in done.warnings] == [True] * is_chaotic


@pytest.mark.parametrize(
    ("start", "finding"),
    [(".tran 0.1m 4m", "operating point is unstable"), (".ic v(a)=0.01\n.tran 0.1m 4m uic", None)],
)
def test_an_oscillator_that_nothing_starts_gets_a_warning(run, start, finding):
    _, done = run("L1 a 0 1m\nC1 a 0 1u\nB1 a 0 I=0.01*(v(a)*v(a)*v(a)-v(a))", start)
    assert [finding in warning for warning in done.warnings] == [True] * bool(finding)


@pytest.mark.parametrize(("start", "count"), [("", 1), (".ic v(a)=1", 0)])
def test_a_latch_gets_a_warning_unless_it_is_set(run, start, count):
    _, done = run(
        "C1 a 0 1u\nB1 a 0 I=1m*(v(a)-0.1)*(v(a)-0.5)*(v(a)-1)",
        start,
        "V1 s 0 1.5\nR1 s 0 1k",
        ".tran 1m 4m",
    )
    assert ["more than one operating point" in warning for warning in done.warnings] == [
        True
    ] * count


def test_a_parasitic_oscillation_that_long_steps_would_damp_is_shown_or_named(run):
    """The conductance turns negative during the run, so the operating point is stable."""
    tank = "L1 a 0 10n\nC1 a 0 10p\nB1 a 0 I=v(a)*(time>1m?-1m:1m)+v(a)*v(a)*v(a)"
    _, done = run(tank, ".tran 0.1m 5m")
    (warning,) = done.warnings
    assert "node a oscillates at 503 MHz" in warning
