"""Decks as people write them are read as ngspice reads them, or else a warning names the line."""

import re

import numpy as np
import pytest
from deck_runs import simulated, written

from benchmarks.decks.against_ngspice import circuit_of, in_ngspice
from circuitgen.support.errors import InputError

DIVIDER = ("V1 in 0 6", "R1 in a 2k", "R2 a 0 1k")
LOAD = ("I1 0 a 1m", ".temp 127")
THERMAL_VOLTS = 0.0258649


def diode_volts(saturation, emission=1):
    return emission * THERMAL_VOLTS * np.log(1e-3 / saturation)


AS_IN_NGSPICE = {
    "a model is looked up around the definition": (
        diode_volts(1e-15),
        *(".model d d is=1e-15", ".subckt leaf p", "D1 p 0 d", ".ends", ".subckt branch p"),
        *(".model d d is=1e-9", "X1 p leaf", ".ends", "I1 0 a 1m", "X1 a branch"),
    ),
    "a nested definition sees its parent's model": (
        diode_volts(1e-9),
        *(".model d d is=1e-15", ".subckt branch p", ".subckt leaf p", "D1 p 0 d", ".ends"),
        *(".model d d is=1e-9", "X1 p leaf", ".ends", "I1 0 a 1m", "X1 a branch"),
    ),
    "a large ISE is a multiple of IS": (
        diode_volts(4e-12),
        *("I1 0 a 1m", "Q1 c a 0 q", "Vc c 0 5", ".model q npn is=1e-16 bf=1e6 ise=4e4 ne=1"),
    ),
    "a small C2 is a current": (
        diode_volts(4e-12),
        *("I1 0 a 1m", "Q1 c a 0 q", "Vc c 0 5", ".model q npn is=1e-16 bf=1e6 c2=4e-12 ne=1"),
    ),
    "a card without equals signs": (
        diode_volts(1e-12, 2),
        *("I1 0 a 1m", "D1 a 0 d off", ".model d d (is 1e-12, n 2)"),
    ),
    "a card's formula": (
        diode_volts(3e-12, 2),
        *("I1 0 a 1m", "D1 a 0 d", ".param k=3", ".model d d(is={k*1p} n={max(1,2)})"),
    ),
    "a card's area": (diode_volts(5e-14), "I1 0 a 1m", "D1 a 0 d", ".model d d area=5"),
    "a line's area before its card's": (
        diode_volts(2e-14),
        *("I1 0 a 1m", "D1 a 0 d area=2", ".model d d area=5"),
    ),
    "a card's width": (
        np.sqrt(2 * 1e-3 / (1e-4 * 5)),
        *("I1 0 a 1m", "M1 a a 0 0 n l=2u", ".model n nmos kp=1e-4 w=10u l=7u"),
    ),
    "a card's temperature": (
        diode_volts(1e-14),
        *("I1 0 a 1m", "D1 a 0 d", ".model d d temp=27", ".temp 90"),
    ),
    "capacitors in parallel": (0.5, "I1 0 a 1m", "C1 a 0 1u m=2", ".tran 1u 1m uic"),
    "unequal coupled inductors": (
        0.5 * 3,
        *("V1 b 0 1", "L1 b 0 1m", "L2 a 0 9m", "K1 L1 L2 0.5", "R1 a 0 1meg", ".tran 1u 1m uic"),
    ),
    "a remainder keeps its sign": (-1, "V1 a 0 {(-7)%3}"),
    "a diode's resistance drifts": (
        diode_volts(1e-14) + 0.1 * (1 + 1e-3 * 50**2),
        *("I1 0 a 1m", "D1 a 0 d", ".model d d rs=100 trs2=1e-3 tnom=-23 eg=0 xti=0"),
    ),
    "Zener diodes in parallel": (5, "I1 0 a 40m", "D1 0 a z m=4", ".model z d bv=5 ibv=10m"),
    "a lateral NPN's substrate lies under its base": (
        -diode_volts(1e-12),
        *("I1 a 0 1m", "Q1 c 0 0 a q", "Vc c 0 3", ".model q npn iss=1e-12 subs=-1"),
    ),
    "a MOSFET's areas are scaled": (
        diode_volts(2 * 1e-3 * 50e-12),
        *("I1 0 a 1m", "M1 0 0 0 a n ad=50 as=50", ".model n nmos js=1e-3", ".options scale=1u"),
    ),
    "keywords of other analyses": (4, "V1 a 0 DC 4 AC 1 ACPHASE 90 DISTOF1 0.1 0"),
    "a global node": (
        3,
        *(
            ".global top",
            ".subckt up p",
            "R1 p top 1k",
            ".ends",
            "V1 top 0 6",
            "X1 a up",
            "R2 a 0 1k",
        ),
    ),
    "an argument that uses another": (
        6,
        *(".subckt s p x=1 y=1", "V1 p 0 {y}", ".ends", "X1 a s x=3 y={2*x}"),
    ),
    "functions": (
        2 * (3 + 1) ** 2 + 5,
        *(".func next(x) {x+1}", ".func area(x, y) = {y*next(x)*next(x)}", ".param five(x)={5*x}"),
        *("V1 b 0 3", "B1 a 0 V=area(v(b), 2)+five(1)"),
    ),
    "and binds more tightly than or": (1, "V1 a 0 {1 || 0 && 0}"),
    "a sign before a number": (-6, "V1 a 0 {2*-3}"),
    "braces that change nothing": (7, ".param p=1 q=2", "B1 a 0 V=1+{p*q}*3+{p-1}"),
    "VALUE": (9, ".param p=1", "V1 b 0 2", "E1 a 0 VALUE={3*(p+v(b))}"),
    "a current's VALUE": (8, "V1 b 0 2", "G1 0 a VALUE={v(b)**3}", "R1 a 0 1"),
    "POLY of two voltages": (
        1 + 2 * 2 + 3 * 3 + 4 * 4 + 5 * 6 + 6 * 9 + 7 * 8 + 8 * 12,
        *("V1 b 0 2", "V2 c 0 3", "E1 a 0 POLY(2) (b,0) (c,0) 1 2 3 4 5 6 7 8"),
    ),
    "a linear POLY of two currents": (
        5 + 10 * 2 - 3,
        *(
            "I1 0 b 2",
            "V1 b 0 0",
            "I2 0 c 3",
            "V2 c 0 0",
            "F1 0 a POLY(2) V1 V2 5 10 -1",
            "R1 a 0 1",
        ),
    ),
    "POLY left out": (1 + 2 * 2 + 3 * 4, "I1 0 b 2", "V1 b 0 0", "H1 a 0 V1 1 2 3"),
    "several sources in parallel": (12, "V1 b 0 2", "G1 0 a b 0 1 m=3", "I1 0 a 3 m=2", "R1 a 0 1"),
    "a resistance that is a formula": (2, "V1 b 0 4", "V2 c 0 6", "R1 c a {v(b)*500}", "R2 a 0 1k"),
    "both temperature coefficients": (1 + 1 + 2, *LOAD, "R1 a 0 1k tc1=0.01 tc2=2e-4"),
    "both in one word": (1 + 1 + 2, *LOAD, "R1 a 0 1k tc=0.01 2e-4"),
    "dtemp on a resistor": (1 + 1.2, *LOAD, "R1 a 0 1k tc1=0.01 dtemp=20"),
    "temp on a resistor": (2 * 1.1, *LOAD, "R1 a 0 1k tc1=0.01 temp=37 scale=2"),
    "a resistor's model": (2 * 1.5, *LOAD, "R1 a 0 hot 2k", ".model hot r tc1=0.01 tnom=77"),
    "dtemp on a diode": (
        diode_volts(1e-14),
        *("I1 0 a 1m", "D1 a 0 d dtemp=40", ".model d d", ".temp -13"),
    ),
    "inductors in parallel": (
        np.exp(-2),
        *("V1 b 0 1", "R1 b a 1", "L1 a 0 1m m=2", ".tran 1u 1m uic"),
    ),
    "rshunt": (0.5, "I1 0 a 1m", "R1 a 0 1k", ".option rshunt=1k"),
    "cshunt": (1, "I1 0 a 1m", "R1 a 0 1g", ".opt cshunt=1u", ".tran 1u 1m uic"),
    ".ic in a subcircuit": (
        2 / np.e,
        *(".subckt s p", "C1 p 0 1u", ".ic v(p)=2", ".ends", "X1 a s", "R1 a 0 1k"),
    ),
    ".nodeset with uic": (2 / np.e, "C1 a 0 1u", "R1 a 0 1k", ".nodeset v(a)=2", ".tran 1u 1m uic"),
}


@pytest.mark.parametrize("case", AS_IN_NGSPICE)
def test_read_as_in_ngspice_without_a_word(case, tmp_path):
    volts, *lines = AS_IN_NGSPICE[case]
    run = simulated(tmp_path, *lines)
    assert run.last("v(a)") == pytest.approx(volts, rel=1e-3)
    assert run.warnings == []
    assert in_ngspice(tmp_path / "deck.cir").column("v(a)")[-1] == pytest.approx(volts, rel=1e-3)


AS_ITS_AUTHOR_MEANS = {
    "outside the subcircuit": (
        7,
        *("X1 a s y={x}", ".param x=7", ".subckt s p x=1 y=1", "V1 p 0 {y}", ".ends"),
    ),
    "port 'gnd'": (5, "X1 a b s", "V1 b 0 3", ".subckt s p gnd", "V1 p gnd 2", ".ends"),
    "port 'top'": (
        5,
        *("X1 a b s", "V1 b 0 3", ".subckt s p top", "V1 p top 2", ".ends"),
        *(".global top", "V2 top 0 1"),
    ),
    "braces or quotes": (2, "B1 a 0 V=10/{p+1}", ".param p=4"),
    "its formula": (9, "E1 a 0 VALUE={3*{1+v(b)}}", "V1 b 0 2"),
    "quotes group": (7, "B1 a 0 V=10-'p-1'", ".param p=4"),
    "group a part": (10, "B1 a 0 V={p+1}*2", ".param p=4"),
    "IS is taken": (diode_volts(1e-35), ".model d d is=1e-35", "I1 0 a 1m", "D1 a 0 d"),
    "NR is taken": (
        diode_volts(1e-9, 2),
        *(".model d d is=1e-20 isr=1n m=0", "I1 0 a 1m", "D1 a 0 d"),
    ),
    "mil is taken": (2.54, ".param thick=100mil", "V1 a 0 {1k*thick}"),
    "minus sign": (-3, "V1 a 0 {1+-2^2}"),
    "after an operator": (-5, "V1 a 0 {2*-x+1}", ".param x=3"),
    "clamps x": (2, "B1 a 0 V=limit(5, 1, 2)"),
    "substrate": (
        4 / np.e,
        *("Q1 a 0 0 q", "R1 a 0 1meg", ".model q npn cjs=1n", ".ic v(a)=4", ".tran 1u 1m uic"),
    ),
    "exactly 0": (10, "S1 a 0 0 0 s", "I1 0 a 1", ".model s sw roff=10"),
}


@pytest.mark.parametrize("words", AS_ITS_AUTHOR_MEANS)
def test_where_ngspice_reads_otherwise_a_warning_names_the_line(words, tmp_path):
    volts, *lines = AS_ITS_AUTHOR_MEANS[words]
    run = simulated(tmp_path, *lines)
    assert run.last("v(a)") == pytest.approx(volts, rel=1e-3)
    (warning,) = run.warnings
    assert re.search(f"deck.cir, line 2, .*{words}.*ngspice", warning)
    assert in_ngspice(tmp_path / "deck.cir").column("v(a)")[-1] != pytest.approx(volts, rel=0.01)


@pytest.mark.parametrize(
    ("words", "volts", "lines"),
    [
        ("1 milliohm", 2e-3, ["R1 a 0 0", "I1 0 a 2"]),
        ("only coefficient", 3, ["E1 a 0 POLY(1) b 0 3", "V1 b 0 2"]),
        ("earlier model", 1, [".model m r r=1", ".model m r r=2", "R1 a 0 m", "I1 0 a 1"]),
        (
            "earlier subcircuit",
            1,
            [".subckt s p", "V1 p 0 1", ".ends", ".subckt s p", "V1 p 0 2", ".ends", "X1 a s"],
        ),
        ("'t_abs': no effect", 2, ["R1 a 0 m 2", ".model m res t_abs=-273", "I1 0 a 1"]),
    ],
)
def test_a_surprising_reading_of_ngspice_is_followed_with_a_warning(words, volts, lines, tmp_path):
    run = simulated(tmp_path, *lines)
    (warning,) = run.warnings
    assert words in warning
    theirs = in_ngspice(tmp_path / "deck.cir").column("v(a)")[-1]
    assert [run.last("v(a)"), theirs] == pytest.approx([volts, volts])


SOURCES = [
    *("PULSE(0 2 0.1m 0 0 0.2m 0.5m)", "PULSE(0 2 -0.4m 50u 50u 0.5m)", "PULSE(1 2 0.1m 50u)"),
    *("PULSE(0 2 0 0.3m 1n 1n 0.3m)", "PULSE(0 2 50u 0.2m 0.2m 1u 0.3m)"),
    *("PULSE(0 2 0 0.1m 0.1m 0 0.3m)", "PULSE(0 2 0 20u 20u 0.1m 0.2m 3)"),
    *("SINE(1 2 3k 0.2m 900 30)", "EXP(1 2 0.1m 0.1m 0.5m 0.2m)", "EXP(0 2)"),
    *("SFFM(1 2 8k 2 1k 30 60)", "AM(2 1 1k 9k 0.1m)", "PWL(0 0 0.2m 0 0.2m 2 0.6m 1)"),
    *("PWL(0 0 0.1m 2 0.3m 1) r=0.1m td=0.15m", "PWL(0 0 0.1m 2 0.3m 0) r=0"),
]


def test_the_shapes_of_sources_and_a_table(tmp_path):
    """An edge of 0 lasts the first number of `.tran`, however short the step."""
    lines = [f"V{k} a{k} 0 {shape}" for k, shape in enumerate(SOURCES)]
    lines += ["E1 t 0 TABLE {v(a7)} = (0,0) (1,2) (2.5,3)", ".tran 40u 1m 0 0.1u"]
    run = simulated(tmp_path, *lines)
    theirs = in_ngspice(tmp_path / "deck.cir")
    # ngspice draws a line across each jump, so the points beside one may differ.
    for name in (name for name in run.waveform.names if name[0] == "v"):
        expected = np.interp(run.waveform.times, theirs.times, theirs.column(name))
        is_off = np.abs(run.waveform.column(name) - expected) > 1e-4
        assert np.trapezoid(is_off.astype(float), run.waveform.times) < 1e-6, name
    assert [re.search(r"line (\d+)", warning)[1] for warning in run.warnings] == ["3", "7"]


@pytest.mark.parametrize(
    ("formula", "coulombs"),
    [
        ("(time > 0.33m && time < 0.331m) ? 1 : 0", 1e-6),
        ("pwl(time*1k, 0,0, 0.33,0, 0.331,1, 0.332,0, 1,0)", 1e-6),
        ("floor(time*2k+0.3) - floor(time*2k+0.299)", 1e-6),
        ("u(time-0.33m) - u(time-0.331m)", 1e-6),
    ],
)
def test_a_short_pulse_in_a_formula_is_not_stepped_over(formula, coulombs, tmp_path):
    run = simulated(tmp_path, f"B1 0 a I={formula}", "C1 a 0 1u", "R1 a 0 1g", ".tran 0.1m 1m uic")
    assert run.last("v(a)") == pytest.approx(coulombs / 1e-6, rel=1e-3)


def test_a_sine_in_a_formula_is_not_aliased(tmp_path):
    run = simulated(tmp_path, "B1 a 0 V=sin(2*pi*100k*time)", ".tran 20u 1m")
    assert run.waveform.column("v(a)").max() == pytest.approx(1, abs=0.01)


def test_output_and_other_analyses_get_one_note(tmp_path):
    commands = [
        ".print tran v(a)",
        ".meas tran top max v(a)",
        ".ac dec 5 1 1k",
        ".op",
        ".width out=80",
    ]
    commands += [".options method=gear", ".save v(a) @r1[i] v(typo)", ".nodeset v(a)=1"]
    run = simulated(tmp_path, *DIVIDER, *commands)
    (note,) = run.warnings
    for word in (".print", ".meas", ".ac", ".op", ".width", "method", "@r1[i]", "typo", ".nodeset"):
        assert word in note
    assert run.waveform.names == ["v(a)"]
    assert run.last("v(a)") == pytest.approx(2)


@pytest.mark.parametrize(
    ("lines", "stop"),
    [
        (["set color0=white", "tran 1u 2m", "plot v(a)"], 2e-3),
        (["op", "run", "foreach n 1 2", "print v(a)", "end"], 1e-3),
        (["plot v(a)"], 1e-3),
    ],
)
def test_a_control_block_gives_its_transient_and_is_never_run(lines, stop, tmp_path):
    mark = tmp_path / "mark"
    run = simulated(
        tmp_path, *DIVIDER, ".tran 1u 1m", ".control", f"shell touch {mark}", *lines, ".endc"
    )
    assert run.waveform.times[-1] == pytest.approx(stop)
    assert len(run.warnings) == 1
    assert not mark.exists()


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["alter r1 5k", "run"], "line 7.*changes the circuit"),
        (["run", "altermod d is=1"], "line 8.*changes the circuit"),
        (["set temp=90", "run"], "line 7.*option 'temp'"),
        (["option reltol=1e-4 gmin=1m", "run"], "line 7.*option 'gmin'"),
        (["repeat 3", "run", "end"], "line 8.*loop"),
        (["tran 1u 1m", "tran 1u 2m"], "line 8.*second transient"),
        (["my_script", "run"], "line 7.*may change the circuit"),
    ],
)
def test_a_control_block_that_changes_the_circuit_is_refused(lines, cause, tmp_path):
    with pytest.raises(InputError, match=f"{cause}.*use ngspice"):
        circuit_of(written(tmp_path, *DIVIDER, ".tran 1u 1m", ".control", *lines, ".endc"))


def test_a_control_blocks_tolerance_counts_only_before_its_transient(tmp_path):
    lines = [".control", "option reltol=1e-5", "tran 1u 1m", "option reltol=0.1", ".endc"]
    assert circuit_of(written(tmp_path, *DIVIDER, *lines)).tolerances.reltol == 1e-5


def test_the_first_line_may_include_or_set_the_temperature_and_no_more(tmp_path):
    (tmp_path / "load.inc").write_text("R3 a 0 1k\r\n\x1a")
    assert simulated(tmp_path, *DIVIDER, title=".include load.inc").last("v(a)") == pytest.approx(
        1.2
    )
    warm = ("I1 0 a 1m", "R1 a 0 1k tc1=0.01")
    assert simulated(tmp_path, *warm, title=".temp 77").last("v(a)") == pytest.approx(1.5)
    run = simulated(tmp_path, *warm, title=".options temp=77")
    assert run.last("v(a)") == pytest.approx(1)
    assert re.search("line 1.*title", run.warnings[0])


def test_a_library_gives_only_the_section_that_is_named(tmp_path):
    sections = [".lib slow", ".param r=1k", ".lib parts.lib common", ".endl"]
    sections += [".LIB Fast", ".param r=4k", ".lib 'parts.lib' common", ".endl fast"]
    sections += [".lib common", "R2 a 0 {r}", ".endl"]
    (tmp_path / "parts.lib").write_text("\n".join(sections))
    for name, volts in (("slow", 2), ("FAST", 4)):
        run = simulated(tmp_path, *DIVIDER[:2], f".lib parts.lib {name}")
        assert run.last("v(a)") == pytest.approx(volts)
    with pytest.raises(InputError, match="no section 'typical'"):
        circuit_of(written(tmp_path, *DIVIDER, ".lib parts.lib typical"))


def test_a_card_inherits_what_it_does_not_give(tmp_path):
    cards = ".model base d(is=1e-12 n=3)", ".model d ako:base d(n=2 dev=5%)"
    run = simulated(tmp_path, "I1 0 a 1m", "D1 a 0 d", *cards)
    assert run.last("v(a)") == pytest.approx(diode_volts(1e-12, 2), rel=1e-4)
