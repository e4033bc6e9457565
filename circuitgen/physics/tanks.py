"""The oscillators' equivalent values near the carrier, derived from the parts' parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from circuitgen.design.design import Design, Tank
from circuitgen.parts.limiters import Limiter, carrier_conductance
from circuitgen.parts.mixers import Mixer
from circuitgen.support.arrays import Complexes, Floats

_TABLE_ENTRIES = 4096
_MAX_PHASE_ERROR = 0.25
"""The largest phase shift that detuning may cause in a tank, in radians."""
_ANNEALING_PEAK = 2.0
"""The largest signal amplitude on a board during annealing, in units of Asat."""
_LOOP_OVERSHOOT = 1.2
"""The ratio of a board's largest pump amplitude to its largest settled one."""
START_E_FOLDS = 10
"""The number of factors of e by which a signal grows from the thermal level to Asat."""
TYPICAL_SETTLED_INPUT = 1.2
"""The typical input that a settled spin gets from its neighbours, in units of s."""


@dataclass(frozen=True, eq=False)
class Resonator:
    """A tank near its carrier. An envelope A draws the current (G + iB) A + 2 C dA/dt."""

    capacitance: Floats
    conductance: Floats
    susceptance: Floats
    series_loss: Floats
    """The part of `conductance` that comes from the diodes' series resistance."""


@dataclass(frozen=True, eq=False)
class CarrierTanks:
    """The signal and pump resonators, and the mixer's coefficients between them.

    The mixer's currents are gain P conj(A) into the signal tank and -depletion A^2 into the pump
    tank. For an ideal mixer, both coefficients are CN w0.
    """

    signal: Resonator
    pump: Resonator
    gain: Complexes
    depletion: Complexes


def diode_admittances(
    mixer: Mixer,
    limiter: Limiter | None,
    omega: float,
    mixer_scale: Floats,
    limiter_scale: Floats,
) -> tuple[Complexes, Complexes]:
    """Return the admittances that the diodes and their packages add to the signal and to the pump tank."""
    signal, pump = mixer.admittance(omega), mixer.admittance(2 * omega)
    limiter_admittance = limiter.admittance(omega) if limiter else 0j
    return np.asarray(signal * mixer_scale + limiter_admittance * limiter_scale), np.asarray(
        pump * mixer_scale
    )


def carrier_tanks(design: Design) -> CarrierTanks:
    omega = design.omega
    mixer = design.mixer
    on_signal, on_pump = diode_admittances(
        mixer, design.limiter, omega, design.mixer_scale, design.limiter_scale
    )
    signal_ratio = mixer.junction_share(omega)
    pump_ratio = mixer.junction_share(2 * omega)
    mixing = mixer.nonlinear_capacitance * omega * design.mixer_scale
    return CarrierTanks(
        _resonator(design.signal, on_signal, omega),
        _resonator(design.pump, on_pump, 2 * omega),
        gain=np.asarray(mixing * abs(signal_ratio) ** 2 * pump_ratio),
        depletion=np.asarray(mixing * signal_ratio**2 * pump_ratio),
    )


def _resonator(tank: Tank, diodes: Complexes, omega: float) -> Resonator:
    capacitive = omega * tank.capacitance + diodes.imag
    inductive = 1 / (omega * tank.inductance)
    return Resonator(
        capacitance=(capacitive + inductive) / (2 * omega),
        conductance=tank.conductance + diodes.real,
        susceptance=capacitive - inductive,
        series_loss=diodes.real,
    )


def kerr_capacitances(design: Design, junctions: Floats | float = 0.0) -> Floats:
    """Return K, of shape (2, 2, n), such that the tanks' capacitances grow by K @ (|A|^2, |P|^2).

    The cubic term of the charge law acts directly. The quadratic term acts through the harmonics
    that it makes: 3 f0 on the signal tank and 4 f0 on the pump tank. There the inductor cancels
    1/9 and 1/4 of the capacitor's current, which gives the factors 9/8 and 4/3.
    `junctions` is what further junctions on a signal tank add to its own K, as a board's transistors do.
    """
    tanks = carrier_tanks(design)
    cn_squared = (design.mixer.nonlinear_capacitance * design.mixer_scale) ** 2
    cubic = design.mixer.charge_series(3)[3] / 4 * design.mixer_scale
    cross = 3 / 2 * cubic - 9 / 8 * cn_squared / tanks.signal.capacitance
    pump = 3 / 4 * cubic - 4 / 3 * design.mixer.pump_square * cn_squared / (
        2 * tanks.pump.capacitance
    )
    limiter_cubic = design.limiter.cubic_charge * design.limiter_scale if design.limiter else 0.0
    signal = 3 / 4 * (cubic + limiter_cubic) + junctions
    return np.array([[signal, cross], [cross, pump]])


def gain_expansion(design: Design) -> Floats:
    """Return eta, in 1/V^2, such that a bridge's gain grows as 1 + eta |P|^2.

    The signal sees the capacitance Cs + a1 Vp + a2 Vp^2 + a3 Vp^3. Three effects add to that
    capacitance's swing at 2 f0: the cubic term, the pump's own harmonic at 4 f0, and the swing at
    4 f0, which acts through the signal's harmonic at 3 f0.
    """
    tanks = carrier_tanks(design)
    a1, a2, a3 = np.outer(design.mixer.charge_series(4)[2:] * [1, 3 / 4, 1 / 2], design.mixer_scale)
    harmonic = -design.mixer.pump_square * a1 / (3 * tanks.pump.capacitance)
    via_third_harmonic = 9 / 8 * (a2 / 2 + a1 * harmonic) / tanks.signal.capacitance
    return np.asarray((3 / 4 * a3 + a2 * harmonic) / a1 - via_third_harmonic)


def limiter_conductance(design: Design, amplitude: float) -> Floats:
    """Return the conductance G(a) of each spin's nonlinear resistor at this amplitude, in siemens."""
    nominal = carrier_conductance(design.limiter, np.array(amplitude), design.temperature)
    return nominal * design.limiter_scale


def operating_pump(design: Design, field: float = TYPICAL_SETTLED_INPUT) -> Floats:
    """Return the pump amplitude whose gain balances each settled spin's loss, in volts.

    The neighbours' input `field`, in units of s, makes up for part of that loss.
    """
    tanks = carrier_tanks(design)
    input_conductance = field * 2 * tanks.signal.capacitance / design.spin_time
    loss = design.load + tanks.signal.conductance + limiter_conductance(design, design.amplitude)
    pump: Floats = np.maximum(loss - input_conductance, 0) / np.abs(tanks.gain)
    return pump


def loaded_q(design: Design) -> Floats:
    """Return each signal tank's Q under the load of its couplers.

    In a solved state, the neighbours' currents are taken to cancel a fifth of that load.
    """
    with np.errstate(divide="ignore"):
        return design.omega * carrier_tanks(design).signal.capacitance / (0.8 * design.load)


@dataclass(frozen=True, eq=False)
class LimiterTable:
    """A table of the nominal nonlinear resistor's conductance.

    Entry k is at x^2 = k / density, where x = V / Asat.
    """

    siemens: Floats
    density: float

    def __call__(self, squared: Floats) -> Floats:
        """Return the conductance at x^2 = `squared`, by linear interpolation or extrapolation."""
        position = squared * self.density
        entry = np.fmin(position, len(self.siemens) - 2).astype(np.intp)
        low = self.siemens[entry]
        value: Floats = low + (position - entry) * (self.siemens[entry + 1] - low)
        return value


Law = Callable[[Limiter | None, Floats, float], Floats]


def tabulate_limiter(design: Design, law: Law) -> LimiterTable:
    """Return the table of `law`, which is `secant_conductance` or `carrier_conductance`.

    For a cubic resistor both are linear in x^2, so two entries suffice.
    """
    # The table ends where the diodes would empty the tank in a thousandth of a spin time.
    max_conductance = 2e3 * design.signal_capacitance / design.spin_time
    return _limiter_table(
        law, design.limiter, design.amplitude, design.temperature, max_conductance
    )


@lru_cache(maxsize=8)  # The draws of one design share a table.
def _limiter_table(
    law: Law, limiter: Limiter | None, amplitude: float, temperature: float, max_conductance: float
) -> LimiterTable:
    def siemens(x: Floats) -> Floats:
        return law(limiter, x * amplitude, temperature)

    if limiter is None or limiter.reach is None:
        return LimiterTable(siemens(np.array([0.0, 1.0])), 1.0)
    amplitudes = np.geomspace(0.1, limiter.reach, 200)
    with np.errstate(over="ignore"):
        max_amplitude = amplitudes[
            min(int(np.searchsorted(siemens(amplitudes), max_conductance)), len(amplitudes) - 1)
        ]
    squared = np.linspace(0, max_amplitude**2, _TABLE_ENTRIES)
    return LimiterTable(siemens(np.sqrt(squared)), float(1 / squared[1]))


def free_pump(design: Design) -> Floats:
    """Return the amplitude that each drive would give its pump with no signal, in volts.

    It is practically infinite for a tuned tank without loss.
    """
    pump = carrier_tanks(design).pump
    admittance = np.hypot(pump.conductance, pump.susceptance)
    return np.where(design.drive > 0, design.drive / np.maximum(admittance, 1e-300), 0.0)


def peak_swings(design: Design) -> tuple[float, float]:
    """Return estimates of the largest signal and pump amplitudes, in volts, from the first spike.

    While the signal grows from the noise, the pump keeps rising at the rate u, and passes its
    threshold by sqrt(2 u e-folds). The signal then takes all of that surplus, or rises until its
    nonlinear resistor cancels the gain.
    """
    tanks = carrier_tanks(design)
    gain_per_volt = np.abs(tanks.gain) / (2 * tanks.signal.capacitance)
    rise_rate = design.drive / (2 * tanks.pump.capacitance)
    threshold = (design.load + tanks.signal.conductance) / np.abs(tanks.gain)
    ringing = 1 + np.abs(np.sin(np.arctan2(tanks.pump.susceptance, tanks.pump.conductance)))
    pump = threshold + np.sqrt(2 * START_E_FOLDS * rise_rate / gain_per_volt)
    pump = np.maximum(np.minimum(pump, ringing * free_pump(design)), design.initial_pump)
    surplus = np.maximum(pump - operating_pump(design), 0)
    signal = surplus * np.sqrt(tanks.pump.capacitance / tanks.signal.capacitance)
    table = tabulate_limiter(design, carrier_conductance)
    amplitudes = np.linspace(1, max(float(signal.max()) / design.amplitude, 2), 200)
    excess_gain = (
        float((np.abs(tanks.gain) * surplus).max())
        + 2 * design.signal_capacitance / design.spin_time
    )
    reachable = amplitudes[table(amplitudes**2) - table(np.ones(1)) <= excess_gain]
    return float(reachable[-1]) * design.amplitude, float(pump.max())


def loop_peak_swings(design: Design) -> tuple[float, float]:
    """Return the same for a board. A slow loop makes no spike, so the peaks are those of the annealing."""
    settled_pump = float(operating_pump(design).max())
    return _ANNEALING_PEAK * design.amplitude, _LOOP_OVERSHOOT * settled_pump


def tuning_tolerances(design: Design) -> tuple[float, float]:
    """Return the relative detunings of the signal and the pump tanks that shift their phases by 0.25 rad.

    A tank of susceptance B and amplitude V draws the current B V in quadrature. The pump holds its
    phase while that current is small beside its drive. A signal's phase is held by its parametric gain
    alone: neighbours that have drifted with it do not pull it back.
    """
    tanks = carrier_tanks(design)
    pump = float(operating_pump(design).mean())
    gain = float(np.abs(tanks.gain).mean()) * pump
    signal_detuning_per_siemens = 1 / (2 * design.omega * design.signal_capacitance)
    pump_detuning_per_siemens = 1 / (4 * design.omega * float(tanks.pump.capacitance.mean()))
    drive_conductance = float(design.drive.mean()) / max(pump, 1e-30)
    pump_tolerance = _MAX_PHASE_ERROR * drive_conductance * pump_detuning_per_siemens
    return _MAX_PHASE_ERROR * gain * signal_detuning_per_siemens, min(pump_tolerance, 1.0)
