"""The machine as it would be built: oscillators, couplers and sources, with physical values."""

import numpy as np

from circuitgen.board.wiring import Hardware
from circuitgen.circuit.elements import (
    Circuit,
    Comment,
    Element,
    Parameter,
    Placement,
    comment_text,
)
from circuitgen.design.design import Design
from circuitgen.netlist.couplers import coupler_network, ladder_parameters
from circuitgen.netlist.crossbar import crossbar_network
from circuitgen.netlist.families import family_of


def machine_circuit(design: Design) -> Circuit:
    return (_programmable if design.crossbar else _for_one_problem)(design)


def _carrier_parameters(design: Design) -> list[Parameter]:
    return [
        Parameter("f0", design.f0, "carrier of the signal, Hz"),
        Parameter("asat", design.amplitude, "amplitude of a settled signal, V"),
    ]


def _programmable(design: Design) -> Circuit:
    """Return a programmable board's circuit, which is the same for every problem."""
    hardware, oscillators = Hardware.of(design), family_of(design).oscillators(design)
    definitions, crosspoints = crossbar_network(hardware)
    return Circuit(
        header=[
            f"Parametron machine of {hardware.spins} spins, preset {design.settings.preset}",
            "All values are physical, in SI units. The testbench sets the switches: it has a "
            "parameter of 0 or 1 for each control wire.",
            *oscillators.header,
        ],
        parameters=_carrier_parameters(design) + oscillators.parameters,
        models=oscillators.models,
        subcircuits=oscillators.subcircuits + definitions,
        elements=oscillators.elements + crosspoints,
    )


def _for_one_problem(design: Design) -> Circuit:
    weights, problem, family = design.weights, design.problem, family_of(design)
    oscillators = family.oscillators(design)
    labels = iter(enumerate(problem.labels, 1))
    elements: list[Element] = []
    for element in oscillators.elements:
        if isinstance(element, Placement):
            spin, label = next(labels)
            elements.append(Comment(f"Spin {spin}, label {comment_text(label)}"))
        elements.append(element)
    definitions, couplers = coupler_network(design, family.factors)
    return Circuit(
        header=[
            f"Parametron machine for {comment_text(problem.name)}, preset {design.settings.preset}",
            f"{design.n} spins, {np.count_nonzero(weights.couplings)} couplers, "
            f"{np.count_nonzero(weights.fields)} fields. All values are physical, in SI units.",
            *oscillators.header,
        ],
        parameters=_carrier_parameters(design) + oscillators.parameters + ladder_parameters(design),
        models=oscillators.models,
        subcircuits=oscillators.subcircuits + definitions,
        elements=elements + couplers,
    )
