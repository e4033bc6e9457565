"""The paper's own values, start, equations and length of run."""

from dataclasses import replace

import numpy as np

from circuitgen.design.design import Design
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings
from circuitgen.open_loop.hardware import OpenLoopHardware
from circuitgen.physics.network_modes import paper_mode_loss
from circuitgen.physics.tanks import carrier_tanks, limiter_conductance
from circuitgen.presets import ideal
from circuitgen.presets.open_loop import SETTINGS, OpenLoop
from circuitgen.presets.preset import Preset
from circuitgen.presets.pumped import open_loop_warnings
from circuitgen.presets.sizing import PAPER_FREQUENCY, Sizing, paper_carrier
from circuitgen.support.arrays import Floats

_OHMS_PER_DEGREE = 500 / 47.94
_CYCLES = 50e-6 * PAPER_FREQUENCY


def _size(settings: Settings, scales: Scales) -> Sizing:
    """Return the sizing with the paper's R, Cp and G0, unless a setting gives one or asks for our rule."""
    _, omega, cs = paper_carrier(settings)
    if settings.resistance is None and settings.loaded_q is None:
        resistance = _OHMS_PER_DEGREE * (float(scales.degree.mean()) or 1) / (omega * cs)
        settings = replace(settings, resistance=resistance)
    if settings.pump_capacitance is None and settings.multiplier_speed is None:
        settings = replace(settings, pump_capacitance=cs / 200)
    if settings.conductance_ratio is None and settings.augmentation is None:
        settings = replace(settings, conductance_ratio=1.0)
    return ideal.size(settings, scales)


def _initial_pump(design: Design) -> Floats:
    """Return the paper's start: a gain of 1.1 times the loss of one of the network's least lossy modes."""
    loss = paper_mode_loss(design) + limiter_conductance(design, 0.0)
    pump: Floats = 1.1 * loss / np.abs(carrier_tanks(design).gain)
    return pump


PAPER = Preset(
    name="paper",
    assemble=OpenLoop(_size, _initial_pump),
    hardware=OpenLoopHardware,
    own_settings=(*SETTINGS, "nonlinear_capacitance", "multiplier_speed", "conductance_ratio"),
    warnings=open_loop_warnings,
    window_limit=0.005,
    model="real",
    anneal=False,
    quadrature_noise=False,
    run_spin_times=lambda design: _CYCLES / (design.f0 * design.spin_time),
    solve_spin_times={"native": None},
)
