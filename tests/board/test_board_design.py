"""A board's parts, draws, rules and drawing."""

import csv
import io
import itertools
from dataclasses import replace

import networkx
import numpy as np
import pytest
from support import SMALL, read_waveform

import parametron
from benchmarks.common import bare_ngspice
from circuitgen.board.model.trim_output import trim_volts
from circuitgen.bundle.datasheet import datasheet
from circuitgen.bundle.drawing.layout import draw, pin_ends
from circuitgen.bundle.tables import bom_csv
from circuitgen.circuit.part import OPEN
from circuitgen.parts.catalogue import find_transistor
from circuitgen.presets import PRESETS, hardware_of
from circuitgen.problem.random_problems import random_problem
from circuitgen.synthesis.design_rules import design_warnings

SERIES = {
    "inductor": "10 12 15 18 22 27 33 39 47 56 68 82",
    "capacitor": "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91",
    "resistor": " ".join(f"{10 ** (1 + k / 96):.1f}" for k in range(96)),
}
TOLERANCES = {
    "inductor": 0.05,
    "capacitor": 0.05,
    "resistor": 0.01,
    ("capacitor", "decoupling"): 0.2,
    ("capacitor", "supply"): 0.2,
    ("resistor", "supply"): 0.001,
}
PROBLEMS = [
    parametron.Problem.from_terms("ising", 1, linear=[1]),
    parametron.Problem.from_terms("maxcut", 2),
    parametron.Problem.from_terms("maxcut", 12, [(0, k) for k in range(1, 12)], np.ones(11)),
    random_problem(10, 0, kind="qubo"),
    random_problem(60, 0, kind="maxcut", max_weight=1),
]


def board(problem=SMALL, **settings):
    return parametron.design(problem, preset="board", **settings)


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: str(problem.n))
@pytest.mark.parametrize(
    "settings", [{}, {"frequency": "1MHz", "varactor": "SMV1251", "schottky": "SMS7630"}]
)
def test_every_passive_has_a_standard_value_and_a_tolerance(problem, settings):
    lines = list(csv.DictReader(io.StringIO(bom_csv(board(problem, tolerances=True, **settings)))))
    passives = [line for line in lines if line["bought"] == "yes" and line["kind"] in SERIES]
    assert len(passives) > 25
    for line in passives:
        digits = float(f"{float(line['value']):.3e}".split("e")[0]) * 10
        assert round(digits, 2) in map(float, SERIES[line["kind"]].split()), line
        assert line["part_number"] or settings, line
        usual = TOLERANCES.get((line["kind"], line["role"]), TOLERANCES[line["kind"]])
        small = line["kind"] == "capacitor" and float(line["value"]) < 5e-12
        assert float(line["tolerance"]) == pytest.approx(
            0.25e-12 / float(line["value"]) if small else usual
        )


def test_the_parts_list_counts_packages_and_buys_no_source():
    lines = list(csv.DictReader(io.StringIO(bom_csv(board()))))

    def count(**wanted):
        return sum(int(line["quantity"]) for line in lines if wanted.items() <= line.items())

    assert (count(kind="transistor"), count(model="BB814"), count(model="BAV99")) == (
        4 * 15 + 8,
        32,
        4,
    )
    assert count(kind="voltage source") > 0 == count(kind="voltage source", bought="yes")


@pytest.mark.parametrize("problem", PROBLEMS[:4], ids=lambda problem: str(problem.n))
def test_odd_problems_end_in_their_optimum(problem):
    result = parametron.solve(problem, preset="board", tolerances=True, spin_times=300)
    assert result.final_median == problem.optimum()


def test_without_couplers_the_board_solves_nothing():
    design = board(random_problem(10, 1, kind="maxcut"), spin_times=220)
    # The couplers' loss stays, so that the spins still oscillate at their drive.
    alone = replace(
        design,
        coupling_scale=0 * design.coupling_scale,
        signal=replace(design.signal, conductance=design.signal.conductance + design.load),
    )
    solved, control = (
        [run.final_objective == design.problem.optimum() for run in parametron.solve(d).runs]
        for d in (design, alone)
    )
    assert sum(solved) >= 12 > 2 >= sum(control)


@pytest.mark.parametrize(
    ("name", "kind", "sign"), [("MMBT3904", "NPN", 1), ("MMBT3906", "PNP", -1)]
)
def test_our_transistor_is_ngspices_at_another_temperature(name, kind, sign, tmp_path):
    part = find_transistor(name, kind)
    card = " ".join(f"{key}={value}" for key, value in part.card().items())
    deck = f"t\n.model q {kind}({card})\nQ1 c b e q\nVc c 0 {4 * sign}\nVb b 0 0\n"
    deck += f"Ie e 0 {2e-3 * sign}\n.temp 60\n.tran 1n 9n\n.end\n"
    names, rows = read_waveform(bare_ngspice(tmp_path, {"testbench.cir": deck}))
    emitter, base, collector = (abs(rows[-1, names.index(n)]) for n in ("v(e)", "i(vb)", "i(vc)"))
    hot = part.at(333.15)
    assert hot.base_voltage(collector, 4.0, 333.15) == pytest.approx(emitter, abs=5e-4)
    assert hot.base_current(collector, 4.0, 333.15) / base == pytest.approx(1, abs=0.01)


def test_the_datasheets_supply_currents_and_the_trim_output_are_the_circuits(tmp_path):
    netlist = parametron.netlist(
        SMALL, preset="board", spin_times=30, loop_speed=0.04, anneal=False, steps_per_cycle=24
    )
    files = netlist.files()
    files["machine.sub"] = files["machine.sub"].replace("ctrim=1e-09", "ctrim=1e-10")  # To settle.
    saved = ".save v(vcc_amperes) v(vee_amperes) v(trim)"
    files["testbench.cir"] = files["testbench.cir"].replace(".save", saved, 1)
    names, rows = read_waveform(bare_ngspice(tmp_path, files))
    figures = {figure.name: figure.value for figure in datasheet(netlist.design)}
    for rail, source in (("positive", "v(vcc_amperes)"), ("negative", "v(vee_amperes)")):
        drawn = rows[-len(rows) // 4 :, names.index(source)].mean()
        assert figures[f"{rail} supply current"] == pytest.approx(drawn, rel=0.1)
    volts = dict(zip(names, rows[-len(rows) // 8 :].mean(axis=0), strict=True))
    levels = np.array([volts[f"v(m{k + 1})"] - volts["v(vee)"] for k in range(SMALL.n)])
    assert trim_volts(netlist.design.board, levels) == pytest.approx(volts["v(trim)"], abs=0.01)
    assert 0.7 < volts["v(trim)"] < 1.0


@pytest.mark.parametrize("spins", [4, 8, 16])
def test_the_fuses_hold_the_boards_current_with_a_margin_and_no_more(spins):
    design = parametron.design(SMALL, preset="programmable", spins=spins)
    (line,) = (one for one in csv.DictReader(io.StringIO(bom_csv(design))) if one["kind"] == "fuse")
    drawn = next(one.value for one in datasheet(design) if one.name == "negative supply current")
    assert 1.5 * drawn < float(line["value"]) < 3.5 * drawn
    assert f"MSMF{round(100 * float(line['value'])):03}" in line["part_number"]
    values = design.board.values
    assert (values["cint"], values["cstart"]) == (100e-9, 47e-9)
    assert design.loop.start == pytest.approx(0.85 * design.loop.level, rel=0.05)
    assert np.abs(design.loop.drive_phase).max() < 0.06


@pytest.mark.parametrize(
    "problem", [SMALL, PROBLEMS[2], random_problem(12, 0)], ids=lambda p: p.name
)
def test_an_ordinary_board_breaks_no_rule(problem):
    assert design_warnings(board(problem, tolerances=True)) == []


@pytest.mark.parametrize(
    ("problem", "settings", "words"),
    [
        (random_problem(6, 0, max_weight=200), {}, "--bits 5"),
        (random_problem(6, 0, max_weight=200), {}, "its own capacitance"),
        (random_problem(90, 0), {}, "meet at one tank node"),
        (SMALL, {"varactor": "MV2201"}, "too little room"),
        (SMALL, {"signal_detuning": 0.03}, "off their frequency"),
        (SMALL, {"signal_detuning": 0.06, "tolerances": True, "trim": False}, "Set trim=true"),
        (SMALL, {"frequency": "3.1MHz"}, "no signal inductor near 18 uH"),
        (SMALL, {"loop_speed": 0.0005}, "more than the catalogue's series has"),
        (random_problem(65, 0, max_weight=1), {}, "ideal sources"),
        (SMALL, {"npn": ".model slow NPN(IS=1e-14 BF=100 TF=20n)"}, "too slow"),
        (SMALL, {"npn": ".model steep NPN(IKF=2 NK=1.2)"}, "lowered from 1.2 to 1"),
        (SMALL, {"npn": ".model chip NPN(CCS=2p)"}, "CJS of the card chip"),
        (
            SMALL,
            {"pnp": ".model weak PNP(IS=1e-15 BF=100 VCEO=8 mfg=Someone)"},
            "rated collector voltage",
        ),
    ],
)
def test_its_rules_warn_with_a_remedy(problem, settings, words):
    assert any(words in warning for warning in design_warnings(board(problem, **settings)))


def test_the_native_engine_refuses_it(cli, problem_file):
    outcome = cli("solve", problem_file, "--preset", "board", "--engine", "native")
    assert outcome.status == 2
    assert "no transistors" in outcome.err


@pytest.mark.parametrize(
    ("preset", "settings"), [*((name, {}) for name in PRESETS), ("board", {"varactor": "SMV1251"})]
)
def test_the_drawing_is_wired_as_the_parts_are(preset, settings):
    hardware = hardware_of(parametron.design(SMALL, preset=preset, **settings))
    shown = [hardware.picture().blocks]
    if hardware.design.board:
        sheets = hardware.assembly()
        shown += [one.blocks for one in (sheets.shared, sheets.oscillator, sheets.couplers[0])]
        shown += [sheets.program.blocks] if sheets.program else []
    for blocks in shown:
        drawing = draw(blocks, (0, 0), 200)
        graph = networkx.Graph()
        pins = [
            (end.at, net)
            for part, at in drawing.parts
            for end, net in zip(pin_ends(part, at), part.nodes, strict=True)
            if net != OPEN
        ]
        graph.add_edges_from((label.at, label.net) for label in drawing.labels)
        graph.add_nodes_from(spot for spot, _ in pins)
        spots = {*graph, *itertools.chain(*drawing.wires)}
        # To a reader, a wire is joined to whatever ends on it.
        for (left, top), (right, bottom) in map(sorted, drawing.wires):
            along = itertools.product(range(left, right + 1), range(top, bottom + 1))
            networkx.add_path(graph, filter(spots.__contains__, along))
        joined = {s: k for k, own in enumerate(networkx.connected_components(graph)) for s in own}
        pairs = {(joined[spot], net) for spot, net in pins}
        assert len(pairs) == len({k for k, _ in pairs}) == len({net for _, net in pairs}) > 3


@pytest.mark.pictures
def test_a_study_ranks_the_tolerance_that_costs_most(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        'answer = "final"\nseeds = 16\ndraws = 5\ninstances = [{ random = 8 }]\n'
        'design = { preset = "board", tolerances = true, tolerance_scale = 8, spin_times = 100 }\n'
        'sweep.tolerance_parts = ["none", "readout", "inductors"]'
    )
    cli("study", tmp_path / "s.toml", "-o", tmp_path / "out")
    ranking = list(csv.DictReader((tmp_path / "out" / "ranking.csv").read_text().splitlines()))
    assert ranking[0]["parts"] == "inductors"
    assert float(ranking[0]["cost"]) > 0.3 > 0.1 > abs(float(ranking[1]["cost"]))


def test_a_large_board_ends_better_than_with_a_small_ones_loop_and_limiter():
    problem = random_problem(400, 7, kind="ising", density=0.05, max_weight=1)
    sized, small = (
        parametron.solve(problem, preset="board", tolerances=True, runs=16, **settings).final_median
        for settings in ({}, {"loop_speed": 0.004, "augmentation": 1})
    )
    assert sized < small - 5
