"""Turns the formulas that read only inputs, such as a clock's edges, into inputs themselves.

NumPy computes an input for many steps at once. A device would cost its evaluation and its check in
every iteration.
"""

from dataclasses import replace
from itertools import accumulate, chain

from spice_runner.fastspice.circuit import Block, Circuit
from spice_runner.fastspice.devices.law import Device


def _is_known(device: Device, circuit: Circuit) -> bool:
    return device.law.is_behavioural and all(
        end in circuit.inputs for end in chain(*device.controls)
    )


def _add_as_source(device: Device, circuit: Circuit) -> None:
    controls = [circuit.inputs[plus] - circuit.inputs[minus] for plus, minus in device.controls]
    currents = device.law.at(controls, device.parameters)[::2]  # A formula holds no charge.
    for (leaves, enters), current in zip(device.branches, currents, strict=True):
        if leaves == enters:
            continue
        source = len(circuit.names)
        circuit.names.append(f"#{source}")
        circuit.inputs[source] = current
        circuit.conductance[leaves, source] = 1.0
        circuit.conductance[enters, source] = -1.0


def without_known_formulas(circuit: Circuit) -> Circuit:
    """Return an equal circuit with fewer devices. Its new inputs come after all the old variables."""
    is_kept = [not _is_known(device, circuit) for device in circuit.devices]
    if all(is_kept):
        return circuit
    kept_before = [0, *accumulate(is_kept)]
    simpler = replace(
        circuit,
        names=list(circuit.names),
        inputs=dict(circuit.inputs),
        conductance=dict(circuit.conductance),
        devices=[],
        blocks=[
            Block(variables, range(kept_before[devices.start], kept_before[devices.stop]))
            for variables, devices in circuit.blocks
        ],
    )
    for device, keep in zip(circuit.devices, is_kept, strict=True):
        if keep:
            simpler.devices.append(device)
        else:
            _add_as_source(device, simpler)
    return simpler
