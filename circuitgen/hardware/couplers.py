"""The binary-weighted resistors between the spins, and from the spins to the reference."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from circuitgen.circuit.block import Block, block
from circuitgen.circuit.elements import (
    Comment,
    Element,
    Parameter,
    Passive,
    Placement,
    Role,
    Subcircuit,
)
from circuitgen.circuit.part import Part, resistor
from circuitgen.circuit.quantities import Quantity
from circuitgen.design.design import Design
from circuitgen.design.sources import REFERENCE
from circuitgen.design.weights import resistor_ladder, set_bits
from circuitgen.hardware.nodes import coupler_name, field_name, signal_nodes
from circuitgen.support.arrays import Floats

PAIR_FACTORS = "couplers"
FIELD_FACTORS = "fields"
"""A draw's keys for the factors on these resistors, which have the shape (weights, bits, 2 wires)."""
_WIRES = "tb"
_PORTS = ("t1", "b1", "t2", "b2")
_PITCH = 10
_WIRE_SPACING = 13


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
        far = REFERENCE if self.other is None else signal_nodes(self.other)
        if self.level < 0:
            far = (far[1], far[0])
        return (*signal_nodes(self.spin), *far)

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


def _resistors(
    design: Design, magnitude: int, nodes: tuple[str, ...], prefix: str = ""
) -> dict[tuple[str, int], Part]:
    """Return a weight's resistors by wire and bit. Each wire has one for each set bit, in parallel."""
    parts = {}
    for side, wire in enumerate(_WIRES):
        for column, bit in enumerate(set_bits(magnitude)):
            ohms = Quantity(f"rbit{bit}", "ohm", "", float(design.ladder[bit]), inline=True)
            at = (_PITCH * column, 4 + _WIRE_SPACING * side)
            name = f"{prefix}R{wire}{bit}"
            parts[wire, bit] = resistor(name, nodes[side], nodes[side + 2], ohms, at=at)
    return parts


def coupler_block(design: Design, coupler: Coupler) -> Block:
    parts = _resistors(design, abs(coupler.level), coupler.nodes, f"{coupler.name}.")
    if coupler.other is None:
        far_end = "Field"
    else:
        far_end = f"To spin {coupler.other + 1} ({design.problem.labels[coupler.other][:10]})"
    heights = (0, _WIRE_SPACING, 8, _WIRE_SPACING + 8)
    return block(
        f"{far_end}: {coupler.level:+}, {coupler.orientation}",
        *parts.values(),
        role=Role.COUPLER,
        group="couplers",
        wires=dict(zip(coupler.nodes, heights, strict=True)),
        is_open=True,
    )


def example_block(design: Design, coupler: Coupler) -> Block:
    """Return a coupler's block for a picture, in which no sheet tells whose it is."""
    if coupler.other is None:
        ends = f"Field of spin {coupler.spin + 1}"
    else:
        ends = f"Spins {coupler.spin + 1} and {coupler.other + 1}"
    heading = f"{ends}: {coupler.level:+}, {coupler.orientation}"
    return replace(coupler_block(design, coupler), heading=heading)


def example_couplers(design: Design) -> list[Block]:
    """Return the largest straight coupler and the largest crossed one. Pairs come before fields."""

    def rank(coupler: Coupler) -> tuple[bool, int]:
        return coupler.other is not None, abs(coupler.level)

    blocks = []
    for orientation in ("straight", "crossed"):
        alike = (one for one in couplers(design) if one.orientation == orientation)
        if largest := max(alike, key=rank, default=None):
            blocks.append(example_block(design, largest))
    return blocks


def ladder_parameters(design: Design) -> list[Parameter]:
    exact = resistor_ladder(design.resistance, len(design.ladder), e96=False)
    if not np.array_equal(design.ladder, exact):
        return [
            Parameter(f"rbit{bit}", value, f"resistor of bit {bit}, E96 series, ohm")
            for bit, value in enumerate(design.ladder.tolist())
        ]
    return [
        Parameter("r", design.resistance, "coupling resistor of a unit weight, ohm"),
        *(Parameter(f"rbit{bit}", f"r/{2**bit}") for bit in range(len(design.ladder))),
    ]


class CouplerNetwork:
    """The couplers in the netlist: one subcircuit for each magnitude of weight, and its placements.

    `factors` may give each resistor its own error. Otherwise a whole coupler has one, or none.
    """

    def __init__(self, design: Design, factors: Mapping[str, Floats]) -> None:
        self._design = design
        self._factors = factors
        self._scales = {PAIR_FACTORS: design.coupling_scale, FIELD_FACTORS: design.field_scale}
        self._by_resistor = any(key in factors for key in self._scales)
        is_scaled = any(np.any(scale != 1) for scale in self._scales.values())
        self._by_coupler = is_scaled and not self._by_resistor

    def subcircuits(self) -> list[Subcircuit]:
        weights = self._design.weights
        magnitudes = np.unique(np.abs(np.concatenate([weights.couplings, weights.fields])))
        return [self._subcircuit(magnitude) for magnitude in magnitudes.tolist() if magnitude]

    def placements(self) -> list[Element]:
        note = (
            "Couplers: straight (t b t b) for a positive weight, crossed (t b b t) for a negative."
        )
        return [Comment(note), *map(self._placement, couplers(self._design))]

    def _subcircuit(self, magnitude: int) -> Subcircuit:
        elements: list[Element] = []
        parameters = []
        if self._by_coupler:
            parameters.append(Parameter("kweight", 1.0, "mismatch of the conductance"))
        parts = _resistors(self._design, magnitude, _PORTS)
        for bit in set_bits(magnitude):
            for wire in _WIRES:
                part = parts[wire, bit]
                ohms = part.value_name
                if self._by_coupler:
                    ohms += "/kweight"
                if self._by_resistor:
                    ohms += f"*k{wire}{bit}"
                    parameters.append(Parameter(f"k{wire}{bit}", 1.0))
                ends = (part.pins["1"], part.pins["2"])
                elements.append(Passive(part.name, ends, ohms, Role.COUPLER))
        comment = f"A weight of {magnitude}: a pair of resistors for each set bit of {magnitude:b}."
        return Subcircuit(f"weight{magnitude}", _PORTS, comment, elements, parameters)

    def _placement(self, coupler: Coupler) -> Placement:
        key = FIELD_FACTORS if coupler.other is None else PAIR_FACTORS
        magnitude = abs(coupler.level)
        values = {}
        if self._by_coupler:
            values["kweight"] = float(self._scales[key][coupler.number])
        if key in self._factors:
            for bit in set_bits(magnitude):
                for side, wire in enumerate(_WIRES):
                    values[f"k{wire}{bit}"] = float(self._factors[key][coupler.number, bit, side])
        return Placement(coupler.name, coupler.nodes, f"weight{magnitude}", values)
