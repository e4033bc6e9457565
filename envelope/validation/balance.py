"""Each tank's balance of currents, as linear equations in the errors of its parts.

The model's equation is averaged under a smooth window. Integration by parts then spares differentiating
the measured envelopes.

The residual is then linear in the error of every coupling, loss, tuning, gain and drive, however
large. No equation is integrated: the measured envelopes are used wherever a state is needed.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from circuitgen.design.design import Design
from circuitgen.support.arrays import Complexes, Floats
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.filtered_noise import filtered_noise
from envelope.model.equations import Model

_MIN_WINDOW_SAMPLES = 12
"""The minimum length of a window, in samples. A window is otherwise one spin time long."""
_WINDOW_OVERLAP = 3


@dataclass(frozen=True, eq=False)
class Balance:
    """The residuals of the tanks' equations and their regressors, as rates per spin time.

    Arrays have the shape (equations, n): the real parts, then the imaginary ones.
    """

    residuals: tuple[Floats, Floats]
    """The circuit's rate minus the model's, for the signals and for the pumps."""
    terms: dict[str, Floats]
    """The regressors by name: what one unit of each error would add to its tank's residual."""


def balance(design: Design, model: Model, envelopes: Envelopes, noise: Complexes | None) -> Balance:
    """Return the residuals and regressors of every tank, averaged under smooth windows."""
    state = envelopes.states.astype(complex) / model.units
    interval = envelopes.interval / design.spin_time
    mean, slope, curvature = smooth_windows(len(state), interval)
    x, p = state[:, 0], state[:, 1]
    rates = model.rates(state)
    mixing = model.mixing_rates(state)
    injected = np.zeros_like(x)
    if noise is not None:
        noise_rates = model.per_ampere[: len(noise)] * filtered_noise(
            design, noise, envelopes.times
        )
        rates[:, : len(noise)] += noise_rates
        injected = noise_rates[:, 0]

    def stacked(values: Any) -> Floats:
        return np.concatenate([values.real, values.imag])

    def residual(tank: int) -> Floats:
        # The leading correction to the slowly varying envelope approximation matters at low Q.
        carrier = (tank + 1) * design.omega * design.spin_time
        correction = 1j / carrier * (curvature @ state[:, tank] / 2 + slope @ mixing[:, tank])
        return stacked(slope @ state[:, tank] - mean @ rates[:, tank] + correction)

    diode_admittance = design.limiter.admittance(design.omega) if design.limiter else 0j
    terms = {
        "signal": x,
        "signal quadrature": 1j * x,
        "constant": np.ones_like(x),
        "constant quadrature": 1j * np.ones_like(x),
        "limiter": -model.limiter_rate * (model.limiter(np.abs(x) ** 2) + diode_admittance) * x,
        "gain": model.gain * p * x.conj(),
        "gain quadrature": 1j * model.gain * p * x.conj(),
        "annealing": injected,
        "drive": model.drive * model.drive_factor(state) + 0j,
        "drive quadrature": 1j * model.drive * model.drive_factor(state),
        "pump": p,
        "pump quadrature": 1j * p,
        "depletion": -model.depletion * x * x,
    }
    means = {name: stacked(mean @ term) for name, term in terms.items()}
    return Balance((residual(0), residual(1)), means)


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
