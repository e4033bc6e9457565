"""Seeded noise, as currents into the tanks."""

import numpy as np

from circuitgen.circuit.elements import (
    Comment,
    Element,
    NoiseSource,
)
from circuitgen.design.design import SIGNAL_PHASE, Design
from circuitgen.hardware.nodes import tank_nodes
from circuitgen.support.arrays import Complexes


def noise_sources(design: Design, tables: Complexes) -> list[Element]:
    elements: list[Element] = [Comment("Seeded noise currents, as tables that set no breakpoints.")]
    for spin in range(design.n):
        t, b, p, q = tank_nodes(spin)
        signal = tables[0, :, spin] * np.exp(1j * SIGNAL_PHASE)
        elements.append(
            NoiseSource(f"Bnoise{spin + 1}", (b, t), design.omega, design.noise_interval, signal)
        )
        if tables[1:, :, spin].any():
            name = f"Bpumpnoise{spin + 1}"
            pump = tables[1, :, spin]
            elements.append(
                NoiseSource(name, (q, p), 2 * design.omega, design.noise_interval, pump)
            )
    return elements
