"""A board's oscillators and shared parts as a circuit."""

from circuitgen.board.crossbar.spin_parts import REFERENCE_ROWS
from circuitgen.board.oscillator import PADDING
from circuitgen.board.wiring import BoardParts
from circuitgen.circuit.elements import (
    Circuit,
    Comment,
    Element,
    Mutual,
    Parameter,
    Placement,
    Role,
    Subcircuit,
    Value,
)
from circuitgen.circuit.quantities import Quantity
from circuitgen.circuit.writer import Writer, Written, factor_name, gain_key
from circuitgen.design.design import Design
from circuitgen.design.sources import REFERENCE
from circuitgen.hardware.nodes import oscillator_name, signal_nodes
from circuitgen.hardware.spins import (
    SpinValue,
    global_parameters,
    instance_parameters,
    subcircuit_parameters,
)
from circuitgen.support.arrays import Floats
from circuitgen.support.units import ZERO_CELSIUS


def board_oscillators(design: Design) -> Circuit:
    parts = BoardParts.of(design)
    board = parts.board
    writer = Writer(parts.cards, {"dlimit": board.diode.package_capacitance}, drawn=board.factors)
    shared_factors, table = _factors(parts)
    oscillator = _oscillator(parts, writer.write(parts.oscillator), table)
    rows = [block for block in parts.shared if block.parts[0].role is Role.ROW]
    shared = writer.write(block for block in parts.shared if block not in rows)

    subcircuits = [oscillator]
    elements = shared.elements
    if rows:
        reference_rows = _reference_rows(writer.write(rows))
        subcircuits.append(reference_rows)
        elements.append(Placement("Xreference", reference_rows.ports, reference_rows.name))
    for spin, values in enumerate(instance_parameters(table)):
        elements.append(_placed(parts, spin, values))
    if board.mutual is not None:
        elements += _mutuals(design, board.mutual)

    header = [
        f"The semiconductors' cards hold at {design.temperature:g} K: simulate at "
        f"{design.temperature - ZERO_CELSIUS:g} C."
    ]
    if board.factors:
        header.append("A parameter k<part> is that part's factor from tolerance and temperature.")
    nominal = [quantity.parameter(board.values[quantity.name]) for quantity in parts.quantities]
    return Circuit(
        header=header,
        parameters=nominal + shared_factors + global_parameters(table) + design.mixer.parameters(),
        models=parts.cards | shared.cards,
        subcircuits=subcircuits,
        elements=elements,
    )


def _factors(parts: BoardParts) -> tuple[list[Parameter], list[SpinValue]]:
    """Return the draw's factors on the shared parts, and each spin's padding and factors."""
    shared_keys = {key for part in parts.shared_parts for key in (part.name, gain_key(part.name))}
    shared = []
    table = [SpinValue(PADDING, parts.board.padding)]
    for key, factors in parts.board.factors.items():
        if key in shared_keys:
            shared.append(Parameter(factor_name(key), float(factors[0])))
        elif factors.ndim == 1:  # Factors with more dimensions belong to the couplers.
            table.append(SpinValue(Quantity(factor_name(key), unit="", meaning=""), factors))
    return shared, table


def _oscillator(parts: BoardParts, written: Written, table: list[SpinValue]) -> Subcircuit:
    controls = [Parameter(port, 0.0) for port in parts.variant.control_ports]
    return Subcircuit(
        name="oscillator",
        ports=parts.variant.ports,
        comment="One spin. The signal is v(t,b), the pump v(p,q), the multiplier v(m,vee), "
        "and the answer v(out).",
        elements=written.elements,
        parameters=controls + subcircuit_parameters(table),
        models=written.cards,
    )


def _placed(parts: BoardParts, spin: int, values: dict[str, float]) -> Placement:
    variant = parts.variant
    own_nets = [f"{port}{spin + 1}" for port in variant.own_ports]
    parameters: dict[str, Value] = {port: f"{port}{spin + 1}" for port in variant.control_ports}
    parameters.update(values)
    nets = (*own_nets, *variant.shared_nets.values())
    return Placement(oscillator_name(spin), nets, "oscillator", parameters)


def _reference_rows(rows: Written) -> Subcircuit:
    return Subcircuit(
        name="reference_rows",
        ports=(*REFERENCE, *REFERENCE_ROWS, "vcc", "vee"),
        comment="The rows that feed the fields.",
        elements=rows.elements,
        models=rows.cards,
    )


def _mutuals(design: Design, coefficients: Floats) -> list[Element]:
    farads = 1 / (design.omega**2 * float(design.signal.inductance.mean()))
    couplings = (
        Mutual(
            name=f"K{spin + 1}_{spin + 2}",
            nodes=(*signal_nodes(spin), *signal_nodes(spin + 1)),
            inductors=((oscillator_name(spin), "Ls"), (oscillator_name(spin + 1), "Ls")),
            coefficient=coefficient,
            capacitance=farads,
        )
        for spin, coefficient in enumerate(coefficients.tolist())
    )
    return [Comment("Stray coupling between the signal inductors of neighbours."), *couplings]
