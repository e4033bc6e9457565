"""The socket, the buffer and the shift registers, wired as the board's sheets are, pad by pad."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from benchmarks.layout.simulated_pico.analog import Analog
from circuitgen.circuit.elements import GROUND
from circuitgen.design.design import Design, board_of
from circuitgen.presets import hardware_of

LOGIC_HIGH = 3.3
_TTL_LOW = 0.8
_TTL_HIGH = 2.0
# From the makers' datasheets, by pad.
_DATA, _SHIFT_CLOCK, _LATCH, _CLEAR, _DISABLE, _CHAIN = 14, 11, 12, 10, 13, 9
_REGISTER_OUTPUTS = (15, 1, 2, 3, 4, 5, 6, 7)
_GATES = ((1, 2, 3), (4, 5, 6), (10, 9, 8), (13, 12, 11))
"""The disable, the input and the output of each gate of a 74AHCT125."""
_DIVIDER_CLOCK = 3

Pads = dict[int, str]


class BenchError(Exception):
    """The Pico did what would harm a real board, or what has no defined result."""


class Register:
    def __init__(self, pads: Pads, random: np.random.Generator) -> None:
        self.pads = pads
        self.stages = random.integers(2, size=8).tolist()
        self.held = random.integers(2, size=8).tolist()


class Logic:
    """To plant a fault, edit `socket` or a register's `pads` before the first call."""

    def __init__(self, design: Design, analog: Analog) -> None:
        self.analog = analog
        self.time = 0.0
        self.clock = 0.0
        """The frequency at the divider's input, in Hz."""
        assembly = hardware_of(design).assembly()
        chips: Mapping[str, list[Pads]] = defaultdict(list)
        self._resistors: Mapping[str, list[tuple[str, float]]] = defaultdict(list)
        for component in (*assembly.shared.uses[0], *assembly.program.uses[0]):
            part = component.parts[0]
            if part.kind.unit == "ohm":
                for near, far in (part.nodes, part.nodes[::-1]):
                    self._resistors[near].append((far, 1 / component.item.value))
            else:
                chips[part.value_name].append(dict(enumerate(part.nodes, 1)))
        (self.socket,) = (pads for uses in chips.values() for pads in uses if len(pads) == 40)
        (self._divider,) = chips["74AHCT74"]
        self._buffers = chips["74AHCT125"]
        random = np.random.default_rng(0)
        self.registers = [Register(pads, random) for pads in chips["74HCT595"]]

        self._supply = board_of(design).values["vsupply"]
        self._driven = {GROUND: 0.0, "vcc": self._supply, "vee": -self._supply}
        self._shares: dict[str, dict[str, float]] = {}
        self._is_running = False
        self._since = 0.0
        """The time of the last change of start, the clock or the switches."""
        self._drive_outputs()

    def drive(self, pin: int, volts: float) -> None:
        """Put a voltage on a pin of the socket, and let the chips answer."""
        net = self.socket[pin]
        if not net:
            return
        if net in (GROUND, "vcc", "vee", *self.analog.nodes):
            raise BenchError(f"Pin {pin} drives {net}, which the board drives too.")
        if self._driven.get(net) == volts:
            return
        clocks = {one.pads[pad] for one in self.registers for pad in (_SHIFT_CLOCK, _LATCH)}
        low = [clock for clock in clocks if not self._level(clock)]
        self._set(net, volts)
        self._drive_gates()
        if risen := [clock for clock in low if self._level(clock)]:
            self._clock_registers(risen)
        self._follow_start()

    def drive_clock(self, pin: int, hertz: float) -> None:
        net = self.socket[pin]
        self._set(net, LOGIC_HIGH)
        if self._level(self._divider[_DIVIDER_CLOCK]):
            self._set(net, 0.0)
            if not self._level(self._divider[_DIVIDER_CLOCK]):
                self.clock = hertz
                self._disturb("the clock")
        self._set(net, 0.0)

    def volts_on_pin(self, pin: int) -> float:
        net = self.socket[pin]
        if net not in self.analog.nodes:
            return self._volts(net)
        if not (self._is_running and self.clock):
            raise BenchError(f"{net} was read while the board was in reset, or had no clock.")
        return self.analog.volts(net, self.time - self._since, self.clock, self.switches())

    def switches(self) -> dict[str, int]:
        """Return the level of each wire that a register holds."""
        return {
            register.pads[pad]: bit
            for register in self.registers
            for pad, bit in zip(_REGISTER_OUTPUTS, register.held, strict=True)
            if register.pads[pad] and not self._level(register.pads[_DISABLE])
        }

    def _disturb(self, what: str) -> None:
        if self._is_running:
            raise BenchError(f"The Pico changed {what} during a run.")
        self._since = self.time

    def _follow_start(self) -> None:
        is_running = bool(self._level("start"))
        if is_running == self._is_running:
            return
        if is_running and self.time - self._since < self.analog.reset_time:
            raise BenchError(f"A reset of {self.time - self._since:.3g} s is too short.")
        self._is_running = is_running
        self._since = self.time

    def _clock_registers(self, risen: list[str]) -> None:
        """All the registers sample their inputs before any output changes."""
        for register in self.registers:
            pads = register.pads
            if pads[_LATCH] in risen:
                register.held = register.stages
                self._disturb("the switches")
            if pads[_SHIFT_CLOCK] in risen:
                register.stages = [self._level(pads[_DATA]), *register.stages[:7]]
            if not self._level(pads[_CLEAR]):
                register.stages = [0] * 8
        self._drive_outputs()

    def _drive_gates(self) -> None:
        for pads in self._buffers:
            for disable, gate_input, output in _GATES:
                if pads[output] and not self._level(pads[disable]):
                    self._set(pads[output], self._supply * self._level(pads[gate_input]))

    def _drive_outputs(self) -> None:
        for register in self.registers:
            self._set(register.pads[_CHAIN], self._supply * register.stages[7])
        self._drive_gates()

    def _set(self, net: str, volts: float) -> None:
        if not net:
            return
        if net not in self._driven:
            self._shares.clear()
        self._driven[net] = volts

    def _level(self, net: str) -> int:
        volts = self._volts(net)
        if _TTL_LOW < volts < _TTL_HIGH:
            raise BenchError(f"{net} has {volts:.2f} V, which is no logic level.")
        return int(volts >= _TTL_HIGH)

    def _volts(self, net: str) -> float:
        if net in self._driven:
            return self._driven[net]
        if net not in self._shares:
            self._shares[net] = self._shares_of_drivers(net)
        return sum(share * self._driven[driver] for driver, share in self._shares[net].items())

    def _shares_of_drivers(self, net: str) -> dict[str, float]:
        """Return what each driven net adds to this one through the resistors. An open net stays low."""
        free = [net]
        for near in free:
            for far, _ in self._resistors[near]:
                if far not in self._driven and far not in free:
                    free.append(far)
        matrix = 1e-12 * np.eye(len(free))
        feeds = defaultdict(lambda: np.zeros(len(free)))
        for row, near in enumerate(free):
            for far, siemens in self._resistors[near]:
                matrix[row, row] += siemens
                if far in self._driven:
                    feeds[far][row] += siemens
                else:
                    matrix[row, free.index(far)] -= siemens
        return {driver: np.linalg.solve(matrix, feed)[0] for driver, feed in feeds.items()}
