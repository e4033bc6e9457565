"""The model's small terms, against a bridge that SciPy integrates from the junctions' own law."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import SMALL

import parametron
from circuitgen.physics.stimulus import initial_envelope
from circuitgen.physics.tanks import carrier_tanks, gain_expansion, kerr_capacitances
from circuitgen.support.units import BOLTZMANN, thermal_voltage
from spice_runner.native.transient import NativeEngine, waveforms

LONE = parametron.Problem.from_terms("ising", 1)
SWING = 0.4


@pytest.fixture(scope="module")
def design():
    return parametron.design(LONE, pump_capacitance=2e-10, nonlinear_resistor=False)


def free_tank(design, tank, signal_tuning=1.0):
    """One period of a tank that rings alone, with a vanishing signal beside it.

    Gives the frequency in carriers, the fundamental's amplitude, and the trace of the signal's map.
    """
    mixer, omega, parts = design.mixer, design.omega, (design.signal, design.pump)[tank]

    def arms(volts):
        return sum(mixer.diode.capacitance(mixer.bias - v) for v in volts) / 2

    def rates(_, state):
        volts, current, charges, currents = state[0], state[1], state[2:4], state[4:]
        # Under the pump all arms move together; under the signal, in opposite pairs.
        farads = arms([volts / 2, volts / 2] if tank else [volts / 2, -volts / 2])
        own = [
            -current / (omega * (farads + parts.capacitance[0])),
            volts / (omega * parts.inductance[0]),
        ]
        return [
            *own,
            *-currents,
            *(signal_tuning * charges * design.signal_capacitance / farads),
        ]

    def peak(_, state):
        return state[1]

    peak.direction = 1
    start = [SWING, 1e-15, 1, 0, 0, 1]
    run = solve_ivp(
        rates, (0, 7), start, "DOP853", events=peak, dense_output=True, rtol=1e-12, atol=1e-14
    )
    period, turned = run.t_events[0][0], run.y_events[0][0]
    phases = np.arange(64) / 64
    amplitude = 2 * np.mean(run.sol(period * phases)[0] * np.cos(2 * np.pi * phases))
    return 2 * np.pi / period, amplitude, abs(turned[2] + turned[5])


@pytest.mark.parametrize("tank", [0, 1])
def test_a_tank_is_detuned_by_its_own_amplitude(design, tank):
    frequency, amplitude, _ = free_tank(design, tank)
    total = (carrier_tanks(design).signal, carrier_tanks(design).pump)[tank].capacitance[0]
    expected = -kerr_capacitances(design)[tank, tank, 0] * amplitude**2 / (2 * total)
    assert frequency / (tank + 1) - 1 == pytest.approx(expected, rel=0.02)


def test_the_pump_detunes_the_signal_and_expands_its_gain(design):
    """By Floquet's theory the signal grows between two tunings, where detuning cancels the gain."""
    frequency, pump, _ = free_tank(design, 1)

    def instability(offset):
        return free_tank(design, 1, (1 + offset) * (frequency / 2) ** 2)[2] - 2

    low, high = (brentq(instability, 0, end, xtol=1e-11) for end in (-0.03, 0.03))
    shift = kerr_capacitances(design)[0, 1, 0] * pump**2 / design.signal_capacitance
    assert (high + low) / 2 == pytest.approx(shift, rel=0.01)
    linear = design.mixer.nonlinear_capacitance * pump / design.signal_capacitance
    # At these edges the tuning also moves the harmonic at 3 f0, which a tuned tank does not have.
    expansion = gain_expansion(design)[0] * pump**2 - 9 / 64 * linear**2
    assert (high - low) / 2 / linear - 1 == pytest.approx(expansion, rel=0.008)


def test_johnson_noise_gives_a_pump_tank_kt_over_c():
    design = parametron.design(
        LONE,
        preset="ideal",
        loaded_q=100,
        drive_scale=0,
        pump_q=300,
        thermal_noise=True,
        noise_rate=30,
        spin_times=100,
        anneal=False,
    )
    design = replace(design, initial_pump=np.zeros(1))
    volts = np.concatenate([v for _, v in waveforms([(NativeEngine(design), 0, range(8))])])
    energy = np.mean(volts[len(volts) // 5 :, 1] ** 2) * design.pump.capacitance[0]
    assert energy / (BOLTZMANN * design.temperature) == pytest.approx(1, abs=0.15)


def test_a_warmer_diode_follows_the_barriers_law():
    cold, warm = (parametron.design(SMALL, temperature=t).limiter.diode for t in (300.15, 330))
    barrier = np.exp(0.69 / thermal_voltage(300.15) - 0.69 / thermal_voltage(330))
    expected = ((330 / 300.15) ** 2 * barrier) ** (1 / cold.emission)
    assert warm.saturation_current / cold.saturation_current == pytest.approx(expected)


@pytest.mark.parametrize("tank", ["signal", "pump"])
def test_detuning_raises_the_resonance_by_its_share(tank):
    design = parametron.design(SMALL, preset="ideal", **{f"{tank}_detuning": 0.01})
    parts, carrier = getattr(design, tank), design.omega * (2 if tank == "pump" else 1)
    assert (parts.inductance * parts.capacitance) ** -0.5 / carrier == pytest.approx(1.01)


def test_the_diode_pairs_own_capacitance_detunes_the_signal():
    design = parametron.design(LONE, preset="practical", schottky="BAT54")
    added = (kerr_capacitances(design) - kerr_capacitances(replace(design, limiter=None)))[0, 0, 0]
    diode, angles = design.limiter.diode, np.arange(16) * np.pi / 8
    farads = [diode.capacitance(v) + diode.capacitance(-v) for v in 0.005 * np.cos(angles)]
    fundamental = 2 * np.mean(farads * np.sin(angles) ** 2)
    assert (fundamental - 2 * diode.capacitance(0)) / (added * 0.005**2) == pytest.approx(
        1, abs=0.01
    )


def test_series_resistance_delays_what_reaches_the_junctions():
    """Each factor of a mixing product lags by its own RC; the gain's conjugate undoes one."""
    design = parametron.design(LONE, preset="practical", varactor=".model v d(cjo=50p m=.5 rs=1)")
    lag, tanks = (
        design.omega * design.mixer.diode.capacitance(design.mixer.bias),
        carrier_tanks(design),
    )
    assert np.angle([tanks.gain[0], tanks.depletion[0]]) == pytest.approx(
        [-2 * lag, -4 * lag], rel=1e-3
    )


def test_signals_start_within_the_thermal_level():
    design = parametron.design(parametron.Problem.from_terms("maxcut", 500))
    level = np.sqrt(BOLTZMANN * design.temperature / design.signal_capacitance)
    assert np.abs(initial_envelope(design, 0, 0).real).max() / level == pytest.approx(1, abs=0.02)
