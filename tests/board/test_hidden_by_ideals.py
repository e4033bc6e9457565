"""What the usual time step and ideal sources hide, in real ngspice. The benchmarks have the long forms."""

import pytest

from benchmarks.boards.power import UNREGULATED, Plug, exceeded, plugged_in, register_clock
from benchmarks.boards.stability import QUIET, Case, board, largest_swing
from benchmarks.boards.tracks import Tracks
from circuitgen.bundle.contents import read_bundle
from circuitgen.presets import hardware_of


@pytest.mark.parametrize("preset", ["board", "programmable"])
def test_only_the_tanks_oscillate_with_long_tracks_and_the_least_base_resistance(preset, tmp_path):
    volts, transistor = largest_swing(tmp_path, board(preset, 2), Tracks(), Case())
    assert volts < QUIET, transistor


def test_without_its_stoppers_a_board_oscillates(tmp_path):
    case = Case(base_ohms=10, without=".*", settling=0.05e-6)
    assert largest_swing(tmp_path, board("programmable", 2), Tracks(), case)[0] > 10 * QUIET


@pytest.mark.parametrize("rails", [("cc", "ee"), ("ee",)])
def test_plugging_in_keeps_every_chip_within_its_ratings(rails, tmp_path):
    extremes = plugged_in(tmp_path, board("programmable", 2, supply_scale=1.04), Plug(rails))
    assert exceeded(extremes) == []
    assert extremes["vee"][0] == pytest.approx(-1.04 * 4.75, abs=0.02)


def test_plugging_in_took_the_switches_of_revision_2_past_their_limit(tmp_path):
    assert plugged_in(tmp_path, read_bundle(UNREGULATED), Plug())["vcc to vee"][1] > 11


def test_the_regulators_resistors_give_the_rails_from_the_datasheets_reference():
    values = board("board", 2).design.board.values

    def rail(reference, adjust_current):
        return (
            reference * (1 + values["rlower"] / values["rupper"])
            + adjust_current * values["rlower"]
        )

    assert rail(1.25, 50e-6) == pytest.approx(values["vsupply"], rel=0.005)
    assert 4.5 < rail(1.20, 0) < rail(1.30, 100e-6) < 5.0


def test_the_registers_clock_crosses_their_threshold_at_once_and_does_not_overshoot(tmp_path):
    bought = hardware_of(board("programmable", 2).design).assembly().bought
    (ohms,) = (one.item.value for one in bought if one.parts[0].name == "Rshift_bus")
    fitted, bare = (register_clock(tmp_path, 20, 25 + series) for series in (ohms, 0))
    assert fitted.seconds < 3e-9 < bare.seconds
    assert fitted.overshoot < 0.5 < bare.overshoot
