"""Integrates the model from many given states, several side by side in the compiled kernel."""

from dataclasses import replace

import numpy as np

from circuitgen.support import lanes
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.support.errors import SimulatorError
from envelope.model import restart_kernel
from envelope.model.envelope_kernel import coupling_rows, pack
from envelope.model.equations import Model

MAX_STATES = lanes.LANES


class Restarts:
    """An integrator of one model. It gives what `Model.integrate` gives, in single precision."""

    def __init__(self, model: Model) -> None:
        self._is_complex = model.is_complex
        if not model.is_complex:
            # Without these terms, the complex equations keep a real state real.
            model = replace(model, kerr=0 * model.kerr, expansion=0 * model.expansion)
        self._equations = restart_kernel.Equations(
            coupling=coupling_rows(model),
            coefficients=pack(model),
            limiter_table=model.limiter.siemens.astype(np.float32),
            limiter_density=float(model.limiter.density),
        )

    def integrate(
        self, states: Complexes, currents: Complexes, span: float, samples: int, tolerance: float
    ) -> Complexes:
        """Return x and p at even intervals up to `span` spin times, of shape (states, samples, 2, n).

        `states` has the shape (at most MAX_STATES, 2 or 3, n). `currents` is noise in amperes, of shape
        (states, knots, tanks, n), with no tanks if there is none. Its knots are evenly spaced from 0 to
        `span`, and each sample is at one of them.
        """
        count, rows, n = states.shape
        work = lanes.zeros(restart_kernel.WORK_STATES, 3, n, 2)
        work[restart_kernel.STATE, 2, :, 0] = 1  # Without a loop, the drive stays whole.
        work[restart_kernel.STATE, :rows] = self._in_lanes(states)
        trajectories = lanes.zeros(samples, 2, n, 2)
        has_finished = restart_kernel.integrate(
            self._equations,
            noise=self._in_lanes(currents),
            interval=span / (currents.shape[1] - 1),
            tolerance=tolerance,
            work=work,
            by_lane=lanes.zeros(1),
            samples=trajectories,
        )
        if not has_finished:
            raise SimulatorError(
                "The envelope model could not be integrated: its steps became too short. "
                "Check that the waveform is in volts and belongs to this design."
            )
        parts = np.ascontiguousarray(np.moveaxis(trajectories, -1, 0)[:count])
        values = parts.view(np.complex64)[..., 0]
        return np.asarray(values if self._is_complex else values.real)

    def _in_lanes(self, values: Complexes) -> Floats:
        """Return the real and imaginary parts, with the first axis moved into the lanes.

        Spare lanes repeat the last entry, so that they ask for no shorter step than it does.
        """
        filled = values[np.minimum(np.arange(MAX_STATES), len(values) - 1)]
        numbers = np.ascontiguousarray(filled if self._is_complex else filled.real, np.complex64)
        return lanes.to_lanes(numbers[..., None].view(np.float32))
