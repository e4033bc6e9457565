"""Divides a circuit's unknowns into cells, and the few that several cells share."""

from collections import Counter, defaultdict
from collections.abc import Set
from dataclasses import dataclass
from itertools import chain

from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.devices.law import Device
from spice_runner.fastspice.reading.wiring import DisjointSets


@dataclass(eq=False)
class Cell:
    """A group of unknowns and devices that only linear elements join to the unknowns of other cells."""

    variables: list[int]
    """The cell's own unknowns, and the shared unknowns and inputs that it touches."""
    devices: list[Device]


@dataclass(frozen=True, eq=False)
class Partition:
    cells: list[Cell]
    owners: dict[int, int]
    """The index of the cell that owns each unknown. Shared unknowns are absent."""
    shared: list[int]


def _ends(device: Device) -> list[int]:
    return list(chain(*device.controls, *device.branches))


class _Outside:
    """The unknowns and devices that are in no block, in connected groups.

    The devices are grouped along with the variables, under negative numbers.
    """

    def __init__(self, circuit: Circuit, unknowns: set[int]) -> None:
        in_blocks = {k for block in circuit.blocks for k in block.devices}
        self.devices = {
            -1 - k: device for k, device in enumerate(circuit.devices) if k not in in_blocks
        }
        self.members = unknowns | self.devices.keys()
        self._device_ends = [
            (number, end) for number, device in self.devices.items() for end in _ends(device)
        ]
        entries = chain(circuit.conductance, circuit.capacitance)
        self._links = [pair for pair in entries if not self.members.isdisjoint(pair)]
        self.groups = DisjointSets(
            pair for pair in chain(self._links, self._device_ends) if self.members.issuperset(pair)
        )

    def owned_ends(self, owners: dict[int, int]) -> dict[int, set[int]]:
        """Return, for each group with devices, the cells' unknowns that those devices touch."""
        ends: dict[int, set[int]] = {}
        for number, end in self._device_ends:
            touched = ends.setdefault(self.groups.find(number), set())
            if end in owners:
                touched.add(end)
        return ends

    def most_linked_cells(self, owners: dict[int, int]) -> dict[int, int]:
        """Return the cell to which each group has the most linear elements, if it has any."""
        counts: dict[int, Counter[int]] = defaultdict(Counter)
        for row, column in self._links:
            for one, other in ((row, column), (column, row)):
                if other in owners:
                    counts[self.groups.find(one)][owners[other]] += 1
        return {group: count.most_common(1)[0][0] for group, count in counts.items()}


def partition(circuit: Circuit, must_share: Set[int]) -> Partition:
    """Return the circuit's cells and shared unknowns.

    Each block becomes a cell. Each connected group outside the blocks joins the cell that its
    devices touch, or else the one to which it has the most links. The other groups make one more cell.
    """
    unknowns = {k for k in range(len(circuit.names)) if k not in circuit.inputs}
    block_counts = Counter(chain.from_iterable(block.variables for block in circuit.blocks))
    shared = {k for k in unknowns if block_counts[k] > 1 or k in must_share}
    cells = []
    owners = {}
    for number, block in enumerate(circuit.blocks):
        cells.append(Cell(list(block.variables), [circuit.devices[k] for k in block.devices]))
        for k in block.variables:
            if k in unknowns and k not in shared:
                owners[k] = number

    unassigned = {k for k in sorted(unknowns) if k not in owners and k not in shared}
    outside = _Outside(circuit, unassigned)
    cell_of_group = outside.most_linked_cells(owners)
    for group, ends in outside.owned_ends(owners).items():
        touched_cells = {owners[end] for end in ends}
        if len(touched_cells) > 1:  # Only linear elements may join two cells.
            return partition(circuit, must_share | ends)
        if touched_cells:
            cell_of_group[group] = touched_cells.pop()

    last_cell = len(cells)
    cells.append(Cell(variables=[], devices=[]))
    for member in sorted(outside.members, key=abs):
        number = cell_of_group.get(outside.groups.find(member), last_cell)
        if member in outside.devices:
            cells[number].devices.append(outside.devices[member])
            cells[number].variables += _ends(outside.devices[member])
        else:
            cells[number].variables.append(member)
            owners[member] = number
    used_cells = [cell for cell in cells if cell.variables]
    return Partition(cells=used_cells, owners=owners, shared=sorted(shared))
