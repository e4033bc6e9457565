"""The uniform solver's Newton loop: what it counts, and what it keeps across a rejected step."""

import logging

import numpy as np
import pytest
from scipy.linalg import expm

from benchmarks.decks.against_ngspice import circuit_of, in_fastspice
from spice_runner.fastspice.algebra import vector_code
from spice_runner.fastspice.algebra.expressions import leaf
from spice_runner.fastspice.algebra.vector_code import KernelSource, Place, Space
from spice_runner.fastspice.counters import Counters
from spice_runner.fastspice.solving.transient import transients

SHORT_STEPS = 7
"""The extra steps at a start: its first full step is taken as 1/128, 1/128, 1/64, ... 1/2."""


def deck(*lines):
    return circuit_of("deck.cir", "\n".join(["title", ".options trtol=1000", *lines]))


def counters(*circuits):
    last = {piece.circuit: piece.counters for piece in transients(circuits)}
    return [last[number] for number in range(len(circuits))]


def test_a_linear_circuit_takes_one_iteration_a_step(caplog):
    caplog.set_level(logging.DEBUG, "parametron.fastspice")
    circuit = deck("V1 in 0 SIN(0 1 1k)", "R1 in out 1k", "C1 out 0 100n", ".tran 10u 10m")
    assert counters(circuit) == [Counters(1000 + SHORT_STEPS, 1000 + SHORT_STEPS, 0)]
    assert caplog.messages == ["title: 1007 steps, 1007 iterations, 0 rejections"]


def test_iterations_are_newtons_and_each_circuits_own():
    """v^2 + v equals a current that jumps in the last step. The circuits share one vector."""

    def jumping_to(amperes):
        law = f"B1 a 0 I=v(a)^2-(time>99.5 ? {amperes} : 2)"
        return deck(law, "R1 a 0 1", ".tran 1 100")

    def newton(amperes):
        guess = 1.0
        for iteration in range(1, 99):
            solved = guess - (guess**2 + guess - amperes) / (2 * guess + 1)
            if (solved - guess) ** 2 <= 1e-6 * solved:
                return iteration
            guess = solved
        return None

    currents = (2.0001, 30, 1e4)
    steps = 100 + SHORT_STEPS
    expected = [Counters(steps, steps - 1 + newton(amperes), 0) for amperes in currents]
    assert len(set(expected)) == 3
    assert counters(*map(jumping_to, currents)) == expected


CLAMPED = (".subckt cell a", "B1 a 0 I=v(a)*(time<2.005u ? 1 : 1m)", "C1 a 0 1p", ".ends")
CLAMPED += ("X1 a cell", "X2 b cell", "Rc a b 10", "I1 0 a 1m")
"""Two cells whose coupler becomes too strong for the sweeps at 2 us, so that one step is rejected."""


def test_a_rejected_step_counts_once():
    (work,) = counters(deck(*CLAMPED, ".tran 10n 4u"))
    assert (work.steps, work.rejections) == (400 + 2 * SHORT_STEPS, 1)
    assert work.iterations > work.steps


def test_sweeps_are_no_iterations():
    """The diodes stay off, so a step takes one iteration. With a coupler, that has two sweeps or more."""
    cell = (".model d D", ".subckt cell a", "D1 0 a d", "C1 a 0 1u ic=1", ".ends")
    circuit = deck(
        *cell,
        "X1 a cell",
        "X2 b cell",
        "Rc a b 1k",
        "I1 0 a 1u",
        ".ic v(a)=1 v(b)=1",
        ".tran 1u 100u uic",
    )
    assert counters(circuit) == [Counters(100 + SHORT_STEPS, 100 + SHORT_STEPS, 0)]


def test_the_others_go_on_after_a_circuit_has_failed_for_good():
    def losing_its_solution_at(time):
        return deck("R1 a 0 1", f"B1 0 a I=v(a)^2+(time>{time})", ".tran 1u 100u")

    pieces = list(transients([losing_its_solution_at("20.5u"), losing_its_solution_at(1)]))
    (failed,) = (piece for piece in pieces if piece.error)
    assert failed.circuit == 0
    assert failed.counters.iterations > 300 * failed.counters.rejections > 0
    assert sum(len(piece.times) for piece in pieces if piece.circuit == 1) == 101


def test_a_shared_node_keeps_its_charge_and_follows_a_source_through_a_capacitor():
    """Two cells share a node, which a ramp drives through 1 nF: a high pass with 1 nF and 1k to ground."""
    cell = (".subckt load a", "B1 a 0 I=0.5m*v(a)+1f*v(a)^3", ".ends", "X3 s load", "X4 s load")
    drive = ("V1 in 0 pwl(0 0 4u 4)", "C2 in s 1n", "C3 s 0 1n", ".ic v(s)=3", ".save v(s)")
    (wave,) = in_fastspice(deck(*CLAMPED, *cell, *drive, ".tran 10n 4u uic"))
    assert wave.column("v(s)") == pytest.approx(1 + 2 * np.exp(-wave.times / 2e-6), abs=1e-4)


def test_only_a_large_uncached_block_says_that_it_compiles(caplog, monkeypatch, tmp_path):
    caplog.set_level(logging.INFO, "parametron.fastspice")
    monkeypatch.setenv("PARAMETRON_CACHE", str(tmp_path))
    monkeypatch.setattr(vector_code, "_SLOW_TO_COMPILE", 10)

    def notes_from(terms):
        total = sum(leaf(Place(Space.FIXED, row)) for row in range(terms))
        caplog.clear()
        vector_code.compiled([KernelSource.of({Place(Space.FIXED, 12345): total})])
        return len(caplog.messages)

    assert [notes_from(3), notes_from(9), notes_from(9)] == [0, 1, 0]


def test_a_converged_cell_is_left_alone_while_another_circuit_iterates():
    def rectifier(volts):
        parts = (".model d D", "D1 in a d", "R1 a 0 1k", "C1 a 0 100n")
        return deck(f"V1 in 0 SIN(0 {volts} 1k)", *parts, ".tran 20u 3m")

    (alone,) = in_fastspice(rectifier(0.8))
    beside, _ = in_fastspice(rectifier(0.8), rectifier(50))
    assert np.array_equal(alone.values, beside.values)


def test_every_corner_of_a_periodic_source_gets_its_short_steps():
    """Each of the two periods has four corners, which lie on the grid. The first is the start."""
    circuit = deck("V1 in 0 PULSE(0 1 0 2u 2u 3u 200u)", "R1 in a 1k", "C1 a 0 1n", ".tran 1u 400u")
    (work,) = counters(circuit)
    assert work.steps == 400 + 4 * 2 * SHORT_STEPS


def test_cells_without_couplers_may_fill_a_vector_of_their_own(tmp_path):
    """Only the first two of 20 equal cells are coupled, so a later vector has no coupler to add up."""
    cell = ".model d D\n.subckt cell a b\nD1 a b d\nC1 b 0 1u\nR1 b 0 1k\n.ends"
    cells = "\n".join(f"X{k} in n{k} cell" for k in range(20))
    deck = f"Cells\nV1 in 0 SIN(0 1 1k)\n{cell}\n{cells}\nRlink n0 n1 1meg\n.tran 10u 1m\n"
    (waveform,) = in_fastspice(circuit_of(tmp_path / "deck.cir", deck))
    assert waveform.column("v(n19)") == pytest.approx(waveform.column("v(n0)"), abs=1e-5)


def test_a_formula_of_sources_needs_no_iteration():
    """The first block's formula is known in advance. The second block's must stay a device."""
    known = (".subckt edge a b c d", "B1 c d I=1m*tanh(9*v(a,b))", ".ends", "X0 a b c d edge")
    sources = ("V1 a 0 SIN(0 1 1k)", "V2 b 0 0.25", *known, "R1 c 0 1k")
    square = (".subckt square x y", "B1 y 0 V=v(x)^2", ".ends", "X1 d e square")
    rest = ("R2 d 0 2k", ".save v(c) v(d) v(e)", ".tran 10u 1m")
    (wave,) = in_fastspice(deck(*sources, *square, *rest))
    current = np.tanh(9 * (np.sin(2e3 * np.pi * wave.times) - 0.25))
    assert wave.values == pytest.approx(np.c_[-current, 2 * current, 4 * current**2], abs=1e-5)
    (work,) = counters(deck(*sources, "R2 d 0 2k", rest[-1], ".save v(c)"))
    assert work.iterations == work.steps


def many_cells(count):
    """Return a deck and its conductance matrix, without the nodes b.

    Each cell is fed by one of two shared rails, and is coupled to all cells but its neighbours. A
    controlled source makes its matrix asymmetric.
    """
    lines = [".subckt cell rail a b", "B1 a 0 I=1m*v(a)", "R1 rail a 2k", "C1 a 0 1u"]
    lines += [
        "R2 a b 1k",
        "G1 b 0 a 0 0.5m",
        "R3 b 0 1k",
        ".ends",
        "I1 0 rail0 1m",
        "R0 rail0 rail1 50",
    ]
    conductance = np.zeros((count + 2, count + 2))

    def join(first, second, siemens):
        conductance[np.ix_([first, second], [first, second])] += siemens * np.array(
            [[1, -1], [-1, 1]]
        )

    join(count, count + 1, 1 / 50)
    for k in range(count):
        rail = int(k >= count - 3)
        lines += [f"X{k} rail{rail} a{k} b{k} cell", f"Ia{k} 0 a{k} {k}u"]
        join(k, count + rail, 1 / 2e3)
        conductance[k, k] += 1e-3 + 0.75e-3  # v(b) is a quarter of v(a).
        for other in range(k - 1):
            lines.append(f"Rc{k}_{other} a{k} a{other} {1e5 * (k + other)}")
            join(k, other, 1 / (1e5 * (k + other)))
    saved = " ".join(f"v(a{k})" for k in range(count))
    return deck(*lines, f".save {saved} v(rail0) v(rail1)", ".tran 10u 1m uic"), conductance


def test_many_cells_on_shared_rails_give_the_closed_form_in_any_lanes():
    circuit, conductance = many_cells(70)
    (alone,) = in_fastspice(circuit)
    currents = np.r_[1e-6 * np.arange(70), 1e-3, 0]
    final = np.linalg.solve(conductance, currents)[:70]
    rails_eliminated = np.linalg.inv(np.linalg.inv(conductance)[:70, :70])
    expected = final - expm(-rails_eliminated * 1e-3 / 1e-6) @ final
    assert alone.values[-1, :70] == pytest.approx(expected, rel=1e-4)
    *_, shifted = in_fastspice(many_cells(5)[0], circuit, circuit)
    assert np.array_equal(shifted.values, alone.values)
