"""The rules that size an oscillator around given diodes and inductors of finite Q."""

import math

import numpy as np

from circuitgen.design.design import Design
from circuitgen.design.figure import Figure
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings, chosen
from circuitgen.design.weights import best_ladder_resistance
from circuitgen.open_loop.hardware import OpenLoopHardware
from circuitgen.parts.catalogue import find_limiter_diode, find_varactor
from circuitgen.parts.limiters import DiodePair, carrier_conductance
from circuitgen.parts.mixers import MAX_VARACTORS, VaractorBridge
from circuitgen.physics.tanks import (
    carrier_tanks,
    limiter_conductance,
    operating_pump,
    tuning_tolerances,
)
from circuitgen.presets.open_loop import SETTINGS, START_MARGIN, OpenLoop
from circuitgen.presets.preset import Preset
from circuitgen.presets.pumped import open_loop_warnings
from circuitgen.presets.sizing import Sizing
from circuitgen.spice.junction import NOMINAL_TEMPERATURE
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity

VARACTOR = "SMV1251"
SCHOTTKY = "HSMS-285x"
INDUCTOR_Q = 100.0
LOADED_Q = 120.0
AUGMENTATION = 0.4
"""The default `augmentation`: the fall of the gain from zero signal to Asat, in units of s."""
_VARACTOR_Q = 60.0
"""The varactor's smallest Q at the pump's frequency. It limits the carrier."""
_PAIR_Q = 80.0
"""The Q of a signal tank whose only loss is the diode pair. It sets the tank's capacitance."""
_CAPACITANCE_RATIOS = (1.2, 2.0)
"""The range of the ratio of a tank's capacitance to its diodes'. The fixed remainder allows trimming."""
_MIN_INDUCTANCE = 20e-9
_MAX_PACKAGE_REACTANCE = 0.02


def _size(settings: Settings, scales: Scales) -> Sizing:
    varactor = find_varactor(chosen(settings.varactor, VARACTOR))
    pair = DiodePair(find_limiter_diode(chosen(settings.schottky, SCHOTTKY), "Schottky diode"))
    bias = chosen(settings.bias, varactor.safe_bias(2.0))
    single = VaractorBridge(varactor, bias)
    pair_loss = float(carrier_conductance(pair, np.zeros(1), NOMINAL_TEMPERATURE)[0])
    f0 = chosen(settings.frequency, _carrier(single, pair_loss))
    omega = 2 * math.pi * f0
    if (2 * omega) ** 2 * varactor.package_inductance * varactor.capacitance(bias) > 0.5:
        raise InputError(
            f"The pump is too near {varactor.name}'s self-resonance. Lower `frequency`."
        )

    target_farads = chosen(settings.signal_capacitance, _PAIR_Q * pair_loss / omega)
    count = math.ceil(
        target_farads * omega / (_CAPACITANCE_RATIOS[1] * single.admittance(omega).imag)
    )
    bridge = VaractorBridge(
        varactor, bias, chosen(settings.varactor_count, min(count, MAX_VARACTORS))
    )
    diode_farads = (bridge.admittance(omega) + pair.admittance(omega)).imag / omega
    cs = chosen(
        settings.signal_capacitance, max(target_farads, _CAPACITANCE_RATIOS[0] * diode_farads)
    )
    on_pump = bridge.admittance(2 * omega)
    cp = chosen(settings.pump_capacitance, _CAPACITANCE_RATIOS[0] * on_pump.imag / (2 * omega))

    resistance = scales.resistance(chosen(settings.loaded_q, LOADED_Q), omega * cs)
    if settings.e96 is not False:
        resistance = best_ladder_resistance(
            resistance, math.ceil(math.log2(scales.degree.max() + 1))
        )
    resistance = chosen(settings.resistance, resistance)
    signal_q = chosen(settings.signal_q, INDUCTOR_Q)
    pump_q = chosen(settings.pump_q, INDUCTOR_Q)

    # A lossy pump follows the signal at once, so its depletion acts as one more cubic resistor.
    amplitudes = np.geomspace(1e-4, 0.5, 400)
    depletion = (bridge.nonlinear_capacitance * omega * amplitudes) ** 2
    added_loss = depletion / (2 * omega * cp / pump_q + on_pump.real)
    if settings.nonlinear_resistor:
        added_loss += carrier_conductance(pair, amplitudes, NOMINAL_TEMPERATURE) - pair_loss
    target = chosen(settings.augmentation, AUGMENTATION) * scales.typical_input / (2 * resistance)
    amplitude = chosen(
        settings.amplitude, float(f"{np.interp(target, added_loss, amplitudes):.3g}")
    )
    return Sizing(f0, amplitude, resistance, cs, cp, bridge, pair, signal_q, pump_q)


def _carrier(arm: VaractorBridge, pair_loss: float) -> float:
    """Return the highest frequency, to two digits, that the varactor and a wound inductor are good for."""
    diode = arm.diode
    junction = arm.diode.capacitance(arm.bias)
    limits = [
        1 / (2 * math.sqrt(_MIN_INDUCTANCE * junction)),
        1 / (4 * _MIN_INDUCTANCE * _PAIR_Q * pair_loss),
    ]
    if diode.series_resistance:
        limits.append(1 / (2 * _VARACTOR_Q * diode.series_resistance * junction))
    if diode.package_inductance:
        limits.append(math.sqrt(_MAX_PACKAGE_REACTANCE / (diode.package_inductance * junction)) / 2)
    return float(f"{min(limits) / (2 * math.pi):.2g}")


def _margins(design: Design) -> tuple[float, float, float]:
    """Return how far the tuning, the drive (both relative) and the temperature (in kelvin) may be off.

    Each error alone may use up the spare gain with which the strongest mode grows.
    """
    tanks = carrier_tanks(design)
    pump = operating_pump(design)
    margin = START_MARGIN * 2 * design.signal_capacitance / design.spin_time
    drive = margin / max(float(np.mean(np.abs(tanks.gain) * pump)), margin)
    kelvin = math.inf
    if design.limiter:
        small_signal = float(limiter_conductance(design, 0.0).mean())
        warmer = carrier_conductance(
            design.limiter.at(NOMINAL_TEMPERATURE + 1), np.zeros(1), design.temperature + 1
        )
        kelvin = margin / max(float(warmer[0]) - small_signal, 1e-30)
    return min(tuning_tolerances(design)), drive, min(max(kelvin, 1.0), 100.0)


def _warnings(design: Design) -> list[str]:
    tuning, drive, kelvin = _margins(design)
    return [
        *open_loop_warnings(design),
        f"This machine needs trimming: every tank to {tuning:.1%} of its frequency, and every drive "
        f"to {drive:.0%}. It may stop if it gets {format_quantity(kelvin, 'K', 2)} warmer, and has no "
        "transistors. To build one, use the preset board.",
    ]


class _Hardware(OpenLoopHardware):
    def own_figures(self) -> list[Figure]:
        _, drive, kelvin = _margins(self.design)
        too_low = "relative; a drive this much too low may stop the machine"
        too_warm = "this much warmer, the diode pair's loss may stop it"
        return [
            Figure("drive trimming", drive, "", too_low),
            Figure("temperature margin", kelvin, "K", too_warm),
        ]


PRACTICAL = Preset(
    name="practical",
    # A lossy pump settles within a spin time, and from zero no package parasitic needs an initial state.
    assemble=OpenLoop(_size, lambda design: np.zeros(design.n), e96=True, compensate_drive=True),
    hardware=_Hardware,
    own_settings=(*SETTINGS, "bias", "varactor", "schottky", "varactor_count"),
    exclusive_pairs=(("amplitude", "augmentation"),),
    limiter_settings=("mismatch_diode",),
    window_limit=0.02,
    lossy_pump=True,
    warnings=_warnings,
    # The pumps start with no surplus gain, so the signals take longer to grow; then they settle sooner.
    validation_spin_times=30.0,
    solve_spin_times={"ngspice": 30.0},
    engine_notes={
        "native": "The native engine folds the varactors' series resistance and package inductance "
        "into the tanks' loss and tuning. It leaves out their phase lag, and the diode pair's "
        "package inductance and nonlinear capacitance. ngspice has them all."
    },
)
