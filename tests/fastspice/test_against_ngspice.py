"""fastspice gives what ngspice gives for the same text."""

import numpy as np
import pytest
from support import SMALL

import parametron
from benchmarks.decks.against_ngspice import (
    DECKS,
    circuit_of,
    differences,
    in_fastspice,
    in_ngspice,
    tight_testbench,
)
from circuitgen.presets import PUMPED_PRESETS

MAX_ERROR = 0.003


def in_both_simulators(tmp_path, *lines):
    path = tmp_path / "deck.cir"
    path.write_text("\n".join(["title", *lines, ".options reltol=1e-7 trtol=1e8"]))
    return in_fastspice(circuit_of(path))[0], in_ngspice(path)


@pytest.mark.parametrize("deck", DECKS, ids=lambda path: path.stem)
def test_a_deck_that_is_no_ising_machine(deck):
    (ours,), theirs = in_fastspice(circuit_of(deck)), in_ngspice(deck)
    assert sorted(ours.names) == sorted(theirs.names)
    assert max(differences(ours, theirs).values()) < MAX_ERROR


@pytest.mark.parametrize("preset", PUMPED_PRESETS)
def test_a_hot_drawn_machine_of_each_preset(preset, tmp_path):
    is_board = "tolerances" in PUMPED_PRESETS[preset].own_settings
    drawn = {"tolerances": True} if is_board else {"mismatch_coupling": 0.05}
    design = parametron.design(SMALL, preset=preset, temperature=303 + 30 * is_board, **drawn)
    parametron.netlist(SMALL, output=tmp_path, time=60 / design.f0, **design.settings.changed())
    deck = tight_testbench(tmp_path)
    (ours,), theirs = in_fastspice(circuit_of(deck)), in_ngspice(deck)
    tanks = [error for name, error in differences(ours, theirs).items() if name[2] in "tbpq"]
    assert len(tanks) == 4 * SMALL.n
    assert max(tanks) < MAX_ERROR


DIODE = {
    **{"IS": 2e-8, "N": 1.4, "RS": 8, "ISR": 2e-6, "NR": 2.6, "IKF": 2e-3, "TT": 4e-8},
    **{"CJO": 4e-10, "VJ": 0.7, "M": 0.4, "FC": 0.4, "BV": 2.2, "IBV": 2e-2, "NBV": 2},
    **{"EG": 0.9, "XTI": 2.5, "TNOM": 15, "TRS": 4e-3, "TCV": 3e-3},
}
BIPOLAR = {
    **{"IS": 1e-13, "BF": 30, "NF": 1.05, "VAF": 9, "IKF": 4e-3, "ISE": 1e-9, "NE": 1.9},
    **{"BR": 4, "NR": 1.1, "VAR": 5, "IKR": 2e-3, "ISC": 3e-9, "NC": 2.1, "NKF": 0.6},
    **{"RB": 150, "RBM": 40, "IRB": 2e-4, "RE": 6, "RC": 20, "XTB": 1.5, "EG": 1.1, "XTI": 3.5},
    **{"CJE": 6e-11, "VJE": 0.8, "MJE": 0.4, "CJC": 5e-11, "VJC": 0.7, "MJC": 0.45, "XCJC": 0.6},
    **{"CJS": 4e-11, "VJS": 0.6, "MJS": 0.35, "FC": 0.55, "TNOM": 15},
    **{"TF": 4e-9, "XTF": 4, "VTF": 2, "ITF": 3e-3, "TR": 3e-8},
}
BENCHES = {
    "D": (DIODE, ["V1 a 0 sin(-0.6 2.2 1meg)", "R1 a x 60", "D1 x 0 card"]),
    **{
        kind: (
            BIPOLAR,
            [
                f"V1 a 0 sin({sign * 0.35} {sign * 0.9} 2meg)",
                f"V2 s 0 sin({sign * 0.9} {sign * 2.2} 1.3meg)",
                *("R1 a x 100", "R2 s y 100", "Q1 y x 0 card"),
            ],
        )
        for kind, sign in (("NPN", 1), ("PNP", -1))
    },
}


def bench(kind, card):
    text = " ".join(f"{key}={value}" for key, value in card.items())
    return [f".model card {kind}({text})", *BENCHES[kind][1], ".temp 70", ".tran 0.5n 3u"]


@pytest.mark.parametrize("kind", BENCHES)
def test_every_parameter_of_a_card_acts_as_in_ngspice(kind, tmp_path):
    """As a control, each parameter in turn is lowered by 20%, and each change must be detected."""
    card, limit = BENCHES[kind][0], 1e-4
    ours, theirs = in_both_simulators(tmp_path, *bench(kind, card))
    assert max(differences(ours, theirs).values()) < limit
    texts = ("\n".join(["title", *bench(kind, card | {key: 0.8 * card[key]})]) for key in card)
    planted = in_fastspice(*(circuit_of("deck.cir", text) for text in texts))
    errors = {
        key: max(differences(w, theirs).values()) for key, w in zip(card, planted, strict=True)
    }
    assert {key: error for key, error in errors.items() if error < 2 * limit} == {}


def test_a_base_resistance_without_irb_and_an_excess_phase(tmp_path):
    """ngspice integrates the excess phase's delay by a first-order rule, so it agrees less closely."""
    card = {key: value for key, value in BIPOLAR.items() if key != "IRB"}
    ours, theirs = in_both_simulators(tmp_path, *bench("NPN", card | {"PTF": 80}))
    assert max(differences(ours, theirs).values()) < 1e-3
    (undelayed,) = in_fastspice(circuit_of("deck.cir", "\n".join(["title", *bench("NPN", card)])))
    assert max(differences(undelayed, theirs).values()) > 5e-3


FORMULAS = [
    *(
        "-x^2",
        "x^3^2",
        "2*(-x)",
        "1+2*x-3/x/2",
        "pow(-x,3)",
        "pwr(-x,3)",
        "(-x)**3",
        "log(x)",
        "ln(x)",
    ),
    *("log10(x)", "exp(x)", "sqrt(x)", "abs(-x)", "sin(x)+cos(x)*tan(x)", "asin(x/2)+2*acos(x/2)"),
    *("atan(x)", "sinh(x)+2*cosh(x)+3*tanh(x)", "asinh(x)+2*acosh(x+2)+3*atanh(x/2)", "sgn(-x)"),
    *(
        "min(x,1)+2*max(x,1)",
        "floor(-x)+3*ceil(x)+9*nint(x)",
        "x>1 ? 2 : 3",
        "(x<=1)+2*(x>=1)+4*(x!=1)",
    ),
    *("(x>1 && x>2)+2*(x>1 || x>2)", "1k*x+2meg+3m*1g", "5u*1t+7n*1g*x+2p*1t+3f*1t"),
]


def test_formulas_mean_what_they_mean_in_ngspice(tmp_path):
    lines = [".param x=1.3", "Vin in 0 1.3", ".tran 1 50"]
    for k, formula in enumerate(FORMULAS):
        of_node = formula.replace("exp", "E").replace("max", "M").replace("x", "v(in)")
        lines += [
            f"V{k} a{k} 0 {{{formula}}}",
            f"B{k} b{k} 0 V={of_node.replace('E', 'exp').replace('M', 'max')}",
        ]
    ours, theirs = in_both_simulators(tmp_path, *lines)
    voltages = [name for name in ours.names if name[0] == "v"]
    assert {n: ours.column(n)[-1] for n in voltages} == pytest.approx(
        {n: theirs.column(n)[-1] for n in voltages}
    )
    assert np.ptp(ours.values, axis=0).max() < 1e-6
