"""The envelope engine for the phase model: it prepares seeded runs for the compiled kernel."""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from circuitgen.custom.design import CustomDesign
from circuitgen.physics.stimulus import NoiseCurrents, initial_phases, take_concatenated
from circuitgen.support import lanes
from circuitgen.support.arrays import Floats, Records
from circuitgen.support.lane_functions import pack_matrices, padded_rows
from envelope.model.locked.equations import PhaseModel
from envelope.model.locked.kernel import SPIN_RECORD, Terms, advance_phases

_ROWS_PER_CHUNK = 1 << 15
_STEPS_PER_CHUNK = 1 << 12


def _terms(model: PhaseModel, unit: float) -> Terms:
    coupling = model.coupling
    found = [
        (order, is_signed, harmonics[order] * unit)
        for order in coupling.orders
        for is_signed, harmonics in ((1, coupling.signed), (0, coupling.unsigned))
        if harmonics[order]
    ]
    orders, signs, values = (np.array(column) for column in zip(*found, strict=True))
    return Terms(orders, signs, values.real.astype(np.float32), values.imag.astype(np.float32))


def _spin_records(model: PhaseModel, unit: float) -> Records:
    records = np.zeros(len(model.fields), SPIN_RECORD)
    records["offset"] = model.offset
    records["lock"] = model.lock
    records["gain_re"] = model.noise_gain.real
    records["gain_im"] = model.noise_gain.imag
    records["field"] = model.fields / unit
    records["field_size"] = np.abs(model.fields) / unit
    return records


class PhaseEngine:
    """An integrator of one design's phase model. Threads may share one."""

    def __init__(self, design: CustomDesign) -> None:
        self.design = design
        model = PhaseModel.of(design)
        self._interval = design.noise_interval / design.spin_time
        steps = self._interval * model.steps_per_spin_time() / design.settings.step_scale
        self.substeps = math.ceil(steps)
        unit = 1 / design.resistance
        self._couplers = padded_rows(model.couplers / unit)
        self._magnitudes = padded_rows(model.magnitudes / unit)
        self._terms = _terms(model, unit)
        self._spins = _spin_records(model, unit)

    @property
    def layout(self) -> Hashable:
        """Return a key that is equal for engines whose runs can share the SIMD lanes of one block."""
        design = self.design
        arrays = (self._couplers.starts, self._couplers.columns, *self._terms)
        timing = (self._interval, self.substeps, design.noise_interval, design.noise.intervals)
        return timing, *(array.tobytes() for array in arrays)

    def signals(
        self, block: Sequence[tuple["PhaseEngine", int, range]], refine: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield chunks of times in seconds, each with (cos, sin) of shape (times, 2, n, lanes)."""
        design = self.design
        substeps = self.substeps * refine
        by_lane = [engine for engine, _, runs in block for _ in runs]
        matrices = (
            pack_matrices([engine._couplers for engine in by_lane]),
            pack_matrices([engine._magnitudes for engine in by_lane]),
        )
        spins = lanes.pack_lanes([engine._spins for engine in by_lane])
        phases = np.array(
            [initial_phases(e.design, s, run) for e, s, runs in block for run in runs]
        )
        points = lanes.to_lanes(np.stack([np.cos(phases), np.sin(phases)], axis=-1))
        width = points.shape[-1]
        scratch = lanes.zeros(3, design.n, 2, width=width)
        rates = lanes.zeros(2, design.n, width=width)
        sources = [NoiseCurrents(engine.design, seed, runs) for engine, seed, runs in block]
        noise = lanes.to_lanes(take_concatenated(sources, 1)[:, 0])
        chunk = max(1, min(_ROWS_PER_CHUNK // design.n, _STEPS_PER_CHUNK // substeps))
        for first in range(0, design.noise.intervals, chunk):
            count = min(chunk, design.noise.intervals - first)
            fresh = lanes.to_lanes(take_concatenated(sources, count)[:, 0])
            noise = np.concatenate([noise[:, -1:], fresh], axis=1)
            samples = lanes.zeros(count, 2, design.n, width=width)
            arrays = map(lanes.as_vectors, (points, scratch, rates, noise, samples))
            advance_phases(
                matrices, self._terms, spins, self._interval / substeps, substeps, *arrays
            )
            yield (first + 1 + np.arange(count)) * design.noise_interval, samples
