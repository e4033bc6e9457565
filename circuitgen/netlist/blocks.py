"""The blocks of a board's oscillator, by which a validation says where to look for a fault."""

from circuitgen.circuit.elements import Role
from circuitgen.design.design import Design
from circuitgen.netlist.machine import machine_circuit

_NAMES = {
    Role.DETECTOR: "detector",
    Role.INTEGRATOR: "integrator",
    Role.DRIVE: "driver",
    Role.VARACTOR_MODEL: Role.VARACTOR.value,
}


def parts_by_block(design: Design) -> dict[str, list[str]]:
    """Return the element names of the subcircuit `oscillator`, by block.

    A stray or a loss belongs to the block of the part before it.
    """
    oscillator = next(s for s in machine_circuit(design).subcircuits if s.name == "oscillator")
    blocks: dict[str, list[str]] = {}
    block = ""
    for element in oscillator.elements:
        if (role := getattr(element, "role", None)) is not None:
            block = _NAMES.get(role, role.value if role.is_part else block)
            blocks.setdefault(block, []).append(getattr(element, "name", ""))
    return blocks
