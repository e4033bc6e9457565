import numpy as np
import pytest

from circuitgen.support.errors import InputError
from envelope.measurement.demodulator import Demodulator

F0 = 81e6


def envelopes(times):
    slow = times * F0 / 40
    return 0.06 * (np.sin(slow) + 0.3j * np.cos(2 * slow)), 0.05 * (
        1 + 0.5 * np.cos(3 * slow) - 0.2j
    )


def waveform(times):
    """With a bias, and harmonics of a tenth to a third of the carrier."""
    (signal, pump), phase = envelopes(times), 2 * np.pi * F0 * times
    signal = (signal * np.exp(1j * (phase - np.pi / 4))).real
    signal += 0.02 * np.cos(2 * phase + 1) + 0.02 * np.cos(3 * phase) + 0.006 * np.sin(5 * phase)
    pump = (pump * np.exp(2j * phase)).real - 4 + 0.015 * np.cos(4 * phase) + 0.005 * np.cos(phase)
    return np.stack([signal, pump], axis=1)[..., None]


def demodulate(times, chunk):
    demodulator, volts = Demodulator(F0, 7), waveform(times)
    parts = [
        demodulator.feed(times[k : k + chunk], volts[k : k + chunk])
        for k in range(0, len(times), chunk)
    ]
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def grid(per_cycle, jitter=0.0):
    steps = 1 + jitter * np.random.default_rng(0).uniform(-1, 1, int(300 * per_cycle))
    return np.cumsum(steps) / (per_cycle * F0)


@pytest.mark.parametrize(
    ("per_cycle", "jitter"), [(16, 0), (48, 0), (21.37, 0), (24, 0.9), (64, 0.5)]
)
def test_envelopes_are_right_to_a_thousandth(per_cycle, jitter):
    times, found = demodulate(grid(per_cycle, jitter), 1000)
    assert len(times) > 40
    for tank, expected in enumerate(envelopes(times)):
        assert np.abs(found[:, tank, 0] - expected).max() < 1e-3 * np.abs(expected).max()


@pytest.mark.parametrize("chunk", [1, 37])
def test_the_chunks_do_not_matter(chunk):
    times = grid(24, 0.5)
    assert demodulate(times, chunk)[1] == pytest.approx(demodulate(times, len(times))[1])


@pytest.mark.parametrize(
    "times", [grid(5), np.delete(grid(32), slice(300, 340)), np.delete(grid(32), slice(200, 900))]
)
def test_too_few_samples_are_refused(times):
    with pytest.raises(InputError, match="samples a carrier cycle"):
        demodulate(times, 500)
