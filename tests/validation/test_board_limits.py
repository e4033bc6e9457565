"""The limits of a board's own checks, each from both sides, on waveforms that are written down."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL

import parametron
from envelope.measurement.demodulator import Envelopes
from envelope.model.equations import Model
from envelope.validation.boards.levels import BoardLevels, measure_dc_levels, measure_readouts
from envelope.validation.boards.loops import LoopMeter
from envelope.validation.boards.suspects import Suspects
from envelope.validation.control.runs import NO_CONTROL, Recording
from envelope.validation.faults import Classification, FaultyQuantity
from envelope.validation.measured import Fitted, of_each_spin
from envelope.validation.spin_power import power_shares
from envelope.validation.verdict import loop_checks
from envelope.validation.windows import Windows
from parametron.baselines.comparison import without_couplers
from parametron.machines import machine_of


@pytest.fixture(scope="module")
def board():
    return parametron.design(SMALL, preset="board", spin_times=20)


def settled(design):
    """The envelopes of a board whose signals are at their references, so that its loops rest."""
    times = design.spin_time * (0.01 + np.arange(320) / 16)
    volts = np.zeros((len(times), 2, design.n), complex)
    volts[:, 0] = design.amplitude + design.loop.offset
    loops = np.tile(design.loop.start, (len(times), 1))
    return Envelopes(times, volts, loops, np.full_like(loops, 3.3), np.zeros_like(loops))


def blamed(design, measurements):
    return [
        (*fault.quantity, *fault.spins) for fault in Classification(design, measurements).faults
    ]


@pytest.mark.parametrize(("error", "passes"), [(0.099, True), (0.101, False)])
def test_a_loops_rate_may_be_a_tenth_off(board, error, passes):
    errors = np.array([0.01, 0.9, error, 0.0])
    (check,) = loop_checks(board, errors, compared=np.array([True, False, True, True]))
    assert (check.passed, check.detail) == (passes, "spin c, of 3 compared")


@pytest.mark.parametrize(("share", "faults"), [(0.045, []), (0.055, [("loop", "start", 1)])])
def test_a_loop_may_start_a_twentieth_of_its_level_off(board, share, faults):
    envelopes = settled(board)
    envelopes.loop[:, 1] += share * board.loop.level
    assert blamed(board, [LoopMeter(board, envelopes, envelopes.loop).starts()]) == faults


@pytest.mark.parametrize(
    ("volts", "faults"), [(0.19, []), (-0.21, [("signal tank", "DC level", 3)])]
)
def test_a_tank_may_rest_a_fifth_of_a_volt_from_ground(board, volts, faults):
    envelopes = settled(board)
    envelopes.dc_levels[:, 3] = volts
    assert blamed(board, [measure_dc_levels(BoardLevels.of(envelopes))]) == faults


@pytest.mark.parametrize(("spin", "coupler_leads"), [(1, False), (3, True)])
def test_a_coupler_to_a_faulty_tank_is_listed_as_its_effect(board, spin, coupler_leads):
    fitted = Fitted(np.zeros(board.n), np.ones(board.n))
    tanks = of_each_spin("signal tank", "loss", "S", designed=0.0, fitted=fitted, detection_limit=1)
    couplers = replace(tanks, element="coupler", quantity="conductance", spins=np.array([[0, 1]]))
    largest_first = [FaultyQuantity(couplers, 0, 5.0), FaultyQuantity(tanks, spin, 2.0)]
    suspects = Suspects(board, [couplers, tanks], largest_first, np.ones(board.n))
    assert (min(largest_first, key=suspects.rank).group is couplers) == coupler_leads


def test_a_spin_whose_loop_does_not_rise_is_weak_beside_the_models_loop(board):
    """Its drive stays under threshold. Started from that drive, the model would stay weak too."""
    envelopes = settled(board)
    envelopes = replace(envelopes, times=10 * envelopes.times)
    envelopes.volts[:, 0, 1] *= 0.01
    envelopes.loop[:, 1] = 0.6 * board.loop.level
    uncoupled = without_couplers(board)
    validator = machine_of(uncoupled).validator(Recording(uncoupled, envelopes, None), NO_CONTROL)
    windows = Windows(uncoupled, envelopes, None)
    assert power_shares(windows, Model.of(uncoupled)).shares[1] > 0.9
    assert validator.compare(windows)[0].power_shares[1] < 0.5


def test_the_models_runs_nudge_each_spin_on_its_own(board, monkeypatch):
    """A spin that its neighbours pull both ways is weakest when they are high and it is low."""
    envelopes = settled(board)
    windows = Windows(board, envelopes, None)
    nudges = []
    predict_all = windows.predict_all

    def watched(model, starts, length, states, **options):
        nudges.append((states / envelopes.states[starts].clip(1e-9))[:, 2].real - 1)
        return predict_all(model, starts, length, states=states, **options)

    monkeypatch.setattr(windows, "predict_all", watched)
    power_shares(windows, Model.of(board))
    assert np.abs(nudges[0]) == pytest.approx(0.05, rel=1e-3)
    assert np.abs(np.corrcoef(nudges[0].T) - np.eye(board.n)).max() < 0.6


@pytest.mark.parametrize(("samples", "faults"), [(40, []), (320, [("readout", "high level", 2)])])
def test_a_pins_level_is_judged_only_after_many_spin_times(board, samples, faults):
    """A pin sags while its signal is only passing through."""
    envelopes = settled(board)
    envelopes.volts[samples:, 0, 2] *= -1
    envelopes.pins[:samples, 2] = 2.8
    envelopes.pins[samples:, 2] = 0
    assert blamed(board, measure_readouts(board, envelopes, BoardLevels.of(envelopes))) == faults


@pytest.mark.parametrize(
    ("preset", "anneal", "first"),
    [("programmable", True, -1), ("programmable", False, -1 / 101), ("board", True, -1 / 101)],
)
def test_noise_shows_one_dead_direction_of_a_crossbar(preset, anneal, first):
    design = parametron.design(SMALL, preset=preset, anneal=anneal, spin_times=20)
    validator = machine_of(design).validator(Recording(design, settled(design), None), NO_CONTROL)
    meter = validator.meter(design, Model.of(design), balance=None, inflation=None)
    ends = Fitted(np.array([-1.0, 0.0, 0.3, 0.0]), np.array([0.1, 0.01, 0.1, 0.01]))
    both = meter.of_both_ends(ends, np.array([0, 0, 1, 1]), 2)
    assert both.deviation == pytest.approx([first, 0.3 / 101])


def test_a_crossbar_must_show_one_stuck_bit_where_it_has_no_coupler():
    problem = parametron.Problem.from_terms("maxcut", 3, [(0, 1), (1, 2)], [3, 2])
    design = parametron.design(problem, preset="programmable", spin_times=20)
    couplers = (
        machine_of(design)
        .validator(Recording(design, settled(design), None), NO_CONTROL)
        .measure()[0]
    )
    lowest_bit = abs(design.coupling_conductance / design.weights.couplings).min()
    assert abs(design.weights.couplings).min() > 1
    assert couplers.detection_limit[couplers.designed == 0] == pytest.approx([lowest_bit])
