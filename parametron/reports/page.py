"""The report of one result."""

from itertools import islice

from circuitgen.bundle.datasheet import datasheet
from circuitgen.bundle.schematic import schematic_svg
from circuitgen.bundle.tables import COUPLER_COLUMNS, bill_of_materials, coupler_rows
from envelope.validation.ensemble import CONFIDENCE
from parametron.machines import machine_of
from parametron.reports.rendering import TEMPLATES, render
from parametron.result import Result, draw_plots, small_optimum

_MAX_TABLE_ROWS = 200


def report_html(result: Result) -> str:
    design = result.design
    problem = design.problem
    machine = machine_of(design)
    cards = machine.hardware.circuit().models.values()
    optimum = small_optimum(problem)
    return render(
        machine.template or TEMPLATES / "result.html.j2",
        machine=machine,
        result=result,
        design=design,
        problem=problem,
        validation=result.validation,
        optimum=optimum,
        plots=draw_plots(result, optimum),
        oscillating=sum(run.oscillating for run in result.runs),
        confidence=CONFIDENCE,
        schematic=schematic_svg(design),
        datasheet=datasheet(design),
        budgets=machine.hardware.budgets(),
        parts=[part for part in bill_of_materials(design) if part.bought],
        models={card.name: card for card in reversed(list(cards))}.values(),
        coupler_columns=COUPLER_COLUMNS,
        couplers=list(islice(coupler_rows(design), _MAX_TABLE_ROWS)),
        max_rows=_MAX_TABLE_ROWS,
    )
