"""The kernel that predicts a validation's windows, against SciPy on the same equations."""

import numpy as np
import pytest
from support import SMALL, relative_error

import parametron
from circuitgen.physics.stimulus import noise_tables
from circuitgen.support.errors import SimulatorError
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.filtered_noise import filtered_noise
from envelope.model.equations import EXTENDED, Effects, Model
from envelope.model.restarts import Restarts
from envelope.validation.windows import FINE_TOLERANCE, Windows

REAL = Effects(quadrature=False)


def random_states(model, count):
    """Signals from tiny to twice the nominal one, and loops from empty to well over their ceilings."""
    rng = np.random.default_rng(0)
    shape = (count, len(model.units), len(model.field))
    states = rng.standard_normal(shape) + 0.3j * rng.standard_normal(shape)
    states[:, 0] *= np.geomspace(1e-3, 1, count)[:, None]
    if len(model.units) == 3:
        states[:, 2] = model.loop.ceiling * rng.uniform(0, 1.3, (count, len(model.field)))
    return states


@pytest.mark.parametrize(
    ("settings", "effects"),
    [
        ({"preset": "device"}, EXTENDED),
        ({"preset": "device", "thermal_noise": True, "pump_q": 3000}, EXTENDED),
        ({"preset": "practical", "noise_start": 0.4}, REAL),
        ({"preset": "board", "noise_start": 0.4}, EXTENDED),
        ({"preset": "board"}, REAL),
        ({"preset": "programmable"}, EXTENDED),
    ],
)
def test_a_window_is_scipys(settings, effects):
    design = parametron.design(SMALL, spin_times=5, **settings)
    model = Model.of(design, effects)
    volts = random_states(model, 11) * model.units
    loop = volts[:, 2].real if design.loop else None
    times = design.settling_time + design.spin_time * (1 + np.arange(11) / 4)
    noise = None
    if design.noise.present:
        # A ramp is linear between any knots, so both integrators get the same currents.
        tanks = 2 if design.noise.thermal else 1
        amperes = (1 + 2j * np.arange(design.n)) / (10 * model.per_ampere[:tanks])
        noise = amperes[:, None] * np.linspace(-1, 3, design.noise.intervals + 1)[:, None]
    windows = Windows(design, Envelopes(times, volts[:, :2], loop), noise)
    starts = np.arange(9)  # One more than a batch.
    samples, predicted = windows.predict_all(model, starts, 2)
    assert np.array_equal(samples, starts[:, None] + [1, 2])

    def currents(elapsed):
        values = np.zeros(volts[starts].shape, complex)
        at = times[starts] + elapsed * design.spin_time
        values[:, : len(noise)] = filtered_noise(design, noise, at)
        return values

    ends = np.array([0.25, 0.5])
    expected = model.integrate(
        volts[starts] / model.units, ends, None if noise is None else currents, 1e-8
    )
    expected = (expected * model.units).swapaxes(0, 1)
    for window in starts:
        for tank in range(2):
            assert relative_error(predicted[window, :, tank], expected[window, :, tank]) < 3e-5


@pytest.mark.parametrize("amplitude", [1e6, np.nan])
def test_an_absurd_state_in_any_lane_is_refused(amplitude):
    model = Model.of(parametron.design(SMALL, preset="device"))
    states = random_states(model, 8)
    states[5] *= amplitude
    with pytest.raises(SimulatorError, match="waveform is in volts"):
        Restarts(model).integrate(states, np.zeros((8, 2, 0, 4)), 0.1, 1, FINE_TOLERANCE)


def test_the_filter_leaves_a_ramp_of_noise_as_it_is():
    design = parametron.design(SMALL, noise_start=0.4, spin_times=5)
    knots = np.arange(design.noise.intervals + 1)
    ramps = knots[None, :, None] * np.array([1, 2j])
    positions = np.array([[7.25, 9.0], [15.5, 11.1]])
    filtered = filtered_noise(design, ramps, positions * design.noise_interval)
    assert filtered == pytest.approx(positions[..., None, None] * np.array([1, 2j]))


def test_the_windows_follow_the_noise_between_its_knots():
    design = parametron.design(SMALL, noise_start=0.4, spin_times=5)
    times = design.spin_time * (1 + np.arange(4))
    noise = noise_tables(design, 0, 0)
    windows = Windows(design, Envelopes(times, np.zeros((4, 2, design.n), complex)), noise)
    given = windows._currents(np.array([1]), 1)[0, :, 0, 0]
    fine = np.linspace(times[1], times[2], 500)
    followed = np.interp(fine, np.linspace(times[1], times[2], len(given)), given)
    assert relative_error(followed, filtered_noise(design, noise, fine)[:, 0, 0]) < 0.02
