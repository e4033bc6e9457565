"""The bundle's tables."""

from collections.abc import Iterator

from circuitgen.bundle.datasheet import datasheet
from circuitgen.bundle.ordering import Package, board_headers
from circuitgen.bundle.parts_list import Part, bill_of_materials
from circuitgen.design.design import Design
from circuitgen.netlist.nodes import coupler_name, field_name
from circuitgen.support.csv_text import csv_text

_BOM_COLUMNS = (
    *("kind", "role", "value", "unit", "model", "quantity", "bought"),
    *("tolerance", "part_number", "footprint", "references", "requirement"),
)
COUPLER_COLUMNS = ("instance", "from", "to", "level", "bits", "orientation")


def bom_csv(design: Design) -> str:
    def row(part: Part) -> Iterator[object]:
        yield from (part.kind, part.role, part.value, part.unit, part.model, part.quantity)
        yield from (
            "yes" if part.bought else "no",
            part.tolerance,
            part.model * bool(part.components),
        )
        package = part.components[0].package if part.components else Package("", ())
        yield from (
            package.footprint,
            " ".join(c.reference for c in part.components),
            package.requirement,
        )

    headers = (
        (
            "connector",
            h.name,
            len(h.nodes),
            "pins",
            "",
            1,
            "yes",
            None,
            "",
            h.footprint,
            h.reference,
            "",
        )
        for h in (board_headers(design) if design.board else ())
    )
    return csv_text(_BOM_COLUMNS, [*map(row, bill_of_materials(design)), *headers])


def coupler_rows(design: Design) -> Iterator[tuple[str, str, str, int, str, str]]:
    """The programming table. `bits` starts with the most significant: 1 is a fitted resistor pair."""
    labels, weights = design.problem.labels, design.weights

    def setting(level: int) -> tuple[int, str, str]:
        return level, f"0b{abs(level):0{weights.bits}b}", "straight" if level > 0 else "crossed"

    for (i, j), level in zip(
        design.problem.pairs.tolist(), weights.couplings.tolist(), strict=True
    ):
        if level:
            yield coupler_name(i, j), labels[i], labels[j], *setting(level)
    for i, level in enumerate(weights.fields.tolist()):
        if level:
            yield field_name(i), labels[i], "(reference)", *setting(level)


def couplers_csv(design: Design) -> str:
    return csv_text(COUPLER_COLUMNS, coupler_rows(design))


def datasheet_csv(design: Design) -> str:
    rows = ((f.name, float(f"{f.value:.4g}"), f.unit, f.note) for f in datasheet(design))
    return csv_text(("quantity", "value", "unit", "note"), rows)
