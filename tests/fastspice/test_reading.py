"""Which parts of a deck fastspice accepts, and how it refuses the rest."""

import builtins
import math
import random
import re
from pathlib import Path

import pytest

from benchmarks.decks.against_ngspice import DECKS, circuit_of
from benchmarks.decks.mutations import mutated
from circuitgen.support.errors import InputError, ParametronError
from parametron.running.deck_digest import deck_digest
from spice_runner.fastspice.reading.deck import read_deck
from spice_runner.fastspice.reading.flattening import flatten
from spice_runner.fastspice.reading.formulas.parser import number


def read(*lines):
    return circuit_of("deck.cir", "\n".join(["title", "V1 a 0 1", *lines, ".tran 1u 1m"]))


def test_suffixes_are_spices():
    values = {"1m": 1e-3, "1meg": 1e6, "2.2kohm": 2200, "10uf": 1e-5, "1f": 1e-15, "3µ": 3e-6}
    values |= {"1mil": 25.4e-6, "2a": 2, "5v": 5, "-.5e-3k": -0.5, "1t": 1e12}
    assert {text: number(text) for text in values} == pytest.approx(values, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("M1 a a 0 0 nmos", "no model 'nmos'"),
        ("T1 a 0 b 0 z0=50 td=1n", "transmission lines.*use ngspice"),
        ("A1 a b gain", "XSPICE.*use ngspice"),
        ("1 + 1 is 2", "no element and no command"),
        (".step param r 1 2 1", "neither fastspice nor ngspice"),
        (".if (1)", "a condition.*use ngspice"),
        (".tran 1u 2m", "a second transient"),
        ("*# alter v1 2", "changes the circuit"),
        (".lib parts.lib typical", "is not there"),
        (".options rseries=1", "the option 'rseries'.*use ngspice"),
        (".options rshunt", "has no value"),
        ("R1 a 0 1k power=1", "no option 'power'"),
        ("R1 a 0 4k7", "cannot read '4k7'"),
        ("C1 a 0 10aF", "atto"),
        ("C1 a 0 Q='v(a)'", "the option 'q'"),
        ("C1 a 0 {v(a)}", "changes during the run.*use ngspice"),
        ("R1 a 0", "write it as R1 a b 1k"),
        ("R1 a 0 {1/0}", "is inf"),
        ("R1 a 0 {nowhere}", "'nowhere' is not defined"),
        ("V1 b 0 1", "already taken"),
        ("V2 b 0 TRNOISE(1m 1u)", "shape TRNOISE.*use ngspice"),
        ("V2 b 0 PWL(0 0 1u 1) r=0.5u", "one of its times"),
        ("V2 b 0 SIN(0 1 1meg)\n.options trtol=1000", "under four time steps"),
        ("E1 b 0 POLY(2) a 0 1", "write POLY"),
        ("E1 b 0 LAPLACE {v(a)} {1/s}", "not SPICE's"),
        ("F1 a 0 Vnone 1", "no voltage source or inductor 'vnone'"),
        ("K1 L1 L2 0.5", "must name two inductors"),
        ("B1 a 0 I=ddt(v(a))", "the function 'ddt'"),
        ("B1 a 0 I=v(typo)", "no node 'typo'"),
        ("B1 a 0 I=__import__('os')", "'os' is not defined"),
        ("D1 a 0 nothing", "no model 'nothing'"),
        ("X1 a nothing", "no subcircuit 'nothing'"),
        (".param p={q} q={p}", "depends on itself"),
        (".ic v(typo)=1", "no node 'typo'"),
        (".include nowhere.lib", "is not there"),
        (".include /dev/zero", "no plain file"),
        (".subckt open a", "has no .ends|inside a subcircuit"),
        ("R1 a 0 " + "(" * 5000 + "{" + "(" * 5000 + "1}", "nested too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_a_refusal_names_the_file_the_line_and_the_cause(line, cause):
    with pytest.raises(InputError, match=rf"^deck.cir, line [34], '.*': .*({cause})") as refusal:
        read(line)
    assert len(str(refusal.value)) < 300


@pytest.mark.parametrize(
    ("card", "cause"),
    [
        ("NPN(LEVEL=4)", "'level=4'"),
        ("NPN(RCO=10)", "'rco=10'"),
        ("NPN(NC=0)", "NC is 0"),
        ("NPN(RB=-1)", "RB is -1"),
        ("NPN(FC=1)", "FC must be under 1"),
        ("VDMOS(VTO=1)", "type 'vdmos'"),
    ],
)
def test_a_card_that_would_be_misread_is_refused_at_its_own_line(card, cause):
    with pytest.raises(InputError, match=f"line 4, '.model': .*{cause}"):
        read("Q1 a a 0 q", f".model q {card}")


def test_what_has_no_effect_or_another_in_ngspice_gets_a_warning():
    cards = ".model d D(CJO=1p M=1.4 mfg=Acme)", ".model q NPN"
    warnings = read(*cards, "D1 0 a d", "D2 0 a d", "Q1 a a 0 q 2").warnings
    assert [any(word in w for w in warnings) for word in ("'mfg'", "0.9", "area")] == [True] * 3
    assert len(warnings) == 3


def test_recursion_and_explosion_are_refused_before_they_happen(tmp_path):
    with pytest.raises(InputError, match="holds itself"):
        read(".subckt s a", "X1 a t", ".ends", ".subckt t a", "X1 a s", ".ends", "X1 a s")
    levels = [
        f".subckt s{k} a\n" + "".join(f"X{j} a s{k + 1}\n" for j in range(10)) + ".ends"
        for k in range(12)
    ]
    with pytest.raises(InputError, match="over 1,000,000 elements"):
        read(*levels, ".subckt s12 a", "R1 a 0 1", ".ends", "X1 a s0")
    (tmp_path / "a.cir").write_text("title\n.include b.lib\n")
    (tmp_path / "b.lib").write_text("* a library\n.include a.cir\n")
    with pytest.raises(InputError, match=r"b\.lib, line 2.*includes itself"):
        circuit_of(tmp_path / "a.cir")


def test_nothing_after_the_end_is_dropped_in_silence():
    circuit = read(".end", "R1 a b 1k")
    assert "v(b)" in circuit.labels
    assert re.match(r"deck.cir, line 4.*after \.end", circuit.warnings[0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_deck_may_be_saved_in_any_usual_way(encoding, tmp_path):
    (tmp_path / "a.cir").write_bytes(
        "Für 5 µF\r\nV1 a 0 1\r\nC1 a 0\r\n* x\r\n+ 5µ\r\n.tran 1u 1m".encode(encoding)
    )
    assert list(circuit_of(tmp_path / "a.cir").capacitance.values()) == [5e-6]


def test_a_damaged_deck_is_read_or_refused_and_never_run_as_python(monkeypatch):
    texts = [
        deck.read_text().replace(".include parts.lib", (deck.parent / "parts.lib").read_text())
        for deck in DECKS
    ]
    generator, refused = random.Random(0), 0
    for name in ("eval", "exec"):
        monkeypatch.setattr(builtins, name, None)
    for _ in range(1500):
        try:
            circuit = circuit_of("deck.cir", mutated(generator.choice(texts), generator))
        except ParametronError:
            refused += 1
        else:
            assert all(map(math.isfinite, circuit.conductance.values()))
    monkeypatch.undo()
    assert 500 < refused < 1450


def test_a_decks_digest_is_that_of_release_0_3_0():
    """A stored study goes on only if its bundle's digest is unchanged."""
    lines = ["title", "V1 a 0 SIN(0 1 1k)", "R1 a b 1k tc1=1m", "B1 b 0 I=v(a)^2", "D1 a b d 2"]
    lines += [".model d D(CJ0=1p KF=1 TNOM=20)", "Q1 a b 0 q", ".model q NPN(VA=50)", ".ic v(b)=1"]

    def digest(*more):
        text = "\n".join([*lines, *more, ".tran 1u 1m"])
        return deck_digest(flatten(read_deck(Path("deck.cir"), {Path("deck.cir"): text})))

    assert digest().startswith("8e8cf4965226180a")
    assert digest(".options rshunt=1g") != digest()
