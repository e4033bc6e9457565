"""The ideal sources of a board that has no clock of its own, behind their connectors."""

from collections.abc import Sequence

from circuitgen.circuit.block import Block, block
from circuitgen.circuit.elements import GROUND, Element, RampSource, Role, Source
from circuitgen.circuit.part import connector
from circuitgen.circuit.quantities import Quantity
from circuitgen.design.sources import REFERENCE, bias_sources, reference_sources
from circuitgen.parts.mixers import RAILS

# This sine is as steep as a board's own clock. On a slower edge, the drivers' collectors feed back
# through their stoppers, and the pumps lag by degrees that the model lacks.
_CLOCK_LEVELS = (
    Quantity("vclock", "V", "amplitude of each phase of the pump clock", 0.3),
    Quantity("vclockmid", "V", "its middle", -1.8),
)


def _input(
    label: str,
    nets: Sequence[str],
    sources: Sequence[Element],
    comment: str,
    quantities: Sequence[Quantity] = (),
) -> Block:
    return block(
        label.capitalize(),
        connector(label, (*nets, GROUND), at=(0, 0), outside=tuple(sources)),
        comment=comment,
        role=Role.CONNECTOR,
        quantities=quantities,
    )


def _power(*, bias_on_supplies: bool) -> Block:
    supplies = [
        Source("Vcc", ("vcc", GROUND), "vsupply", Role.SUPPLY),
        Source("Vee", (GROUND, "vee"), "vsupply", Role.SUPPLY),
    ]
    if bias_on_supplies:
        return _input("power", ("vcc", "vee"), supplies, "Supplies. They also bias the varactors.")
    return _input("power", ("vcc", "vee", *RAILS), supplies + bias_sources(), "Supplies.")


def outside_sources(logic: Sequence[Block], *, bias_on_supplies: bool) -> tuple[Block, ...]:
    """Return the blocks. Each source has its own connector, so `logic` is not needed."""
    clocks = (
        Source("Vck", ("ck", GROUND), "vclock", Role.CLOCK, "2*f0", phase=90, offset="vclockmid"),
        Source(
            "Vckb", ("ckb", GROUND), "vclock", Role.CLOCK, "2*f0", phase=270, offset="vclockmid"
        ),
    )
    start = RampSource("Vstart", ("start", GROUND), "vlogic", Role.RESET, "trise")
    reference = "Reference: a spin of +1, for the fields, the detectors and the readouts."
    return (
        _power(bias_on_supplies=bias_on_supplies),
        _input("pump clock", ("ck", "ckb"), clocks, "Pump clock, in two phases.", _CLOCK_LEVELS),
        _input("reference", REFERENCE, reference_sources(), reference),
        _input("start", ["start"], [start], "Start. The board is reset while it is low."),
    )
