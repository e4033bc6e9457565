"""Ideal elements and lossless tanks, sized by one rule for every problem."""

from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings, chosen
from circuitgen.open_loop.hardware import OpenLoopHardware
from circuitgen.parts.limiters import CubicResistor
from circuitgen.parts.mixers import BalancedElement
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

_AMPLITUDE = 0.01


def size(settings: Settings, scales: Scales) -> Sizing:
    f0, omega, cs = paper_carrier(settings)
    amplitude = chosen(settings.amplitude, _AMPLITUDE)
    cn = chosen(settings.nonlinear_capacitance, cs / 10)
    resistance = scales.resistance(chosen(settings.loaded_q, LOADED_Q), omega * cs)
    resistance = chosen(settings.resistance, resistance)
    speed = chosen(settings.multiplier_speed, MULTIPLIER_SPEED)
    cp = pump_capacitance_for(
        speed, scales, mixing=cn * omega, resistance=resistance, amplitude=amplitude, cs=cs
    )
    cp = chosen(settings.pump_capacitance, cp)
    # alpha = 3/2 GN R Asat^2, and GN Asat^2 = G0.
    ratio = chosen(settings.augmentation, AUGMENTATION) * scales.typical_input / 1.5
    g0 = chosen(settings.conductance_ratio, ratio) / resistance
    limiter = CubicResistor(g0, g0 / amplitude**2)
    return Sizing(f0, amplitude, resistance, cs, cp, BalancedElement(cn), limiter)


IDEAL = Preset(
    name="ideal",
    assemble=OpenLoop(size),
    rescale=working_scale,
    hardware=OpenLoopHardware,
    own_settings=(*SETTINGS, "nonlinear_capacitance", "multiplier_speed"),
    warnings=open_loop_warnings,
    window_limit=0.005,
)
