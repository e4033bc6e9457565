"""fastspice as an engine, on edited bundles, and behind the command `simulate`."""

import pickle
import shutil
import signal
import subprocess

import numpy as np
import pytest
from support import SMALL, command, edit, wait_until

import parametron
from benchmarks.decks.against_ngspice import DECKS, circuit_of, in_fastspice, read_waveform
from circuitgen.bundle.contents import read_bundle
from parametron.running.flat_decks import EditedDeck, generated_deck
from spice_runner.simulators import ngspice

FILTER = "An RC filter\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\n.tran 10u 5m\n"
UNIFORM = ".options trtol=1000"


@pytest.fixture
def deck(tmp_path):
    (tmp_path / "filter.cir").write_text(FILTER)
    return tmp_path / "filter.cir"


def test_simulate_writes_a_raw_file_that_ngspice_opens(cli, tmp_path):
    amplifier = next(deck for deck in DECKS if deck.stem == "hot_amplifier")
    amplifier = shutil.copytree(amplifier.parent, tmp_path / "decks") / amplifier.name
    edit(amplifier, ".TRAN", f"{UNIFORM}\n.TRAN")
    record = cli("simulate", amplifier, "-o", tmp_path / "out.raw", "--json").json
    (expected,), written = in_fastspice(circuit_of(amplifier)), read_waveform(tmp_path / "out.raw")
    assert (record["points"], record["saved"], record["warnings"]) == (3001, expected.names, [])
    assert np.array_equal(written.values, expected.values)
    (tmp_path / "view.cir").write_text("view\n.control\nload out.raw\nprint v(out)[3000]\n.endc\n")
    shown = subprocess.run(
        [ngspice.executable(), "-b", "view.cir"], cwd=tmp_path, capture_output=True, text=True
    )
    assert float(shown.stdout.split("[3000] =")[1].split()[0]) == pytest.approx(
        expected.column("v(out)")[-1], rel=1e-5
    )


def test_simulate_replaces_only_its_own_waveform(cli, deck, tmp_path):
    raw = tmp_path / "out.raw"
    assert [cli("simulate", deck, "-o", raw).status for _ in range(2)] == [0, 0]
    raw.write_text("my notes")
    assert "--force" in cli("simulate", deck, "-o", raw).err
    assert cli("simulate", deck, "-o", deck, "--force").status == 2
    assert (raw.read_text(), deck.read_text()) == ("my notes", FILTER)
    assert cli("simulate", deck, "-o", raw, "--force").status == 0


def test_a_run_that_stops_gives_exit_3_and_no_waveform(cli, deck, tmp_path):
    edit(deck, ".tran", "B1 0 out I=v(out)^2*(time>2m)+(time>2m)\n.tran")
    outcome = cli("simulate", deck, "-o", tmp_path / "out.raw")
    assert (outcome.status, "At 0.002" in outcome.err, "node out" in outcome.err) == (3, True, True)
    assert list(tmp_path.iterdir()) == [deck]


def test_a_step_too_long_for_the_circuit_gets_a_warning(deck, tmp_path):
    """A jump in a formula is not a corner that the time grid knows of."""
    circuit = "B1 0 a I=time>1.003m\nL1 a 0 1m\nR1 a 0 1meg"
    deck.write_text(f"Stiff\n{circuit}\n{UNIFORM}\n.tran 10u 5m\n")
    warnings = parametron.simulate(deck, tmp_path / "out.raw").warnings
    assert "node a swings to and fro" in warnings[0]


def test_an_endless_run_is_refused(cli, deck, tmp_path, monkeypatch):
    monkeypatch.setattr("parametron.simulation.LONG_RUN_SECONDS", 3600)
    edit(deck, "10u 5m", "10n 90")
    assert "--allow-long" in cli("simulate", deck, "-o", tmp_path / "out.raw").err


def test_an_edited_bundle_is_run_as_it_stands(cli, bundle):
    assert cli("validate", "--from", bundle, "--engine", "fastspice", "--keep-raw").status == 0
    assert parametron.validate(bundle, bundle / "waveform.raw").verdict == "pass"
    edit(bundle / "machine.sub", "Xj1_2 ", "*Xj1_2 ")
    outcome = cli("validate", "--from", bundle, "--engine", "fastspice", "--runs", 2, "--json")
    assert (outcome.status, outcome.json["faults"][0]["spins"], len(outcome.json["runs"])) == (
        1,
        ["0", "1"],
        2,
    )
    edit(bundle / "machine.sub", "*Xj1_2 ", "Tline t1 0 t2 0 z0=50 td=1n\n*")
    outcome = cli("validate", "--from", bundle, "--engine", "fastspice")
    assert (outcome.status, "machine.sub, line" in outcome.err, "ngspice" in outcome.err) == (
        2,
        True,
        True,
    )


@pytest.fixture
def board(tmp_path):
    parametron.netlist(SMALL, preset="board", spin_times=60, output=tmp_path / "board")
    return tmp_path / "board"


def test_edits_are_carried_over_to_a_hot_draw(board):
    def by_name(deck):
        return {element.name: element for element in deck.elements}

    netlist = read_bundle(board)
    drawn = parametron.netlist(
        SMALL, preset="board", spin_times=60, tolerances=True, temperature=333.15, run=3
    )
    ours, nominal = by_name(generated_deck(drawn)), by_name(generated_deck(netlist))
    unedited = by_name(EditedDeck.read(board, netlist).applied_to(drawn))
    assert {k: (e.values, e.card, e.formula) for k, e in unedited.items()} == {
        k: (e.values, e.card, e.formula) for k, e in ours.items()
    }

    edit(board / "machine.sub", "Rlow out 0 {rlow}", "Rlow out 0 {2*rlow}\nCmine out 0 5p")
    edit(board / "machine.sub", "Xj1_2 ", "*Xj1_2 ")
    edit(board / "machine.sub", "BF=180.7", "BF=90")
    edits = pickle.loads(pickle.dumps(EditedDeck.read(board, netlist)))
    carried, low, transistor = by_name(edits.applied_to(drawn)), "r.xspin2.rlow", "q.xspin2.qout"
    assert carried[low].values["value"] == pytest.approx(2 * ours[low].values["value"])
    assert ours[low].values != nominal[low].values
    assert carried["c.xspin2.cmine"].values == {"value": 5e-12}
    assert [name for name in ours.keys() - carried.keys() if "xj1_2" not in name] == []
    assert not any("xj1_2" in name for name in carried)
    # The user's card keeps its own TNOM, and gets only the draw's error for that part.
    card, printed = carried[transistor].card.values, nominal[transistor].card.values
    assert card["tnom"] == pytest.approx(300.15)
    assert 0 < abs(card["is"] / printed["is"] - 1) <= 0.1
    assert 0 < abs(card["bf"] / 90 - 1) <= 0.4


def test_a_study_gives_the_yield_of_an_edited_bundle(board, tmp_path):
    study = {
        "instances": [board],
        "draws": 2,
        "seeds": 1,
        "answer": "final",
        "design": {"tolerances": True},
    }
    (unedited,) = parametron.study(study, output=tmp_path / "study").points
    edit(board / "machine.sub", "\nCs t b", "\nRleak t b 300\nCs t b")
    (damped,) = parametron.study(study).points
    assert (unedited["dead"], unedited["failed"], damped["dead"], damped["failed"]) == (0, 0, 2, 0)
    with pytest.raises(parametron.InputError, match="has changed"):
        parametron.study(study, output=tmp_path / "study")
    with pytest.raises(parametron.InputError, match="Use the engine fastspice"):
        parametron.study(study, engine="envelope")


def test_ctrl_c_stops_both_cores_and_leaves_no_file(tmp_path):
    cells = "".join(f"X{k} in n{k} cell\n" for k in range(80))
    cell = ".model d D\n.subckt cell a b\nD1 a b d\nC1 b 0 1u\nR1 b 0 1k\n.ends\n"
    (tmp_path / "a.cir").write_text(
        f"Long\nV1 in 0 SIN(0 1 1k)\n{cell}{cells}.save n0\n{UNIFORM}\n.tran 10u 300\n"
    )
    process = subprocess.Popen(
        command("simulate", "a.cir", "-o", "a.raw", "--workers", 2), cwd=tmp_path
    )
    try:
        wait_until(
            lambda: any(path.stat().st_size > 1e5 for path in tmp_path.glob(".staging-*/raw"))
        )
        process.send_signal(signal.SIGTERM)  # Handled like Ctrl-C, which a background job ignores.
        assert process.wait(30) == 130
    finally:
        process.kill()
    assert [path.name for path in tmp_path.iterdir()] == ["a.cir"]


def test_each_runs_work_is_counted_and_stored(cli, tmp_path):
    settings = {"preset": "device", "spin_times": 4, "seed": 3}
    result = parametron.solve(
        SMALL, engine="fastspice", runs=2, output=tmp_path / "out", **settings
    )
    parametron.netlist(SMALL, run=1, output=tmp_path / "second", **settings)
    alone = cli(
        "simulate", tmp_path / "second/testbench.cir", "-o", tmp_path / "a.raw", "--json"
    ).json
    first, second = result.summary()["counters"]
    assert second == {key: alone[key] for key in ("steps", "iterations", "rejections")}
    assert first["iterations"] >= first["steps"] >= alone["points"] - 1
    assert parametron.read_result(tmp_path / "out").counters == [first, second]
    assert "counters" not in parametron.solve(SMALL, runs=1, **settings).summary()
