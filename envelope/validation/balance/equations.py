"""Each tank's balance of currents, as linear equations in the errors of its parts.

The model's equation is averaged under a smooth window. Integration by parts then spares differentiating
the measured envelopes.

The residual is then linear in the error of every coupling, loss, tuning, gain and drive, however
large. No equation is integrated: the measured envelopes are used wherever a state is needed.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from circuitgen.design.design import Design
from circuitgen.support.arrays import Complexes
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.filtered_noise import filtered_noise
from envelope.model.equations import Model
from envelope.validation.balance.basis import Function, State, pump_basis, signal_basis, strength

_MIN_WINDOW_SAMPLES = 12
"""The minimum length of a window, in samples. A window is otherwise one spin time long."""
_WINDOW_OVERLAP = 3
OVERLAP_INFLATION = math.sqrt(_WINDOW_OVERLAP)
"""The factor on a standard error, for windows that share their samples."""


@dataclass(frozen=True, eq=False)
class Equation:
    """One equation of every spin, averaged under each window. Rates are per spin time."""

    residual: Complexes
    """The circuit's rate minus the model's, of shape (windows, n)."""
    terms: Mapping[str, Complexes]
    """What one unit of each error in a part would add to the residual, by the error's name."""
    basis: Complexes
    """The functions of which the model's own error is made, of shape (n, windows, functions)."""


class Balance(NamedTuple):
    signal: Equation
    pump: Equation


def averaged_basis(functions: Iterable[Function], windows: Sequence[Any]) -> Complexes:
    """Return the functions' means under `smooth_windows`. Single precision halves a large machine's."""
    means = []
    for function in functions:
        # SciPy would make the real windows complex, which doubles the work.
        parts = np.ascontiguousarray(function.values, np.complex128).view(np.float64)
        mean = (windows[function.derivative] @ parts).view(np.complex128)
        means.append(mean.T.astype(np.complex64))
    return np.stack(means, axis=-1)


def balance(
    design: Design, model: Model, envelopes: Envelopes, noise: Complexes | None, *, is_slaved: bool
) -> Balance:
    """Return the equations of every spin's two tanks. `is_slaved` is as for `pump_basis`."""
    state = np.asarray(envelopes.states / model.units, np.complex128)
    windows = smooth_windows(len(state), envelopes.interval / design.spin_time)
    mean, slope, curvature = windows
    x, p = state[:, 0], state[:, 1]
    u = model.drive_factor(state)
    rates = model.rates(state)
    mixing = model.mixing_rates(state)
    injected = np.zeros_like(x)
    if noise is not None:
        noise_rates = model.per_ampere[: len(noise)] * filtered_noise(
            design, noise, envelopes.times
        )
        rates[:, : len(noise)] += noise_rates
        injected = noise_rates[:, 0]

    def equation(tank: int, terms: Mapping[str, Complexes], basis: Iterable[Function]) -> Equation:
        # The leading correction to the slowly varying envelope approximation matters at low Q.
        carrier = (tank + 1) * design.omega * design.spin_time
        correction = 1j / carrier * (curvature @ state[:, tank] / 2 + slope @ mixing[:, tank])
        return Equation(
            residual=slope @ state[:, tank] - mean @ rates[:, tank] + correction,
            terms={name: mean @ term for name, term in terms.items()},
            basis=averaged_basis(basis, windows),
        )

    diode_admittance = design.limiter.admittance(design.omega) if design.limiter else 0j
    signal_terms = {
        "signal": x,
        "signal quadrature": 1j * x,
        "limiter": -model.limiter_rate * (model.limiter(np.abs(x) ** 2) + diode_admittance) * x,
        "gain": model.gain * p * x.conj(),
        "gain quadrature": 1j * model.gain * p * x.conj(),
        "constant": np.ones_like(x),
        "constant quadrature": 1j * np.ones_like(x),
        "annealing": injected,
    }
    pump_terms = {
        "drive": model.drive * u + 0j,
        "drive quadrature": 1j * model.drive * u,
        "pump": p,
        "pump quadrature": 1j * p,
        "depletion": -model.depletion * x * x,
    }
    own_state = State(
        x=x,
        p=p,
        u=u,
        noise=injected,
        pull=(model.coupling @ x.T).T + model.field,
        rate=rates[:, 0],
        compressed_pull=(model.coupling @ (x * strength(x)).T).T,
    )
    return Balance(
        signal=equation(0, signal_terms, signal_basis(own_state)),
        pump=equation(1, pump_terms, pump_basis(own_state, is_slaved=is_slaved)),
    )


def smooth_windows(samples: int, interval: float) -> list[Any]:
    """Return three sparse matrices, for the windowed means of a signal and its first two derivatives.

    `interval` is the sample spacing, in spin times.
    """
    length = min(max(_MIN_WINDOW_SAMPLES, round(1 / interval)), samples - 1)
    starts = np.arange(0, samples - length, math.ceil(length / _WINDOW_OVERLAP))
    angles = np.pi * np.arange(length + 1) / length
    rate = np.pi / (length * interval)
    sine, cosine = np.sin(angles), np.cos(angles)
    shapes = (
        sine**4,
        -4 * rate * sine**3 * cosine,
        4 * rate**2 * sine**2 * (3 * cosine**2 - sine**2),
    )
    columns = (starts[:, None] + np.arange(length + 1)).ravel()
    rows = np.arange(len(starts) + 1) * (length + 1)
    return [
        csr_array(
            (np.tile(shape / shapes[0].sum(), len(starts)), columns, rows), (len(starts), samples)
        )
        for shape in shapes
    ]
