"""Plots of the circuit's waveform and envelopes beside the model."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from circuitgen.design.design import SIGNAL_PHASE, Design
from envelope.model.equations import Model
from envelope.validation.validator import PumpedValidation
from parametron.plots.figures import CIRCUIT, MODEL, NEUTRAL, PAPER, figure, literal

_SHOWN_SPINS = 3
_MAX_NAMED_SPINS = 64
_MAX_TICKS = 20
_MAX_IMAGE_COLUMNS = 1500
_TIME = "time (µs)"


def carrier_plot(design: Design, validation: PumpedValidation) -> Figure:
    fig, axes = figure(4.2, 2, 2, width_ratios=[2, 1], sharex="col")
    times = validation.carrier.times
    envelopes = validation.envelopes
    covered = envelopes.times <= max(times[-1], envelopes.times[0])
    centres = envelopes.times[covered]
    phasors = envelopes.volts[covered, :, 0]
    # Not at the very end, where the close-up would lack its second half.
    peak = int(np.argmax(np.abs(phasors[: len(phasors) * 9 // 10 + 1, 0])))
    in_zoom = np.abs(times - centres[peak]) * design.f0 < 2
    for tank, (name, phase) in enumerate((("signal", SIGNAL_PHASE), ("pump", 0.0))):
        wave = validation.carrier.volts[:, tank]
        wave = 1e3 * (wave - wave.mean())
        overview, zoom = axes[tank]
        overview.fill_between(
            *_extremes(1e6 * times, wave), color=CIRCUIT, alpha=0.45, lw=0, label="waveform"
        )
        amplitude = 1e3 * np.abs(phasors[:, tank])
        overview.plot(1e6 * centres, amplitude, color="black", lw=1.2, label="envelope")
        overview.plot(1e6 * centres, -amplitude, color="black", lw=1.2)
        overview.axvline(1e6 * centres[peak], color=NEUTRAL, lw=0.6, ls=":")
        overview.set_ylabel(f"{name} (mV)")
        rebuilt = phasors[peak, tank] * np.exp(
            1j * ((tank + 1) * design.omega * times[in_zoom] + phase)
        )
        cycles = (times[in_zoom] - centres[peak]) * design.f0
        zoom.plot(cycles, wave[in_zoom], ".", color=CIRCUIT, ms=4, label="samples")
        zoom.plot(cycles, 1e3 * rebuilt.real, color="black", lw=0.7, label="from the envelope")
    for axis, label in zip(axes[1], (_TIME, "carrier cycles from the dotted line"), strict=True):
        axis.set_xlabel(label)
    for axis in axes[0]:
        axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize=9)
    return fig


def _extremes(times: Any, wave: Any) -> tuple[Any, Any, Any]:
    """Return the time, minimum and maximum of each bin: a pixel wide, and at least about a cycle."""
    starts = np.arange(0, len(times), max(64, len(times) // 600))
    return times[starts], np.minimum.reduceat(wave, starts), np.maximum.reduceat(wave, starts)


def _shown_spins(validation: PumpedValidation, samples: int) -> list[int]:
    """Return the spin with the largest error, and then those whose signals move most."""
    signals = validation.envelopes.volts[:samples, 0].real
    worst = int(np.argmax(validation.comparison.spin_errors.max(axis=0)))
    most_varying = np.argsort(-signals.std(axis=0))[:_SHOWN_SPINS].tolist()
    return list(dict.fromkeys([worst, *most_varying]))[:_SHOWN_SPINS]


def _plot_windows(axis: Any, times: Any, values: Any, window: int, **style: Any) -> None:
    """Plot a prediction with a gap at each restart, so that two windows do not look joined."""
    gaps = np.arange(window + 1, len(values), window)
    axis.plot(
        np.insert(times[: len(values)], gaps, np.nan), np.insert(values, gaps, np.nan), **style
    )


def overlay_plot(design: Design, validation: PumpedValidation, samples: int) -> Figure:
    spins = _shown_spins(validation, samples)
    window = validation.comparison.window
    count = samples + 1
    times = 1e6 * validation.envelopes.times[:count]
    fig, axes = figure(1.0 + 1.4 * len(spins), len(spins), 2, sharex=True)
    for row, spin in zip(axes, spins, strict=True):
        for tank, axis in enumerate(row):
            circuit = 1e3 * validation.envelopes.volts[:count, tank, spin].real
            model = 1e3 * validation.predictions.extended[:count, tank, spin].real
            axis.axhline(0, color=NEUTRAL, lw=0.4)
            axis.plot(times, circuit, color=CIRCUIT, lw=3.2, alpha=0.45, label="circuit")
            _plot_windows(
                axis,
                times,
                model,
                window,
                color=MODEL,
                lw=1,
                label="model, restarted each spin time",
            )
        row[0].set_ylabel(f"spin {literal(design.problem.labels[spin], 10)}")
    for tank, title in enumerate(("signal envelope (mV)", "pump envelope (mV)")):
        axes[0, tank].set_title(title, fontsize=10)
        axes[-1, tank].set_xlabel(_TIME)
    fig.legend(
        *axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return fig


def models_plot(design: Design, validation: PumpedValidation, samples: int) -> Figure:
    """Return a plot of the paper's model and the extended one for the same spin, each above its error."""
    predictions = validation.predictions
    window = validation.comparison.window
    count = min(samples + 1, len(predictions.paper))
    times = 1e6 * validation.envelopes.times[:count]
    circuit = validation.envelopes.volts[:count, 0].real
    spin = int(np.argmax(np.abs(predictions.paper[:count, 0] - circuit).sum(axis=0)))
    fig, axes = figure(3.8, 2, 2, sharex=True, sharey="row", height_ratios=[2, 1])
    models = (
        ("the paper's model", predictions.paper, PAPER),
        ("extended model", predictions.extended, MODEL),
    )
    for (upper, lower), (name, volts, colour) in zip(axes.T, models, strict=True):
        model = volts[:count, 0, spin].real
        upper.plot(times, 1e3 * circuit[:, spin], color=CIRCUIT, lw=3.2, alpha=0.45)
        _plot_windows(upper, times, 1e3 * model, window, color=colour, lw=1)
        _plot_windows(lower, times, 1e3 * (model - circuit[:, spin]), window, color=colour, lw=1)
        upper.set_title(f"circuit and {name}", fontsize=10)
        lower.set_xlabel(_TIME)
    axes[0, 0].set_ylabel(f"spin {literal(design.problem.labels[spin], 10)} (mV)")
    axes[1, 0].set_ylabel("error (mV)")
    return fig


def errors_plot(design: Design, validation: PumpedValidation) -> Figure:
    fig, axes = figure(2.8, 1, 2, width_ratios=[2, 1])
    spin_axis, free_run = axes[0]
    comparison = validation.comparison
    spin_numbers = np.arange(design.n)
    for errors, name, style in zip(
        comparison.spin_errors, ("signal", "pump"), ("o", "x"), strict=True
    ):
        spin_axis.plot(
            spin_numbers, 100 * errors, style, ms=4 if design.n < 200 else 1.5, label=name
        )
    limit = next(check.limit for check in validation.checks if check.name == "worst signal error")
    spin_axis.axhline(100 * limit, color="black", lw=1, ls="--", label="limit")
    spin_axis.set(yscale="log", ylabel="prediction error (%)")
    spin_axis.yaxis.set_major_formatter("{x:g}")
    spin_axis.yaxis.set_minor_formatter("")
    _name_spins(spin_axis.xaxis, design)
    spin_axis.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=9
    )
    free = validation.predictions.free[:, 0].real
    difference = free - validation.envelopes.volts[: len(free), 0].real
    distance = np.sqrt(np.mean(difference**2, axis=1)) / design.amplitude
    free_run.plot(
        1e6 * validation.envelopes.times[1 : len(free)], np.maximum(distance[1:], 1e-7), color=MODEL
    )
    free_run.set(yscale="log", xlabel=_TIME, ylabel="distance / nominal amplitude")
    free_run.set_title("model never restarted", fontsize=10)
    return fig


def _name_spins(axis: Any, design: Design) -> None:
    labels = design.problem.labels
    if design.n > _MAX_NAMED_SPINS:
        axis.set_major_locator(MaxNLocator(integer=True))
        axis.set_label_text("spin, counted from 0")
        return
    named = range(0, design.n, math.ceil(design.n / _MAX_TICKS))
    upright = axis.axis_name == "x" and max(map(len, labels)) > 3
    names = [literal(labels[spin], 10) for spin in named]
    axis.set_ticks(named, names, rotation=90 if upright else 0)
    axis.set_label_text("spin")


def loops_plot(design: Design, validation: PumpedValidation) -> Figure:
    """Return a plot of a board's signal amplitudes and loop voltages."""
    envelopes = validation.envelopes
    fig, axes = figure(3.0, 1, 2, sharex=True)
    window = validation.comparison.window
    shown = slice(0, _MAX_NAMED_SPINS)
    count = len(envelopes.times) // (2 * window) * 2 * window
    times = 1e6 * envelopes.times[:count].reshape(-1, 2 * window).mean(axis=1)
    amplitudes = np.abs(envelopes.volts[:count, 0]).reshape(len(times), 2 * window, -1).mean(axis=1)
    axes[0, 0].plot(times, amplitudes[:, shown] / design.amplitude, lw=0.9)
    axes[0, 0].axhline(1, color="black", ls="--", lw=1)
    axes[0, 1].plot(1e6 * envelopes.times, envelopes.states[:, 2, shown].real, lw=0.9)
    axes[0, 0].set(xlabel=_TIME, ylabel="amplitude / nominal")
    axes[0, 1].set(xlabel=_TIME, ylabel="loop voltage (V)")
    return fig


def multipliers_plot(design: Design, validation: PumpedValidation) -> Figure:
    """Return two images, of signals and of multipliers, with a row for each spin.

    Images stay readable where so many lines would not.
    """
    model = Model.of(design)
    envelopes = validation.envelopes
    stride = math.ceil(len(envelopes.times) / _MAX_IMAGE_COLUMNS)
    state = envelopes.volts[::stride] / model.units[:2]
    linear = model.signal_rate.real - model.limiter_rate * model.limiter.siemens[0]
    images = (
        (state[:, 0].real, "signal / nominal", "RdBu_r"),
        ((model.gain * state[:, 1]).real + linear, "multiplier (1 / spin time)", "PuOr_r"),
    )
    fig, axes = figure(min(3.6 + design.n / 20, 6.5), 2, 1, sharex=True)
    extent = (1e6 * envelopes.times[0], 1e6 * envelopes.times[-1], design.n - 0.5, -0.5)
    for axis, (values, name, colours) in zip(axes[:, 0], images, strict=True):
        colour_limit = max(float(np.percentile(np.abs(values), 99)), 1.0)
        style = {
            "cmap": colours,
            "vmin": -colour_limit,
            "vmax": colour_limit,
            "interpolation": "nearest",
        }
        fig.colorbar(
            axis.imshow(values.T, aspect="auto", extent=extent, **style), label=name, pad=0.01
        )
        _name_spins(axis.yaxis, design)
    axes[1, 0].set_xlabel(_TIME)
    return fig
