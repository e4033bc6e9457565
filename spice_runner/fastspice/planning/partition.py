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


def partition(circuit: Circuit, must_share: Set[int]) -> Partition:
    """Return the circuit's cells and shared unknowns.

    Each block becomes a cell. Each connected group outside the blocks joins the cell to which it
    has the most links, and the groups with no link make one more cell.
    """
    unknowns = [k for k in range(len(circuit.names)) if k not in circuit.inputs]
    cells = [
        Cell(list(b.variables), [circuit.devices[k] for k in b.devices]) for b in circuit.blocks
    ]
    block_counts = Counter(chain.from_iterable(block.variables for block in circuit.blocks))
    shared = {k for k in unknowns if block_counts[k] > 1 or k in must_share}
    owners = {
        k: number
        for number, cell in enumerate(cells)
        for k in cell.variables
        if k not in shared and k not in circuit.inputs
    }

    # Devices outside the blocks are grouped along with the variables, under negative indices.
    in_blocks = set(chain.from_iterable(block.devices for block in circuit.blocks))
    outside_devices = {
        -1 - k: device for k, device in enumerate(circuit.devices) if k not in in_blocks
    }
    unassigned = {
        k for k in unknowns if k not in owners and k not in shared
    } | outside_devices.keys()
    device_ends = [
        (number, end) for number, device in outside_devices.items() for end in _ends(device)
    ]
    links = [
        pair
        for pair in chain(circuit.conductance, circuit.capacitance)
        if not unassigned.isdisjoint(pair)
    ]
    groups = DisjointSets(pair for pair in chain(links, device_ends) if unassigned.issuperset(pair))

    owned_ends: dict[int, set[int]] = defaultdict(set)
    for number, end in device_ends:
        owned_ends[groups.find(number)] |= {end} & owners.keys()
    cell_of_group: dict[int, int] = {}
    for group, ends in owned_ends.items():
        if len(end_owners := {owners[end] for end in ends}) == 1:
            cell_of_group[group] = end_owners.pop()
        elif end_owners:
            return partition(circuit, must_share | ends)
    link_counts: dict[int, Counter[int]] = defaultdict(Counter)
    for pair in links:
        for one, other in (pair, pair[::-1]):
            if other in owners:
                link_counts[groups.find(one)][owners[other]] += 1
    cell_of_group = {
        group: count.most_common(1)[0][0] for group, count in link_counts.items()
    } | cell_of_group

    cells.append(Cell([], []))
    for member in sorted(unassigned, key=abs):
        number = cell_of_group.get(groups.find(member), len(cells) - 1)
        if member in outside_devices:
            cells[number].devices.append(outside_devices[member])
            cells[number].variables += _ends(outside_devices[member])
        else:
            cells[number].variables.append(member)
            owners[member] = number
    return Partition([cell for cell in cells if cell.variables], owners, sorted(shared))
