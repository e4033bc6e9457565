"""The triangle of weights to the right of the oscillators, with its buses and its registers.

Spin k's row of tiles holds its field, and then its weights with the later spins, the last one first.
Its two rows and its column run along that row, and then turn up the back, through its weights with
the earlier spins. So each is about as long as one side of the triangle.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from circuitgen.board.crossbar.spin_parts import REFERENCE_ROWS
from circuitgen.pcb.geometry import Box, Cell, point_of
from circuitgen.pcb.layout import Label, Layout, Placed, Track, Via, shifted
from circuitgen.pcb.parts import Circuit, Group
from circuitgen.pcb.placing.lattice import SLOT_WIDTH, Lattice
from circuitgen.pcb.placing.oscillator import MODE_PORTS, ROW_PORTS, TILE_HEIGHT
from circuitgen.pcb.placing.ties import ties_of
from circuitgen.pcb.rules import BACK, FRONT, MESH_NET, RAIL_WIDTH

# A tile's measures, in cells. From the top it has the buses, a stack of switches and a register's place.
_STACK = 3
_STACK_WIDTH = 48
_CHIP_HEIGHT = 18
_SWITCHES_TOP = 11
_REGISTER_TOP = _SWITCHES_TOP + _STACK * _CHIP_HEIGHT
_CHIP_ANGLE = 180
"""It puts a switch's supply pin beside the rail."""
_RAIL = 3
_UPRIGHT_BUSES = {"rowt": 25, "rowb": 23, "col": 45}
_LABEL_Y = 5
_MODE_STUB = 2


@dataclass(frozen=True)
class Crossbar:
    circuit: Circuit
    corner: Cell

    @property
    def stacks(self) -> int:
        """The number of stacks of switches in a tile."""
        return math.ceil(sum(part.is_chip for part in self.circuit.weights[0, 0]) / _STACK)

    @property
    def tile_width(self) -> int:
        return self.stacks * _STACK_WIDTH

    @property
    def right(self) -> int:
        return self.corner[0] + self.circuit.spins * self.tile_width

    @property
    def bottom(self) -> int:
        return self.corner[1] + self.circuit.spins * TILE_HEIGHT

    @property
    def areas(self) -> list[Box]:
        """The room that its tiles and buses take."""
        spins = self.circuit.spins
        areas = []
        for spin in range(spins):
            end = self._corner_of(spin + 1, spins - spin)
            turn = shifted(self._corner_of(spin, spins - spin + 1), (0, _SWITCHES_TOP))
            areas += [Box.of_cells(self.corner, end), Box.of_cells(self.corner, turn)]
        return areas

    def _corner_of(self, row: int, column: int) -> Cell:
        return shifted(self.corner, (column * self.tile_width, row * TILE_HEIGHT))

    def _tile_corner(self, first: int, second: int) -> Cell:
        column = 0 if first == second else self.circuit.spins - second
        return self._corner_of(first, column)

    def add_to(self, board: Layout) -> None:
        weights = self.circuit.weights
        field = _chip_tile(weights[0, 0], self.stacks, _SWITCHES_TOP, _STACK)
        pair = _chip_tile(weights[0, 1], self.stacks, _SWITCHES_TOP, _STACK)
        for (first, second), parts in weights.items():
            tile, model = (field, weights[0, 0]) if first == second else (pair, weights[0, 1])
            corner = self._tile_corner(first, second)
            name = _tile_name(first, second)
            board.add_copy(tile, corner, name, model=model, parts=parts)
            above = shifted(corner, (_STACK_WIDTH // 2, _LABEL_Y))
            board.labels.append(Label(name, point_of(above)))
        self._add_buses(board)
        self._add_registers(board)

    def _add_buses(self, board: Layout) -> None:
        spins = self.circuit.spins
        left, top = self.corner
        for net, port in zip(REFERENCE_ROWS, ("rowt", "rowb"), strict=True):
            x = left + _UPRIGHT_BUSES[port]
            board.buses.append(Track(net, BACK, (x, top), (x, self.bottom)))
        for column in range(spins):
            x, y = shifted(self._corner_of(spins - column, column), (_RAIL, 0))
            board.buses.append(Track(MESH_NET, BACK, (x, top), (x, y), RAIL_WIDTH))
        for spin in range(spins):
            turn_left, row_top = self._corner_of(spin, spins - spin)
            for port, y in ROW_PORTS.items():
                net = f"{port}{spin + 1}"
                start = (left, row_top + y)
                if spin == 0:  # It has no earlier spins to turn up to.
                    board.buses.append(Track(net, FRONT, start, (turn_left, start[1])))
                    continue
                turn = (turn_left + _UPRIGHT_BUSES[port], start[1])
                board.buses.append(Track(net, FRONT, start, turn))
                board.vias.append(Via(net, turn))
                board.buses.append(Track(net, BACK, (turn[0], top), turn))
            for port, y in MODE_PORTS.items():
                ends = (left, row_top + y), (left + _MODE_STUB, row_top + y)
                board.buses.append(Track(f"{port}{spin + 1}", FRONT, *ends))

    def _add_registers(self, board: Layout) -> None:
        """Give each register the free place that is nearest to the switches that it sets."""
        registers = self.circuit.registers
        places = [
            (shifted(self._tile_corner(*pair), (stack * _STACK_WIDTH, 0)), _tile_name(*pair))
            for pair in self.circuit.weights
            for stack in range(self.stacks)
        ]
        middles = np.array([shifted(at, (_STACK_WIDTH // 2, _REGISTER_TOP)) for at, _ in places])
        switched = {pad.net: pad.cell for pad in board.pads}
        distances = []
        for parts in registers:
            outputs = [
                part.nets[pad] for part in parts for pad, pin in part.pins.items() if pin[0] == "Q"
            ]
            cells = np.array([switched[net] for net in outputs if net in switched]).reshape(-1, 2)
            distances.append(np.abs(middles[:, None] - cells).sum(axis=(1, 2)))
        tile = _chip_tile(registers[0], stacks=1, top=_REGISTER_TOP, stack_height=1)
        for register, place in zip(*linear_sum_assignment(distances), strict=True):
            corner, name = places[place]
            board.add_copy(tile, corner, name, model=registers[0], parts=registers[register])


def _tile_name(first: int, second: int) -> str:
    return f"h{first + 1}" if first == second else f"j{first + 1}_{second + 1}"


def _chip_tile(parts: Group, stacks: int, top: int, stack_height: int) -> Layout:
    """Return a tile with its chips in stacks from `top`, and its other parts beside them."""
    tile = Layout((stacks * _STACK_WIDTH, TILE_HEIGHT))
    chips = [part for part in parts if part.is_chip]
    per_stack = math.ceil(len(chips) / stacks)
    for index, chip in enumerate(chips):
        stack, level = divmod(index, per_stack)
        x = stack * _STACK_WIDTH + _STACK_WIDTH // 2
        y = top + level * _CHIP_HEIGHT + _CHIP_HEIGHT // 2
        tile.parts.append(Placed(chip, (x, y), _CHIP_ANGLE))
    lattice = Lattice(
        corner=(0, top),
        columns=tile.size[0] // SLOT_WIDTH,
        rows=stack_height * _CHIP_HEIGHT // SLOT_WIDTH,
        row_height=SLOT_WIDTH,
        taken=[placed.courtyard for placed in tile.parts],
    )
    loose = [part for part in parts if not part.is_chip]
    tile.parts += lattice.placed(loose, ties_of(loose, tile.parts, {}))
    return tile
