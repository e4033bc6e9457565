"""The binary-weighted resistors between the spins, and from the spins to the reference."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from circuitgen.circuit.elements import (
    Comment,
    Element,
    Parameter,
    Passive,
    Placement,
    Role,
    Subcircuit,
)
from circuitgen.design.design import Design
from circuitgen.design.sources import REFERENCE
from circuitgen.design.weights import resistor_ladder, set_bits
from circuitgen.hardware.nodes import coupler_name, field_name, tank_nodes
from circuitgen.support.arrays import Floats

_WIRES = "tb"


class Coupler(NamedTuple):
    """A weight that is not zero. Spins count from 0."""

    name: str
    spin: int
    other: int | None
    """The spin at the far end, or None for a field, which couples to the reference."""
    level: int
    number: int
    """Its index among the problem's pairs, or among the fields."""

    @property
    def nodes(self) -> tuple[str, ...]:
        """The near ends of its two wires, and then their far ends."""
        far = REFERENCE if self.other is None else tank_nodes(self.other)[:2]
        return tank_nodes(self.spin)[:2] + (far if self.level > 0 else far[::-1])

    @property
    def orientation(self) -> str:
        return "straight" if self.level > 0 else "crossed"


def couplers(design: Design) -> Iterator[Coupler]:
    """Yield the couplers between the spins, and then those of the fields."""
    pairs = zip(design.problem.pairs.tolist(), design.weights.couplings.tolist(), strict=True)
    for number, ((first, second), level) in enumerate(pairs):
        if level:
            yield Coupler(coupler_name(first, second), first, second, level, number)
    for spin, level in enumerate(design.weights.fields.tolist()):
        if level:
            yield Coupler(field_name(spin), spin, None, level, spin)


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


def coupler_network(
    design: Design, factors: Mapping[str, Floats]
) -> tuple[list[Subcircuit], list[Element]]:
    """Return one subcircuit for each magnitude of weight, and their placements.

    On a board, `factors` may give each resistor its own error. Elsewhere a whole coupler has one error.
    """
    weights = design.weights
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

    def placed(coupler: Coupler) -> Placement:
        kind, weight = "fields" if coupler.other is None else "couplers", abs(coupler.level)
        values = {"kweight": float(scales[kind][coupler.number])} if by_coupler else {}
        for bit in set_bits(weight) if kind in factors else ():
            wire_factors = zip(_WIRES, factors[kind][coupler.number, bit], strict=True)
            values |= {f"k{wire}{bit}": float(factor) for wire, factor in wire_factors}
        return Placement(coupler.name, coupler.nodes, f"weight{weight}", values)

    elements: list[Element] = [
        Comment(
            "Couplers: straight (t b t b) for a positive weight, crossed (t b b t) for a negative."
        ),
        *map(placed, couplers(design)),
    ]
    magnitudes = np.unique(np.abs(np.concatenate([weights.couplings, weights.fields])))
    return [definition(weight) for weight in magnitudes.tolist() if weight], elements
