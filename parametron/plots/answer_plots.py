"""Plots of the answers: over time, on the graph, and as distributions."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from circuitgen.problem.problem import Problem
from circuitgen.support.arrays import Floats, Ints
from envelope.measurement.readout import Run
from envelope.validation.ensemble import CONFIDENCE, Ensemble
from parametron.plots.figures import CIRCUIT, MODEL, NEUTRAL, figure, literal

MAX_RING_SPINS = 100
_POINTS_PER_TRACE = 800
_SATISFIED = "#9db8a5"
_FRUSTRATED = "#e66100"
_SPIN_COLOURS = ("#b2182b", "#2166ac")


def objective_plot(
    problem: Problem, times: Floats, runs: list[Run], optimum: float | None
) -> Figure:
    fig, axes = figure(3.4, 1, 2, sharex=True)
    sign = problem.sign
    stride = math.ceil(len(times) / _POINTS_PER_TRACE)
    traces = np.array([np.where(run.live, run.trace, np.nan) for run in runs])
    best_so_far = sign * np.fmax.accumulate(sign * traces, axis=1)
    shown = np.unique(np.append(np.arange(0, len(times), stride), len(times) - 1))
    alpha = max(0.15, len(traces) ** -0.5)
    for axis, values, title in zip(
        axes[0], (traces, best_so_far), ("at each readout", "best so far"), strict=True
    ):
        axis.plot(
            1e6 * times[shown],
            values[:, shown].T,
            color=CIRCUIT,
            lw=0.9,
            alpha=alpha,
            drawstyle="steps-post",
        )
        if optimum is not None:
            axis.axhline(optimum, color="black", ls="--", lw=1, label="exact optimum")
        axis.set_title(title, fontsize=10)
        axis.set_xlabel("time (µs)")
    finals = [run.final_objective for run in runs if run.final_objective is not None]
    for axis in axes[0]:
        axis.plot(
            [1e6 * times[-1]] * len(finals),
            finals,
            "o",
            color=MODEL,
            ms=4,
            label="final state",
        )
    axes[0, 1].legend(frameon=False, fontsize=9)
    axes[0, 0].set_ylabel(f"objective ({'higher' if sign > 0 else 'lower'} is better)")
    return fig


def graph_plot(problem: Problem, states: dict[str, Ints]) -> Figure:
    """Return a figure with one panel for each state, titled by its key."""
    fig, axes = figure(5.6, 1, len(states))
    # The automatic layout cuts off the title and the legend of a square panel.
    fig.set_layout_engine(None)
    fig.subplots_adjust(left=0.06, right=0.98, bottom=0.19, top=0.94)
    for axis, (title, spins) in zip(axes[0], states.items(), strict=True):
        _draw_state(axis, problem, spins)
        axis.set_title(title, fontsize=11)
    return fig


def _draw_state(axis: Any, problem: Problem, spins: Ints) -> None:
    """Draw the spins on a ring, grouped by value; for a large problem, draw the sorted coupling matrix."""
    position = np.argsort(np.argsort(-spins, kind="stable"))
    couplings = problem.hamiltonian()[0]
    satisfied = couplings * spins[problem.pairs].prod(axis=1) > 0
    colours = np.where(satisfied, _SATISFIED, _FRUSTRATED)
    order = np.argsort(~satisfied, kind="stable")
    handles = [
        Line2D([], [], color=_SATISFIED, label=f"satisfied couplings ({satisfied.sum()})"),
        Line2D([], [], color=_FRUSTRATED, label=f"frustrated couplings ({(~satisfied).sum()})"),
    ]
    if problem.n > MAX_RING_SPINS:
        ends = position[problem.pairs]
        axis.scatter(ends.max(axis=1), ends.min(axis=1), c=colours, s=1.5, lw=0)
        for draw in (axis.axhline, axis.axvline):
            draw((spins > 0).sum() - 0.5, color=NEUTRAL, lw=0.6)
        axis.set(xlabel="spins, the upper value first", xlim=(-1, problem.n), ylim=(problem.n, -1))
    else:
        # An empty place on each side parts the two groups.
        places = np.where(spins < 0, position + 1, position)
        angles = np.pi / 2 + 2 * np.pi * (places + 0.5) / (problem.n + 2)
        points = np.column_stack([np.cos(angles), np.sin(angles)])
        widths = np.abs(couplings) / np.abs(couplings).max(initial=1e-300)
        widths = (0.25 + 0.75 * widths) * min(2.4, 12 / np.sqrt(len(couplings) + 1))
        segments = list(points[problem.pairs[order]])
        axis.add_collection(
            LineCollection(segments, colors=colours[order], linewidths=widths[order])
        )
        axis.scatter(
            *points.T, c=np.where(spins > 0, *_SPIN_COLOURS), s=min(160, 3000 / problem.n), zorder=3
        )
        for label, (x, y) in zip(problem.labels, points, strict=True):
            rotation = np.degrees(np.arctan(y / x)) if problem.n > 24 and x else 0
            style = {"ha": "left" if x > 0 else "right", "va": "center", "rotation_mode": "anchor"}
            axis.text(1.1 * x, 1.1 * y, literal(label, 12), rotation=rotation, fontsize=8, **style)
        for colour, value in zip(
            _SPIN_COLOURS, ("1", "0") if problem.kind == "qubo" else ("+1", "-1"), strict=True
        ):
            handles.append(Line2D([], [], color=colour, marker="o", ls="", label=value))
        axis.set(xlim=(-1.35, 1.35), ylim=(-1.3, 1.3))
        axis.set_axis_off()
    axis.set_aspect("equal")
    axis.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.1),
        ncols=2,
        frameon=False,
        fontsize=9,
    )


def ensemble_plot(ensemble: Ensemble) -> Figure:
    fig, axes = figure(2.8, 1, 2, width_ratios=[2, 1])
    distribution, interval = axes[0]
    distribution.ecdf(ensemble.circuit, color=CIRCUIT, lw=3, alpha=0.6, label="circuit")
    distribution.ecdf(ensemble.model, color=MODEL, label="model")
    distribution.set(xlabel="best objective of a run", ylabel="share of runs at or below")
    distribution.legend(frameon=False)
    interval.errorbar(
        [ensemble.difference],
        [0],
        xerr=ensemble.high - ensemble.difference,
        fmt="o",
        color="black",
        capsize=5,
    )
    interval.axvline(0, color=NEUTRAL, ls="--", lw=1)
    interval.set(yticks=[], xlabel=f"circuit less model: mean, {CONFIDENCE:.0%} interval")
    interval.spines["left"].set_visible(False)
    return fig
