"""A board's oscillators and shared parts, from its description."""

from collections.abc import Iterable

from circuitgen.board.crossbar.program import MODE_PORTS
from circuitgen.board.crossbar.spin_parts import REFERENCE_ROWS
from circuitgen.board.description import DIODE, NPN, PNP, Block, Part
from circuitgen.board.oscillator import PADDING, SHARED_PORTS
from circuitgen.board.parameters import MEANINGS
from circuitgen.board.wiring import Hardware
from circuitgen.circuit.elements import (
    Bipolar,
    Circuit,
    Comment,
    Element,
    Junction,
    LocalCard,
    Mutual,
    Parameter,
    Passive,
    Placement,
    Role,
    Semiconductor,
    Subcircuit,
    Value,
)
from circuitgen.design.design import Design
from circuitgen.design.sources import REFERENCE
from circuitgen.hardware.nodes import oscillator_name, tank_nodes
from circuitgen.open_loop.oscillator import SpinValue, instance_parameters
from circuitgen.support.arrays import Floats
from circuitgen.support.units import ZERO_CELSIUS


def _factor_name(part: str) -> str:
    """Return the name of the parameter that holds a part's tolerance and drift."""
    return f"k{part.lower()}"


class _Writer:
    """Turns blocks into elements, and gathers the cards of semiconductors that have their own."""

    def __init__(self, hardware: Hardware, blocks: Iterable[Block]) -> None:
        self._board, self._nominal = hardware.board, hardware.cards
        self.cards: dict[str, Semiconductor] = {}
        self.elements: list[Element] = []
        for block in blocks:
            self.elements += [Comment(block.comment)] * bool(block.comment)
            for item in block.simulated():
                self.elements += self._elements(item) if isinstance(item, Part) else [item]

    def _elements(self, part: Part) -> list[Element]:
        name, pins, role = part.name, part.pins, part.role
        if part.kind in (NPN, PNP):
            nodes = (pins["collector"], pins["base"], pins["emitter"])
            return [Bipolar(name, nodes, self._card(part), role)]
        if part.kind == DIODE:
            ends, package = (pins["anode"], pins["cathode"]), self._board.diode.package_capacitance
            across = Passive(f"Cpkg{name[1:]}", ends, package, Role.DIODE_PACKAGE)
            return [Junction(name, ends, self._card(part), role), *[across] * bool(package)]
        value = f"{part.value}*{_factor_name(name)}" if name in self._board.factors else part.value
        return [Passive(name, (pins["1"], pins["2"]), value, role)]

    def _card(self, part: Part) -> str:
        """Return the name of the part's model card. A part with random errors gets a card of its own."""
        if part.name not in self._board.factors:
            return str(part.value)
        nominal = self._nominal[str(part.value)]
        card: dict[str, Value] = dict(nominal.card())
        current, gain = _factor_name(part.name), _factor_name(f"{part.name}gain")
        scaled = {"IS": f"*{current}", "BF": f"*{gain}", "ISE": f"*{current}/{gain}"}
        card |= {key: f"{card[key]:.9g}{scaling}" for key, scaling in scaled.items() if key in card}
        name = f"{part.value}_{part.name.lower()}"
        self.cards[name] = LocalCard(nominal.name, nominal.source, nominal.kind, card)
        return name


def _mutuals(design: Design, coefficients: Floats) -> list[Element]:
    farads = 1 / (design.omega**2 * float(design.signal.inductance.mean()))
    couplings = (
        Mutual(
            f"K{spin + 1}_{spin + 2}",
            (*tank_nodes(spin)[:2], *tank_nodes(spin + 1)[:2]),
            ((oscillator_name(spin), "Ls"), (oscillator_name(spin + 1), "Ls")),
            coefficient,
            farads,
        )
        for spin, coefficient in enumerate(coefficients.tolist())
    )
    return [Comment("Stray coupling between the signal inductors of neighbours."), *couplings]


def _reference_rows(rows: _Writer) -> Subcircuit:
    ports, comment = (*REFERENCE, *REFERENCE_ROWS, "vcc", "vee"), "The rows that feed the fields."
    return Subcircuit("reference_rows", ports, comment, rows.elements, [], rows.cards)


def board_oscillators(design: Design) -> Circuit:
    hardware = Hardware.of(design)
    board, shared_parts = hardware.board, {part.name for part in hardware.shared_parts}
    table = [SpinValue(PADDING, board.padding, "to ground from t and from b, ohm")]
    parameters = [
        Parameter(name, board.values[name], about)
        for name, about in MEANINGS.items()
        if name in board.values
    ]
    for name, factors in board.factors.items():
        if name.removesuffix("gain") in shared_parts:
            parameters.append(Parameter(_factor_name(name), float(factors[0])))
        elif factors.ndim == 1:  # Factors with more dimensions belong to the couplers.
            table.append(SpinValue(_factor_name(name), factors, ""))
    parameters += [entry.parameter for entry in table if entry.shared] + design.mixer.parameters()

    rows = [block for block in hardware.shared if block.parts[0].role is Role.ROW]
    per_spin = _Writer(hardware, hardware.oscillator)
    shared = _Writer(hardware, (block for block in hardware.shared if block not in rows))
    modes = MODE_PORTS * hardware.is_programmable
    oscillator = Subcircuit(
        "oscillator",
        hardware.own_ports + SHARED_PORTS,
        "One spin. The signal is v(t,b), the pump v(p,q), the multiplier v(m,vee), and the answer v(out).",
        per_spin.elements,
        [*(Parameter(pin, 0.0) for pin in modes), *(e.parameter for e in table if not e.shared)],
        per_spin.cards,
    )
    nets = tuple(hardware.renamed_ports.get(port, port) for port in SHARED_PORTS)
    elements, subcircuits = shared.elements, [oscillator]
    if rows:
        subcircuits.append(reference_rows := _reference_rows(_Writer(hardware, rows)))
        elements.append(Placement("Xreference", reference_rows.ports, reference_rows.name))
    for spin, values in enumerate(instance_parameters(table)):
        nodes = (*(f"{port}{spin + 1}" for port in hardware.own_ports), *nets)
        instance_values: dict[str, Value] = {**{pin: f"{pin}{spin + 1}" for pin in modes}, **values}
        elements.append(Placement(oscillator_name(spin), nodes, oscillator.name, instance_values))
    if board.mutual is not None:
        elements += _mutuals(design, board.mutual)
    note = "A parameter k<part> is that part's factor from tolerance and temperature."
    return Circuit(
        header=[
            f"The semiconductors' cards hold at {design.temperature:g} K: simulate at "
            f"{design.temperature - ZERO_CELSIUS:g} C.",
            *[note] * bool(board.factors),
        ],
        parameters=parameters,
        models=hardware.cards | shared.cards,
        subcircuits=subcircuits,
        elements=elements,
    )
