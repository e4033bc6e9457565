"""Vendors' model files: libraries, subcircuits and labels."""

import numpy as np
import pytest
from support import SMALL

import parametron
from circuitgen.parts.catalogue import find_diode, find_transistor, find_varactor
from circuitgen.presets import hardware_of

LIBRARY = """* A vendor's library
.MODEL plain D (CJO=30p VJ=0.8 M=0.45 Iave=0.1 mfg="Some Maker" type=varactor)
.model shared d(cjo=55p vj=1.1
+ m=0.6 rs=0.2)
.SUBCKT packaged A K
Lin A n1 1.2n
D1 n1 n2 shared
Rs K n2 0.3 ; the bond
Cp A K 90f
Rleak A K 1G
.ENDS packaged
.model fast NPN(IS=2f BF=150 VA=60 Vceo=25 RCO=9)
"""


@pytest.fixture
def library(tmp_path):
    (tmp_path / "parts.lib").write_text(LIBRARY)
    return tmp_path / "parts.lib"


def test_one_part_is_chosen_from_a_library(library):
    with pytest.raises(parametron.InputError, match=r"2 parts \(plain, packaged\).*FILE:plain"):
        find_diode(str(library))
    with pytest.raises(parametron.InputError, match="Did you mean 'packaged'"):
        find_diode(f"{library}:pakaged")
    plain = find_diode(f"{library}:PLAIN")
    assert (plain.zero_bias_capacitance, plain.ignored) == (30e-12, ())
    fast = find_transistor(str(library), "NPN")
    assert (fast["VAF"], fast.max_collector_voltage, fast.ignored) == (60, 25, ("RCO",))


def test_a_subcircuit_around_one_diode_becomes_its_package(library):
    part = find_diode(f"{library}:packaged")
    values = (
        part.zero_bias_capacitance,
        part.series_resistance,
        part.package_inductance,
        part.package_capacitance,
    )
    assert values == pytest.approx((55e-12, 0.5, 1.2e-9, 90e-15), rel=1e-9, abs=0)
    assert (part.name, part.ignored) == ("packaged", ("Rleak",))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("D1 1 2 d\nD2 2 1 d", "exactly one"),
        ("D1 1 2 d 4", "exactly one"),
        ("D1 1 2 d\nB1 1 2 I=0", "element B1"),
        ("D1 1 2 d\nR1 1 2 50", "one chain"),
        ("D1 1 3 d\nC1 3 2 1p", "one chain"),
        ("L1 1 3 1n\nC1 1 3 1p\nD1 3 2 d", "one chain"),
    ],
)
def test_any_other_subcircuit_is_refused(body, words):
    with pytest.raises(parametron.InputError, match=words):
        find_diode(f".subckt x 1 2\n{body}\n.model d D(CJO=9p)\n.ends")


def test_a_design_file_and_a_study_find_a_librarys_part_beside_them(cli, library, problem_file):
    settings = 'preset = "practical"\nvaractor = "parts.lib:packaged"\nspin_times = 5\n'
    library.with_name("d.toml").write_text(settings)
    assert (
        "Rleak of the card packaged"
        in cli("inspect", problem_file, "--design", library.with_name("d.toml")).err
    )
    library.with_name("s.toml").write_text(
        f'seeds = 1\ninstances = ["small.txt"]\n[design]\n{settings}'
    )
    assert (
        "Rleak of the card packaged"
        in cli("study", library.with_name("s.toml"), "-o", library.with_name("out")).err
    )
    assert parametron.design(SMALL, preset="board", npn=f"{library}:fast").board.npn.name == "fast"


def test_a_zero_in_a_transistors_card_means_what_it_does_in_spice():
    part = find_transistor(".model q NPN(CJE=5p MJE=0 XTI=0 VAF=0)", "NPN")
    assert part.capacitance("E", -5.0) == pytest.approx(5e-12, abs=0)
    assert (part["XTI"], part["VAF"]) == (0, float("inf"))


FAMILY = """.model OLD NPN(IS=7f BF=220 VAF=90 CJE=6p CJC=2p)
.model YOUNG AKO: kin (BF=310 VA=55)
.model KIN ako:OLD NPN(Vceo=50 Icrating=150m)
.model TWIN ako:OLD
.model ORPHAN ako:ABSENT NPN(BF=5)
.model CIRCLE ako:CIRCLE NPN
.model CROSSED ako:OLD PNP
.subckt BOXED c b e
Q1 c b e INNER
.model INNER ako:OLD bf=130
.ends
"""
OLD = {"IS": 7e-15, "BF": 220, "VAF": 90, "CJE": 6e-12, "CJC": 2e-12}


@pytest.mark.parametrize(
    ("name", "own", "rating"),
    [
        ("KIN", {}, 50),
        ("TWIN", {}, 30),
        ("YOUNG", {"BF": 310, "VAF": 55}, 50),
        ("BOXED", {"BF": 130}, 30),
    ],
)
def test_a_card_inherits_from_its_parents(tmp_path, name, own, rating):
    (tmp_path / "family.lib").write_text(FAMILY)
    part = parametron.design(SMALL, preset="board", npn=f"{tmp_path}/family.lib:{name}").board.npn
    assert {key: part[key] for key in OLD} == OLD | own
    assert (part.name, part.max_collector_voltage, part.ignored) == (name, rating, ())


@pytest.mark.parametrize(
    ("name", "kind"), [("ORPHAN", "NPN"), ("CIRCLE", "NPN"), ("CROSSED", "PNP")]
)
def test_a_missing_parent_is_named(tmp_path, name, kind):
    (tmp_path / "family.lib").write_text(FAMILY)
    with pytest.raises(parametron.InputError, match=f"{name} inherits from .* no {kind} card"):
        find_transistor(f"{tmp_path}/family.lib:{name}", kind)


@pytest.mark.parametrize(
    "spread", ["DEV=20%", "dev 20 %", "LOT/2/GAUSS=15% DEV/UNIFORM 5%", "LOT = 1e+1, DEV=.5k"]
)
def test_a_tolerance_leaves_the_nominal_value(spread):
    part = find_transistor(f".model q NPN(IS=7f BF=220 {spread} CJE=6p {spread})", "NPN")
    assert (part["BF"], part["CJE"], part.ignored) == (220, 6e-12, ())


def wrapped(body):
    return f".SUBCKT BOX 1 2 3\n{body}\n.MODEL q NPN IS=7E-15 BF=220 RB=8 CJE=6E-12\n.ENDS"


@pytest.mark.parametrize(
    ("body", "values", "ignored"),
    [
        ("Q1 1 2 3 q", {}, ()),
        ("Q1 2 3 1 1 Q area = 2", {"IS": 14e-15, "RB": 4, "CJE": 12e-12}, ()),
        ("Q1 1 5 3 q\nL1 2 4 1n\nRd 2 4 300\nRb 4 5 3\nC1 1 2 80f", {"RB": 11}, ("L1", "Rd", "C1")),
        ("Q1 1 2 3 q .9\nQ2 9 2 3 q .1\nRQ 1 9 70\nD1 2 1 d\n.model d D", {}, ("RQ", "D1")),
    ],
)
def test_a_subcircuit_around_one_transistor_gives_that_transistor(body, values, ignored):
    part = find_transistor(wrapped(body), "NPN")
    expected = {"IS": 7e-15, "BF": 220, "RB": 8, "CJE": 6e-12} | values
    assert {key: part[key] for key in expected} == pytest.approx(expected, rel=1e-12, abs=0)
    assert (part.name, part.ignored) == ("BOX", ignored)


@pytest.mark.parametrize(
    "body",
    [
        "Q1 1 2 4 q\nQ2 1 4 3 q",  # a Darlington pair
        "Q1 1 4 3 q\nR1 2 4 10k\nR2 4 3 10k",  # with bias resistors
        "Q1 4 2 3 q\nD1 1 4 d",
        "Q1 1 2 3 other",
        "Q1 1 2 3 q {size}",
        "Q1 1 2 3 q\nE1 4 0 1 2 1",
        "Q1 1 2",
        "R1 1 2 5",
    ],
)
def test_a_subcircuit_that_is_more_than_a_transistor_is_refused(body):
    with pytest.raises(parametron.InputError, match=r"subcircuit BOX .* one transistor alone"):
        find_transistor(wrapped(body), "NPN")


def dual(body):
    return f".subckt TWO 1 2 3\n{body}\n.model j D(IS=4f RS=0.25 CJO=75p M=0.7 VJ=1.4 BV=20)\n.ends"


@pytest.mark.parametrize(
    ("setting", "body", "pads"),
    [
        ("varactor", "D1 1 3 j\nD2 2 3 j", (("1", "3"), ("2", "3"))),
        ("varactor", "D1 3 1 j\nD2 3 2 j", (("2", "1"),)),
        ("schottky", "D1 1 3 j\nD2 3 2 j", (("1", "3"), ("3", "2"))),
    ],
)
def test_a_dual_diode_is_ordered_as_one_part_where_its_shared_pin_suits(setting, body, pads):
    design = parametron.design(SMALL, preset="board", **{setting: dual(body)})
    parts = [one.item for one in hardware_of(design).assembly().bought if one.item.model == "TWO"]
    junctions = SMALL.n * (4 * design.mixer.count if setting == "varactor" else 2)
    assert len(parts) == junctions / len(pads)
    assert {part.package.pads for part in parts} == {pads}
    assert all("guess" in part.package.requirement for part in parts)


def test_the_halves_of_a_dual_varactor_share_the_cathodes_lead():
    body = "La 1 4 1n\nLb 2 5 1n\nD1 4 6 j\nD2 5 6 j\nLk 6 3 .4n\nCa 1 3 90f\nCb 2 3 90f\nCx 1 2 9f"
    part = find_varactor(dual(body))
    values = (part.zero_bias_capacitance, part.package_inductance, part.package_capacitance)
    assert values == pytest.approx((75e-12, 1.8e-9, 90e-15), rel=1e-9, abs=0)
    assert (part.junctions, part.ignored) == (2, ("Cx",))
    with pytest.raises(parametron.InputError, match="even varactor_count"):
        parametron.design(SMALL, preset="board", varactor=dual(body), varactor_count=3)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("npn=.model q NPN(BF=220 ISC=0 NC=0)", "NC is 0"),
        ("npn=.model q NPN(LEVEL=504 BF=220)", "not a Gummel-Poon"),
        ("varactor=.model v D(LEVEL=2 CJO=50p)", "LEVEL=2"),
        ("pnp=.model q PNP(CJC=3p PC=0)", "VJC is 0"),
        ("npn=.model q NPN(IS=1f ISE=1n NE=1.2)", "current gain of"),
        ("schottky=.model d D(N=9)", "its N and IS"),
        ("npn=.model q NPN(FC=1)", "FC is 1"),
        ("npn=.model q NPN(TNOM=300)", "Celsius"),
        ("npn=.model q NPN(VCEO=1e999)", "not a number"),
        ("npn=.model q NPN(RE=1 TRE1=0.04 TNOM=60)", "TRE1"),
    ],
)
def test_a_card_that_no_formula_holds_for_is_refused(cli, problem_file, setting, words):
    outcome = cli("inspect", problem_file, "--preset", "board", "--set", setting)
    assert outcome.status == 2
    assert words in outcome.err


def test_level_one_and_an_unused_substrate_are_taken():
    part = find_transistor(".model q NPN(LEVEL=1 BF=220 CJS=0 VJS=0 NS=0)", "NPN")
    assert part.ignored == ()
    assert part.card().keys().isdisjoint({"VJS", "NS"})  # A VJS of zero gives ngspice a NaN.


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_card_gives_a_board_or_a_message():
    usual = {
        "IS": 7e-15,
        "BF": 220,
        "NF": 1,
        "ISE": 2e-14,
        "NE": 1.4,
        "NC": 2,
        "VAF": 90,
        "VAR": 15,
    }
    usual |= {"IKF": 0.1, "NK": 0.6, "RB": 20, "RBM": 4, "IRB": 1e-5, "RE": 0.5, "TF": 4e-10}
    usual |= {"CJE": 6e-12, "VJE": 0.7, "MJE": 0.3, "FC": 0.5, "XTB": 1.5, "EG": 1.11, "TNOM": 25}
    random, refused = np.random.default_rng(0), 0
    for kind in ("NPN", "PNP") * 15:
        wild = {
            key: usual[key] * random.choice([-1, 0, 1e-3, 0.5, 2, 1e3, 1e6])
            for key in random.choice(list(usual), 2)
        }
        card = f".model q {kind}({' '.join(f'{key}={v}' for key, v in (usual | wild).items())})"
        try:
            design = parametron.design(
                SMALL, preset="board", temperature=330, **{kind.lower(): card}
            )
        except parametron.InputError:
            refused += 1
        else:
            assert np.isfinite([design.drive, design.loop.offset, design.loop.start]).all(), card
    assert 5 < refused < 25
