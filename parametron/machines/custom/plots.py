"""The plots of one oscillator's measurement, and of a machine's phases under their model."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from circuitgen.custom.cell import PORTS
from circuitgen.custom.design import CustomDesign
from circuitgen.custom.oscillator import Oscillator, periodic
from circuitgen.support.arrays import Floats
from parametron.plots.figures import CIRCUIT, MODEL, NEUTRAL, PAPER, figure, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from envelope.validation.locked.validator import PhaseValidation

SHOWN_SPIN_TIMES = 20
_SHOWN_SPINS = 4
_MAX_LABELLED_SPINS = 24
_CYCLE = np.linspace(0, 360, 361)
_LEADS = _CYCLE - 180


def _with_prefixes(axis: "Axes", unit: str) -> None:
    from matplotlib.ticker import EngFormatter

    axis.yaxis.set_major_formatter(EngFormatter(unit))


def ports_plot(oscillator: Oscillator) -> Figure:
    """Return each port's waveform, over its phase response."""
    fig, axes = figure(4.8, 2, len(PORTS), sharex=True)
    phases = np.radians(_CYCLE)
    # Shown for the charge that moves the phase by about a radian, so that the numbers are plain.
    exponent = 3 * round(np.log10(abs(oscillator.signal_response)) / 3)
    charge = {3: "mC", 6: "µC", 9: "nC", 12: "pC", 15: "fC"}.get(exponent, f"1e{-exponent} C")
    for port, (name, (above, below)) in enumerate(zip(PORTS, axes.T, strict=True)):
        above.plot(_CYCLE, periodic(oscillator.waveform[port], phases), color=CIRCUIT)
        above.set_title(f"port {name}", fontsize=10)
        above.ticklabel_format(axis="y", useOffset=False)
        below.axhline(0, color=NEUTRAL, lw=0.5)
        below.plot(
            _CYCLE, periodic(oscillator.response[port], phases) / 10.0**exponent, color=MODEL
        )
        below.set(xlabel="phase (degrees)", xticks=np.arange(0, 361, 90))
    axes[0, 0].set_ylabel("voltage (V)")
    axes[1, 0].set_ylabel(f"phase response (rad/{charge})")
    return fig


def coupling_plot(oscillator: Oscillator) -> Figure:
    coupling = oscillator.coupling
    leads = np.radians(_LEADS)
    size = abs(coupling.signed[1])
    fig, axes = figure(3.0, 1, 2, sharey=True)
    kinds = (("straight", coupling.straight, 1), ("crossed", coupling.crossed, -1))
    for axis, (name, harmonics, sign) in zip(axes[0], kinds, strict=True):
        axis.axhline(0, color=NEUTRAL, lw=0.5)
        axis.plot(_LEADS, periodic(harmonics, leads) / size, color=CIRCUIT, label="measured")
        odd = periodic(1j * harmonics.imag, leads) / size
        axis.plot(_LEADS, odd, color=NEUTRAL, lw=0.8, label="its odd part")
        sine = (harmonics[0].real + sign * coupling.strength * np.sin(leads)) / size
        axis.plot(_LEADS, sine, "--", color=PAPER, label="a plain sine")
        axis.set(xlabel="the neighbour's lead (degrees)", xticks=np.arange(-180, 181, 90))
        axis.set_title(f"a {name} coupler", fontsize=10)
    axes[0, 0].set_ylabel("pull on the frequency (relative)")
    axes[0, 0].legend(frameon=False)
    return fig


def locking_plot(oscillator: Oscillator, current: float) -> Figure:
    """Return the region of sync current and frequency error in which the oscillator locks."""
    fig, axes = figure(2.8)
    axis = axes[0, 0]
    percent = 100 * oscillator.locking_range(current) / oscillator.timing.frequency
    sides = np.array([-2.0, 0.0, 2.0])
    axis.fill_between(
        sides * percent,
        np.abs(sides) * current,
        2 * current,
        color=CIRCUIT,
        alpha=0.25,
        label="locks",
    )
    label = f"a machine's sync: ±{percent:.2g}%"
    axis.plot([-percent, percent], [current, current], "|-", color=MODEL, label=label)
    axis.set(
        xlabel="the oscillator's frequency less half the sync's (%)",
        ylabel="sync current",
        ylim=(0, 2 * current),
    )
    _with_prefixes(axis, "A")
    axis.legend(frameon=False, loc="lower right")
    return fig


def _phases(validation: "PhaseValidation") -> Floats:
    return np.unwrap(np.angle(validation.envelopes.volts[:, 0].astype(complex)), axis=0)


def overlay_plot(design: CustomDesign, validation: "PhaseValidation") -> Figure:
    """Return the phases of the spins with the largest errors, each under its model."""
    comparison = validation.comparison
    shown = slice(SHOWN_SPIN_TIMES * comparison.window + 1)
    times = validation.envelopes.times[shown] / design.spin_time
    circuit = np.degrees(_phases(validation)[shown])
    model = np.degrees(validation.predictions[shown])
    spins = np.argsort(-comparison.spin_errors)[:_SHOWN_SPINS]
    fig, axes = figure(0.8 + 1.3 * len(spins), len(spins), sharex=True)
    for axis, spin in zip(axes[:, 0], spins, strict=True):
        half_turns = circuit[:, spin] / 180
        for level in range(round(half_turns.min()), round(half_turns.max()) + 1):
            axis.axhline(180 * level, color=NEUTRAL, lw=0.5, ls=":" if level % 2 else "-")
        axis.plot(times, circuit[:, spin], color=CIRCUIT, lw=2.5, label="circuit")
        axis.plot(times, model[:, spin], color=MODEL, lw=1, label="phase model")
        axis.set_ylabel(f"spin {literal(design.problem.labels[spin])} (°)")
    axes[-1, 0].set_xlabel("time (spin times)")
    handles = axes[0, 0].get_legend_handles_labels()
    fig.legend(*handles, loc="outside upper center", ncols=2, frameon=False)
    return fig


def errors_plot(design: CustomDesign, validation: "PhaseValidation") -> Figure:
    comparison = validation.comparison
    fig, axes = figure(2.8, 1, 2, width_ratios=(3, 2))
    by_spin, by_model = axes[0]
    by_spin.bar(np.arange(design.n), np.degrees(comparison.spin_errors), color=CIRCUIT)
    if design.n <= _MAX_LABELLED_SPINS:
        by_spin.set_xticks(range(design.n), [literal(label, 6) for label in design.problem.labels])
    by_spin.set(xlabel="spin", ylabel="phase error (degrees rms)")
    errors = np.degrees([comparison.phase_error, comparison.sine_error, comparison.hold_error])
    names = ("phase model", "plain sine", "no model")
    bars = by_model.bar(names, errors, color=(MODEL, PAPER, NEUTRAL))
    by_model.bar_label(bars, fmt="%.1f°")
    by_model.set_ylabel("of all spins (degrees rms)")
    return fig
