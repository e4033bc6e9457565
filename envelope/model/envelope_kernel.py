"""The compiled integrator of the envelope equations, for one block of runs.

A step costs one sparse product. The coupling term is extrapolated over the step from its last
three values, as in Adams and Bashforth's method. Each spin's own terms, which are the fast ones in
a spike, then take a step of Kutta's method in registers. Both methods are of third order.

A spin's state is (x, y, p, q): the real and imaginary parts of its signal, then those of its pump.
`c` is the spin's record of coefficients, from `pack`.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from circuitgen.support.arrays import Floats, Records
from circuitgen.support.lane_functions import (
    Law,
    Rows,
    evaluate,
    multiply,
    multiply_pairs,
    padded_rows,
)
from circuitgen.support.lanes import (
    FLUSH_TO_ZERO,
    Lanes,
    inlined,
    interpolate,
    kernel,
    load,
    splat,
    store,
    swap_float_mode,
)
from envelope.model.equations import Model

Spin: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]
"""A spin's x, y, p and q, or their rates of change."""
OverStep: TypeAlias = tuple[Lanes, Lanes, Lanes]
"""A value at the start, the middle and the end of a step."""
Coefficients: TypeAlias = Lanes
"""One spin's record from `pack`."""
Limiter: TypeAlias = tuple[Law, float]
"""The limiter's law, and the factor that turns a power into a position in that law."""

_TERMS = (
    "field limiter drive_re drive_im signal_re signal_im gain_re gain_im pump_re pump_im depletion_re "
    "depletion_im kerr_xx kerr_xp kerr_px kerr_pp expansion signal_noise pump_noise "
    "loop_speed loop_target per_ceiling field_im"
)
_SQRT_DENSITY = 64
_SQRT_TABLE = np.sqrt(np.arange(12 * _SQRT_DENSITY, dtype=np.float32) / _SQRT_DENSITY)
_COEFFICIENTS = np.dtype([(name, np.float32) for name in _TERMS.split()])


def coupling_rows(model: Model) -> Rows:
    """Return the model's coupling. A complex matrix acts on real and imaginary parts in turn."""
    from scipy.sparse import kron

    matrix = model.coupling
    if np.iscomplexobj(matrix):
        matrix = (kron(matrix.real, np.eye(2)) + kron(matrix.imag, [[0, -1], [1, 0]])).tocsr()
    return padded_rows(matrix)


def pack(model: Model) -> Records:
    """Return the model's coefficients, as one record for each spin."""
    rates = (model.drive, model.signal_rate, model.gain, model.pump_rate, model.depletion)
    columns = [
        model.field.real,
        model.limiter_rate,
        *(part for rate in rates for part in (rate.real, rate.imag)),
        *model.kerr.reshape(4, -1),
        model.expansion,
        *model.per_ampere[:2],
        *model.loop_coefficients,
        model.field.imag,
    ]
    return np.rec.fromarrays(columns, dtype=_COEFFICIENTS).view(_COEFFICIENTS, np.ndarray)


@inlined
def _real_rates(c: Coefficients, table: Law, density: float, state: Spin, forcing: Spin) -> Spin:
    x, zero, p, _ = state
    power = x * x
    net = c.signal_re + c.gain_re * p - c.limiter * evaluate(table, power * density)
    return forcing[0] + net * x, zero, forcing[2] + c.pump_re * p - c.depletion_re * power, zero


@inlined
def complex_rates(c: Coefficients, table: Law, density: float, state: Spin, forcing: Spin) -> Spin:
    x, y, p, q = state
    power = x * x + y * y
    pump_power = p * p + q * q
    net_rate = c.signal_re - c.limiter * evaluate(table, power * density)
    detuning = c.signal_im + c.kerr_xx * power + c.kerr_xp * pump_power
    pump_detuning = c.pump_im + c.kerr_px * power + c.kerr_pp * pump_power
    expansion = 1 + c.expansion * pump_power
    effective_p, effective_q = expansion * p, expansion * q
    gain_re = c.gain_re * effective_p - c.gain_im * effective_q
    gain_im = c.gain_re * effective_q + c.gain_im * effective_p
    square_re, square_im = x * x - y * y, (x + x) * y
    return (
        forcing[0] + (net_rate + gain_re) * x + (gain_im - detuning) * y,
        forcing[1] + (net_rate - gain_re) * y + (gain_im + detuning) * x,
        forcing[2]
        + c.pump_re * p
        - pump_detuning * q
        - c.depletion_re * square_re
        + c.depletion_im * square_im,
        forcing[3]
        + c.pump_re * q
        + pump_detuning * p
        - c.depletion_re * square_im
        - c.depletion_im * square_re,
    )


@inlined
def _add_scaled(state: Spin, length: Lanes, rates: Spin) -> Spin:
    """Return state + length * rates."""
    return (
        state[0] + length * rates[0],
        state[1] + length * rates[1],
        state[2] + length * rates[2],
        state[3] + length * rates[3],
    )


@inlined
def _coupling_term(history: Floats, rows: tuple[int, int, int], row: int) -> OverStep:
    """Return the coupling term over the step, from the parabola through its last three values."""
    now = load(history, rows[0] + row)
    old = load(history, rows[1] + row)
    older = load(history, rows[2] + row)
    return now, 1.875 * now - 1.25 * old + 0.375 * older, 3 * (now - old) + older


@inlined
def _add_noise(
    forcing: OverStep, scale: Lanes, noise: Floats, row: int, n: int, fractions: OverStep
) -> OverStep:
    first = load(noise, row)
    level = scale * first
    slope = scale * (load(noise, row + n) - first)
    return (
        forcing[0] + level + fractions[0] * slope,
        forcing[1] + level + fractions[1] * slope,
        forcing[2] + level + fractions[2] * slope,
    )


@inlined
def clamp_power(ratio: Lanes) -> Lanes:
    for _ in range(6):  # Six squarings make the 64th power.
        ratio = ratio * ratio
    return ratio


@inlined
def _loop_rate(c: Coefficients, state: Spin, control: Lanes) -> Lanes:
    power = state[0] * state[0] + state[1] * state[1]
    clamp = clamp_power(c.per_ceiling * control)
    return c.loop_speed * (c.loop_target - interpolate(_SQRT_TABLE, power * _SQRT_DENSITY) - clamp)


@inlined
def _rates(parts: int, c: Coefficients, limiter_table: Limiter, state: Spin, forcing: Spin) -> Spin:
    if parts == 2:
        return complex_rates(c, limiter_table[0], limiter_table[1], state, forcing)
    return _real_rates(c, limiter_table[0], limiter_table[1], state, forcing)


@inlined
def _forcings(
    parts: int,
    c: Coefficients,
    spin: int,
    control: Lanes,
    coupling_inputs: tuple[Floats, tuple[int, int, int]],
    noise_inputs: tuple[Floats, int, OverStep],
) -> tuple[Spin, Spin, Spin]:
    """Return the forcing of x, y, p and q at the start, middle and end of the step.

    The forcing is the sum of the coupling, the field, the drive and the noise.
    """
    history, rows = coupling_inputs
    noise, interval, fractions = noise_inputs
    tanks, _, knots, n = noise.shape[:4]
    zero = splat(0, history)
    on_x = _coupling_term(history, rows, parts * spin)
    on_x = (on_x[0] + c.field, on_x[1] + c.field, on_x[2] + c.field)
    on_y = _coupling_term(history, rows, 2 * spin + 1) if parts == 2 else (zero, zero, zero)
    on_y = (on_y[0] + c.field_im, on_y[1] + c.field_im, on_y[2] + c.field_im)
    drive, drive_im = c.drive_re * control, c.drive_im * control
    on_p, on_q = (drive, drive, drive), (drive_im, drive_im, drive_im)
    row = interval * n + spin
    stride = knots * n
    if tanks >= 1:
        on_x = _add_noise(on_x, c.signal_noise, noise, row, n, fractions)
        if parts == 2:
            on_y = _add_noise(on_y, c.signal_noise, noise, row + stride, n, fractions)
    if tanks == 2:
        on_p = _add_noise(on_p, c.pump_noise, noise, row + parts * stride, n, fractions)
        if parts == 2:
            on_q = _add_noise(on_q, c.pump_noise, noise, row + 3 * stride, n, fractions)
    return (
        (on_x[0], on_y[0], on_p[0], on_q[0]),
        (on_x[1], on_y[1], on_p[1], on_q[1]),
        (on_x[2], on_y[2], on_p[2], on_q[2]),
    )


@inlined
def load_spin(parts: int, state: Floats, spin: int) -> Spin:
    """Return a spin's x, y, p and q. In the real model, y and q are zero."""
    at_x, at_p = parts * spin, parts * (state.shape[1] + spin)
    if parts == 1:
        return load(state, at_x), splat(0, state), load(state, at_p), splat(0, state)
    return load(state, at_x), load(state, at_x + 1), load(state, at_p), load(state, at_p + 1)


@inlined
def store_spin(parts: int, state: Floats, spin: int, values: Spin) -> None:
    at_x, at_p = parts * spin, parts * (state.shape[1] + spin)
    store(state, at_x, values[0])
    store(state, at_p, values[2])
    if parts == 2:
        store(state, at_x + 1, values[1])
        store(state, at_p + 1, values[3])


@inlined
def _runge_kutta(
    parts: int,
    c: Coefficients,
    limiter_table: Limiter,
    step: float,
    start: Spin,
    forcings: tuple[Spin, Spin, Spin],
) -> Spin:
    whole, half, sixth = np.float32(step), np.float32(step / 2), np.float32(step / 6)
    early = _rates(parts, c, limiter_table, start, forcings[0])
    middle = _rates(parts, c, limiter_table, _add_scaled(start, half, early), forcings[1])
    late = _rates(
        parts,
        c,
        limiter_table,
        _add_scaled(_add_scaled(start, -whole, early), whole + whole, middle),
        forcings[2],
    )
    return _add_scaled(start, sixth, _add_scaled(_add_scaled(early, 4, middle), 1, late))


def _build(parts: int, with_loop: bool = False) -> Callable[..., None]:
    """Return the integration kernel for `parts` = 1 (the real model) or 2 (the complex model).

    `with_loop` adds a board's loop. The compiler drops the unused branches.
    """

    @kernel
    def advance(
        coupling: Rows,
        coefficients: Records,
        limiter_table: Limiter,
        step: float,
        substeps: int,
        first_step: int,
        state: Floats,
        history: Floats,
        noise: Floats,
        samples: Floats,
    ) -> None:
        """Advance by len(samples) noise intervals of `substeps` steps, sampling x after each.

        coupling: a row for each spin; on a board whose couplers lag, one for each part of each.
        state: (2 or 3, n, parts), x, p and a loop's u.
        history: (3, n, parts), a ring buffer of the last three coupling terms.
        noise: (tanks, parts, intervals + 1, n), in amperes.  samples: (intervals, parts, n).
        """
        mode = swap_float_mode(FLUSH_TO_ZERO)
        n = len(coefficients)
        for count in range(len(samples) * substeps):
            interval, within = divmod(count, substeps)
            fractions = (
                np.float32(within / substeps),
                np.float32((within + 0.5) / substeps),
                np.float32((within + 1) / substeps),
            )
            slot = (first_step + count) % 3
            rows = (slot * parts * n, (slot + 2) % 3 * parts * n, (slot + 1) % 3 * parts * n)
            if parts == 2 and not (with_loop and len(coupling.starts) > n + 1):
                multiply_pairs(coupling, state[0], history[slot])
            else:
                multiply(coupling, state[0], history[slot])
            for spin in range(n):
                c = coefficients[np.uint64(spin)]
                control = load(state, 4 * n + 2 * spin) if with_loop else splat(1, state)
                forcings = _forcings(
                    parts, c, spin, control, (history, rows), (noise, interval, fractions)
                )
                new_state = _runge_kutta(
                    parts, c, limiter_table, step, load_spin(parts, state, spin), forcings
                )
                store_spin(parts, state, spin, new_state)
                if with_loop:
                    # The loop is far slower than a step, so Euler's method is enough for it.
                    store(
                        state, 4 * n + 2 * spin, control + step * _loop_rate(c, new_state, control)
                    )
            if within == substeps - 1:
                for spin in range(n):
                    for part in range(parts):
                        row = (interval * parts + part) * n + spin
                        store(samples, row, load(state, parts * spin + part))
        swap_float_mode(mode)

    return advance


advance_real = _build(parts=1)
advance_complex = _build(parts=2)
advance_with_loop = _build(parts=2, with_loop=True)
