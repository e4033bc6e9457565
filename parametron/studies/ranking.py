"""Ranks the groups of parts in a study by what their tolerance costs."""

from collections.abc import Hashable
from typing import TypeAlias

import numpy as np

from parametron.studies.database import RunDatabase
from parametron.studies.definition import Outline
from parametron.studies.measures import RELIABLE_FRACTION, Row, groups

_SWEPT = "tolerance_parts"
_BASELINE = "none"

_Boards: TypeAlias = dict[tuple[str, int], list[bool]]
"""Whether each run succeeded, for each board. A board is named by its instance and its draw."""
_OtherSettings: TypeAlias = tuple[tuple[str, Hashable], ...]


def _outcomes(outline: Outline, database: RunDatabase) -> dict[_OtherSettings, dict[str, _Boards]]:
    """Return the boards by the point of the other settings, and then by the parts that have errors."""
    outcomes: dict[_OtherSettings, dict[str, _Boards]] = {}
    for group in groups(outline, database):
        others = tuple((key, value) for key, value in group.point.items() if key != _SWEPT)
        boards = outcomes.setdefault(others, {}).setdefault(group.point[_SWEPT], {})
        for record in database.records(group.start, group.stop):
            if record.counts_for(outline.answer):
                draw = (record.number - group.start) // outline.seeds
                hit = group.reference.success(record, outline.answer, outline.target)
                boards.setdefault((group.member.name, draw), []).append(hit)
    return outcomes


def paired_figures(boards: _Boards, baseline: _Boards) -> Row | None:
    """Return the figures of the boards that the baseline has too, or None if there are none."""
    paired = sorted(boards.keys() & baseline.keys())
    if not paired:
        return None
    rates = np.array([np.mean(boards[board]) for board in paired])
    nominal_rates = np.array([np.mean(baseline[board]) for board in paired])
    losses = nominal_rates - rates
    standard_error = None
    if len(paired) > 1:
        standard_error = float(np.std(losses, ddof=1) / len(paired) ** 0.5)
    return {
        "yield": float(np.mean(rates > 0)),
        "success": float(np.mean(rates)),
        "cost": float(np.mean(losses)),
        "standard_error": standard_error,
        "reliable_yield": float(np.mean(rates >= RELIABLE_FRACTION)),
    }


def tolerance_costs(outline: Outline, database: RunDatabase) -> list[Row]:
    """Return the cost of each group's tolerance, the highest first, at each point of the other settings.

    A cost is the fall in the success rate. Each board is compared with its own runs without tolerances.
    """
    if _BASELINE not in outline.sweep.get(_SWEPT, ()):
        return []
    ranking = []
    for others, by_parts in _outcomes(outline, database).items():
        costs = []
        for parts, boards in by_parts.items():
            if figures := paired_figures(boards, by_parts[_BASELINE]):
                costs.append({**dict(others), "parts": parts, **figures})
        ranking += sorted(costs, key=lambda cost: -cost["cost"])
    return ranking
