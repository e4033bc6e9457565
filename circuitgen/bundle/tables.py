"""The bundle's tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from circuitgen.bundle.datasheet import datasheet
from circuitgen.design.design import Design
from circuitgen.hardware.assembly import Component
from circuitgen.hardware.couplers import couplers
from circuitgen.hardware.parts_list import Line
from circuitgen.presets import hardware_of
from circuitgen.support.csv_text import csv_text

_BOM_COLUMNS = (
    *("kind", "role", "value", "unit", "model", "quantity", "bought"),
    *("tolerance", "part_number", "footprint", "references", "requirement"),
)
_ASSEMBLY_COLUMNS = ("Comment", "Designator", "Footprint", "Quantity", "Manufacturer Part Number")
COUPLER_COLUMNS = ("instance", "from", "to", "level", "bits", "orientation")


def bill_of_materials(design: Design) -> list[Line]:
    """Return the lines that are bought, and then those of the rest of the netlist."""
    lines = hardware_of(design).parts_list()
    return sorted(lines, key=lambda line: (not line.bought, line.kind, line.role, line.value or 0))


def bom_csv(design: Design) -> str:
    def row(line: Line) -> tuple[object, ...]:
        return (
            line.kind,
            line.role,
            line.value,
            line.unit,
            line.model,
            line.quantity,
            "yes" if line.bought else "no",
            line.tolerance,
            line.package.code,
            line.package.footprint,
            " ".join(line.references),
            line.package.requirement,
        )

    return csv_text(_BOM_COLUMNS, map(row, bill_of_materials(design)))


def assembly_csv(components: Iterable[Component]) -> str:
    """Return the parts as an assembly house takes them: one line for each thing to order."""
    references = defaultdict[tuple[str, str, str], list[str]](list)
    for component in components:
        package = component.item.package
        footprint = package.footprint.partition(":")[2]  # Without its library.
        references[component.item.written, footprint, package.code].append(component.reference)
    rows = []
    for article in sorted(references, key=references.__getitem__):
        written, footprint, code = article
        designators = references[article]
        rows.append((written, ",".join(designators), footprint, len(designators), code))
    return csv_text(_ASSEMBLY_COLUMNS, rows)


def coupler_rows(design: Design) -> Iterator[tuple[str, str, str, int, str, str]]:
    """Yield a row for each coupler. `bits` starts with the highest, and 1 is a fitted resistor pair."""
    labels = design.problem.labels
    for coupler in couplers(design):
        far = "(reference)" if coupler.other is None else labels[coupler.other]
        bits = f"0b{abs(coupler.level):0{design.weights.bits}b}"
        yield coupler.name, labels[coupler.spin], far, coupler.level, bits, coupler.orientation


def couplers_csv(design: Design) -> str:
    return csv_text(COUPLER_COLUMNS, coupler_rows(design))


def datasheet_csv(design: Design) -> str:
    rows = ((f.name, float(f"{f.value:.4g}"), f.unit, f.note) for f in datasheet(design))
    return csv_text(("quantity", "value", "unit", "note"), rows)
