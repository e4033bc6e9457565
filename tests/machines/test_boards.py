"""What a board answers for itself, beyond its validation."""

import numpy as np
import pytest
from support import ROOT, SMALL

import parametron
from parametron.running.run_length import estimate_seconds


def test_each_of_a_boards_levels_is_read_back_under_its_own_name():
    folder = ROOT / "tests" / "stored" / "version-3" / "result"
    envelopes = parametron.read_result(folder).validation.envelopes
    with np.load(folder / "envelopes.npz") as arrays:
        assert np.array_equal(envelopes.loop, arrays["loop"])
        assert np.array_equal(envelopes.pins, arrays["pin_level"])
        assert np.array_equal(envelopes.dc_levels, arrays["dc_level"])


def test_the_spins_that_a_problem_leaves_unused_still_cost_time():
    def seconds_per_cycle(spins):
        design = parametron.design(SMALL, preset="programmable", spins=spins)
        return estimate_seconds(design, "ngspice", runs=1) / design.cycles

    assert seconds_per_cycle(8) / seconds_per_cycle(4) == pytest.approx(2, rel=0.05)
