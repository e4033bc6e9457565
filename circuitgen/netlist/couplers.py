"""The binary-weighted resistors between the spins, and from the spins to the reference."""

import math

import numpy as np

from circuitgen.circuit.elements import (
    GROUND,
    Comment,
    Element,
    Parameter,
    Passive,
    Placement,
    Role,
    Source,
    Subcircuit,
)
from circuitgen.design.design import SIGNAL_PHASE, Design
from circuitgen.design.weights import resistor_ladder, set_bits
from circuitgen.netlist.nodes import REFERENCE, coupler_name, field_name, tank_nodes

_WIRES = "tb"


def ladder_parameters(design: Design) -> list[Parameter]:
    if not np.array_equal(
        design.ladder, resistor_ladder(design.resistance, len(design.ladder), e96=False)
    ):
        return [
            Parameter(f"rbit{bit}", value, f"resistor of bit {bit}, E96 series, ohm")
            for bit, value in enumerate(design.ladder.tolist())
        ]
    return [
        Parameter("r", design.resistance, "coupling resistor of a unit weight, ohm"),
        *(Parameter(f"rbit{bit}", f"r/{2**bit}") for bit in range(len(design.ladder))),
    ]


def reference_sources(comment: str) -> list[Element]:
    phase = 90 + math.degrees(SIGNAL_PHASE)
    return [
        Comment(comment),
        Source("Vreft", (REFERENCE[0], GROUND), "asat/2", Role.REFERENCE, "f0", phase),
        Source("Vrefb", (GROUND, REFERENCE[1]), "asat/2", Role.REFERENCE, "f0", phase),
    ]


def coupler_network(design: Design) -> tuple[list[Subcircuit], list[Element]]:
    """One subcircuit for each magnitude of weight, and their placements.

    On a board each resistor may have its own factor, and elsewhere each whole coupler.
    """
    weights, factors = design.weights, design.board.factors if design.board else {}
    by_resistor = bool(factors.keys() & {"couplers", "fields"})
    scales = {"couplers": design.coupling_scale, "fields": design.field_scale}
    by_coupler = not by_resistor and any(np.any(scale != 1) for scale in scales.values())

    def definition(magnitude: int) -> Subcircuit:
        elements: list[Element] = []
        parameters = [Parameter("kweight", 1.0, "mismatch of the conductance")] * by_coupler
        for bit in set_bits(magnitude):
            for wire in _WIRES:
                value = f"rbit{bit}" + "/kweight" * by_coupler + f"*k{wire}{bit}" * by_resistor
                elements.append(
                    Passive(f"R{wire}{bit}", (f"{wire}1", f"{wire}2"), value, Role.COUPLER)
                )
                parameters += [Parameter(f"k{wire}{bit}", 1.0)] * by_resistor
        comment = f"A weight of {magnitude}: a pair of resistors for each set bit of {magnitude:b}."
        return Subcircuit(
            f"weight{magnitude}", ("t1", "b1", "t2", "b2"), comment, elements, parameters
        )

    def placed(
        name: str, spin: int, far: tuple[str, str], level: int, kind: str, index: int
    ) -> Placement:
        values = {"kweight": float(scales[kind][index])} if by_coupler else {}
        for bit in set_bits(abs(level)) if kind in factors else ():
            values |= {
                f"k{w}{bit}": float(k)
                for w, k in zip(_WIRES, factors[kind][index, bit], strict=True)
            }
        nodes = signals[spin] + (far if level > 0 else far[::-1])
        return Placement(name, nodes, f"weight{abs(level)}", values)

    signals = [tank_nodes(spin)[:2] for spin in range(design.n)]
    pairs = zip(design.problem.pairs.tolist(), weights.couplings.tolist(), strict=True)
    elements: list[Element] = [
        Comment(
            "Couplers: straight (t b t b) for a positive weight, crossed (t b b t) for a negative."
        ),
        *(
            placed(coupler_name(first, second), first, signals[second], level, "couplers", index)
            for index, ((first, second), level) in enumerate(pairs)
            if level
        ),
        *(
            placed(field_name(spin), spin, REFERENCE, level, "fields", spin)
            for spin, level in enumerate(weights.fields.tolist())
            if level
        ),
    ]
    magnitudes = np.unique(np.abs(np.concatenate([weights.couplings, weights.fields])))
    return [definition(size) for size in magnitudes.tolist() if size], elements
