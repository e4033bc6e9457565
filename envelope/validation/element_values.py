"""Measures every element of the circuit from its waveform, one tank at a time.

The estimates are used only for the verdict, and never for a prediction.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.tanks import (
    carrier_tanks,
    limiter_conductance,
    operating_pump,
    tuning_tolerances,
)
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Floats, Ints
from envelope.model.equations import Model
from envelope.validation.balance import Balance
from envelope.validation.excitation import weak_noise_factor
from envelope.validation.measured import Measured, of_each_spin
from envelope.validation.regression import SIGNIFICANCE, Fit, sparse_fit

# Detection limits: the relative errors that a run must be able to see, for an element to count as checked.
WEIGHT_LIMIT = 0.2
_DRIVE_LIMIT = 0.1
_LOSS_LIMIT = 0.2
_GAIN_LIMIT = 0.2
_LIMITER_LIMIT = 0.4
_ANNEALING_LIMIT = 0.3
_MIN_UNINTENDED_COUPLING = 0.05
"""The floor of the detection limit for a coupler that the design lacks, as a rate per spin time.

Above this floor, the limit is the conductance of the design's smallest weight.
"""
_MAX_TANK_EFFECT, _MAX_COUPLER_EFFECT = 3.0, 10.0
"""The caps on a regressor's effect, as multiples of the residual's norm.

The cap for a coupler or field is higher. Between spins that agree with it, the current from the neighbour
and the load on the tank nearly cancel, so both terms can be much larger than the residual.
"""
_CROSSBAR_COMPRESSION = 0.02
"""The fraction of a column's current that cubic distortion takes, when its input equals the tank's loss."""
_MIN_ACCURATE_CYCLES = 11
"""The number of carrier cycles per spin time below which the model's error grows."""
_AVERAGED_SPIN_TIMES = 100
"""The run length, in spin times, beyond which the model's error no longer averages out."""
_FULL_SEARCH_SPINS = 32
"""The largest size at which every pair is tested for a coupler. Above it, only suspect spins' pairs are."""
_SIGNAL_TERMS = (
    "signal",
    "signal quadrature",
    "limiter",
    "gain",
    "constant",
    "gain quadrature",
    "constant quadrature",
    "annealing",
)
_PUMP_TERMS = ("drive", "pump", "pump quadrature", "drive quadrature", "depletion")


def measure_elements(design: Design, model: Model, balance: Balance) -> list[Measured]:
    """Return the estimates of the couplers, fields, tanks, drives, limiters and annealing inputs."""
    # A board's pump follows its loop at once, which makes some regressors collinear: more gain
    # or depletion looks like less signal loss, pump loss like a weaker drive, and a phase error of the
    # gain or the drive like a detuned tank. The ones listed here are left out, and the others stand in.
    # The noise's gain is fitted only on a board, since no other circuit has an annealing input.
    collinear = ("gain", "pump", "depletion", "gain quadrature", "drive quadrature")
    excluded = collinear if design.loop else ("annealing",)
    balance = replace(balance, terms=balance.terms | {k: 0 * balance.terms[k] for k in excluded})
    rate_per_siemens = model.per_ampere * model.units
    weights = np.abs(np.concatenate([design.coupling_conductance, design.field_conductance]))
    min_limit = _MIN_UNINTENDED_COUPLING / rate_per_siemens[0].mean()
    if design.crossbar:
        # Any bit of a crossbar can be stuck, so its smallest weight is the lowest bit.
        levels = np.abs(np.concatenate([design.weights.couplings, design.weights.fields]))
        weights = weights / np.maximum(levels, 1)
    unintended_limit = (
        max(float(weights[weights > 0].min()), min_limit) if weights.any() else min_limit
    )
    partners, signal_fits = _signal_fits(
        design, model, balance, unintended_limit * rate_per_siemens[0]
    )
    pump_fits = [
        sparse_fit(
            _regressors(balance, _PUMP_TERMS, spin),
            balance.residuals[1][:, spin],
            np.array(_MAX_TANK_EFFECT),
            _error_inflation(design),
        )
        for spin in range(design.n)
    ]
    couplers = _couplers(design, partners, signal_fits, rate_per_siemens[0], unintended_limit)
    groups = [
        couplers,
        *_single_spin_elements(
            design, model, balance, partners, signal_fits, pump_fits, unintended_limit
        ),
    ]
    redundant = [("signal tank", "parametric gain"), ("pump tank", "loss")] if design.loop else []
    return [group for group in groups if (group.element, group.quantity) not in redundant]


def _error_inflation(design: Design) -> float:
    """Return the factor on the standard errors that allows for correlated residuals.

    The windows overlap. Without noise, the model's own error is smooth too, and does not average out.
    """
    return _error_growth(design) * (2.0 if design.noise.start or design.noise.end else 8.0)


def _error_growth(design: Design) -> float:
    """Return the factor by which the model's error grows if a spin time is only a few carrier cycles."""
    return max(1.0, _MIN_ACCURATE_CYCLES / (design.spin_time * design.f0)) ** 2


def _regressors(balance: Balance, names: tuple[str, ...], spin: int) -> Floats:
    return np.column_stack([balance.terms[name][:, spin] for name in names])


def _signal_fits(
    design: Design, model: Model, balance: Balance, unintended_rates: Floats
) -> tuple[list[Ints], list[Fit]]:
    """Return, for each spin, the spins that were tested for a coupler to it, and the fit of its signal."""
    matrix, all_spins = model.coupling, np.arange(design.n)

    def fit(spin: int, others: Ints) -> Fit:
        own_terms = _regressors(balance, _SIGNAL_TERMS, spin)
        regressors = np.hstack([own_terms, balance.terms["signal"][:, others]])
        max_effect = np.full(regressors.shape[1], _MAX_COUPLER_EFFECT)
        max_effect[: len(_SIGNAL_TERMS)] = _MAX_TANK_EFFECT
        max_effect[_SIGNAL_TERMS.index("constant")] = _MAX_COUPLER_EFFECT
        # A wrong coupler also changes its tank's load, so the loss is always fitted.
        return sparse_fit(
            regressors,
            balance.residuals[0][:, spin],
            max_effect,
            _error_inflation(design) * weak_noise_factor(design),
            forced=0,
        )

    partners: list[Ints] = np.split(matrix.indices, matrix.indptr[1:-1])
    fits = [fit(spin, others) for spin, others in enumerate(partners)]
    median_scatter = np.median([spin_fit.scatter for spin_fit in fits])
    for spin, spin_fit in enumerate(fits):
        extra_load = abs(spin_fit.values[0]) > max(
            unintended_rates[spin] / 2, SIGNIFICANCE * spin_fit.errors[0]
        )
        if design.n <= _FULL_SEARCH_SPINS or extra_load or spin_fit.scatter > 3 * median_scatter:
            partners[spin] = np.delete(all_spins, spin)
            fits[spin] = fit(spin, partners[spin])
    # In a long run the model's own error stops averaging out, and collinear regressors magnify it.
    length_ratio = max(1.0, design.duration / design.spin_time / _AVERAGED_SPIN_TIMES)
    return partners, [
        replace(spin_fit, errors=spin_fit.errors * length_ratio**0.5) for spin_fit in fits
    ]


def _couplers(
    design: Design,
    partners: list[Ints],
    fits: list[Fit],
    rate_per_siemens: Floats,
    unintended_limit: float,
) -> Measured:
    """Return each coupler's conductance: the inverse-variance mean of the estimates from its two ends."""
    n, own_count = design.n, len(_SIGNAL_TERMS)
    ends = np.repeat(np.arange(n), [len(others) for others in partners])
    others = np.concatenate(partners).astype(np.int64)
    values = np.concatenate([fit.values[own_count:] for fit in fits]) / rate_per_siemens[ends]
    precisions = (
        np.concatenate([fit.errors[own_count:] for fit in fits]) / rate_per_siemens[ends]
    ) ** -2.0
    designed_keys = design.problem.pairs @ [n, 1]
    fitted_keys = np.minimum(ends, others) * n + np.maximum(ends, others)
    keys, key_index = np.unique(np.concatenate([fitted_keys, designed_keys]), return_inverse=True)
    designed = np.bincount(
        key_index[len(fitted_keys) :], design.coupling_conductance, len(keys)
    ).astype(float)
    precision = np.bincount(key_index[: len(fitted_keys)], precisions, len(keys))
    weighted = np.bincount(key_index[: len(fitted_keys)], values * precisions, len(keys))
    with np.errstate(divide="ignore"):
        uncertainty = precision**-0.5
    return Measured(
        "coupler",
        "conductance",
        "S",
        np.column_stack(np.divmod(keys, n)),
        designed,
        weighted / np.where(precision > 0, precision, 1),
        uncertainty,
        np.where(designed, WEIGHT_LIMIT * np.abs(designed), unintended_limit),
    )


def _single_spin_elements(
    design: Design,
    model: Model,
    balance: Balance,
    partners: list[Ints],
    signal_fits: list[Fit],
    pump_fits: list[Fit],
    unintended_limit: float,
) -> Iterator[Measured]:
    """Yield the estimates of the elements that belong to a single spin."""
    tanks = carrier_tanks(design)
    signal_siemens_per_rate, pump_siemens_per_rate = 1 / (model.per_ampere * model.units)[:2]
    hertz_per_rate = 1 / (2 * np.pi * design.spin_time)
    signal_tolerance, pump_tolerance = tuning_tolerances(design)

    def term(fits: list[Fit], names: tuple[str, ...], name: str) -> Floats:
        column = names.index(name)
        return np.array([(fit.values[column], fit.errors[column]) for fit in fits]).T

    def signal(name: str) -> Floats:
        return term(signal_fits, _SIGNAL_TERMS, name)

    def pump(name: str) -> Floats:
        return term(pump_fits, _PUMP_TERMS, name)

    field, limiter = design.field_conductance, limiter_conductance(design, design.amplitude)
    # In a spin that keeps its sign, the model's error in the limiter is a nearly constant current, and so
    # is a field. A third of that error is added to the field's standard error.
    in_phase = np.split(balance.terms["signal"], 2)[0]
    model_errors = preset_of(design.settings).element_errors
    limiter_model_error = model_errors["nonlinear resistor conductance"] if design.loop else 0.0
    limiter_error = limiter_model_error * _LIMITER_LIMIT * limiter
    field_fit = signal("constant") * signal_siemens_per_rate
    field_fit[1] = np.hypot(
        field_fit[1], in_phase.mean(axis=0) ** 2 * limiter_error * weak_noise_factor(design) / 3
    )
    if design.crossbar:  # So is the compression in its rows and column, which the model lacks.
        total_input = np.abs(design.crossbar.conductance).sum(axis=1)
        compression = (
            _CROSSBAR_COMPRESSION * total_input * (total_input / tanks.signal.conductance) ** 2
        )
        field_fit[1] = np.hypot(field_fit[1], in_phase.mean(axis=0) ** 2 * compression)
    detection_limit = np.where(field, WEIGHT_LIMIT * np.abs(field), unintended_limit)
    yield of_each_spin("field", "conductance", "S", field, field_fit, detection_limit)

    if design.limiter:
        yield of_each_spin(
            "nonlinear resistor",
            "conductance",
            "S",
            limiter,
            signal("limiter") * limiter,
            _LIMITER_LIMIT * limiter,
        )
    if design.crossbar:  # A crossbar's weights do not load the tanks.
        growth, error = signal("signal")
        loss = np.array([-growth, error])
    else:
        loss = np.array(
            [_tank_loss(model, k, partners[k], fit) for k, fit in enumerate(signal_fits)]
        ).T
    total_loss = np.maximum(
        design.load + tanks.signal.conductance + limiter, signal_siemens_per_rate
    )
    # Gain and loss nearly cancel, and the model has each only to first order in 1 / Q. The 12 is empirical.
    truncation_error = (
        _error_growth(design) * total_loss / (12 * design.omega * tanks.signal.capacitance)
    )
    loss[1] = np.hypot(loss[1], truncation_error * total_loss / signal_siemens_per_rate)
    gain_fit = signal("gain")
    gain_fit[1] = np.hypot(gain_fit[1], truncation_error)
    yield of_each_spin(
        "signal tank",
        "loss",
        "S",
        tanks.signal.conductance,
        loss * signal_siemens_per_rate,
        _LOSS_LIMIT * total_loss,
    )
    gain = np.abs(tanks.gain)
    yield of_each_spin(
        "signal tank", "parametric gain", "S/V", gain, gain_fit * gain, _GAIN_LIMIT * gain
    )
    resonance = design.f0 + model.signal_rate.imag * hertz_per_rate
    tolerance = signal_tolerance * design.f0
    yield of_each_spin(
        "signal tank",
        "resonance",
        "Hz",
        resonance,
        signal("signal quadrature") * hertz_per_rate,
        tolerance,
    )

    if peak := design.noise.peak:
        fitted = signal("annealing") * peak
        yield of_each_spin("annealing input", "current", "A", peak, fitted, _ANNEALING_LIMIT * peak)

    drive = design.drive
    yield of_each_spin("drive", "current", "A", drive, pump("drive") * drive, _DRIVE_LIMIT * drive)
    # The detection limit of a pump's loss is relative to the total load on its drive.
    load = drive / np.maximum(operating_pump(design), model.units[1])
    yield of_each_spin(
        "pump tank",
        "loss",
        "S",
        tanks.pump.conductance,
        -pump("pump") * pump_siemens_per_rate,
        _LOSS_LIMIT * load,
    )
    resonance = 2 * design.f0 + model.pump_rate.imag * hertz_per_rate
    tolerance = pump_tolerance * 2 * design.f0
    yield of_each_spin(
        "pump tank",
        "resonance",
        "Hz",
        resonance,
        pump("pump quadrature") * hertz_per_rate,
        tolerance,
    )


def _tank_loss(model: Model, spin: int, partners: Ints, fit: Fit) -> tuple[float, float]:
    """Return a tank's extra loss and its standard error, without the load of faulty couplers and field."""
    designed = np.zeros(len(fit.values))
    designed[_SIGNAL_TERMS.index("constant")] = model.field[spin]
    weight_columns = [
        k for k in fit.selected if k >= len(_SIGNAL_TERMS) or _SIGNAL_TERMS[k] == "constant"
    ]
    for column in weight_columns:
        if column >= len(_SIGNAL_TERMS):
            designed[column] = model.coupling[spin, partners[column - len(_SIGNAL_TERMS)]]
    load = np.sum(np.abs(designed + fit.values)[weight_columns] - np.abs(designed)[weight_columns])
    return float(-fit.values[0] - load), float(np.linalg.norm(fit.errors[[0, *weight_columns]]))
