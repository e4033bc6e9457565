"""The machine as it would be built: oscillators, couplers and sources, with physical values."""

import numpy as np

from circuitgen.circuit.elements import (
    Circuit,
    Comment,
    Element,
    Parameter,
    Placement,
    comment_text,
)
from circuitgen.design.design import Design
from circuitgen.netlist.board import board_oscillators
from circuitgen.netlist.couplers import coupler_network, ladder_parameters, reference_sources
from circuitgen.netlist.oscillator import (
    bias_sources,
    oscillator,
    oscillator_instance,
    own_values,
    spin_values,
)


def machine_circuit(design: Design) -> Circuit:
    weights, problem = design.weights, design.problem
    oscillators = board_oscillators(design, design.board) if design.board else _open_loop(design)
    placements = (element for element in oscillators.elements if isinstance(element, Placement))
    elements: list[Element] = [
        element for element in oscillators.elements if not isinstance(element, Placement)
    ]
    for spin, placement in enumerate(placements):
        elements += [
            Comment(f"Spin {spin + 1}, label {comment_text(problem.labels[spin])}"),
            placement,
        ]
    definitions, couplers = coupler_network(design)
    return Circuit(
        header=[
            f"Parametron machine for {comment_text(problem.name)}, preset {design.settings.preset}",
            f"{design.n} spins, {np.count_nonzero(weights.couplings)} couplers, "
            f"{np.count_nonzero(weights.fields)} fields. All values are physical, in SI units.",
            *oscillators.header,
        ],
        parameters=[
            Parameter("f0", design.f0, "carrier of the signal, Hz"),
            Parameter("asat", design.amplitude, "amplitude of a settled signal, V"),
            *oscillators.parameters,
            *ladder_parameters(design),
        ],
        models=oscillators.models,
        subcircuits=oscillators.subcircuits + definitions,
        elements=elements + couplers,
    )


def _open_loop(design: Design) -> Circuit:
    """The oscillators and their shared sources."""
    table, parts = spin_values(design), design.nonlinear_parts
    elements: list[Element] = []
    if design.mixer.rails:
        elements += [Comment("Bias rails."), *bias_sources()]
    if design.weights.fields.any():
        elements += reference_sources("Reference for the fields: a spin that is held at +1.")
    elements += [oscillator_instance(design, *own) for own in enumerate(own_values(table))]
    return Circuit(
        header=[],
        parameters=[
            *(entry.parameter for entry in table if entry.shared),
            *(parameter for part in parts for parameter in part.parameters()),
        ],
        models={name: model for part in parts for name, model in part.models().items()},
        subcircuits=[oscillator(design, table)],
        elements=elements,
    )
