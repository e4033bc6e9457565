import numpy as np
import pytest
from support import SMALL

import parametron
from envelope.measurement.demodulator import Demodulator
from parametron.running.demodulation import measure


def test_no_digit_of_an_envelope_depends_on_how_the_waveform_was_cut():
    times = np.arange(2000) / 48
    volts = np.random.default_rng(0).normal(size=(len(times), 2, 3))

    def envelopes(pieces):
        demodulator = Demodulator(1.0, 2)
        cut = zip(np.array_split(times, pieces), np.array_split(volts, pieces), strict=True)
        return np.concatenate([demodulator.feed(*piece)[1] for piece in cut])

    assert np.array_equal(envelopes(1), envelopes(23))


def test_only_the_first_spin_times_of_the_carrier_are_kept():
    design = parametron.design(SMALL, spin_times=10)
    times = np.arange(0, design.duration, 1 / (16 * design.f0))
    chunks = [(part, np.ones((len(part), 2, SMALL.n))) for part in np.array_split(times, 50)]
    carrier = measure(design, chunks, lambda _: None, detailed=True).carrier
    assert carrier.times[0] == 0
    assert carrier.times[-1] / design.spin_time == pytest.approx(4, abs=0.25)
