"""The largest parasitics of a layout, beside their limits. docs/parasitics.md gives the limits' reasons."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from circuitgen.board.crossbar.network import bit_resistor
from circuitgen.board.crossbar.spin_parts import COLUMN_PORT, REFERENCE_ROWS, ROW_PORTS
from circuitgen.board.oscillator import STRAY
from circuitgen.board.parasitics.nodes import (
    DIVIDER_OUTPUTS,
    TANK_SIDES,
    Group,
    buses,
    capacitances,
    groups_of,
)
from circuitgen.design.board import Board
from circuitgen.design.design import Design, board_of
from circuitgen.design.parasitics import Budget, Parasitics
from circuitgen.design.sources import REFERENCE
from circuitgen.support.csv_text import csv_text
from circuitgen.support.units import format_quantity

BUDGETS_FILE = "parasitics.csv"
_MAX_ONE_SIDE = 2e-12
_UNCHECKED = (
    ("Magnetic coupling of tracks", "H", "Only each track's own inductance is extracted"),
    ("Ripple across a plane", "V", "A plane is taken to have no impedance"),
    ("Parts' bodies, and a case", "F", "Only the board's copper and dielectrics are solved"),
)


def budgets(design: Design) -> list[Budget]:
    """Return the budgets of the copper as it is drawn. A board without a layout has none."""
    board = board_of(design)
    if board.parasitics is None:
        return []
    return [
        *_coupling_budgets(board.parasitics, len(board.padding)),
        *_stray_budgets(board.parasitics, board),
        _largest(
            "Coupling of signal inductors",
            board.parasitics.inductor_couplings,
            0.003,
            unit="",
            note="Estimated from their places and sizes, as if they had no shields",
        ),
        *_rail_budgets(board.parasitics, design),
        *(Budget(name, None, None, unit, note=note) for name, unit, note in _UNCHECKED),
    ]


def budgets_csv(design: Design) -> str:
    rows = []
    for one in budgets(design):
        found = None if one.found is None else float(f"{one.found:.3g}")
        rows.append((one.name, one.where, found, one.limit, one.unit, one.verdict, one.note))
    return csv_text(("parasitic", "where", "largest", "budget", "unit", "verdict", "note"), rows)


def budget_warnings(design: Design) -> Iterator[str]:
    def written(value: float | None, unit: str) -> str:
        assert value is not None
        return format_quantity(value, unit) if unit else f"{value:.3g}"

    for one in budgets(design):
        if one.is_exceeded:
            yield (
                f"The layout exceeds a budget. {one.name}: {written(one.found, one.unit)} at {one.where}, "
                f"where {written(one.limit, one.unit)} is allowed. Change the copper there."
            )


def _largest(
    name: str, values: Mapping[str, float], limit: float | None, *, unit: str = "F", note: str = ""
) -> Budget:
    where = max(values, key=values.__getitem__)
    return Budget(name, values[where], limit, unit, where if values[where] else "none found", note)


def _between(
    parasitics: Parasitics, first: Sequence[Group], second: Sequence[Group]
) -> dict[str, float]:
    """Return the farads from each of the first groups to each other one of the second, by their names."""
    groups = [*first, *(group for group in second if group not in first)]
    farads = capacitances(parasitics, groups)
    return {
        f"{one[0]} to {other[0]}": float(farads[groups.index(one), groups.index(other)])
        for one, other in product(first, second)
        if one != other
    }


def _whole(sides: str, spins: int) -> list[Group]:
    """Return each spin's nodes of these sides of its tanks, as one group."""
    by_spin = zip(*(groups_of(side, spins) for side in sides), strict=True)
    return [[node for group in groups for node in group] for groups in by_spin]


def _rows(spins: int) -> list[Group]:
    return [group for row in (*ROW_PORTS, *REFERENCE_ROWS) for group in groups_of(row, spins)]


def _coupling_budgets(parasitics: Parasitics, spins: int) -> Iterator[Budget]:
    signal = _whole("tb", spins)
    tanks = _whole("tbpq", spins)
    note = "The sum over a tank's nodes, of which each counts from 2 fF"
    for name, first, second, limit in (
        ("Divider to a tank", [DIVIDER_OUTPUTS], signal, 0.03e-12),
        ("A tank to another spin's", tanks, tanks, 0.5e-12),
        ("Pump to signal", _whole("pq", spins), signal, 2e-12),
        ("Reference to a tank", [(*REFERENCE, *REFERENCE_ROWS)], signal, 0.5e-12),
    ):
        yield _largest(name, _between(parasitics, first, second), limit, note=note)
    crossings = _between(parasitics, _rows(spins), groups_of(COLUMN_PORT, spins))
    yield _largest("Row to column", crossings, 0.5e-12)


def _totals(parasitics: Parasitics, groups: Sequence[Group]) -> dict[str, float]:
    farads = capacitances(parasitics, groups).diagonal().tolist()
    return {group[0]: total for group, total in zip(groups, farads, strict=True)}


def _stray_budgets(parasitics: Parasitics, board: Board) -> Iterator[Budget]:
    spins = len(board.padding)
    sides = {side: _totals(parasitics, groups_of(side, spins)) for side in TANK_SIDES}
    uneven = {}
    for plus, minus in ("tb", "pq"):
        for (one, farads), (other, opposite) in zip(
            sides[plus].items(), sides[minus].items(), strict=True
        ):
            uneven[f"{one} against {other}"] = abs(farads - opposite)
    note = "What one side has more than the other"
    yield _largest("Stray on one side of a tank", uneven, _MAX_ONE_SIDE, note=note)

    def assumed(value: str) -> str:
        return f"To all else. The sizing assumes {format_quantity(board.values[value], 'F')}"

    nodes = {node: farads for totals in sides.values() for node, farads in totals.items()}
    limit = board.values[STRAY.name] + _MAX_ONE_SIDE
    yield _largest("A tank's node", nodes, limit, note=assumed(STRAY.name))
    yield _largest("A row", _totals(parasitics, _rows(spins)), None, note=assumed("crow"))
    columns = _totals(parasitics, groups_of(COLUMN_PORT, spins))
    yield _largest("A column", columns, None, note=assumed("ccol"))
    henries = {bus: parasitics.inductances[bus] for bus in buses(spins)}
    yield _largest("A bus's inductance", henries, None, unit="H", note="From end to end")


def _carrier_current(design: Design) -> float:
    """Return an upper estimate of the amperes at the carrier that a spin draws from a rail.

    That is one row with every weight on it at its largest, and nothing cancelled by the opposite row.
    """
    board = board_of(design)
    spins = len(board.padding)
    bits = range(board.switched_bits)
    siemens = spins * sum(1 / board.values[bit_resistor(bit).name] for bit in bits)
    switches = spins * len(bits) * (board.values["cchannel"] + board.values["ccommon"])
    farads = board.values["crow"] + switches
    return design.amplitude / 2 * float(np.hypot(siemens, design.omega * farads))


def _rail_budgets(parasitics: Parasitics, design: Design) -> Iterator[Budget]:
    rails = parasitics.rails
    ripples = {net: rail.impedance * _carrier_current(design) for net, rail in rails.items()}
    note = (
        "Estimated from the copper and the bypass capacitors, with all rows at their heaviest load"
    )
    yield _largest("Ripple at the carrier on a rail", ripples, 3e-3, unit="V", note=note)
    note = "Between its two furthest pads"
    ohms = {net: rail.resistance for net, rail in rails.items()}
    yield _largest("A rail's resistance", ohms, 5.0, unit="ohm", note=note)
    henries = {net: rail.inductance for net, rail in rails.items()}
    yield _largest("A rail's inductance", henries, 45e-9, unit="H", note=note)
    bare = [net for net, rail in rails.items() if not rail.has_plane]
    yield Budget("Rails without a plane", len(bare), 0, "", " and ".join(bare))
