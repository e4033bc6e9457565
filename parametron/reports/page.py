"""The report of one result."""

from itertools import islice

from circuitgen.bundle.datasheet import datasheet
from circuitgen.bundle.parts_list import bill_of_materials
from circuitgen.bundle.schematic import schematic_svg
from circuitgen.bundle.tables import COUPLER_COLUMNS, coupler_rows
from circuitgen.netlist.machine import machine_circuit
from circuitgen.problem.problem import MAX_ENUMERATED_SPINS
from parametron.reports import answer_plots, element_plots, waveform_plots
from parametron.reports.rendering import render
from parametron.result import Result

_MAX_TABLE_ROWS = 200


def report_html(result: Result) -> str:
    design, validation = result.design, result.validation
    problem, best, machine = design.problem, result.best_run, machine_circuit(design)
    optimum = problem.optimum() if problem.n <= MAX_ENUMERATED_SPINS else None
    plots: dict[str, object] = {}
    if validation:
        plots |= {
            "carrier": waveform_plots.carrier_plot(design, validation),
            "overlay": waveform_plots.overlay_plot(design, validation),
            "errors": waveform_plots.errors_plot(design, validation),
            "models": waveform_plots.models_plot(design, validation),
            "multipliers": waveform_plots.multipliers_plot(design, validation),
        }
        if validation.envelopes.loop is not None:
            plots["loops"] = waveform_plots.loops_plot(design, validation)
        if validation.readback and len(validation.readback.weights):
            plots["couplings"] = element_plots.couplings_plot(design, validation.readback)
    if best and best.spins is not None:
        plots["objective"] = answer_plots.objective_plot(result, optimum)
        states = {f"best readout: {result.best:.10g}": best.spins}
        if (final := result.best_final_run) and final.final_spins is not None:
            states[f"best final state: {result.final_best:.10g}"] = final.final_spins
        plots["graph"] = answer_plots.graph_plot(problem, states)
    if result.ensemble:
        plots["ensemble"] = answer_plots.ensemble_plot(result.ensemble)
    return render(
        "result.html.j2",
        result=result,
        design=design,
        problem=problem,
        validation=validation,
        optimum=optimum,
        plots=plots,
        oscillating=sum(run.oscillating for run in result.runs),
        shown_spin_times=waveform_plots.SHOWN_SPIN_TIMES,
        schematic=schematic_svg(design),
        datasheet=datasheet(design),
        parts=[part for part in bill_of_materials(design) if part.bought],
        models={model.name: model for model in reversed(list(machine.models.values()))}.values(),
        coupler_columns=COUPLER_COLUMNS,
        couplers=list(islice(coupler_rows(design), _MAX_TABLE_ROWS)),
        max_rows=_MAX_TABLE_ROWS,
    )
