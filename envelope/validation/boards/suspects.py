"""Says where on a board to look for a fault, and which of its faults may only follow from another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from circuitgen.design.design import Design
from circuitgen.hardware.nodes import coupler_name, field_name
from circuitgen.presets import hardware_of
from circuitgen.support.arrays import Floats
from envelope.validation.faults import WEIGHT_ELEMENTS, Estimate, FaultyQuantity, is_shared
from envelope.validation.measured import Measured
from envelope.validation.wording import advice

Quantity = tuple[str, str]
"""An element, and one of its quantities."""
DC_LEVEL = ("signal tank", "DC level")
_SIGNAL_RESONANCE = ("signal tank", "resonance")
_PUMP_RESONANCE = ("pump tank", "resonance")
_LOSS = ("signal tank", "loss")
_LIMITER = ("nonlinear resistor", "conductance")
_DRIVE = ("drive", "current")
_ANNEALING = ("annealing input", "current")
_COUPLER = ("coupler", "conductance")
_START = ("loop", "start")
_SPEED = ("loop", "speed")
_SPOILS_ALL, _CAUSE, _EFFECT = range(3)
"""The ranks of faults, in the order in which they are listed."""
_BLOCKS: dict[Quantity | str, tuple[str, ...]] = {
    _SIGNAL_RESONANCE: ("signal tank", "varactor bridge", "detector"),
    _LOSS: ("signal tank", "nonlinear resistor", "varactor bridge"),
    DC_LEVEL: ("detector", "annealing input", "readout", "varactor bridge"),
    _START: ("driver", "reset", "integrator", "detector"),
    "loop": ("detector", "integrator", "driver"),
    "pump tank": ("pump tank", "driver", "varactor bridge"),
    "drive": ("driver", "pump tank"),
}
"""The blocks that can change a quantity, or any quantity of an element.

An element that is not listed is in the block of its own name.
"""
_OVERDRIVEN_AMPLITUDE = 2.0
"""The amplitude, over the nominal one, beyond which the model of a tank no longer holds."""
_RAIL_FRACTION = 0.7
"""The fraction of the bias beyond which a tank's DC level counts as tied to a bias rail."""
_BRIDGE_DETUNING_RATIOS = (0.55, 2.0)
"""The range of the pump's relative detuning over the signal's that points to the varactor bridge."""
_DEAD_PUMP_SEVERITY = -3.0
"""The drive's deviation below which the pump counts as dead, in units of the drive's detection limit."""


def shared_causes(causes_first: Sequence[Estimate], spins: int) -> list[str]:
    """Return a finding if most spins have the first fault, since no one spin's parts would do that.

    A DC level is the exception: the couplers carry it from one tank to the others.
    """
    quantities = [(fault.element, fault.quantity) for fault in causes_first]
    if not quantities or quantities[0] in (_COUPLER, DC_LEVEL):
        return []
    element, quantity = quantities[0]
    count = quantities.count(quantities[0])
    if not is_shared(count, spins):
        return []
    return [
        f"The {element}'s {quantity} is wrong in {count} of the {spins} spins. So look first at what "
        "they share: the supplies, the buffers of the pump clock and the reference, the start buffer, "
        "and any reel from which they all have a part."
    ]


class Suspects:
    """A board's faults, considered together to find their causes.

    `amplitudes` are the signals' final amplitudes, over the nominal amplitude.
    """

    def __init__(
        self,
        design: Design,
        groups: Sequence[Measured],
        faults: Sequence[FaultyQuantity],
        amplitudes: Floats,
    ) -> None:
        self._design = design
        self._amplitudes = amplitudes
        self._groups = {(group.element, group.quantity): group for group in groups}
        self._faults: list[dict[Quantity, float]] = [{} for _ in range(design.n)]
        for fault in faults:
            for spin in fault.spins:
                self._faults[spin][fault.quantity] = fault.severity

    @cached_property
    def _parts(self) -> Mapping[str, list[str]]:
        return hardware_of(self._design).parts_by_block()

    def rank(self, fault: FaultyQuantity) -> int:
        """Return a sort key that puts causes before their effects.

        A wrong DC level spoils every other estimate. An effect is a fault that another can explain.
        """
        if fault.quantity == DC_LEVEL:
            return _SPOILS_ALL
        if fault.quantity == _COUPLER:
            has_faulty_end = any(
                quantity != _COUPLER and abs(severity) > 1
                for spin in fault.spins
                for quantity, severity in self._faults[spin].items()
            )
            return _EFFECT if has_faulty_end else _CAUSE
        (spin,) = fault.spins
        has_loop_fault = any(element == "loop" for element, _ in self._faults[spin])
        overdriven = has_loop_fault and self._amplitudes[spin] > _OVERDRIVEN_AMPLITUDE
        return _EFFECT if overdriven and fault.group.element != "loop" else _CAUSE

    def with_advice(self, fault: FaultyQuantity, estimate: Estimate) -> Estimate:
        """Return the fault's estimate, with the blocks and parts to check."""
        blocks = self.parts(fault)
        message = estimate.message
        if fault.group.element not in WEIGHT_ELEMENTS:
            message += f". {advice(blocks)}"
        parts = [part for names in blocks.values() for part in names]
        return replace(estimate, message=message, block=next(iter(blocks)), parts=parts)

    def parts(self, fault: FaultyQuantity) -> Mapping[str, list[str]]:
        """Return the blocks that could cause the fault, the likeliest first, each with its parts."""
        element = fault.group.element
        spins = fault.spins
        if element in WEIGHT_ELEMENTS:
            name = coupler_name(*spins) if element == "coupler" else field_name(*spins)
            return {element: [name] if fault.group.designed[fault.index] else []}
        blocks = _BLOCKS.get(fault.quantity) or _BLOCKS.get(element, (element,))
        common = self._common_cause(fault.quantity, spins[0])
        return {block: self._parts.get(block, []) for block in (common or blocks[0], *blocks)}

    def _common_cause(self, quantity: Quantity, spin: int) -> str | None:
        """Return the block that explains both this fault and the spin's other faults, or None."""
        spin_faults = self._faults[spin]
        if quantity == DC_LEVEL:
            # A varactor that conducts ties the tank to a bias rail. The readout's base can only pull down.
            level = self._groups[DC_LEVEL].deviation[spin]
            if abs(level) > _RAIL_FRACTION * self._design.mixer.bias:
                return "varactor bridge"
            return "readout" if level < 0 else None
        if quantity in (_SIGNAL_RESONANCE, _PUMP_RESONANCE):
            # The pump tank carries the bridge's bias, so a short in it also detunes the signal tank.
            if (
                _SIGNAL_RESONANCE in spin_faults
                and spin_faults.get(_DRIVE, 0) < _DEAD_PUMP_SEVERITY
            ):
                return "pump tank"
            # The bridge is most of both tanks' capacitance.
            signal, pump = (self._groups[tank] for tank in (_SIGNAL_RESONANCE, _PUMP_RESONANCE))
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = pump.deviation[spin] / 2 / signal.deviation[spin]
            lowest, highest = _BRIDGE_DETUNING_RATIOS
            return "varactor bridge" if lowest < ratio < highest else None
        if quantity in (_ANNEALING, _LIMITER) and _ANNEALING in spin_faults:
            # A shorted tank responds neither to its annealing input nor to its couplers.
            return "signal tank" if spin_faults.keys() & {_COUPLER, _SIGNAL_RESONANCE} else None
        if quantity == _LOSS and _LIMITER in spin_faults:
            return "nonlinear resistor"
        # Only the integrator's capacitors set both the start and the speed.
        if quantity in (_START, _SPEED) and {_START, _SPEED} <= spin_faults.keys():
            return "integrator"
        return None
