"""The solver of Leleu, Yamamoto, McMahon and Aihara (arXiv:1810.12565), by Euler's method.

    dx/dt = -x - x^3 + e W x        de/dt = -beta (x^2 - a) e

Each error variable e evens out a spin's amplitude, which makes every local optimum unstable. The
target a rises while the state is worse than the best one seen, as in the chaotic amplitude control of
Leleu et al., Commun. Phys. 4, 266 (2021). The speed beta grows from zero, and starts again when
nothing has improved for a while. The constants are ours, from random problems.
"""

from functools import partial

import numpy as np

from circuitgen.support import lanes
from circuitgen.support.arrays import Floats
from circuitgen.support.lane_functions import Rows, multiply, padded_rows
from circuitgen.support.lanes import LANES, kernel
from parametron.baselines.quadratic_form import QuadraticForm
from parametron.running.threads import Progress, run_tasks

RUNS = 16
_STEP = 0.06
_STEPS_PER_CALL = 200
_STEPS_PER_SPIN = 40
_MIN_STEPS = 4000
_MAX_STEPS = 60_000
_TARGET = 1.5
"""The target a at the best state."""
_TARGET_RISE = 1.5
"""The most by which the target rises."""
_TARGET_SLOPE = 20.0
"""The slope of that rise against the relative shortfall."""
_RAMP = 2e-4
"""The rise of beta per step."""
_PATIENCE = 3000
"""The number of steps without an improvement after which beta restarts."""


def leleu(form: QuadraticForm, seed: int, workers: int | None, progress: Progress) -> Floats:
    """Return the best objective that each run passes through, the best first."""
    size = form.matrix.shape[0]
    norms = np.sqrt(form.matrix.power(2).sum(axis=1))
    matrix = padded_rows(form.matrix / (np.median(norms[norms > 0]) if norms.any() else 1))
    calls = int(np.clip(_STEPS_PER_SPIN * size, _MIN_STEPS, _MAX_STEPS)) // _STEPS_PER_CALL

    def block(number: int, report: Progress) -> Floats:
        state = lanes.zeros(6, size)
        records = np.zeros((3, LANES))
        state[0] = np.random.default_rng([seed, 3, number]).normal(0, 0.1, (size, LANES))
        state[1] = 1
        records[0] = -np.inf
        for call in range(calls):
            _advance(matrix, state, records)
            report((call + 1) / calls)
        return np.array(state[2])

    best_signs_by_block = run_tasks(
        [partial(block, k) for k in range(RUNS // LANES)], workers, progress
    )
    return form.objectives(np.hstack(best_signs_by_block))


@kernel
def _advance(matrix: Rows, state: Floats, records: Floats) -> None:
    """Advance every lane's run by _STEPS_PER_CALL Euler steps.

    `records` holds each run's best value, its steps since beta restarted, and its steps since the best
    value improved.
    """
    x, errors, best_signs = state[0], state[1], state[2]
    signs, local_fields, sign_fields = state[3], state[4], state[5]
    target = np.empty(LANES, np.float32)
    speed = np.empty(LANES, np.float32)
    step = np.float32(_STEP)
    one = np.float32(1)
    limit = np.float32(1.5 * np.sqrt(_TARGET + _TARGET_RISE))
    for _ in range(_STEPS_PER_CALL):
        multiply(matrix, x, local_fields)
        multiply(matrix, signs, sign_fields)
        values = np.zeros(LANES)
        for spin in range(len(x)):
            for run in range(LANES):
                values[run] += signs[spin, run] * sign_fields[spin, run]
        for run in range(LANES):
            records[1:, run] += 1
            if values[run] > records[0, run]:
                records[0, run] = values[run]
                records[2, run] = 0
                best_signs[:, run] = signs[:, run]
            if records[2, run] > _PATIENCE:
                records[1:, run] = 0
            shortfall = (records[0, run] - values[run]) / (abs(records[0, run]) + 1e-30)
            target[run] = _TARGET + _TARGET_RISE * np.tanh(_TARGET_SLOPE * shortfall)
            speed[run] = _STEP * min(_RAMP * records[1, run], 1.0)
        for spin in range(len(x)):
            for run in range(LANES):
                old_x = x[spin, run]
                error = errors[spin, run]
                new_x = old_x + step * (
                    error * local_fields[spin, run] - (one + old_x * old_x) * old_x
                )
                # The limits keep Euler's method stable, whatever the weights.
                x[spin, run] = min(max(new_x, -limit), limit)
                error -= speed[run] * (old_x * old_x - target[run]) * error
                errors[spin, run] = min(max(error, np.float32(1e-6)), np.float32(1e6))
                signs[spin, run] = one if new_x >= 0 else -one
