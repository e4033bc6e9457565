"""From a layout's copper to the record of its parasitics."""

from dataclasses import replace

from circuitgen.board.crossbar.spin_parts import COLUMN_PORT
from circuitgen.board.model.sources import CLOCK_CYCLES, printed_clock
from circuitgen.board.parasitics.nodes import groups_of
from circuitgen.board.wiring import BoardParts
from circuitgen.design.design import Design
from circuitgen.design.parasitics import Parasitics, Rail
from circuitgen.hardware.assembly import Assembly
from circuitgen.pcb.extraction.capacitance import Field
from circuitgen.pcb.extraction.copper import Copper
from circuitgen.pcb.extraction.inductors import coupling_coefficients
from circuitgen.pcb.extraction.nets import Nets, with_node_names
from circuitgen.pcb.extraction.pruning import pruned
from circuitgen.pcb.extraction.rails import rail_of
from circuitgen.pcb.extraction.reading import refusal
from circuitgen.pcb.extraction.wiring import Wiring, by_net
from circuitgen.pcb.rules import GROUND_NET
from circuitgen.presets import hardware_of


def _rounded(value: float) -> float:
    """Return three digits. More would be noise, and might differ between processors."""
    return float(f"{value:.3g}")


def extracted(design: Design, copper: Copper) -> Parasitics:
    """Return the parasitics of this copper. Raise InputError if it is not the design's, and whole."""
    parts = BoardParts.of(design)
    nets = Nets.of(parts)
    assembly = hardware_of(design).assembly()
    copper = with_node_names(copper)
    copper_of = by_net(copper)
    wanted = [*nets.nodes, *nets.rails, GROUND_NET]
    _check_same_board(copper, assembly, wanted)
    field = Field(copper, list(nets.nodes))
    wirings = {net: Wiring(copper_of[net], field.planes) for net in wanted}
    for net, wiring in wirings.items():
        if wiring.unreached:
            raise refusal(
                f"its net {net} does not reach {wiring.unreached[0].reference}. "
                "Route it, and run KiCad's design rules check."
            )

    carrier = printed_clock(design) / CLOCK_CYCLES
    rails = {net: rail_of(copper_of[net], wirings[net], assembly, carrier) for net in nets.rails}
    rails[GROUND_NET] = rail_of(copper_of[GROUND_NET], wirings[GROUND_NET], assembly, carrier=None)
    to_ground, between = pruned(field.capacitances(), nets)
    return Parasitics(
        to_ground={node: _rounded(farads) for node, farads in to_ground.items()},
        between={pair: _rounded(farads) for pair, farads in between.items()},
        inductances={net: _rounded(wirings[net].inductances().max()) for net in nets.nodes},
        rails={net: _rounded_rail(rail) for net, rail in rails.items()},
        inductor_couplings=_inductor_couplings(copper, assembly),
    )


def _rounded_rail(rail: Rail) -> Rail:
    return replace(
        rail,
        resistance=_rounded(rail.resistance),
        inductance=_rounded(rail.inductance),
        impedance=_rounded(rail.impedance),
    )


def _check_same_board(copper: Copper, assembly: Assembly, nets: list[str]) -> None:
    remedy = "Update it from the schematic, or use the settings that it was made with."
    placed = {pad.reference for pad in copper.pads}
    for component in assembly.bought:
        if component.reference not in placed:
            raise refusal(f"it lacks this board's part {component.reference}. {remedy}")
    named = {pad.net for pad in copper.pads if pad.reference}
    for net in nets:
        if net not in named:
            raise refusal(f"it lacks this board's net {net}. {remedy}")
    if groups_of(COLUMN_PORT, assembly.spins + 1)[-1][0] in named:
        raise refusal(f"it has more than this board's {assembly.spins} spins. {remedy}")


def _inductor_couplings(copper: Copper, assembly: Assembly) -> dict[str, float]:
    references = [
        one.reference
        for use in assembly.oscillator.uses
        for one in use
        if one.parts[0].name == "Ls"
    ]
    pads = [[pad for pad in copper.pads if pad.reference == own] for own in references]
    coefficients = coupling_coefficients([(own[0], own[-1]) for own in pads])
    couplings = {}
    for spin, row in enumerate(coefficients):
        first, second = sorted((spin, int(row.argmax())))
        couplings[f"{references[first]} to {references[second]}"] = _rounded(row.max())
    return couplings
