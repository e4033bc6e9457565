"""The ideal sources of a board that has no clock of its own, behind their connectors."""

from circuitgen.board.description import Block, Part, block, connector
from circuitgen.circuit.elements import GROUND, RampSource, Role, Source
from circuitgen.design.sources import REFERENCE, bias_sources, reference_sources
from circuitgen.parts.mixers import RAILS


def _input(comment: str, part: Part) -> Block:
    return block(part.name.capitalize(), comment, Role.CONNECTOR, "", part, needs="vclock")


def outside_sources(*, bias_on_supplies: bool) -> tuple[Block, ...]:
    rails, biases = ((), []) if bias_on_supplies else (RAILS, bias_sources())
    supplies = (
        Source("Vcc", ("vcc", GROUND), "vsupply", Role.SUPPLY),
        Source("Vee", (GROUND, "vee"), "vsupply", Role.SUPPLY),
    )
    clocks = (
        Source("Vck", ("ck", GROUND), "vclock", Role.CLOCK, "2*f0", 90, "vclockmid"),
        Source("Vckb", ("ckb", GROUND), "vclock", Role.CLOCK, "2*f0", 270, "vclockmid"),
    )
    start = RampSource("Vstart", ("start", GROUND), "vlogic", Role.RESET, "trise")
    return (
        _input(
            "Supplies." + " They also bias the varactors." * bias_on_supplies,
            connector("power", ("vcc", "vee", *rails, GROUND), (0, 0), *supplies, *biases),
        ),
        _input(
            "Pump clock, in two phases.",
            connector("pump clock", ("ck", "ckb", GROUND), (0, 0), *clocks),
        ),
        _input(
            "Reference: a spin of +1, for the fields, the detectors and the readouts.",
            connector("reference", (*REFERENCE, GROUND), (0, 0), *reference_sources()),
        ),
        _input(
            "Start. The board is reset while it is low.",
            connector("start", ("start", GROUND), (0, 0), start),
        ),
    )
