"""The oscillators as the carrier sees them, derived from the parts' parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from circuitgen.design.design import Design, Tank
from circuitgen.parts.limiters import Limiter, carrier_conductance
from circuitgen.parts.mixers import Mixer
from circuitgen.support.arrays import Complexes, Floats

_TABLE_ENTRIES = 4096
_TOLERATED_PHASE = 0.25
"""In radians: how far detuning may turn a tank's phase."""
_NOISY_PEAK, _LOOP_OVERSHOOT = 2.0, 1.2
START_E_FOLDS = 10
"""From the thermal level to Asat."""
OPERATING_FIELD = 1.2
"""The typical pull of a settled spin's neighbours, in units of s."""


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
    """The currents into the tanks are gain P conj(A) and -depletion A^2; CN w0 if ideal."""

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
    """What the diodes' junctions and packages add to the signal and to the pump tank."""
    signal, pump = mixer.admittance(omega), mixer.admittance(2 * omega)
    pair = limiter.admittance(omega) if limiter else 0j
    return np.asarray(signal * mixer_scale + pair * limiter_scale), np.asarray(pump * mixer_scale)


def carrier_tanks(design: Design) -> CarrierTanks:
    omega, mixer = design.omega, design.mixer
    on_signal, on_pump = diode_admittances(
        mixer, design.limiter, omega, design.mixer_scale, design.limiter_scale
    )
    first, second = mixer.junction_share(omega), mixer.junction_share(2 * omega)
    mixing = mixer.nonlinear_capacitance * omega * design.mixer_scale
    return CarrierTanks(
        _resonator(design.signal, on_signal, omega),
        _resonator(design.pump, on_pump, 2 * omega),
        gain=np.asarray(mixing * abs(first) ** 2 * second),
        depletion=np.asarray(mixing * first**2 * second),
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


def kerr_capacitances(design: Design) -> Floats:
    """K, of shape (2, 2, n): the tanks' capacitances grow by K @ (|A|^2, |P|^2).

    The cubic term of the charge law acts directly. The quadratic term acts through the harmonics
    that it makes: 3 f0 on the signal tank and 4 f0 on the pump tank. There the inductor cancels
    1/9 and 1/4 of the capacitor's current, which gives the factors 9/8 and 4/3.
    """
    tanks = carrier_tanks(design)
    squared = (design.mixer.nonlinear_capacitance * design.mixer_scale) ** 2
    cubic = design.mixer.charge_series(3)[3] / 4 * design.mixer_scale
    cross = 3 / 2 * cubic - 9 / 8 * squared / tanks.signal.capacitance
    pump = 3 / 4 * cubic - 4 / 3 * design.mixer.pump_square * squared / (2 * tanks.pump.capacitance)
    pair = design.limiter.cubic_charge * design.limiter_scale if design.limiter else 0.0
    signal = 3 / 4 * (cubic + pair) + (design.loop.kerr if design.loop else 0.0)
    return np.array([[signal, cross], [cross, pump]])


def gain_expansion(design: Design) -> Floats:
    """eta, by which a bridge's gain grows as 1 + eta |P|^2.

    The signal sees the capacitance Cs + a1 Vp + a2 Vp^2 + a3 Vp^3. The pump's cube adds to its
    swing at 2 f0; so does the pump's own harmonic at 4 f0, and the swing at 4 f0 by way of 3 f0.
    """
    tanks = carrier_tanks(design)
    a1, a2, a3 = np.outer(design.mixer.charge_series(4)[2:] * [1, 3 / 4, 1 / 2], design.mixer_scale)
    harmonic = -design.mixer.pump_square * a1 / (3 * tanks.pump.capacitance)
    through_third = 9 / 8 * (a2 / 2 + a1 * harmonic) / tanks.signal.capacitance
    return np.asarray((3 / 4 * a3 + a2 * harmonic) / a1 - through_third)


def limiter_conductance(design: Design, amplitude: float) -> Floats:
    """G(a) of each spin's nonlinear resistor."""
    nominal = carrier_conductance(design.limiter, np.array(amplitude), design.temperature)
    return nominal * design.limiter_scale


def operating_pump(design: Design, field: float = OPERATING_FIELD) -> Floats:
    """The pump amplitude that balances each settled spin's loss, less the pull `field`."""
    tanks = carrier_tanks(design)
    pull = field * 2 * tanks.signal.capacitance / design.spin_time
    loss = design.load + tanks.signal.conductance + limiter_conductance(design, design.amplitude)
    pump: Floats = np.maximum(loss - pull, 0) / np.abs(tanks.gain)
    return pump


def loaded_q(design: Design) -> Floats:
    """Each signal tank's Q under the load of its couplers, a fifth of which a solution cancels."""
    with np.errstate(divide="ignore"):
        return design.omega * carrier_tanks(design).signal.capacitance / (0.8 * design.load)


@dataclass(frozen=True, eq=False)
class LimiterTable:
    """The nominal nonlinear resistor's conductance at x^2 = k / density, where x = V / Asat."""

    siemens: Floats
    density: float

    def __call__(self, squared: Floats) -> Floats:
        """Linear between entries, and beyond the last."""
        position = squared * self.density
        entry = np.fmin(position, len(self.siemens) - 2).astype(np.intp)
        low = self.siemens[entry]
        value: Floats = low + (position - entry) * (self.siemens[entry + 1] - low)
        return value


Law = Callable[[Limiter | None, Floats, float], Floats]


def tabulate_limiter(design: Design, law: Law) -> LimiterTable:
    """`law` is `secant_conductance` or `carrier_conductance`. Both are linear in x^2 if cubic."""
    # The table ends where the diodes would empty the tank in a thousandth of a spin time.
    ceiling = 2e3 * design.signal_capacitance / design.spin_time
    return _table(law, design.limiter, design.amplitude, design.temperature, ceiling)


@lru_cache(maxsize=8)  # The draws of one design share it.
def _table(
    law: Law, limiter: Limiter | None, amplitude: float, temperature: float, ceiling: float
) -> LimiterTable:
    def siemens(x: Floats) -> Floats:
        return law(limiter, x * amplitude, temperature)

    if limiter is None or limiter.reach is None:
        return LimiterTable(siemens(np.array([0.0, 1.0])), 1.0)
    trials = np.geomspace(0.1, limiter.reach, 200)
    with np.errstate(over="ignore"):
        reach = trials[min(int(np.searchsorted(siemens(trials), ceiling)), len(trials) - 1)]
    squared = np.linspace(0, reach**2, _TABLE_ENTRIES)
    return LimiterTable(siemens(np.sqrt(squared)), float(1 / squared[1]))


def free_pump(design: Design) -> Floats:
    """The amplitude that each drive would give its pump with no signal; infinite without loss."""
    pump = carrier_tanks(design).pump
    admittance = np.hypot(pump.conductance, pump.susceptance)
    return np.where(design.drive > 0, design.drive / np.maximum(admittance, 1e-300), 0.0)


def peak_swings(design: Design) -> tuple[float, float]:
    """Estimates of the largest signal and pump amplitudes, in volts, from the first spike.

    While the signal grows from the noise, the pump keeps rising at the rate u, and passes its
    threshold by sqrt(2 u e-folds). The signal then takes all of that surplus, or rises until its
    nonlinear resistor cancels the gain.
    """
    tanks = carrier_tanks(design)
    if design.loop:
        # A slow loop makes no spike, so the peaks are those of the annealing.
        return _NOISY_PEAK * design.amplitude, _LOOP_OVERSHOOT * float(operating_pump(design).max())
    gain_per_volt = np.abs(tanks.gain) / (2 * tanks.signal.capacitance)
    rise = design.drive / (2 * tanks.pump.capacitance)
    threshold = (design.load + tanks.signal.conductance) / np.abs(tanks.gain)
    ringing = 1 + np.abs(np.sin(np.arctan2(tanks.pump.susceptance, tanks.pump.conductance)))
    pump = threshold + np.sqrt(2 * START_E_FOLDS * rise / gain_per_volt)
    pump = np.maximum(np.minimum(pump, ringing * free_pump(design)), design.initial_pump)
    surplus = np.maximum(pump - operating_pump(design), 0)
    signal = surplus * np.sqrt(tanks.pump.capacitance / tanks.signal.capacitance)
    table = tabulate_limiter(design, carrier_conductance)
    trials = np.linspace(1, max(float(signal.max()) / design.amplitude, 2), 200)
    excess = (
        float((np.abs(tanks.gain) * surplus).max())
        + 2 * design.signal_capacitance / design.spin_time
    )
    reached = trials[table(trials**2) - table(np.ones(1)) <= excess]
    return float(reached[-1]) * design.amplitude, float(pump.max())


def tuning_tolerances(design: Design) -> tuple[float, float]:
    """The relative frequency errors of the signal and pump tanks that turn them by 0.25 rad.

    A tank of susceptance B and amplitude V draws the current B V in quadrature. The pump holds its
    phase while that is small beside its drive. A signal's phase is held by its parametric gain
    alone: neighbours that have drifted with it do not pull it back.
    """
    tanks, pump = carrier_tanks(design), float(operating_pump(design).mean())
    gain = float(np.abs(tanks.gain).mean()) * pump
    per_siemens = 1 / (2 * design.omega * design.signal_capacitance)
    pump_per_siemens = 1 / (4 * design.omega * float(tanks.pump.capacitance.mean()))
    hold = float(design.drive.mean()) / max(pump, 1e-30)
    pump_tolerance = _TOLERATED_PHASE * hold * pump_per_siemens
    return _TOLERATED_PHASE * gain * per_siemens, min(pump_tolerance, 1.0)
