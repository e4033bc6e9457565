"""Chooses the envelope engine's equations and time step. Importing this module does not load Numba."""

import math

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.tanks import START_E_FOLDS
from circuitgen.presets import preset_of
from circuitgen.support.errors import InputError
from envelope.model.equations import EXTENDED, Effects, Model

_MAX_STEPS_PER_SPIN_TIME = 1e5


def engine_model(design: Design) -> Model:
    """Return the model that the envelope engine integrates: real or complex.

    A detuned design gets the complex one by default, since the real equations have no phases to detune.
    """
    settings = design.settings
    real = (
        settings.model or ("complex" if settings.detuned else preset_of(settings).model)
    ) == "real"
    return Model.of(design, Effects(quadrature=False) if real else EXTENDED)


def _stable_step(design: Design, model: Model) -> float:
    """Return a step, in spin times, that resolves the design's fastest dynamics."""
    vector, spectral_radius = np.random.default_rng(0).standard_normal(design.n), 0.0
    for _ in range(30):
        vector = model.coupling @ (vector / (np.linalg.norm(vector) or 1))
        spectral_radius = float(np.linalg.norm(vector))
    # The first spike is the highest: the pump keeps rising while the signal grows from the noise.
    pump, drive = design.initial_pump / model.units[1, 0], np.abs(model.gain * model.drive)
    excess = max(float((np.abs(model.gain) * pump + model.signal_rate.real).max()), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        overshoot = np.fmin(
            np.sqrt(2 * START_E_FOLDS * drive), drive / np.abs(model.pump_rate.real)
        )
    if model.loop:
        # The loop raises the drive slowly, so only the initial drive can cause an overshoot.
        loss = -model.signal_rate.real
        overshoot = np.maximum(overshoot - loss, 0) + 1
    spike = math.hypot(float(overshoot.max()), excess)
    # Where the nonlinear resistor stops that growth, it responds at the rate x dL/dx.
    loss = model.limiter.siemens * model.limiter_rate.max()
    entry = int(
        np.clip(
            np.searchsorted(np.maximum.accumulate(loss) - loss[0], spike + spectral_radius / 2),
            1,
            len(loss) - 1,
        )
    )
    limiter = 2 * entry * (loss[entry] - loss[entry - 1]) + loss[0]
    linear = np.concatenate([model.signal_rate, model.pump_rate])
    # The gain that cancels a spin's loss in phase doubles the loss in quadrature, so the quadrature
    # of a heavily coupled spin decays fast.
    quadrature = model.is_complex * (2 * float(-model.signal_rate.real.min()) + spike)
    rates = (
        spectral_radius / 0.36,
        # Injected noise makes later spikes higher than the first.
        spike / (0.36 if design.noise.start or design.noise.end else 0.5),
        max(limiter, quadrature) / 2.1,  # Kutta's method is stable up to 2.5.
        float(np.abs(linear).max()) / 1.5,
        float(np.abs(linear.imag).max()) / 0.3,
        10.0,
    )
    return design.settings.step_scale / float(max(rates))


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
