"""The envelope engine: chooses the step, and feeds the kernel its seeded runs."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.stimulus import NoiseCurrents, initial_envelope
from circuitgen.physics.tanks import START_E_FOLDS
from circuitgen.presets import preset_of
from circuitgen.support import lanes
from circuitgen.support.arrays import Floats
from circuitgen.support.errors import InputError
from envelope.model.envelope_kernel import advance_complex, advance_looped, advance_real, pack
from envelope.model.equations import EXTENDED, Effects, Model

_ROWS_PER_CHUNK = 1 << 15
_STEPS_PER_CHUNK = 1 << 12
_MAX_STEPS_PER_SPIN_TIME = 1e5


def engine_model(design: Design) -> Model:
    """The real equations have no phases, so they would not notice a detuned tank."""
    settings = design.settings
    real = (
        settings.model or ("complex" if settings.detuned else preset_of(settings).model)
    ) == "real"
    return Model.of(design, Effects(quadrature=False) if real else EXTENDED)


def stable_step(design: Design, model: Model) -> float:
    """A step, in spin times, that resolves the fastest thing that the design can do."""
    vector, radius = np.random.default_rng(0).standard_normal(design.n), 0.0
    for _ in range(30):
        vector = model.coupling @ (vector / (np.linalg.norm(vector) or 1))
        radius = float(np.linalg.norm(vector))
    # The first spike is the highest: the pump keeps rising while the signal grows from the noise.
    pump, drive = design.initial_pump / model.units[1, 0], np.abs(model.gain * model.drive)
    excess = max(float((np.abs(model.gain) * pump + model.signal_rate.real).max()), 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        overshoot = np.fmin(
            np.sqrt(2 * START_E_FOLDS * drive), drive / np.abs(model.pump_rate.real)
        )
    if model.loop:
        # The loop raises the drive slowly, so only what it starts with can be too much.
        loss = -model.signal_rate.real
        overshoot = np.maximum(overshoot - loss, 0) + 1
    spike = math.hypot(float(overshoot.max()), excess)
    # Where the nonlinear resistor stops that growth, it answers at the rate x dL/dx.
    loss = model.limiter.siemens * model.limiter_rate.max()
    entry = int(
        np.clip(
            np.searchsorted(np.maximum.accumulate(loss) - loss[0], spike + radius / 2),
            1,
            len(loss) - 1,
        )
    )
    limiter = 2 * entry * (loss[entry] - loss[entry - 1]) + loss[0]
    linear = np.concatenate([model.signal_rate, model.pump_rate])
    rates = (
        radius / 0.36,
        spike / 0.5,
        limiter / 1.8,
        float(np.abs(linear).max()) / 1.5,
        float(np.abs(linear.imag).max()) / 0.3,
        10.0,
    )
    return design.settings.step_scale / float(max(rates))


class EnvelopeEngine:
    """Integrates a design's envelope equations. Threads may share one."""

    def __init__(self, design: Design) -> None:
        self.design, self.model = design, engine_model(design)
        self._interval = design.noise_interval / design.spin_time
        step = stable_step(design, self.model)
        if design.settings.step_scale > _MAX_STEPS_PER_SPIN_TIME * step:
            raise InputError(
                f"This design is too stiff: it needs {1 / step:.3g} steps a spin time. "
                "Leave more of its values to the preset."
            )
        self.substeps = math.ceil(self._interval / step)
        self._coupling = lanes.padded_rows(self.model.coupling)
        self._coefficients = pack(self.model)

    def initial_state(self, seed: int, run: int) -> Any:
        design = self.design
        loop = [design.loop.start] if design.loop else []
        volts = np.array([initial_envelope(design, seed, run), design.initial_pump, *loop])
        return (volts if self.model.is_complex else volts.real) / self.model.units

    def signals(self, seed: int, runs: range, refine: int = 1) -> Iterator[tuple[Floats, Floats]]:
        """Times in seconds, and x of shape (times, parts, n, LANES), for at most LANES runs.

        The parts are the real one and, for the complex model, the imaginary one.
        """
        design, model = self.design, self.model
        parts, substeps = 1 + model.is_complex, self.substeps * refine
        step = self._interval / substeps
        state, pulls = self._start(seed, runs, step)
        advance = (
            advance_looped if model.loop else advance_complex if model.is_complex else advance_real
        )
        table, density = model.limiter.siemens.astype(np.float32), np.float32(model.limiter.density)
        source = NoiseCurrents(design, seed, runs, parts) if design.noise.present else None
        noise = source.take(1) if source else np.zeros((1, 0, parts, 1, design.n), np.float32)
        chunk = max(1, min(_ROWS_PER_CHUNK // design.n, _STEPS_PER_CHUNK // substeps))
        for first in range(0, design.noise.intervals, chunk):
            count = min(chunk, design.noise.intervals - first)
            if source:
                noise = np.concatenate([noise[..., -1:, :], source.take(count)], axis=-2)
            samples = lanes.zeros(count, parts, design.n)
            fixed = (self._coupling, self._coefficients, table, density, step, substeps)
            advance(*fixed, first * substeps, state, pulls, lanes.to_lanes(noise), samples)
            yield (first + 1 + np.arange(count)) * design.noise_interval, samples

    def _start(self, seed: int, runs: range, step: float) -> tuple[Floats, Floats]:
        """The state, and a past for the extrapolation, which continues the first slope backwards."""

        def in_lanes(values: Any) -> Floats:
            parts = [values.real, values.imag] if self.model.is_complex else [values]
            return lanes.to_lanes(np.stack(parts, axis=-2))

        states = np.array([self.initial_state(seed, run) for run in runs])
        x, slope = states[:, 0], self.model.rates(states)[:, 0]
        ring = [(self.model.coupling @ (x - back * step * slope).T).T for back in (0, 2, 1)]
        return in_lanes(states), in_lanes(np.stack(ring, axis=1))
