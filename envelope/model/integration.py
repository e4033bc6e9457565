"""The envelope engine, which prepares seeded runs and integrates them in the compiled kernel."""

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.stimulus import NoiseCurrents, initial_envelope, take_concatenated
from circuitgen.physics.tanks import LimiterTable
from circuitgen.support import lanes
from circuitgen.support.arrays import Floats
from circuitgen.support.lane_functions import pack_matrices, packed_law
from envelope.model.envelope_kernel import (
    advance_complex,
    advance_real,
    advance_with_loop,
    coupling_rows,
    pack,
)
from envelope.model.time_step import engine_model, refuse_stiff, steps_per_readout

_ROWS_PER_CHUNK = 1 << 15
_STEPS_PER_CHUNK = 1 << 12
_KERNELS = {"real": advance_real, "complex": advance_complex, "loop": advance_with_loop}
_HISTORY_ROWS = 3


@lru_cache(maxsize=8)  # The draws of one design share their table.
def _packed_limiter(table: LimiterTable) -> tuple[Any, np.float32]:
    return packed_law(table.siemens, table.density)


class EnvelopeEngine:
    """An integrator of one design's envelope equations. Threads may share one."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.model = engine_model(design)
        self._interval = design.noise_interval / design.spin_time
        self.substeps = steps_per_readout(design, self.model)
        refuse_stiff(design, self.substeps)
        self.coupling = coupling_rows(self.model)
        self.coefficients = pack(self.model)
        self.limiter_table = _packed_limiter(self.model.limiter)

    @property
    def layout(self) -> Hashable:
        """Return a key that is equal for engines whose runs can share the SIMD lanes of one block."""
        design = self.design
        noise = (design.noise_interval, design.noise.intervals, design.noise.present)
        arrays = (self.coupling.starts, self.coupling.columns, *map(np.array, self.limiter_table))
        kinds = (self.model.is_complex, self.model.kernel, design.noise.thermal)
        return self._interval, self.substeps, noise, kinds, *(array.tobytes() for array in arrays)

    def initial_state(self, seed: int, run: int) -> Any:
        volts = np.array([initial_envelope(self.design, seed, run), *self.model.initial_volts])
        return (volts if self.model.is_complex else volts.real) / self.model.units

    def step(self, refine: int) -> float:
        """Return the time step in spin times, shortened by the factor `refine`."""
        return self._interval / (self.substeps * refine)

    def start(self, seed: int, runs: range, step: float) -> Floats:
        """Return the kernel's initial data, of shape (runs, rows, n, parts).

        The first three rows are the history of the coupling term, and the rest are the state. The
        history comes from extrapolating the initial slope backwards.
        """
        states = np.array([self.initial_state(seed, run) for run in runs])
        x = states[:, 0]
        slope = self.model.rates(states)[:, 0]
        history = [(self.model.coupling @ (x - back * step * slope).T).T for back in (0, 2, 1)]
        rows = np.concatenate([np.stack(history, axis=1), states], axis=1)
        return np.stack([rows.real, rows.imag] if self.model.is_complex else [rows], axis=-1)

    def signals(
        self, block: Sequence[tuple["EnvelopeEngine", int, range]], refine: int
    ) -> Iterator[tuple[Floats, Floats]]:
        return signals(block, refine)


def signals(
    block: Sequence[tuple[EnvelopeEngine, int, range]], refine: int = 1
) -> Iterator[tuple[Floats, Floats]]:
    """Yield chunks of times in seconds, each with x of shape (times, parts, n, lanes).

    The block has engines of one layout, each with a seed and its runs; at most WIDE_LANES runs.
    The parts are the real one and, for the complex model, the imaginary one.
    """
    first_engine = block[0][0]
    design = first_engine.design
    step = first_engine.step(refine)
    substeps = first_engine.substeps * refine
    parts = 2 if first_engine.model.is_complex else 1
    by_lane = [engine for engine, _, runs in block for _ in runs]
    coupling = pack_matrices([engine.coupling for engine in by_lane])
    coefficients = lanes.pack_lanes([engine.coefficients for engine in by_lane])
    start = lanes.to_lanes(np.concatenate([e.start(seed, runs, step) for e, seed, runs in block]))
    advance = _KERNELS[first_engine.model.kernel]
    sources = [NoiseCurrents(e.design, seed, runs, parts) for e, seed, runs in block]
    noisy = design.noise.present
    width = start.shape[-1]
    if noisy:
        last = lanes.to_lanes(take_concatenated(sources, 1))
    else:
        last = lanes.zeros(0, parts, 1, design.n, width=width)
    history = start[:_HISTORY_ROWS]
    state = start[_HISTORY_ROWS:]
    chunk = max(1, min(_ROWS_PER_CHUNK // design.n, _STEPS_PER_CHUNK // substeps))
    for first in range(0, design.noise.intervals, chunk):
        count = min(chunk, design.noise.intervals - first)
        noise = last
        if noisy:
            noise = np.concatenate(
                [last, lanes.to_lanes(take_concatenated(sources, count))], axis=2
            )
            last = noise[:, :, -1:]
        samples = lanes.zeros(count, parts, design.n, width=width)
        fixed = (coupling, coefficients, first_engine.limiter_table, step, substeps)
        advance(*fixed, first * substeps, *map(lanes.as_vectors, (state, history, noise, samples)))
        yield (first + 1 + np.arange(count)) * design.noise_interval, samples
