"""The subcircuit of one oscillator, and the table of its values."""

from dataclasses import dataclass

import numpy as np

from circuitgen.circuit.elements import (
    GROUND,
    Circuit,
    Comment,
    Element,
    Parameter,
    Passive,
    Placement,
    Role,
    Source,
    Subcircuit,
)
from circuitgen.design.design import Design
from circuitgen.design.sources import bias_sources, reference_sources
from circuitgen.hardware.nodes import oscillator_name, tank_nodes
from circuitgen.support.arrays import Floats

BLEED_RESISTANCE = 1e9


@dataclass(frozen=True, eq=False)
class SpinValue:
    """A value that is a global parameter if all spins share it, and else set on each instance."""

    name: str
    values: Floats
    comment: str

    @property
    def shared(self) -> bool:
        return bool((self.values == self.values[0]).all())

    @property
    def parameter(self) -> Parameter:
        return Parameter(self.name, float(self.values[0]), self.comment)


def instance_parameters(table: list[SpinValue]) -> list[dict[str, float]]:
    """Return, for each spin, the values that differ between spins and so are set on its instance."""
    varying = {entry.name: entry.values.tolist() for entry in table if not entry.shared}
    return [{name: varying[name][spin] for name in varying} for spin in range(len(table[0].values))]


def spin_values(design: Design) -> list[SpinValue]:
    signal, pump = design.signal, design.pump
    table = [
        SpinValue("ls", signal.inductance, "signal inductor, H"),
        SpinValue("lp", pump.inductance, "pump inductor, both halves together, H"),
        SpinValue("drive", design.drive, "amplitude of the pump current, A"),
    ]
    for key, name, tank in (("s", "signal", signal), ("p", "pump", pump)):
        if tank.capacitance.any():
            table.append(SpinValue(f"c{key}", tank.capacitance, f"fixed {name} capacitor, F"))
        if tank.conductance.any():
            comment = f"loss of the {name} inductor, in parallel, ohm"
            table.append(SpinValue(f"r{key}loss", 1 / tank.conductance, comment))
    if np.any(design.mixer_scale != 1):
        table.append(SpinValue("kbridge", design.mixer_scale, "mismatch of the varactors"))
    if design.limiter and np.any(design.limiter_scale != 1):
        table.append(
            SpinValue("klimit", design.limiter_scale, "mismatch of the nonlinear resistor")
        )
    return table


def oscillator(design: Design, table: list[SpinValue]) -> Subcircuit:
    names = {entry.name for entry in table}
    low, high = design.mixer.rails or (GROUND, GROUND)
    signal, pump, loss = Role.SIGNAL_TANK, Role.PUMP_TANK, Role.INDUCTOR_LOSS
    elements: list[Element] = [
        Comment("Signal tank. It floats; the bleeders only give it a path to ground."),
        Passive("Ls", ("t", "b"), "ls", signal),
        *([Passive("Cs", ("t", "b"), "cs", signal)] if "cs" in names else []),
        *([Passive("Rs", ("t", "b"), "rsloss", loss)] if "rsloss" in names else []),
        Passive("Rbleedt", ("t", GROUND), BLEED_RESISTANCE, Role.BLEEDER),
        Passive("Rbleedb", ("b", GROUND), BLEED_RESISTANCE, Role.BLEEDER),
        Comment("Pump tank at 2 f0, and its drive."),
        Passive("Lpp", ("p", low), "lp/2", pump),
        Passive("Lpq", ("q", high), "lp/2", pump),
        *([Passive("Cp", ("p", "q"), "cp", pump)] if "cp" in names else []),
    ]
    if "rploss" in names:
        elements += [
            Passive("Rpp", ("p", low), "rploss/2", loss),
            Passive("Rpq", ("q", high), "rploss/2", loss),
        ]
    elements.append(Source("Idrive", ("q", "p"), "drive", Role.DRIVE, "2*f0", 90))
    elements += design.mixer.elements("kbridge" if "kbridge" in names else None)
    if design.limiter:
        elements += design.limiter.elements("klimit" if "klimit" in names else None)
    return Subcircuit(
        "oscillator",
        ("t", "b", "p", "q", *design.mixer.rails),
        "One spin. The signal is v(t,b) and the pump is v(p,q).",
        elements,
        [entry.parameter for entry in table if not entry.shared],
    )


def oscillator_instance(design: Design, spin: int, values: dict[str, float]) -> Placement:
    return Placement(
        oscillator_name(spin), (*tank_nodes(spin), *design.mixer.rails), "oscillator", values
    )


def open_loop_oscillators(design: Design) -> Circuit:
    """Return the oscillators and their shared sources."""
    table, parts = spin_values(design), design.nonlinear_parts
    elements: list[Element] = []
    if design.mixer.rails:
        elements += [Comment("Bias rails."), *bias_sources()]
    if design.weights.fields.any():
        note = Comment("Reference for the fields: a spin that is held at +1.")
        elements += [note, *reference_sources()]
    elements += [
        oscillator_instance(design, spin, values)
        for spin, values in enumerate(instance_parameters(table))
    ]
    return Circuit(
        header=[],
        parameters=[
            *(entry.parameter for entry in table if entry.shared),
            *(parameter for part in parts for parameter in part.parameters()),
        ],
        models={name: model for part in parts for name, model in part.models().items()},
        subcircuits=[oscillator(design, table)],
        elements=elements,
    )
