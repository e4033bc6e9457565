"""A board with a made-up record of parasitics: its netlist, its model, its budgets and its files."""

import csv
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import edit

import parametron
from circuitgen.board.parasitics.nodes import TANK_SIDES, buses, groups_of
from circuitgen.bundle.contents import design_files, read_bundle, write_files
from circuitgen.design.parasitics import Parasitics, Rail
from circuitgen.presets import hardware_of
from circuitgen.support.errors import InputError
from circuitgen.synthesis.design_rules import design_warnings
from parametron.files.bundle_edits import list_edits
from parametron.files.edited_bundle import edited_deck
from parametron.reports.rendering import TEMPLATES, render
from parametron.running.flat_decks import generated_deck
from parametron.studies.definition import read_study
from spice_runner.fastspice.planning.plan import plan
from spice_runner.fastspice.reading.equations import equations

PROBLEM = parametron.Problem.from_terms("ising", 2, [(0, 1)], [3], [1, 0])
PF = 1e-12


@cache
def without_layout():
    return parametron.design(PROBLEM, preset="programmable", spins=2)


def board(between=(), to_ground=(), inductances=(), rail=None, coupling=0.001, **settings):
    """A laid-out board of two spins, with next to no parasitics but those that are given."""
    nodes = [node for side in TANK_SIDES for group in groups_of(side, 2) for node in group]
    nodes += [*buses(2), "div4", "div4b", "rowt0_base"]
    record = Parasitics(
        to_ground=dict.fromkeys(nodes, 0.1 * PF) | dict(to_ground),
        between=dict(between),
        inductances=dict.fromkeys(nodes, 1e-9) | dict(inductances),
        rails={"vcc": rail or Rail(True, 0.1, 1e-8, 0.1)},
        inductor_couplings={"L1001 to L2001": coupling},
    )
    plain = without_layout()
    layout = replace(plain, board=replace(plain.board, parasitics=record))
    return parametron.design(PROBLEM, layout=layout, **settings)


def ngspice_admittances(design, folder):
    """The currents into both signal tanks and a pump tank, for a volt across tank 2 or that pump."""
    files = parametron.netlist(design).files()
    bench = files["testbench.cir"].partition("\n.save")[0]
    sources = {"t1": 0, "b1": 0, "t2": 0.5, "b2": -0.5}
    lines = [f"Vx{node} {node} 0 dc 0 ac {volts}" for node, volts in sources.items()]
    for node, volts in (("p1", 0.5), ("q1", -0.5)):
        lines += [f"Vx{node} x{node} 0 dc 0 ac {volts}", f"Cx{node} x{node} {node} 1"]
    lines += [".control", "set numdgt=12"]
    for harmonic, currents in ((1, ("t1", "b1", "t2", "b2")), (2, ("p1", "q1"))):
        lines.append(f"ac lin 1 {harmonic * design.f0} {harmonic * design.f0}")
        lines += [f"print i(vx{node})" for node in currents]
    write_files(folder, files | {"ac.cir": "\n".join([bench, *lines, ".endc", ".end", ""])})
    run = subprocess.run(
        ["ngspice", "-b", "ac.cir"], cwd=folder, capture_output=True, text=True, timeout=60
    )
    printed = [line.split("=")[1] for line in run.stdout.splitlines() if line.startswith("i(vx")]
    amperes = np.array([complex(*map(float, pair.split(","))) for pair in printed])
    return (amperes[::2] - amperes[1::2]) / 2


def model_admittances(design):
    crossbar = design.crossbar
    return np.array(
        [
            crossbar.conductance[0, 1] + 1j * crossbar.susceptance[0, 1],
            -1j * design.omega * design.signal.capacitance[1],
            -2j * design.omega * design.pump.capacitance[0],
        ]
    )


@pytest.mark.parametrize(
    ("given", "changed"),
    [
        ({"between": {"t1 b2": PF}}, 0),
        ({"between": {"rowt2 summed_1": PF}}, 0),
        ({"between": {"rowb2 col1": 2 * PF}}, 0),
        ({"between": {"t2 col1": 2 * PF}}, 0),
        ({"to_ground": {"col1": 60 * PF}}, 0),
        ({"inductances": {"col1": 1e-6}}, 0),
        ({"inductances": {"rowt2": 1e-6, "rowb2": 1e-6}}, 0),
        ({"between": {"t2 b2": PF, "t2 n_2": PF}, "to_ground": {"summed_2": 3 * PF, "b2": PF}}, 1),
        ({"between": {"p1 cq_1": PF}, "to_ground": {"cp_1": PF, "q1": PF}}, 2),
    ],
    ids=str,
)
def test_the_model_follows_each_kind_of_parasitic_as_ngspice_does(given, changed, tmp_path):
    bare, design = board(tolerances=True, trim=False), board(**given, tolerances=True, trim=False)
    simulated = ngspice_admittances(design, tmp_path) - ngspice_admittances(bare, tmp_path)
    modelled = model_admittances(design) - model_admittances(bare)
    assert abs(modelled[changed] / simulated[changed] - 1) < 0.1


def test_the_divider_and_the_reference_act_as_fields():
    def field(design):
        return design.crossbar.conductance[1, 1] + 1j * design.crossbar.susceptance[1, 1]

    bare = board()
    per_volt = 1j * bare.omega * PF / 2
    assert (field(board({"reft t2": PF})) - field(bare)) / per_volt == pytest.approx(0.5, rel=0.02)
    # A square wave between the ground and the supply, against a reference of about the amplitude.
    square = 2 / np.pi * bare.board.values["vsupply"] / bare.amplitude
    assert (field(board({"div4 b2": PF})) - field(bare)) / per_volt == pytest.approx(
        -square, rel=0.4
    )


def test_a_slow_clock_bus_turns_the_drive():
    slow = board(to_ground={"ck": 500 * PF, "ckb": 500 * PF})
    long = board(inductances={"ck": 2e-6, "ckb": 2e-6})
    assert slow.loop.drive_phase[0] < board().loop.drive_phase[0] - 0.05
    assert long.loop.drive_phase[0] != pytest.approx(board().loop.drive_phase[0], abs=0.005)


def test_the_copper_takes_the_place_of_the_assumed_strays():
    netlist = parametron.netlist(board({"t1 t2": PF}, tolerances=True, draw=3))
    elements = {element.name: element for element in generated_deck(netlist).elements}
    assert not any(
        word in netlist.files()["machine.sub"] for word in ("cstray", "ccol", "ccrossing", "kct=")
    )
    factor = float(netlist.design.board.factors["copper"])
    assert 0.75 < factor < 1.25
    assert factor != 1
    assert list(elements["cpcb_t1_t2"].values.values()) == [
        pytest.approx(factor * PF, rel=1e-5, abs=0)
    ]
    for bus in (
        "ck",
        "reft",
        "rowb0",
        "rowt2",
        "col1",
    ):  # Its stage is on the inductor's other end.
        near_end = elements[f"lpcb_{bus}"].nodes[0]
        assert (
            sum(near_end in one.nodes for one in elements.values() if "track" not in one.name) > 1
        )
    # fastspice is fast only while all spins are of one kind, and only the shared nets are shared.
    circuit = equations(generated_deck(netlist))
    planned = plan(circuit, 2 / circuit.analysis.step, frozenset())
    spins = [kind for kind, _ in planned.cells if kind.size > 70 and kind.interface]
    assert len(spins) == 2
    assert spins[0] is spins[1]


def test_the_trim_answers_the_copper():
    heavy = {f"{side}{spin}": 12 * PF for side in "tbpq" for spin in (1, 2)}
    assert board(to_ground=heavy, trim=True).board.trim < board(trim=True).board.trim - 0.015


@pytest.mark.parametrize("dialect", ["ngspice", "ltspice", "xyce", "spectre", "hspice", "vacask"])
def test_each_dialect_includes_the_file(dialect):
    files = parametron.netlist(board(), dialect=dialect).files()
    assert "Lpcb_col2" in files["parasitics.sub"]
    assert (
        sum(
            "include" in line and "parasitics.sub" in line
            for line in files["testbench.cir"].splitlines()
        )
        == 1
    )


@pytest.mark.parametrize(
    ("given", "broken"),
    [
        ({}, []),
        ({"between": {"div4b n_2": 0.04 * PF}}, ["Divider to a tank"]),
        ({"between": {"t1 b2": 0.3 * PF, "q1 p2": 0.3 * PF}}, ["A tank to another spin's"]),
        ({"between": {"p1 t1": 1.1 * PF, "cq_1 b1": 1.1 * PF}}, ["Pump to signal"]),
        ({"between": {"refb b1": 0.6 * PF}}, ["Reference to a tank"]),
        ({"between": {"rowb0 col2": 0.6 * PF}}, ["Row to column"]),
        ({"to_ground": {"q2": 2.3 * PF}}, ["Stray on one side of a tank"]),
        ({"to_ground": {"t1": 4.1 * PF, "b1": 4.1 * PF}}, ["A tank's node"]),
        ({"coupling": 0.004}, ["Coupling of signal inductors"]),
        ({"rail": Rail(True, 0.1, 1e-8, 20.0)}, ["Ripple at the carrier on a rail"]),
        ({"rail": Rail(True, 6.0, 1e-8, 0.1)}, ["A rail's resistance"]),
        ({"rail": Rail(True, 0.1, 5e-8, 0.1)}, ["A rail's inductance"]),
        ({"rail": Rail(False, 0.1, 1e-8, 0.1)}, ["Rails without a plane"]),
    ],
)
def test_each_budget_can_be_broken_alone(given, broken):
    design = board(**given)
    assert [one.name for one in hardware_of(design).budgets() if one.is_exceeded] == broken
    warnings = [one for one in design_warnings(design) if "budget" in one]
    assert [name in warning for name, warning in zip(broken, warnings, strict=True)] == [
        True
    ] * len(broken)


def test_the_report_lists_the_budgets():
    budgets = hardware_of(board({"div4 t1": PF})).budgets()
    empty = dict.fromkeys(("parts", "datasheet", "models", "coupler_columns", "couplers"), ())
    page = render(
        TEMPLATES / "hardware.html.j2", budgets=budgets, schematic="", max_rows=9, **empty
    )
    assert all(text in page for text in ("div4 to t1", "30 fF", '"fail">exceeded', ">unchecked"))


def test_a_bundle_keeps_its_parasitics_and_runs_other_problems(tmp_path, no_drawings):
    design = board({"t1 t2": 0.1 * PF}, tolerances=True, draw=2)
    written = parametron.netlist(design, output=tmp_path)
    assert read_bundle(tmp_path).files() == written.files()
    with (tmp_path / "parasitics.csv").open() as file:
        assert {row["verdict"] for row in csv.DictReader(file)} == {"holds", "listed", "unchecked"}

    other = parametron.design(np.array([[0, -1], [-1, 0]]), layout=tmp_path, spin_times=50)
    assert parametron.netlist(other).files()["parasitics.sub"] == written.files()["parasitics.sub"]
    assert parametron.netlist(other).files()["machine.sub"] == written.files()["machine.sub"]
    study = read_study({"instances": [str(tmp_path)], "design": {"temperature": 320}}, None, None)
    assert next(study.cases()).design().board.parasitics == design.board.parasitics

    edit(tmp_path / "parasitics.sub", "t1 t2 {1e-13", "t1 t2 {5e-12")
    assert [one.file for one in list_edits(tmp_path, written)] == ["parasitics.sub"]
    assert edited_deck(tmp_path, written) == ["parasitics.sub"]
    edit(tmp_path / "parasitics.sub", "t1 t2 {5e-12", "t1 t2 {1e-13")
    parametron.netlist(PROBLEM, preset="programmable", output=tmp_path, force=True)
    assert not list(tmp_path.glob("parasitics.*"))
    assert "parasitics" not in (tmp_path / "design.json").read_text()


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"div4b"', '"a\\n.end"', "no node's name"),
        ('"t1 t2"', '"t1 t9"', "no pair"),
        ('"ck"', '"kc"', "lack the node ck"),
    ],
)
def test_a_damaged_record_is_refused(old, new, reason, tmp_path):
    write_files(tmp_path, design_files(parametron.netlist(board({"t1 t2": PF}))))
    edit(tmp_path / "design.json", old, new)
    with pytest.raises(InputError, match=reason):
        read_bundle(tmp_path).files()


@pytest.mark.parametrize("settings", [{"bits": 2}, {"spins": 3}, {"loaded_q": 9}])
def test_other_parts_do_not_go_on_a_layout(settings):
    with pytest.raises(InputError, match="other parts than the laid-out board"):
        board(**settings)


def test_only_a_laid_out_board_is_a_layout():
    with pytest.raises(InputError, match="not a board that is laid out"):
        parametron.design(PROBLEM, layout=parametron.design(PROBLEM, preset="programmable"))
    with pytest.raises(InputError, match="takes no settings"):
        parametron.design(board(), layout=board())
