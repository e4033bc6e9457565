"""A board's verdict covers its loops and its readouts, and its answer is its pins."""

import re
from dataclasses import replace

import numpy as np
import pytest

import parametron
from benchmarks.validation.board_faults import SQUARE
from benchmarks.validation.judging import job_of, measured, readback_of, result_of, validator_of
from benchmarks.validation.planting import in_one_spin, oscillator, part_faults
from circuitgen.presets import hardware_of
from circuitgen.problem.random_problems import random_problem
from envelope.measurement.pins import PinReader
from envelope.validation.control.runs import Control
from parametron.cli.printing import print_result
from parametron.machines import machine_of
from parametron.reports.page import report_html
from parametron.running.controls import recording

GROUNDED = (r"(?m)^(Qref\d \w+) \w+", r"\1 0")
EDITS = {
    "right": lambda text: text,
    "no reference": lambda text: in_one_spin(text, 0, *GROUNDED),
    "no reference or output": lambda text: re.sub(
        r"(?s)(\.subckt faulty.*?)Qout [^\n]*\n", r"\1", in_one_spin(text, 0, *GROUNDED)
    ),
    "high reference": lambda text: in_one_spin(text, 0, r"(?m)^(Rsig \w+ \w+) .*", r"\1 1.5k"),
    "fast loops": lambda text: re.sub(r"\{(cint|crest|cstart)\}", r"{\1/10}", text),
    "inverted pin": lambda text: in_one_spin(text, 2, "Qbuffer vcc b", "Qbuffer vcc t"),
    "leaking loop": lambda text: in_one_spin(
        text, 1, r"(?m)^Cint (\w+ \w+).*", r"\g<0>\nRleak \1 50k"
    ),
    "shorted varactor": lambda text: in_one_spin(
        text, 1, r"(?m)^Dvar3a (\w+ \w+).*", r"Rshort \1 1m"
    ),
}


@pytest.fixture(scope="module")
def boards():
    """The tutorial's board with each edit, in a run that is too short for its loops to arrive."""
    netlist = parametron.netlist(SQUARE, preset="board", spin_times=100)
    circuits = [(netlist, change(netlist.files()["machine.sub"])) for change in EDITS.values()]
    runs = dict(zip(EDITS, measured(circuits, "fastspice", 1, None), strict=True))
    return {name: result_of(*run) for name, run in runs.items()}


def failed(result):
    return {check.name: check.detail for check in result.validation.checks if not check.passed}


def faults(result, element):
    found = result.validation.readback.faults
    return {(*fault.spins, fault.quantity): fault for fault in found if fault.element == element}


def test_a_right_board_passes_but_a_short_run_leaves_its_loops_unchecked(boards):
    record = boards["right"].summary()
    assert (record["verdict"], record["faults"], record["elements"]) == ("pass", [], 33)
    late = [entry for entry in record["unchecked"] if "has not arrived" in entry["message"]]
    assert len(late) >= 2
    assert record["checked_elements"] <= 33 - len(late)
    assert record["final_amplitude_error"] > 0.15


def test_a_default_validation_shows_that_the_loops_arrive(tmp_path):
    """From the tutorial's file, so that the two share a control."""
    square = tmp_path / "square.txt"
    square.write_text("4 5\n1 2 2\n2 3 1\n3 4 2\n1 4 1\n1 3 3\n")
    record = parametron.validate(square, preset="board", engine="fastspice", workers=1).summary()
    assert (record["verdict"], record["checked_elements"]) == ("pass", 33)
    assert record["final_amplitude_error"] < 0.08


@pytest.mark.parametrize("noise", [{"anneal": False}, {"noise_start": 0.35, "noise_end": 0.07}])
def test_in_weak_noise_a_right_board_is_not_blamed_and_a_crossed_coupler_still_fails(noise):
    problem = random_problem(8, 7305, kind="ising")
    netlist = parametron.netlist(problem, preset="board", spin_times=150, **noise)
    text = netlist.files()["machine.sub"]
    crossed = re.sub(r"(?m)^(Xj\w+ \w+ \w+) (\w+) (\w+)", r"\1 \3 \2", text, count=1)
    runs = measured([(netlist, text), (netlist, crossed)], "fastspice", 1, None)
    right, wrong = (result_of(*run) for run in runs)
    assert (right.verdict, wrong.verdict) == ("pass", "fail")
    assert right.validation.readback.unchecked


@pytest.mark.parametrize("edit", ["no reference", "no reference or output"])
def test_a_dead_spin_fails_and_its_detector_is_named(boards, edit):
    result = boards[edit]
    assert failed(result).keys() >= {"loop error", "worst element"}
    assert failed(result)["loop error"] == "spin 1"
    assert result.validation.comparison.power_shares.argmin() == 0
    first = result.summary()["faults"][0]
    assert (first["element"], first["spins"], first["block"]) == ("loop", ["1"], "detector")
    assert "Qref1" in first["parts"]
    assert "Qref1" in first["message"]


def test_a_reference_that_is_too_high_is_measured(boards):
    """Half of 1 kohm more, at the detector's 0.4 mA, is 0.2 V of a mean that is A / pi."""
    result = boards["high reference"]
    first = result.validation.readback.faults[0]
    assert (result.verdict, first.spins, first.quantity) == ("fail", ["1"], "reference")
    assert first.measured - first.designed == pytest.approx(np.pi * 0.2, rel=0.15)


def test_loops_that_are_ten_times_too_fast_are_measured(boards):
    found = faults(boards["fast loops"], "loop")
    assert boards["fast loops"].verdict == "fail"
    speeds = [found[spin, "speed"] for spin in "1234"]
    assert [fault.measured / fault.designed for fault in speeds] == pytest.approx([10] * 4, rel=0.1)


def test_the_models_loop_has_the_circuits_speed(boards):
    design, envelopes = boards["right"].design, boards["right"].validation.envelopes
    lacking = design.amplitude + design.loop.offset - np.abs(envelopes.volts[16:, 0])
    rise = design.loop.speed * np.trapezoid(lacking, envelopes.times[16:], axis=0)
    assert envelopes.loop[-1] - envelopes.loop[16] == pytest.approx(rise, rel=0.1)


def test_a_leak_has_the_time_constant_of_its_resistor(boards):
    result = boards["leaking loop"]
    values = result.design.board.values
    groups = validator_of(job_of(result), result.validation.envelopes).measure()
    leak = next(group for group in groups if group.quantity == "leak")
    expected = 1 / (50e3 * (values["cint"] + values.get("crest", 0) + values["cstart"]))
    assert abs(leak.deviation[1] - expected) < 3 * leak.uncertainty[1]
    assert ("2", "reference") in faults(result, "loop")


def test_a_fault_that_upsets_every_spin_is_traced_to_its_own(boards):
    found = boards["shorted varactor"].validation.readback.faults
    assert len({spin for fault in found for spin in fault.spins}) == 4
    assert (found[0].spins, found[0].block) == (["2"], "varactor bridge")


def test_a_right_boards_deviations_are_about_one_stated_error(boards):
    """From both sides: errors that are stated too wide would make the verdict blind."""
    groups = validator_of(job_of(boards["right"]), boards["right"].validation.envelopes).measure()
    fitted = [
        group for group in groups if group.element != "readout" and group.quantity != "DC level"
    ]
    scores = np.concatenate(
        [(g.deviation / g.uncertainty)[np.isfinite(g.uncertainty)] for g in fitted]
    )
    assert len(scores) > 40
    assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.5


def test_a_pin_that_was_never_compared_is_not_right():
    reader = PinReader(2)
    reader.feed(np.tile([1.0, 0.1], (9, 1)), np.full((9, 2), 3.3))
    assert reader.finish().wrong == pytest.approx([0, np.nan], nan_ok=True)


def test_a_pin_that_was_seen_at_one_level_is_unchecked(boards):
    """It could be stuck there."""
    design, envelopes = boards["right"].design, boards["right"].validation.envelopes
    volts, pins = envelopes.volts.copy(), envelopes.pins.copy()
    volts[:, 0, 3], pins[:, 3] = -design.amplitude, 0
    found = readback_of(job_of(boards["right"]), replace(envelopes, volts=volts, pins=pins))
    unchecked = [(e.spins, e.quantity) for e in found.unchecked if e.element == "readout"]
    assert (["4"], "high level") in unchecked
    assert (["4"], "low level") not in unchecked


@pytest.mark.parametrize(
    ("share", "blamed"), [([0.85, 1, 1, 1], ["1"]), (0.98, []), ([0.6, 0.6, 0.6, 1], [*"13"])]
)
def test_a_pin_is_blamed_if_it_is_lower_than_in_the_control(boards, share, blamed):
    envelopes = boards["right"].validation.envelopes
    found = readback_of(job_of(boards["right"]), replace(envelopes, pins=envelopes.pins * share))
    named = {fault.spins[0] for fault in found.faults if fault.quantity == "high level"}
    assert named == set(blamed)
    # The second spin is high too briefly for its level to be judged.
    assert (["2"], "high level") in [(entry.spins, entry.quantity) for entry in found.unchecked]


@pytest.mark.parametrize(("share", "is_far"), [(0.8, False), (0.6, True), (1.3, True)])
def test_the_controls_own_pins_may_sag_while_they_are_still_high(boards, share, is_far):
    result = boards["right"]
    envelopes = replace(result.validation.envelopes, pins=result.validation.envelopes.pins * share)
    run = recording(job_of(result), envelopes)
    departure = machine_of(result.design).validator(run, Control([run], [run])).departure()
    assert (departure.is_far, is_far and departure.name.endswith("high level")) == (is_far, is_far)


@pytest.mark.plots
def test_a_check_with_nothing_to_compare_is_left_out(tmp_path):
    settings = {"preset": "board", "spin_times": 6, "anneal": False}
    record = parametron.validate(SQUARE, engine="fastspice", output=tmp_path, **settings).summary()
    assert {"readout pins"}.isdisjoint(check["name"] for check in record["checks"])
    readouts = {entry["spins"][0] for entry in record["unchecked"] if entry["element"] == "readout"}
    assert readouts == set("1234")
    assert parametron.read_result(tmp_path).summary() == record


@pytest.mark.plots
def test_pins_that_differ_from_the_tanks_lead(boards, capsys):
    result = boards["inverted pin"]
    record, flipped = result.summary(), result.runs[0].final_spins * [1, 1, -1, 1]
    assert list(record["pin_assignment"].values()) == flipped.tolist()
    assert record["pin_best"] == SQUARE.objective(flipped) != record["final_best"]
    assert (record["faults"][0]["element"], record["faults"][0]["spins"]) == ("readout", ["3"])
    print_result(result, None)
    printed, page = capsys.readouterr().out, report_html(result)
    assert printed.index(f"at the pins: {record['pin_best']:g}") < printed.index("Best objective")
    assert page.index(f"at the pins <strong>{record['pin_best']:g}") < page.index("inal objective")


def test_a_pin_between_the_levels_gives_no_answer(boards, capsys):
    (run,) = boards["right"].runs
    unread = replace(run, pins=replace(run.pins, spins=run.final_spins * [0, 1, 1, 1]))
    result = replace(boards["right"], runs=[unread])
    assert (result.pin_best, result.pin_median, result.pin_assignment) == (None, None, None)
    print_result(result, None)
    assert "No answer at the pins" in capsys.readouterr().out


def test_every_part_has_a_block_and_is_broken_by_the_benchmark():
    netlist = parametron.netlist(SQUARE, preset="board", spin_times=4)
    text = netlist.files()["machine.sub"]
    names = set(re.findall(r"(?m)^[A-Z]\w*", oscillator(text)))
    assert {
        part for parts in hardware_of(netlist.design).parts_by_block().values() for part in parts
    } == names
    unbroken = names - {part for part, *_ in part_faults(oscillator(text))}
    assert all(re.fullmatch(r"Dvar\d[b-z]", name) for name in unbroken)


def test_a_fault_of_most_spins_points_to_what_they_share(boards):
    def findings(name):
        return " ".join(boards[name].validation.findings)

    assert "4 of the 4 spins. So look first at what they share" in findings("fast loops")
    assert "share" not in findings("no reference") + findings("shorted varactor")
