"""Field-effect transistors, switches and the rarer parameters of a card act as in ngspice."""

import numpy as np
import pytest
from deck_runs import difference, simulated, written

from benchmarks.decks.against_ngspice import circuit_of, in_fastspice, in_ngspice
from circuitgen.parts.catalogue import find_transistor
from circuitgen.parts.gummel_poon import RANGES
from circuitgen.support.errors import InputError

MOSFET = {
    **{"VTO": 0.8, "KP": 6e-5, "GAMMA": 0.5, "PHI": 0.7, "LAMBDA": 0.05, "RD": 150, "RS": 120},
    **{"IS": 1e-15, "CBD": 3e-13, "CBS": 4e-13, "PB": 0.75, "MJ": 0.4, "FC": 0.3, "LD": 2e-7},
    **{"CJSW": 4e-9, "MJSW": 0.3, "CGSO": 3e-9, "CGDO": 2e-9, "CGBO": 5e-8, "TOX": 5e-9},
    "TNOM": 15,
}
MOSFET_PROCESS = {
    **{"TOX": 2e-8, "U0": 450, "NSUB": 3e16, "NSS": 1e11, "TPG": 1},
    **{"RSH": 60, "JS": 1e-2, "CJ": 3e-3},
}
JFET = {
    **{"VTO": -1.5, "BETA": 2e-4, "LAMBDA": 0.05, "B": 0.7, "RD": 150, "RS": 120, "IS": 1e-15},
    **{"CGS": 4e-13, "CGD": 3e-13, "PB": 0.7, "FC": 0.4, "TCV": 2e-3, "BEX": -1.5},
    **{"EG": 1.2, "XTI": 2.5, "TNOM": 15},
}
JFET_OTHER_DRIFTS = {"VTOTC": -2.5e-3, "BETATCE": -0.5, "IS": 1e-11}
BIPOLAR_DRIFTS = {
    **{"TVAF1": 4e-3, "TVAR2": 1e-4, "TIKF1": 5e-3, "TIKR1": 6e-3, "TIRB1": 1e-2, "TRM1": 1e-2},
    **{"TTF1": 5e-3, "TTR2": 2e-4, "TITF1": 1e-2, "ISS": 1e-9, "NS": 1.2},
}
BIPOLAR = (
    "IS=1e-13 VAF=9 VAR=5 IKF=4e-4 IKR=2e-4 RB=900 RBM=200 IRB=2e-5 TF=2n XTF=4 ITF=3e-4 TR=3n "
    "CJE=0.2p CJC=0.2p"
)
MOSFET_LINE = "M1 d g s b card w=20u l=2u ad=1e-10 as=2e-10 pd=50u ps=60u nrd=2 nrs=3 m=2"
BENCHES = {
    "NMOS": ("NMOS", MOSFET, MOSFET_LINE, 1),
    "PMOS": ("PMOS", MOSFET | {"VTO": -0.8}, MOSFET_LINE, -1),
    "NMOS from its process": ("NMOS", MOSFET_PROCESS, MOSFET_LINE, 1),
    "PMOS from its process": ("PMOS", MOSFET_PROCESS, MOSFET_LINE, -1),
    "NJF": ("NJF", JFET, "J1 d g s card 2", 1),
    "PJF": ("PJF", JFET_OTHER_DRIFTS, "J1 d g s card m=2", -1),
    "NPN": (f"NPN {BIPOLAR}", BIPOLAR_DRIFTS, "Q1 d g s b card", 1),
    "PNP": (f"PNP {BIPOLAR}", BIPOLAR_DRIFTS, "Q1 d g s b card", -1),
}


def bench(name, changes, step):
    """Return a deck in which four sines take the device through all its regions, in both directions."""
    kind, card, line, sign = BENCHES[name]
    settings = " ".join(f"{key}={value}" for key, value in (card | changes).items())
    lines = [f".model card {kind} {settings}", line, ".temp 70", f".tran {step} 60n"]
    for node, offset, amplitude, frequency in (
        ("d", 0.8, 2.0, "23meg"),
        ("g", 0.3, 2.5, "37meg"),
        ("s", 0.0, 0.4, "53meg"),
        ("b", -0.8, 1.7, "17meg"),
    ):
        lines.append(f"V{node} {node}0 0 SIN({sign * offset} {sign * amplitude} {frequency})")
        lines.append(f"R{node} {node}0 {node} 2k")
    return lines


@pytest.mark.parametrize("name", BENCHES)
def test_every_parameter_of_a_card_acts_as_in_ngspice(name, tmp_path):
    """As a control, each parameter in turn is halved, and each change must be seen."""
    limit = 1e-4
    theirs = in_ngspice(written(tmp_path, *bench(name, {}, "0.01n"), ".options reltol=1e-6"))

    def error(changes):
        return difference(simulated(tmp_path, *bench(name, changes, "1n")).waveform, theirs)

    assert error({}) < limit
    if name not in ("PMOS", "PMOS from its process", "NPN"):  # These share their twins' parameters.
        errors = {key: error({key: value / 2}) for key, value in BENCHES[name][1].items()}
        assert {key: error for key, error in errors.items() if error < 2 * limit} == {}


def test_a_mosfet_takes_its_size_from_the_options(tmp_path):
    """In saturation the current is KP / 2 * W / L * (Vgs - VTO) ^ 2."""
    run = simulated(
        tmp_path,
        *(".model n nmos kp=1e-4 vto=1", "Vg g 0 3", "V1 a 0 5", "V2 b 0 5"),
        *("M1 a g 0 0 n w=6", "M2 b g 0 0 n l=4", ".options scale=1u defl=2u defw=20u"),
    )
    assert [run.last("i(v1)"), run.last("i(v2)")] == pytest.approx([-2e-4 * 3, -2e-4 * 5])


SWITCHES = {
    "voltage": ["S1 a 0 c 0 s", ".model s SW(VT=1 VH=0.5 RON=1 ROFF=10)"],
    "current": [
        "Vs c k 0",
        "Rs k 0 1k",
        "W1 a 0 Vs s",
        ".model s CSW(IT=1m IH=0.5m RON=1 ROFF=10)",
    ],
}


@pytest.mark.parametrize("kind", SWITCHES)
def test_a_switch_turns_on_above_its_band_and_off_below_it(kind, tmp_path):
    control = "Vc c 0 PWL(0 0 1 1.4 2 0.6 3 2 4 0.6 5 1.4 6 0)"
    wave = simulated(tmp_path, control, "I1 0 a 1", *SWITCHES[kind], ".tran 0.1 6").waveform
    on_times = wave.times[wave.column("v(a)") < 5]
    assert [on_times[0], on_times[-1]] == pytest.approx([2 + 0.9 / 1.4, 5 + 0.9 / 1.4], abs=1e-4)
    assert np.interp([1, 4], wave.times, wave.column("v(a)")) == pytest.approx([10, 1])


@pytest.mark.parametrize("uic", ["", "uic"])
def test_a_switch_inside_its_band_starts_as_its_line_says(uic, tmp_path):
    lines = ["Vc c 0 1", "I1 0 a 1", "I2 0 b 1", "S2 b 0 c 0 s ON", *SWITCHES["voltage"]]
    run = simulated(tmp_path, *lines, f".tran 10u 1m {uic}")
    assert [run.last("v(a)"), run.last("v(b)")] == pytest.approx([10, 1])


RELAXATION = [
    *("V1 s 0 10", "R1 s a 10k", "C1 a 0 100n", "S1 a 0 a 0 s"),
    *(".model s SW(VT=4 VH=2 RON=500)", ".tran 1u 5m uic"),
]


@pytest.mark.parametrize("options", ["", ".options trtol=1000"], ids=["controlled", "uniform"])
def test_a_switch_across_its_own_control_oscillates_between_its_thresholds(options, tmp_path):
    if options:
        (wave,) = in_fastspice(circuit_of(written(tmp_path, *RELAXATION, options)))
    else:
        wave = simulated(tmp_path, *RELAXATION).waveform
    volts = wave.column("v(a)")
    starts = wave.times[1:][(volts[:-1] < 4) & (volts[1:] >= 4)]
    rest, ohms = 10 * 500 / 10500, 500 * 10e3 / 10500
    period = 1e-3 * np.log(8 / 4) + ohms * 100e-9 * np.log((6 - rest) / (2 - rest))
    assert np.diff(starts).mean() == pytest.approx(period, rel=0.01)


def test_the_smooth_switch_of_makers_models(tmp_path):
    """Half way its resistance is the geometric mean, and a quarter of the way the cubic is 5/32."""
    lines = [".model s VSWITCH(VON=1 VOFF=3 RON=1 ROFF=1e4)"]
    for k, control in enumerate((0, 2, 2.5, 4)):
        lines += [f"V{k} c{k} 0 {control}", f"I{k} 0 a{k} 1m", f"S{k} a{k} 0 c{k} 0 s"]
    run = simulated(tmp_path, *lines)
    ohms = [1e3 * run.last(f"v(a{k})") for k in range(4)]
    assert ohms == pytest.approx([1, 100, 1e4 ** (27 / 32), 1e4])


def test_no_card_that_a_design_takes_is_refused(tmp_path):
    """Each parameter that a design passes on is tried at both ends of its range."""
    tried = 0
    for key, ends in RANGES.items():
        for value in (min(end, 1e6) for end in ends):
            try:
                part = find_transistor(f".model q NPN(IS=1e-15 TF=1n {key}={value})", "NPN")
            except InputError:
                continue
            card = " ".join(f"{name}={number}" for name, number in part.card().items())
            deck = written(tmp_path, "V1 a 0 1", "Q1 a a 0 q", f".model q NPN({card})")
            assert circuit_of(deck).warnings == [], key
            tried += 1
    assert tried > 100
