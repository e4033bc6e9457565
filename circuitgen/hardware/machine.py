"""The machine as it would be built: oscillators, couplers and sources, with physical values."""

from collections.abc import Mapping

import numpy as np

from circuitgen.circuit.checks import check_parameter_names
from circuitgen.circuit.elements import (
    Circuit,
    Comment,
    Element,
    Parameter,
    Placement,
    comment_text,
)
from circuitgen.design.design import Design
from circuitgen.hardware.couplers import CouplerNetwork, ladder_parameters
from circuitgen.support.arrays import Floats


def carrier_parameters(design: Design) -> list[Parameter]:
    return [
        Parameter("f0", design.f0, "carrier of the signal, Hz"),
        Parameter("asat", design.amplitude, "amplitude of a settled signal, V"),
    ]


def with_soldered_couplers(
    design: Design, oscillators: Circuit, factors: Mapping[str, Floats]
) -> Circuit:
    """Return the whole machine, given its oscillators and the draw's factors on its resistors."""
    weights = design.weights
    problem = design.problem
    labels = iter(enumerate(problem.labels, 1))
    elements: list[Element] = []
    for element in oscillators.elements:
        if isinstance(element, Placement):
            spin, label = next(labels)
            elements.append(Comment(f"Spin {spin}, label {comment_text(label)}"))
        elements.append(element)
    network = CouplerNetwork(design, factors)
    parameters = carrier_parameters(design) + oscillators.parameters + ladder_parameters(design)
    check_parameter_names(parameters)
    return Circuit(
        header=[
            f"Parametron machine for {comment_text(problem.name)}, preset {design.settings.preset}",
            f"{design.n} spins, {np.count_nonzero(weights.couplings)} couplers, "
            f"{np.count_nonzero(weights.fields)} fields. All values are physical, in SI units.",
            *oscillators.header,
        ],
        parameters=parameters,
        models=oscillators.models,
        subcircuits=oscillators.subcircuits + network.subcircuits(),
        elements=elements + network.placements(),
    )
