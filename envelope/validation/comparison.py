"""Measures how far demodulated envelopes are from the model's.

The machine is chaotic, so two correct runs soon diverge. The model is therefore restarted
from the circuit's state once a spin time, and only has to predict that far.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from circuitgen.support.arrays import Complexes, Floats
from envelope.model.equations import EXTENDED, PAPER, Model
from envelope.validation.spin_power import final_amplitudes, power_shares
from envelope.validation.windows import COARSE_TOLERANCE, Windows

DIVERGENCE_THRESHOLD = 0.2
"""The RMS difference of the signals, as a fraction of Asat, at which two runs have diverged."""
MAX_FULL_WEIGHT_GROWTH = 10.0
"""The factor by which the model may amplify a perturbation before a window's error loses weight."""
_PERTURBATION = 1e-3
"""The perturbation of each signal that measures the model's sensitivity, as a fraction of Asat."""
_FREE_RUN_WINDOWS = 60
_ABLATION_WINDOWS = 40
_VARIANTS = {
    "extended": EXTENDED,
    "paper": PAPER,
    **{
        f"without {effect}": replace(EXTENDED, **{effect: False})
        for effect in ("quadrature", "kerr", "detuning", "losses", "parasitics")
    },
}


@dataclass(frozen=True)
class Variant:
    """The window errors of one form of the model."""

    name: str
    signal_error: float
    pump_error: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """How far a circuit is from the model. Errors are relative RMS errors of the in-phase envelopes."""

    signal_error: float
    pump_error: float
    spin_errors: Floats
    """Each spin's signal error, then its pump error, of shape (2, n)."""
    hold_error: float
    """The signal error of predicting no change: each window's first value is held."""
    time_to_part: float | None
    """The time in seconds at which a model that is never restarted diverges; None if it does not."""
    free_run_time: float
    """The time in seconds up to which the model ran without a restart."""
    quadrature_share: float
    """The fraction of the signals' power that is in quadrature."""
    constraint_error: float
    """The RMS over the spins of mean(Re A^2) / Asat^2 - 1, in the second half of the run."""
    variants: list[Variant]
    window: int
    """The number of samples from one restart to the next."""
    unweighted_signal_error: float | None = None
    """`signal_error` with every window at full weight. From here on, fields are None in older results."""
    unweighted_pump_error: float | None = None
    power_shares: Floats | None = None
    """The ratio of each spin's power to the model's, in the second half of the run."""
    final_amplitude_error: float | None = None
    """The RMS over the spins of mean(|A|) / Asat - 1, in the last tenth of the run."""
    loop_errors: Floats | None = None
    """Each loop's rate error on a board, as a fraction of Asat; -1 for a loop that was not compared."""
    lowest_power_shares: Floats | None = None
    """Each spin's power in the weakest of the model's runs, over their mean."""


@dataclass(frozen=True, eq=False)
class Predictions:
    """The models' envelopes in volts, from the first sample on."""

    extended: Complexes
    paper: Floats
    """The paper's model, restarted once a spin time like `extended`, for the first windows only."""
    free: Complexes
    """The extended model, never restarted."""


def _mean_square(volts: Any) -> Any:
    """Return the mean square of the in-phase part, for each tank and spin."""
    return np.mean(volts.real.reshape(-1, *volts.shape[-2:]) ** 2, axis=0, dtype=float)


def _relative_rms(error: Any, power: Any) -> Any:
    return np.sqrt(error / np.maximum(power, 1e-60))


def _overall_errors(predicted: Any, actual: Any) -> list[float]:
    """Return the relative RMS error of the signals and of the pumps, over all spins."""
    errors = _relative_rms(_mean_square(predicted - actual).mean(1), _mean_square(actual).mean(1))
    return [float(error) for error in errors]


def _error_weights(windows: Windows, model: Model, predicted: Any) -> Any:
    """Return each error's weight: 1, or less where the model is too sensitive to its initial state.

    A signal that hovers at zero under a high pump can go either way, in two correct simulations.
    """
    states = windows.envelopes.states[windows.starts].astype(complex)
    states[:, 0] += _PERTURBATION * windows.design.amplitude
    perturbed = windows.predict_joined(model, windows.starts, windows.window_samples, states=states)
    sensitivity = np.abs(perturbed - predicted)[1:, :1] / (_PERTURBATION * windows.design.amplitude)
    growth = sensitivity.reshape(-1, windows.window_samples, 1, windows.design.n).max(axis=1)
    return np.repeat(
        MAX_FULL_WEIGHT_GROWTH / np.maximum(growth, MAX_FULL_WEIGHT_GROWTH),
        windows.window_samples,
        axis=0,
    )


def _one_window_ahead(windows: Windows, model: Model) -> tuple[Any, Any]:
    """Return the model's prediction of every window, and the same with each error weighted."""
    predicted = windows.predict_joined(model, windows.starts, windows.window_samples)
    actual = windows.volts[1 : len(predicted)]
    return predicted, actual + (predicted[1:] - actual) * _error_weights(windows, model, predicted)


def window_errors(windows: Windows) -> list[float]:
    """Return only the signal error and the pump error of `compare`."""
    predicted, weighted = _one_window_ahead(windows, Model.of(windows.design))
    return _overall_errors(weighted, windows.volts[1 : len(predicted)])


def compare(
    windows: Windows, power_states: Complexes | None = None
) -> tuple[Comparison, Predictions]:
    """Return the model's errors against the circuit, and the model's predictions.

    Nothing is fitted: the model gets the design's values, the run's noise and an initial state.
    `power_states` are the `states` of `power_shares`.
    """
    design = windows.design
    starts = windows.starts
    length = windows.window_samples
    model = Model.of(design)
    predicted, weighted = _one_window_ahead(windows, model)
    actual = windows.volts[1 : len(predicted)]
    signal_error, pump_error = _overall_errors(weighted, actual)
    # Each spin's error is normalised by at least the mean power, so a weak spin is not penalised.
    power = _mean_square(actual)
    power = np.maximum(power, power.mean(axis=1, keepdims=True))
    held = np.repeat(windows.volts[starts], length, axis=0)

    free_run_samples = min(len(starts), _FREE_RUN_WINDOWS) * length
    free = windows.predict_joined(model, starts[:1], free_run_samples, tolerance=COARSE_TOLERANCE)
    distance = np.sqrt(np.mean((free - windows.volts[: len(free)])[:, 0].real ** 2, axis=1))
    diverged = np.flatnonzero(distance > DIVERGENCE_THRESHOLD * design.amplitude)

    x = windows.volts[:, 0].astype(complex) / design.amplitude
    constraint = (x[len(x) // 2 :] ** 2).real.mean(axis=0) - 1
    unweighted = _overall_errors(predicted[1:], actual)
    powers = power_shares(windows, model, power_states)
    final = final_amplitudes(design, windows.envelopes)
    comparison = Comparison(
        signal_error=signal_error,
        pump_error=pump_error,
        spin_errors=_relative_rms(_mean_square(weighted - actual), power),
        hold_error=_overall_errors(held, actual)[0],
        time_to_part=float(windows.times[diverged[0]]) if len(diverged) else None,
        free_run_time=float(windows.times[len(free) - 1]),
        quadrature_share=float(_relative_rms((x.imag**2).sum(), (np.abs(x) ** 2).sum()) ** 2),
        constraint_error=float(np.sqrt(np.mean(constraint**2))),
        variants=_variants(windows, model),
        window=length,
        unweighted_signal_error=unweighted[0],
        unweighted_pump_error=unweighted[1],
        power_shares=powers.shares,
        lowest_power_shares=powers.lowest_shares,
        final_amplitude_error=float(np.sqrt(np.mean((final - 1) ** 2))),
    )
    paper = windows.predict_joined(Model.of(design, PAPER), starts[:_FREE_RUN_WINDOWS], length)
    return comparison, Predictions(predicted, paper.real, free)


def _variants(windows: Windows, extended: Model) -> list[Variant]:
    """Return the errors of each form of the model. Leaving out an effect that is absent changes nothing."""
    extended_errors = _variant_errors(windows, extended)
    variants = []
    for name, effects in _VARIANTS.items():
        model = Model.of(windows.design, effects)
        if _same_terms(model, extended):
            variants.append(Variant(name, *extended_errors))
        else:
            variants.append(Variant(name, *_variant_errors(windows, model)))
    return variants


def _same_terms(one: Model, other: Model) -> bool:
    """Return whether two models of one design agree, to rounding, in every term that an effect changes."""
    terms = ("signal_rate", "pump_rate", "gain", "depletion", "kerr", "expansion")
    return one.is_complex == other.is_complex and all(
        np.allclose(getattr(one, term), getattr(other, term), rtol=0, atol=1e-9) for term in terms
    )


def _variant_errors(windows: Windows, model: Model) -> list[float]:
    starts = windows.starts[:: math.ceil(len(windows.starts) / _ABLATION_WINDOWS)]
    samples, predicted = windows.predict_all(model, starts, windows.window_samples)
    return _overall_errors(predicted, windows.volts[samples])
