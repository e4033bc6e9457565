"""The plots of a study."""

import math
import re
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from circuitgen.design.settings import Settings
from circuitgen.support.units import format_quantity
from parametron.plots.figures import CIRCUIT, NEUTRAL, figure, literal
from parametron.studies.definition import Outline
from parametron.studies.measures import Reference, Row, Scaling, fit_scaling

_MAX_TICKS = 14
_MAX_LEVEL_CHARACTERS = 36
"""The most characters that an axis's labels may have in all, before they are tilted."""
PAPER_INTERCEPT = 0.47
PAPER_DIVISOR = 9.71
_MAX_LINES = 10
_LABEL_WIDTH = 40


def study_plots(outline: Outline, rows: list[Row]) -> dict[str, Figure]:
    plots = {"quality": _quality_plot(outline, rows)}
    if scaling := fit_scaling(rows, swept=bool(outline.sweep)):
        plots["scaling"] = _scaling_plot(scaling)
    if any(row["signal_error"] is not None for row in rows):
        plots["errors"] = _error_plot(outline, rows)
    return plots


def _unit(key: str) -> str:
    spec = Settings.__dataclass_fields__.get(key)
    return str(spec.metadata.get("unit", "")).replace("ohm", "Ω") if spec else ""


def _axis_label(key: str) -> str:
    """Return a setting's axis label: the first clause of its description, then its key and unit."""
    if key not in Settings.__dataclass_fields__:
        return key
    meaning = re.split(r"[.;:] ", Settings.__dataclass_fields__[key].metadata["about"])[0]
    unit = f" ({_unit(key)})" if _unit(key) else ""
    return f"{textwrap.fill(meaning.replace('`', ''), _LABEL_WIDTH)}\n{key}{unit}"


def _value_label(key: str, value: Any) -> str:
    if not isinstance(value, float):
        return literal(str(value))
    return format_quantity(value, _unit(key), 4) if _unit(key) else f"{value:g}"


def _plot_sweep(
    axis: Any, outline: Outline, rows: list[Row], measure: Callable[[Row], Any]
) -> None:
    """Plot `measure`, which gives (low, middle, high) or None, against the first swept setting.

    Instances of one size share a line, through their medians. Without a sweep, the x axis lists
    the instances.
    """
    key, *others = list(outline.sweep) or ["instance"]
    values = outline.sweep.get(key) or [member.name for member in outline.members]
    several_sizes = len({row["n"] for row in rows}) > 1 and bool(outline.sweep)
    lines: dict[str, dict[int, list[Any]]] = {}
    for row in rows:
        names = [f"{name} = {_value_label(name, row[name])}" for name in others]
        if several_sizes:
            names.insert(0, f"{row['n']} spins")
        label = ", ".join(names)
        points = lines.setdefault(label, {}).setdefault(values.index(row[key]), [])
        if (triple := measure(row)) is not None:
            points.append(triple)
    for number, (label, line) in enumerate(list(lines.items())[:_MAX_LINES]):
        positions = sorted(line)
        low, middle, high = np.array(
            [np.median(line[k], axis=0) if line[k] else [np.nan] * 3 for k in positions]
        ).T
        options = {
            "label": label or None,
            "ls": "-" if outline.sweep else "",
            "color": f"C{number}",
        }
        # Offset the lines slightly, so that their error bars do not hide each other.
        shift = 0.05 * (number - (min(len(lines), _MAX_LINES) - 1) / 2)
        axis.errorbar(
            np.add(positions, shift),
            middle,
            np.abs([middle - low, high - middle]),
            marker="o",
            ms=4,
            capsize=2,
            **options,
        )
    step = math.ceil(len(values) / _MAX_TICKS)
    names = [_value_label(key, value) for value in values[::step]]
    crowded = sum(map(len, names)) > _MAX_LEVEL_CHARACTERS
    axis.set_xticks(range(0, len(values), step), names, rotation=45 if crowded else 0)
    axis.set(xlabel=_axis_label(key), xlim=(-0.5, len(values) - 0.5))


def _with_legend(fig: Figure, axis: Any) -> Figure:
    handles, labels = axis.get_legend_handles_labels()
    if labels:
        fig.legend(
            handles,
            labels,
            loc="outside upper center",
            ncols=min(len(labels), 3),
            frameon=False,
            fontsize=9,
        )
    return fig


def _quality_plot(outline: Outline, rows: list[Row]) -> Figure:
    signs = {member.name: member.sign for member in outline.members}

    def quality(row: Row) -> Any:
        if row["median_quality"] is None:
            return None
        reference = Reference(signs[row["instance"]], row["best_known"])
        names = ("lower_quartile", "median", "upper_quartile")
        return sorted(100 * (reference.quality(row[name]) or 0) for name in names)

    def success(row: Row) -> Any:
        names = ("success_low", "success", "success_high")
        return None if row["success"] is None else [100 * row[name] for name in names]

    fig, axes = figure(4.4, 1, 2)
    _plot_sweep(axes[0, 0], outline, rows, quality)
    _plot_sweep(axes[0, 1], outline, rows, success)
    axes[0, 0].set_ylabel("objective (% of the best known)")
    axes[0, 0].ticklabel_format(axis="y", useOffset=False)
    axes[0, 1].set(ylabel="success (% of the runs), with 95% interval", ylim=(-3, 103))
    axes[0, 0].set_title("median and quartiles of the runs", fontsize=10)
    verb = {"best": "that reach", "final": "that end at", "pins": "whose pins show"}[outline.answer]
    axes[0, 1].set_title(f"runs {verb} {100 * outline.target:.4g}% of the best known", fontsize=10)
    return _with_legend(fig, axes[0, 0])


def _error_plot(outline: Outline, rows: list[Row]) -> Figure:
    fig, axes = figure(3.6, 1, 2, sharey=True)
    models = {"paper_signal_error": "the paper's model", "signal_error": "extended model"}
    for axis, (name, title) in zip(axes[0], models.items(), strict=True):

        def error(row: Row, name: str = name) -> Any:
            return None if row[name] is None else [100 * row[name]] * 3

        _plot_sweep(axis, outline, rows, error)
        axis.set_yscale("log")
        axis.set_title(title, fontsize=10)
    axes[0, 0].set_ylabel("signal error (%)")
    return _with_legend(fig, axes[0, 0])


def _scaling_plot(scaling: Scaling) -> Figure:
    fig, axes = figure(3.8)
    axis = axes[0, 0]
    roots = np.sqrt(scaling.sizes)
    low, median, high = np.array(scaling.quartiles).T
    spread = [median - low, np.minimum(high, 100 * median.max()) - median]
    axis.errorbar(
        roots,
        median,
        spread,
        fmt="o",
        color=CIRCUIT,
        capsize=3,
        label="median and quartiles of the instances",
    )
    axis.plot(
        roots, 10 ** (scaling.intercept + scaling.slope * roots), color=CIRCUIT, lw=1, label="fit"
    )
    axis.plot(
        roots,
        10 ** (PAPER_INTERCEPT + roots / PAPER_DIVISOR),
        color=NEUTRAL,
        ls="--",
        label="the paper's fit",
    )
    axis.set_xticks(roots, [str(n) for n in scaling.sizes])
    axis.set(
        yscale="log",
        xlabel="number of spins, on a square-root scale",
        ylabel="time to 97% (carrier cycles)",
    )
    return _with_legend(fig, axis)
