"""The limits of a board's own checks, each from both sides, on waveforms that are written down."""

from dataclasses import replace

import numpy as np
import pytest
from support import SMALL

import parametron
from envelope.measurement.demodulator import Envelopes
from envelope.validation.boards.excitation import weak_noise_factor
from envelope.validation.boards.loops import LoopMeter
from envelope.validation.faults import Classification
from envelope.validation.verdict import loop_checks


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
    assert blamed(board, LoopMeter(board, envelopes, envelopes.loop).measure()) == faults


@pytest.mark.parametrize(
    ("share", "factor"), [(2, 1), (1, 1), (0.5, 4), (0.2, 25), (0.01, 100), (0, 100)]
)
def test_weak_noise_widens_the_errors_by_its_lack_of_power_up_to_a_cap(board, share, factor):
    noise = replace(board.noise, start=share * board.noise.start, end=share * board.noise.end)
    assert weak_noise_factor(replace(board, noise=noise)) == pytest.approx(factor)
