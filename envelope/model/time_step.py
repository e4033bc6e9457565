"""Chooses the envelope engine's equations and time step. Importing this module does not load Numba."""

import math

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.tanks import START_E_FOLDS
from circuitgen.presets import preset_of
from circuitgen.support.errors import InputError
from envelope.model.equations import EXTENDED, Effects, Model

_MAX_STEPS_PER_SPIN_TIME = 1e5
_MIN_STEPS_PER_SPIN_TIME = 10.0
_POWER_ITERATIONS = 30
# The largest product of the step and a rate, for each kind of rate.
_COUPLING_STEP = 0.36
_SPIKE_STEP = 0.5
_NOISY_SPIKE_STEP = 0.36  # Injected noise makes later spikes higher than the first.
_DECAY_STEP = 2.1  # Kutta's method is stable up to 2.5.
_LINEAR_STEP = 1.5
_ROTATION_STEP = 0.3


def engine_model(design: Design) -> Model:
    """Return the model that the envelope engine integrates: real or complex.

    A detuned design gets the complex one by default, since the real equations have no phases to detune.
    """
    settings = design.settings
    default = "complex" if settings.detuned else preset_of(settings).model
    if (settings.model or default) == "real":
        return Model.of(design, Effects(quadrature=False))
    return Model.of(design, EXTENDED)


def _spectral_radius(model: Model) -> float:
    """Return the fastest rate of the couplers, by power iteration."""
    vector = np.random.default_rng(0).standard_normal(len(model.field))
    for _ in range(_POWER_ITERATIONS):
        vector = model.coupling @ (vector / (np.linalg.norm(vector) or 1))
    return float(np.linalg.norm(vector))


def _spike_rate(design: Design, model: Model) -> float:
    """Return the signals' fastest growth.

    The first spike is the highest: the pump keeps rising while the signal grows from the noise.
    """
    pump = design.initial_pump / model.units[1, 0]
    initial_surplus = max(float((np.abs(model.gain) * pump + model.signal_rate.real).max()), 0.0)
    drive = np.abs(model.gain * model.drive)
    with np.errstate(divide="ignore", invalid="ignore"):
        lossless = np.sqrt(2 * START_E_FOLDS * drive)
        overshoot = np.fmin(lossless, drive / np.abs(model.pump_rate.real))
    return math.hypot(float(model.first_spike(overshoot).max()), initial_surplus)


def _limiter_rate(model: Model, growth: float) -> float:
    """Return the rate x dL/dx at which the nonlinear resistor responds, where it stops this growth."""
    loss = model.limiter.siemens * model.limiter_rate.max()
    stopping_entry = np.searchsorted(np.maximum.accumulate(loss) - loss[0], growth)
    entry = int(np.clip(stopping_entry, 1, len(loss) - 1))
    return float(2 * entry * (loss[entry] - loss[entry - 1]) + loss[0])


def _stable_step(design: Design, model: Model) -> float:
    """Return a step, in spin times, that resolves the design's fastest dynamics."""
    spectral_radius = _spectral_radius(model)
    spike = _spike_rate(design, model)
    decay = _limiter_rate(model, spike + spectral_radius / 2)
    if model.is_complex:
        # The gain that cancels a spin's loss in phase doubles the loss in quadrature, so the quadrature
        # of a heavily coupled spin decays fast.
        decay = max(decay, 2 * float(-model.signal_rate.real.min()) + spike)
    linear = np.concatenate([model.signal_rate, model.pump_rate])
    has_injected_noise = design.noise.start or design.noise.end
    steps_per_spin_time = max(
        spectral_radius / _COUPLING_STEP,
        spike / (_NOISY_SPIKE_STEP if has_injected_noise else _SPIKE_STEP),
        decay / _DECAY_STEP,
        float(np.abs(linear).max()) / _LINEAR_STEP,
        float(np.abs(linear.imag).max()) / _ROTATION_STEP,
        _MIN_STEPS_PER_SPIN_TIME,
    )
    return design.settings.step_scale / steps_per_spin_time


def steps_per_readout(design: Design, model: Model) -> int:
    """Return the fewest equal steps between two readouts that are short enough to be stable."""
    return math.ceil(design.noise_interval / design.spin_time / _stable_step(design, model))


def refuse_stiff(design: Design, steps: int) -> None:
    """Raise an InputError if `steps` per readout is so many that the design cannot be sensible."""
    rate = steps * design.spin_time / design.noise_interval
    if rate * design.settings.step_scale > _MAX_STEPS_PER_SPIN_TIME:
        raise InputError(
            f"This design is too stiff: it needs {rate:.3g} steps a spin time. "
            "Leave more of its values to the preset."
        )
