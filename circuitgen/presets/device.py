"""Abrupt junctions that make up the whole signal capacitance, and a Schottky pair."""

import math

import numpy as np

from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings, chosen
from circuitgen.open_loop.hardware import OpenLoopHardware
from circuitgen.parts.diode import Diode
from circuitgen.parts.limiters import DiodePair, carrier_conductance
from circuitgen.parts.mixers import VaractorBridge
from circuitgen.presets.open_loop import SETTINGS, OpenLoop
from circuitgen.presets.preset import Preset
from circuitgen.presets.pumped import open_loop_warnings
from circuitgen.presets.sizing import (
    AUGMENTATION,
    LOADED_Q,
    MULTIPLIER_SPEED,
    Sizing,
    paper_carrier,
    pump_capacitance_for,
)
from circuitgen.presets.working_scale import working_scale
from circuitgen.spice.junction import NOMINAL_TEMPERATURE
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity, thermal_voltage

DIODE_KNEE = 2.2
"""The amplitude, in units of N kT/q, at which a diode pair conducts 1.75 G0, like the paper's resistor."""
_SYNTHESISED = "synthesised for this design, not a catalogue part"


def _size(settings: Settings, scales: Scales) -> Sizing:
    f0, omega, cs = paper_carrier(settings)
    bias = chosen(settings.bias, 2.0)
    potential = 0.7
    varactor = Diode(
        "varactor",
        _SYNTHESISED,
        saturation_current=1e-18,
        zero_bias_capacitance=cs * math.sqrt(1 + bias / potential),
        junction_potential=potential,
    )
    bridge = VaractorBridge(varactor, bias)
    emission = 1.06
    knee = DIODE_KNEE * emission * thermal_voltage(NOMINAL_TEMPERATURE)
    amplitude = chosen(settings.amplitude, knee)
    resistance = scales.resistance(chosen(settings.loaded_q, LOADED_Q), omega * cs)
    resistance = chosen(settings.resistance, resistance)

    cp = pump_capacitance_for(
        chosen(settings.multiplier_speed, MULTIPLIER_SPEED),
        scales,
        mixing=bridge.nonlinear_capacitance * omega,
        resistance=resistance,
        amplitude=amplitude,
        cs=cs,
    )
    # The bridge alone gives the pump tank Cs. If that is too much, R or Asat makes up for it.
    shortfall = math.sqrt(max(cs / cp, 1))
    if settings.pump_capacitance is None:
        if settings.loaded_q is None and settings.resistance is None:
            resistance *= shortfall
        elif settings.amplitude is None:
            amplitude *= shortfall
        elif shortfall > 1 and settings.multiplier_speed is not None:
            raise InputError(
                "That multiplier_speed needs a pump tank smaller than its varactors. Lower it, or "
                "leave the amplitude to the preset."
            )
    if amplitude > 10 * knee:
        raise InputError(
            f"This design needs a signal of {format_quantity(amplitude, 'V')}, which would turn "
            "the diode pair fully on. Raise loaded_q, or set a smaller amplitude."
        )

    def pair(current: float) -> DiodePair:
        return DiodePair(
            Diode(
                "schottky", _SYNTHESISED, current, emission, band_gap=0.69, temperature_exponent=2
            )
        )

    # alpha = 2 R (G(Asat) - G0), and G is in proportion to the saturation current.
    small_signal, at_amplitude = carrier_conductance(
        pair(1.0), np.array([0, amplitude]), NOMINAL_TEMPERATURE
    )
    alpha = chosen(settings.augmentation, AUGMENTATION) * scales.typical_input
    limiter = pair(float(alpha / (2 * resistance * (at_amplitude - small_signal))))
    cp = chosen(settings.pump_capacitance, max(cp, cs))
    return Sizing(f0, amplitude, resistance, cs, cp, bridge, limiter)


DEVICE = Preset(
    name="device",
    assemble=OpenLoop(_size),
    rescale=working_scale,
    hardware=OpenLoopHardware,
    own_settings=(*SETTINGS, "multiplier_speed", "bias"),
    warnings=open_loop_warnings,
    window_limit=0.02,
)
