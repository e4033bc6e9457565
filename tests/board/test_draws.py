"""A board's named parts, what a draw makes of them, and the trim of its clock."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, SMALL

import parametron
from circuitgen.board.assembly import as_built
from circuitgen.board.bring_up import settled_voltmeter, trimmed_offset
from circuitgen.board.wiring import BoardParts
from circuitgen.bundle.contents import read_bundle
from circuitgen.bundle.datasheet import datasheet
from circuitgen.bundle.tables import bom_csv
from circuitgen.problem.random_problems import random_problem
from circuitgen.synthesis.synthesiser import synthesise_draws


def board(problem=SMALL, **settings):
    return parametron.design(problem, preset="board", **settings)


def bought(design, kind):
    lines = csv.DictReader(io.StringIO(bom_csv(design)))
    return [line for line in lines if (line["kind"], line["bought"]) == (kind, "yes")]


def test_a_reel_shares_an_error_and_each_part_adds_its_own_within_the_limits():
    design = board(random_problem(16, 0), tolerances=True, trim=False)
    boards = [d.board for d in synthesise_draws(design.problem, design.settings, range(40))]
    # From the datasheets: the limits, and for the varactors the spread of one tape.
    limits = {"Ls": (-0.05, 0.05, 0.05), "Cint": (-0.05, 0.05, 0.05), "Rt": (-0.01, 0.01, 0.01)}
    for name, (low, high, own) in (limits | {"var1": (-0.038, 0.067, 0.0301)}).items():
        errors = np.array([one.factors[name] for one in boards]) - 1
        assert low <= errors.min() < errors.max() <= high, name
        assert np.ptp(errors) > 0.8 * (high - low), name
        assert 0.7 * own < np.ptp(errors, axis=1).max() <= own, name
    means = {name: [one.factors[name].mean() for one in boards] for name in ("Ls", "Lp", "Lq")}
    assert np.corrcoef(means["Lp"], means["Lq"])[0, 1] > 0.8
    assert abs(np.corrcoef(means["Lp"], means["Ls"])[0, 1]) < 0.5
    assert 0.0019 < max(np.abs(one.mutual).max() for one in boards) <= 0.002
    hardware = BoardParts.of(design)
    assert {part.name for part in hardware.spin_elements + hardware.shared_parts} < boards[
        0
    ].factors.keys()
    alone = board(design.problem, tolerances=True, tolerance_parts="inductors").board.factors
    assert alone.keys() == {"Ls", "Lp", "Lq"}
    assert np.array_equal(alone["Ls"], boards[0].factors["Ls"])


def test_heat_moves_the_parts_but_neither_the_sizing_nor_the_trim():
    room, hot = (board(tolerances=True, draw=2, temperature=kelvin) for kelvin in (300.15, 333.15))
    assert (hot.board.values, hot.f0) == (room.board.values, room.f0)
    drift = (hot.board.factors["Ls"] / room.board.factors["Ls"] - 1) / 33
    assert 200e-6 < drift.min() <= drift.max() < min(700e-6, drift.min() + 1e-7)
    assert hot.board.diode.saturation_current > 5 * room.board.diode.saturation_current


def test_each_reel_of_resistors_has_its_own_drift_within_the_limits():
    room, hot = (board(tolerances=True, trim=False, temperature=k).board for k in (300.15, 400.15))
    drift = {name: (hot.factors[name] / room.factors[name] - 1) / 100 for name in hot.factors}
    reels = [drift[name][0] for name in ("Rdet", "Rsig", "Rtail", "Rlim", "Rlow", "Rmix")]
    assert drift["Rsig"] == pytest.approx(drift["Rref"], abs=1e-7)
    assert np.ptp(reels) > 30e-6 and np.abs(reels).max() < 101e-6


def test_scaled_tolerances_scale_the_coupling_of_neighbours():
    plain, tripled = (board(tolerances=True, trim=False, tolerance_scale=k).board for k in (1, 3))
    assert tripled.mutual == pytest.approx(3 * plain.mutual, abs=3e-7)


def test_the_printed_clock_is_the_one_before_the_trim():
    drawn = board(tolerances=True, signal_detuning=0.03, clock_offset=0.01)
    assert abs(drawn.board.trim) >= 0.01
    figures = {figure.name: figure.value for figure in datasheet(drawn)}
    assert figures["logic clock"] == pytest.approx(4 * board().f0)


def test_a_boards_own_reference_follows_its_supply():
    nominal, raised = (board(supply_scale=k) for k in (1, 1.1))
    assert raised.amplitude == pytest.approx(1.1 * nominal.amplitude)
    # The buffers' parts give that reference too, so the loops hold little more or less than it.
    assert np.abs(raised.loop.offset - nominal.loop.offset).max() < 0.03 * nominal.amplitude


def test_the_procedure_finds_the_least_sum_from_readings_alone():
    def voltmeter(offsets):
        valley = 0.8 + 300 * (offsets[:, None] + 0.064 + np.array([-0.01, 0, 0.01])) ** 2
        return np.minimum(valley, 1.7)

    three = board(random_problem(3, 0)).board
    assert trimmed_offset(three, voltmeter) == -0.065
    assert trimmed_offset(three, lambda offsets: np.full((len(offsets), 3), 1.7)) == 0


def test_the_trim_restores_a_board_whose_reels_are_at_their_limits():
    drawn = board(random_problem(8, 3), tolerances=True, spin_times=220)
    powers = {}
    for trim in (None, False):
        nominal = replace(board(drawn.problem), settings=replace(drawn.settings, trim=trim))
        corner = as_built(nominal, {"inductors": 1, "varactors": 1})
        runs = parametron.solve(corner).runs
        powers[trim] = np.mean([run.locked_power for run in runs])
        # Both factors lower the resonance, by their square root.
        assert corner.board.trim == pytest.approx(-0.05 * (trim is None), abs=0.011)
    assert powers[None] > 0.5 > 2 * powers[False]


@pytest.mark.usefixtures("no_control")
def test_the_modelled_voltmeter_shows_what_the_transistors_give():
    problem, offsets = random_problem(4, 2, kind="maxcut"), np.array([-0.03, 0, 0.03])
    settings = {"tolerances": True, "trim": False, "anneal": False, "loop_speed": 0.04}
    designs = [board(problem, clock_offset=x, spin_times=50, **settings) for x in offsets]
    modelled = settled_voltmeter(designs[1])(offsets).mean(axis=1)
    results = (parametron.validate(design, engine="fastspice") for design in designs)
    simulated = [result.validation.envelopes.loop[-100:].mean() for result in results]
    assert simulated == pytest.approx(modelled, rel=0.12)
    assert np.argmin(simulated) == np.argmin(modelled) == 1


def test_a_users_inductor_sets_the_carrier_the_draws_and_the_parts_list():
    figures = "22uH, tolerance=2%, q=30, resonance=20MHz, coupling=0.03, code=MINE-223"
    design = board(inductor=figures, tolerances=True, trim=False)
    values = design.board.values
    assert values["cws"] == pytest.approx(1 / ((2 * np.pi * 20e6) ** 2 * 22e-6), rel=0.01)
    assert design.omega * 22e-6 / (1.2 * values["rws"]) == pytest.approx(30, rel=0.01)
    assert design.f0 > 1.2 * board().f0
    assert np.abs(design.board.factors["Ls"] - 1).max() < 0.02
    assert np.abs(design.board.mutual).max() > 0.005
    line = bought(design, "inductor")[-1]
    assert (line["value"], line["tolerance"], line["part_number"]) == (
        "2.2e-05",
        "0.02",
        "MINE-223",
    )
    assert parametron.solve(design, runs=4).final_best == SMALL.optimum()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"inductor": "1812XY"}, "Name a series of the catalogue"),
        ({"inductor": "33uH, tolerance=5%, q=45"}, "each of these figures once"),
        ({"inductor": "33uH, tolerance=5, q=45, resonance=9MHz"}, "tolerance of 5 is out of range"),
        ({"inductor": "33uH, tolerance=5%, q=45, resonanse=9MHz"}, "Did you mean 'resonance'"),
        ({"inductor": "33uH, tolerance=5%, q=45, resonance=9MHz, code={x}"}, "code cannot be"),
        ({"pump_inductor": "10uH, tolerance=5%, q=45, resonance=90MHz"}, "allows at most 4"),
    ],
)
def test_an_inductor_that_cannot_serve_is_refused_with_the_reason(settings, words):
    with pytest.raises(parametron.InputError, match=words):
        board(**settings)


def test_the_second_varactor_has_its_datasheets_capacitances_and_takes_the_same_places():
    usual, other = (board(varactor=name) for name in ("BB814", "BB844"))
    farads = [other.mixer.diode.capacitance(volts) for volts in (2, 4, 8)]
    assert farads == pytest.approx([43.75e-12, 27e-12, 11.5e-12], rel=0.01)
    places = [
        [(one["footprint"], one["quantity"]) for one in bought(d, "diode")] for d in (usual, other)
    ]
    assert places[0] == places[1]


def test_ordering_codes_are_written_as_their_makers_write_them():
    capacitors, resistors = (board().board.series[stock] for stock in ("capacitor", "resistor"))
    codes = [capacitors.package(farads, 2).code for farads in (2.2e-12, 22e-12, 100e-9, 1e-6)]
    assert codes == ["GRM1885C1H2R2CA01D", "GRM1885C1H220JA01D", "GRM31C5C1H104JA01L", ""]
    endings = [resistors.package(ohms, 2).code[11:] for ohms in (3.92, 100, 1e3, 47.5e3, 1.5e6)]
    assert endings == ["3R92L", "100RL", "1KL", "47K5L", "1M5L"]


@pytest.mark.parametrize(
    "folder", ["release-0.2.0/board", "version-2/result", "release-0.3.0/programmable"]
)
def test_a_stored_board_keeps_its_circuit_and_its_tolerances(folder):
    def circuit(text):
        lines = text.replace("\n+", "").replace(" TNOM=27", "").splitlines()
        cards = [line.split(";")[0].split() for line in lines if line and line[0] != "*"]
        parameters = sorted(card for card in cards if card[0] == ".param")
        return parameters, [card for card in cards if card[0] != ".param"]

    folder = ROOT / "tests" / "stored" / folder
    netlist = read_bundle(folder)
    assert circuit(netlist.files()["machine.sub"]) == circuit((folder / "machine.sub").read_text())
    assert {line["tolerance"] for line in bought(netlist.design, "inductor")} == {
        "0.05" if "0.3.0" in str(folder) else "0.02"
    }
