"""Ranks the groups of parts in a study by what their tolerance costs."""

from typing import Any

import numpy as np

from parametron.studies.database import RunDatabase
from parametron.studies.definition import Outline
from parametron.studies.measures import RELIABLE_FRACTION, Row, groups

_SWEPT, _BASELINE = "tolerance_parts", "none"


def tolerance_costs(outline: Outline, database: RunDatabase) -> list[Row]:
    """Return the cost of each group's tolerance, the highest first, at each point of the other settings.

    A cost is the fall in the success rate. Each board is compared with its own runs without tolerances.
    """
    if _BASELINE not in outline.sweep.get(_SWEPT, ()):
        return []
    outcomes: dict[tuple[Any, ...], dict[str, dict[tuple[str, int], list[bool]]]] = {}
    for group in groups(outline, database):
        others = tuple((key, value) for key, value in group.point.items() if key != _SWEPT)
        boards = outcomes.setdefault(others, {}).setdefault(group.point[_SWEPT], {})
        for record in database.records(group.start, group.stop):
            if record.counts_for(outline.answer):
                board = (group.member.name, (record.number - group.start) // outline.seeds)
                hit = group.reference.success(record, outline.answer, outline.target)
                boards.setdefault(board, []).append(hit)
    ranking = []
    for others, by_parts in outcomes.items():
        baseline, costs = by_parts[_BASELINE], list[Row]()
        for parts, boards in by_parts.items():
            paired = sorted(boards.keys() & baseline.keys())
            if not paired:
                continue
            with_tolerance, nominal = (
                np.array([np.mean(runs[k]) for k in paired]) for runs in (boards, baseline)
            )
            error = (
                float(np.std(nominal - with_tolerance, ddof=1) / len(paired) ** 0.5)
                if len(paired) > 1
                else None
            )
            working, success, cost = (
                float(np.mean(v))
                for v in (with_tolerance > 0, with_tolerance, nominal - with_tolerance)
            )
            figures = {"yield": working, "success": success, "cost": cost, "standard_error": error}
            figures["reliable_yield"] = float(np.mean(with_tolerance >= RELIABLE_FRACTION))
            costs.append({**dict(others), "parts": parts, **figures})
        ranking += sorted(costs, key=lambda cost: -cost["cost"])
    return ranking
