"""The report of one result."""

from itertools import islice

from circuitgen.bundle.datasheet import datasheet
from circuitgen.bundle.parts_list import bill_of_materials
from circuitgen.bundle.schematic import schematic_svg
from circuitgen.bundle.tables import COUPLER_COLUMNS, coupler_rows
from circuitgen.presets import hardware_of
from envelope.validation.ensemble import CONFIDENCE
from envelope.validation.verdict import MEANINGS
from parametron.plots.waveform_plots import SHOWN_SPIN_TIMES
from parametron.reports.rendering import render
from parametron.result import Result, draw_plots, small_optimum

_MAX_TABLE_ROWS = 200


def report_html(result: Result) -> str:
    design, validation = result.design, result.validation
    problem, machine = design.problem, hardware_of(design).circuit()
    optimum = small_optimum(problem)
    return render(
        "result.html.j2",
        result=result,
        design=design,
        problem=problem,
        validation=validation,
        optimum=optimum,
        plots=draw_plots(result, optimum),
        oscillating=sum(run.oscillating for run in result.runs),
        shown_spin_times=SHOWN_SPIN_TIMES,
        confidence=CONFIDENCE,
        meanings=MEANINGS,
        schematic=schematic_svg(design),
        datasheet=datasheet(design),
        parts=[part for part in bill_of_materials(design) if part.bought],
        models={model.name: model for model in reversed(list(machine.models.values()))}.values(),
        coupler_columns=COUPLER_COLUMNS,
        couplers=list(islice(coupler_rows(design), _MAX_TABLE_ROWS)),
        max_rows=_MAX_TABLE_ROWS,
    )
