"""Vendors' model files: libraries, subcircuits and labels."""

import pytest
from support import SMALL

import parametron
from circuitgen.parts.catalogue import find_diode, find_transistor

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
.model fast NPN(IS=2f BF=150 VA=60 Vceo=25 KF=1e-16)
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
    assert (fast["VAF"], fast.max_collector_voltage, fast.ignored) == (60, 25, ("KF",))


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
    with pytest.raises(parametron.InputError, match="NPN card alone"):
        find_transistor(".subckt x 1 2 3\nQ1 1 2 3 q\n.model q NPN(BF=90)\n.ends", "NPN")
