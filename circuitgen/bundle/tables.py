"""CSV in which text stays text, and the bundle's tables."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

from circuitgen.bundle.datasheet import datasheet
from circuitgen.bundle.parts_list import bill_of_materials
from circuitgen.circuit.elements import Circuit
from circuitgen.design.design import Design

COUPLER_COLUMNS = ("instance", "from", "to", "level", "bits", "orientation")


def csv_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(value, str):
        return value
    text = "".join(character if character.isprintable() else " " for character in value)
    # Some spreadsheets split at semicolons, whatever the quotes say.
    return ";".join(
        f"'{part}" if part.lstrip(' "')[:1] in tuple("=+-@") else part for part in text.split(";")
    )


def write_csv(file: TextIO, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(csv_cell, row) for row in rows)


def csv_text(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    write_csv(buffer, columns, rows)
    return buffer.getvalue()


def bom_csv(machine: Circuit) -> str:
    rows = (
        (p.kind, p.role, p.value, p.unit, p.model, p.quantity, "yes" if p.bought else "no")
        for p in bill_of_materials(machine)
    )
    return csv_text(("kind", "role", "value", "unit", "model", "quantity", "bought"), rows)


def coupler_rows(design: Design) -> Iterator[tuple[str, str, str, int, str, str]]:
    """The programming table. `bits` starts with the most significant: 1 is a fitted resistor pair."""
    labels, weights = design.problem.labels, design.weights

    def setting(level: int) -> tuple[int, str, str]:
        return level, f"0b{abs(level):0{weights.bits}b}", "straight" if level > 0 else "crossed"

    for (i, j), level in zip(
        design.problem.pairs.tolist(), weights.couplings.tolist(), strict=True
    ):
        if level:
            yield f"Xj{i + 1}_{j + 1}", labels[i], labels[j], *setting(level)
    for i, level in enumerate(weights.fields.tolist()):
        if level:
            yield f"Xh{i + 1}", labels[i], "(reference)", *setting(level)


def couplers_csv(design: Design) -> str:
    return csv_text(COUPLER_COLUMNS, coupler_rows(design))


def datasheet_csv(design: Design) -> str:
    rows = ((f.name, float(f"{f.value:.4g}"), f.unit, f.note) for f in datasheet(design))
    return csv_text(("quantity", "value", "unit", "note"), rows)
