"""The machine as it would be built: oscillators, couplers and sources, with physical values."""

import math

import numpy as np

from circuitgen.circuit.elements import (
    GROUND,
    Circuit,
    Comment,
    Element,
    Parameter,
    Passive,
    Placement,
    Role,
    Source,
    Subcircuit,
    comment_text,
)
from circuitgen.design.design import SIGNAL_PHASE, Design
from circuitgen.netlist.oscillator import (
    oscillator,
    oscillator_instance,
    own_values,
    spin_values,
    tank_nodes,
)
from circuitgen.parts.mixers import RAILS

REFERENCE = ("reft", "refb")


def machine_circuit(design: Design) -> Circuit:
    table = spin_values(design)
    weights, problem = design.weights, design.problem
    mismatched = bool(np.any(design.coupling_scale != 1) or np.any(design.field_scale != 1))
    magnitudes = np.unique(np.abs(np.concatenate([weights.couplings, weights.fields])))
    parameters = [
        Parameter("f0", design.f0, "carrier of the signal, Hz"),
        Parameter("asat", design.amplitude, "amplitude of a settled signal, V"),
        *(entry.parameter for entry in table if entry.shared),
        *(parameter for part in design.nonlinear_parts for parameter in part.parameters()),
        *_ladder_parameters(design),
    ]
    elements = _sources(design)
    for spin, values in enumerate(own_values(table)):
        elements.append(Comment(f"Spin {spin + 1}, label {comment_text(problem.labels[spin])}"))
        elements.append(oscillator_instance(design, spin, values))
    return Circuit(
        header=[
            f"Parametron machine for {comment_text(problem.name)}, preset {design.settings.preset}",
            f"{design.n} spins, {np.count_nonzero(weights.couplings)} couplers, "
            f"{np.count_nonzero(weights.fields)} fields. All values are physical, in SI units.",
        ],
        parameters=parameters,
        models={k: v for part in design.nonlinear_parts for k, v in part.models().items()},
        subcircuits=[
            oscillator(design, table),
            *(_coupler(size, mismatched) for size in magnitudes.tolist() if size),
        ],
        elements=elements + _couplers(design, mismatched),
    )


def _ladder_parameters(design: Design) -> list[Parameter]:
    if not np.array_equal(design.ladder, design.resistance / 2.0 ** np.arange(len(design.ladder))):
        return [
            Parameter(f"rbit{bit}", value, f"resistor of bit {bit}, E96 series, ohm")
            for bit, value in enumerate(design.ladder.tolist())
        ]
    return [
        Parameter("r", design.resistance, "coupling resistor of a unit weight, ohm"),
        *(Parameter(f"rbit{bit}", f"r/{2**bit}") for bit in range(len(design.ladder))),
    ]


def _sources(design: Design) -> list[Element]:
    elements: list[Element] = []
    if design.mixer.rails:
        elements += [
            Comment("Bias rails."),
            Source("Vneg", (GROUND, RAILS[0]), "vbias", Role.BIAS),
            Source("Vpos", (RAILS[1], GROUND), "vbias", Role.BIAS),
        ]
    if design.weights.fields.any():
        phase = 90 + math.degrees(SIGNAL_PHASE)
        elements += [
            Comment("Reference for the fields: a spin that is held at +1."),
            Source("Vreft", (REFERENCE[0], GROUND), "asat/2", Role.REFERENCE, "f0", phase),
            Source("Vrefb", (GROUND, REFERENCE[1]), "asat/2", Role.REFERENCE, "f0", phase),
        ]
    return elements


def _coupler(magnitude: int, mismatched: bool) -> Subcircuit:
    elements: list[Element] = []
    for bit in range(magnitude.bit_length()):
        if magnitude >> bit & 1:
            value = f"rbit{bit}/kweight" if mismatched else f"rbit{bit}"
            elements += [
                Passive(f"R{wire}{bit}", (f"{wire}1", f"{wire}2"), value, Role.COUPLER)
                for wire in "tb"
            ]
    return Subcircuit(
        f"weight{magnitude}",
        ("t1", "b1", "t2", "b2"),
        f"A weight of {magnitude}: a pair of resistors for each set bit of {magnitude:b}.",
        elements,
        [Parameter("kweight", 1.0, "mismatch of the conductance")] if mismatched else [],
    )


def _couplers(design: Design, mismatched: bool) -> list[Element]:
    signals = [tank_nodes(spin)[:2] for spin in range(design.n)]

    def coupler(name: str, spin: int, far: tuple[str, str], level: int, scale: float) -> Placement:
        nodes = signals[spin] + (far if level > 0 else far[::-1])
        return Placement(
            name, nodes, f"weight{abs(level)}", {"kweight": scale} if mismatched else {}
        )

    pairs = zip(
        design.problem.pairs.tolist(),
        design.weights.couplings.tolist(),
        design.coupling_scale.tolist(),
        strict=True,
    )
    fields = zip(design.weights.fields.tolist(), design.field_scale.tolist(), strict=True)
    return [
        Comment(
            "Couplers: straight (t b t b) for a positive weight, crossed (t b b t) for a negative."
        ),
        *(
            coupler(f"Xj{first + 1}_{second + 1}", first, signals[second], level, scale)
            for (first, second), level, scale in pairs
            if level
        ),
        *(
            coupler(f"Xh{spin + 1}", spin, REFERENCE, level, scale)
            for spin, (level, scale) in enumerate(fields)
            if level
        ),
    ]
